"""Reads the native machine file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from hetpart_core.errors import InputError, suggest
from hetpart_core.machines.description import Description, NodeGroup, PuGroup, check_pu_count
from hetpart_core.machines.fields import MemoryReader, amount, at, count, quoted
from hetpart_core.machines.hostlist import check_host_count, expand_hosts
from hetpart_core.machines.toml_text import FORMAT, Place, check_format, load_placed
from hetpart_core.model.checks import check_duration, check_rate
from hetpart_core.model.machine import MAX_DEPTH, MemoryKind

Value = TypeVar("Value")

_PU_KEYS = ("name", "count", "speed", "memory")
_NODE_KEYS = ("name", "count", "host", "memory", "link", "latency", "bandwidth", "pu", "node")
_TOP_KEYS = ("format", "memory_kind", "name", "host", "memory", "link", "latency", "bandwidth", "pu", "node")
_MEMORY_KINDS: tuple[MemoryKind, ...] = ("size", "bytes", "relative")


def parse_toml(text: str, path: Path) -> Description:
    document, lines = load_placed(text, path)
    return _Reader(path, lines).description(document)


class _Reader:
    def __init__(self, path: Path, lines: dict[Place, int]) -> None:
        self.path, self.lines = path, lines
        self.memory = MemoryReader()
        self.hosts = 0

    def description(self, document: dict[str, Any]) -> Description:
        # A later format may have keys that this one lacks, so its number is looked at first.
        self._get({key.lower(): value for key, value in document.items()}, (), "format", check_format, FORMAT)
        top = self._table(document, (), _TOP_KEYS)
        root = self._node(top, ())
        kind = self._get(top, (), "memory_kind", self._memory_kind, None)
        return Description(root, "bytes" if self.memory.in_bytes else kind)

    def _node(self, table: dict[str, Any], place: Place) -> NodeGroup:
        hosts: tuple[str, ...] = self._get(table, place, "host", self._hosts, ())
        node = NodeGroup(
            name=self._get(table, place, "name", _name, ""),
            count=self._get(table, place, "count", lambda value: count(value, "the count"), len(hosts) or 1),
            memory=self._get(table, place, "memory", self.memory, None),
            link=self._get(table, place, "link", lambda value: amount(value, "the link"), None),
            latency=self._get(table, place, "latency", lambda value: check_duration("latency", value), None),
            bandwidth=self._get(
                table, place, "bandwidth", lambda value: check_rate("bandwidth", value), None
            ),
            pus=tuple(self._pus(*entry) for entry in self._tables(table, place, "pu", _PU_KEYS)),
            children=tuple(self._node(*entry) for entry in self._tables(table, place, "node", _NODE_KEYS)),
            hosts=hosts,
        )
        with self._at((*place, "host")):
            if hosts and len(hosts) != (node.count if place else 1):
                wanted = node.count if place else 1
                raise InputError(f"{len(hosts)} hosts are named, but {wanted} needed: one for each node")
        with self._at((*place, "count")):
            if not node.k:
                raise InputError("this node has no PUs" if place else "there is no [[pu]] and no [[node]]")
            check_pu_count(node.count * node.k)
        return node

    def _pus(self, table: dict[str, Any], place: Place) -> PuGroup:
        with self._at(place):
            if "speed" not in table:
                raise InputError("this PU has no speed")
        return PuGroup(
            name=self._get(table, place, "name", _name, ""),
            count=self._get(table, place, "count", lambda value: count(value, "the count"), 1),
            speed=self._get(table, place, "speed", lambda value: amount(value, "the speed"), 1.0),
            memory=self._get(table, place, "memory", self.memory, None),
        )

    def _tables(
        self, table: dict[str, Any], place: Place, key: str, keys: tuple[str, ...]
    ) -> list[tuple[dict[str, Any], Place]]:
        given = table.get(key, [])
        given = [given] if isinstance(given, dict) else given
        with self._at((*place, key)):
            if not isinstance(given, list) or not all(isinstance(entry, dict) for entry in given):
                raise InputError(f"{key} is {quoted(given)}; write it as a table, [[{key}]]")
            if given and key == "node" and len(place) // 2 + 2 > MAX_DEPTH:
                raise InputError(f"nodes may nest {MAX_DEPTH} deep at most")
        return [
            (self._table(entry, (*place, key, i), keys), (*place, key, i)) for i, entry in enumerate(given)
        ]

    def _table(self, given: dict[str, Any], place: Place, keys: tuple[str, ...]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in given.items():
            with self._at((*place, key.lower())):
                if key.lower() not in keys:
                    known = key.lower() in _TOP_KEYS + _NODE_KEYS + _PU_KEYS
                    hint = (
                        f"it does not belong here, only {', '.join(keys)} do" if known else suggest(key, keys)
                    )
                    raise InputError(f"unknown key {quoted(key)}; {hint}")
                if key.lower() in table:
                    raise InputError(f"{key.lower()} is given twice")
            table[key.lower()] = value
        return table

    def _get(
        self, table: dict[str, Any], place: Place, key: str, parse: Callable[[Any], Value], default: Value
    ) -> Value:
        with self._at((*place, key)):
            return parse(table[key]) if key in table else default

    def _at(self, place: Place) -> Any:
        """The line of a key, or else of the nearest table around it."""
        while place and place not in self.lines:
            place = place[:-1]
        return at(self.path, self.lines.get(place))

    def _hosts(self, value: Any) -> tuple[str, ...]:
        hosts = expand_hosts(value) if isinstance(value, str) else value
        if not isinstance(hosts, list) or not all(isinstance(host, str) for host in hosts):
            raise InputError(f'the host is {quoted(value)}; write a name, a list or a range like "n[01-16]"')
        self.hosts += len(hosts)
        check_host_count(self.hosts)
        return tuple(hosts)

    def _memory_kind(self, value: Any) -> MemoryKind:
        kind = next((kind for kind in _MEMORY_KINDS if kind == str(value).lower()), None)
        if kind is None:
            raise InputError(f"memory_kind is {quoted(value)}; {suggest(str(value), _MEMORY_KINDS)}")
        if self.memory.in_bytes and kind != "bytes":
            raise InputError(f"memory_kind is {kind}, so no memory can have a unit")
        return kind


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"the name is {quoted(value)}; it must be text in quotes")
    return value
