"""Every config key, with its unit and default. Rules that join several keys are in `rules`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    model_validator,
)

from trionspec import limits
from trionspec.config import paths, values
from trionspec.config.base import Axis, Read, Table, axis_of, key, points
from trionspec.config.fit import Fit
from trionspec.config.measured import Measured
from trionspec.config.presets import presets
from trionspec.config.screening import keys_in
from trionspec.config.stack import Stack
from trionspec.config.values import Count, Number, choice, listed, pair_or_one
from trionspec.model.screening import MODELS
from trionspec.model.states import CARRIERS, Carrier
from trionspec.model.units import BOLTZMANN, COULOMB, EV_NM, MEV_PER_EV, NM2_PER_CM2, Array


def _window(value: Any) -> Axis:
    axis = axis_of(values.PHOTON_ENERGY, limits.ENERGY_POINTS)(value)
    if not np.all(np.diff(points(axis)) > 0):
        raise ValueError("the energies must rise. Put the lowest first.")
    return axis


class DephasingLaw(Table):
    """γ(T) = constant + per_K T + phonon / (exp(phonon_energy / kT) − 1)"""

    constant: Annotated[float, Read(Number(0, 500, "meV"))] = 0.0
    per_K: Annotated[float, Read(Number(0, 1, "meV/K", ((1, 1e3, "looks like µeV/K. Write {milli:g}."),)))] = 0.0
    phonon: Annotated[float, Read(Number(0, 1e3, "meV"))] = 0.0
    phonon_energy_meV: Annotated[float | None, Read(Number(0.5, 500, "meV"))] = None

    @model_validator(mode="after")
    def _names_its_phonon(self) -> Self:
        if self.phonon and self.phonon_energy_meV is None:
            raise ValueError("`phonon` needs the phonon's energy. Add phonon_energy_meV.")
        return self

    def at(self, temperature: float) -> float:
        frozen_out = self.phonon_energy_meV is None or self.phonon_energy_meV > 500 * BOLTZMANN * temperature
        phonons = 0.0 if frozen_out else 1 / np.expm1((self.phonon_energy_meV or 0) / (BOLTZMANN * temperature))
        return float(self.constant + self.per_K * temperature + self.phonon * phonons)


def _half_width(value: Any) -> float | DephasingLaw:
    return DephasingLaw.model_validate(value) if isinstance(value, dict) else values.DEPHASING(value)


class Material(keys_in("material")):  # type: ignore[misc]
    preset: Annotated[str | None, Read(choice(*presets()))] = None
    electron_mass: Annotated[float | None, Read(values.MASS)] = key(None, "m₀")
    hole_mass: Annotated[float | None, Read(values.MASS)] = key(None, "m₀")
    band_gap_eV: Annotated[float | None, Read(values.GAP)] = key(None, "eV")
    dipole_gamma_eV_nm: Annotated[float | None, Read(values.DIPOLE)] = key(None, "eV nm")
    doped_conduction_band: Annotated[Literal["optical", "dark"], Read(choice("optical", "dark"))] = "optical"
    exciton_energy_eV: Annotated[float | None, Read(values.GAP)] = key(None, "eV")
    exchange_meV: Annotated[float, Read(values.EXCHANGE)] = key(0.0, "meV")
    dark_electron_mass: Annotated[float | None, Read(values.MASS)] = key(None, "m₀")
    intervalley_exchange_meV: Annotated[float, Read(values.EXCHANGE)] = key(0.0, "meV")
    negative_trion_binding_meV: Annotated[float | None, Read(values.BINDING)] = key(None, "meV")
    positive_trion_binding_meV: Annotated[float | None, Read(values.BINDING)] = key(None, "meV")
    triplet_trion_binding_meV: Annotated[float | None, Read(values.BINDING)] = key(None, "meV")
    electron_shift_meV: Annotated[float, Read(values.SHIFT)] = key(0.0, "meV")
    hole_shift_meV: Annotated[float, Read(values.SHIFT)] = key(0.0, "meV")
    background_nm: Annotated[
        float | tuple[float, float], Read(pair_or_one(values.BACKGROUND, "[real, imaginary]", Number(0, 1000, "nm")))
    ] = key(0.0, "nm")


class Environment(keys_in("environment")):  # type: ignore[misc]
    screening: Annotated[str, Read(choice(*MODELS))] = "slab"
    refractive_index: Annotated[
        float | tuple[float, float] | None, Read(pair_or_one(values.INDEX, "[top, bottom]"))
    ] = None


class Gate(Table):
    density_cm2_per_V: Annotated[float | None, Read(values.CAPACITANCE)] = key(None, "cm⁻²/V")
    thickness_nm: Annotated[float | None, Read(Number(0.3, 1e6, "nm", values.THICKNESS.slips))] = key(None, "nm")
    epsilon: Annotated[float | None, Read(values.PERMITTIVITY)] = None
    electron_onset_V: Annotated[float, Read(values.VOLTAGE)] = key(0.0, "V")
    hole_onset_V: Annotated[float, Read(values.VOLTAGE)] = key(0.0, "V")

    def doping(self, voltage: float) -> tuple[Carrier, float]:
        """The carrier and its density in cm⁻². Between the onsets there are none of the nearer kind."""
        # ε₀ε / (e d), from e²/4πε₀ in meV nm.
        plate = (self.epsilon or 0) / (self.thickness_nm or 1) * MEV_PER_EV * NM2_PER_CM2 / (4 * np.pi * COULOMB)
        beyond = max(voltage - self.electron_onset_V, self.hole_onset_V - voltage, 0.0)
        electrons = 2 * voltage >= self.electron_onset_V + self.hole_onset_V
        return "electron" if electrons else "hole", (self.density_cm2_per_V or plate) * beyond


class Doping(Table):
    carrier: Annotated[Carrier | None, Read(choice(*CARRIERS))] = None
    density_cm2: Annotated[float, Read(values.DENSITY)] = key(0.0, "cm⁻²")
    temperature_K: Annotated[float, Read(values.TEMPERATURE)] = key(10.0, "K")
    gate_V: Annotated[float | None, Read(values.VOLTAGE)] = key(None, "V")
    valley_polarization: Annotated[float, Read(Number(-1, 1))] = 0.0


class Dephasing(Table):
    exciton_meV: Annotated[float | DephasingLaw | None, Read(_half_width)] = key(None, "meV")
    trion_meV: Annotated[float | DephasingLaw | None, Read(_half_width)] = key(None, "meV")
    inhomogeneous_fwhm_meV: Annotated[float, Read(Number(0, 500, "meV, a full width"))] = key(0.0, "meV")


class Model(Table):
    channels: Annotated[str | tuple[str, ...], Read(values.channels)] = "converged"
    lines: Annotated[tuple[str, ...], Read(values.lines)] = ("1s", "2s")
    recoil: Annotated[Literal["resolved", "mean", "mean-printed"], Read(choice("resolved", "mean", "mean-printed"))] = (
        "resolved"
    )
    resummation: Annotated[Literal["resonant", "matrix"], Read(choice("resonant", "matrix"))] = "resonant"
    scattering: Annotated[Literal["dilute", "polaron"], Read(choice("dilute", "polaron"))] = "dilute"


class Numerics(Table):
    accuracy: Annotated[Literal["draft", "normal", "fine"], Read(choice("draft", "normal", "fine"))] = "normal"


class Wannier(Table):
    max_n: Annotated[int, Read(Count(1, limits.EXCITON_SHELL))] = 3


class Spectrum(Table):
    energy_eV: Annotated[Axis | None, Read(_window)] = key(None, "eV")
    wavelength_nm: Annotated[Axis | None, Read(axis_of(values.WAVELENGTH, limits.ENERGY_POINTS))] = key(None, "nm")
    polarization: Annotated[Literal["sigma+", "sigma-", "linear"], Read(choice("sigma+", "sigma-", "linear"))] = (
        "sigma+"
    )

    @property
    def window(self) -> Axis | None:
        """Whichever of the two axes is given."""
        return self.wavelength_nm or self.energy_eV

    @property
    def energies(self) -> Array:
        """The window's photon energies in eV, rising."""
        return np.sort(EV_NM / points(self.wavelength_nm)) if self.wavelength_nm else points(self.energy_eV or ())


