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

import numpy as np
from numpy.typing import NDArray

from apc_ros.errors import InputError

Signal = NDArray[np.float64]
LONG = 100_000  # Rows. A longer table goes to a file: seven joints' signals then take 100 MB.
_mapped: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


def stack(signals: Iterable[Signal]) -> Signal:
    """A table with these columns. Pass a generator, so that only one is in memory at a time."""
    with _new_file() as file:
        rows = 0
        for signal in signals:
            rows = len(signal)
            _append(file, signal, rows)
            release()
        if rows > LONG:
            _mapped.add(pages := mmap.mmap(file.fileno(), 0))
            return np.frombuffer(pages).reshape(-1, rows).T
        file.seek(0)
        return np.frombuffer(bytearray(file.read())).reshape(-1, rows).T


def keep(signal: Signal) -> Signal:
    """The same signal, in a file if it is long."""
    return stack([signal])[:, 0]


def columns(table: Signal) -> Iterator[Signal]:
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
        self._file = _new_file()
        self._lengths: list[int] = []
        self._width = 0

    def add(self, block: Signal) -> None:
        self._width = block.shape[1]
        self._lengths.append(len(block))
        _append(self._file, block.T, sum(self._lengths))

    def finish(self) -> Signal:
        """The whole table, as `stack` makes it. Call this once."""
        with self._file:
            return stack(map(self._column, range(self._width)))

    def _column(self, index: int) -> Signal:
        column, row = np.empty(sum(self._lengths)), 0
        for length in self._lengths:
            self._file.seek(column.itemsize * (row * self._width + index * length))
            column[row : row + length] = np.frombuffer(self._file.read(column.itemsize * length))
            row += length
        return column


def _folder() -> str:
    # /tmp is held in memory on many systems, and /var/tmp is not.
    on_disk = "/var/tmp" if os.access("/var/tmp", os.W_OK) else tempfile.gettempdir()
    return os.environ.get("TMPDIR") or on_disk


def _new_file() -> tempfile.SpooledTemporaryFile[bytes]:
    """It stays in memory until `_append` moves it."""
    return tempfile.SpooledTemporaryFile(dir=_folder())


def _append(file: tempfile.SpooledTemporaryFile[bytes], values: Signal, rows: int) -> None:
    """Add `values` to a table that then has that many `rows`."""
    try:
        if rows > LONG:
            file.rollover()
        file.write(np.ascontiguousarray(values, dtype=float).data)
        file.flush()
    except OSError as error:
        raise InputError(
            f"a bag this long is read through temporary files, and writing one in {_folder()} "
            f"failed ({error.strerror}). Set TMPDIR to a folder with about as much free space as "
            "the uncompressed bag takes."
        ) from None
