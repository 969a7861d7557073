"""Finds plugins and looks up what they offer by name."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from hetpart_core.errors import InputError, warn
from hetpart_core.plugin import hooks
from hetpart_core.plugin.algorithms import Partitioner, Refiner
from hetpart_core.plugin.readers import Reader

PluginFiles = Iterable[str | os.PathLike[str]]


class Registry:
    """Everything on offer, keyed by lower-case name. A faulty plugin spoils nothing else."""

    def __init__(self, files: tuple[Path, ...] = ()) -> None:
        self.files = files
        self.partitioners: dict[str, Partitioner] = {}
        self.refiners: dict[str, Refiner] = {}
        self.readers: dict[str, Reader] = {}
        self.faults: list[str] = []
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        points = importlib.metadata.entry_points(group=hooks.PROJECT)
        # Our own come first, so that no other package can take their names.
        for point in sorted(points, key=lambda p: (p.dist is None or p.dist.name != hooks.PROJECT, p.name)):
            self._add(point.value, point.load)
        for file in files:
            self._add(str(file), functools.partial(_import_file, file))

    def _add(self, origin: str, load: Callable[[], Any]) -> None:
        try:
            plugin = load()
            self._manager.register(plugin, origin)
            for hook, kind, table in (
                ("hetpart_partitioners", Partitioner, self.partitioners),
                ("hetpart_refiners", Refiner, self.refiners),
                ("hetpart_readers", Reader, self.readers),
            ):
                for offer in getattr(plugin, hook, list)() or ():
                    if not isinstance(offer, kind) or offer.name.lower() in table:
                        raise TypeError(f"{hook} offers {offer!r}, which is no new {kind.__name__}")
                    table[offer.name.lower()] = offer  # type: ignore[assignment]
        except Exception as error:
            self.faults.append(f"plugin {origin} failed to load: {type(error).__name__}: {error}")
            warn(self.faults[-1])


def _import_file(file: Path) -> ModuleType:
    name = f"hetpart_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise ImportError("not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.cache
def _installed() -> Registry:
    return Registry()


def load_registry(plugins: PluginFiles = ()) -> Registry:
    """The installed plugins and those in the given files."""
    files = tuple(Path(file).resolve() for file in plugins)
    for file in files:
        if not file.is_file():
            raise InputError(f"{file}: no such plugin file")
    return Registry(files) if files else _installed()
