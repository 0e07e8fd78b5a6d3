"""The section [stack]: layers, and the index of each."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    model_validator,
)

from trionspec import limits
from trionspec.config import values
from trionspec.config.base import Read, Table, key
from trionspec.config.values import Number, Reader, choice, pair_or_one
from trionspec.model.units import Array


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

    @property
    def span(self) -> tuple[float, float]:
        """The photon energies in eV between which the index is known."""
        return (self.table.energy_eV[0], self.table.energy_eV[-1]) if self.table else (0.0, np.inf)

    def index_at(self, energy: Array) -> complex | Array:
        """n + ik at photon energies in eV. Outside `span` it holds its last value."""
        if table := self.table:
            return np.interp(energy, table.energy_eV, np.array(table.n) + 1j * np.array(table.k))
        return complex(*self.index) if isinstance(self.index, tuple) else complex(self.index or 1)


class Layer(Medium):
    thickness_nm: Annotated[float, Read(values.LAYER_THICKNESS)] = key(..., "nm")
    coherent: Annotated[bool, Read(values.switch)] = True
    in_reference: Annotated[bool, Read(values.switch)] = True


def _layers(value: Any) -> Any:
    if isinstance(value, list) and len(value) > limits.LAYERS:
        raise ValueError(f"{len(value)} layers are past the limit of {limits.LAYERS}. List fewer.")
    return [value] if isinstance(value, dict) else value


class Stack(Table):
    ambient_index: Annotated[float, Read(values.INDEX)] = 1.0
    numerical_aperture: Annotated[float, Read(Number(0, 2))] = 0.0
    above: Annotated[tuple[Layer, ...], BeforeValidator(_layers)] = ()
    below: Annotated[tuple[Layer, ...], BeforeValidator(_layers)] = ()
    substrate: Medium | None = None
