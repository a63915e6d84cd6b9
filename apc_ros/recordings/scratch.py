"""Keep a long recording's signals in temporary files, so that they need not fit in memory.

A long table is an ordinary numpy array that is mapped from a file, one column after another.
Reading a column loads that column alone, and `release` unloads it again. So code that handles
one joint at a time needs the memory of one joint. The files have no name, and vanish with the
process.
"""

import mmap
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError

# A table of more rows than this goes to a file.
LONG = 100_000
_mapped: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


def stack(signals: Iterable[NDArray[np.float64]]) -> NDArray[np.float64]:
    """A table with these columns. Pass a generator, so that only one is in memory at a time."""
    short, file, count = [], None, 0
    for signal in signals:
        count += 1
        if len(signal) <= LONG:
            short.append(signal)
        else:
            file = _append(file, signal)
            release()
    if file is None:
        return np.array(short, dtype=float).T
    with file:
        _mapped.add(pages := mmap.mmap(file.fileno(), 0))
    return np.frombuffer(pages).reshape(count, -1).T


def keep(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same signal, in a file if it is long."""
    return stack([signal])[:, 0]


def columns(table: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """Each column in turn, releasing the one before."""
    for column in table.T:
        yield column
        release()


def release() -> None:
    """Unload what has been read of the tables. They stay valid, and load again when read."""
    if hasattr(mmap, "MADV_DONTNEED"):
        for pages in _mapped:
            pages.madvise(mmap.MADV_DONTNEED)


class Spool:
    """A table that arrives in blocks of rows, and is read back a column at a time."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lengths: list[int] = []
        self._waiting: list[NDArray[np.float64]] = []
        self._width = 0

    def add(self, block: NDArray[np.float64]) -> None:
        self._width = block.shape[1]
        self._waiting.append(block.T.copy())
        if self._file or sum(each.shape[1] for each in self._waiting) > LONG:
            for each in self._waiting:
                self._file = _append(self._file, each)
                self._lengths.append(each.shape[1])
            self._waiting.clear()

    def finish(self) -> NDArray[np.float64]:
        """The whole table, as `stack` makes it. Call this once."""
        if self._file is None:
            return np.concatenate(self._waiting, axis=1).T
        with self._file as file:
            return stack(self._column(file, i) for i in range(self._width))

    def _column(self, file: IO[bytes], index: int) -> NDArray[np.float64]:
        column, row = np.empty(sum(self._lengths)), 0
        for length in self._lengths:
            file.seek(column.itemsize * (row * self._width + index * length))
            column[row : row + length] = np.frombuffer(file.read(column.itemsize * length))
            row += length
        return column


def _append(file: IO[bytes] | None, values: NDArray[np.float64]) -> IO[bytes]:
    """Write to the end of `file`, or of a new one."""
    # /tmp is held in memory on many systems, and /var/tmp is not.
    on_disk = "/var/tmp" if os.access("/var/tmp", os.W_OK) else tempfile.gettempdir()
    folder = os.environ.get("TMPDIR") or on_disk
    try:
        file = file or tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        file.write(np.ascontiguousarray(values, dtype=float).data)
        file.flush()
    except OSError as error:
        raise InputError(
            f"a bag this long is read through temporary files, and writing one in {folder} failed "
            f"({error.strerror}). Set TMPDIR to a folder with about as much free space as the "
            "uncompressed bag takes."
        ) from None
    return file
