"""The sections of a config, and what is declared of their keys. Rules that join several keys are in `rules`."""

from functools import lru_cache

from pydantic import Field, PrivateAttr

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter, Step, find_parameter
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
from trionspec.config.sections.sheets import MAIN, Sheets, split_sheet
from trionspec.config.sections.spectrum import Spectrum
from trionspec.config.sections.stack import Stack
from trionspec.config.sections.sweep import Sweep
from trionspec.config.sections.track import Track
from trionspec.config.sections.wannier import Wannier

# The sections whose numbers describe the sample, and so can be varied and fitted.
SAMPLE_SECTIONS = ("material", "environment", "doping", "dephasing", "gate", "stack", "field", "emission", "sheets")


class Config(Table):
    """A checked config with its preset filled in. Make one with `trionspec.load_config`.

    It has a frozen attribute for each section of the TOML file, and each section has one for each of its keys. A
    section that is optional, such as `stack`, is None if it was not given.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v3"}})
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

    _origin: str = PrivateAttr("config")  # the file, for messages
    _overridden: tuple[paths.Key, ...] = PrivateAttr(())  # the keys that --set gave
    _notices: tuple[str, ...] = PrivateAttr(())  # keys that have no effect
    _names_scattering: bool = PrivateAttr(False)  # whether the user or a preset chose the theory
    # Set by `config.sheets.sheet_configs`: the sheet that this config describes, and the config of all sheets.
    _sheet: str = PrivateAttr(MAIN)
    _device: Config | None = PrivateAttr(None)
    _pair: tuple[Config, Config] | None = PrivateAttr(None)  # the sheets of the electron and the hole, if they differ
    _screening_stack: Stack | None = PrivateAttr(
        None
    )  # in a doped fit: the stack of its start, which goes on screening


@lru_cache(maxsize=1024)
def declared(dotted: str) -> Parameter | None:
    """The declaration of a key such as `stack.below.0.thickness_nm`, or None if it is no number of the sample."""
    return find_parameter(Config, dotted)


def first_step(config: Config, dotted: str) -> Step:
    """The first step of the forward model that a declared key changes in this config."""
    parameter = declared(dotted)
    if parameter is None:
        raise KeyError(dotted)
    if parameter.screens and config.environment.by_stack and not config._screening_stack:
        return Step.STATES
    # γ_X enters Σ where it stands in for γ_T, and where the excited lines' excess over it is added to γ_T.
    in_self_energy = config.dephasing.trion_meV is None or config.dephasing.excited_meV is not None
    in_self_energy |= any(sheet.may_tie_widths for sheet in (config.sheets or {}).values())
    if in_self_energy and paths.split(split_sheet(dotted)[1])[:2] == ("dephasing", "exciton_meV"):
        return Step.SELF_ENERGY
    return parameter.step
