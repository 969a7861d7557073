"""The arguments of one call, which are fetched from the program's memory as they are needed."""

from typing import Any

import numpy as np

from hetpart_core.errors import InputError
from hetpart_core.substitute.channel import Channel, Kind
from hetpart_core.substitute.widths import Widths


class Arguments:
    def __init__(self, channel: Channel, names: str, given: int, widths: Widths) -> None:
        """The bits of `given` tell which of the named pointers are not NULL."""
        self.channel, self.names, self.given, self.widths = channel, names.split(), given, widths

    def __contains__(self, name: str) -> bool:
        return name in self.names and bool(self.given >> self.names.index(name) & 1)

    def _place(self, name: str) -> int:
        if name not in self:
            raise InputError(f"{name} is NULL")
        return self.names.index(name)

    def _array(self, name: str, count: int, dtype: np.dtype) -> np.ndarray:
        if not count:  # a rank without vertices may pass anything
            return np.empty(0, dtype)
        self.channel.ask(Kind.GET, self._place(name), count * dtype.itemsize)
        return self.channel.read(count * dtype.itemsize).view(dtype)

    def indices(self, name: str, count: int) -> np.ndarray:
        return self._array(name, count, self.widths.integer)

    def reals(self, name: str, count: int) -> np.ndarray:
        return self._array(name, count, self.widths.real).astype(np.float64)

    def number(self, name: str, least: int = 0, most: int = 2**31 - 1) -> int:
        value = int(self.indices(name, 1)[0])
        if not least <= value <= most:
            raise InputError(f"{name} is {value}, but must be from {least} to {most:,}")
        return value

    def rows(self, pointers: str, entries: str, n: int, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Return n compressed rows that are numbered from `first`, numbered from 0."""
        indptr = np.subtract(self.indices(pointers, n + 1) if n else [first], first, dtype=np.int64)
        if indptr[0] or (indptr[1:] < indptr[:-1]).any():
            bits = self.widths.index_bits
            raise InputError(f"{pointers}, read as indices of {bits} bits, does not rise from {first}")
        indices = self.indices(entries, int(indptr[-1]))
        return indptr, np.subtract(indices, first, out=indices) if first else indices

    def _fitted(self, name: str, values: Any) -> np.ndarray:
        values = np.atleast_1d(values)
        if values.max(initial=0) > np.iinfo(self.widths.integer).max:
            raise InputError(f"{name} would be {values.max():,}, too much for {self.widths.index_bits} bits")
        return values.astype(self.widths.integer)

    def put(self, name: str, values: Any) -> None:
        if len(values := self._fitted(name, values)):
            self.channel.tell(Kind.PUT, self._place(name), values)

    def give(self, name: str, values: np.ndarray) -> None:
        """Have the argument point to a new array, which the program is to free."""
        self.channel.tell(Kind.GIVE, self._place(name), self._fitted(name, values))
