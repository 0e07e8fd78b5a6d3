"""Photoluminescence: the lines that a sample emits, their shares of the light, and what of it leaves the stack.

In equilibrium each transition emits as it absorbs, weighted by exp(−ħω/kT). The light that leaves is
ħω P(ω) |E_sheet/E_incident|², for the sum P of the lines and the field at the undoped sheet. No eigenbasis or Σ enters.

Sheets exchange no excitons, so each has an equilibrium of its own. All give off the same light before the optics.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from math import inf, isnan, log

import numpy as np

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.manybody.fermi import FermiSea, valley_imbalance
from trionspec.manybody.mean_field import mean_fields
from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.emission import BoundTrion
from trionspec.model.states import trion_label
from trionspec.model.units import BOLTZMANN, MEV_PER_EV, NM2_PER_CM2, Array
from trionspec.response.emission import Profile, exciton_profile, log_trion_area, trion_profile
from trionspec.response.susceptibility import Sheet, susceptibility
from trionspec.response.terms import Term
from trionspec.sample.few_body import bound_trions, problems
from trionspec.sample.forward import Forward, Sample
from trionspec.sample.helicities import helicities, valley_splitting, valley_zeeman
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope
from trionspec.sample.sheet import at_this_density

EXCITON = "1s"
_COLDEST = 1e-5  # K: it stands for 0 K, where every Boltzmann factor has reached its limit


@dataclass(frozen=True)
class EmissionLine:
    """One line in one helicity, before the optics."""

    label: str  # as in the table of peaks, without the sheet
    helicity: int  # its position in `helicities`
    energy: float  # the photon energy of the resting exciton or trion, in meV
    profile: Profile
    log_area: float  # of its light in equilibrium, up to a constant. −∞ without the carriers that it needs.
    sheet: int = 0  # its position in `Source.sheets`


@dataclass(frozen=True)
class EmittingSheet:
    """What one sheet does to the light that leaves."""

    undoped: Sample  # sets the field at the sheets
    shift: float  # the carriers' rigid shift in meV


@dataclass(frozen=True)
class Source:
    """What the sheets of one config emit. The main sheet comes first."""

    sheets: tuple[EmittingSheet, ...]
    lines: tuple[EmissionLine, ...]

    @property
    def undoped(self) -> Sample:
        """The main sheet without its carriers."""
        return self.sheets[0].undoped

    @property
    def helicity_count(self) -> int:
        return max(len(sheet.undoped.origins) for sheet in self.sheets)


def carrier_temperature(config: Config) -> float:
    """Gives the temperature in K of the carriers and trions, which a laser raises above the lattice's."""
    given = config.emission.temperature_K if config.emission else None
    return config.doping.temperature_K if given is None else given


def trion_labels(config: Config, carrier: str) -> list[str]:
    """Names the trions that a carrier forms, in the order of `problems.binding_keys`."""
    singlet = trion_label(EXCITON, carrier)
    return [singlet, f"{singlet} triplet"][: len(problems.binding_keys(config, carrier))]


