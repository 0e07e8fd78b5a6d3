"""The forward model, from configs to spectra, in four steps:

    States  →  Σ(z; density, T, γ_T)  →  χ(ω; γ_X, dipole, disorder, background)  →  R, T (stack, objective)

Each step is a function of plain data. This module picks that data from a config, and remembers the first
two steps by their inputs, so that a sweep or a fit repeats only what a key changes. Every spectrum goes the way of
`Forward.spectra`: `dressed` takes each sheet through the first two steps, and `illuminated` through the last two.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, floor

import numpy as np

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sections.dephasing import HALF_WIDTHS
from trionspec.config.sheets import by_sheet
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache
from trionspec.manybody.fermi import Filling
from trionspec.manybody.polaron.correction import resummed_ranges
from trionspec.manybody.polaron.resolution import RESOLUTIONS
from trionspec.manybody.self_energy import Scattering, SelfEnergy, self_energies, with_room_for_shifts
from trionspec.model.eigenbasis import Lines, States
from trionspec.model.problem import Accuracy
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response import disorder
from trionspec.response.susceptibility import Sheet, susceptibility
from trionspec.response.terms import Term
from trionspec.sample.few_body.problems import Progress, optical_origin, silent
from trionspec.sample.few_body.states import StateSource
from trionspec.sample.helicities import dopings_seen, helicities, valley_zeeman
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope
from trionspec.sample.sheet import at_this_density, half_width, make_sheet
from trionspec.sample.spectra import Spectra

_MOST_WIDTHS = 4000  # of γ_T in the depth of a polaron's sea: the work goes as their square
_RANGE_STEP = 16  # meV: Σ is made for whole multiples, so that a line can move a little without a new one


@dataclass(frozen=True, eq=False)
class Sample:
    """The inputs of the four steps, for one config."""

    config: Config
    states: States
    dopings: tuple[Filling, ...]  # as each helicity of the light sees the valleys
    scattering: Scattering
    sheet: Sheet
    origin: float  # the photon energy of z = 0 without carriers and without the valley Zeeman term, in meV
    origins: tuple[float, ...]  # the same for each helicity, with that term and the rigid shift

    def z_range(self, energy: Array) -> tuple[float, float]:
        """The z between which χ at these photon energies reads Σ."""
        margin = disorder.margin(self.sheet.disorder)
        return energy.min() - max(self.origins) - margin, energy.max() - min(self.origins) + margin

    def chi(self, sigmas: Sequence[SelfEnergy], energy: Array, terms: tuple[Term, ...] | None = None) -> list[Array]:
        """χ in nm for each helicity, at photon energies in meV. `terms` picks some of the sheet's."""
        terms = self.sheet.terms if terms is None else terms
        try:
            chis = [
                susceptibility(terms, self.sheet.disorder, sigma, energy, origin)
                for sigma, origin in zip(sigmas, self.origins, strict=True)
            ]
        except InputError as error:  # a term knows no file
            raise InputError(f"{self.config._origin}: {error}") from None
        if not np.isfinite(chis).all():
            raise TrionspecError("the spectrum is not finite. Check the config against the ranges in the manual.")
        return chis


@dataclass(frozen=True, eq=False)
class Dressed:
    """One sheet of one spectrum, with the Σ that its carriers give it in each helicity."""

    sample: Sample
    sigmas: Sequence[SelfEnergy]

    def chi(self, energy: Array) -> list[Array]:
        """Computes χ in nm for each helicity, at photon energies in meV."""
        return self.sample.chi(self.sigmas, energy)

    def kept_chi(self, energy: Array) -> list[Array]:
        """Computes the same for the kept lines alone."""
        return self.sample.chi(self.sigmas, energy, (self.sample.sheet.kept,))


def illuminated(
    devices: Sequence[Sequence[Dressed]],
    energy: Array,
    chi: Callable[[Dressed, Array], Sequence[Array]] = Dressed.chi,
    microscopes: Sequence[Microscope] | None = None,
) -> Spectra:
    """Takes the sheets of each spectrum through χ and the optics, at photon energies in meV.

    A fit brings a `chi` and `microscopes` that remember what its keys have not changed.
    """
    if microscopes is None:
        latest: Memory[Microscope] = Memory(1)
        configs = (sheets[0].sample.config for sheets in devices)
        microscopes = [latest.get(optics_key(config), partial(Microscope, config, energy)) for config in configs]
    return Spectra([[chi(sheet, energy) for sheet in sheets] for sheets in devices], microscopes)


