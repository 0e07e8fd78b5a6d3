"""The forward model, from configs to spectra, in four steps:

    States  →  Σ(z; density, T, γ_T)  →  χ(ω; γ_X, dipole, disorder, background)  →  R, T (stack, objective)

Each step is a function of plain data in `optics`. This module picks that data from a config, and remembers the first
two steps by their inputs, so that a sweep or a fit repeats only what a key changes.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, floor

import numpy as np

from trionspec.config.rules import carriers, half_widths
from trionspec.config.schema import Config
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import States
from trionspec.model.problem import Accuracy
from trionspec.model.units import MEV_PER_EV, NM2_PER_CM2, Array
from trionspec.optics import disorder
from trionspec.optics.fermi import Doping, FermiSea
from trionspec.optics.polaron import RESOLUTIONS
from trionspec.optics.self_energy import SelfEnergy, Theory, self_energies
from trionspec.optics.susceptibility import Sheet, optical_strength, susceptibility
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope
from trionspec.sample.problems import Progress, given, optical_origin, silent
from trionspec.sample.states import Solver

_MOST_WIDTHS = 4000  # of γ_T in the depth of a polaron's sea: the work goes as their square
_RANGE_STEP = 16  # meV: Σ is made for whole multiples, so that a line can move a little without a new one


@dataclass(frozen=True, eq=False)
class Sample:
    """The inputs of the four steps, for one config."""

    config: Config
    states: States
    dopings: tuple[Doping, ...]  # as each helicity of the light sees the valleys
    theory: Theory
    sheet: Sheet
    origin: float  # the photon energy of z = 0 without carriers, in meV
    shift: float  # the rigid shift at this density, in meV

    @property
    def narrowest(self) -> float:
        return min(self.sheet.gamma, self.theory.gamma)

    def z(self, energy: Array) -> Array:
        return energy - (self.origin + self.shift)

    def chi(self, sigmas: Sequence[SelfEnergy], energy: Array) -> list[Array]:
        """For each helicity, at photon energies in meV."""
        chis = [susceptibility(self.sheet, sigma, self.z(energy), self.narrowest) for sigma in sigmas]
        if not np.isfinite(chis).all():
            raise TrionspecError("the spectrum is not finite. Check the config against the ranges in docs/theory.md.")
        return chis


class Forward:
    """`accuracy` overrides that of the configs. `remember` is for how many dopings Σ is kept, at 0.1 MB each."""

    def __init__(
        self, cache: Cache, accuracy: Accuracy | None = None, progress: Progress = silent, remember: int = 1000
    ) -> None:
        self._accuracy = accuracy
        self._sigmas: Memory[list[SelfEnergy]] = Memory(remember, len)
        self._solver = Solver(cache, accuracy, progress, [self._sigmas])

    def sample(self, config: Config, doped: bool = False) -> Sample:
        """`doped` asks for the three-body states even at a density of zero."""
        material, density = config.material, carriers(config)[1]
        gamma_x, gamma_t = half_widths(config, config.doping.temperature_K)
        if min(gamma_x, gamma_t) <= 0:
            raise InputError(f"{config._origin}: dephasing: the law gives no width here. Raise its `constant`.")
        lines = self._solver.lines(config)
        origin = optical_origin(config, lines)
        states = self._solver.states(config, doped or density > 0)
        gap, dipole = given(material.band_gap_eV), given(material.dipole_gamma_eV_nm)
        background = material.background_nm
        sheet = Sheet(
            lines,
            gamma_x,
            optical_strength(dipole * MEV_PER_EV, gap * MEV_PER_EV),
            config.model.resummation,
            config.dephasing.inhomogeneous_fwhm_meV * disorder.PER_FULL_WIDTH,
            complex(*background) if isinstance(background, tuple) else background,
        )
        resolution = RESOLUTIONS[self._accuracy or config.numerics.accuracy]
        theory = Theory(gamma_t, config.model.recoil, resolution if config.model.scattering == "polaron" else None)
        dopings = _dopings(config, states)
        if theory.polaron and (depth := max(sea.depth for sea in dopings[0])) > _MOST_WIDTHS * gamma_t:
            raise InputError(
                f"{config._origin}: dephasing: the polaron cannot resolve {gamma_t:.2g} meV through a sea that is "
                f'{depth:.0f} meV deep. Raise the dephasing, lower the temperature, or use model.scattering = "dilute".'
            )
        return Sample(config, states, dopings, theory, sheet, origin, rigid_shift(config))

    def self_energies(self, samples: Sequence[Sample], spans: Sequence[Array]) -> list[list[SelfEnergy]]:
        """For each sample and helicity, Σ that serves the photon energies in that sample's span."""
        groups: dict[tuple[States, Theory], list[int]] = defaultdict(list)
        for i, sample in enumerate(samples):
            groups[sample.states, sample.theory].append(i)
        result: dict[int, list[SelfEnergy]] = {}
        for (states, theory), members in groups.items():
            dopings = tuple(dict.fromkeys(doping for i in members for doping in samples[i].dopings))
            reach = max(disorder.reach(samples[i].sheet.disorder) for i in members)
            ends = np.array([samples[i].z(np.array([spans[i].min(), spans[i].max()])) for i in members])
            low = _RANGE_STEP * floor((ends.min() - reach) / _RANGE_STEP)
            high = _RANGE_STEP * ceil((ends.max() + reach) / _RANGE_STEP)
            sigmas = self._sigmas.recall(self_energies, states, dopings, theory, low, high)
            by_doping = dict(zip(dopings, sigmas, strict=True))
            result.update((i, [by_doping[doping] for doping in samples[i].dopings]) for i in members)
        return [result[i] for i in range(len(samples))]

    def susceptibilities(self, configs: Sequence[Config], energy_eV: Array) -> Iterator[list[Array]]:
        """For each config, χ of each helicity: the first three steps."""
        samples, energy = [self.sample(config) for config in configs], energy_eV * MEV_PER_EV
        sigmas = self.self_energies(samples, [energy] * len(samples))
        return (sample.chi(sigma, energy) for sample, sigma in zip(samples, sigmas, strict=True))

    def spectra(self, configs: Sequence[Config], energy_eV: Array) -> dict[str, Array]:
        """Each curve as (config, energy). Configs that differ only in density share most of the work."""
        microscopes: Memory[Microscope] = Memory(1)
        rows = []
        for config, chis in zip(configs, self.susceptibilities(configs, energy_eV), strict=True):
            rows.append(microscopes.get(optics_key(config), partial(Microscope, config, energy_eV * MEV_PER_EV))(chis))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def optics_key(config: Config) -> tuple[int, int]:
    """Equal for configs that were copied from one without a change to their optics, and cheaper than comparing them."""
    return id(config.stack), id(config.environment)


def rigid_shift(config: Config) -> float:
    """In meV."""
    carrier, density = carriers(config)
    return getattr(config.material, f"{carrier}_shift_meV") * density / 1e12


def _dopings(config: Config, states: States) -> tuple[Doping, ...]:
    """σ+ excites K."""
    imbalance, density = config.doping.valley_polarization, carriers(config)[1] / NM2_PER_CM2
    helicities = {"sigma+": [1], "sigma-": [-1], "linear": [1, -1] if imbalance else [1]}[config.spectrum.polarization]
    mass = states.valleys[0].basis.sea_mass if states.valleys else 1.0

    def sea(sign: int) -> FermiSea:
        return FermiSea(mass, (1 + sign * imbalance) / 2 * density, config.doping.temperature_K)

    return tuple((sea(sign), sea(-sign)) for sign in helicities)
