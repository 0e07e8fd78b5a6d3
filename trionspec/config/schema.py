"""The sections of a config, and what is declared of their keys. Rules that join several keys are in `rules`."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

from pydantic import Field, PrivateAttr

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter, find_parameter
from trionspec.config.sections.datasets import DataSets
from trionspec.config.sections.dephasing import Dephasing
from trionspec.config.sections.doping import Doping
from trionspec.config.sections.emission import Emission
from trionspec.config.sections.environment import Environment
from trionspec.config.sections.field import AppliedField
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.gate import Gate
from trionspec.config.sections.interlayer import Interlayer
from trionspec.config.sections.material import Material
from trionspec.config.sections.measured import Measured
from trionspec.config.sections.model import Model
from trionspec.config.sections.numerics import Numerics
from trionspec.config.sections.sheets import Sheets
from trionspec.config.sections.spectrum import Spectrum
from trionspec.config.sections.stack import Stack
from trionspec.config.sections.sweep import Sweep
from trionspec.config.sections.track import Track
from trionspec.config.sections.wannier import Wannier

# The sections whose numbers describe the sample, and so can be varied and fitted.
SAMPLE_SECTIONS = ("material", "environment", "doping", "dephasing", "gate", "stack", "field", "emission", "sheets")


@dataclass(frozen=True)
class Source:
    """Where a config came from, for messages."""

    origin: str = "config"  # the file
    overridden: tuple[paths.Key, ...] = ()  # the keys that --set gave
    notices: tuple[str, ...] = ()  # warnings on input that does not count


class Config(Table):
    """A checked config with its preset filled in. Make one with `trionspec.load_config`.

    It has a frozen attribute for each section of the TOML file, and each section has one for each of its keys. A
    section that is optional, such as `stack`, is None if it was not given.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}})
        >>> config.material.electron_mass
        0.8
    """

    material: Material = Field(default_factory=Material)
    environment: Environment = Field(default_factory=Environment)
    doping: Doping = Field(default_factory=Doping)
    dephasing: Dephasing = Field(default_factory=Dephasing)
    model: Model = Field(default_factory=Model)
    numerics: Numerics = Field(default_factory=Numerics)
    wannier: Wannier = Field(default_factory=Wannier)
    spectrum: Spectrum = Field(default_factory=Spectrum)
    sweep: Sweep = Field(default_factory=Sweep)
    field: AppliedField = Field(default_factory=AppliedField)
    emission: Emission | None = None
    stack: Stack | None = None
    gate: Gate | None = None
    sheets: Sheets | None = None
    interlayer: Interlayer | None = None
    measured: Measured | None = None
    datasets: DataSets = None
    fit: Fit | None = None
    track: Track | None = None

    _source: Source = PrivateAttr(Source())

    @property
    def _origin(self) -> str:
        """The name of the file, with which messages begin."""
        return self._source.origin

    def _from(self, source: Source) -> Self:
        """Makes a copy that has another source."""
        copy = self.model_copy()
        copy._source = source
        return copy

    def _within(self, part: str) -> Self:
        """Makes a copy whose messages name a part of the file, such as one of its sheets."""
        return self._from(replace(self._source, origin=f"{self._origin}: {part}"))


@lru_cache(maxsize=1024)
def declared(dotted: str) -> Parameter | None:
    """The declaration of a key such as `stack.below.0.thickness_nm`, or None if it is no number of the sample."""
    return find_parameter(Config, dotted)
