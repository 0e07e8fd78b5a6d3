"""Whether the best point lies within the theory, judged at the ends of a map."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from trionspec.caveats import Caveat, prefixed, rank_of
from trionspec.config.loading import with_values
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.fitting.problem.problem import Problem
from trionspec.model.observables import CONTRAST
from trionspec.model.units import Array
from trionspec.sample.forward import Forward
from trionspec.sample.limits import validity
from trionspec.sample.limits.density_range import of_density
from trionspec.sample.readings.quantities import of_sheet
from trionspec.sample.readings.spectra import Quantities, read_spectra
from trionspec.sample.readings.warnings import in_each_sheet, outside_tested_range

_LEAVE_OUT = " measured.axis_window leaves spectra out of a fit."
_NEARLY_DARK = 1e-3
_IN_VIEW = 0.04  # eV over the window, from where a line's trion still reaches into it


def with_measured_window(config: Config, energy_eV: Array) -> Config:
    """Gives a config an even window between the ends of the data."""
    window = {"start": float(energy_eV[0]), "stop": float(energy_eV[-1]), "num": min(energy_eV.size, 3501)}
    return with_values(config, {"spectrum.wavelength_nm": None, "spectrum.energy_eV": window})


def extremes(problem: Problem, point: Array) -> list[Config]:
    """Picks for each sheet and carrier the densest spectrum, and of equally dense ones the coldest and the warmest."""
    configs = problem.configs(point, range(len(problem.conditions)))
    rows: set[int] = set()
    for sheet in zip(*(sheet_configs(config).values() for config in configs), strict=True):
        doping = [(*carriers(config), config.doping.temperature_K) for config in sheet]
        if rows and not any(density for _, density, _ in doping):
            continue
        for carrier in {kind for kind, density, _ in doping if density} or {doping[0][0]}:
            own = [row for row, (kind, *_) in enumerate(doping) if kind == carrier]
            rows.update(max(own, key=lambda row: (doping[row][1], sign * doping[row][2])) for sign in (1, -1))
    return [with_measured_window(configs[row], problem.energy_eV) for row in sorted(rows)]


def read(forward: Forward, configs: list[Config]) -> list[Quantities]:
    """Computes each config's spectrum, with the numbers that its warnings are made from."""
    return [read_spectra(forward, [config]) for config in configs]


def warnings(configs: list[Config], readings: list[Quantities], is_map: bool) -> Iterator[str]:
    """Yields the warnings of `spectrum` for these configs, and one for a stack that hardly reflects."""
    yield from outside_tested_range(configs)
    lowest = min(found.get("lowest_bare_reflection", np.ones(1)).min() for found in readings)
    if (measured := configs[0].measured) and measured.quantity == CONTRAST.name and lowest < _NEARLY_DARK:
        yield (
            f"without the sheet the stack reflects as little as {lowest:.1g} in the window, so the contrast hangs on "
            "its every detail. Check the layers' thicknesses and indices, and give stack.numerical_aperture."
        )
    spectra: dict[str, list[str]] = {}  # in which each warning holds
    for config, found in zip(configs, readings, strict=True):
        carrier, density = carriers(config)
        spectrum = f"{density:.3g} {carrier}s per cm² and {config.doping.temperature_K:.3g} K"
        for warning in in_each_sheet(config, partial(_of_sheet, found, is_map)):
            spectra.setdefault(warning, []).append(spectrum)
    for warning, where in spectra.items():
        yield from prefixed(f"at {where[0]}, " if is_map and len(where) == 1 else "", [warning])


def _of_sheet(readings: Quantities, is_map: bool, name: str, config: Config) -> Iterator[str]:
    """Yields the warnings on one sheet in one spectrum. A line far above the window may be as blocked as it likes."""
    found = of_sheet(readings, name)
    in_view = found["undoped_exciton_eV"] < config.spectrum.energies[-1] + _IN_VIEW
    found["blocked_fraction"] = np.where(in_view, found["blocked_fraction"], 0.0)
    too_dense = set(of_density(config, {}, found)) if is_map else set()
    for warning in validity.of_spectra(config, {}, found):
        yield Caveat(warning + _LEAVE_OUT, rank_of(warning)) if warning in too_dense else warning
