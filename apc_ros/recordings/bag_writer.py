"""Write a rosbag2 without rosbag2."""

import time
from collections.abc import Callable
from pathlib import Path

from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.recordings.message_types import typestore


class BagWriter:
    """A new MCAP bag, as a context manager."""

    def __init__(self, folder: Path) -> None:
        rosbag2 = require("rosbags.rosbag2", "--bag")
        if folder.exists():
            raise InputError(f"{folder} exists; give --bag a new folder")
        self._writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
        self.count = 0

    def __enter__(self) -> "BagWriter":
        self._writer.open()
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()  # Also after a failed run, whose bag is the most wanted.

    def add_topic(self, topic: str, kind: str) -> Callable[..., None]:
        """Returns the function that stores one serialised message, by default as of now."""
        connection = self._writer.add_connection(topic, kind, typestore=typestore())

        def write(data: bytes, at: int = 0) -> None:
            self._writer.write(connection, at or time.time_ns(), data)
            self.count += 1

        return write
