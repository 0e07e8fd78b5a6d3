"""The lines that a sheet emits. Each kind is a `Line`, and `lines_of` lists those of a config."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf, isnan, log
from typing import Any, cast

import numpy as np

from trionspec.config.device import sheet_name
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sections.emission import EmissionLine
from trionspec.config.sections.lines import holds
from trionspec.manybody.fermi import FermiSea, valley_imbalance
from trionspec.model.axes import AXES, DENSITY
from trionspec.model.complexes import Transition
from trionspec.model.emission import BoundTrion
from trionspec.model.sheets import MAIN
from trionspec.model.states import CARRIERS, trion_label
from trionspec.model.units import BOHR_MAGNETON, BOLTZMANN, MEV_PER_EV, NM2_PER_CM2
from trionspec.response.emission import Profile, exciton_profile, log_trion_area, trion_profile
from trionspec.response.susceptibility import Sheet
from trionspec.sample.few_body import bound_trions, problems
from trionspec.sample.helicities import helicities, valley_splitting, valley_zeeman

_COLDEST = 1e-5  # K: it stands for 0 K, where every Boltzmann factor has reached its limit


@dataclass(frozen=True)
class Conditions:
    """What decides which lines a sheet shows in one spectrum."""

    carriers: Sequence[str]  # those whose charged lines it shows
    axes: Mapping[str, Any] = field(default_factory=dict)  # the spectrum's value on each axis, for `where`

    @classmethod
    def of(cls, config: Config) -> Conditions:
        """Takes the carriers that a sheet holds, and the values that its config gives the axes."""
        carrier, density = carriers(config)
        axes = {name: getattr(getattr(config, axis.key.partition(".")[0]), name) for name, axis in AXES.items()}
        return cls([carrier] if density else [], axes | {DENSITY.name: density})


@dataclass(frozen=True)
class SheetState:
    """All that a line needs of its sheet in one spectrum."""

    config: Config
    conditions: Conditions
    undoped: Sheet  # for the widths
    excitons: Sequence[float]  # the photon energy of 1s in meV, for each of `helicities`
    trions: Callable[[str], Sequence[BoundTrion]]  # of a carrier, in the order of `problems.binding_keys`
    depth: Callable[[str], float]  # of a line of `complexes` under 1s, in meV

    @property
    def thermal_energy(self) -> float:
        """kT of the carriers in meV."""
        return BOLTZMANN * max(carrier_temperature(self.config), _COLDEST)

    def by_helicity(self) -> Iterator[tuple[int, int, float]]:
        """Yields each helicity's position and sign, and the photon energy of 1s in it."""
        return zip(range(len(self.excitons)), helicities(self.config), self.excitons, strict=True)

    def valley(self, sign: int) -> int:
        """Gives the sign by which a line of 1s or a trion is told from its partner. That takes a field."""
        return sign if self.config.field.magnetic_T else 1


@dataclass(frozen=True)
class Component:
    """The light of one line from one valley in one helicity, before the optics."""

    line: Line
    helicity: int  # its position in `helicities`
    valley: int  # 1 for K and −1 for K′. It is 1 for both unless a field parts them.
    energy: float  # the photon energy of the resting complex, in meV
    profile: Profile
    log_area: float = 0.0  # of its light in equilibrium, up to a constant. −∞ without the carriers that it needs.
    sheet: int = 0  # its position in `Source.sheets`


@dataclass(frozen=True)
class Line(ABC):
    """One line of emission."""

    label: str  # without the sheet

    @abstractmethod
    def emit(self, sheet: SheetState) -> Iterator[Component]:
        """Yields its components in one spectrum, and none where it does not show."""

    @property
    def shows_both_valleys(self) -> bool:
        """Whether one helicity holds the light of both valleys."""
        return False


class Exciton(Line):
    """The bright 1s line. In a field each helicity has its Boltzmann weight."""

    def emit(self, sheet: SheetState) -> Iterator[Component]:
        profile = exciton_profile(sheet.undoped.kept.gammas[0], sheet.undoped.disorder)
        for helicity, sign, energy in sheet.by_helicity():
            log_area = -valley_zeeman(sheet.config, sign) / sheet.thermal_energy
            yield Component(self, helicity, sheet.valley(sign), energy, profile, log_area)


