"""The section [sheets.NAME]: a further monolayer in the stack. It holds only the keys that the user gave."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, create_model

from trionspec.config import paths, values
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter
from trionspec.config.sections.dephasing import Dephasing
from trionspec.config.sections.doping import Doping
from trionspec.config.sections.gate import Gate
from trionspec.config.sections.material import Material, ThermalShift
from trionspec.model.sheets import MAIN
from trionspec.model.sheets import key_in_sheet as key_in_sheet

SHEET_SECTIONS = ("material", "dephasing", "doping", "gate")


def _optional(table: type[Table], without: str = "") -> Any:
    """Makes a table with the keys and checks of another, in which a key that is left out is None.

    The terms of a law are optional too, so that a sheet can differ from the main one in a single term.
    """
    fields: dict[str, Any] = {}
    for name, field in table.model_fields.items():
        kind: Any = _optional(ThermalShift) | None if field.annotation == ThermalShift | None else field.annotation
        checks = [
            replace(check, law=_optional(check.law)) if isinstance(check, Parameter) and check.law else check
            for check in field.metadata
        ]
        if name != without:
            fields[name] = Annotated[(kind, *checks)] if checks else kind, None
    return create_model(f"Given{table.__name__}", __base__=Table, __module__=__name__, **fields)


if TYPE_CHECKING:
    GivenMaterial = Material
    GivenDephasing = Dephasing
    GivenDoping = Doping
    GivenGate = Gate
else:
    GivenMaterial, GivenDephasing, GivenGate = map(_optional, (Material, Dephasing, Gate))
    GivenDoping = _optional(Doping, without="temperature_K")


def _at_common_temperature(value: Any) -> Any:
    if isinstance(value, dict) and "temperature_K" in value:
        raise ValueError("all sheets have one temperature. Move temperature_K to [doping].")
    return value


class OtherSheet(Table):
    """What sets a sheet apart from the main one, or from its own preset. `config.sheets` fills in the rest."""

    material: GivenMaterial | None = None
    dephasing: GivenDephasing | None = None
    doping: Annotated[GivenDoping | None, BeforeValidator(_at_common_temperature)] = None
    gate: GivenGate | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the keys, since a worker process cannot look up the made classes by their names."""
        return OtherSheet.model_validate, (self.to_dict(),)

    @property
    def preset(self) -> str | None:
        """The preset that the sheet names, if it is no copy of the main sheet."""
        return self.material.preset if self.material else None

    @property
    def may_tie_widths(self) -> bool:
        """Whether γ_X may enter this sheet's Σ, although it does not enter that of the main sheet."""
        return bool(self.preset or (self.dephasing and self.dephasing.excited_meV is not None))


def _named(value: Any) -> Any:
    for name in value if isinstance(value, dict) else ():
        if name in (MAIN, *SHEET_SECTIONS):
            raise ValueError(
                f'"{name}" cannot name a further sheet. The main sheet is the one in [material]. Give each other one '
                "a table with a name of its own, such as [sheets.lower]."
            )
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,29}", str(name)):
            raise ValueError(
                f"{values.shown(name)} cannot name a sheet. Begin with a letter, and use up to 30 letters, digits, "
                "_ and -."
            )
    return value


Sheets = Annotated[dict[str, OtherSheet], BeforeValidator(_named)]


def split_sheet(dotted: str) -> tuple[str, str]:
    """Splits `sheets.lower.material.hole_mass` into the sheet's name and `material.hole_mass`.

    Any other key is the main sheet's, and comes back as it is.
    """
    key = paths.split(dotted)
    return (str(key[1]), paths.joined(key[2:])) if key[0] == "sheets" and len(key) > 2 else (MAIN, dotted)
