"""What is declared of each number that describes a sample. Sweeps and fits read it here, never from a key's name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema, core_schema

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.values import Number, choice, pair_or_one


class Step(IntEnum):
    """The steps of the forward model. A key changes its first step and all later ones."""

    STATES = 1  # excitons and three-body states
    SELF_ENERGY = 2
    SUSCEPTIBILITY = 3
    OPTICS = 4


class Role(Enum):
    """What a key does to a spectrum, as far as the search of a fit must know."""

    ALL_LINES = auto()  # moves every line
    ONE_LINE = auto()  # sets the energy of one line or series
    TRION_BINDING = auto()
    MASS = auto()  # of the exciton's own electron or hole
    STRENGTH = auto()
    WIDTH = auto()
    TEMPERATURE = auto()
    FIELD = auto()
    G_FACTOR = auto()  # of the exciton
    DENSITY = auto()
    CAPACITANCE = auto()  # sets the carriers that one volt brings
    VOLTAGE = auto()
    LAYER_THICKNESS = auto()
    STACK = auto()  # any other number of the stack
    OTHER = auto()


@dataclass(frozen=True)
class Scale:
    """How far a first guess may be off: `absolute` in the key's unit, or the share `relative` of its value if more."""

    absolute: float
    relative: float = 0.0

    def at(self, value: float) -> float:
        return max(self.absolute, self.relative * abs(value))


A_QUARTER = Scale(1e-3, 0.25)


@dataclass(frozen=True)
class Parameter:
    """A number of the sample. It stands in the annotation of a section's field, and also checks what is typed there."""

    unit: str  # as result files spell it; "1" for none
    range: Number
    scale: Scale
    step: Step
    role: Role = Role.OTHER
    pair: tuple[str, Number] | None = None  # if it may be two numbers: what they mean, and the range of the second
    law: type[Table] | None = None  # if it may be a table of terms
    words: tuple[str, ...] = ()  # the names that may stand in place of a number
    at_most: str | None = None  # the key of the same section that it may not pass
    at_most_share: float = 1.0  # of that key, if a fit has to stay clear of it
    yields_to: str | None = None  # the key of the same section that takes its role, if that is given
    screens: bool = False  # where the stack screens the charges, it changes the few-body states too
    implied: Callable[[Any], float | None] | None = None  # from a config that lacks the key, the value in use

    def read(self, value: Any) -> Any:
        """Checks a value from a config, and raises a ValueError with the remedy."""
        if self.law and isinstance(value, dict):
            return self.law.model_validate(value)
        if self.words and isinstance(value, str) and not any(character.isdigit() for character in value):
            try:
                return choice(*self.words)(value)
            except ValueError as error:
                raise ValueError(f"{error} Or write a number.") from None
        if self.pair:
            return pair_or_one(self.range, *self.pair)(value)
        return self.range(value)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    @property
    def sets_density(self) -> bool:
        return self.role in (Role.DENSITY, Role.CAPACITANCE, Role.VOLTAGE)


def parameter_of(field: FieldInfo) -> Parameter | None:
    """The declaration on a field of a section, if it has one."""
    return next((entry for entry in field.metadata if isinstance(entry, Parameter)), None)


def table_in(annotation: Any) -> type[Table] | None:
    """The kind of table that a field may hold, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(table_in, get_args(annotation))), None)


def _holds_named_tables(annotation: Any) -> bool:
    """Tells whether a field holds tables under names that the user chooses, as [sheets.NAME] does."""
    return get_origin(annotation) is dict or any(map(_holds_named_tables, get_args(annotation)))


def find_parameter(root: type[Table], dotted: str) -> Parameter | None:
    """The declaration of a dotted key under a table, or None if the key is no number of the sample.

    An entry of a pair has its own range. A term of a law changes the step that the whole law does.
    """
    table: type[Table] | None = root
    found: Parameter | None = None
    parts = iter(paths.split(dotted))
    for part in parts:
        if isinstance(part, int):
            if found and not (found.pair and part < 2):
                return None
            if found and found.pair:
                found = replace(found, range=found.pair[1] if part else found.range, pair=None)
            continue
        if table is None or part not in table.model_fields:
            return None
        field, outer = table.model_fields[part], found
        found, table = parameter_of(field), table_in(field.annotation)
        if found and outer:
            found = replace(found, step=outer.step)
        if _holds_named_tables(field.annotation):
            next(parts, None)
    return found
