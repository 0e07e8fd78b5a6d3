"""What a fit takes for granted, and the free keys that act otherwise than their names suggest."""

from collections.abc import Iterable, Iterator

from trionspec.caveats import do_not_quote
from trionspec.config.parameters import Role
from trionspec.config.rules import carriers
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.problem.start_values import reached_sheets, value_at
from trionspec.model.axes import DENSITY, POLARIZATION, VOLTAGES
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import thermal_shift

NOTICEABLE_SHIFT = 0.1  # meV
_LIGHT = {"sigma+": "σ+", "sigma-": "σ−"}


def of_carriers(problem: Problem, axes: Iterable[str]) -> Iterator[str]:
    """Says which carriers a map over the density is taken to hold, unless a gate or the config tells."""
    is_gated = any(name in problem.conditions[0] for name in VOLTAGES)
    if is_gated or not problem.doped or {DENSITY.name, *VOLTAGES}.isdisjoint(axes):
        return
    if "carrier" in problem.conditions[0]:
        yield "negative densities are taken for holes, and positive ones for electrons"
    elif not problem.config.doping.carrier:
        yield f"every spectrum is taken to hold {carriers(problem.config)[0]}s; doping.carrier sets that"


def of_helicity(problem: Problem) -> Iterator[str]:
    """Says which light spectra in a field are taken for. The data cannot tell: the other helicity mirrors g."""
    if not problem.in_field or POLARIZATION in problem.conditions[0]:
        return
    if (polarization := problem.config.spectrum.polarization) in _LIGHT:
        yield (
            f'the light is taken to be {_LIGHT[polarization]} (spectrum.polarization = "{polarization}"). For the '
            "other helicity the g factors change their sign"
        )
    else:
        yield 'the light is taken to be linear (spectrum.polarization = "linear"), so it holds σ+ and σ− alike'


def of_temperature(problem: Problem, point: Array) -> Iterator[str]:
    """Says how far a fitted line energy, which is that at 0 K, lies from the line in the data."""
    for key in problem.keys:
        if key.role is not Role.ALL_LINES:
            continue
        spectra = problem.configs(point)
        warmest = reached_sheets(max(spectra, key=lambda one: one.doping.temperature_K), key.name)[0]
        if abs(shift := thermal_shift(warmest)) >= NOTICEABLE_SHIFT:
            yield (
                f"{key.name} and all that is derived from it hold at 0 K, and rest on material.thermal_shift. At "
                f"{warmest.doping.temperature_K:g} K the config's law puts the lines {-shift:.3g} meV lower"
            )


def overruled_keys(problem: Problem, start: Array) -> Iterator[str]:
    """Warns of a free key whose role another one has taken, as the 1s line takes that of the gap."""
    for key in problem.keys:
        other = key.yields_to
        if other and value_at(problem.configs(start, [0])[0], other) is not None:
            yield do_not_quote(
                f"{key.name} moves no line beside {other}, and only scales their strength. Free {other} alone, and "
                "read band_gap_eV among the derived values."
            )


def mirrored_g(problem: Problem, point: Array) -> Iterator[str]:
    """Warns of a g factor that the fit has made positive, which is what data of the other helicity give."""
    if problem.polarizations.isdisjoint(_LIGHT) or not problem.in_field:
        return
    if POLARIZATION in problem.conditions[0]:
        taken, key = "Swapped helicities", "measured.helicity"
    else:
        light = _LIGHT[problem.config.spectrum.polarization]
        taken, key = f"The light was taken to be {light}, and the other helicity", "spectrum.polarization"
    for free, values in zip(problem.keys, point, strict=True):
        if free.role is Role.G_FACTOR and (before := value_at(problem.config, free.name) or 0) < 0 < values[0]:
            yield do_not_quote(
                f"{free.name} has changed its sign, from {before:.3g} to {values[0]:+.3g}. {taken} would give the "
                f"other sign. Check {key}, and the direction of the field."
            )
