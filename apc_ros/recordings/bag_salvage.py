"""Read what is whole in a storage file that was never closed. `rosbags` alone refuses these."""

import io
import os
import sqlite3
import struct
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

from apc_ros.extras import require

# Topic, type, time of recording in ns, serialised message.
RawMessage = tuple[str, str, int, bytes]

_MAGIC = b"\x89MCAP0\r\n"
_FOOTER = b"\x02" + struct.pack("<Q", 20) + bytes(20) + _MAGIC
_CHUNK, _DATA_END = 0x06, 0x0F


def is_whole(path: Path) -> bool:
    """Whether a storage file has its end, and no write-ahead log that is yet to be merged."""
    size, log = path.stat().st_size, path.with_name(path.name + "-wal")
    with path.open("rb") as file:
        head = file.read(32)
        file.seek(max(size - len(_MAGIC), 0))
        if path.suffix == ".mcap":
            return file.read() == _MAGIC
    if len(head) < 32 or log.exists() and log.stat().st_size:
        return False
    page, pages = struct.unpack(">16xH10xI", head)
    return bool(size >= pages * (65536 if page == 1 else page))


def salvage_mcap(path: Path, kinds: Collection[str]) -> Iterator[RawMessage]:
    reader = require("rosbags.rosbag2.storage_mcap", "a bag").McapReader(_Mended(path))
    reader.open()
    with closing(reader):
        if wanted := [each for each in reader.connections if each.msgtype in kinds]:
            for connection, time, data in reader.messages_scan(wanted):
                yield connection.topic, connection.msgtype, time, data


def salvage_sqlite(path: Path, kinds: Collection[str]) -> Iterator[RawMessage]:
    """Also sees a write-ahead log. Raises at the first page that is missing."""
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Or a short file is refused outright.
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: (name, kind) for key, name, kind in rows if kind in kinds}
        query = (
            "SELECT topic_id, timestamp, data FROM messages NOT INDEXED "
            f"WHERE topic_id IN ({','.join('?' * len(topics))})"
        )
        # SQLite fills a page that is cut short with zeros, so the last page's worth is left out.
        (page,) = database.execute("PRAGMA page_size").fetchone()
        doubtful = page if path.stat().st_size % page else 0
        waiting: deque[RawMessage] = deque()
        size = 0
        for key, time, data in database.execute(query, list(topics)):
            waiting.append((*topics[key], time, data))
            size += len(data)
            while waiting and size - len(waiting[0][3]) >= doubtful:
                size -= len(waiting[0][3])
                yield waiting.popleft()


class _Mended(io.RawIOBase):
    """An MCAP file up to its last whole record, then a footer. The file itself is not touched."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        self._end = _skip_whole_records(self._file, len(_MAGIC), path.stat().st_size)
        self._tail = self._inside_cut_chunk() + _FOOTER
        self._position = 0

    def open(self, _: str) -> BinaryIO:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._end + len(self._tail))[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position < self._end:
            self._file.seek(self._position)
            data = self._file.read(min(len(buffer), self._end - self._position))
        else:
            data = self._tail[self._position - self._end :][: len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()

    def _inside_cut_chunk(self) -> bytes:
        """The whole records of a last chunk that is cut short, unless it is compressed."""
        self._file.seek(self._end)
        head = self._file.read(49)
        if len(head) < 49 or head[0] != _CHUNK or head[37:41] != bytes(4):
            return b""
        start = self._end + len(head)
        end = _skip_whole_records(self._file, start, self._file.seek(0, os.SEEK_END))
        self._file.seek(start)
        return self._file.read(end - start)


def _skip_whole_records(file: BinaryIO, position: int, size: int) -> int:
    while position + 9 <= size:
        file.seek(position)
        opcode, length = struct.unpack("<BQ", file.read(9))
        if not 0 < opcode < _DATA_END or position + 9 + length > size:
            break
        position += 9 + length
    return position
