"""What a fit of emission cannot tell, however small its residual."""

from collections.abc import Iterator

from trionspec.config.parameters import Role
from trionspec.fitting.problem.problem import Problem
from trionspec.model.units import Array
from trionspec.sample.emission.spectrum import carrier_temperature

_MOST_HEATING = 50  # K: a laser that spares the sample warms the carriers by less


def warnings(problem: Problem, start: Array, point: Array) -> Iterator[str]:
    """Yields the warnings about the densities and temperatures that were fitted."""
    densities = [key.name for key in problem.keys if key.moves_density]
    temperatures = [key.name for key in problem.keys if key.role is Role.TEMPERATURE]
    if problem.has_free_heights:
        shift = " A free key of the density acts only through the lines' rigid shift." if densities else ""
        yield (
            "with free line heights the spectra hold no density, since only the trions' height would tell it. So "
            f"fit_spectra.csv gives none.{shift}"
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
