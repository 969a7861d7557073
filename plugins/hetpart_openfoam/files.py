"""Reads OpenFOAM's files, in text or binary: a header, and then lists or a dictionary."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from hetpart_core import InputError
from hetpart_core.toolkit import Expansion, Numbers, Text, as_plain, decode, read_bytes, warn

Dictionary = dict[str, Any]  # a value is a Dictionary, or a list of words, lists and arrays

MAX_NESTING = 64
OPENING = 300  # entries that are read in the time that it takes to include a file
_SPACE = re.compile(rb"(?:\s++|//[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
# A word that starts with a letter may hold brackets, as in div(phi,U).
_TOKEN = re.compile(
    rb'"(?:[^"\\]|\\.)*+"|#\{.*?#\}|\$\{[^}]*+\}|[-+.\d][-+.\w]*+|[;{}()\[\]]'
    rb'|(?:[^\s;{}()\[\]"/]|/(?![/*]))++',
    re.DOTALL,
)
_COMMENT = re.compile(rb"//[^\n]*+|/\*.*?\*/", re.DOTALL)
_COMPONENTS = {
    "label": 1,
    "bool": 1,
    "scalar": 1,
    "vector": 3,
    "sphericalTensor": 1,
    "symmTensor": 6,
    "tensor": 9,
}
_BRACKETS_AS_SPACES = bytes.maketrans(b"()", b"  ")
_FACES_AS_LINES = bytes.maketrans(b"()\r\n", b" \n  ")
_INCLUDES = ("#include", "#includeIfPresent", "#sinclude")


def find(path: Path) -> Path | None:
    """The file, or else its compressed form."""
    return next((file for file in (path, Path(f"{path}.gz")) if file.is_file()), None)


class FoamFile:
    """Is read from front to back. `root` is the case's folder, which included files may refer to.

    What matches `skipped` counts as blank, also in included files.
    """

    def __init__(
        self, path: Path, root: Path, skipped: re.Pattern[bytes] | None = None, user: "FoamFile | None" = None
    ) -> None:
        self.path, self.root, self.skipped = path, root, skipped
        self.depth: int = user.depth + 1 if user else 0
        self.expansion: Expansion = user.expansion if user else Expansion("macros and includes")
        self.included: set[Path] = user.included if user else set()
        data = as_plain(read_bytes(path))
        if path.resolve() in self.included:
            self.expansion.add(OPENING + len(data))
        self.included.add(path.resolve())
        self.text = Text(path, skipped.sub(_blank, data) if skipped else data)
        self.data, self.position, self.binary = self.text.data, 0, False
        header: Dictionary = {}
        if self.peek() == "FoamFile":
            self.word()
            self.expect("{")
            header = self.dictionary(closed=True)
        self.kind, self.binary = word_of(header, "class"), word_of(header, "format") == "binary"
        arch = word_of(header, "arch")
        order, widths = ">" if "MSB" in arch else "<", dict(re.findall(r"(label|scalar)=(\d+)", arch))
        if not set(widths.values()) <= {"32", "64"}:
            raise self.error(f"the architecture {arch!r} is not supported")
        self.label = np.dtype(f"{order}i{int(widths.get('label', 32)) // 8}")
        self.scalar = np.dtype(f"{order}f{int(widths.get('scalar', 64)) // 8}")
        self.stated = "label" in widths

    def error(self, cause: str) -> InputError:
        return self.text.error(self.position, cause)

    def peek(self) -> str:
        """The next token, with any quotes, or nothing at the end."""
        self.position = _SPACE.match(self.data, self.position).end()  # type: ignore[union-attr]
        token = _TOKEN.match(self.data, self.position)
        if not token and self.position < len(self.data):
            raise self.error("a quote or a comment is not closed")
        self.token_end = token.end() if token else self.position
        return decode(token[0]) if token else ""

    def word(self) -> str:
        token = self.peek()
        if not token:
            raise self.error("the file ends too early; is it truncated?")
        self.position = self.token_end
        return token

    def expect(self, token: str) -> None:
        if (found := self.word()) != token:
            raise self.error(f"expected {token!r}, but found {found[:40]!r}")

    def count(self) -> int | None:
        """The length before a list, which text may leave out."""
        if self.peek() == "(" and not self.binary:
            return None
        if not re.fullmatch(r"[0-9]{1,18}", token := self.word()):
            raise self.error(f"expected the length of a list, but found {token[:40]!r}")
        return int(token)

    def array(self, kind: str) -> np.ndarray:
        """A list of a kind such as "label" or "vector". One whose entries are all alike takes no memory."""
        count, width = self.count(), _COMPONENTS[kind]
        if count == 0 and self.peek() not in ("(", "{"):
            values = np.empty(0, int)
        elif self.peek() == "{" and count is not None:
            self.word()
            if count > 2**31:
                raise self.error(f"a list of {count:,} entries is too long")
            one = self._numbers(self._until(b"}"), _BRACKETS_AS_SPACES, kind).values
            if len(one) != width:
                raise self.error(f"expected one {kind}")
            return np.broadcast_to(one, (count, width) if width > 1 else count)
        elif self.binary and count is not None:
            self.expect("(")
            if kind == "label" and not self.stated and count:
                self._find_label(count)
            dtype = {"label": self.label, "bool": np.dtype("u1")}.get(kind, self.scalar)
            end = self.position + count * width * dtype.itemsize
            if self.data[end : end + 1] != b")":
                raise self.error(f"the list does not end after {count:,} entries; is the file truncated?")
            values = np.frombuffer(self.data, dtype, count * width, self.position)
            values, self.position = values.astype(dtype.newbyteorder("=")), end + 1
        else:
            self.expect("(")
            values = self._numbers(self._list_body(nested=width > 1), _BRACKETS_AS_SPACES, kind).values
            if len(values) % width or count not in (None, len(values) // width):
                raise self.error(f"the list that ends here does not have {count or 'whole'} entries")
        return values.reshape(-1, width) if width > 1 else values

    def _find_label(self, count: int) -> None:
        """Without `arch`, the first list tells: labels of 64 bits fill it, and their upper halves are 0."""
        end, self.stated = self.position + 8 * count, True
        if self.data[end : end + 1] == b")":
            if np.isin(np.frombuffer(self.data, "<i4", 2 * count, self.position)[1::2], (0, -1)).all():
                self.label = np.dtype("<i8")

    def labels(self, stop: int, what: str) -> np.ndarray:
        """A list of numbers from 0 up to `stop`."""
        return self.checked(self.array("label"), stop, what)

    def checked(self, values: np.ndarray, stop: int, what: str) -> np.ndarray:
        if len(values) > len(self.data) and not values.strides[0] and len(values) > stop:
            raise InputError(f"{self.path}: the list claims {len(values):,} entries, more than the mesh has")
        if len(values) and (
            values.min() < 0 or values.max() >= stop or (values.dtype.kind == "f" and (values % 1).any())
        ):
            bad = values[((values < 0) | (values >= stop) | (values % 1 != 0)).argmax()]
            raise InputError(f"{self.path}: there is no {what} {bad:.15g}")
        return values.astype(np.int64 if stop > 2**31 else np.int32, copy=False)

    def faces(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each face starts, and the points of all."""
        if self.kind == "faceCompactList":
            starts, nodes = self.array("label"), self.labels(points, "point")
            if len(starts) > len(nodes) + 1 or not len(starts) or starts[0] or starts[-1] != len(nodes):
                raise InputError(f"{self.path}: the faces' offsets do not match their points")
            return starts.astype(np.int64), nodes
        count = self.count()
        self.expect("(")
        if self.binary:
            faces = [self.labels(points, "point") for _ in range(min(count or 0, len(self.data)))]
            return np.cumsum([0, *map(len, faces)]), np.concatenate([np.empty(0, int), *faces])
        span = self._list_body(nested=True)
        try:
            rows = self._numbers(span, _FACES_AS_LINES, "label")
        except InputError:
            self._numbers(span, _BRACKETS_AS_SPACES, "label")  # which fails at the true line
            raise
        if count not in (None, len(rows)) or (rows.values[rows.indptr[:-1]] != rows.widths - 1).any():
            raise self.error(f"expected {count or 'only'} faces, each a count and so many points")
        nodes = self.checked(np.delete(rows.values, rows.indptr[:-1]), points, "point")
        return rows.indptr - np.arange(len(rows) + 1), nodes

    def _until(self, mark: bytes) -> tuple[int, int]:
        start, end = self.position, self.data.find(mark, self.position)
        if end < 0:
            raise self.error("the list that starts here has no end; is the file truncated?")
        self.position = end + 1
        return start, end

    def _list_body(self, nested: bool) -> tuple[int, int]:
        """The text up to the bracket that closes the list. Comments in it become blanks."""
        start = self.position
        if self.peek() == ")":
            return self._until(b")")
        closing = re.compile(rb"\)\s*+(?=[)/])|/" if nested else rb"[)/]")
        while found := closing.search(self.data, self.position):
            at = found.end() - (found[0] == b"/" or not nested)
            if self.data[at : at + 1] == b")":
                self.position = at + 1
                return start, at
            if not _COMMENT.match(self.data, at):
                break
            blanked = _COMMENT.sub(_blank, self.data[start:])
            self.data, self.position = self.data[:start] + blanked, start
        self.position = start
        raise self.error("the list that starts here has no end; is the file truncated?")

    def _numbers(self, span: tuple[int, int], table: bytes, kind: str) -> Numbers:
        body = self.data[span[0] : span[1]].translate(table)
        if kind == "bool":
            body = re.sub(rb"false|off|no", b"0", re.sub(rb"true|on|yes", b"1", body))
        return Text(self.path, body, skipped=self.data.count(b"\n", 0, span[0])).numbers()

    def dictionary(self, closed: bool = False, scopes: tuple[Dictionary, ...] = ()) -> Dictionary:
        """The entries up to a closing brace, or else to the end. A later entry wins or is merged."""
        entries: Dictionary = {}
        scopes = (entries, *scopes)
        self._check_depth(len(scopes))
        while closed or self.peek():
            key = self.word()
            if key == "}" and closed:
                break
            if key.startswith("#"):
                self._directive(key, scopes)
            elif key.startswith("$") and self.peek() != "{":
                _merge(entries, value if isinstance(value := self._macro(key, scopes), dict) else {})
            elif key != ";" and self.peek() == "{":
                self.word()
                _merge(entries, {key.strip('"'): self.dictionary(True, scopes)})
            elif key != ";":
                entries[key.strip('"')] = self.values(";", scopes)
        return entries

    def values(self, end: str, scopes: tuple[Dictionary, ...] = (), depth: int = 0) -> list[Any]:
        """Words, and lists and dictionaries of them, up to the token `end`. Lengths of lists are left out."""
        self._check_depth(depth)
        found: list[Any] = []
        while (token := self.word()) != end:
            if token in ("(", "["):
                if found and isinstance(found[-1], str) and found[-1].isdigit():
                    found.pop()
                found.append(self.values(")" if token == "(" else "]", scopes, depth + 1))
            elif token == "{":
                found.append(self.dictionary(True, (*scopes, *[{}] * depth)))
            elif token.startswith("List<") and token[5:-1] in _COMPONENTS:
                found.append(self.array(token[5:-1]))
            elif token.startswith("$") and isinstance(value := self._macro(token, scopes), list):
                found += value
            elif token in ("#eval", "#codeStream") and self.peek() == "{":
                found.append(self.data[slice(*self._until(b"}"))])
            elif token in (")", "}", "]"):
                raise self.error(f"expected {end!r}, but found {token!r}")
            elif not token.startswith("List<"):
                found.append(token)
        return found

    def _macro(self, name: str, scopes: tuple[Dictionary, ...]) -> Any:
        """Its value, all of whose entries count as repeated."""
        pending = [value := _look_up(name, scopes)]
        while pending:
            if isinstance(own := pending.pop(), dict | list):
                self.expansion.add(1 + len(own))
                pending += own.values() if isinstance(own, dict) else own
        return value

    def _directive(self, name: str, scopes: tuple[Dictionary, ...]) -> None:
        if name in ("#else", "#endif"):
            return
        argument = self.word()
        if name == "#remove":
            for pattern in self.values(")") if argument == "(" else [argument]:
                for key in [key for key in scopes[0] if matches(pattern, key)]:
                    del scopes[0][key]
        elif name in _INCLUDES:
            written = re.sub(r"\$\{?FOAM_CASE\}?|<case>", lambda _: str(self.root), argument.strip('"'))
            written = re.sub(r"<(system|constant)>", lambda found: str(self.root / found[1]), written)
            if file := find(self.path.parent / written):
                self._check_depth(4 * self.depth)
                _merge(scopes[0], FoamFile(file, self.root, self.skipped, self).dictionary(scopes=scopes))
            elif name == "#include":
                warn(f"{self.path}: {argument} is not found, so its entries are left out")
        elif argument in ("(", "{"):
            self.values(")") if argument == "(" else self.dictionary(True, scopes)
        if name in ("#if", "#ifeq") or (name.startswith("#include") and name not in _INCLUDES):
            self.position = self._until(b"\n")[1] if b"\n" in self.data[self.position :] else len(self.data)
            if self.path.name.startswith("decomposeParDict"):
                warn(f"{self.path}: {name} is not evaluated, so check that the constraints hold")

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.error("brackets or included files are nested too deep")