class Forward:
    """`accuracy` overrides that of the configs. `remember` is for how many dopings Σ is kept, at 0.1 MB each.

    A fit gives as `top` the highest photon energy of its data, in meV. That spares the work for the lines beyond.
    """

    def __init__(
        self,
        cache: Cache,
        accuracy: Accuracy | None = None,
        progress: Progress = silent,
        remember: int = 1000,
        top: float | None = None,
    ) -> None:
        self.cache, self.accuracy, self.progress, self._top = cache, accuracy, progress, top
        self._sigmas: Memory[list[SelfEnergy]] = Memory(remember, len)
        self._source = StateSource(cache, accuracy, progress, [self._sigmas])

    def sample(self, config: Config, doped: bool = False, top: float | None = None) -> Sample:
        """Gathers the inputs of one config. `doped` asks for the three-body states even at a density of zero.

        Its χ can be read up to the photon energy `top` in meV, by default through the config's window.
        """
        if min(half_width(config, name) for name in HALF_WIDTHS) <= 0:
            raise InputError(f"{config._origin}: dephasing: the law gives no width here. Raise its `constant`.")
        lines = self._source.lines(config)
        scattering = self._scattering(config, lines, self.needs_only_1s(config, top))
        states = self._source.states(config, doped or carriers(config)[1] > 0, scattering.only_1s)
        sea_mass = states.valleys[0].basis.sea_mass if states.valleys else 1.0
        dopings, gamma_t = dopings_seen(config, sea_mass), scattering.gamma
        if scattering.theory.polaron and (depth := max(sea.depth for sea in dopings[0])) > _MOST_WIDTHS * gamma_t:
            raise InputError(
                f"{config._origin}: dephasing: the polaron cannot resolve {gamma_t:.2g} meV through a sea that is "
                f'{depth:.0f} meV deep. Raise the dephasing, lower the temperature, or use model.scattering = "dilute".'
            )
        origin, sheet = optical_origin(config, lines), make_sheet(config, lines, sea_mass)
        return Sample(config, states, dopings, scattering, sheet, origin, _origins(config, origin))

    def needs_only_1s(self, config: Config, top: float | None = None) -> bool:
        """Tells whether χ up to `top` reads no Σ but that of the 1s line in a correlated sea."""
        if not config.model.theory.correlated:
            return False
        window, lines = config.spectrum.window, self._source.lines(config)
        top = top or self._top or (config.spectrum.energies[-1] * MEV_PER_EV if window else np.inf)
        return bool(top - min(_origins(config, optical_origin(config, lines))) < lines.halfway)

    def _scattering(self, config: Config, lines: Lines, only_1s: bool) -> Scattering:
        theory, resolution = config.model.theory, RESOLUTIONS[self.accuracy or config.numerics.accuracy]
        excess = max(half_width(config, "excited_meV") - half_width(config, "exciton_meV"), 0.0)
        if only_1s or len(lines.labels) == 1:
            excess = 0.0
        elif theory.resummation == "matrix":
            if excess and carriers(config)[1]:
                raise InputError(
                    f"{config._origin}: dephasing.excited_meV: with carriers it gives the excited lines a Σ of their "
                    'own, and model.resummation = "matrix" has one Σ for all lines. Remove it, or use "resonant".'
                )
            excess = 0.0
        elif theory.polaron and self._top:  # lines that weigh under 10⁻³ need no Σ of their own
            _, (_, begins_to_weigh, _, _), *_ = resummed_ranges(lines.energies)
            excess *= self._top - optical_origin(config, lines) >= begins_to_weigh
        return Scattering(theory, resolution, half_width(config, "trion_meV"), excess, only_1s)

    def self_energies(self, samples: Sequence[Sample], spans: Sequence[tuple[float, float]]) -> list[list[SelfEnergy]]:
        """For each sample and helicity, Σ that serves the range of z in that sample's span."""
        groups: dict[tuple[States, Scattering], list[int]] = defaultdict(list)
        for i, sample in enumerate(samples):
            groups[sample.states, sample.scattering].append(i)
        result: dict[int, list[SelfEnergy]] = {}
        for (states, scattering), members in groups.items():
            dopings = tuple(dict.fromkeys(doping for i in members for doping in samples[i].dopings))
            low, high = min(spans[i][0] for i in members), max(spans[i][1] for i in members)
            low, high = with_room_for_shifts(states, dopings, scattering, low, high)
            low, high = _RANGE_STEP * floor(low / _RANGE_STEP), _RANGE_STEP * ceil(high / _RANGE_STEP)
            sigmas = self._sigmas.recall(self_energies, states, dopings, scattering, low, high)
            by_doping = dict(zip(dopings, sigmas, strict=True))
            result.update((i, [by_doping[doping] for doping in samples[i].dopings]) for i in members)
        return [result[i] for i in range(len(samples))]

    def dressed(
        self, configs: Sequence[Config], top: float, span: Callable[[Sample], tuple[float, float]], doped: bool = False
    ) -> list[tuple[Dressed, ...]]:
        """Finds Σ of each config's sheets, for a window up to `top` in meV and the range of z that `span` gives.

        `doped` holds for the main sheet.
        """
        sheets = []
        for number, own in enumerate(by_sheet(configs)):
            samples = [self.sample(config, doped and number == 0, top) for config in own]
            sheets.append(map(Dressed, samples, self.self_energies(samples, list(map(span, samples))), strict=True))
        return list(zip(*sheets, strict=True))

    def spectra(self, configs: Sequence[Config], energy_eV: Array) -> Spectra:
        """Computes a spectrum for each config. Those that differ only in density share most of the work."""
        energy = energy_eV * MEV_PER_EV
        return illuminated(self.dressed(configs, energy.max(), lambda sample: sample.z_range(energy)), energy)


def _origins(config: Config, origin: float) -> tuple[float, ...]:
    """Adds to a photon energy the rigid shift, and each helicity's valley Zeeman term."""
    shifted = origin + at_this_density(config, "shift")
    return tuple(shifted + valley_zeeman(config, sign) for sign in helicities(config))


def optics_key(config: Config) -> tuple[int, int]:
    """A key for a config's optics.

    Equal for configs that were copied from one without a change to their optics, and cheaper than comparing them.
    """
    return id(config.stack), id(config.environment)
