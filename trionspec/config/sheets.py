"""From a config to its device, and to a config for each sheet of it.

A further sheet is a copy of the main one, or of its own preset, but for the keys that it gives. The copy is made each
time that it is asked for, so it follows whatever a sweep or a fit does to the main sheet.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from trionspec.config import paths
from trionspec.config.assembly import DISPLACES
from trionspec.config.base import Table
from trionspec.config.checks.contradictions import DARK_KEYS
from trionspec.config.checks.mistakes import Mistake, explain
from trionspec.config.device import DerivedConfig, Device, Monolayer, held_stack, sheet_name
from trionspec.config.parameters import Step
from trionspec.config.schema import Config, declared
from trionspec.config.sections.dephasing import Dephasing
from trionspec.config.sections.doping import Doping
from trionspec.config.sections.gate import Gate
from trionspec.config.sections.material import Material
from trionspec.config.sections.sheets import OtherSheet, split_sheet
from trionspec.config.sections.sweep import Sweep
from trionspec.errors import InputError
from trionspec.model.axes import VOLTAGES
from trionspec.model.presets import presets
from trionspec.model.sheets import MAIN

# A key that a sheet gives, and the keys that it then does not inherit, since they would overrule or contradict it.
_DISPLACES = DISPLACES | {
    "material.band_gap_eV": ("material.exciton_energy_eV",),
    "gate.thickness_nm": ("gate.density_cm2_per_V",),
    "gate.epsilon": ("gate.density_cm2_per_V",),
}


class IncompleteSheet(InputError):
    """A sheet gives a part of a law, and inherits too little to complete it."""

    def __init__(self, message: str, mistake: Mistake | None = None) -> None:
        super().__init__(message)
        self.mistake = mistake


def device_of(config: Config) -> Device:
    """Makes the device that a config describes, or that its sheet is a part of."""
    derived = config if isinstance(config, DerivedConfig) else None
    if derived and derived.device_sheets:
        sheets = derived.device_sheets
    else:
        sheets = {MAIN: Monolayer(config.material, config.dephasing, config.doping, config.gate)}
        sheets |= {name: _monolayer(config, name, sheet) for name, sheet in (config.sheets or {}).items()}
    return Device(sheets, config.stack)


def sheet_configs(config: Config) -> dict[str, Config]:
    """Makes a config of one sheet for each sheet, by name, with the main sheet first.

    Each has that sheet's material, dephasing, doping and gate, no `sheets`, and all other sections of `config`. A
    config of one sheet gives only itself.
    """
    if not config.sheets:
        return {sheet_name(config): config}
    sheets = device_of(config).sheets
    found: dict[str, Config] = {MAIN: DerivedConfig.of(config, sheets=None, device_sheets=sheets)}
    for name, given in config.sheets.items():
        own = vars(sheets[name]) | {"sweep": _sweep(config, name, given), "sheet": name}
        found[name] = found[MAIN].model_copy(update=own)._within(f"sheets.{name}")
    return found


def by_sheet(configs: Sequence[Config]) -> list[tuple[Config, ...]]:
    """Splits configs that have the same sheets, and groups the parts as (sheet, config)."""
    return list(zip(*(sheet_configs(config).values() for config in configs), strict=True))


def may_act_on(config: Config, dotted: str, sheet: str) -> bool:
    """Tells whether a key can change a sheet: as its own key, as a common one, or as one that it may inherit."""
    owner, key = split_sheet(dotted)
    if owner != MAIN or sheet == MAIN:
        return owner == sheet
    has_preset = config.sheets and config.sheets[sheet].preset
    return not (has_preset and paths.split(key)[0] in ("material", "dephasing"))


def follows_gate(sheet: OtherSheet) -> bool:
    """Tells whether a sheet takes the main sheet's voltage: it has a gate, and no density or voltage of its own."""
    given = sheet.doping
    return sheet.gate is not None and (given.to_dict() if given else {}).keys().isdisjoint(("density_cm2", *VOLTAGES))


