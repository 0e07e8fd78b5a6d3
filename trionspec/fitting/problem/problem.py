"""What is fitted: a config, its free keys, and where each spectrum was measured.

A point is an array over (key, spectrum). A key that the spectra share is the same all along its row.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from trionspec.config import paths, rules
from trionspec.config.loading import at_point, axis_key, with_values
from trionspec.config.parameters import Parameter, Role, Scale, Step
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.values import Number
from trionspec.model.axes import AXES, FIELD, POLARIZATION
from trionspec.model.observables import ABSORPTION, OBSERVABLES, Observable
from trionspec.model.units import Array

_AXIS_OF_KEY = {axis_key(name): name for name in AXES}


@dataclass(frozen=True)
class Prior:
    """What is known of a key from another measurement, as a Gaussian in the key's own unit."""

    mean: float
    sd: float


@dataclass(frozen=True)
class FreeKey:
    """A key that the fit moves. Its numbers are in the key's own unit."""

    name: str  # dotted
    parameter: Parameter  # as its section declares it
    step: Step  # the first step of the forward model that it changes in this config
    per_spectrum: bool
    low: float
    high: float
    least: float  # a value under this stands for 0
    scale: float  # how far a first guess may be off. The search and the Jacobian measure the key in this.
    bounded: bool  # the user gave both ends
    per_dataset: bool = False  # each data set has a value of its own
    prior: Prior | None = None
    tied_to: str | None = None  # the free key whose value it takes

    @classmethod
    def plain(cls, name: str, low: float, high: float, scale: float, per_spectrum: bool = False) -> Self:
        """Makes a key that no config declares, such as the energy of an oscillator."""
        parameter = Parameter("1", Number(low, high), Scale(scale), Step.SUSCEPTIBILITY)
        return cls(name, parameter, parameter.step, per_spectrum, low, high, 0.0, scale, False)

    @property
    def role(self) -> Role:
        return self.parameter.role

    @property
    def yields_to(self) -> str | None:
        """The key that takes this one's role if it is given, as the 1s line takes that of the gap."""
        return self.parameter.yields_to and beside(self.name, self.parameter.yields_to)

    @property
    def moves_density(self) -> bool:
        return self.parameter.sets_density

    @property
    def moves_basis(self) -> bool:
        return self.step is Step.STATES

    @property
    def is_binding(self) -> bool:
        return self.role is Role.TRION_BINDING

    @property
    def in_stack(self) -> bool:
        return self.role in (Role.LAYER_THICKNESS, Role.STACK)


@dataclass(frozen=True)
class Problem:
    config: Config
    keys: tuple[FreeKey, ...]
    conditions: tuple[dict[str, Any], ...]  # of each spectrum: its values on the axes that the theory knows
    energy_eV: Array
    doped: bool  # some spectrum may hold carriers or trions
    pixel_weights: Array | None = None  # (energy,) what one count in each pixel became in the data
    axes: Mapping[str, Array] = field(default_factory=dict)  # of the data: each with a value for each spectrum

    @property
    def settings(self) -> Fit:
        """The section [fit], or its defaults."""
        return self.config.fit or Fit()

    @property
    def observable(self) -> Observable:
        """The quantity that was measured."""
        return observable_of(self.config)

    @property
    def gain_degree(self) -> int | None:
        """The degree of the polynomial that multiplies each spectrum, or None. Emission always has one."""
        return self.settings.gain or 0 if self.observable.in_counts else self.settings.gain

    @property
    def has_free_heights(self) -> bool:
        return rules.has_free_heights(self.config)

    @property
    def in_field(self) -> bool:
        """Whether some spectrum may be in a magnetic field."""
        is_free = any(key.role is Role.FIELD for key in self.keys)
        return is_free or any(own.get(FIELD.name, self.config.field.magnetic_T) for own in self.conditions)

    @property
    def polarizations(self) -> set[str]:
        """The polarisations of the spectra's light."""
        return {own.get(POLARIZATION, self.config.spectrum.polarization) for own in self.conditions}

    @property
    def free_masses(self) -> tuple[int, int] | None:
        """Where the two masses stand among the keys, if both are free. They can be only without carriers."""
        masses = [index for index, key in enumerate(self.keys) if key.role is Role.MASS]
        return (masses[0], masses[1]) if len(masses) == 2 and not self.config.sheets else None

    @cached_property
    def ordered_pairs(self) -> list[tuple[int, int]]:
        """Where two free keys stand of which the first may not pass the second, as with a gate's onsets."""
        names = [key.name for key in self.keys]
        uppers = [key.parameter.at_most and beside(key.name, key.parameter.at_most) for key in self.keys]
        meeting = [key.parameter.at_most_share == 1 for key in self.keys]
        return [(lower, names.index(upper)) for lower, upper in enumerate(uppers) if upper in names and meeting[lower]]

    @property
    def scales(self) -> Array:
        """The scale of each key as (key, 1), to divide a point by."""
        return np.array([key.scale for key in self.keys]).reshape(-1, 1)

    def is_slow(self, key: FreeKey) -> bool:
        """Tells whether a key needs new few-body states, or a new Σ at the same density. Emission has no Σ."""
        if key.moves_basis:
            return True
        has_self_energy = self.doped and self.observable.from_chi
        return has_self_energy and key.parameter.step is Step.SELF_ENERGY and not key.moves_density

    def settled(self, point: Array) -> Array:
        """Finds the nearest point that a config can hold."""
        point = np.where(np.abs(point) < np.array([key.least for key in self.keys])[:, None], 0.0, point)
        for lower, upper in self.ordered_pairs:
            middle = (point[lower] + point[upper]) / 2
            if self.keys[lower].per_spectrum == self.keys[upper].per_spectrum:
                point[lower], point[upper] = np.minimum(point[lower], middle), np.maximum(point[upper], middle)
        return point

    def shared(self, point: Array) -> Config:
        """Makes the config with the values that all spectra share."""
        return with_values(self.config, self._values(self.settled(point)[:, 0], per_spectrum=False))

    def configs(self, point: Array, rows: Sequence[int] | Array | None = None) -> list[Config]:
        """Makes a config for each of these spectra, or else for all."""
        shared, point = self.shared(point), self.settled(point)
        return [
            with_own(at_point(shared, self.conditions[row]), self._values(point[:, row], per_spectrum=True))
            for row in (range(len(self.conditions)) if rows is None else rows)
        ]

    def _values(self, column: Array, per_spectrum: bool) -> dict[str, float]:
        pairs = zip(self.keys, column.tolist(), strict=True)
        return {key.name: value for key, value in pairs if key.per_spectrum == per_spectrum}


def beside(name: str, other: str) -> str:
    """Gives the dotted name of a key that stands in the same table as this one."""
    return paths.joined((*paths.split(name)[:-1], other))


def observable_of(config: Config) -> Observable:
    """Looks up the quantity that a config's [measured] names."""
    return OBSERVABLES[config.measured.quantity] if config.measured else ABSORPTION


def with_own(config: Config, values: dict[str, Any]) -> Config:
    """Sets the values of one spectrum. A density takes the place of a voltage, and a voltage that of a density."""
    if not values:
        return config
    return at_point(config, {_AXIS_OF_KEY.get(name, name): value for name, value in values.items()})
