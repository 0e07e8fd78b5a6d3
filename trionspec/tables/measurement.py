"""A measured spectrum or map, as the quantity that the model is compared with."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trionspec import limits
from trionspec.model.units import Array
from trionspec.tables.plain import plain_table
from trionspec.tables.text import naming, read_text
from trionspec.tables.units import is_spectral, spectral_unit, to_eV

QUANTITIES = ("reflectance_contrast", "reflection", "transmission", "absorption")
AXES = ("gate_V", "density_cm2", "temperature_K")


@dataclass(frozen=True)
class Measurement:
    energy_eV: Array  # (energy,) rising, already cut to window_eV
    values: Array  # (spectrum, energy) of the config's `quantity`; NaN in gaps; one row for a single spectrum
    axis_name: str | None  # one of AXES, or None for a single spectrum
    axis: Array | None  # (spectrum,) in the order measured; values repeat when a voltage goes up and back
    notes: tuple[str, ...]  # plain lines that say what was read
    warnings: tuple[str, ...]


def read_measurement(
    file: str,
    reference: str | None,
    dark: str | None,
    quantity: str,
    unit: str | None,
    axis: str | None,
    window_eV: tuple[float, float] | None,
) -> Measurement:
    energy, values, steps = _read("file", file, unit)
    if steps is not None and axis is None:
        raise ValueError(f'measured.axis: {file} is a map. Say what changes in it, as in axis = "gate_V".')
    if window_eV:
        inside = (energy >= window_eV[0]) & (energy <= window_eV[1])
        energy, values = energy[inside], values[:, inside]

    def beside(key: str, name: str) -> Array:
        grid, counts, _ = _read(key, name, unit)
        return np.interp(energy, grid, counts[0], np.nan, np.nan)

    offset = beside("dark", dark) if dark else 0
    if reference:
        values = (values - offset) / (beside("reference", reference) - offset) - (quantity == QUANTITIES[0])
    notes = (f"{file}: {len(values)} spectra of {quantity} at {energy.size} energies",)
    return Measurement(energy, values, None if steps is None else axis, steps, notes, ())


def _read(key: str, name: str, unit: str | None) -> tuple[Array, Array, Array | None]:
    with naming(f"measured.{key}"):
        text = read_text(Path(name), limits.MEASURED_BYTES)
        with naming(name):
            table = plain_table(text)
            numbers = table.numbers(table.filled)
            unit = spectral_unit(table.headings(is_spectral)[0]) or unit or ("nm" if numbers[0, 0] > 100 else "eV")
            energy = to_eV(numbers[:, 0], unit)
            steps = table.above[-1].values[1:] if table.above else np.empty(0)
            if numbers.shape[1] > 2 and np.isfinite(steps).sum() != numbers.shape[1] - 1:
                raise ValueError("a map's first row needs one label and then a value for each spectrum. Add it.")
    order = np.argsort(energy)
    return energy[order], numbers[order, 1:].T, steps if numbers.shape[1] > 2 else None
