"""The section [track]: which lines to follow through a map, and their shape."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.values import choice, listed

MOST_LINES = 12
_LONGEST_NAME = 40


def _name(value: Any) -> str:
    if not (isinstance(value, str) and value.strip() and value.isprintable() and len(value) <= _LONGEST_NAME):
        raise ValueError(f"{values.shown(value)} is no name. Write up to {_LONGEST_NAME} characters, in quotes.")
    return value


class NamedLine(Table):
    """Roughly where a line lies, and which sheets hold it. Without `sheet`, the main one does."""

    energy_eV: Annotated[float, Read(values.PHOTON_ENERGY)]
    sheet: Annotated[tuple[str, ...] | None, Read(listed(_name, MOST_LINES))] = None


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
            lines[_name(name)] = line if isinstance(line, dict) else {"energy_eV": values.PHOTON_ENERGY(line)}
        except ValueError as error:
            raise ValueError(f"{values.shown(name)}: {error}") from None
    return lines


class Track(Table):
    """docs/track.md describes the keys."""

    lines: Annotated[dict[str, NamedLine] | None, BeforeValidator(_lines)] = None
    shape: Annotated[Literal["lorentzian", "voigt"], Read(choice("lorentzian", "voigt"))] = "lorentzian"
    theory: Annotated[bool, Read(values.switch)] = True
    dataset: Annotated[str | None, Read(_name)] = None
