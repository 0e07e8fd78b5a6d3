"""Picks the terms of χ that a config asks for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.surroundings import screening
from trionspec.fewbody.series import series
from trionspec.model.eigenbasis import Lines
from trionspec.model.series import Series
from trionspec.model.units import MEV_PER_EV, NM2_PER_CM2
from trionspec.response import disorder
from trionspec.response.susceptibility import Sheet, optical_strength
from trionspec.response.terms import Term
from trionspec.response.terms.b_series import BSeries
from trionspec.response.terms.background import Background
from trionspec.response.terms.continuum import Continuum, carrier_broadening
from trionspec.response.terms.extra_line import Lorentzian
from trionspec.response.terms.kept_lines import KeptLines
from trionspec.sample.few_body.problems import given, three_body


def strength_of(config: Config) -> float:
    """χ/X in meV nm³."""
    material = config.material
    return optical_strength(given(material.dipole_gamma_eV_nm) * MEV_PER_EV, given(material.band_gap_eV) * MEV_PER_EV)


def half_width(config: Config, name: str) -> float:
    """One of the half widths of [dephasing] at the config's temperature, in meV."""
    return config.dephasing.half_width(name, config.doping.temperature_K)


def at_this_density(config: Config, effect: str) -> float:
    """The rigid "shift" or the "repulsion" that the config's carriers bring, in meV."""
    carrier, density = carriers(config)
    return getattr(config.material, f"{carrier}_{effect}_meV") * density / 1e12


def series_of(config: Config, field: float) -> Series:
    """All s states of the config's exciton, in a field in T."""
    pair = three_body(config, "electron")
    return series(pair.reduced_mass, pair.screening, pair.exchange, abs(field))


def lines_in_field(config: Config, lines: Lines) -> Lines:
    """The kept lines with their diamagnetic shifts and their gain in strength."""
    field = config.field.magnetic_T
    return _moved(lines, series_of(config, 0.0), series_of(config, field)) if field else lines


@lru_cache(maxsize=256)
def _moved(lines: Lines, without: Series, within: Series) -> Lines:
    """Moves the lines as a field moves the series.

    Only the change comes from the radial grid, so that a vanishing field leaves the lines as they are.
    """
    count, shifts = len(lines.labels), within.energies - without.energies
    return replace(
        lines,
        energies=lines.energies + shifts[:count],
        dipoles=lines.dipoles * (within.dipoles / without.dipoles)[:count],
        next_energy=lines.next_energy + shifts[count],
    )


def make_sheet(config: Config, lines: Lines, sea_mass: float) -> Sheet:
    """Builds the sheet of a config, from its kept lines at zero field and the mass of its carriers."""
    gammas = (half_width(config, "exciton_meV"), *[half_width(config, "excited_meV")] * (len(lines.labels) - 1))
    kept = KeptLines(
        lines_in_field(config, lines),
        strength_of(config),
        gammas,
        half_width(config, "trion_meV"),
        config.model.theory.resummation,
        at_this_density(config, "repulsion"),
    )
    others = tuple(_other_terms(config, lines, sea_mass))
    return Sheet(kept, others, config.dephasing.inhomogeneous_fwhm_meV * disorder.PER_FULL_WIDTH)


def _other_terms(config: Config, lines: Lines, sea_mass: float) -> Iterator[Term]:
    material, strength, field = config.material, strength_of(config), config.field.magnetic_T
    if background := material.background_nm:
        yield Background(complex(*background) if isinstance(background, tuple) else background)
    if config.model.continuum:
        washout = carrier_broadening(screening(config), carriers(config)[1] / NM2_PER_CM2, sea_mass)
        gamma = half_width(config, "excited_meV") + washout
        yield Continuum(series_of(config, field), len(lines.labels), strength, gamma)
    if material.b_splitting_meV and material.b_strength:
        gamma = half_width(config, "b_exciton_meV")
        yield BSeries(series_of(config, field), material.b_splitting_meV, material.b_strength * strength, gamma)
    for line in material.extra_lines:
        weight = line.strength * strength * float(lines.dipoles[0]) ** 2
        yield Lorentzian(line.energy_eV * MEV_PER_EV, weight, line.dephasing_meV)
