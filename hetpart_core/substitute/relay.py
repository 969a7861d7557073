"""A communicator whose messages the calling program's ranks carry, so that this process needs no MPI.

It has the methods of mpi4py's that distributed algorithms use. A collective one takes a logarithm of the
ranks in rounds, and is a generator that yields the rank from which it needs the next message.
"""

import operator
import pickle
import struct
from collections import defaultdict, deque
from collections.abc import Callable, Generator
from typing import Any, NoReturn

import numpy as np

from hetpart_core.distributed.messages import MOST_BYTES
from hetpart_core.substitute.channel import Channel, Kind

COLLECTIVE = -1  # the tag of their messages
_LABEL = struct.Struct("=2q?7x")  # the communicator, the tag, and whether more of the message follows

Steps = Generator[int, Any, Any]


class Post:
    """Keeps the messages that have arrived until they are asked for."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.arrived: dict[tuple[int, ...], deque[np.ndarray]] = defaultdict(deque)
        self.begun: dict[int, list[np.ndarray]] = defaultdict(list)

    def send(self, rank: int, context: int, tag: int, data: Any) -> None:
        raw = np.frombuffer(data, np.uint8) if len(data) else np.empty(0, np.uint8)
        for at in range(0, len(raw) or 1, MOST_BYTES):
            label = _LABEL.pack(context, tag, at + MOST_BYTES < len(raw))
            self.channel.tell(Kind.SEND, rank, label, raw[at : at + MOST_BYTES])

    def take(self, rank: int, context: int, tag: int, wait: bool) -> np.ndarray | None:
        key = rank, context, tag
        while key not in self.arrived and (message := self.channel.receive(wait)):
            (sender, raw), (*label, goes_on) = message, _LABEL.unpack_from(message[1].data)
            self.begun[sender].append(raw[_LABEL.size :])
            if not goes_on:
                parts = self.begun.pop(sender)
                self.arrived[sender, *label].append(np.concatenate(parts) if len(parts) > 1 else parts[0])
        if key not in self.arrived:
            return None
        return self.arrived[key].popleft() if len(self.arrived[key]) > 1 else self.arrived.pop(key)[0]


class Request:
    def __init__(self, comm: "Relay", steps: Steps, tag: int = COLLECTIVE) -> None:
        self.comm, self.steps, self.tag = comm, steps, tag
        self.value: Any = None
        self._advance(None)

    def _advance(self, message: np.ndarray | None) -> None:
        try:
            self.source: int | None = self.steps.send(message)
        except StopIteration as end:
            self.source, self.value = None, end.value

    def Test(self, wait: bool = False) -> bool:
        comm = self.comm
        while self.source is not None:
            if (message := comm.post.take(comm.members[self.source], comm.context, self.tag, wait)) is None:
                return False
            self._advance(message)
        return True

    def Wait(self) -> Any:
        self.Test(wait=True)
        return self.value


class Relay:
    MAX, MIN = np.maximum, np.minimum

    def __init__(self, post: Post, members: list[int], rank: int, context: int = 0) -> None:
        self.post, self.members, self.context = post, members, context
        self.rank, self.size, self._children = rank, len(members), 0

    def Get_rank(self) -> int:
        return self.rank

    def Get_size(self) -> int:
        return self.size

    def Is_inter(self) -> bool:
        return False

    def Dup(self) -> "Relay":
        return self._child(self.members, self.rank, 0)

    def Split(self, color: int = 0, key: int = 0) -> "Relay":
        ranks = sorted(
            (own, rank) for rank, (other, own) in enumerate(self.allgather((color, key))) if other == color
        )
        return self._child([self.members[rank] for _, rank in ranks], ranks.index((key, self.rank)), color)

    def _child(self, members: list[int], rank: int, color: int) -> "Relay":
        self._children += 1
        return Relay(self.post, members, rank, hash((self.context, self._children, int(color))))

    def Free(self) -> None:
        """Nothing is held for it."""

    def Abort(self, status: int = 1) -> NoReturn:
        raise SystemExit(status)

    def send(self, value: Any, dest: int, tag: int = 0) -> None:
        self.post.send(self.members[dest], self.context, tag, pickle.dumps(value, 5))

    def recv(self, source: int, tag: int = 0) -> Any:
        return Request(self, _value_from(source), tag).Wait()

    def Isend(self, array: np.ndarray, dest: int, tag: int = 0) -> Request:
        def steps() -> Steps:
            self.post.send(self.members[dest], self.context, tag, array.reshape(-1))
            yield from ()

        return Request(self, steps())

    def Irecv(self, array: np.ndarray, source: int, tag: int = 0) -> Request:
        def steps() -> Steps:
            message = yield source
            array.reshape(-1).view(np.uint8)[: len(message)] = message

        return Request(self, steps(), tag)

    def _folded(self, value: Any, combine: Callable[[Any, Any], Any]) -> Steps:
        """Combines all values on rank 0, in the order of the ranks."""
        for step in (1 << level for level in range((self.size - 1).bit_length())):
            if self.rank & step:
                return self.send(value, self.rank - step, COLLECTIVE)
            if self.rank + step < self.size:
                value = combine(value, (yield from _value_from(self.rank + step)))
        return value

    def _spread(self, value: Any, root: int = 0) -> Steps:
        place = (self.rank - root) % self.size
        step = place & -place or 1 << self.size.bit_length()
        if place:
            value = yield from _value_from((self.rank - step) % self.size)
        while step := step // 2:
            if place + step < self.size:
                self.send(value, (self.rank + step) % self.size, COLLECTIVE)
        return value

    def _combined(self, value: Any, combine: Callable[[Any, Any], Any]) -> Steps:
        return (yield from self._spread((yield from self._folded(value, combine))))

    def bcast(self, value: Any, root: int = 0) -> Any:
        return Request(self, self._spread(value, root)).Wait()

    def gather(self, value: Any) -> list[Any] | None:
        return Request(self, self._folded([value], operator.add)).Wait()

    def scatter(self, values: Any) -> Any:
        if self.rank:
            return self.recv(0, COLLECTIVE)
        for rank in range(1, self.size):
            self.send(values[rank], rank, COLLECTIVE)
        return values[0]

    def allreduce(self, value: Any, op: Callable[[Any, Any], Any] = operator.add) -> Any:
        return Request(self, self._combined(value, op)).Wait()

    def allgather(self, value: Any) -> list[Any]:
        return self.allreduce([value])

    def Barrier(self) -> None:
        self.allreduce(0)

    def exscan(self, value: Any) -> Any:
        earlier = None
        for step in (1 << level for level in range((self.size - 1).bit_length())):
            if self.rank + step < self.size:
                self.send(value, self.rank + step, COLLECTIVE)
            if self.rank >= step:
                part = self.recv(self.rank - step, COLLECTIVE)
                earlier, value = part if earlier is None else part + earlier, part + value
        return earlier

    def Exscan(self, own: np.ndarray, out: np.ndarray) -> None:
        if (earlier := self.exscan(own)) is not None:
            out[...] = earlier

    def Iallreduce(self, own: np.ndarray, out: np.ndarray, op: Any = np.add) -> Request:
        def steps() -> Steps:
            out[...] = yield from self._combined(own, op)

        return Request(self, steps())

    def Allreduce(self, own: np.ndarray, out: np.ndarray, op: Any = np.add) -> None:
        self.Iallreduce(own, out, op).Wait()

    def Alltoall(self, own: np.ndarray, out: np.ndarray) -> None:
        """Bruck's method: an entry travels the binary digits of its distance, one in each round."""
        distances = np.arange(self.size)
        entries = np.roll(own.reshape(self.size, -1), -self.rank, axis=0)
        for step in (1 << level for level in range((self.size - 1).bit_length())):
            self.send(entries[distances & step > 0], (self.rank + step) % self.size, COLLECTIVE)
            entries[distances & step > 0] = self.recv((self.rank - step) % self.size, COLLECTIVE)
        out.reshape(self.size, -1)[(self.rank - distances) % self.size] = entries


def _value_from(source: int) -> Steps:
    return pickle.loads((yield source).data)
