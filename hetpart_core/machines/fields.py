"""Lines and the numbers in them, checked, with errors that say where."""

import contextlib
import math
import re
from collections.abc import Iterator

from hetpart_core.errors import InputError
from hetpart_core.model.machine import MAX_PUS
from hetpart_core.model.units import parse_memory

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
LARGEST = 1e200  # sums over all PUs stay finite


class PlacedError(InputError):
    """An error whose text already starts with its place."""


@contextlib.contextmanager
def at(source: object, line: int | None = None) -> Iterator[None]:
    """Name the file and the line in any error that does not yet."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        if str(error).startswith(f"{source}: "):  # the file could not be opened
            raise
        raise PlacedError(f"{source}, line {line}: {error}" if line else f"{source}: {error}") from None


def content_lines(text: str, comment: str = "#%") -> Iterator[tuple[int, str]]:
    """The numbered lines that hold something, less their comments."""
    number, counted = 1, 0
    for found in re.finditer(r"\S.*", text):
        number, counted, line = number + text.count("\n", counted, found.start()), found.start(), found[0]
        for mark in comment:
            line = line.partition(mark)[0]
        if line := line.strip():
            yield number, line


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def amount(value: object, what: str) -> float:
    """A finite number that is not negative, from a number or from text."""
    if isinstance(value, str) and re.fullmatch(NUMBER, value.strip()):
        value = float(value.lower().replace("d", "e"))
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < math.inf:
        raise InputError(f"{what} is {quoted(value)}; it must be a finite number, not negative")
    if value > LARGEST:
        raise InputError(f"{what} is too large to be summed; scale it down")
    return float(value)


def count(value: object, what: str, least: int = 1) -> int:
    number = amount(value, what)
    if not number.is_integer() or not least <= number <= MAX_PUS:
        raise InputError(f"{what} is {quoted(value)}; it must be a whole number from {least} to {MAX_PUS:,}")
    return int(number)


class MemoryReader:
    """Reads the amounts of one machine, which all have a unit or all have none."""

    def __init__(self) -> None:
        self.in_bytes: bool | None = None

    def __call__(self, value: object) -> float:
        number, in_bytes = parse_memory(value) if isinstance(value, str) else (value, False)
        if number == math.inf:
            return math.inf
        checked = amount(number, "the memory")
        if checked or in_bytes:
            if self.in_bytes not in (None, in_bytes):
                raise InputError("the memory mixes bytes with plain numbers; give all a unit, or none")
            self.in_bytes = in_bytes
        return checked
