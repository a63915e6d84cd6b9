"""Decode a text file the way its author's editor saved it."""

from pathlib import Path

from apc_ros.errors import InputError


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, with `\\n` line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB")
    return decode(data)[0].lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes) -> tuple[str, str]:
    """The text after any byte-order mark, and its encoding.

    That is the mark's, or else the first that fits: UTF-8, the one that XML declares, Windows-1252.
    """
    from bs4.dammit import EncodingDetector, UnicodeDammit  # Slow to import.

    declared = EncodingDetector.find_declared_encoding(data) or "utf-8"
    # Latin-1 fits any bytes, so the library never goes on to guess.
    found = UnicodeDammit(data, user_encodings=["utf-8", declared, "cp1252", "latin-1"])
    return found.unicode_markup or "", found.original_encoding or "utf-8"