def _monolayer(config: Config, name: str, sheet: OtherSheet) -> Monolayer:
    """Fills in what a further sheet inherits."""
    material, dephasing = config.material, config.dephasing
    if sheet.preset:
        material, dephasing = _of_preset(sheet.preset, config.model.resummation == "resonant")
    sections: dict[str, Any] = {}
    for section, inherited in (("material", material), ("dephasing", dephasing), ("gate", config.gate)):
        given = getattr(sheet, section)
        try:
            sections[section] = inherited if given is None else _overlaid(section, inherited or Gate(), given)
        except ValidationError as error:
            where, problem = explain(error)[0]
            key = ("sheets", name, section, *where)
            raise IncompleteSheet(f"{config._origin}: {paths.joined(key)}: {problem}", (key, problem)) from None
    return Monolayer(doping=_doping(config.doping, sheet), **sections)


@lru_cache(maxsize=64)
def _of_preset(preset: str, resonant: bool) -> tuple[Material, Dephasing]:
    """A preset's own sections. As for the main sheet, the excited lines' width needs the resonant form."""
    data: dict[str, Any] = {"material": {}, "dephasing": {}}
    for dotted, entry in presets()[preset].items():
        if resonant or dotted != "dephasing.excited_meV":
            data = paths.replaced(data, paths.split(dotted), entry.value)
    return Material.model_validate(data["material"]), Dephasing.model_validate(data["dephasing"])


@lru_cache(maxsize=256)
def _overlaid(section: str, inherited: Table, given: Table) -> Any:
    """Lays the keys that a sheet gives over a section. A law keeps the terms that the sheet does not give."""
    keys, own = inherited.to_dict(), given.to_dict()
    displaced = [other.partition(".")[2] for name in own for other in _DISPLACES.get(f"{section}.{name}", ())]
    if own.get("doped_conduction_band") == "optical":
        displaced += DARK_KEYS
    keys = {name: value for name, value in keys.items() if name not in displaced}
    for name, value in own.items():
        is_law = isinstance(value, dict) and isinstance(keys.get(name), dict)
        keys[name] = keys[name] | value if is_law else value
    return type(inherited).model_validate(keys)


def _doping(main: Doping, sheet: OtherSheet) -> Doping:
    """No carriers, unless the sheet gives a density, a voltage or a gate."""
    keys = {"density_cm2": 0.0} | {name: getattr(main, name) if follows_gate(sheet) else None for name in VOLTAGES}
    keys |= sheet.doping.to_dict() if sheet.doping else {}
    if keys["top_gate_V"] is not None:
        keys["gate_V"] = keys["gate_V"] or 0.0
    return main.model_copy(update=keys if keys["gate_V"] is None else {"carrier": None} | keys)


def _sweep(config: Config, name: str, sheet: OtherSheet) -> Sweep:
    """The sweep as one sheet sees it: its own varied keys under their plain names, and no doping of the main sheet."""
    sweep = config.sweep
    if not (sweep.vary or sweep.gate_V or sweep.top_gate_V or sweep.density_cm2):
        return sweep
    varied = {split_sheet(key)[1]: axis for key, axis in (sweep.vary or {}).items() if may_act_on(config, key, name)}
    voltages = {axis: getattr(sweep, axis) if follows_gate(sheet) else None for axis in VOLTAGES}
    return sweep.model_copy(update={"vary": varied or None, "density_cm2": None} | voltages)


def first_step(config: Config, dotted: str) -> Step:
    """The first step of the forward model that a declared key changes in this config."""
    parameter = declared(dotted)
    if parameter is None:
        raise KeyError(dotted)
    if parameter.screens and config.environment.by_stack and not held_stack(config):
        return Step.STATES
    # γ_X enters Σ where it stands in for γ_T, and where the excited lines' excess over it is added to γ_T.
    in_self_energy = config.dephasing.trion_meV is None or config.dephasing.excited_meV is not None
    in_self_energy |= any(sheet.may_tie_widths for sheet in (config.sheets or {}).values())
    if in_self_energy and paths.split(split_sheet(dotted)[1])[:2] == ("dephasing", "exciton_meV"):
        return Step.SELF_ENERGY
    return parameter.step
