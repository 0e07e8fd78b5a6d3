"""The section [stack]: layers with the index and the permittivity of each, and the places of further sheets."""

from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    model_validator,
)

from trionspec import limits
from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.parameters import A_QUARTER, Parameter, Role, Scale, Step
from trionspec.config.sections.index_table import IndexTable, name
from trionspec.config.values import Number, choice
from trionspec.model.units import Array

SOURCES = ("index", "material", "table")
TABLE_UNIT = choice("nm", "um", "eV")

_INDEX = Parameter("1", values.INDEX, Scale(0.1, 0.05), Step.OPTICS, Role.STACK, screens=True)
_APERTURE = Parameter("1", Number(0, 2), Scale(0.15), Step.OPTICS, Role.STACK)
_EPSILON = Parameter(
    "1",
    values.PERMITTIVITY,
    A_QUARTER,
    Step.STATES,
    pair=("[in the plane, across it]", values.PERMITTIVITY),
    words=("metal", "graphene"),
)


class Medium(Table):
    """Reading a config puts the rows of a `material`, or those of a file, in `table`."""

    index: Annotated[float | tuple[float, float] | None, replace(_INDEX, pair=("[n, k]", values.EXTINCTION))] = None
    material: Annotated[str | None, Read(name)] = None
    table: IndexTable | None = None
    unit: Annotated[str | None, Read(TABLE_UNIT)] = None
    epsilon: Annotated[float | tuple[float, float] | str | None, _EPSILON] = None  # as it screens the charges

    @model_validator(mode="after")
    def _has_one_index(self) -> Self:
        rows_are_the_materials = self.material is None or self.material == getattr(self.table, "material", None)
        if (self.index is None) == (self.table is None) or not rows_are_the_materials:
            raise ValueError(
                "needs either `index`, `material` or `table`. "
                'Write one of index = 1.46, material = "SiO2" and table = "file.csv".'
            )
        return self

    @property
    def span(self) -> tuple[float, float]:
        """The photon energies in eV between which the index is known."""
        return (self.table.energy_eV[0], self.table.energy_eV[-1]) if self.table else (0.0, np.inf)

    def index_at(self, energy: Array) -> complex | Array:
        """n + ik at photon energies in eV. Outside `span` it holds its last value."""
        if not self.table:
            return complex(*self.index) if isinstance(self.index, tuple) else complex(self.index or 1)
        # `index_mistakes` refuses such values in the window. Peaks are also read beyond it, and must meet no gain.
        n, k = self.table.dispersion.at(energy)
        return np.fmin(np.fmax(n, 1e-30), 1e30) + 1j * np.maximum(k, 0)


class Layer(Medium):
    thickness_nm: Annotated[
        float, Parameter("nm", values.LAYER_THICKNESS, Scale(10), Step.OPTICS, Role.LAYER_THICKNESS, screens=True)
    ]
    coherent: Annotated[bool, Read(values.switch)] = True
    in_reference: Annotated[bool, Read(values.switch)] = True


class SheetPlace(Table):
    """Where one of [sheets] lies among the layers. It has no thickness."""

    sheet: Annotated[str, Read(name)]


def _layer_or_sheet(value: Any) -> Layer | SheetPlace:
    if not (isinstance(value, dict) and "sheet" in value):
        return value if isinstance(value, SheetPlace) else Layer.model_validate(value)
    if others := [key for key in value if key != "sheet"]:
        raise ValueError(
            f'a sheet takes no `{others[0]}` here. Write {{ sheet = "NAME" }} alone, and its keys in [sheets.NAME].'
        )
    return SheetPlace.model_validate(value)


_Entry = Annotated[Layer | SheetPlace, Read(_layer_or_sheet)]


def _layers(value: Any) -> Any:
    if isinstance(value, list) and len(value) > limits.LAYERS:
        raise ValueError(f"{len(value)} layers are past the limit of {limits.LAYERS}. List fewer.")
    return [value] if isinstance(value, dict) else value


class Stack(Table):
    ambient_index: Annotated[float, _INDEX] = 1.0
    numerical_aperture: Annotated[float, replace(_APERTURE, at_most="ambient_index", at_most_share=0.99)] = 0.0
    above: Annotated[tuple[_Entry, ...], BeforeValidator(_layers)] = ()
    below: Annotated[tuple[_Entry, ...], BeforeValidator(_layers)] = ()
    substrate: Medium | None = None
