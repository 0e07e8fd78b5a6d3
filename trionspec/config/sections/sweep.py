"""The section [sweep]: a key for each axis of `model.axes`, the carriers, and any further keys to vary."""

from typing import Annotated, Any

from pydantic import BeforeValidator, create_model

from trionspec import limits
from trionspec.config import paths, values
from trionspec.config.base import AxisValues, Read, Table, axis_of, key
from trionspec.config.parameters import find_parameter
from trionspec.config.sections.doping import Doping
from trionspec.config.sections.field import AppliedField
from trionspec.config.values import choice, listed
from trionspec.model.axes import AXES, Axis
from trionspec.model.states import CARRIERS, Carrier


class _Stepped(Table):
    """The sections that hold the keys of the axes."""

    doping: Doping
    field: AppliedField


def _axis_field(axis: Axis) -> Any:
    """Makes the field of an axis, which takes the range of the key that it steps."""
    parameter = find_parameter(_Stepped, axis.key)
    if parameter is None:
        raise TypeError(f"the axis {axis.name} steps {axis.key}, which is not declared")
    return Annotated[AxisValues | None, Read(axis_of(parameter.range))], key(None, axis.unit)


def _meant_as_axis(table: dict[str, Any]) -> bool:
    return not table or not {"start", "stop", "num"}.isdisjoint(table)


def _varied(value: Any) -> Any:
    """Takes a dotted key with or without quotes: TOML reads the second as nested tables."""
    if not isinstance(value, dict):
        return value
    flat = {}
    for name, axis in paths.flattened(value, whole=_meant_as_axis):
        if name in flat:
            raise ValueError(f"{name} stands twice, with quotes and without. Keep one.")
        flat[name] = axis
    if len(flat) > limits.VARIED_KEYS:
        raise ValueError(f"{len(flat)} keys are past the limit of {limits.VARIED_KEYS}. Vary fewer.")
    return flat


_AnyAxis = Annotated[AxisValues, Read(axis_of(values.ANY_NUMBER))]
_Axes: Any = create_model("Axes", __base__=Table, **{name: _axis_field(axis) for name, axis in AXES.items()})


class Sweep(_Axes):
    carrier: Annotated[tuple[Carrier, ...] | None, Read(listed(choice(*CARRIERS), 10))] = None
    vary: Annotated[dict[str, _AnyAxis] | None, BeforeValidator(_varied)] = None
    other_sea: Annotated[bool | None, Read(values.switch)] = None
