"""Decodes the arrays of VTK's XML files: text, base64 or raw, in place or appended, and compressed."""

import binascii
import bisect
import lzma
import re
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import MAX_UNLISTED, Text, size_fault
from hetpart_formats.libraries import library
from hetpart_formats.records import TRUNCATED, Stream, count_of, named, reals
from hetpart_formats.xml_input import parse_xml

TYPES = {f"{name}{8 * size}": f"{name[0].lower()}{size}" for name in ("Int", "UInt") for size in (1, 2, 4, 8)}
TYPES |= {"Float32": "f4", "Float64": "f8", "Bit": "u1"}
LZ4_RATIO = 256  # the most by which it compresses


class Document:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data, self.start, self.raw = path, data, 0, False
        if (at := data.find(b"<AppendedData")) >= 0:
            if not (tag := re.compile(rb"<AppendedData([^>]*)>\s*_").match(data, at)):
                raise InputError("the appended data do not start with an underscore")
            self.start, self.raw, data = tag.end(), b"raw" in tag[1], data[:at] + b"</VTKFile>"
        self.root = root = parse_xml(data)
        self.order = ">" if root.get("byte_order") == "BigEndian" else "<"
        self.count_type = self.order + ("u8" if root.get("header_type") == "UInt64" else "u4")
        self.compressor = root.get("compressor")
        self.unpacked = 0  # the bytes of all arrays so far
        stated = (own.get("offset") for own in root.iter() if own.get("format") == "appended")
        self.offsets = sorted(count_of(offset, "an offset") for offset in stated if offset and offset.strip())

    def array(self, element: Element, count: int | None = None) -> np.ndarray:
        """With a row for each of `count` tuples, or else flat."""
        what, kind, form = (
            f"the array {named(element.get('Name', ''))}",
            element.get("type", ""),
            element.get("format"),
        )
        if kind not in TYPES:
            raise InputError(f"the type {named(kind)} of {what} is not supported")
        width = count_of(element.get("NumberOfComponents") or "1", f"the number of components of {what}")
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if form in (None, "ascii"):
            try:
                values = reals(Text(self.path, text.encode()))
            except InputError as error:
                raise InputError(f"in {what}, {str(error).rpartition(': ')[2]}") from None
            values = values.astype(np.float64, copy=False) if TYPES[kind][0] == "f" else values
        elif form in ("binary", "appended"):
            stream = (
                Stream(_from_base64(text.encode(), what))
                if form == "binary"
                else self._appended(element, what)
            )
            data, dtype = self._unpacked(stream, what), np.dtype(self.order + TYPES[kind])
            values = Stream(data).take(dtype, -(-len(data) // dtype.itemsize), what)
            values = np.unpackbits(values)[: (count or 0) * width] if kind == "Bit" else values
        else:
            raise InputError(f"the format {named(form)} of {what} is not supported")
        if count is not None and (len(values) != count * width or not width):
            raise InputError(f"{what} has {len(values):,} values, and not {count:,} times {width}")
        return values if count is None else values.reshape(count, min(width, max(len(values), 3)))

    def _appended(self, element: Element, what: str) -> Stream:
        offset = count_of(element.get("offset"), f"the offset of {what}")
        if not self.start or self.start + offset > len(self.data):
            raise InputError(f"the appended data of {what} are missing; {TRUNCATED}")
        if self.raw:
            return Stream(self.data, self.start + offset)
        later = self.offsets[bisect.bisect(self.offsets, offset) :][:1]
        end = self.start + later[0] if later else self.data.find(b"<", self.start)
        return Stream(_from_base64(self.data[self.start + offset : end], what))

    def _unpacked(self, stream: Stream, what: str) -> bytes:
        count = stream.count(self.count_type, what)
        if not self.compressor:
            return stream.take("u1", count, what).tobytes()
        full, last, *packed = stream.take(self.count_type, 2 + count, what).tolist()
        self.unpacked += full * max(count - 1, 0) + (last or full) * bool(count)
        if fault := size_fault(unpacked=self.unpacked, packed=len(self.data), values=MAX_UNLISTED):
            raise InputError(f"{what}: {fault}")
        return b"".join(
            _decompressed(
                self.compressor,
                stream.take("u1", size, what).data,
                (last or full) if i == count - 1 else full,
                what,
            )
            for i, size in enumerate(packed)
        )


def _from_base64(text: bytes, what: str) -> bytes:
    """The header may be encoded apart from the data, so padding may come in the middle."""
    parts, start = [], 0
    try:
        while start < len(text):
            end = text.find(b"=", start) + 1 or len(text)
            end += text[end : end + 1] == b"="
            parts.append(binascii.a2b_base64(memoryview(text)[start:end]))
            start = end
    except binascii.Error:
        raise InputError(f"the base64 of {what} is damaged") from None
    return b"".join(parts)


def _decompressed(compressor: str, block: memoryview, size: int, what: str) -> bytes:
    data = None
    if compressor == "vtkLZ4DataCompressor":
        lz4 = library("lz4.block", "LZ4-compressed VTK")
        try:
            data = lz4.decompress(block, min(size, LZ4_RATIO * len(block), 2**31 - 1))
        except lz4.LZ4BlockError:
            pass
    elif compressor in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
        unpacker = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor(memlimit=1 << 28)
        try:
            data = unpacker.decompress(block, size + 1)
            data = data if unpacker.eof else None
        except (zlib.error, lzma.LZMAError):
            pass
    else:
        raise InputError(f"the compressor {named(compressor)} is not supported")
    if data is None or len(data) != size:
        raise InputError(f"the compressed data of {what} are damaged")
    return data
