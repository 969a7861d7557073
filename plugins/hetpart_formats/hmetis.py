"""Reads hMETIS hypergraphs: a line for each net, and then perhaps one for each vertex's weight."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from hetpart_core import Graph
from hetpart_core.toolkit import Text, size_fault

HEAVIEST = 2**40  # of a net


def read(path: Path) -> Graph:
    header, body = Text.read(path).split_header("the numbers of nets and vertices")
    count, n, *rest = header.counts(0, 2, 3, "an hMETIS header: nets, vertices, and perhaps a weight code")
    if (code := sum(rest)) not in (0, 1, 10, 11):
        raise header.error(0, f"the weight code must be 0, 1, 10 or 11, not {code}")
    (has_work, has_words), rows = divmod(code, 10), body.numbers()
    if fault := size_fault(n, len(rows.values)) or (not n and "the hypergraph has no vertices"):
        raise header.error(0, fault)
    lines = count + n * has_work
    if len(rows) < lines and len(spaced := body.numbers(blanks=True)) == lines and not has_words:
        rows = spaced  # the nets without pins are blank lines
    if len(rows) != lines:
        promised = f"{count:,} nets" + f" and {n:,} vertex weights" * has_work
        ending = "; is the file truncated?" * (len(rows) < lines)
        raise rows.error(lines, f"the header promises {promised}, but there are {len(rows):,} lines{ending}")
    starts, end = rows.indptr[: count + 1], rows.indptr[count]
    rows.table(1, count)
    work = rows.take(slice(end, None), 0, np.inf, "the vertex weight") if has_work else None
    words = rows.take(starts[:-1], 0, HEAVIEST, "the net weight") if has_words else None
    pins = rows.take(np.delete(np.arange(end), starts[:-1]) if has_words else slice(end), 1, n, "vertex")
    by_net = np.ones(len(pins), bool), pins.astype(np.int32) - 1, starts - has_words * np.arange(count + 1)
    return Graph.from_matrix(sp.csc_array(by_net, (n, count)), hypergraph=True, net_weights=words, work=work)
