"""Reads one rank's share of the lines of a text file."""

import codecs
import os
from pathlib import Path
from typing import Any, BinaryIO

from hetpart_core.distributed.failing import together
from hetpart_core.distributed.messages import before
from hetpart_core.errors import InputError
from hetpart_core.io.numbers import Text
from hetpart_core.io.text import HEAD, read_head


def why_not_shared(path: Path) -> str | None:
    """Returns why a rank cannot start in the middle of the file: it is compressed, UTF-16 or a pipe."""
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.is_file():
        head = read_head(path)
        with open(path, "rb") as file:
            if file.read(HEAD).removeprefix(codecs.BOM_UTF8) == head:
                return None
    return f"ranks cannot read {path} in shares, as it is no plain, uncompressed file"


def read_share(comm: Any, path: Path, header_lines: int = 0) -> tuple[Text, Text]:
    """Returns a file's header, and the lines that start in this rank's part of the rest. It is collective.

    Comments and blank lines do not count among the `header_lines`. Errors name the lines of the whole file.
    """
    with together(comm), open(path, "rb") as file:
        marked = file.read(3) == codecs.BOM_UTF8
        file.seek(3 * marked)
        lines = [b"   " * marked]  # blanks in place of the byte order mark keep the offsets
        while header_lines and (line := file.readline()):
            lines.append(line)
            header_lines -= line.lstrip()[:1] not in (b"%", b"#", b"")
        opening = b"".join(lines)
        length = os.fstat(file.fileno()).st_size - len(opening)
        start, stop = (
            _line_start(file, len(opening) + length * rank // comm.size, len(opening))
            for rank in (comm.rank, comm.rank + 1)
        )
        file.seek(start)
        data = file.read(stop - start)
    skipped = opening.count(b"\n") + int(before(comm, data.count(b"\n")))
    return Text(path, opening), Text(path, data, skipped=skipped)


def _line_start(file: BinaryIO, position: int, first: int) -> int:
    if position == first:
        return first
    file.seek(position - 1)
    return position - 1 + len(file.readline())
