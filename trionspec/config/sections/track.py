"""The section [track]: which lines to follow through a map, and their shape."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.sections.lines import Where, by_axis, interval, line_name
from trionspec.config.values import Count, Number, choice, listed

MOST_LINES = 12  # that can be named, and that are sought in one spectrum

_Shape = Annotated[
    Literal["lorentzian", "gaussian", "voigt", "tailed"] | None,
    Read(choice("lorentzian", "gaussian", "voigt", "tailed")),
]


class NamedLine(Table):
    """Roughly where a line lies, and what else is known of it. Without `sheet`, the main one holds it."""

    energy_eV: Annotated[float, Read(values.PHOTON_ENERGY)]
    at: Annotated[dict[str, float] | None, Read(by_axis(values.ANY_NUMBER, "gate_V = 0"))] = None
    where: Where = None
    bounds_eV: Annotated[tuple[float, float] | None, Read(interval(values.PHOTON_ENERGY))] = None
    half_width_meV: Annotated[tuple[float, float] | None, Read(interval(Number(0, 5000, "meV")))] = None
    shape: _Shape = None
    keep: Annotated[bool | None, Read(values.switch)] = None
    sheet: Annotated[tuple[str, ...] | None, Read(listed(line_name, MOST_LINES))] = None

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.bounds_eV and not self.bounds_eV[0] <= self.energy_eV <= self.bounds_eV[1]:
            raise ValueError(f"energy_eV = {self.energy_eV:g} lies outside bounds_eV. Move one of them.")
        if self.half_width_meV and self.half_width_meV[1] < 0.01:
            raise ValueError("half_width_meV looks like eV. Write it in meV: multiply by 1000.")
        return self


def _lines(value: Any) -> Any:
    """Checks the names, and reads a plain number as a line's energy."""
    if not (isinstance(value, dict) and value):
        raise ValueError(
            f"{values.shown(value)} will not do. Write a name and an energy in eV for each line, as in "
            "{ exciton = 1.644, trion = 1.617 }, or leave the key out to have the lines found."
        )
    if len(value) > MOST_LINES:
        raise ValueError(f"{len(value)} lines are past the limit of {MOST_LINES}. List fewer.")
    lines = {}
    for name, line in value.items():
        try:
            lines[line_name(name)] = line if isinstance(line, dict) else {"energy_eV": values.PHOTON_ENERGY(line)}
        except ValueError as error:
            raise ValueError(f"{values.shown(name)}: {error}") from None
    return lines


class Track(Table):
    """docs/track.md describes the keys."""

    lines: Annotated[dict[str, NamedLine] | None, BeforeValidator(_lines)] = None
    shape: _Shape = None
    most_lines: Annotated[int, Read(Count(1, MOST_LINES))] = MOST_LINES
    theory: Annotated[bool, Read(values.switch)] = True
    other_sea: Annotated[bool, Read(values.switch)] = False
    complexes: Annotated[bool, Read(values.switch)] = False
    dataset: Annotated[str | None, Read(line_name)] = None
