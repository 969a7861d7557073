"""Tells those who time a run whether code was compiled or loaded during it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hetpart_core.progress import logger


@dataclass
class History:
    compiled: int = 0  # kernels, by this process and its workers
    waited: bool = False  # for those or for another process's
    unkept: bool = False  # whether the cache has refused one
    fell_back: bool = False  # to the plain back end
    loaded: int = 0
    listeners: list[Callable[[], None]] = field(default_factory=list)

    def announce_compiling(self) -> None:
        if not self.waited:
            logger.warning("Compiling kernels. This takes some seconds, and they are kept for later runs.")
        self.note_compiling()

    def note_compiling(self) -> None:
        self.waited = True
        for listener in self.listeners:
            listener()


history = History()


def on_compiling(callback: Callable[[], None]) -> None:
    """From now on, call back while kernels are compiled, or functions that a plugin gives to numba."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            callback()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
    history.listeners.append(callback)


def loaded_code() -> tuple[int, ...]:
    """Counts that grow with each module, kernel and numba function of a plugin that is loaded."""
    from numba.extending import is_jitted

    ours = [module for name, module in list(sys.modules.items()) if name.startswith("hetpart_")]
    jitted = [thing for module in ours for thing in vars(module).values() if is_jitted(thing)]
    return len(sys.modules), history.loaded, sum(len(function.signatures) for function in jitted)
