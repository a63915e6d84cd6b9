"""Python objects between two processes of ours, without ever holding up the sender's loop."""

import pickle
import socket
import struct
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

_COUNT = struct.Struct("Q")


class Channel:
    """A thread receives, and calls `wake` for each message and once the other end has `closed`.

    Arrays travel outside the pickle, so that a large one is copied without the interpreter's lock.
    """

    def __init__(self, end: socket.socket, wake: Callable[[], None]) -> None:
        self._socket, self._wake = end, wake
        self._inbox: deque[Any] = deque()
        self._outbox = bytearray()
        self.closed = False
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    @property
    def backed_up(self) -> bool:
        return bool(self._outbox)

    def received(self) -> Iterator[Any]:
        while self._inbox:
            yield self._inbox.popleft()

    def send(self, message: Any) -> None:
        """Wait until it has gone."""
        with suppress(OSError):
            for part in _parts(message):
                self._socket.sendall(part)

    def post(self, message: Any) -> None:
        """Never wait. What does not fit goes with a later `flush`."""
        self._outbox += b"".join(_parts(message))
        self.flush()

    def flush(self) -> None:
        if self._outbox:
            with suppress(OSError):
                del self._outbox[: self._socket.send(self._outbox, socket.MSG_DONTWAIT)]

    def close(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()

    def _listen(self) -> None:
        with suppress(OSError):
            while True:
                body, *arrays = [self._read(self._count()) for _ in range(self._count())]
                self._inbox.append(pickle.loads(body, buffers=arrays))
                self._wake()
        self.closed = True
        self._wake()

    def _count(self) -> int:
        return _COUNT.unpack(self._read(_COUNT.size))[0]

    def _read(self, size: int) -> memoryview:
        left = whole = np.empty(size, np.uint8).data
        while left:
            count = self._socket.recv_into(left, 0, socket.MSG_WAITALL)
            if not count:
                raise ConnectionError
            left = left[count:]
        return whole


def _parts(message: Any) -> list[bytes | memoryview]:
    large: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes > 16384:
            large.append(buffer.raw())
            return False
        return True

    body = pickle.dumps(message, 5, buffer_callback=is_small)
    parts: list[bytes | memoryview] = [_COUNT.pack(1 + len(large)) + _COUNT.pack(len(body)) + body]
    for each in large:
        parts += (_COUNT.pack(each.nbytes), each)
    return parts