def word_of(entries: Dictionary, key: str, default: str = "") -> str:
    value = entries.get(key)
    return value[0].strip('"') if isinstance(value, list) and value and isinstance(value[0], str) else default


def list_of(entries: Dictionary, key: str) -> list[Any]:
    """A list, or a single word as a list of one."""
    value = entries.get(key)
    if not isinstance(value, list):
        return []
    return value[-1] if value and isinstance(value[-1], list) else value


def matches(pattern: Any, name: str) -> bool:
    """A word in quotes is a regular expression."""
    if not isinstance(pattern, str) or not pattern.startswith('"'):
        return bool(pattern == name)
    try:
        return bool(re.fullmatch(pattern[1:-1], name))
    except re.error:
        raise InputError(f"{pattern} is no regular expression") from None


def _blank(found: re.Match[bytes]) -> bytes:
    return re.sub(rb"[^\n]", b" ", found[0])


def _look_up(macro: str, scopes: tuple[Dictionary, ...]) -> Any:
    first, *rest = re.split(r"[./]", macro.strip("${}").lstrip(":./"))
    value = next((scope[first] for scope in scopes if first in scope), None)
    for key in rest:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _merge(entries: Dictionary, more: Dictionary) -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(entries.get(key), dict):
            entries[key] = dict(entries[key])
            _merge(entries[key], value)
        else:
            entries[key] = value
