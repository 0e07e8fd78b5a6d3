"""What every section of a config is made from: tables, keys and axes."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)

from trionspec import limits
from trionspec.config import values
from trionspec.config.values import Count, Number, Reader, choice, listed
from trionspec.model.units import Array

Read = PlainValidator


def key(default: Any = None, unit: str = "") -> Any:
    """Declares the default and the unit of a key that is no number of the sample."""
    return Field(default, description=unit)


class Table(BaseModel):
    """A section of a config, or a table within one. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """The keys that have a value, as TOML would hold them."""
        return {name: as_written(value) for name, value in self if value is not None}


def as_written(value: Any) -> Any:
    """A value of a config, or a whole section, as TOML would hold it."""
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, dict):
        return {name: as_written(item) for name, item in value.items()}
    return [as_written(item) for item in value] if isinstance(value, tuple) else value


class Range(Table):
    """Evenly or geometrically spaced values, with both ends included."""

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


AxisValues = Range | tuple[float, ...]


def points(axis: AxisValues) -> Array:
    """Lists the values of an axis."""
    if isinstance(axis, Range):
        return (np.geomspace if axis.spacing == "log" else np.linspace)(axis.start, axis.stop, axis.num)
    return np.array(axis)


def ends(axis: AxisValues) -> tuple[float, float]:
    """The lowest and the highest value of an axis."""
    values = (axis.start, axis.stop) if isinstance(axis, Range) else axis
    return min(values), max(values)


def axis_of(number: Number, limit: int = limits.SWEEP_POINTS) -> Reader:
    """Makes a reader for an axis: one value, a list, or a `Range`, each value checked by `number`."""

    def read(value: Any) -> AxisValues:
        if not isinstance(value, dict):
            return listed(number, limit)(value)
        axis = Range.model_validate(value)
        Count(1, limit)(axis.num)
        number(axis.start), number(axis.stop)
        return axis

    return read
