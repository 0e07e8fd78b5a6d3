"""The layers' indices: from files to rows, and whether the rows serve a window."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trionspec import limits
from trionspec.config import paths
from trionspec.config.mistakes import Mistake
from trionspec.config.paths import Key
from trionspec.config.schema import Config
from trionspec.config.stack import Medium
from trionspec.config.values import choice
from trionspec.model.units import Array
from trionspec.tables.index_table import read_index_table


def media(config: Config) -> Iterator[tuple[Key, Medium]]:
    if stack := config.stack:
        yield from ((("stack", "above", i), layer) for i, layer in enumerate(stack.above))
        yield from ((("stack", "below", i), layer) for i, layer in enumerate(stack.below))
        if stack.substrate:
            yield ("stack", "substrate"), stack.substrate


def with_index_tables(data: dict[str, Any], folder: Path, found: list[Mistake]) -> dict[str, Any]:
    """Puts the rows of each n,k table in place of its file's name."""
    keys: list[Key] = [("stack", "substrate")]
    for side in ("above", "below"):
        layers = paths.get(data, ("stack", side))
        if isinstance(layers, list):
            keys += [("stack", side, i) for i in range(min(len(layers), limits.LAYERS))]
        else:
            keys.append(("stack", side))
    for key in keys:
        name, unit = paths.get(data, (*key, "table")), paths.get(data, (*key, "unit"))
        if not isinstance(name, str):
            continue
        try:
            columns = read_index_table(
                paths.file_path(name, folder), None if unit is None else choice("nm", "um", "eV")(unit)
            )
        except ValueError as error:
            found.append(((*key, "table"), str(error)))
            continue
        table = {column: values.tolist() for column, values in zip(("energy_eV", "n", "k"), columns, strict=True)}
        data = paths.replaced(paths.replaced(data, (*key, "table"), table), (*key, "unit"), None)
    return data


def index_mistakes(config: Config, energy: Array) -> Iterator[Mistake]:
    """What keeps the layers' indices from serving these photon energies, in eV."""
    low, high = energy.min(), energy.max()
    for key, medium in media(config):
        first, last = medium.span
        if low < first * (1 - 1e-9) or high > last * (1 + 1e-9):
            yield (
                (*key, "table"),
                f"covers {first:.4g} to {last:.4g} eV, but the window runs from {low:.4g} to {high:.4g} eV. "
                "Narrow spectrum.energy_eV, use a wider table, or check the table's unit.",
            )
