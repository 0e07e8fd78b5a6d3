"""The sample as a plain device: its sheets, each with its gates, in their stack."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import SkipValidation

from trionspec.config.schema import Config
from trionspec.config.sections.dephasing import Dephasing
from trionspec.config.sections.doping import Doping
from trionspec.config.sections.gate import Gate
from trionspec.config.sections.material import Material
from trionspec.config.sections.stack import Layer, SheetPlace, Stack
from trionspec.model.sheets import MAIN


@dataclass(frozen=True)
class Monolayer:
    """One sheet, with all that it inherits filled in."""

    material: Material
    dephasing: Dephasing
    doping: Doping
    gate: Gate | None


@dataclass(frozen=True)
class Device:
    """The sheets by their names, with the main one first, and the stack that holds them."""

    sheets: Mapping[str, Monolayer]
    stack: Stack | None

    @property
    def column(self) -> list[Layer | SheetPlace]:
        """The layers and all sheets, from the top down."""
        above, below = (self.stack.above, self.stack.below) if self.stack else ((), ())
        return [*above, SheetPlace(sheet=MAIN), *below]

    def depth(self, sheet: str) -> int:
        """Counts the layers and sheets above a sheet."""
        return self.column.index(SheetPlace(sheet=sheet))

    def neighbours(self, sheet: str) -> tuple[tuple[Layer | Material, ...], tuple[Layer | Material, ...]]:
        """Lists what lies above a sheet and below it, each from there outward. Another sheet stands as its material."""
        found = tuple(self.sheets[one.sheet].material if isinstance(one, SheetPlace) else one for one in self.column)
        own = self.depth(sheet)
        return found[:own][::-1], found[own + 1 :]


class DerivedConfig(Config):
    """A config that the program has made of a user's, with the facts that no key can state."""

    sheet: str = MAIN  # the one that [material], [dephasing], [doping] and [gate] describe
    device_sheets: SkipValidation[Mapping[str, Monolayer] | None] = None  # all sheets, if `sheets` was split up
    between_sheets: bool = False  # the electron and the hole are in the two sheets of [interlayer]
    screening_stack: Stack | None = None  # in a doped fit: the stack of its start, which goes on screening

    @classmethod
    def of(cls, config: Config, **changes: Any) -> Self:
        """Copies a config, with some sections or facts replaced."""
        return cls.model_construct(**(vars(config) | changes))._from(config._source)

    def __iter__(self) -> Generator[tuple[str, Any]]:
        """Yields the sections alone, so that it is written out as any config is."""
        return (item for item in super().__iter__() if item[0] in Config.model_fields)


def sheet_name(config: Config) -> str:
    """Names the sheet that the [material] of a config describes."""
    return config.sheet if isinstance(config, DerivedConfig) else MAIN


def is_between_sheets(config: Config) -> bool:
    """Tells whether a config stands for an electron and a hole in different sheets."""
    return isinstance(config, DerivedConfig) and config.between_sheets


def held_stack(config: Config) -> Stack | None:
    """Gives the stack that screens the charges in place of the config's own, if a fit holds one."""
    return config.screening_stack if isinstance(config, DerivedConfig) else None
