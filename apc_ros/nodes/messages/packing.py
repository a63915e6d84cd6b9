"""Messages as bytes. While their layout stays, that costs a tenth of rclpy's conversion."""

import struct
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from rclpy.serialization import serialize_message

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
        # Not so on a big-endian machine, or if the middleware pads in another way.
        self.is_right = self.read(serialize_message(message)) is not None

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


class PackedPublisher:
    """Publishes copies of `message` with new numbers in `fields`, and a new stamp if it has one.

    The arrays among `fields` must have their lengths already, and keep them.
    """

    def __init__(self, publisher: Any, message: Any, fields: Sequence[str]) -> None:
        self._publisher, self._message, self._fields = publisher, message, fields
        self._layout = layout = Layout(message)
        self._places = [layout.places[name] for name in fields]
        self._stamp = layout.places.get("header.stamp.sec", 0)
        self._send = publisher.handle.publish_raw

    def publish(self, stamp: int, *numbers: Any) -> None:
        layout = self._layout
        if not layout.is_right:
            return self._convert(stamp, numbers)
        values, places = layout.values, self._places
        if index := self._stamp:
            values[index], values[index + 1] = divmod(stamp, 1_000_000_000)
        for index, each in enumerate(numbers):
            values[places[index]] = each
        self._send(layout.pack(*values))

    def _convert(self, stamp: int, numbers: Sequence[Any]) -> None:
        message = self._message
        if self._stamp:
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 1_000_000_000)
        for name, each in zip(self._fields, numbers, strict=True):
            setattr(message, name, list(each) if isinstance(each, tuple) else each)
        self._publisher.publish(message)
