"""Dotted keys such as `stack.below.0.thickness_nm`, as --set and sweep.vary write them, and file paths."""

import os
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

Key = tuple[str | int, ...]

BACKSLASH = "TOML reads a backslash in double quotes as an escape. Write Windows paths with / or in 'single quotes'."


@lru_cache(maxsize=4096)
def split(dotted: str) -> Key:
    """Splits a dotted key into its names and list indices."""
    head, varied, rest = dotted.strip().partition("sweep.vary.")
    if varied and not head:
        return "sweep", "vary", rest.strip("\"' ")
    parts = [part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", dotted).split(".")]
    return tuple(int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in parts)


def joined(key: Key) -> str:
    """Joins a key's parts with dots, for a message."""
    return ".".join(str(part) if str(part).isprintable() else repr(part) for part in key)[:200]


def get(data: Any, key: Key) -> Any:
    """The value at a key, or None."""
    for part in key:
        if isinstance(data, list) and isinstance(part, int) and part < len(data):
            data = data[part]
        elif isinstance(data, dict):
            data = data.get(part)
        else:
            return None
    return data


def replaced(data: Any, key: Key, value: Any) -> Any:
    """A copy with one value set, or with None removed. Tables are made on the way; list entries must exist."""
    if not key:
        return value
    part, rest = key[0], key[1:]
    if isinstance(part, int):
        if not isinstance(data, list) or part >= len(data):
            raise ValueError(
                f"there is no list entry {part} here. Entries count from 0; set the whole list to add one."
            )
        return [*data[:part], replaced(data[part], rest, value), *data[part + 1 :]]
    if isinstance(data, list):
        raise ValueError(f"this is a list. Name an entry by its number from 0 before `{part}`.")
    table = dict(data) if isinstance(data, dict) else {}
    table[part] = replaced(table.get(part), rest, value)
    if table[part] is None:
        del table[part]
    return table


def file_path(name: str, folder: Path) -> Path:
    """Finds a file that a config names, from the config's folder. Windows separators serve too."""
    if re.search(r"[\x00-\x1f]", name):
        raise ValueError(f"the path {name!r} holds a control character. {BACKSLASH}")
    spellings = [folder / os.path.expanduser(n) for n in (name, name.strip().replace("\\", "/"))]  # noqa: PTH111
    return next(filter(os.path.exists, spellings), spellings[0])


def flattened(
    table: dict[str, Any], whole: Callable[[dict[str, Any]], bool] = lambda _: False, prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key, since TOML reads such a key without quotes as nested tables.

    A table for which `whole` holds counts as one value.
    """
    for name, item in table.items():
        if isinstance(item, dict) and not whole(item):
            yield from flattened(item, whole, f"{prefix}{name}.")
        else:
            yield prefix + name, item