@dataclass(frozen=True)
class Trion(Line):
    """A bound trion with its recoil tail, in equilibrium with the exciton and the carriers."""

    carrier: str
    index: int  # in the order of `problems.binding_keys`

    def emit(self, sheet: SheetState) -> Iterator[Component]:
        config, thermal_energy, undoped = sheet.config, sheet.thermal_energy, sheet.undoped
        present, density = carriers(config)
        if not (self.carrier in sheet.conditions.carriers or (self.carrier == present and density)):
            return
        trions = sheet.trions(self.carrier)
        binding = problems.bindings_in_use(config, self.carrier, [trion.binding for trion in trions])[self.index]
        if isnan(binding):
            return
        trion, partners = trions[self.index], bound_trions.partner_valleys(config, self.carrier)[self.index]
        profile = trion_profile(trion, thermal_energy, undoped.kept.trion_gamma, undoped.disorder)
        per_carrier = log_trion_area(trion, binding, thermal_energy)
        log_density = log_valley_densities(config, self.carrier, trion.sea_mass)
        for helicity, sign, energy in sheet.by_helicity():
            log_partners = np.logaddexp.reduce([log_density[sign * valley] for valley in partners])
            log_area = -valley_zeeman(config, sign) / thermal_energy + per_carrier + log_partners
            yield Component(self, helicity, sheet.valley(sign), energy - binding, profile, log_area)


@dataclass(frozen=True)
class Added(Line):
    """A line of [emission.lines]. One of `complexes` moves with the exciton, and a plain one stays where it is."""

    keys: EmissionLine
    transition: Transition | None  # None for a plain line

    @property
    def shows_both_valleys(self) -> bool:
        return self.transition is not None and self.transition.emits_along_sheet

    def span(self, energy: float) -> tuple[float, float]:
        """Gives the photon energies in meV between which a component at this energy has its light."""
        wings = 5 * self.keys.half_width_meV
        return energy - wings - 5 * (self.keys.tail_meV or 0), energy + wings

    def emit(self, sheet: SheetState) -> Iterator[Component]:
        from trionspec.response import line_shapes  # it needs SciPy, which is slow to import

        keys, config, carrier = self.keys, sheet.config, self.transition and self.transition.carrier
        if not (
            holds(keys.where, sheet.conditions.axes) if keys.where else carrier in (None, *sheet.conditions.carriers)
        ):
            return
        shape = cast(line_shapes.Shape, keys.shape)
        profile = partial(line_shapes.profile, shape, half_width=keys.half_width_meV, tail=keys.tail_meV or 0.0)
        own_g = self.transition and config.material.g_factor(self.transition)
        zeeman = ((own_g or 0.0) if keys.g is None else keys.g) * BOHR_MAGNETON * config.field.magnetic_T / 2
        for helicity, sign, exciton in sheet.by_helicity():
            if keys.energy_eV is None:
                centre = exciton - valley_zeeman(config, sign) - sheet.depth(self.label)
            else:
                centre = keys.energy_eV * MEV_PER_EV
            for valley in (1, -1) if self.shows_both_valleys and zeeman else (sign if zeeman else 1,):
                yield Component(self, helicity, valley, centre + keys.offset_meV + valley * zeeman, profile)


def lines_of(config: Config) -> list[Line]:
    """Lists every line that the config of one sheet can emit. Only the main sheet has those of [emission.lines]."""
    lines: list[Line] = [Exciton("1s")]
    for carrier in CARRIERS:
        labels = trion_label("1s", carrier), f"{trion_label('1s', carrier)} triplet"
        lines += [Trion(labels[i], carrier, i) for i in range(len(problems.binding_keys(config, carrier)))]
    added = config.emission.lines if config.emission and sheet_name(config) == MAIN else None
    for label, keys in (added or {}).items():
        lines.append(Added(label, keys, config.material.transitions[label] if keys.energy_eV is None else None))
    return lines


def carrier_temperature(config: Config) -> float:
    """Gives the temperature in K of the carriers and trions, which a laser raises above the lattice's."""
    given = config.emission.temperature_K if config.emission else None
    return config.doping.temperature_K if given is None else given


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
