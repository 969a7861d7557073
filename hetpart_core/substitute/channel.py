"""The socket to the calling program, at whose other end `c/call.c` fulfils these requests."""

import os
import socket
import struct
import sys
from enum import IntEnum
from typing import Any, NoReturn

import numpy as np

DESCRIPTOR = 3
_REQUEST = struct.Struct("=3q")


class Kind(IntEnum):
    GET = 1  # the bytes at an argument
    PUT = 2
    GIVE = 3  # bytes for a new block, whose address goes to the argument
    SEND = 4  # a message for another rank
    RECEIVE = 5
    REMEMBER = 6  # the machine's PUs and the width of an index, to pass other calls on without asking
    END = 7  # a status that all ranks agree on, and a line to print
    ABORT = 8  # the same from this rank alone


class Channel:
    def __init__(self) -> None:
        self.socket = socket.socket(fileno=DESCRIPTOR)
        self.socket.set_inheritable(False)

    def ask(self, kind: Kind, subject: int, count: int) -> None:
        self.socket.sendall(_REQUEST.pack(kind, subject, count))

    def tell(self, kind: Kind, subject: int, *parts: Any) -> None:
        """Send bytes or contiguous arrays."""
        views = [np.frombuffer(part, np.uint8).data for part in parts if len(part)]
        count = sum(map(len, views))
        pieces = [memoryview(_REQUEST.pack(kind, subject, count)), *views]
        for piece in [memoryview(b"".join(pieces))] if count < 1 << 16 else pieces:
            self.socket.sendall(piece)

    def read(self, count: int) -> np.ndarray:
        data, done = np.empty(count, np.uint8), 0
        while done < count:
            if not (arrived := self.socket.recv_into(data.data[done:])):
                os._exit(1)  # the program has given up, and says why
            done += arrived
        return data

    def receive(self, wait: bool) -> tuple[int, np.ndarray] | None:
        """Return the next message from any rank, with that rank."""
        self.ask(Kind.RECEIVE, wait, 0)
        _, rank, count = _REQUEST.unpack(self.read(_REQUEST.size).data)
        return None if count < 0 else (rank, self.read(count))

    def end(self, kind: Kind, status: int, line: str) -> NoReturn:
        sys.stdout.flush()
        sys.stderr.flush()
        self.tell(kind, status, line.encode(errors="backslashreplace"))
        self.socket.recv(1)  # the program ends this process, and so never meets a number that is reused
        os._exit(0)
