"""Makes a times file of the records that `c/clock.c` leaves for each rank in a folder beside it."""

import contextlib
import json
import os
import shutil
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.atomic import write_whole
from hetpart_core.io.times import FORMAT
from hetpart_core.model.metrics import Metrics
from hetpart_core.model.units import format_ranges

VARIABLE = "HETPART_CLOCK"
STEADY = 0.25, 0.9  # the shares of a rank's calls between which it neither sets up nor writes its results
PATIENCE = 10.0  # seconds, in which a shared file system may lag
FACTS = 5


class Record(NamedTuple):
    ranks: int
    start_bytes: float
    peak_bytes: float
    steady: np.ndarray  # in the steady part: the seconds, those within MPI, the exchanges and the bytes sent


class Clock:
    """The records of one run. Every rank's `hetpart run` makes one, and the first collects."""

    def __init__(self, times: Path) -> None:
        self.times, self.began = times, time.time()
        self.folder = times.absolute().with_name(f".{times.name}.ranks")
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{times}: cannot write: {error.strerror}") from None

    def collect(self) -> dict[str, Any]:
        """Writes the times file, and returns the blocks of a call that asked for a part for each rank."""
        try:
            records = self._records()
            write_whole(self.times, json.dumps(times_of(records), indent=1) + "\n")
            with contextlib.suppress(OSError, ValueError):
                answer = json.loads((self.folder / f"{len(records)}.json").read_bytes())
                if answer.pop("written") >= self.began:
                    return {name: np.array(own) for name, own in answer.items()}
            return {}
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _records(self) -> list[Record]:
        if (first := self._record(0)) is None:
            raise InputError(
                "no times were taken: the program must reach MPI_Finalize, in a shared library of Open MPI "
                "or of MPICH's kind"
            )
        records, deadline = {0: first}, time.monotonic() + PATIENCE
        while True:
            lacking = [rank for rank in range(first.ranks) if rank not in records]
            records |= {rank: own for rank in lacking if (own := self._record(rank))}
            if len(records) == first.ranks:
                return [records[rank] for rank in range(first.ranks)]
            if time.monotonic() > deadline:
                raise InputError(
                    f"the ranks {format_ranges(np.array(lacking), 6)} left no times; start each under "
                    "hetpart run, and name a file that all hosts can write"
                )
            time.sleep(0.1)

    def _record(self, rank: int) -> Record | None:
        """Returns None for one that is missing, unfinished, or left over from an earlier run."""
        try:
            values = np.frombuffer((self.folder / str(rank)).read_bytes())
            (ranks, ended, start, peak, count), marks = values[:FACTS], values[FACTS:].reshape(-1, FACTS)
        except (OSError, ValueError):
            return None
        if ended < self.began or len(marks) != count:
            return None
        first, last = marks[np.searchsorted(marks[:, 0], np.multiply(STEADY, marks[-1, 0])), 1:]
        return Record(int(ranks), start, peak, last - first if last[0] > first[0] else marks[-1, 1:])


def times_of(records: list[Record]) -> dict[str, Any]:
    """Ranks keep pace with each other, so a rank's share of the time outside MPI is that of a step."""
    seconds, within, exchanges, sent = np.array([own.steady for own in records]).T
    rate = np.median((exchanges / seconds)[exchanges > 0]) if exchanges.any() else 0.0
    step = 1 / rate if rate else np.median(seconds)
    return {
        "format": FORMAT,
        "steps": round(rate * np.median(seconds)),
        "compute_seconds": (step * np.maximum(1 - within / seconds, 1e-9)).tolist(),
        "wait_seconds": (step * within / seconds).tolist(),
        "sent_bytes": (step * sent / seconds).tolist(),
        "start_bytes": [own.start_bytes for own in records],
        "peak_bytes": [own.peak_bytes for own in records],
    }


def is_clocked() -> bool:
    return VARIABLE in os.environ


def note_answer(metrics: Metrics, vertices: np.ndarray) -> None:
    """Leaves what each block of a call holds, for `Clock.collect`."""
    blocks = {
        "loads": metrics.loads.tolist(),
        "vertices": vertices.tolist(),
        "ghosts": metrics.ghosts.tolist(),
    }
    with contextlib.suppress(InputError):
        write_whole(
            Path(os.environ[VARIABLE], f"{metrics.k}.json"), json.dumps(blocks | {"written": time.time()})
        )
