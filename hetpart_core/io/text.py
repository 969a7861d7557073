"""Opens files as people save them: compressed, in any common encoding, with any line ends."""

import codecs
import contextlib
import importlib
import io
import lzma
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hetpart_core.errors import InputError
from hetpart_core.io.limits import size_fault
from hetpart_core.io.overwriting import note_inputs

FilePath = str | os.PathLike[str]

COMPRESSIONS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
HEAD = 1 << 16
_SIGNATURES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath) -> str:
    """The text of a file, with "\\n" for every line end."""
    return decode(read_plain(path)).replace("\r\n", "\n").replace("\r", "\n")


def read_plain(path: FilePath) -> bytes:
    """The bytes of a text file with ASCII standing for itself. Lines end in LF or CRLF."""
    return as_plain(read_bytes(path))


def read_head(path: FilePath) -> bytes:
    """The beginning of `read_plain`, to tell formats apart by."""
    with _opened(path) as (file, _):
        return as_plain(file.read(HEAD))


def read_bytes(path: FilePath, *, values: int = 0) -> bytes:
    """The content of a file, unpacked if it is compressed, whatever its name says. Raises InputError.

    It may have so many `values` however well they compress.
    """
    with _opened(path) as (file, source):
        if file is source:
            return file.read()
        unpacked, lines = io.BytesIO(), 0
        while piece := file.read(1 << 24):
            unpacked.write(piece)
            lines += piece.count(b"\n")
            if fault := size_fault(
                unpacked=unpacked.tell(), packed=source.tell(), values=values, lines=lines
            ):
                raise InputError(f"{path}: {fault}")
        return unpacked.getvalue()


def as_plain(data: bytes) -> bytes:
    """Text in any common encoding with ASCII standing for itself, no byte-order mark, and LF or CRLF."""
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if re.search(rb"\r[^\r\n]", data[:HEAD]) and b"\0" not in data[:HEAD]:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by every other byte being zero."""
    for mark, encoding in _WIDE_MARKS:
        if data.startswith(mark):
            return encoding
    if re.fullmatch(rb"([\t-~]\0){2,}", data[:16]):
        return "utf-16-le"
    return "utf-16-be" if re.fullmatch(rb"(\0[\t-~]){2,}", data[:16]) else None


def decode(data: bytes) -> str:
    """Plain text as UTF-8, or else as Latin-1, so that it never fails."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def quoted(data: bytes) -> str:
    """A piece of a file for a message: short, and without control characters."""
    text = decode(data[:200]).strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


def unpacked_name(path: FilePath) -> str:
    """The file's name without the extension of a compression."""
    file = Path(path)
    return file.stem if file.suffix.lower() in COMPRESSIONS else file.name


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Make every InputError begin with the name of the file."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None


@contextlib.contextmanager
def _opened(path: FilePath) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """The content, and the file that it comes from, which is the same unless it is being unpacked."""
    note_inputs(path)
    try:
        # Unbuffered, because a buffered read of everything copies it once more.
        with open(path, "rb", buffering=0) as raw:
            file: BinaryIO = raw if raw.seekable() else io.BytesIO(raw.read())
            start = file.read(10)
            file.seek(0)
            module = next((name for name, mark in _SIGNATURES.items() if re.match(mark, start)), None)
            if module is None:
                yield file, file
            else:
                with importlib.import_module(module).open(file) as unpacking:
                    yield unpacking, file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the compressed data is truncated or damaged ({error})"
        raise InputError(f"{path}: cannot read: {cause}") from None
