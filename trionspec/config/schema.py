"""Every config key, with its unit and default. Rules that join several keys are in `rules`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    model_validator,
)

from trionspec import limits
from trionspec.config import values
from trionspec.config.presets import presets
from trionspec.config.values import Count, Number, Reader, choice, listed, pair_or_one
from trionspec.model.states import CARRIERS, Carrier
from trionspec.model.units import BOLTZMANN, Array

Read = PlainValidator


def key(default: Any = None, unit: str = "") -> Any:
    return Field(default, description=unit)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """The keys that have a value, as TOML would hold them."""
        return {name: _plain(value) for name, value in self if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


class Range(Table):
    start: Annotated[float, Read(values.ANY_NUMBER)]
    stop: Annotated[float, Read(values.ANY_NUMBER)]
    num: Annotated[int, Read(Count(1, limits.SWEEP_POINTS))]
    spacing: Annotated[Literal["linear", "log"], Read(choice("linear", "log"))] = "linear"

    @model_validator(mode="after")
    def _has_distinct_points(self) -> Self:
        if self.spacing == "log" and min(self.start, self.stop) <= 0:
            raise ValueError('spacing = "log" needs start and stop above 0. Raise them, or list the values.')
        if (self.start == self.stop) != (self.num == 1):
            raise ValueError("one point needs start = stop, and more than one need them to differ. Mend one of them.")
        return self

    def __len__(self) -> int:
        return self.num


Axis = Range | tuple[float, ...]


def points(axis: Axis) -> Array:
    if isinstance(axis, Range):
        return (np.geomspace if axis.spacing == "log" else np.linspace)(axis.start, axis.stop, axis.num)
    return np.array(axis)


def _axis(number: Number, limit: int = limits.SWEEP_POINTS) -> Reader:
    def read(value: Any) -> Axis:
        if not isinstance(value, dict):
            return listed(number, limit)(value)
        axis = Range.model_validate(value)
        Count(1, limit)(axis.num)
        number(axis.start), number(axis.stop)
        return axis

    return read


def _window(value: Any) -> Axis:
    axis = _axis(values.PHOTON_ENERGY, limits.ENERGY_POINTS)(value)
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


def _column(number: Number) -> Reader:
    def read(value: Any) -> tuple[float, ...]:
        if not isinstance(value, list):
            raise ValueError(f"{values.shown(value)} will not do. Write a list of numbers.")
        return tuple(map(number, value))

    return read


class IndexTable(Table):
    """An n,k table. Reading a config puts the rows in place of the file's name, so that results carry them."""

    energy_eV: Annotated[tuple[float, ...], Read(_column(values.ANY_NUMBER))]
    n: Annotated[tuple[float, ...], Read(_column(Number(1e-30, 1e3)))]
    k: Annotated[tuple[float, ...], Read(_column(values.EXTINCTION))]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if not (len(self.energy_eV) == len(self.n) == len(self.k) > 1 and np.all(np.diff(self.energy_eV) > 0)):
            raise ValueError("energy_eV must rise, and n and k need one value for each. Mend the lists.")
        return self


class Medium(Table):
    index: Annotated[
        float | tuple[float, float] | None, Read(pair_or_one(values.INDEX, "[n, k]", values.EXTINCTION))
    ] = None
    table: IndexTable | None = None
    unit: Annotated[str | None, Read(choice("nm", "um", "eV"))] = None

    @model_validator(mode="after")
    def _has_one_index(self) -> Self:
        if (self.index is None) == (self.table is None):
            raise ValueError('needs either `index` or `table`. Write one of index = 1.46 and table = "file.csv".')
        return self


class Layer(Medium):
    thickness_nm: Annotated[float, Read(values.LAYER_THICKNESS)] = key(..., "nm")


def _layers(value: Any) -> Any:
    if isinstance(value, list) and len(value) > limits.LAYERS:
        raise ValueError(f"{len(value)} layers are past the limit of {limits.LAYERS}. List fewer.")
    return [value] if isinstance(value, dict) else value


