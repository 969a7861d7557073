"""Reads a Matrix Market file so that each rank parses a share of the entries and gets a share of the rows."""

from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.messages import ExchangePlan, before, even_bounds, total
from hetpart_core.distributed.shares import read_share
from hetpart_core.io.market import parse_header


def read_matrix_share(comm: Any, path: Path) -> Any:
    """Returns this rank's rows of a matrix, as a SciPy array with global columns. It is collective."""
    import scipy.sparse as sp

    from hetpart_core.kernels.buckets import bucket

    opening, text = read_share(comm, path, header_lines=1)
    with together(comm):
        header, lines = parse_header(opening)[0], text.numbers()
    counts = [len(lines), len(lines.values)]
    (listed, words), earlier = total(comm, counts).tolist(), int(before(comm, counts)[1])
    with together(comm):
        tails, heads, values = header.entries(lines, listed, words, earlier)
    del text, lines
    bounds = even_bounds(header.height, comm.size)
    by_rank = bucket(np.searchsorted(bounds[1:], tails, "right").astype(np.int32), comm.size)
    plan, n = ExchangePlan(comm, by_rank.first), int(np.diff(bounds)[comm.rank])
    tails, heads, values = (plan.send(own.take(by_rank.items)) for own in (tails, heads, values))
    matrix = sp.csr_array((values, (tails - bounds[comm.rank], heads)), (max(n, 1), max(header.width, 1)))
    return matrix if n else matrix[:0]