class Emitter:
    """Finds the lines that configs emit. It takes the cache, the accuracy and the undoped sheet from `forward`."""

    def __init__(self, forward: Forward) -> None:
        self._forward = forward
        self._trions: Memory[BoundTrion] = Memory(16)

    def undoped(self, config: Config) -> Sample:
        """Gathers the sample without its carriers, which needs no three-body states."""
        doping = config.doping.model_copy(update={"gate_V": None, "density_cm2": 0.0})
        return self._forward.sample(config.model_copy(update={"doping": doping}))

    def trions(self, config: Config, carrier: str) -> list[BoundTrion]:
        """Gives the trions of one carrier, in the order of `problems.binding_keys`."""
        return [
            self._trions.get(posed, partial(bound_trions.fetch_bound_trion, config, posed, self._forward.cache))
            for posed in bound_trions.emitting_problems(config, carrier, self._forward.accuracy)
        ]

    def computed_bindings(self, config: Config, carrier: str) -> dict[str, float]:
        """Gives each trion's binding in meV, by the config key that would replace it. NaN if it is not bound."""
        pairs = zip(problems.binding_keys(config, carrier), self.trions(config, carrier), strict=True)
        return {f"material.{key}": trion.binding for key, trion in pairs}

    def source(self, config: Config, *with_trions_of: Sequence[str] | None) -> Source:
        """Lists the lines of a config. `with_trions_of` may name for each sheet the carriers whose trions it has.

        By default those are the carriers that it holds.
        """
        pairs = zip_longest(sheet_configs(config).values(), with_trions_of)
        sheets, lines = zip(*(self._one_sheet(sheet, kinds) for sheet, kinds in pairs), strict=True)
        source, every = Source(sheets, ()), list(lines[0])
        for position, (sheet, own) in enumerate(zip(sheets, lines, strict=True)):
            every += [replace(line, sheet=position) for line in own] if position else []
            if len(sheet.undoped.origins) < source.helicity_count:  # it has the same lines in both
                every += [replace(line, sheet=position, helicity=1) for line in own]
        return Source(sheets, tuple(every))

    def _one_sheet(
        self, config: Config, with_trions_of: Sequence[str] | None
    ) -> tuple[EmittingSheet, list[EmissionLine]]:
        undoped, shift = self.undoped(config), at_this_density(config, "shift")
        kept, disorder = undoped.sheet.kept, undoped.sheet.disorder
        thermal_energy = BOLTZMANN * max(carrier_temperature(config), _COLDEST)
        signs, profile = helicities(config), exciton_profile(kept.gammas[0], disorder)
        excitons = [
            EmissionLine(
                EXCITON,
                i,
                origin + shift + kept.lines.energies[0],
                profile,
                -valley_zeeman(config, sign) / thermal_energy,
            )
            for i, (sign, origin) in enumerate(zip(signs, undoped.origins, strict=True))
        ]
        if with_trions_of is None:
            present, density = carriers(config)
            with_trions_of = [present] if density else []
        lines = list(excitons)
        for carrier in with_trions_of:
            trions = self.trions(config, carrier)
            bindings = problems.bindings_in_use(config, carrier, [trion.binding for trion in trions])
            labels, valleys = trion_labels(config, carrier), bound_trions.partner_valleys(config, carrier)
            log_density = log_valley_densities(config, carrier, trions[0].sea_mass)
            for trion, binding, label, partners in zip(trions, bindings, labels, valleys, strict=True):
                if isnan(binding):
                    continue
                profile = trion_profile(trion, thermal_energy, kept.trion_gamma, disorder)
                per_carrier = log_trion_area(trion, binding, thermal_energy)
                for sign, exciton in zip(signs, excitons, strict=True):
                    log_partners = np.logaddexp.reduce([log_density[sign * valley] for valley in partners])
                    log_area = exciton.log_area + per_carrier + log_partners
                    lines.append(EmissionLine(label, exciton.helicity, exciton.energy - binding, profile, log_area))
        return EmittingSheet(undoped, shift), lines


def log_valley_densities(config: Config, carrier: str, mass: float) -> dict[int, float]:
    """Computes ln(n nm²) of one carrier in the valleys K (1) and K′ (−1), at the carriers' temperature.

    A valley that a field has all but emptied still counts, since e^{E_b/kT} multiplies its density. So that density
    comes from the chemical potential, and not from a difference that has lost its digits.
    """
    present, density = carriers(config)
    if carrier != present or not density:
        return {1: -inf, -1: -inf}
    whole = FermiSea(mass, density / NM2_PER_CM2, max(carrier_temperature(config), _COLDEST))
    if not (splitting := valley_splitting(config)):
        shares = {sign: (1 + sign * config.doping.valley_polarization) / 2 for sign in (1, -1)}
        return {sign: log(share * whole.density) if share else -inf for sign, share in shares.items()}
    fuller = replace(whole, density=(1 + abs(valley_imbalance(whole, splitting))) / 2 * whole.density)
    # The emptier valley holds ln(1 + e^y) in units of kT, which is e^y to all digits for y < −40.
    y = (fuller.chemical_potential - abs(splitting)) / whole.thermal_energy
    log_filling = y if y < -40 else log(np.logaddexp(0, y))
    emptier = 1 if splitting > 0 else -1
    log_emptier = log_filling + log(whole.density * whole.thermal_energy / whole.fermi_energy)
    return {emptier: log_emptier, -emptier: log(fuller.density)}


def shares(source: Source) -> Array:
    """Divides the light equally among the sheets, and that of each sheet among its lines."""
    section = source.undoped.config.emission
    result = np.empty(len(source.lines))
    for sheet in range(len(source.sheets)):
        own = [i for i, line in enumerate(source.lines) if line.sheet == sheet]
        result[own] = _shares_in_sheet([source.lines[i] for i in own], section.exciton_share if section else None)
    return result / len(source.sheets)


