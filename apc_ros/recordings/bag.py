"""Stream the messages of some types out of a rosbag2, MCAP or SQLite, whole or not."""

import io
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from apc_ros.errors import InputError
from apc_ros.extras import require
from apc_ros.parameters.text import read_text
from apc_ros.recordings.bag_salvage import (
    RawMessage,
    decompressing,
    is_whole,
    salvage_mcap,
    salvage_sqlite,
)
from apc_ros.recordings.message_types import typestore

MAX_BYTES = 2**40  # Unpacked or not. Cameras fill a bag with about 300 GB an hour.
MAX_MESSAGES = 50_000_000  # Four hours of all our topics at 1 kHz, which take under 3 GB to report.
_MAX_MESSAGE_BYTES = 2**24  # Unpacked. Those that we read have a few kB.
_MAX_METADATA_BYTES = 2**22  # It takes about 1 kB a topic.
_SALVAGE = {".mcap": salvage_mcap, ".db3": salvage_sqlite}
_PACKED = ".zstd"
_PROGRESS_EVERY = 1000  # Messages, which take some 20 ms to read.
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Bag:
    """A bag's folder, or one of its storage files.

    After reading, `damaged` says if it was cut, and `topics` lists those of its whole files.
    `size` is that of its storage files, in bytes. While it is read, `on_progress` is called now
    and then with the share that is done, from 0 to 1.
    """

    def __init__(self, path: Path) -> None:
        self._rosbag2 = require("rosbags.rosbag2", "a bag")
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.damaged = False
        self.topics: dict[str, str] = {}
        self.on_progress: Callable[[float], None] = lambda share: None
        if not path.exists():
            raise InputError(
                f"there is no bag at {path}. Give the folder that the recorder wrote, or its .mcap "
                "or .db3 file."
            )
        found = list(self.path.iterdir()) if self.path.is_dir() else [self.path]
        # A recorder that dies while it compresses a file leaves both, and the plain one is whole.
        files = [
            each
            for each in found
            if _plain(each).suffix in _SALVAGE
            and (each == _plain(each) or _plain(each) not in found)
        ]
        self._files = sorted(filter(Path.is_file, files), key=_split_order)
        if not self._files and not (self.path / "metadata.yaml").exists():
            raise InputError(
                f"{path} is not a rosbag2: it has no .mcap or .db3 file. Give the folder that "
                "`ros2 bag record` or --bag wrote."
            )
        self._counts = self._read_metadata()
        self.size = sum(each.stat().st_size for each in self._files)
        if self.size > MAX_BYTES:
            raise self._too_large(f"{MAX_BYTES // 2**30} GiB")

    def messages(
        self, kinds: Collection[str], most: int = MAX_MESSAGES
    ) -> Iterator[tuple[str, str, int, Any]]:
        """(topic, type, time of recording in ns, message). Other types are never loaded.

        One of the `kinds` may be the last name of a topic instead, which only a whole file answers.
        A bag with more than `most` of them is refused, at once if its metadata or index says so.
        """
        decode, count = typestore().deserialize_cdr, 0

        def expect(more: int) -> None:
            if count + more > most:
                raise self._too_large(f"{most:,} messages of the types that are read")

        expect(sum(self._counts[kind] for kind in kinds))
        for topic, kind, time, data in self._raw(kinds, expect):
            expect(1)
            count += 1
            try:
                if data[:4] == _ZSTD_MAGIC:
                    with decompressing(io.BytesIO(data)) as packed:
                        data = packed.read(_MAX_MESSAGE_BYTES)
                message = decode(data, kind)
            except Exception:
                self.damaged = True
            else:
                yield topic, kind, time, message

    def _too_large(self, limit: str) -> InputError:
        return InputError(
            f"{self.path} is past the limit of {limit}. Give one of its files, or cut it down "
            "with `ros2 bag convert`."
        )

    def _read_metadata(self) -> Counter[str]:
        """Take the files that it lists, if they are all there, and count each type's messages."""
        counts, path = Counter[str](), self.path / "metadata.yaml"
        if not path.exists():
            return counts
        try:
            found = yaml.safe_load(read_text(path, _MAX_METADATA_BYTES))
            metadata = found["rosbag2_bagfile_information"]
            present = {_plain(each).name: each for each in self._files}
            listed = map(Path, metadata["relative_file_paths"])
            self._files = [present[_plain(each).name] for each in listed]
            for each in metadata["topics_with_message_count"]:
                counts[each["topic_metadata"]["type"]] += each["message_count"]
        except Exception:
            self.damaged = True
        return counts

    def _raw(self, kinds: Collection[str], expect: Callable[[int], None]) -> Iterator[RawMessage]:
        done = 0
        for file in self._files:
            size = file.stat().st_size
            try:
                with _unpacked(file) as plain:
                    for count, (share, message) in enumerate(self._read(plain, kinds, expect)):
                        if not count % _PROGRESS_EVERY:
                            self.on_progress((done + min(share, 1.0) * size) / self.size)
                        yield message
            except InputError:
                raise
            except Exception:  # A damaged file can make a parser raise anything.
                self.damaged = True
            done += size

    def _read(
        self, file: Path, kinds: Collection[str], expect: Callable[[int], None]
    ) -> Iterator[tuple[float, RawMessage]]:
        """Each message, after the share of the file that has been read."""
        if is_whole(file) and (reader := self._open(file)):
            with closing(reader):
                self.topics |= {each.topic: each.msgtype for each in reader.connections}
                wanted = [
                    each
                    for each in reader.connections
                    if each.msgtype in kinds or each.topic.rpartition("/")[2] in kinds
                ]
                expect(total := sum(each.msgcount for each in wanted))
                # Given no connections, the reader would return every message.
                for count, (source, time, data) in enumerate(wanted and reader.messages(wanted)):
                    yield count / max(total, 1), (source.topic, source.msgtype, time, data)
            return
        self.damaged = True
        # A file that was cut has no count of its messages, so their bytes stand in for it.
        done, total = 0, file.stat().st_size
        for message in _SALVAGE[file.suffix](file, kinds):
            done += len(message[3])
            yield done / total, message

    def _open(self, path: Path) -> Any:
        try:
            reader = self._rosbag2.Reader(path)
            reader.open()
        except Exception:
            return None
        return reader


@contextmanager
def _unpacked(file: Path) -> Iterator[Path]:
    """The file, or a passing copy of as much of it as can be decompressed."""
    if file.suffix != _PACKED:
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, file.stem)
        try:
            with plain.open("wb") as copy:
                for block in _blocks(file):
                    copy.write(block)
                    if copy.tell() > MAX_BYTES:
                        raise InputError(f"{file} unpacks past the limit of {MAX_BYTES >> 30} GiB")
        except OSError as error:
            raise InputError(
                f"cannot unpack {file} in {Path(folder).parent}: {error.strerror}. Set TMPDIR to "
                "a folder with room for it."
            ) from None
        yield plain


def _blocks(file: Path) -> Iterator[bytes]:
    with decompressing(file) as packed, suppress(Exception):
        while block := packed.read(2**14):
            yield block


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix == _PACKED else path


def _split_order(path: Path) -> tuple[list[int], str]:
    """rosbag2 puts a file's number first or last in its name, depending on the release."""
    return [int(each) for each in re.findall(r"\d+", path.name)], path.name
