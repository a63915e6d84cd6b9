"""Messages as bytes. While their layout stays, that costs a tenth of rclpy's conversion."""

import struct
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any

from rclpy.serialization import serialize_message

from apc_ros.errors import RunError

_CODES = {"double": "d", "boolean": "?", "int32": "i", "uint32": "I", "uint64": "Q"}
# CDR, little-endian, and then two bytes of options.
_ENCAPSULATION = b"\x00\x01"


class Layout:
    """Where a message's numbers lie, given its strings and the lengths of its arrays.

    A message is a flat list of `values`. `places` has each field's index or slice, by its path.
    """

    def __init__(self, message: Any) -> None:
        self.values: list[Any] = [_ENCAPSULATION]
        self.places: dict[str, Any] = {}
        self._format, self._size, self._fixed = "<2s2x", 0, [0]
        self._add_fields(message, "")
        packer = struct.Struct(self._format)
        self.pack, self._unpack, self._size = packer.pack, packer.unpack_from, packer.size
        self._shape_of = itemgetter(*self._fixed)
        self._shape = self._shape_of(self.values)
        if self.read(serialize_message(message)) is None:
            raise RunError("this middleware does not write little-endian CDR, which the nodes need")

    def read(self, data: bytes) -> tuple[Any, ...] | None:
        """The values of a serialised message, or None if it has another layout."""
        if len(data) < self._size:
            return None
        values = self._unpack(data)
        return values if self._shape_of(values) == self._shape else None

    def _add_fields(self, message: Any, prefix: str) -> None:
        for name, kind in message.get_fields_and_field_types().items():
            value = getattr(message, name)
            if kind.startswith("sequence<"):
                self._add_fixed("I", len(value))
                start = len(self.values)
                for index, item in enumerate(value):
                    self._add(kind[len("sequence<") : -1], item, f"{prefix}{name}.{index}.")
                self.places[prefix + name] = slice(start, len(self.values))
            else:
                self.places[prefix + name] = len(self.values)
                self._add(kind, value, f"{prefix}{name}.")

    def _add(self, kind: str, value: Any, prefix: str) -> None:
        if kind == "string":
            text = value.encode() + b"\0"
            self._add_fixed("I", len(text))
            self._add_fixed(f"{len(text)}s", text)
        elif kind in _CODES:
            self._append(_CODES[kind], value)
        else:
            self._add_fields(value, prefix)

    def _add_fixed(self, code: str, value: Any) -> None:
        self._fixed.append(len(self.values))
        self._append(code, value)

    def _append(self, code: str, value: Any) -> None:
        size = struct.calcsize(f"<{code}")
        padding = 0 if code.endswith("s") else -self._size % size
        self._format += "x" * padding + code
        self._size += padding + size
        self.values.append(value)


def stamp_of(values: Sequence[Any]) -> int:
    """The stamp, in ns, among the values of a message that starts with a header."""
    stamp: int = values[1] * 1_000_000_000 + values[2]
    return stamp


class PackedPublisher:
    """Publishes copies of `message` with new numbers in `fields`, and a new stamp if it has one.

    The arrays among `fields` must have their lengths already, and keep them.
    """

    def __init__(self, publisher: Any, message: Any, fields: Sequence[str]) -> None:
        layout = Layout(message)
        self._values, self._pack = layout.values, layout.pack
        self._places = [layout.places[name] for name in fields]
        self._is_stamped = "header.stamp.sec" in layout.places
        self.send: Callable[[bytes], None] = publisher.publish

    def pack(self, stamp: int, numbers: Iterable[Any]) -> bytes:
        values = self._values
        if self._is_stamped:
            values[1], values[2] = divmod(stamp, 1_000_000_000)
        for place, each in zip(self._places, numbers, strict=True):
            values[place] = each
        return self._pack(*values)

    def publish(self, stamp: int, *numbers: Any) -> None:
        self.send(self.pack(stamp, numbers))
