"""Reads Matrix Market files, which hold both matrices and SuiteSparse's coordinates."""

import re
from typing import Any, NamedTuple

import numpy as np

from hetpart_core.errors import suggest
from hetpart_core.io.limits import size_fault
from hetpart_core.io.numbers import Numbers, Text
from hetpart_core.io.text import decode
from hetpart_core.kernels.arrays import offsets

BANNER = rb"(?i)\s*(?:[%#].*\n\s*){0,20}?%%? ?MatrixMarket[ \t]+(matrix.*)"
_FIELDS = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_MIRRORED = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conjugate}
_WORDS = (("coordinate", "array"), _FIELDS, ("general", *_MIRRORED))


def is_market(data: bytes) -> bool:
    return bool(re.match(BANNER, data))


class Header(NamedTuple):
    line: Numbers
    sparse: bool
    parts: int  # the numbers of each value
    symmetry: str
    height: int
    width: int
    stated: int  # the entries of a sparse matrix

    def entries(
        self, rows: Numbers, lines: int, words: int, earlier: int, exact: bool = False
    ) -> tuple[np.ndarray, ...]:
        """Those of `rows` in both triangles. The file has so many `lines` and `words`, some `earlier`."""
        if fault := size_fault(max(self.height, self.width), words):
            raise self.line.error(0, fault)
        i, j, values = (
            _listed_entries(self, rows, lines) if self.sparse else _dense_entries(self, rows, words, earlier)
        )
        if values.shape[1] == 2:
            data = (
                values.astype(np.float64, "C").view(complex)[:, 0]
                if exact
                else np.hypot(values[:, 0], values[:, 1])
            )
        else:
            data = values[:, 0].astype(np.float64) if values.shape[1] else np.ones(len(i))
        if self.symmetry == "general":
            return i, j, data
        off = i != j
        return (
            np.r_[i, j[off]],
            np.r_[j, i[off]],
            np.r_[data, _MIRRORED[self.symmetry](data[off]) if exact else data[off]],
        )


def parse_header(text: Text) -> tuple[Header, Text]:
    layout, field, symmetry = _banner(text)
    line, body = text.split_header("the size of the matrix")
    sparse = layout == "coordinate"
    what = "the numbers of rows, columns and entries" if sparse else "the numbers of rows and columns"
    height, width, *stated = line.counts(0, 2 + sparse, 2 + sparse, what)
    if symmetry != "general" and height != width:
        raise line.error(0, f"a {symmetry} matrix must be square, not {height} by {width}")
    return Header(line, sparse, max(_FIELDS[field], not sparse), symmetry, height, width, sum(stated)), body


def parse_matrix_market(text: Text, exact: bool = False) -> Any:
    """A SciPy COO array with both triangles.

    Unless it is `exact`, complex entries become their magnitudes, and mirrored ones keep their signs.
    """
    import scipy.sparse as sp

    header, body = parse_header(text)
    rows = body.numbers()
    i, j, data = header.entries(rows, len(rows), len(rows.values), 0, exact)
    return sp.coo_array((data, (i, j)), shape=(header.height, header.width))


def _banner(text: Text) -> list[str]:
    banner = re.match(BANNER, text.data)
    words = decode(banner[1]).lower().split()[1:4] if banner else []
    if len(words) != 3:
        raise text.error(0, "expected a banner like '%%MatrixMarket matrix coordinate real general'")
    for word, known in zip(words, _WORDS, strict=True):
        if word not in known:
            raise text.error(0, f"unknown word {word[:40]!r} in the banner; {suggest(word, known)}")
    return words


def _listed_entries(header: Header, rows: Numbers, lines: int) -> tuple[np.ndarray, ...]:
    count, width = header.stated, 2 + header.parts
    if lines != count:
        cause = f"the header promises {count:,} entries, but there are {lines:,}"
        cause += "; is the file truncated?" * (lines < count)
        raise rows.error(count, cause) if lines == len(rows) else header.line.error(0, cause)
    table = rows.table(width)
    i = rows.take(slice(0, None, width), 1, header.height, "row")
    j = rows.take(slice(1, None, width), 1, header.width, "column")
    return i.astype(np.int32) - 1, j.astype(np.int32) - 1, table[:, 2:]


def _dense_entries(header: Header, rows: Numbers, words: int, earlier: int) -> tuple[np.ndarray, ...]:
    """The entries other than zero of a matrix that is listed column by column."""
    height, parts, general = header.height, int(header.parts), header.symmetry == "general"
    # SciPy 1.10 lists the zeros on the diagonal of a skew-symmetric matrix.
    skew = int(header.symmetry == "skew-symmetric" and words != height * (height + 1) // 2 * parts)
    count = height * header.width if general else height * (height + 1 - 2 * skew) // 2
    if words != count * parts or len(rows.values) % parts:
        raise rows.error(count, f"the header promises {count * parts:,} numbers, not {words:,}")
    values = rows.values.reshape(-1, parts)
    stored = np.flatnonzero(values.any(axis=1))
    if general:
        j, i = np.divmod(stored + earlier // parts, max(height, 1))
    else:
        starts = offsets(np.arange(height - skew, 0, -1))
        j = np.searchsorted(starts, stored + earlier // parts, "right") - 1
        i = stored + earlier // parts - starts[j] + j + skew
    return i, j, values[stored]
