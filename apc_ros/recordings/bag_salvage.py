"""Read what is whole in a storage file that was never closed. `rosbags` alone refuses these."""

import io
import sqlite3
import struct
import sys
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

from apc_ros.extras import require

# Topic, type, time of recording in ns, serialised message.
RawMessage = tuple[str, str, int, bytes]

_MAGIC = b"\x89MCAP0\r\n"
# The MCAP records that we read, by opcode.
_RECORDS = {3: "schema", 4: "channel", 5: "message", 6: "chunk"}
_DATA_END = 15  # The opcode after which only the index follows.
# rosbags brings these modules.
_CODECS = {
    "zstd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
    "lz4": "lz4.frame",
}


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
    """The offsets are those of MCAP's specification. Raises where a compressed chunk is cut."""
    # By their two-byte ids: each schema's type, and each channel's topic and type.
    types: dict[bytes, str] = {}
    channels: dict[bytes, tuple[str, str]] = {}
    with path.open("rb") as file:
        file.seek(len(_MAGIC))
        for record, body in _whole_records(file):
            if record == "schema":
                types[body[:2]] = _string(body, 2)
            elif record == "channel":
                channels[body[:2]] = _string(body, 4), types.get(body[2:4], "")
            elif record == "message" and channels[body[:2]][1] in kinds:
                yield *channels[body[:2]], int.from_bytes(body[6:14], "little"), body[22:]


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


def decompressing(file: Path | BinaryIO, compression: str = "zstd") -> Any:
    return require(_CODECS[compression], "a compressed bag").open(file, "rb")


def _whole_records(file: BinaryIO) -> Iterator[tuple[str | None, bytes]]:
    """Each MCAP record's name and body, with those inside chunks, even one that is cut short."""
    while len(head := file.read(9)) == 9:
        opcode, length = struct.unpack("<BQ", head)
        if not 0 < opcode < _DATA_END:
            return
        record, body = _RECORDS.get(opcode), file.read(length)
        if record == "chunk":
            compression = _string(body, 28)
            inside = io.BytesIO(body[40 + len(compression) :])
            yield from _whole_records(decompressing(inside, compression) if compression else inside)
        elif len(body) == length:
            yield record, body


def _string(body: bytes, at: int) -> str:
    (length,) = struct.unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + length].decode()