class Material(Table):
    preset: Annotated[str | None, Read(choice(*presets()))] = None
    electron_mass: Annotated[float | None, Read(values.MASS)] = key(None, "m₀")
    hole_mass: Annotated[float | None, Read(values.MASS)] = key(None, "m₀")
    band_gap_eV: Annotated[float | None, Read(values.GAP)] = key(None, "eV")
    dipole_gamma_eV_nm: Annotated[float | None, Read(values.DIPOLE)] = key(None, "eV nm")
    thickness_nm: Annotated[float | None, Read(values.THICKNESS)] = key(None, "nm")
    dielectric_constant: Annotated[float | None, Read(values.PERMITTIVITY)] = None
    screening_length_nm: Annotated[float | None, Read(values.LENGTH)] = key(None, "nm")
    doped_conduction_band: Annotated[Literal["optical", "dark"], Read(choice("optical", "dark"))] = "optical"
    exciton_energy_eV: Annotated[float | None, Read(values.GAP)] = key(None, "eV")


class Environment(Table):
    epsilon: Annotated[float | tuple[float, float] | None, Read(pair_or_one(values.PERMITTIVITY, "[top, bottom]"))] = (
        None
    )
    screening: Annotated[Literal["slab", "keldysh"], Read(choice("slab", "keldysh"))] = "slab"
    air_gap_nm: Annotated[float, Read(values.LENGTH)] = key(0.3, "nm")
    refractive_index: Annotated[
        float | tuple[float, float] | None, Read(pair_or_one(values.INDEX, "[top, bottom]"))
    ] = None


class Doping(Table):
    carrier: Annotated[Carrier | None, Read(choice(*CARRIERS))] = None
    density_cm2: Annotated[float, Read(values.DENSITY)] = key(0.0, "cm⁻²")
    temperature_K: Annotated[float, Read(values.TEMPERATURE)] = key(10.0, "K")
    valley_polarization: Annotated[float, Read(Number(-1, 1))] = 0.0


class Dephasing(Table):
    exciton_meV: Annotated[float | DephasingLaw | None, Read(_half_width)] = key(None, "meV")
    trion_meV: Annotated[float | DephasingLaw | None, Read(_half_width)] = key(None, "meV")


class Model(Table):
    channels: Annotated[str | tuple[str, ...], Read(values.channels)] = "converged"
    lines: Annotated[tuple[str, ...], Read(values.lines)] = ("1s", "2s")
    recoil: Annotated[Literal["resolved", "mean", "mean-printed"], Read(choice("resolved", "mean", "mean-printed"))] = (
        "resolved"
    )
    resummation: Annotated[Literal["resonant", "matrix"], Read(choice("resonant", "matrix"))] = "resonant"


class Numerics(Table):
    accuracy: Annotated[Literal["draft", "normal", "fine"], Read(choice("draft", "normal", "fine"))] = "normal"


class Wannier(Table):
    max_n: Annotated[int, Read(Count(1, limits.EXCITON_SHELL))] = 3


class Spectrum(Table):
    energy_eV: Annotated[Axis | None, Read(_window)] = key(None, "eV")
    polarization: Annotated[Literal["sigma+", "sigma-", "linear"], Read(choice("sigma+", "sigma-", "linear"))] = (
        "sigma+"
    )


def _varied(value: Any, prefix: str = "") -> Any:
    """Takes a dotted key with or without quotes: TOML reads the second as nested tables."""
    if not isinstance(value, dict):
        return value
    flat: dict[str, Any] = {}
    for name, item in value.items():
        nested = isinstance(item, dict) and item and not {"start", "stop", "num"}.intersection(item)
        flat.update(_varied(item, f"{prefix}{name}.") if nested else {prefix + name: item})
    if len(flat) > limits.VARIED_KEYS:
        raise ValueError(f"{len(flat)} keys are past the limit of {limits.VARIED_KEYS}. Vary fewer.")
    return flat


class Sweep(Table):
    carrier: Annotated[tuple[Carrier, ...] | None, Read(listed(choice(*CARRIERS), 10))] = None
    temperature_K: Annotated[Axis | None, Read(_axis(values.TEMPERATURE))] = key(None, "K")
    density_cm2: Annotated[Axis | None, Read(_axis(values.DENSITY))] = key(None, "cm⁻²")
    vary: Annotated[dict[str, Annotated[Axis, Read(_axis(values.ANY_NUMBER))]] | None, BeforeValidator(_varied)] = None


class Stack(Table):
    ambient_index: Annotated[float, Read(values.INDEX)] = 1.0
    above: Annotated[tuple[Layer, ...], BeforeValidator(_layers)] = ()
    below: Annotated[tuple[Layer, ...], BeforeValidator(_layers)] = ()
    substrate: Medium | None = None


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

    _origin: str = PrivateAttr("config")  # the file, for messages
    _notices: tuple[str, ...] = PrivateAttr(())  # keys that have no effect
