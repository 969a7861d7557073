"""Lines of numbers, parsed on all threads, that remember where in their file they stood."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.io.text import quoted, read_head, read_plain
from hetpart_core.kernels.threads import map_tasks, reading_threads

PIECE = 1 << 20  # bytes that one task parses
_LINE, _LINE_OR_BLANKS = re.compile(rb".*\n|.+"), re.compile(rb"\s+\n|.*\n|.+")


@dataclass(frozen=True)
class Text:
    """A run of whole lines, `data[start:end]`, of the file `path`. Positions count bytes of `data`."""

    path: Path
    data: bytes
    start: int = 0
    stop: int | None = None
    skipped: int = 0  # lines of the file before `data`

    @classmethod
    def read(cls, path: Path, head: bool = False) -> Self:
        """A file in any common compression and encoding; with `head` only its first 64 KiB."""
        return cls(path, read_head(path) if head else read_plain(path))

    @property
    def end(self) -> int:
        """The position after the last line."""
        return len(self.data) if self.stop is None else self.stop

    def part(self, start: int, stop: int | None = None) -> Self:
        """The text between two positions, or from one to the end. Nothing is copied."""
        stop = self.end if stop is None else stop
        return replace(self, start=min(start, stop), stop=stop)

    def lines(self, blanks: bool = False) -> Iterator[re.Match[bytes]]:
        """A match for each line that does not start with `%` or `#`; for blank ones only on request."""
        skipped = (b"%", b"#") if blanks else (b"%", b"#", b"")
        found = (_LINE if blanks else _LINE_OR_BLANKS).finditer(self.data, self.start, self.end)
        return (line for line in found if line[0].lstrip()[:1] not in skipped)

    def numbers(self, blanks: bool = False) -> "Numbers":
        """A row for each of `lines(blanks)`, parsed on all threads. Any other word raises InputError."""
        values, indptr = _parse(self)
        if not blanks and not (rising := indptr[1:] > indptr[:-1]).all():
            indptr = indptr[np.append(True, rising)]
        return Numbers(self, values, indptr, blanks)

    def split_header(self, what: str) -> tuple["Numbers", Self]:
        """The first line that holds anything, and all that follows it. An error calls that line `what`."""
        line = next(self.lines(), None)
        if line is None:
            raise self.error(self.end, f"the file ends before {what}")
        return self.part(*line.span()).numbers(blanks=True), self.part(line.end())

    def error(self, position: int, cause: str) -> InputError:
        """An error to raise, which names the file and the line of this position."""
        line = self.data.count(b"\n", 0, max(0, min(position, len(self.data) - 1))) + 1
        return InputError(f"{self.path}, line {self.skipped + line}: {cause}")


@dataclass(frozen=True)
class Numbers:
    """The numbers of a `text`. Row r holds `values[indptr[r]:indptr[r + 1]]`; a place indexes `values`."""

    text: Text
    values: np.ndarray  # int32 where every word is a plain count, and otherwise float64
    indptr: np.ndarray
    has_blanks: bool  # whether blank lines are rows

    def __len__(self) -> int:
        return len(self.indptr) - 1

    @property
    def widths(self) -> np.ndarray:
        """How many numbers each row holds."""
        return np.diff(self.indptr)

    def table(self, width: int, first: int = 0, stop: int | None = None) -> np.ndarray:
        """Rows `first` to `stop`, which must all have this width."""
        stop = len(self) if stop is None else stop
        if stop > len(self):
            raise self.error(len(self), f"{stop - len(self):,} more lines are needed; is the file truncated?")
        widths = np.diff(self.indptr[first : stop + 1])
        if (widths != width).any():
            odd = int((widths != width).argmax())
            raise self.error(first + odd, f"expected {width} numbers, but found {widths[odd]}")
        return self.values[self.indptr[first] : self.indptr[stop]].reshape(stop - first, width)

    def counts(self, row: int, least: int, most: int, what: str) -> list[int]:
        """A row of `least` to `most` whole numbers that are not negative. An error expects `what`."""
        values = self.values[self.indptr[row] : self.indptr[row + 1]].tolist() if row < len(self) else []
        if not least <= len(values) <= most or any(value < 0 or value % 1 for value in values):
            raise self.error(row, f"expected {what}")
        return [int(value) for value in values]

    def take(self, places: np.ndarray | slice, least: float, most: float, what: str) -> np.ndarray:
        """`values[places]`, each a `what` from `least` to `most`, and whole unless `most` is infinite."""
        values = self.values[places]
        whole = values.dtype.kind == "i" or most == np.inf or (values == np.floor(values)).all()
        if not values.size or (whole and values.min() >= least and values.max() <= most):
            return values
        bad = int(((values < least) | (values > most) | ((values % 1 != 0) & (most < np.inf))).argmax())
        value = values.flat[bad]
        if most == np.inf:
            cause = f"is below {least}" if least else "is negative"
        else:
            cause = "is no whole number" if value % 1 else f"is out of the range {least} to {most}"
        place = range(len(self.values))[places][bad] if isinstance(places, slice) else places.flat[bad]
        raise self.error_at(place, f"{what} {value:.15g} {cause}")

    def error_at(self, place: int, cause: str) -> InputError:
        """An error to raise, which names the file and the line of this place."""
        return self.error(int(np.searchsorted(self.indptr, place, "right")) - 1, cause)

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, which names the file and the line of this row, or else the last line."""
        text = self.text
        line = next(itertools.islice(text.lines(self.has_blanks), min(row, len(self)), None), None)
        return text.error(text.end if line is None else line.start(), cause)


def _parse(text: Text) -> tuple[np.ndarray, np.ndarray]:
    """The values and the rows' bounds. `%` and `#` start a comment, and a line of nothing else is no row."""
    from hetpart_core.io.digits import count_words, parse_words

    threads = reading_threads()
    cuts = [text.start]
    while cuts[-1] < text.end:
        cuts.append(text.data.find(b"\n", cuts[-1] + PIECE, text.end) + 1 or text.end)
    pieces = [np.frombuffer(text.data, np.uint8, b - a, a) for a, b in itertools.pairwise(cuts)]
    room = np.array([(0, 0), *map_tasks(count_words, pieces, threads)]).cumsum(axis=0)
    indptr = np.zeros(room[-1, 0] + 1, np.int64)

    def parse(dtype: type) -> tuple[np.ndarray, list[tuple[int, int, int]]]:
        values: np.ndarray = np.empty(room[-1, 1], dtype)

        def run(i: int) -> tuple[int, int, int]:
            own = values[room[i, 1] : room[i + 1, 1]]
            wholes, reals = (own, np.empty(0)) if dtype is np.int32 else (np.empty(0, np.int32), own)
            return parse_words(pieces[i], wholes, reals, indptr[room[i, 0] + 1 :], room[i, 1])

        return values, map_tasks(run, range(len(pieces)), threads)

    values, stored = parse(np.int32)
    if any(bad >= 0 for _, _, bad in stored):
        values, stored = parse(np.float64)
    lines = words = 0
    for cut, (line, word), (own_lines, own_words, bad) in zip(cuts, room, stored, strict=False):
        if bad >= 0:
            culprit = text.data[cut + bad : cut + bad + 200].split()[0]
            raise text.error(cut + bad, f"{quoted(culprit)} is not a finite number")
        if (lines, words) != (line, word):  # comments have left a gap
            values[words : words + own_words] = values[word : word + own_words]
            indptr[lines + 1 : lines + own_lines + 1] = indptr[line + 1 : line + own_lines + 1] - (
                word - words
            )
        lines, words = lines + own_lines, words + own_words
    return values[:words], indptr[: lines + 1]
