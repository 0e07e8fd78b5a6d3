"""The section [material]: the monolayer itself."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from trionspec import limits
from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.named_files.screening import keys_in
from trionspec.config.parameters import A_QUARTER, Parameter, Role, Scale, Step
from trionspec.config.values import Number, choice
from trionspec.model.complexes import TRANSITIONS, Transition, in_one_valley
from trionspec.model.presets import presets
from trionspec.model.units import bose

_MASS = Parameter("m0", values.MASS, A_QUARTER, Step.STATES)
_BAND_MASS = Parameter("m0", values.MASS, A_QUARTER, Step.STATES, Role.MASS)
_EXCHANGE = Parameter("meV", values.EXCHANGE, Scale(3, 0.25), Step.STATES)
_LINE_ENERGY = Parameter("eV", values.GAP, Scale(0.005), Step.SUSCEPTIBILITY, Role.ALL_LINES)
_DIPOLE = Parameter("eV nm", values.DIPOLE, A_QUARTER, Step.SUSCEPTIBILITY, Role.STRENGTH)
_BINDING = Parameter("meV", values.BINDING, Scale(3), Step.SELF_ENERGY, Role.TRION_BINDING)
_PER_DENSITY = Parameter("meV", values.SHIFT, Scale(2), Step.SUSCEPTIBILITY)
_BACKGROUND = Parameter(
    "nm", values.BACKGROUND, Scale(10, 0.25), Step.SUSCEPTIBILITY, pair=("[real, imaginary]", Number(0, 1000, "nm"))
)
_SPLITTING = Parameter("meV", values.SPLITTING, Scale(15), Step.SUSCEPTIBILITY, Role.ONE_LINE)
_DARK_SPLITTING = Parameter("meV", Number(0, 500, "meV"), Scale(3), Step.SUSCEPTIBILITY)
_PHONON = Parameter("meV", values.PHONON_ENERGY, Scale(2), Step.SUSCEPTIBILITY)
_STRENGTH = Parameter("1", Number(0, 1000, "relative to A"), Scale(0.02, 0.5), Step.SUSCEPTIBILITY, Role.STRENGTH)
_EXCITON_G = Parameter("1", Number(-100, 100), Scale(1), Step.SUSCEPTIBILITY, Role.G_FACTOR)
_CARRIER_G = Parameter("1", Number(-100, 100), Scale(3, 0.25), Step.SELF_ENERGY)


class ExtraLine(Table):
    """A Lorentzian for what the theory lacks. Its strength is relative to the undoped 1s line."""

    energy_eV: Annotated[float, Parameter("eV", values.PHOTON_ENERGY, Scale(0.015), Step.SUSCEPTIBILITY, Role.ONE_LINE)]
    dephasing_meV: Annotated[
        float, Parameter("meV", values.BROAD_DEPHASING, Scale(0.2, 0.5), Step.SUSCEPTIBILITY, Role.WIDTH)
    ]
    strength: Annotated[float, _STRENGTH]


def _extra_lines(value: Any) -> Any:
    if isinstance(value, list) and len(value) > limits.EXTRA_LINES:
        raise ValueError(f"{len(value)} lines are past the limit of {limits.EXTRA_LINES}. List fewer.")
    if not isinstance(value, list | dict):
        example = "[{ energy_eV = 2.9, dephasing_meV = 150, strength = 8 }]"
        raise ValueError(f"{values.shown(value)} will not do. Write a list: {example}.")
    return [value] if isinstance(value, dict) else value


class ThermalShift(Table):
    """The law of O'Donnell and Chen: the lines fall by S ħΩ [coth(ħΩ/2kT) − 1]."""

    coupling: Annotated[float, Parameter("1", Number(0, 50), Scale(0.3, 0.25), Step.SUSCEPTIBILITY)]
    phonon_energy_meV: Annotated[float, Parameter("meV", values.PHONON_ENERGY, Scale(2, 0.25), Step.SUSCEPTIBILITY)]

    def at(self, temperature: float) -> float:
        """The shift in meV, which is negative."""
        return -2 * self.coupling * self.phonon_energy_meV * bose(self.phonon_energy_meV, temperature)


