"""The `Key=Value` lines of Slurm's configuration files, with continuations and includes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hetpart_core.errors import InputError, warn
from hetpart_core.files.text import read_text
from hetpart_core.machines.fields import at

_PAIR = re.compile(r'(?<!\w)(\w++)\s*+=\s*+(?:"([^"]*)"|(\S*))')
MAX_FILES = 256


class Entry(NamedTuple):
    path: Path
    line: int
    kind: str  # the first key
    values: dict[str, str]  # by lower-case key


def entries(text: str, path: Path, seen: set[Path] | None = None) -> Iterator[Entry]:
    seen = seen or {path.resolve()}
    for line, row in _joined_lines(text):
        if include := re.fullmatch(r"include\s+(.+)", row, re.IGNORECASE):
            with at(path, line):
                yield from _included(path, Path(include[1].strip('"').replace("\0", "")), seen)
        elif values := {key.lower(): within or bare for key, within, bare in _PAIR.findall(row)}:
            yield Entry(path, line, next(iter(values)), values)


def _included(path: Path, named: Path, seen: set[Path]) -> Iterator[Entry]:
    # A configuration copied off the cluster keeps its absolute paths, so look beside it first.
    beside = path.parent / (named.name if named.is_absolute() else named)
    file = next((file for file in (beside, path.parent / named) if file.is_file()), None)
    if file is None:
        warn(f"{path}: the included file {named} is missing, and with it any nodes that it lists")
        return
    if file.resolve() in seen:
        raise InputError(f"{named} is included twice")
    if len(seen) > MAX_FILES:
        raise InputError(f"more than {MAX_FILES} files are included")
    seen.add(file.resolve())
    yield from entries(read_text(file), file, seen)


def _joined_lines(text: str) -> Iterator[tuple[int, str]]:
    parts: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        line = re.split(r"(?<!\\)#", line, maxsplit=1)[0].rstrip()
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield number - len(parts) + 1, "".join(parts).strip()
            parts = []
