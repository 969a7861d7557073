"""Lines whose numbers stand in columns of fixed widths, as Fortran reads them, and so may touch."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Numbers, Text

_SPACE, _ZERO, _NEWLINE = b" 0\n"
_BARE_EXPONENT = re.compile(rb"(?<=[\d.])(?:[eEdD] (?=\d)|(?=[-+]\d))")


class Cards(NamedTuple):
    path: Path
    lines: list[bytes]
    numbers: np.ndarray  # of each line in its file, from 0 and rising

    def part(self, chosen: slice | list[int]) -> "Cards":
        lines = self.lines[chosen] if isinstance(chosen, slice) else [self.lines[i] for i in chosen]
        return Cards(self.path, lines, self.numbers[chosen])

    def error(self, card: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.numbers[card] + 1}: {cause}")

    def fields(self, widths: Sequence[int]) -> Numbers:
        """A row for each line. A blank field is 0, and a line with commas has its fields between those."""
        if not self.lines:
            return Text(self.path, b"").numbers()
        gaps = np.diff(self.numbers, prepend=self.numbers[0] - 1) - 1  # so that an error names the true line
        table = _spaced(self.lines, widths)
        if any(b"," in line for line in self.lines):
            rows_of_text = (
                _free(line, len(widths)) if b"," in line else row.tobytes()
                for line, row in zip(self.lines, table, strict=True)
            )
            data = b"".join(b"\n" * gap + row for row, gap in zip(rows_of_text, gaps.tolist(), strict=True))
        else:
            starts = np.repeat(np.arange(len(gaps)) * table.shape[1], gaps)
            data = np.insert(table.ravel(), starts, _NEWLINE).tobytes()
        try:
            rows = Text(self.path, data, skipped=int(self.numbers[0])).numbers()
        except InputError:  # Fortran may write 1.5-100 and 1.5E 00
            rows = Text(self.path, _BARE_EXPONENT.sub(b"e", data), skipped=int(self.numbers[0])).numbers()
        rows.table(len(widths), 0, len(self.lines))
        return rows


def _spaced(lines: list[bytes], widths: Sequence[int]) -> np.ndarray:
    ends = np.cumsum(widths)
    letters = np.array(lines, f"S{ends[-1]}").view(np.uint8).reshape(len(lines), -1)
    letters[letters < _SPACE] = _SPACE
    blank = np.logical_and.reduceat(letters == _SPACE, ends - widths, axis=1)
    letters[:, ends - 1] = np.where(blank, _ZERO, letters[:, ends - 1])
    return np.insert(letters, ends, [_SPACE] * (len(widths) - 1) + [_NEWLINE], axis=1)


def _free(line: bytes, count: int) -> bytes:
    words = [*line.split(b","), *[b""] * count][:count]
    return b" ".join(word.strip() or b"0" for word in words) + b"\n"
