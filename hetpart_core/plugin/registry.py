"""Finds plugins and looks up what they offer by name."""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import pluggy

from hetpart_core.errors import InputError, suggest, warn
from hetpart_core.plugin import hooks
from hetpart_core.plugin.algorithms import Partitioner, Refiner
from hetpart_core.plugin.chatter import chatter_to_stderr
from hetpart_core.plugin.options import Option
from hetpart_core.plugin.readers import Reader

PluginFiles = Iterable[str | os.PathLike[str]]

_NAME = re.compile(r"[^\s+,=]+")  # these characters separate names in chains, lists and options


class Registry:
    """Everything on offer, keyed by lower-case name. A faulty plugin spoils nothing else."""

    def __init__(self, files: tuple[Path, ...] = ()) -> None:
        self.files = files
        self.partitioners: dict[str, Partitioner] = {}
        self.refiners: dict[str, Refiner] = {}
        self.readers: dict[str, Reader] = {}
        self.faults: list[str] = []
        self._hooks: dict[str, tuple[type, dict[str, Any]]] = {
            "hetpart_partitioners": (Partitioner, self.partitioners),
            "hetpart_refiners": (Refiner, self.refiners),
            "hetpart_readers": (Reader, self.readers),
        }
        self._origins: dict[int, str] = {}
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        points = sorted(importlib.metadata.entry_points(group=hooks.PROJECT), key=lambda point: point.name)
        # Our own come first, so that no other package can take their names.
        self.built_in = {point.value for point in points if point.dist and point.dist.name == hooks.PROJECT}
        for point in sorted(points, key=lambda point: point.value not in self.built_in):
            self._add(point.value, point.load)
        for file in files:
            self._add(str(file), functools.partial(_import_file, file))

    def origin(self, offer: object) -> str | None:
        """The module or file that offers a partitioner, refiner or reader."""
        return self._origins.get(id(offer))

    def quiet(self, origin: str | None) -> contextlib.AbstractContextManager[None]:
        """The context in which to run a plugin's code. Our own print nothing."""
        return contextlib.nullcontext() if origin in self.built_in else chatter_to_stderr()

    def _add(self, origin: str, load: Callable[[], Any]) -> None:
        if self._manager.has_plugin(origin):
            return
        try:
            with self.quiet(origin):
                offers = self._offers(load(), origin)
        except (Exception, SystemExit) as error:
            self._fault(origin, f"failed to load: {describe(error)}")
            return
        for hook, offer in offers:
            kind, table = self._hooks[hook]
            if flaw := _flaw(offer, kind):
                self._fault(origin, f"offers {flaw}")
            elif taken := table.get(offer.name.lower()):
                owner = self.origin(taken)
                self._fault(origin, f"cannot take the name '{offer.name}', which {owner} has; that one runs")
            else:
                table[offer.name.lower()] = offer
                self._origins[id(offer)] = origin

    def _offers(self, plugin: object, origin: str) -> list[tuple[str, Any]]:
        self._manager.register(plugin, origin)
        own = {
            caller.name: implementation.function
            for caller in self._manager.get_hookcallers(plugin) or ()
            for implementation in caller.get_hookimpls()
            if implementation.plugin is plugin and (caller.has_spec() or not implementation.optionalhook)
        }
        for hook in self._hooks:
            if hook not in own and hasattr(plugin, hook):
                self._fault(origin, f"lacks @hookimpl on {hook}")
        offers = []
        for hook, function in own.items():
            if hook in self._hooks:
                offers += [(hook, offer) for offer in cast(Iterable[Any], function() or ())]
            else:
                self._fault(origin, f"has the unknown hook {hook}; {suggest(hook, self._hooks)}")
        return offers

    def _fault(self, origin: str, what: str) -> None:
        self.faults.append(f"plugin {origin} {what}")
        warn(self.faults[-1])


def describe(error: BaseException) -> str:
    """A plugin's exception in one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def _flaw(offer: Any, kind: Any) -> str | None:
    if not isinstance(offer, kind):
        return f"a {type(offer).__name__} where a {kind.__name__} belongs"
    if not isinstance(offer.name, str) or not _NAME.fullmatch(offer.name):
        return f"the name {offer.name!r}, but a name is text without spaces, '+', ',' or '='"
    if getattr(offer, "chain", None):
        return None if offer.run is None else f"{offer.name} with both a run function and a chain"
    if not callable(offer.run):
        return f"{offer.name} without a run function"
    if offer.distributed is not None and not callable(offer.distributed):
        return f"{offer.name} with a `distributed` that is no function"
    options = getattr(offer, "options", ())
    if not isinstance(options, Sequence) or not all(isinstance(option, Option) for option in options):
        return f"{offer.name} with options that are not a list of Option"
    return None


def _import_file(file: Path) -> ModuleType:
    name = f"hetpart_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise ImportError("not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_installed = functools.cache(Registry)


def load_registry(plugins: PluginFiles = ()) -> Registry:
    """The installed plugins and those in the given files."""
    if isinstance(plugins, str | os.PathLike):
        plugins = [plugins]
    files = tuple(Path(file).resolve() for file in plugins)
    for file in files:
        if not file.is_file():
            raise InputError(f"{file}: no such plugin file")
    return Registry(files) if files else _installed()
