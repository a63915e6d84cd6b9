"""Decode a text file the way its author's editor saved it."""

import codecs
import contextlib
import re
from pathlib import Path

from apc_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, *, legacy: bool = False) -> str:
    """The file's text with `\\n` line ends, from UTF-8, UTF-16 or UTF-32, with or without a BOM.

    With `legacy`, any other is read in the encoding that its XML declares, or as Windows-1252.
    """
    try:
        too_large = path.stat().st_size > max_bytes
        with path.open("rb") as file:
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not (legacy and encoding == "utf-8"):
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{path}, line {line}: this is not Unicode text; save the file as UTF-8"
            ) from None
        text = _decode_legacy(data)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_verbatim(path: Path) -> tuple[str, str, bytes]:
    """Of a file that `read_text` takes: its text as it stands, its codec, and its BOM."""
    data = path.read_bytes()
    encoding = _encoding(data)
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be"
    whole = data.decode(encoding)
    text = whole.lstrip("\ufeff")
    return text, encoding, whole[: len(whole) - len(text)].encode(encoding)


def _decode_legacy(data: bytes) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data):
        with contextlib.suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    return data.decode("cp1252", "replace")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a BOM, mostly-ASCII UTF-16 shows as a zero in every other byte.
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"
