"""What the lines of [track] and of [emission] share: a name, and the part of a map in which a line may be."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from trionspec.config import values
from trionspec.config.base import Read
from trionspec.config.values import Reader

_LONGEST_NAME = 40
_ROUNDING = 1e-7  # an end counts even if a file holds it in single precision


def line_name(value: Any) -> str:
    """Reads a name that the user has chosen."""
    if not (isinstance(value, str) and value.strip() and value.isprintable() and len(value) <= _LONGEST_NAME):
        raise ValueError(f"{values.shown(value)} is no name. Write up to {_LONGEST_NAME} characters, in quotes.")
    return value


def interval(number: Reader) -> Callable[[Any], tuple[float, float]]:
    """Makes a reader of [lowest, highest]."""

    def read(value: Any) -> tuple[float, float]:
        if not (isinstance(value, list) and len(value) == 2):
            raise ValueError(f"{values.shown(value)} will not do. Write [lowest, highest].")
        low, high = map(number, value)
        if not low < high:
            raise ValueError(f"{low:g} is not under {high:g}. Put the lowest first.")
        return low, high

    return read


def by_axis(read: Reader, example: str) -> Reader:
    """Makes a reader of a table from the names of axes to values."""

    def each(value: Any) -> dict[str, Any]:
        if not (isinstance(value, dict) and value):
            raise ValueError(f"{values.shown(value)} will not do. Write a table, as in {{ {example} }}.")
        table = {}
        for name, item in value.items():
            try:
                table[line_name(name)] = read(item)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return table

    return each


Where = Annotated[dict[str, tuple[float, float]] | None, Read(by_axis(interval(values.ANY_NUMBER), "gate_V = [0, 9]"))]


def holds(where: Mapping[str, tuple[float, float]] | None, point: Mapping[str, Any]) -> bool:
    """Tells whether a point lies in the ranges of `where`, ends included. An axis that the point lacks is ignored."""
    return all(
        low - _ROUNDING * abs(low) <= point[name] <= high + _ROUNDING * abs(high)
        for name, (low, high) in (where or {}).items()
        if isinstance(point.get(name), float | int)
    )
