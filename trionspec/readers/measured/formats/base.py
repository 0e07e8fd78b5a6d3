"""What a format declares, and what the formats share."""

import importlib
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from trionspec.errors import InputError
from trionspec.model.observables import EMISSION
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import BESIDE, MeasuredKeys, RawSpectra, Role
from trionspec.readers.text.table import PlainTable


@dataclass(frozen=True)
class TextFormat:
    """A format of text. `claims` sees the beginning and the end of a file, and `read` all of it."""

    name: str
    claims: Callable[[str], object]
    read: Callable[[str, MeasuredKeys, Role], RawSpectra]


@dataclass(frozen=True)
class BinaryFormat:
    """A binary format. `claims` sees the first 4100 bytes of a file."""

    name: str
    claims: Callable[[bytes], object]
    read: Callable[[Path, MeasuredKeys, Role], RawSpectra]


def found_in(text: str, pattern: re.Pattern[str]) -> re.Match[str]:
    """The first match of a pattern that a format's signature has promised."""
    if not (match := pattern.search(text)):
        raise ValueError("has a damaged header. Export it again.")
    return match


def after(text: str, start: int) -> str:
    """Empties the lines before this position in a text, so that the others keep their numbers."""
    return "\n" * text.count("\n", 0, start) + text[start:]


def setting(header: str, key: str) -> str:
    """The value on the first line that begins with the pattern `key`, or an empty text."""
    match = re.search(rf'^[#" ]*+(?:{key})[ \t:=,;"]*+(.*)', header, re.M | re.I)
    return match[1].strip(' \t,;"') if match else ""


def count_of(value: str) -> int:
    """The whole number with which a setting begins, and 1 if there is none."""
    match = re.match(r"[0-9]{1,9}", value)
    return max(int(match[0]), 1) if match else 1


def in_per_cent(mode: str, keys: MeasuredKeys) -> str:
    """Adds the % to a transmittance or a reflectance, which spectrophotometers save in per cent without saying so."""
    implied = mode.lower() in ("transmittance", "reflectance") and keys.percent is not False
    return f"{mode} (%)" if implied else mode


def warned(found: RawSpectra, warning: str) -> RawSpectra:
    """Adds a warning to the spectra."""
    return replace(found, warnings=(*found.warnings, warning))


def with_count_checked(found: RawSpectra, announced: str) -> RawSpectra:
    """Warns of fewer points than the header announces."""
    if found.spectral.size >= count_of(announced):
        return found
    return warned(
        found, f"announces {count_of(announced)} points but holds {found.spectral.size}, so it may be cut short."
    )


def read_own_counts(
    table: PlainTable, columns: Mapping[str, int], keys: MeasuredKeys, role: Role, settings: Settings
) -> RawSpectra:
    """Reads the sample's counts from a table that has its own dark and reference. `columns` count from 1."""
    picked = {key: column for key, column in columns.items() if key not in BESIDE}
    wanted = ("dark",) if keys.quantity == EMISSION.name else BESIDE
    own = {key: columns[key] for key in wanted if key in columns and not keys.source_of(key)}
    saved = {str(key): column for key, column in own.items() if table.numbers([column - 1]).any()}  # else all zero
    found = read_table(table, replace(keys, columns={**picked, **saved, **keys.columns}), role, settings)
    return replace(found, columns=saved, named_by_user=False)


@contextmanager
def mended_copy(content: bytes) -> Iterator[Path]:
    """Writes a file in which a header has been put as a library expects it, since the library reads only files."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "mended")).write_bytes(content)
        yield path


def optional_library(name: str) -> Any:
    """Imports a library of the extra `instruments`."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"needs the library {name.partition('.')[0]}. Install it with `pip install 'trionspec[instruments]'`, or "
            "export the spectra as text."
        ) from None
