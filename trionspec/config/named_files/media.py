"""The layers' indices: from files and names to rows, and whether the rows serve a window."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from trionspec import limits
from trionspec.config import paths
from trionspec.config.checks.mistakes import Mistake
from trionspec.config.paths import Key
from trionspec.config.schema import Config
from trionspec.config.sections.index_table import IndexTable, name
from trionspec.config.sections.stack import SOURCES, TABLE_UNIT, Medium
from trionspec.config.values import EXTINCTION
from trionspec.model.units import EV_NM, Array
from trionspec.readers.index.materials import find_material, read_page
from trionspec.readers.index.table import read_index_table


def media(config: Config) -> Iterator[tuple[Key, Medium]]:
    """Every layer and the substrate, each with its key."""
    if stack := config.stack:
        for side, entries in (("above", stack.above), ("below", stack.below)):
            yield from ((("stack", side, i), entry) for i, entry in enumerate(entries) if isinstance(entry, Medium))
        if stack.substrate:
            yield ("stack", "substrate"), stack.substrate


def _written_media(data: dict[str, Any]) -> list[tuple[Key, dict[str, Any]]]:
    """Every layer and the substrate of a config that has not been checked yet."""
    keys: list[Key] = []
    for side in ("above", "below"):
        layers = paths.get(data, ("stack", side))
        if isinstance(layers, list):
            keys += [("stack", side, i) for i in range(min(len(layers), limits.LAYERS))]
        else:
            keys.append(("stack", side))
    found = ((key, paths.get(data, key)) for key in (*keys, ("stack", "substrate")))
    return [(key, medium) for key, medium in found if isinstance(medium, dict) and "sheet" not in medium]


def with_tables_stored_once(data: dict[str, Any]) -> dict[str, Any]:
    """Replaces each table that stood before by { same_as = "stack.below.0" }."""
    first: list[tuple[Key, dict[str, Any]]] = []
    for key, medium in _written_media(data):
        if not (table := medium.get("table")):
            continue
        if earlier := next((key_of_first for key_of_first, other in first if other == table), None):
            data = paths.replaced(data, (*key, "table"), {"same_as": paths.joined(earlier)})
        else:
            first.append((key, table))
            lists = {column: list(rows) if isinstance(rows, tuple) else rows for column, rows in table.items()}
            data = paths.replaced(data, (*key, "table"), lists)
    return data


def with_tables_repeated(data: dict[str, Any], found: list[Mistake]) -> dict[str, Any]:
    """Replaces each `same_as` by its table. This comes before --set, which must change only the layer that it names."""
    for key, medium in _written_media(data):
        if (earlier := paths.get(medium, ("table", "same_as"))) is None:
            continue
        table = paths.get(data, (*paths.split(str(earlier)), "table"))
        if len(medium["table"]) > 1 or not (isinstance(table, dict) and "energy_eV" in table):
            found.append(((*key, "table"), "same_as must stand alone, and name a layer that holds rows. Mend it."))
            data = paths.replaced(data, key, _without_source(medium) | {"index": 1})
        else:
            data = paths.replaced(data, (*key, "table"), table)
    return data


def with_index_tables(
    data: dict[str, Any], folder: Path, overridden: list[Key], found: list[Mistake]
) -> dict[str, Any]:
    """Puts the rows in place of each table's file name, and beside each material's name."""

    @cache
    def from_file(file: str, unit: str | None) -> IndexTable:
        return IndexTable.of(read_index_table(paths.file_path(file, folder), unit))

    @cache
    def from_database(material: str, page: str) -> IndexTable:
        return IndexTable.of(read_page(page), material=material, page=page)

    inline: dict[int, Any] = {}  # rows that several layers share are checked once
    for key, medium in _written_media(data):
        if chosen := {
            source: medium[source] for source in medium if source in SOURCES and (*key, source) in overridden
        }:
            medium = _without_source(medium) | chosen
        material, table, source = medium.get("material"), medium.get("table"), "table"
        try:
            if material is not None and (table is None or paths.get(table, ("material",)) not in (None, material)):
                source = "material"
                material, page = find_material(name(material))
                medium = medium | {"material": material, "table": from_database(material, page)}
            elif isinstance(table, str):
                unit = TABLE_UNIT(medium["unit"]) if "unit" in medium else None
                medium = paths.replaced(medium, ("unit",), None) | {"table": from_file(table, unit)}
            elif isinstance(table, dict):
                inline[id(table)] = inline.get(id(table)) or (table, _checked(table))
                medium = medium | {"table": inline[id(table)][1]}
        except ValueError as error:
            found.append(((*key, source), str(error)))
            medium = _without_source(medium) | {"index": 1}  # so that its other keys are still checked
        data = paths.replaced(data, key, medium)
    return data


def _without_source(medium: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in medium.items() if key not in SOURCES}


def _checked(table: dict[str, Any]) -> Any:
    try:
        return IndexTable.model_validate(table)
    except ValidationError:
        return table  # the schema reports it


def index_mistakes(config: Config, energy: Array) -> Iterator[Mistake]:
    """What keeps the layers' indices from serving these photon energies, in eV."""
    low, high = energy.min(), energy.max()
    for key, medium in media(config):
        if not medium.table:
            continue
        first, last = medium.span
        source = "material" if medium.material else "table"
        if low < first * (1 - 1e-9) or high > last * (1 + 1e-9):
            yield (
                (*key, source),
                f"covers {first:.4g} to {last:.4g} eV, but the window runs from {low:.4g} to {high:.4g} eV. Narrow the "
                + (
                    "window, or name a wider page."
                    if medium.material
                    else "window, use a wider table, or check its unit."
                ),
            )
            continue
        n, k = medium.table.dispersion.at(energy)
        if (wrong := np.flatnonzero(~((n > 0) & (n <= EXTINCTION.high) & (k >= 0) & (k <= EXTINCTION.high)))).size:
            at = wrong[0]
            yield (
                (*key, source),
                f"gives n = {n[at]:.4g} and k = {k[at]:.4g} at {_position(energy[at])}. n must be positive, k must not "
                f"be negative (the index is n + ik), and both at most {EXTINCTION.high:g}. Mend the rows there, use "
                "other data, or narrow the window.",
            )


def _position(energy: float) -> str:
    return f"{energy:.4g} eV ({EV_NM / energy:.4g} nm)"


def describe_media(config: Config, energy_eV: float) -> list[str]:
    """What was understood of each distinct table or material, with n and k at this photon energy."""
    users: dict[IndexTable, list[Key]] = {}
    for key, medium in media(config):
        if medium.table:
            users.setdefault(medium.table, []).append(key)
    lines = []
    for table, keys in users.items():
        where = ", ".join(map(paths.joined, keys[:3]))
        if len(keys) > 3:
            where += f" and {len(keys) - 3} more"
        named = f"{table.material}: " if table.material != table.page else ""
        first, last = table.energy_eV[0], table.energy_eV[-1]
        (n,), (k,) = table.dispersion.at(np.array([energy_eV]))
        value = f"n = {n:.3f} and k = {k:.3g}" if first <= energy_eV <= last else "no data"
        span = f"{first:.4g} to {last:.4g} eV"
        lines.append(f"{where}: {named}{table.dispersion.source}; {span}; {value} at {_position(energy_eV)}")
    return lines