def _meant_as_axis(table: dict[str, Any]) -> bool:
    return not table or not {"start", "stop", "num"}.isdisjoint(table)


def _varied(value: Any) -> Any:
    """Takes a dotted key with or without quotes: TOML reads the second as nested tables."""
    if not isinstance(value, dict):
        return value
    flat = dict(paths.flattened(value, whole=_meant_as_axis))
    if len(flat) > limits.VARIED_KEYS:
        raise ValueError(f"{len(flat)} keys are past the limit of {limits.VARIED_KEYS}. Vary fewer.")
    return flat


_AnyAxis = Annotated[Axis, Read(axis_of(values.ANY_NUMBER))]


class Sweep(Table):
    carrier: Annotated[tuple[Carrier, ...] | None, Read(listed(choice(*CARRIERS), 10))] = None
    temperature_K: Annotated[Axis | None, Read(axis_of(values.TEMPERATURE))] = key(None, "K")
    density_cm2: Annotated[Axis | None, Read(axis_of(values.DENSITY))] = key(None, "cm⁻²")
    gate_V: Annotated[Axis | None, Read(axis_of(values.VOLTAGE))] = key(None, "V")
    vary: Annotated[dict[str, _AnyAxis] | None, BeforeValidator(_varied)] = None


class Config(Table):
    """A checked config with its preset filled in. Make one with `trionspec.load_config`."""

    material: Material = Field(default_factory=Material)
    environment: Environment = Field(default_factory=Environment)
    doping: Doping = Field(default_factory=Doping)
    dephasing: Dephasing = Field(default_factory=Dephasing)
    model: Model = Field(default_factory=Model)
    numerics: Numerics = Field(default_factory=Numerics)
    wannier: Wannier = Field(default_factory=Wannier)
    spectrum: Spectrum = Field(default_factory=Spectrum)
    sweep: Sweep = Field(default_factory=Sweep)
    stack: Stack | None = None
    gate: Gate | None = None
    measured: Measured | None = None
    fit: Fit | None = None

    _origin: str = PrivateAttr("config")  # the file, for messages
    _notices: tuple[str, ...] = PrivateAttr(())  # keys that have no effect
    _names_scattering: bool = PrivateAttr(False)  # whether the user or a preset chose the theory
