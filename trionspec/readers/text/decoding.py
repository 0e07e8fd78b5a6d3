"""Turns users' files into text, whatever saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from trionspec import limits
from trionspec.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDED_SETTING = re.compile(r"^([A-Za-z][^\n\0:]*+:[^\n\0]*+)\0++", re.M)  # as AvaSoft writes a name


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Turns what a parser finds wrong into an error that says where."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """Reads a file of at most `limit` bytes in any common encoding, and ends its lines with a line feed."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // 10**6} MB. Check that it is the right file.")
    text = _decode(data)
    del data  # a large map would stand in the memory three times
    if "\0" in text:
        text = _PADDED_SETTING.sub(r"\1", text[:4096]) + text[4096:]
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save or export it as plain text.")
    return _with_line_feeds(text)


def read_start(path: Path, size: int) -> str:
    """Reads the first bytes of a file as text. Empty for a pipe, for what is no text, and for what cannot be read."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                text = _PADDED_SETTING.sub(r"\1", _decode(file.read(size)))
            return "" if "\0" in text else _with_line_feeds(text)
    return ""


def _with_line_feeds(text: str) -> str:
    # Ctrl-Z ends files that DOS tools wrote.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def count_lines(path: Path) -> int:
    """Counts the lines that are not empty, with little memory. 0 for a pipe, and for what cannot be read."""
    count = 0
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                while (block := np.frombuffer(file.read(1 << 22).replace(b"\0", b""), np.uint8)).size:
                    ends = (block == ord("\n")) | (block == ord("\r"))
                    count += int(np.count_nonzero(ends[1:] & ~ends[:-1]))
    return count


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data.count(0) > len(data) / 3:  # UTF-16 without a mark
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page, so a wrong guess can only garble comments or a path.
        return data.decode("cp1252", "replace")
