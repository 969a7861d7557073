"""The elements of an XDMF file, through includes and references, and the arrays of its data items."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Expansion, Text, read_bytes
from hetpart_formats.hdf import array, opened
from hetpart_formats.records import Stream, count_of, named, reals
from hetpart_formats.xml_input import parse_xml

MOST_STEPS = 32  # from reference to reference
FOLLOWING, SCANNING = (
    10,
    16,
)  # an include costs as much as so many entries, and so many elements of a search as one
_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def stated(element: Element, *keys: str, default: str = "") -> str:
    """In lower case, as XDMF ignores the case of values."""
    return next((element.attrib[key] for key in keys if key in element.attrib), default).strip().lower()


def dimensions(element: Element) -> list[int]:
    return [count_of(word, "a dimension") for word in element.get("Dimensions", "").split()]


class Document:
    def __init__(self, path: Path) -> None:
        self.path, self.root = path, parse_xml(read_bytes(path))
        self.arrays: dict[Element, np.ndarray] = {}
        self.others: dict[str, Element] = {}
        self.expansion = Expansion("includes and references")

    def children(self, parent: Element, tag: str, steps: int = 0) -> Iterator[Element]:
        for child in parent:
            if child.tag.endswith("include"):
                if steps > MOST_STEPS:
                    raise InputError("an xi:include leads to itself")
                holder = Element("")
                holder.extend(own for own in self._included(child) if own is not child)
                self.expansion.add(FOLLOWING + len(holder))
                yield from self.children(holder, tag, steps + 1)
            elif child.tag == tag:
                yield self._referred(child)

    def _included(self, include: Element) -> list[Element]:
        root, pointer = self.root, include.get("xpointer", "").strip()
        if name := include.get("href"):
            if name not in self.others:
                self.others[name] = parse_xml(read_bytes(self._beside(name)))
            root = self.others[name]
        if steps := re.fullmatch(r"element\(/1((?:/\d{1,9})*)\)", pointer):
            return self._found(root, "/*" + "".join(f"/*#{step}" for step in steps[1].split("/")[1:]))
        return self._found(root, pointer.removeprefix("xpointer(").removesuffix(")")) if pointer else [root]

    def _referred(self, element: Element) -> Element:
        for _ in range(MOST_STEPS):
            if not (path := element.get("Reference")):
                return element
            element = self._found(self.root, (element.text or "").strip() if path.upper() == "XML" else path)[
                0
            ]
        raise InputError("a Reference leads to itself")

    def _found(self, root: Element, path: str) -> list[Element]:
        """The part of XPath that XDMF's writers use."""
        found = [Element("")]
        found[0].append(root)
        steps = re.findall(r"(//?)(\w+|\*)(?:#(\d+))?((?:\[[^\[\]]*\])*)|(.)", path)
        for axis, tag, place, tests, odd in steps:
            if odd:
                raise InputError(f"the path {named(path)} is not supported")
            lists = [
                [own for own in (up.iter() if axis == "//" else up) if tag in ("*", own.tag)] for up in found
            ]
            self.expansion.add(
                sum(len(list(up.iter())) if axis == "//" else len(up) for up in found) / SCANNING
            )
            for test in [*filter(None, [place]), *re.findall(r"\[([^\[\]]*)\]", tests)]:
                lists = [_passing(own, test.strip()) for own in lists]
            found = list({own: None for listed in lists for own in listed})
        if not found or not steps:
            raise InputError(f"nothing in the file is at {named(path)}")
        return found

    def _beside(self, name: str) -> Path:
        files = (self.path.parent / own.replace("\0", "") for own in (name, name.rpartition("/")[2]))
        if len(name) > 250 or not (file := next((file for file in files if file.is_file()), None)):
            raise InputError(f"the file {named(name)} is missing")
        return file

    def array(self, item: Element) -> np.ndarray:
        if item not in self.arrays:
            if (kind := stated(item, "ItemType", default="uniform")) != "uniform":
                raise InputError(
                    f"a DataItem of the type {named(kind)} is not supported; save the mesh as .vtu"
                )
            values, shape = self._values(item), dimensions(item)
            if values.dtype.kind not in "iuf" or (shape and math.prod(shape) != values.size):
                raise InputError(f"a DataItem has {values.size:,} numbers, but the Dimensions {shape}")
            self.arrays[item] = values.reshape(shape) if 0 < len(shape) < 9 and values.size else values
        return self.arrays[item]

    def _values(self, item: Element) -> np.ndarray:
        form, text = stated(item, "Format", default="xml"), (item.text or "").strip()
        if form == "xml":
            try:
                return reals(Text(self.path, text.encode()))
            except InputError as error:
                raise InputError(f"in a DataItem, {str(error).rpartition(': ')[2]}") from None
        if form in ("hdf", "hdf5", "h5"):
            name, _, dataset = text.rpartition(":")
            with opened(self._beside(name), "XDMF") as file:
                return array(file, dataset)
        kind = stated(item, "NumberType", "DataType", default="float")
        size = "1" if "char" in kind else stated(item, "Precision", default="4")
        if (
            form != "binary"
            or kind not in _KINDS
            or size not in (("4", "8") if kind == "float" else tuple("1248"))
        ):
            raise InputError(f"a DataItem of {named(kind)} in the format {named(form)} is not supported")
        stream = Stream(read_bytes(self._beside(text)), count_of(item.get("Seek", "0"), "Seek"))
        order = ">" if stated(item, "Endian") == "big" else "<"
        return stream.take(order + _KINDS[kind] + size, math.prod(dimensions(item)), named(text))


def _passing(elements: list[Element], test: str) -> list[Element]:
    if re.fullmatch(r"[0-9]{1,9}", test):
        return elements[max(int(test) - 1, 0) : int(test)]
    if attribute := re.fullmatch(r"""@(\w+)\s*=\s*["'](.*)["']""", test):
        return [own for own in elements if own.get(attribute[1]) == attribute[2]]
    if not re.fullmatch(r"self::\w+(\s+or\s+self::\w+)*", test):
        raise InputError(f"the test {named(test)} of a path is not supported")
    return [own for own in elements if own.tag in re.findall(r"::(\w+)", test)]
