"""What each circular polarisation of the light sees. σ+ excites the valley K and has the sign 1; σ− has K′ and −1."""

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.manybody.fermi import FermiSea, Filling, valley_imbalance
from trionspec.model.states import HELICITIES
from trionspec.model.units import BOHR_MAGNETON, NM2_PER_CM2


def has_field(config: Config) -> bool:
    """Whether there is a field, here or along the sweep."""
    return bool(config.field.magnetic_T or config.sweep.magnetic_T)


def splits_linear_light(config: Config) -> bool:
    """Whether the light is linear and there is a field. Each helicity then has its own peaks and curves."""
    return config.spectrum.polarization == "linear" and has_field(config)


def helicities(config: Config) -> tuple[int, ...]:
    """The signs of the helicities in the light. Where the two see the same, σ+ stands for both."""
    polarization = config.spectrum.polarization
    if polarization == "linear":
        return (1, -1) if config.doping.valley_polarization or splits_linear_light(config) else (1,)
    return (1,) if polarization == HELICITIES[1] else (-1,)


def valley_zeeman(config: Config, sign: int) -> float:
    """±g μ_B B/2 in meV, by which a helicity sees the spectrum moved."""
    return sign * (config.material.exciton_g or 0.0) * BOHR_MAGNETON * config.field.magnetic_T / 2


def valley_splitting(config: Config) -> float:
    """By how many meV the field makes K dearer than K′ for the config's carriers."""
    # The band's edge moves by +g μ_B B in K. Electrons favour the lower edge, and holes the higher.
    g = config.material.electron_g if carriers(config)[0] == "electron" else -config.material.hole_g
    return 2 * g * BOHR_MAGNETON * config.field.magnetic_T


def valley_polarization(config: Config, sea_mass: float) -> float:
    """(n_K − n_K′)/N: the config's, or what the field brings about."""
    splitting, density = valley_splitting(config), carriers(config)[1]
    if not (splitting and density):
        return config.doping.valley_polarization
    return valley_imbalance(FermiSea(sea_mass, density / NM2_PER_CM2, config.doping.temperature_K), splitting)


def dopings_seen(config: Config, sea_mass: float) -> tuple[Filling, ...]:
    """For each helicity the Fermi sea of the valley that it excites, and that of the other."""
    imbalance, density = valley_polarization(config, sea_mass), carriers(config)[1] / NM2_PER_CM2

    def sea(sign: int) -> FermiSea:
        return FermiSea(sea_mass, (1 + sign * imbalance) / 2 * density, config.doping.temperature_K)

    return tuple((sea(sign), sea(-sign)) for sign in helicities(config))
