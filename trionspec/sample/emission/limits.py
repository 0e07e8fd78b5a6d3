"""Where the theory of emission ends, as one plain warning for each limit."""

from collections.abc import Iterable, Iterator, Mapping

from trionspec.caveats import do_not_quote
from trionspec.config.schema import Config
from trionspec.model.units import BOLTZMANN, Array
from trionspec.sample.emission.lines import Added, Conditions, lines_of
from trionspec.sample.limits.density_range import where

COLD = 50.0  # K: a rule of thumb. Under it, equilibrium leaves the exciton of a doped sheet next to no light.


def of_emission(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    """Warns of the emission of a spectrum or a sweep. `found` holds each quantity over `axes`."""
    fermi_energy, temperature = found["fermi_energy_meV"], found["emission_temperature_K"]
    yield from of_degeneracy(axes, fermi_energy, temperature)
    if not (config.emission and config.emission.exciton_share is not None) and "emission.exciton_share" not in axes:
        yield from of_cold(axes, fermi_energy, temperature, "Give emission.exciton_share as you measure it.")
    yield from of_idle_keys(config, axes)
    if config.spectrum.energies.size == 1:
        yield "the emission has unit area over the window, so it is NaN for a single energy. Widen spectrum.energy_eV."


def of_idle_keys(config: Config, axes: Iterable[str]) -> Iterator[str]:
    """Warns of the keys that seem to shape the emission, and do not. `axes` are those of the spectra."""
    if config.material.extra_lines:
        yield "material.extra_lines absorb, and do not emit. List a line that emits under [emission.lines]."
    known = {*axes, *(name for name, value in Conditions.of(config).axes.items() if value is not None)}
    for line in lines_of(config):
        if isinstance(line, Added) and (unknown := [name for name in line.keys.where or () if name not in known]):
            yield (
                f"emission.lines.{line.label}.where: these spectra have no {' or '.join(unknown)}, so that does not "
                f"limit the line. They have {', '.join(sorted(known))}."
            )


def of_degeneracy(axes: Mapping[str, Array], fermi_energy: Array, temperature: Array) -> Iterator[str]:
    """Warns where the carriers are no Boltzmann gas. Energies are in meV and temperatures in K."""
    if (degenerate := fermi_energy > BOLTZMANN * temperature).any():
        yield (
            f"in emission, the Fermi energy of up to {fermi_energy[degenerate].max():.3g} meV passes the carriers' kT"
            f"{where(axes, degenerate)}, so they are no Boltzmann gas. The trion's tail and height are then only "
            "qualitative, and the lines move with density by material.electron_shift_meV and hole_shift_meV alone."
        )


def of_cold(axes: Mapping[str, Array], fermi_energy: Array, temperature: Array, remedy: str) -> Iterator[str]:
    """Warns where lines have the heights of equilibrium in a sample that is too cold to reach it."""
    if (cold := (fermi_energy > 0) & (temperature < COLD)).any():
        yield do_not_quote(
            f"in emission, the lines have the heights of equilibrium at {temperature[cold].min():.3g} K"
            f"{where(axes, cold)}. Under about {COLD:g} K excitons emit before they reach it, so a real exciton line "
            f"is far brighter. {remedy}"
        )
