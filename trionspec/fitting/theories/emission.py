"""The fit's theory of emission, and what such a fit cannot tell. `ObservableTheory` says what each function is for."""

from collections.abc import Iterator

from trionspec.config.parameters import Role
from trionspec.config.rules import carriers, has_free_heights
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.fitting.model import emission
from trionspec.fitting.problem.problem import Problem
from trionspec.model.problem import Accuracy
from trionspec.model.states import Carrier
from trionspec.model.units import Array
from trionspec.sample.emission.spectrum import Emitter, carrier_temperature
from trionspec.sample.forward import Forward

_MOST_HEATING = 50  # K: a laser that spares the sample warms the carriers by less

prepare, height_labels = emission.prepare, emission.line_labels


def model(problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> emission.EmissionModel:
    return emission.EmissionModel(problem, cache, accuracy)


def computed_bindings(sheet: Config, carrier: Carrier, forward: Forward) -> dict[str, float]:
    """Solves only the bound trions, since emission has no use for an eigenbasis."""
    return Emitter(forward).computed_bindings(sheet, carrier)


def warnings(problem: Problem, start: Array, point: Array, forward: Forward) -> Iterator[str]:
    yield from _upper_limits(problem, start, point)
    yield from emission.theory_warnings(problem, point, forward)


def changes(problem: Problem, point: Array, forward: Forward, finer: Forward) -> list[dict[str, Array]]:
    """Lists none, since the table of peaks is that of the absorption."""
    return []


def lines(sheet: Config, forward: Forward) -> Iterator[tuple[str, float]]:
    source = Emitter(forward).source(sheet, [carriers(sheet)[0]] if has_free_heights(sheet) else None)
    return ((line.label, line.energy) for line in source.lines)


def terms(problem: Problem, point: Array, cache: Cache) -> dict[str, Array]:
    """Gives none, since emission does not follow from χ."""
    return {}


def _upper_limits(problem: Problem, start: Array, point: Array) -> Iterator[str]:
    """Warns of the densities and temperatures that were fitted, however small the residual."""
    densities = [key.name for key in problem.keys if key.moves_density]
    temperatures = [key.name for key in problem.keys if key.role is Role.TEMPERATURE]
    if problem.has_free_heights:
        shift = " A free key of the density acts only through the lines' rigid shift." if densities else ""
        yield (
            "with free line heights the spectra hold no density, since only the trions' height would tell it. So "
            f"the fit gives none.{shift}"
        )
    elif densities:
        yield (
            f"a density from emission is an upper limit ({', '.join(densities)}): the tails of defects, dark states "
            "and phonon sidebands pass for trions."
        )
    if not temperatures:
        return
    yield (
        f"a temperature from emission is an upper limit ({', '.join(temperatures)}): the tails of other lines pass for "
        "the trions' recoil."
    )
    rows = range(len(problem.places))
    lattice = [config.doping.temperature_K for config in problem.configs(start, rows)]
    fitted = [carrier_temperature(config) for config in problem.configs(point, rows)]
    hot, cold = max(zip(fitted, lattice, strict=True), key=lambda pair: pair[0] - pair[1])
    if hot - cold > _MOST_HEATING:
        yield (
            f"the carriers' temperature comes out as {hot:.3g} K in a lattice at {cold:.3g} K, which is not credible. "
            f"Hold {temperatures[-1]} fixed, since it also moves the trions' bindings."
        )
