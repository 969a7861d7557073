"""Reads a METIS graph on many ranks, each of which sees only its share of the lines."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import InputError, make_rows
from hetpart_core.toolkit import Rows, fail_together, read_share, warn_unused_weights
from hetpart_formats.metis import check_edge_count, parse_header, parse_lists, warn_unused


def read(comm: Any, path: Path) -> Rows:
    opening, text = read_share(comm, path, header_lines=1)
    with fail_together(comm):
        line = opening.split_header("the header")[0]
        header = parse_header(line, whole=False)
        lines = text.numbers(blanks=True)
    ends_openly = bool(text.data) and not text.data.endswith(b"\n")
    count, words, unended = map(comm.allreduce, (len(lines), len(lines.values), ends_openly))
    unseen = count == header.n - 1 and header.hides_last_line(words)
    if count + unseen < header.n:
        raise InputError(f"{path}: the file ends after {count:,} of {header.n:,} vertices; is it truncated?")
    own = min(max(header.n - (comm.exscan(len(lines)) or 0), 0), len(lines))
    with fail_together(comm):
        if lines.indptr[own] < lines.indptr[-1]:
            hint = "; ranks cannot share out Chaco's continued lines" if header.leading else ""
            raise lines.error_at(
                lines.indptr[own], f"there are more lines than the {header.n:,} vertices{hint}"
            )
        lists = parse_lists(replace(lines, indptr=lines.indptr[: own + 1]), header)
    del text, lines
    indptr = (
        np.append(lists.indptr, lists.indptr[-1]) if unseen and comm.rank == comm.size - 1 else lists.indptr
    )
    rows = make_rows(comm, (indptr, lists.indices), symmetric=True, **lists.weights())
    has_last = rows.n and rows.bounds[comm.rank + 1] == header.n
    lacking = (
        len(np.setdiff1d(rows.indices[rows.indptr[-2] :], lists.indices[indptr[-2] :])) if has_last else 0
    )
    listed, arcs, lacking = map(comm.allreduce, (len(lists.indices), len(rows.indices), lacking))
    if unended and 0 < lacking >= rows.mended.one_way - 1:
        raise InputError(
            f"{path}: the last line lacks neighbours that list its vertex; is the file truncated?"
        )
    check_edge_count(line, header, listed, arcs // 2, rows.mended)
    warn_unused(path, header)
    warn_unused_weights(path, header.vertex_weights)
    return rows
