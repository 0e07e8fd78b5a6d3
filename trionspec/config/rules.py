"""Rules that join several keys: what is required, what contradicts, and what has no effect."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations
from math import prod

from pydantic import ValidationError

from trionspec import limits
from trionspec.config import paths
from trionspec.config.base import AxisValues, ends
from trionspec.config.checks.contradictions import contradictions
from trionspec.config.checks.fit_rules import fit_mistakes
from trionspec.config.checks.mistakes import Mistake, explain
from trionspec.config.checks.sheet_rules import in_each_sheet, sheet_mistakes
from trionspec.config.named_files.media import index_mistakes, media
from trionspec.config.named_files.screening import SCREENING_KEYS, keys_of
from trionspec.config.paths import Key
from trionspec.config.schema import SAMPLE_SECTIONS, Config
from trionspec.config.sections.dephasing import HALF_WIDTHS
from trionspec.config.sections.sweep import Sweep
from trionspec.config.surroundings import surroundings_mistakes
from trionspec.config.values import DEPHASING
from trionspec.errors import InputError
from trionspec.model.axes import AXES, VOLTAGES
from trionspec.model.commands import COMMANDS
from trionspec.model.states import Carrier

_EPSILON: Key = ("environment", "epsilon")


def half_widths(config: Config, temperature: float) -> tuple[float, float]:
    """γ_X and γ_T in meV."""
    dephasing = config.dephasing
    return dephasing.half_width("exciton_meV", temperature), dephasing.half_width("trion_meV", temperature)


def carriers(config: Config) -> tuple[Carrier, float]:
    """The kind of carrier and its density in cm⁻², from the gate if a voltage is given."""
    doping = config.doping
    if doping.gate_V is not None and config.gate:
        return config.gate.gates.doping(doping.gate_V, doping.top_gate_V)
    return doping.carrier or "electron", doping.density_cm2


def displacement(config: Config) -> float | None:
    """D/ε₀ in V/nm, as `model.gates` defines it. None unless two gates set the doping."""
    doping, gates = config.doping, config.gate.gates if config.gate else None
    if doping.gate_V is None or not (gates and gates.top_ratio):
        return None
    return gates.displacement(doping.gate_V, doping.top_gate_V)


def has_free_heights(config: Config) -> bool:
    """Tells whether a fit frees the height of each emission line, so that trions may show at any density."""
    return config.fit is not None and config.fit.line_heights == "free"


def has_material(config: Config) -> bool:
    """Tells whether a config describes a semiconductor. `track` needs only the stack and the data."""
    material = config.material
    return any((material.preset, material.electron_mass, material.hole_mass, material.band_gap_eV))


def idle_keys(config: Config) -> dict[Key, str]:
    """The keys that cannot change any result of this config, each with the reason."""
    screening = config.environment.screening
    idle = {key: f'under screening = "{screening}"' for key in SCREENING_KEYS if key not in keys_of(screening)}
    if not config.environment.refractive_index:  # it still gives the index of the half spaces
        idle.pop(_EPSILON, None)
    if config.doping.gate_V is not None:
        idle["doping", "density_cm2"] = "beside doping.gate_V"
    wanted = {*(config.sweep.vary or ()), *(config.fit.names if config.fit else ())}
    if not (config.material.b_splitting_meV or "material.b_splitting_meV" in wanted):
        idle["material", "b_strength"] = idle["dephasing", "b_exciton_meV"] = "without material.b_splitting_meV"
    if len(config.model.lines) == 1 and not config.model.continuum:
        idle["dephasing", "excited_meV"] = "with the 1s line alone and no model.continuum"
    if config.stack:
        idle["environment", "refractive_index"] = "beside a [stack], whose layers set the indices"
    idle.update({(*key, "unit"): "without a file in `table`" for key, medium in media(config) if medium.unit})
    return idle


def passed_over(config: Config, command: str | None, key: Key) -> str | None:
    """Why a command ignores a key. A file serves every command, but a --set is meant for this one."""
    if command == "spectrum" and key[0] == "sweep":
        return "on one spectrum. Set the key of [doping], or run `trionspec sweep`"
    if command == "sweep" and key in map(paths.split, config.sweep.vary or ()):
        return "beside its axis in sweep.vary. Set that"
    if command == "sweep" and key[0] in ("doping", "field"):
        axis, swept = paths.joined(key[1:]), config.sweep.to_dict()
        voltage = next((name for name in VOLTAGES if name in swept), None)
        axis = voltage if voltage and axis in ("carrier", "density_cm2") else axis
        axis = "density_cm2" if "density_cm2" in swept and axis in VOLTAGES else axis
        if axis in swept:
            return f"beside the sweep's own axis. Set sweep.{axis}"
    return None


def mistakes(config: Config, command: str | None) -> Iterator[Mistake]:
    """Yields what stops a command, or with None what stops all of them."""
    if command is not None and command not in COMMANDS:
        raise InputError(f"command: {command!r} is unknown. Choose from {', '.join(COMMANDS)}.")
    varied = config.sweep.vary or {}
    yield from in_each_sheet(config, partial(_missing, command=command))
    channels = config.model.channels
    if channels != "converged" and (absent := [line for line in config.model.lines if line not in channels]):
        yield ("model", "lines"), f"{absent[0]} is not among model.channels. Add it there, or drop the line."
    if config.stack and not config.stack.substrate:
        yield (
            ("stack", "substrate"),
            "is missing. Write { index = [n, k] }, or { index = 1 } for a suspended stack.",
        )
    yield from sheet_mistakes(config)
    yield from surroundings_mistakes(config)
    yield from in_each_sheet(config, contradictions)
    yield from fit_mistakes(config, command)
    if config.emission and (command is None or COMMANDS[command].computes_chi):
        yield from config.emission.mistakes(config.material, _in_field(config, command))
    spelt: dict[Key, str] = {}
    for name, axis in varied.items():
        if (first := spelt.setdefault(paths.split(name), name)) != name:
            yield ("sweep", "vary", name), f"is the same key as {first}. Vary it once."
        elif problem := _cannot_vary(config, paths.split(name), axis):
            yield ("sweep", "vary", name), problem
    for inner, outer in permutations(spelt, 2):
        if inner[: len(outer)] == outer:
            yield ("sweep", "vary", spelt[inner]), f"is part of {spelt[outer]}, which is varied too. Vary one of them."
    sweep = config.sweep
    axes = [sweep.carrier, *(getattr(sweep, name) for name in AXES), *varied.values()]
    if (count := prod(len(axis) for axis in axes if axis)) > limits.SWEEP_POINTS:
        yield (
            ("sweep",),
            f"{count} points are past the limit of {limits.SWEEP_POINTS}. Split it into several sweeps.",
        )
    if command and COMMANDS[command].computes_chi:
        yield from in_each_sheet(config, partial(_optical, sweep=command == "sweep"))


def _in_field(config: Config, command: str | None) -> bool:
    return bool(config.field.magnetic_T or (command == "sweep" and config.sweep.magnetic_T))


def _missing(config: Config, command: str | None) -> Iterator[Mistake]:
    optical = bool(command and COMMANDS[command].computes_chi)
    data, varied = config.to_dict(), config.sweep.vary or {}
    supplied = set(map(paths.split, varied)) if command in ("sweep", None) else set()
    if command:
        needs_material = COMMANDS[command].needs_material
    else:
        needs_material = has_material(config) or not any((config.track, config.measured, config.datasets, config.stack))
    if not needs_material:
        return
    for key, remedy in _required(config, optical, _in_field(config, command), supplied).items():
        if paths.get(data, key) is None and key not in supplied:
            yield key, f"is missing. {remedy}"


def _required(config: Config, optical: bool, in_field: bool, supplied: set[Key]) -> dict[Key, str]:
    from_preset = 'Add it, or name a preset: material.preset = "MoSe2/hBN-v4".'
    screening = config.environment.screening
    required: dict[Key, str] = {
        ("material", name): from_preset for name in ("electron_mass", "hole_mass", "band_gap_eV")
    }
    for key in keys_of(screening):
        remedy = from_preset if key[0] == "material" else "Add it."
        required[key] = f'screening = "{screening}" needs it. {remedy}'
    if _EPSILON in required:
        required[_EPSILON] = "Give the surroundings' permittivity: 4.5 for hBN, 1 for vacuum."
    elif optical and not (config.stack or config.environment.epsilon):
        required["environment", "refractive_index"] = "The light needs it: give the half spaces' index, or a [stack]."
    if optical:
        required["material", "dipole_gamma_eV_nm"] = from_preset
        required["dephasing", "exciton_meV"] = "This material brings none. Give your line's half width, such as 2.0."
        if config.material.b_splitting_meV or ("material", "b_splitting_meV") in supplied:
            required["dephasing", "b_exciton_meV"] = "The B series needs it. Give its half width, such as 25."
        if in_field:
            required["material", "exciton_g"] = "A field needs it. Give the exciton's g factor, which is near -4."
    return required


def _optical(config: Config, sweep: bool) -> Iterator[Mistake]:
    swept = config.sweep.temperature_K if sweep else None
    coldest = ends(swept)[0] if swept else config.doping.temperature_K
    for name in HALF_WIDTHS:
        gamma = config.dephasing.half_width(name, coldest)
        if getattr(config.dephasing, name) is not None and gamma < DEPHASING.low:
            yield (
                ("dephasing", name),
                f"gives {gamma:g} meV at {coldest:g} K. Raise `constant` to at least 0.01.",
            )
    if config.spectrum.window:
        yield from index_mistakes(config, config.spectrum.energies)


def _cannot_vary(config: Config, key: Key, axis: AxisValues) -> str | None:
    for known_axis in AXES.values():
        if key == paths.split(known_axis.key):
            return f"is an axis already. Use sweep.{known_axis.name}."
    if (
        key[0] in Config.model_fields.keys() - {*SAMPLE_SECTIONS, "model", "numerics"}
        or "table" in key
        or len(key) > limits.NESTING
    ):
        return f"cannot be varied. Vary a number of {', '.join(f'[{name}]' for name in SAMPLE_SECTIONS)}."
    data = paths.replaced(config.to_dict(), ("sweep",), None)
    known = set(in_each_sheet(config.model_copy(update={"sweep": Sweep()}), contradictions))
    for value in ends(axis):
        try:
            varied = Config.model_validate(paths.replaced(data, key, value))
        except ValidationError as error:
            return explain(error)[0][1]
        except ValueError as error:
            return str(error)
        for where, problem in in_each_sheet(varied, contradictions):
            if (where, problem) not in known:
                return f"at {value:g}, {paths.joined(where)} {problem}"
    return None
