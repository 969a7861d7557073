"""Writes the blocks of all ranks to one file, which only rank 0 opens."""

from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.messages import transfer
from hetpart_core.io.atomic import atomic_write
from hetpart_core.io.partition_output import number_lines


def write_blocks(comm: Any, path: Path, blocks: np.ndarray) -> None:
    """Writes a METIS partition file atomically. Rank 0 holds the lines of one rank at a time."""
    text = np.frombuffer(b"".join(number_lines(blocks)), np.uint8)
    lengths = comm.gather(len(text))
    with together(comm):
        if comm.rank:
            if comm.recv(source=0):
                transfer(comm, {0: text}, {})
            return
        waiting = list(range(comm.size - 1, 0, -1))
        try:
            with atomic_write(path) as file:
                file.write(text.data)
                while waiting:
                    text = np.empty(lengths[waiting[-1]], np.uint8)
                    comm.send(True, rank := waiting.pop())
                    transfer(comm, {}, {rank: text})
                    file.write(text.data)
        finally:
            for rank in waiting:
                comm.send(False, rank)
