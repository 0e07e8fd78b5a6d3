"""The fit's theory of emission, and what such a fit cannot tell. `ObservableTheory` says what each function is for."""

from collections.abc import Iterator, Sequence

import numpy as np

from trionspec.caveats import do_not_quote, note
from trionspec.config.parameters import Role
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.files.cache import Cache
from trionspec.fitting.model import emission
from trionspec.fitting.problem.problem import Problem
from trionspec.manybody.fermi import FermiSea
from trionspec.model.axes import AXES
from trionspec.model.problem import Accuracy
from trionspec.model.states import Carrier
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission import limits
from trionspec.sample.emission.lines import carrier_temperature, log_valley_densities
from trionspec.sample.emission.spectrum import Emitter
from trionspec.sample.few_body import problems
from trionspec.sample.forward import Forward
from trionspec.sample.limits import validity
from trionspec.sample.microscope import unresolved_fringes
from trionspec.sample.readings.warnings import in_each_sheet, outside_tested_range

_MOST_HEATING = 50  # K: a laser that spares the sample warms the carriers by less
_LARGEST_OFFSET = 8  # meV: the table misses no measured line of WSe₂ by more

height_labels = emission.line_labels


def prepare(problem: Problem, start: Array, forward: Forward) -> None:
    emitter, configs = Emitter(forward), problem.configs(start)
    for config, conditions in zip(configs, emission.conditions_in(problem, configs, range(len(configs))), strict=True):
        emitter.source(config, conditions)


def model(problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> emission.EmissionModel:
    return emission.EmissionModel(problem, cache, accuracy)


def computed_bindings(sheet: Config, carrier: Carrier, forward: Forward) -> dict[str, float]:
    """Solves only the bound trions, since emission has no use for an eigenbasis."""
    return Emitter(forward).computed_bindings(sheet, carrier)


def warnings(problem: Problem, start: Array, point: Array, forward: Forward) -> Iterator[str]:
    emitter, configs = Emitter(forward), problem.configs(point)
    sheets = [sheet_configs(config) for config in configs]
    yield from _upper_limits(problem, start, point)
    yield from _far_from_the_table(configs)
    yield from outside_tested_range(configs)
    yield from in_each_sheet(configs[0], lambda name, _: _of_sheet(problem, emitter, [each[name] for each in sheets]))
    yield from unresolved_fringes(configs[0], problem.energy_eV * MEV_PER_EV)


def changes(problem: Problem, point: Array, forward: Forward, finer: Forward) -> list[dict[str, Array]]:
    """Lists none, since the table of peaks is that of the absorption."""
    return []


def lines(sheet: Config, forward: Forward) -> Iterator[tuple[str, float]]:
    source = Emitter(forward).source(sheet, [emission.sheet_conditions(sheet, {})])
    return ((one.line.label, one.energy) for one in source.components)


def terms(problem: Problem, point: Array, cache: Cache) -> dict[str, Array]:
    """Gives none, since emission does not follow from χ."""
    return {}


def _upper_limits(problem: Problem, start: Array, point: Array) -> Iterator[str]:
    """Warns of the densities and temperatures that were fitted, however small the residual."""
    densities = [key.name for key in problem.keys if key.moves_density]
    temperatures = [key.name for key in problem.keys if key.role is Role.TEMPERATURE]
    if problem.has_free_heights:
        shift = " A free key of the density acts only through the lines' rigid shift." if densities else ""
        yield note(
            "with free line heights the spectra hold no density, since only the trions' height would tell it. So "
            f"the fit gives none.{shift}"
        )
    elif densities:
        yield do_not_quote(
            f"a density from emission is an upper limit ({', '.join(densities)}): the tails of defects, dark states "
            "and phonon sidebands pass for trions."
        )
    if not temperatures:
        return
    yield (
        f"a temperature from emission is an upper limit ({', '.join(temperatures)}): the tails of other lines pass for "
        "the trions' recoil."
    )
    lattice = [config.doping.temperature_K for config in problem.configs(start)]
    fitted = [carrier_temperature(config) for config in problem.configs(point)]
    hot, cold = max(zip(fitted, lattice, strict=True), key=lambda pair: pair[0] - pair[1])
    if hot - cold > _MOST_HEATING:
        yield do_not_quote(
            f"the carriers' temperature comes out as {hot:.3g} K in a lattice at {cold:.3g} K, which is not credible. "
            f"Hold {temperatures[-1]} fixed, since it also moves the trions' bindings."
        )


def _far_from_the_table(configs: Sequence[Config]) -> Iterator[str]:
    """Warns of the lines of `complexes` that lie so far from their computed energies that they may be others."""
    every = (item for config in configs if config.emission for item in config.emission.table_lines.items())
    far = {label: line.offset_meV for label, line in every if abs(line.offset_meV) > _LARGEST_OFFSET}
    for label, offset in far.items():
        yield (
            f"{label} lies {offset:+.1f} meV from its computed energy, so it may stand for another line. Check the "
            "name by the line's g, or by how it grows with the power."
        )


def _of_sheet(problem: Problem, emitter: Emitter, configs: Sequence[Config]) -> Iterator[str]:
    """Warns of one sheet's carriers and lines, from its config in each spectrum."""
    fermi_energy = np.array([_fermi_energy(emitter, config) for config in configs])
    temperature = np.array([carrier_temperature(config) for config in configs])
    axes = {name: values for name, values in problem.axes.items() if name in AXES and len(problem.axes) == 1}
    yield from limits.of_degeneracy(axes, fermi_energy, temperature)
    first = configs[0]
    if not problem.has_free_heights and not (first.emission and first.emission.exciton_share is not None):
        yield from limits.of_cold(axes, fermi_energy, temperature, 'Set fit.line_heights = "free".')
    yield from limits.of_idle_keys(first, problem.axes)
    yield from validity.of_bindings([move for config in configs for move in _binding_moves(emitter, problem, config)])


def _fermi_energy(emitter: Emitter, config: Config) -> float:
    """Computes E_F of the fuller valley in meV."""
    carrier, density = carriers(config)
    if not density:
        return 0.0
    mass = emitter.trions(config, carrier)[0].sea_mass
    return FermiSea(mass, np.exp(max(log_valley_densities(config, carrier, mass).values())), 0.0).fermi_energy


def _binding_moves(emitter: Emitter, problem: Problem, config: Config) -> list[float]:
    """Computes how far each binding in use lies from the computed one, in meV."""
    carrier, density = carriers(config)
    if not (density or problem.has_free_heights):
        return []
    computed = [trion.binding for trion in emitter.trions(config, carrier)]
    return np.subtract(problems.bindings_in_use(config, carrier, computed), computed).tolist()
