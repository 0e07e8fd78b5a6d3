"""One plain line for each way in which a run leaves the range of the theory or of the numerics."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from trionspec.caveats import do_not_quote, note
from trionspec.config import paths
from trionspec.config.device import is_between_sheets
from trionspec.config.loading import with_values
from trionspec.config.rules import carriers, half_widths, has_free_heights
from trionspec.config.schema import Config
from trionspec.config.surroundings import screening
from trionspec.fewbody.excitons import converged_excitons
from trionspec.model.levels import ExcitonLevels
from trionspec.model.problem import DESIGN_TEMPERATURE
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission.limits import of_emission
from trionspec.sample.few_body.problems import given, share_past_table, three_body
from trionspec.sample.limits.density_range import of_density, where
from trionspec.sample.microscope import NO_REFLECTION, unresolved_fringes

BARELY_BOUND = 0.05  # meV: a level that binds by less is one of the continuum
_MOVED_LIMIT = 5.0  # meV
_SECOND_MAXIMUM = 0.03  # of the exciton's height in Im χ
_PAST_TABLE = 3e-5  # at this share, holding a Keldysh ε moves 1s by about 0.05 meV


def _tested_ranges(config: Config, optical: bool) -> Iterator[tuple[str, float, float, float]]:
    material = config.material
    electron, hole = given(material.electron_mass), given(material.hole_mass)
    yield "material.electron_mass", electron, 0.1, 1.5
    yield "material.hole_mass", hole, 0.1, 1.5
    yield "the mass ratio", electron / hole, 0.2, 5
    if not optical or carriers(config)[1] or has_free_heights(config):  # the dark mass acts on trions alone
        yield "the dark mass over electron_mass", (material.dark_electron_mass or electron) / electron, 0.7, 1.7
    yield "material.exchange_meV", material.exchange_meV, 0, 30
    yield "material.intervalley_exchange_meV", material.intervalley_exchange_meV, 0, 30
    yield from screening(config).spans()
    if optical:
        yield "the temperature in K", config.doping.temperature_K, 0, DESIGN_TEMPERATURE
        yield "the dephasing in meV", min(half_widths(config, config.doping.temperature_K)), 0.1, np.inf


def outside_tested_range(configs: Iterable[Config], optical: bool) -> list[str]:
    """Warns of the numbers of some configs for which the numerics are not tested."""
    worst: dict[str, tuple[float, str]] = {}
    for config in configs:
        for name, value, low, high in _tested_ranges(config, optical):
            excess = max(low - value, value - high)
            if excess > worst.get(name, (1e-9, ""))[0]:
                tested = f"{low:g} to {high:g}" if np.isfinite(high) else f"from {low:g}"
                worst[name] = excess, f"{name} is {value:.3g} (tested: {tested})"
    if not worst:
        return []
    listed = "; ".join(text for _, text in worst.values())
    remedy = "Confirm the result with --check." if optical else 'Confirm it with numerics.accuracy = "fine".'
    return [f"outside the range that the numerics are tested for: {listed}. {remedy}"]


def of_levels(config: Config, levels: ExcitonLevels, ground_state: float) -> list[str]:
    """The warnings on few-body levels. `ground_state` is the photon energy of 1s."""
    warnings = outside_tested_range([config], optical=False)
    warnings += _of_table(config, np.array(share_past_table(config, levels)))
    if ground_state <= 0:
        warnings.append(
            do_not_quote(
                "the exciton binds by more than material.band_gap_eV, so its energy is negative. Check the gap."
            )
        )
    return warnings


def of_unbound_lines(config: Config) -> Iterator[str]:
    """Warns of the kept lines that a metal in the stack leaves unbound."""
    if config.environment.by_stack and not is_between_sheets(config):
        pair = three_body(config, "electron")
        energies = converged_excitons(pair.reduced_mass, pair.screening, 0, 4, 0, pair.exchange).energies
        if lost := [line for line, energy in zip(config.model.lines, energies, strict=False) if energy > -BARELY_BOUND]:
            yield do_not_quote(
                f"the stack screens so strongly that it leaves {' and '.join(lost)} unbound. The spectrum has an edge "
                "at the gap there, and no line: do not trust what is listed under that name."
            )


def _of_table(config: Config, share: Array) -> Iterator[str]:
    if (share > _PAST_TABLE).any():
        yield (
            f"the exciton reaches past environment.table: {100 * np.nanmax(share):.2g} % of 1s lies beyond its "
            f"last q of {screening(config).last_q:.3g} per nm, where the last ε is held. Extend the table to higher q."
        )


def of_bindings(moves: Any) -> Iterator[str]:
    """Warns if a measured binding lies far from the computed one. `moves` are the distances in meV."""
    if (largest := np.fmax.reduce(np.abs(moves), axis=None, initial=0)) > _MOVED_LIMIT:
        yield (
            f"a measured trion binding lies {largest:.3g} meV from the computed one. The trion keeps its computed wave "
            f"function, so beyond {_MOVED_LIMIT:g} meV its strength is in doubt. Bring the model nearer first, with "
            "material.exchange_meV or a preset of a measured sample."
        )


def of_spectra(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    """The warnings on spectra. `found` holds each quantity over `axes`, with NaN for a failed point."""
    yield from of_density(config, axes, found)
    if (negative := found["lowest_absorption"] < 0).any():
        remedy = (
            'The matrix form is unstable here: set model.resummation = "resonant", or lower the density.'
            if config.model.theory.resummation == "matrix"
            else "The theory does not hold there: lower the density, or keep the window to the lines."
        )
        lowest = np.nanmin(found["lowest_absorption"])
        yield do_not_quote(f"the absorption is negative, down to {lowest:.2g}{where(axes, negative)}. {remedy}")
    if (stray := found["stray_pole"] > 0.1).any():
        yield (
            f"a three-body pole lay above the real axis by {np.nanmax(found['stray_pole']):.2g} of the dephasing"
            f"{where(axes, stray)}, and was mirrored. Confirm the result with --check."
        )
    if (loaded := found["partial_wave_load"] > 1).any():
        yield (
            f"the carriers are too fast for the angular momenta that are summed{where(axes, loaded)}, so the "
            f"{config.model.lines[-1]} line is only qualitative. Lower the temperature or the density."
        )
    if (resolved := found.get("landau_resolution", np.zeros(1)) > 1).any():
        yield (
            f"the carriers' cyclotron energy passes both 2γ_T and 4kT{where(axes, resolved)}, so a sample would show "
            "their Landau levels, which the theory lacks. Trust only the lines' mean positions and strengths."
        )
    yield from _of_second_maximum(config, axes, found["second_maximum"] > _SECOND_MAXIMUM)
    if "landau_resolution" in found:
        yield from _of_unknown_g(config, axes, found)
    if len(config.model.lines) == 1 and (found["fermi_energy_meV"] > 0).any():
        yield do_not_quote(
            'with model.lines = ["1s"] the trion comes out 30 to 50 % too strong, and a density that is read from it '
            'too low. Use ["1s", "2s"] with carriers.'
        )
    if config.stack and (dark := found["lowest_bare_reflection"] <= NO_REFLECTION).any():
        yield (
            f"the stack reflects nothing without the sheet{where(axes, dark)}, so the reflectance contrast is NaN. "
            "Use the reflection instead."
        )
    if "share_past_table" in found:
        yield from _of_table(config, found["share_past_table"])
    pairs = ("bare_trion_eV", "computed_trion_eV"), ("bare_triplet_eV", "computed_triplet_eV")
    moved = [found[in_use] - found[computed] for in_use, computed in pairs if in_use in found]
    yield from of_bindings(MEV_PER_EV * np.concatenate(moved, axis=None))
    if config.interlayer:
        yield note("a spectrum does not show the states of [interlayer]. `wannier` and `trion` give them.")
    yield from of_unbound_lines(config)
    if config.emission:
        yield from of_emission(config, axes, found)
    if config.stack:
        yield from _fringe_warnings(config, axes)
    yield from _window_warnings(config, found)


def _of_second_maximum(config: Config, axes: Mapping[str, Array], split: Array) -> Iterator[str]:
    if split.any() and config.model.theory.correlated:
        yield note(
            f"the spectrum has a small maximum at or under the undoped 1s line{where(axes, split)}. It is a false cusp "
            "of the correlated sea, on a red wing of the exciton that is too strong. It is no line, and is not listed."
        )
    elif split.any():
        yield do_not_quote(
            f"the 1s exciton comes out as two maxima{where(axes, split)}. In this theory the continuum that it decays "
            "into does not climb with it, which can split it falsely. Trust its total strength, but not its energy or "
            "its width."
        )


def _of_unknown_g(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    """Warns of carriers that fill both valleys alike in a field. That takes a g of 0, which stands for "unmeasured"."""
    alike = (found["landau_resolution"] > 0) & (found["valley_polarization"] == 0)
    keys = [f"material.{name}" for name in ("electron_g", "hole_g") if not getattr(config.material, name)]
    if keys and alike.any():
        yield (
            f"the carriers fill both valleys alike in the field{where(axes, alike)}, so both helicities have the same "
            f"trion. This rests on {' = '.join(keys)} = 0, which stands for a g that was not measured. Give the "
            "carriers' g, or doping.valley_polarization, or fit it."
        )


def _fringe_warnings(config: Config, axes: Mapping[str, Array]) -> Iterator[str]:
    """Warns of fringes that the window cannot follow. A varied layer is judged at its thickest."""
    highest = {name: axis.max().item() for name, axis in axes.items() if paths.split(name)[0] == "stack"}
    return unresolved_fringes(with_values(config, highest), config.spectrum.energies * MEV_PER_EV)


def _window_warnings(config: Config, found: Mapping[str, Array]) -> Iterator[str]:
    low, high = config.spectrum.energies[[0, -1]]
    lines = np.concatenate([found["undoped_exciton_eV"], found["bare_trion_eV"]], axis=None)
    if np.isnan(lines).all():
        return
    if (omitted := np.nanmin(found["first_omitted_line_eV"])) < high and not config.model.continuum:
        yield (
            f"the window reaches {high:.4g} eV, but the {len(config.model.lines) + 1}s line at {omitted:.4g} eV and "
            "all above it are left out. Set model.continuum = true to take them in."
        )
    elif high < np.nanmin(lines) - 0.05:
        yield note(
            f"the window from {low:.4g} to {high:.4g} eV lies under the first line, at {np.nanmin(lines):.4g} eV. "
            "Check spectrum.energy_eV, or set material.exciton_energy_eV to the measured 1s energy."
        )


def of_time_trace(config: Config) -> Iterator[str]:
    """Warns of the resonant terms of χ that the pulse was not propagated through."""
    material = config.material
    if config.model.continuum or (material.b_splitting_meV and material.b_strength) or material.extra_lines:
        yield note(
            "the time trace holds only the lines of model.lines. The continuum, the B series and extra lines are added "
            "to χ afterwards, so the spectrum has them and the trace does not."
        )