class ReplicaPhonons(Table):
    """The energies of the phonons that let a dark pair emit: one at the zone's centre, and one between the valleys."""

    Gamma: Annotated[float | None, _PHONON] = None
    K: Annotated[float | None, _PHONON] = None


class Material(keys_in("material")):  # type: ignore[misc]
    preset: Annotated[str | None, Read(choice(*presets()))] = None
    electron_mass: Annotated[float | None, _BAND_MASS] = None
    hole_mass: Annotated[float | None, _BAND_MASS] = None
    band_gap_eV: Annotated[float | None, replace(_LINE_ENERGY, yields_to="exciton_energy_eV")] = None
    dipole_gamma_eV_nm: Annotated[float | None, _DIPOLE] = None
    doped_conduction_band: Annotated[Literal["optical", "dark"], Read(choice("optical", "dark"))] = "optical"
    exciton_energy_eV: Annotated[float | None, _LINE_ENERGY] = None
    exchange_meV: Annotated[float, _EXCHANGE] = 0.0
    dark_electron_mass: Annotated[float | None, _MASS] = None
    intervalley_exchange_meV: Annotated[float, _EXCHANGE] = 0.0
    negative_trion_binding_meV: Annotated[float | None, _BINDING] = None
    positive_trion_binding_meV: Annotated[float | None, _BINDING] = None
    triplet_trion_binding_meV: Annotated[float | None, _BINDING] = None
    electron_shift_meV: Annotated[float, _PER_DENSITY] = 0.0
    hole_shift_meV: Annotated[float, _PER_DENSITY] = 0.0
    background_nm: Annotated[float | tuple[float, float], _BACKGROUND] = 0.0
    electron_repulsion_meV: Annotated[float, _PER_DENSITY] = 0.0
    hole_repulsion_meV: Annotated[float, _PER_DENSITY] = 0.0
    b_splitting_meV: Annotated[float | None, _SPLITTING] = None
    b_strength: Annotated[float, _STRENGTH] = 1.0
    extra_lines: Annotated[tuple[ExtraLine, ...], BeforeValidator(_extra_lines)] = ()
    thermal_shift: ThermalShift | None = None
    exciton_g: Annotated[float | None, _EXCITON_G] = None
    electron_g: Annotated[float, _CARRIER_G] = 0.0
    hole_g: Annotated[float, _CARRIER_G] = 0.0
    conduction_splitting_meV: Annotated[float | None, _DARK_SPLITTING] = None
    replica_phonons_meV: ReplicaPhonons | None = None

    @property
    def transitions(self) -> dict[str, Transition]:
        """The lines of `complexes` by their labels. Without J′ the two negative trions are one."""
        lines = TRANSITIONS[self.doped_conduction_band]
        return {label: line for label, line in lines.items() if self.intervalley_exchange_meV or label != "1s- triplet"}

    def losses(self, line: Transition) -> dict[str, float | None]:
        """Gives what a line loses to the dark band's splitting and to its phonon, in meV by the key that says so."""
        losses = {"material.conduction_splitting_meV": self.conduction_splitting_meV} if line.is_dark else {}
        if line.phonon:
            losses[f"material.replica_phonons_meV.{line.phonon}"] = getattr(self.replica_phonons_meV, line.phonon, None)
        return losses

    def g_factor(self, line: Transition) -> float | None:
        """Computes the g of the pair that emits, with σ+ for a hole in K. A band's g of 0 stands for an unknown one."""
        if not line.is_dark:
            return self.exciton_g
        if not (self.electron_g and self.hole_g):
            return None
        return 2 * ((1 if in_one_valley(line.pair) else -1) * self.electron_g - self.hole_g)
