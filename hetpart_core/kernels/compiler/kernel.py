"""A function that Python calls, and that runs as machine code."""

import ctypes
import functools
import os
import pickle
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from hetpart_core.kernels.compiler.fallback import falling_back, is_plain
from hetpart_core.kernels.compiler.functions import Routine
from hetpart_core.kernels.compiler.signatures import Group, dtypes_of, mismatch, signatures_of
from hetpart_core.kernels.compiler.watching import history

if TYPE_CHECKING:
    from hetpart_core.kernels.compiler.plain import PlainEntry

Entries = list[tuple[Callable[..., Any], tuple[Any, ...]]]  # for each signature, with its second argument
_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)

IN_PYTHON = np.zeros(1, np.int32)  # a hint: 1 from the end of a kernel until any thread starts the next
imported: list["Kernel"] = []
_loading = threading.RLock()
os.register_at_fork(
    before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
)


class Kernel(Routine):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.rare = False
        self.code: bytes | None = None
        self.entries: Entries = []
        imported.append(self)

    def __call__(self, *arguments: Any) -> Any:
        for entry, known in self.entries or self._load():
            try:
                if (outcome := entry(arguments, known)) is not ...:
                    return outcome
            except Exception as error:
                error.args = (f"{error} in the kernel {self.__name__}".lstrip(),)
                raise
        raise TypeError(mismatch(self.signatures[0], arguments, self.__name__))

    @functools.cached_property
    def signatures(self) -> list[Group]:
        return signatures_of(self.py_func)

    @functools.cached_property
    def key(self) -> str:
        from hetpart_core.kernels.compiler.keys import key_of
        from hetpart_core.kernels.compiler.target import this_target

        return f"{self.__name__.strip('_')}-{key_of(self, this_target())}"

    def symbols(self) -> list[str]:
        return [f"{self.key}.{i}" for i in range(len(self.signatures))]

    def is_compiled(self) -> bool:
        from hetpart_core.kernels.compiler import cache

        self.code = self.code or cache.read(self.key)
        return self.code is not None

    def own_entries(self) -> Entries:
        """Loads the machine code of our back end, which is compiled first if it is missing."""
        from hetpart_core.kernels.compiler.target import load

        if not self.is_compiled():
            from hetpart_core.kernels.compiler.building import build_for

            build_for(self, imported)
        assert self.code is not None
        history.loaded += 1
        return [
            (_ENTRY(address), (np.ndarray, _raise, IN_PYTHON.ctypes.data, *dtypes_of(signature)))
            for address, signature in zip(load(self.code, self.symbols()), self.signatures, strict=True)
        ]

    @functools.cached_property
    def plain_entries(self) -> list["PlainEntry"]:
        from hetpart_core.kernels.compiler.plain import PlainEntry

        return [PlainEntry(self, signature, i) for i, signature in enumerate(self.signatures)]

    def _load(self) -> Entries:
        with _loading:
            if not self.entries and not is_plain():
                with falling_back(self):
                    self.entries = self.own_entries()
            self.entries = self.entries or [(entry, ()) for entry in self.plain_entries]
        return self.entries


def _raise(pickled: bytes) -> None:
    kind, arguments, _ = pickle.loads(pickled)
    raise kind(*arguments)
