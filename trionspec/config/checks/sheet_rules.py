"""The rules for further sheets: each has one place in the stack, and obeys the rules of the main sheet."""

from collections.abc import Callable, Iterable, Iterator

from trionspec.config import paths, values
from trionspec.config.checks.mistakes import Mistake
from trionspec.config.paths import Key
from trionspec.config.schema import Config
from trionspec.config.sections.sheets import MAIN, SHEET_SECTIONS, split_sheet
from trionspec.config.sections.stack import SheetPlace
from trionspec.config.sheets import IncompleteSheet, follows_gate, sheet_configs
from trionspec.model.axes import GATE
from trionspec.model.presets import presets


def in_each_sheet(config: Config, rule: Callable[[Config], Iterable[Mistake]]) -> Iterator[Mistake]:
    """Applies a rule to every sheet. A mistake that a sheet only inherits is reported once, for the main sheet."""
    of_main = list(rule(config))
    yield from of_main
    try:
        _, *others = sheet_configs(config).items()
    except IncompleteSheet:  # `sheet_mistakes` reports it
        return
    for name, sheet in others:
        for key, problem in rule(sheet):
            if (key, problem) in of_main:
                continue
            if key[0] in SHEET_SECTIONS:
                yield ("sheets", name, *key), problem
            else:
                yield key, f"in the sheet {name}, this {problem}"


def sheet_mistakes(config: Config) -> Iterator[Mistake]:
    """Yields a mistake for each sheet that is incomplete or has no single place, and for each name of no sheet."""
    try:
        sheet_configs(config)
    except IncompleteSheet as error:
        yield from filter(None, [error.mistake])
    sheets, places = config.sheets or {}, dict[str, Key]()
    for side in ("above", "below") if config.stack else ():
        for position, entry in enumerate(getattr(config.stack, side)):
            if not isinstance(entry, SheetPlace):
                continue
            key = "stack", side, position
            if entry.sheet == MAIN:
                yield key, "the main sheet lies between stack.above and stack.below, and needs no entry. Remove this."
            elif (first := places.setdefault(entry.sheet, key)) != key:
                yield key, f"this sheet lies at {paths.joined(first)} already. Give each sheet a name of its own."
            elif entry.sheet not in sheets:
                remedy = _guess(entry.sheet, sheets) or "Add that table. An empty one gives a copy of the main sheet."
                yield ("sheets", entry.sheet), f"is missing, and {paths.joined(key)} names it. {remedy}"
    for name in sheets:
        if name not in places:
            yield ("sheets", name), f'has no place. Put {{ sheet = "{name}" }} into stack.above or stack.below.'
    named: dict[str, Key] = {dotted: ("sweep", "vary", dotted) for dotted in config.sweep.vary or ()}
    named |= dict.fromkeys(config.fit.names if config.fit else (), ("fit",))
    for dotted, where in named.items():
        if paths.split(dotted)[0] == "sheets" and (name := split_sheet(dotted)[0]) not in sheets:
            remedy = _guess(name, sheets) or "The main sheet's keys begin with their section, as material.hole_mass."
            yield where, f"{dotted} is a key of no sheet in [sheets]. {remedy}"


def _guess(name: str, sheets: Iterable[str]) -> str:
    return f'Did you mean "{near}"?' if (near := values.nearest(name, sheets)) else ""


def sheet_notices(config: Config, has_data: bool) -> Iterator[str]:
    """Warns of a sheet's gate that sees no voltage, and of a sheet's preset that was made for another theory.

    Measured data may bring the voltage themselves.
    """
    has_voltage = has_data or config.doping.gate_V is not None or config.sweep.gate_V or config.sweep.top_gate_V
    for name, sheet in (config.sheets or {}).items():
        if follows_gate(sheet) and not has_voltage:
            yield f"sheets.{name}.gate has no effect without a voltage, so this sheet is undoped. Set {GATE.key}."
        if not sheet.preset:
            continue
        in_use, preset = config.model.to_dict(), presets()[sheet.preset]
        for key in ("scattering", "own_valley", "sea"):
            wanted = entry.value if (entry := preset.get(f"model.{key}")) else None
            if key in in_use and in_use[key] != (wanted := wanted or type(config.model).model_fields[key].default):
                yield (
                    f'sheets.{name}: the preset {sheet.preset} was made for model.{key} = "{wanted}", and all sheets '
                    f'share "{in_use[key]}". Its doped spectrum is therefore not the one that the preset gives alone. '
                    "Take the presets of all sheets from one generation."
                )
                break