def _shares_in_sheet(lines: Sequence[EmissionLine], exciton_share: float | None) -> Array:
    """Divides the light as in equilibrium, or with `exciton_share` for the excitons.

    That share has no effect where there is no trion to take the rest.
    """
    log_areas = np.array([line.log_area for line in lines])
    is_exciton = np.array([line.label == EXCITON for line in lines])

    def among(chosen: Array) -> Array:
        areas = np.exp(np.where(chosen, log_areas - log_areas[chosen].max(), -inf))
        return areas / areas.sum()

    if exciton_share is None or not np.isfinite(log_areas[~is_exciton]).any():
        return among(np.full(len(lines), True))
    return exciton_share * among(is_exciton) + (1 - exciton_share) * among(~is_exciton)


class Detector:
    """Collects lines through a config's optics, at fixed photon energies in meV.

    `remember` is for how many spectra it keeps the field at the sheet, which is the costly step.
    """

    def __init__(self, config: Config, energy: Array, remember: int = 2) -> None:
        self._energy, self._microscope = energy, Microscope(config, energy)
        self._outcouplings: Memory[list[Array]] = Memory(2 * remember)
        self._chis: Memory[Array] = Memory(2 * remember * len(self._microscope.sheets))

    def lines(self, source: Source) -> Array:
        """Computes (line, energy) what is collected of each line, for equal light before the optics."""
        outcouplings = [self._outcoupling(source, helicity) for helicity in range(source.helicity_count)]
        return np.array(
            [
                line.profile(self._energy - line.energy) * outcouplings[line.helicity][line.sheet]
                for line in source.lines
            ]
        )

    def spectra(self, source: Source, line_shares: Array) -> Array:
        """Computes (helicity, energy) the emission per eV. The mean of the helicities has unit area over the window."""
        spectra = np.zeros((source.helicity_count, self._energy.size))
        for line, share, curve in zip(source.lines, line_shares, self.lines(source), strict=True):
            spectra[line.helicity] += share * curve
        return spectra / self.area(spectra.mean(axis=0))

    def area(self, curves: Array) -> Array:
        """Integrates (…, energy) over the window, in eV. It is NaN where there is no light, or only one energy."""
        area = np.trapezoid(curves, self._energy / MEV_PER_EV)
        return np.where(area > 0, area, np.nan)

    def _outcoupling(self, source: Source, helicity: int) -> list[Array]:
        """Computes k₀ |E_sheet/E_incident|² of each sheet for one helicity, with all sheets undoped."""
        inputs = [(sheet, _origin(sheet.undoped, helicity)) for sheet in source.sheets]

        def make() -> list[Array]:
            intensities = self._microscope.intensities(*(self._chi(sheet, origin) for sheet, origin in inputs))
            return [self._microscope.wave_number * intensity for intensity in intensities]

        key = tuple((_without_trions(sheet.undoped.sheet), origin, sheet.shift) for sheet, origin in inputs)
        return self._outcouplings.get(key, make)

    def _chi(self, emitting: EmittingSheet, origin: float) -> Array:
        """Computes χ of an undoped sheet.

        The resonance in its field is the lines' radiative width, so the kept lines take the rigid shift along.
        """
        undoped, sheet = emitting.undoped, emitting.undoped.sheet

        def chi(terms: tuple[Term, ...], at: float) -> Array:
            sigma = SelfEnergy(mean_fields(undoped.states, undoped.dopings[:1])[0])
            return susceptibility(terms, sheet.disorder, sigma, self._energy, at)

        others = self._chis.get((sheet.others, sheet.disorder, origin), partial(chi, sheet.others, origin))
        return chi((_without_trions(sheet)[0],), origin + emitting.shift) + others


def _origin(undoped: Sample, helicity: int) -> float:
    return undoped.origins[min(helicity, len(undoped.origins) - 1)]


def _without_trions(sheet: Sheet) -> tuple[Term, tuple[Term, ...], float]:
    """Gives all that χ of an undoped sheet depends on: its kept lines without γ_T, its other terms and its disorder."""
    return replace(sheet.kept, trion_gamma=inf), sheet.others, sheet.disorder
