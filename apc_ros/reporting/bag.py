"""Stream the messages of some types out of a rosbag2, MCAP or SQLite, whole or not."""

import re
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.reporting.bag_salvage import RawMessage, salvage_mcap, salvage_sqlite
from apc_ros.reporting.message_types import typestore

_SALVAGE = {".mcap": salvage_mcap, ".db3": salvage_sqlite}


class Bag:
    """A bag's folder, or one of its storage files. After reading, `damaged` says if it was cut."""

    def __init__(self, path: Path) -> None:
        self._rosbag2 = require("rosbags.rosbag2", "a bag")
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.damaged = False
        if not path.exists():
            raise InputError(f"there is no bag at {path}")
        found = self.path.iterdir() if self.path.is_dir() else [self.path]
        self._files = sorted((each for each in found if each.suffix in _SALVAGE), key=_split_number)
        if not self._files and not (self.path / "metadata.yaml").exists():
            raise InputError(f"{path} is not a rosbag2: it has no .mcap or .db3 file")

    def messages(self, kinds: Collection[str]) -> Iterator[tuple[str, str, int, Any]]:
        """(topic, type, time of recording in ns, message). Other types are never loaded."""
        decode = typestore().deserialize_cdr
        for topic, kind, time, data in self._raw(kinds):
            try:
                message = decode(data, kind)
            except Exception:
                self.damaged = True
            else:
                yield topic, kind, time, message

    def _raw(self, kinds: Collection[str]) -> Iterator[RawMessage]:
        # A damaged file can make a parser raise anything, so everything is caught here.
        reader = self._open_whole()
        if reader is None:
            self.damaged = True
            sources = [_SALVAGE[file.suffix](file, kinds) for file in self._files]
        else:
            sources = [_read(reader, kinds)]
        for source in sources:
            try:
                yield from source
            except Exception:
                self.damaged = True

    def _open_whole(self) -> Any:
        logs = [file.with_name(file.name + "-wal") for file in self._files]
        if any(log.exists() and log.stat().st_size for log in logs):
            return None
        try:
            reader = self._rosbag2.Reader(self.path)
            reader.open()
        except Exception:
            return None
        return reader


def _read(reader: Any, kinds: Collection[str]) -> Iterator[RawMessage]:
    with closing(reader):
        if wanted := [each for each in reader.connections if each.msgtype in kinds]:
            for connection, time, data in reader.messages(wanted):
                yield connection.topic, connection.msgtype, time, data


def _split_number(path: Path) -> tuple[int, str]:
    match = re.search(r"_(\d+)$", path.stem)
    return int(match[1]) if match else 0, path.name
