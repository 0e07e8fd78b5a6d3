"""Photoluminescence: the lines that a sample emits, their shares of the light, and what of it leaves the stack.

In equilibrium each transition emits as it absorbs, weighted by exp(−ħω/kT). The light that leaves is
ħω P(ω) |E_sheet/E_incident|², for the sum P of the lines and the field at the undoped sheet. No eigenbasis or Σ enters.

Sheets exchange no excitons, so each has an equilibrium of its own. All give off the same light before the optics.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import zip_longest
from math import inf

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.errors import InputError
from trionspec.manybody.mean_field import mean_fields
from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.emission import BoundTrion
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response.susceptibility import Sheet, susceptibility
from trionspec.response.terms import Term
from trionspec.sample.complexes.states import Bands, fetch_complexes
from trionspec.sample.emission.lines import Added, Component, Conditions, Exciton, SheetState, Trion, lines_of
from trionspec.sample.few_body import bound_trions, problems
from trionspec.sample.forward import Forward, Sample
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope
from trionspec.sample.sheet import at_this_density


@dataclass(frozen=True)
class EmittingSheet:
    """What one sheet does to the light that leaves."""

    undoped: Sample  # sets the field at the sheets
    shift: float  # the carriers' rigid shift in meV


@dataclass(frozen=True)
class Source:
    """What the sheets of one config emit. The main sheet comes first."""

    sheets: tuple[EmittingSheet, ...]
    components: tuple[Component, ...]

    @property
    def undoped(self) -> Sample:
        """The main sheet without its carriers."""
        return self.sheets[0].undoped

    @property
    def helicity_count(self) -> int:
        return max(len(sheet.undoped.origins) for sheet in self.sheets)


class Emitter:
    """Finds the lines that configs emit. It takes the cache, the accuracy and the undoped sheet from `forward`."""

    def __init__(self, forward: Forward) -> None:
        self._forward = forward
        self._trions: Memory[BoundTrion] = Memory(16)
        self._depths: Memory[float] = Memory(64)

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

    def depth(self, config: Config, label: str) -> float:
        """Computes how far a line of `complexes` lies under 1s, in meV."""
        forward, line = self._forward, config.material.transitions[label]

        def solve() -> float:
            found = fetch_complexes(config, [line.before], forward.cache, forward.accuracy, forward.progress)
            if not found.binding(line.before):
                raise InputError(
                    f"{config._origin}: emission.lines.{label}: this model does not bind that complex. Give the line's "
                    "energy_eV, or remove it."
                )
            return found.depth(line)[0]

        losses = map(problems.given, config.material.losses(line).values())
        return self._depths.get((Bands.of(config, forward.accuracy), line), solve) + sum(losses)

    def source(self, config: Config, conditions: Sequence[Conditions] = ()) -> Source:
        """Lists what a config emits. `conditions` may give those of each sheet, in place of the config's own."""
        pairs = zip_longest(sheet_configs(config).values(), conditions)
        sheets, components = zip(*(self._one_sheet(sheet, given) for sheet, given in pairs), strict=True)
        source, every = Source(sheets, ()), list(components[0])
        for position, (sheet, own) in enumerate(zip(sheets, components, strict=True)):
            every += [replace(one, sheet=position) for one in own] if position else []
            if len(sheet.undoped.origins) < source.helicity_count:  # it has the same lines in both
                every += [replace(one, sheet=position, helicity=1) for one in own]
        return Source(sheets, tuple(every))

    def added_lines(self, config: Config) -> list[tuple[Added, float]]:
        """Lists the lines of [emission.lines] that a config shows, with each component's photon energy in meV."""
        components = self.source(config).components if config.emission and config.emission.lines else ()
        return [(one.line, one.energy) for one in components if isinstance(one.line, Added)]

    def _one_sheet(self, config: Config, conditions: Conditions | None) -> tuple[EmittingSheet, list[Component]]:
        undoped, shift = self.undoped(config), at_this_density(config, "shift")
        state = SheetState(
            config,
            conditions or Conditions.of(config),
            undoped.sheet,
            excitons=[origin + shift + undoped.sheet.kept.lines.energies[0] for origin in undoped.origins],
            trions=cache(partial(self.trions, config)),
            depth=partial(self.depth, config),
        )
        return EmittingSheet(undoped, shift), [one for line in lines_of(config) for one in line.emit(state)]


def shares(source: Source) -> Array:
    """Gives each component its light. That of 1s and the trions adds up to 1, with an equal part for each sheet."""
    section = source.undoped.config.emission
    result = np.empty(len(source.components))
    for sheet in range(len(source.sheets)):
        own = [i for i, one in enumerate(source.components) if one.sheet == sheet]
        result[own] = _shares_in_sheet([source.components[i] for i in own], section.exciton_share if section else None)
    return result / len(source.sheets)


def _shares_in_sheet(components: Sequence[Component], exciton_share: float | None) -> Array:
    """Divides the light of 1s and the trions as in equilibrium, or by `exciton_share`. Other lines have their `area`.

    That share has no effect where there is no trion to take the rest.
    """
    log_areas, lines = np.array([one.log_area for one in components]), [one.line for one in components]
    is_exciton, is_trion = (np.array([isinstance(line, kind) for line in lines]) for kind in (Exciton, Trion))

    def among(chosen: Array) -> Array:
        areas = np.exp(np.where(chosen, log_areas - log_areas[chosen].max(), -inf))
        return areas / areas.sum()

    added = np.array([line.keys.area / lines.count(line) if isinstance(line, Added) else 0.0 for line in lines])
    if exciton_share is None or not np.isfinite(log_areas[is_trion]).any():
        return among(is_exciton | is_trion) + added
    return exciton_share * among(is_exciton) + (1 - exciton_share) * among(is_trion) + added


class Detector:
    """Collects lines through a config's optics, at fixed photon energies in meV.

    `remember` is for how many spectra it keeps the field at the sheet, which is the costly step.
    """

    def __init__(self, config: Config, energy: Array, remember: int = 2) -> None:
        self._energy, self._microscope = energy, Microscope(config, energy)
        self._outcouplings: Memory[list[Array]] = Memory(2 * remember)
        self._chis: Memory[Array] = Memory(2 * remember * len(self._microscope.sheets))

    def curves(self, source: Source) -> Array:
        """Computes (component, energy) what is collected of each component, for equal light before the optics."""
        outcouplings = [self._outcoupling(source, helicity) for helicity in range(source.helicity_count)]
        return np.array(
            [
                one.profile(self._energy - one.energy) * outcouplings[one.helicity][one.sheet]
                for one in source.components
            ]
        )

    def spectra(self, source: Source) -> Array:
        """Computes (helicity, energy) the emission per eV. The mean of the helicities has unit area over the window."""
        spectra = np.zeros((source.helicity_count, self._energy.size))
        for one, share, curve in zip(source.components, shares(source), self.curves(source), strict=True):
            spectra[one.helicity] += share * curve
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
