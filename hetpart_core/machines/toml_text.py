"""Parses the TOML of machines and workloads as people type it, and knows the line of each key."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from hetpart_core.errors import InputError
from hetpart_core.io.nesting import load_toml
from hetpart_core.machines.fields import at, quoted
from hetpart_core.model.machine import MAX_DEPTH

FORMAT = 1

Place = tuple[str | int, ...]  # keys and positions from the top of the file

_HEADER = re.compile(r"\s*\[\[?([\w.\s]++)\]\]?\s*(#.*)?")
_KEY = re.compile(r"\s*\"?([\w-]+)\"?\s*=")
_FORTRAN = re.compile(r"(\s*[\w-]+\s*=\s*[-+]?[0-9]+)\.?([0-9]*)[dD]([-+]?[0-9]+\s*(?:#.*)?)")
_UNQUOTED = re.compile(
    r"(?i)\s*(?:(?:memory|name|host|memory_kind)\s*=\s*\w|[\w-]+\s*=\s*[0-9.]+\s*[^\W\d_])"
)


def load_placed(text: str, path: Path) -> tuple[dict[str, Any], dict[Place, int]]:
    """Return the document, and the line of each key."""
    rows, lines = _scan(text, path)
    try:
        return load_toml("\n".join(rows)), lines
    except InputError:
        raise InputError(f"nodes may nest {MAX_DEPTH} deep at most") from None
    except ValueError as error:
        cause, _, where = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(rows)
        unquoted = _UNQUOTED.match(rows[line - 1])
        with at(path, line):
            raise InputError(f"not TOML: {cause}" + ("; text goes in quotes" if unquoted else "")) from None


def check_format(value: Any) -> int:
    if str(value) != str(FORMAT):
        raise InputError(f"the format is {quoted(value)}, but this hetpart reads format {FORMAT}")
    return FORMAT


def _scan(text: str, path: Path) -> tuple[list[str], dict[Place, int]]:
    """The rows with headers in lower case and exponents as TOML has them, and the line of each key."""
    # Text that is copied from a web page has no-break spaces.
    rows = [
        re.sub(r"""^[^"']*""", lambda start: start[0].replace("\xa0", " "), row) for row in text.split("\n")
    ]
    lines: dict[Place, int] = {}
    seen: Counter[Place] = Counter()
    table: Place = ()
    for index, row in enumerate(rows):
        # tomllib takes time and memory by the square of a dotted key's length.
        if re.match(rf"[\s\[]*+(?:[\w\s\"'-]++\.){{{MAX_DEPTH}}}", row):
            with at(path, index + 1):
                raise InputError(f"nodes may nest {MAX_DEPTH} deep at most")
        if header := _HEADER.fullmatch(row):
            rows[index] = row.lower()
            *parents, last = (key.strip() for key in header[1].lower().split("."))
            table = ()
            for key in parents:
                table = (*table, key, seen[(*table, key)] - 1)
            lines.setdefault((*table, last), index + 1)
            seen[(*table, last)] += 1
            table = (*table, last, seen[(*table, last)] - 1)
            lines[table] = index + 1
        elif found := _KEY.match(row):
            lines[(*table, found[1].lower())] = index + 1
            if number := _FORTRAN.fullmatch(row):
                rows[index] = f"{number[1]}.{number[2] or 0}e{number[3]}"
    return rows, lines
