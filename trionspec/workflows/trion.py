"""The `trion` workflow: bound and resonant trions, and the continua around them."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path

import numpy as np

from trionspec.config.loading import require, to_toml
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.files.results import ResultWriter, Variable, new_result, write_csv
from trionspec.model.levels import TrionLevel, TrionLevels
from trionspec.model.problem import ThreeBody
from trionspec.model.states import CARRIERS, trion_label
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample import problems, validity
from trionspec.sample.problems import Progress, silent
from trionspec.sample.quantities import columns
from trionspec.threads import serial_blas
from trionspec.workflows import notes, outputs
from trionspec.workflows.outputs import PathLike


@dataclass(frozen=True)
class Trion:
    label: str  # such as "1s-" or "2s+" for the singlet with M = 0, and "1s+ triplet"
    carrier: str
    spin: str
    angular_momentum: int  # |M|
    binding_meV: float  # under the exciton that names it
    energy_eV: float
    width_meV: float  # full autoionisation width
    error_meV: float  # numerical, of the binding
    width_error_meV: float
    computed_binding_meV: float | None = None  # differs from binding_meV where a measured one has replaced it
    measured_binding_meV: float | None = None  # as the config gives it


@dataclass(frozen=True)
class TrionResult:
    """`right` and `left` are the paper's ψ^R and ψ^L in the channel of the naming exciton, one row for each trion."""

    trions: tuple[Trion, ...]
    unbound: tuple[str, ...]  # the states that were looked for and do not exist
    q_per_nm: Array
    right: Array
    left: Array
    warnings: tuple[str, ...]
    files: tuple[Path, ...]


def trion(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> TrionResult:
    """The trions of doping.carrier, or of both carriers if it is not set. Files are written only if `out` is given."""
    require(config, "trion")
    notes.of_preset(config)
    folder = None if out is None else outputs.claim(out, "trion", config, force, 10_000_000)
    carriers = (config.doping.carrier,) if config.doping.carrier else CARRIERS
    store = Cache.open(cache)
    with serial_blas():
        excitons = problems.exciton_levels(config, store)
        solved = _solve(config, carriers, store, progress)
    origin = problems.energy_origin(config, excitons.energies[0])
    thresholds = dict(zip(excitons.labels, (origin + excitons.energies).tolist(), strict=True))
    states = {
        carrier: sorted((state for levels in solved[carrier] for state in levels.states), key=lambda state: state.line)
        for carrier in carriers
    }
    trions = tuple(found for carrier in carriers for found in _trions(config, carrier, states[carrier], thresholds))
    sought = [
        trion_label(line, carrier) + spin
        for carrier in carriers
        for line, spin in [*((line, "") for line in config.model.lines), ("1s", " triplet")]
        if not spin or any(continuum.spin == "triplet" for levels in solved[carrier] for continuum in levels.continua)
    ]
    unbound = tuple(label for label in sought if label not in {found.label for found in trions})
    q = solved[carriers[0]][0].q  # all the problems share their excitons, and so this grid
    right, left = (
        np.reshape([getattr(state, side) for carrier in carriers for state in states[carrier]], (-1, q.size))
        for side in ("right", "left")
    )
    moved = [found.binding_meV - (found.computed_binding_meV or 0) for found in trions]
    warnings = (*config._notices, *validity.of_levels(config, excitons, thresholds["1s"]), *validity.of_bindings(moved))
    files: list[Path] = []
    if folder:
        files = [folder / name for name in outputs.FILES["trion"]]
        lines = [excitons.labels.index(line) for line in config.model.lines]
        with outputs.publishing(folder, "trion", config, force):
            with new_result(files[0], "trion", to_toml(config)) as writer:
                writer.annotate(warnings="\n".join(warnings), unbound="\n".join(unbound))
                writer.add(columns(Trion, trions, "label"))
                writer.add(
                    {
                        "q_per_nm": Variable(("q_per_nm",), q, "nm-1"),
                        "right": Variable(("label", "q_per_nm"), right, "nm"),
                        "left": Variable(("label", "q_per_nm"), left, "nm"),
                        "exciton": Variable(("exciton",), list(config.model.lines)),
                        "exciton_energy_eV": Variable(
                            ("exciton",), (origin + excitons.energies[lines]) / MEV_PER_EV, "eV"
                        ),
                        "k_per_nm": Variable(("k_per_nm",), excitons.k, "nm-1"),
                        "exciton_momentum_space": Variable(
                            ("exciton", "k_per_nm"), excitons.momentum_space[lines], "nm"
                        ),
                    }
                )
                for carrier in carriers:
                    for levels in solved[carrier]:
                        _write_continua(writer, carrier, levels, origin)
            write_csv(files[1], [field.name for field in fields(Trion)], map(astuple, trions))
            files += outputs.figures(folder, "trion", plot)
    return TrionResult(trions, unbound, q, right, left, warnings, tuple(files))


def _solve(config: Config, carriers: Sequence[str], cache: Cache, progress: Progress) -> dict[str, list[TrionLevels]]:
    """For each carrier the levels of one problem or of two, with each state's spin as its label gives it."""
    posed: list[tuple[str, str | None, ThreeBody]] = []
    for carrier in carriers:
        own, other = problems.valley_problems(config, carrier)
        first, second = (own, other) if problems.is_dark(config, carrier) else (other, own)
        posed.append((carrier, None if own == other and not own.partner else "singlet", first))
        posed += [(carrier, "triplet", second)] * (own != other)
    solved: dict[str, list[TrionLevels]] = {carrier: [] for carrier in carriers}
    every = problems.trion_levels(config, [problem for *_, problem in posed], cache, progress)
    for (carrier, spin, problem), levels in zip(posed, every, strict=True):
        if spin:
            states = (s for s in levels.states if s.spin == problem.spins[0] and (spin == "singlet" or s.line == "1s"))
            continua = (replace(levels.continua[0], spin=spin),)
            levels = replace(levels, states=tuple(replace(s, spin=spin) for s in states), continua=continua)
        solved[carrier].append(levels)
    return solved


def _trions(config: Config, carrier: str, states: list[TrionLevel], thresholds: dict[str, float]) -> Iterator[Trion]:
    keys = dict(zip((("1s", "singlet"), ("1s", "triplet")), problems.binding_keys(config, carrier), strict=False))
    computed = {(state.line, state.spin): state.binding for state in states}
    in_use = problems.bindings_in_use(config, carrier, [computed.get(name, np.nan) for name in keys])
    bindings = computed | dict(zip(keys, in_use, strict=True))
    for state in states:
        name = state.line, state.spin
        yield Trion(
            label=trion_label(state.line, carrier) + " triplet" * (state.spin == "triplet"),
            carrier=carrier,
            spin=state.spin,
            angular_momentum=state.momentum,
            binding_meV=bindings[name],
            energy_eV=(thresholds[state.line] - bindings[name]) / MEV_PER_EV,
            width_meV=state.width,
            error_meV=state.error,
            width_error_meV=state.width_error,
            computed_binding_meV=state.binding,
            measured_binding_meV=getattr(config.material, keys[name]) if name in keys else None,
        )


def _write_continua(writer: ResultWriter, carrier: str, levels: TrionLevels, origin: float) -> None:
    for continuum in levels.continua:
        variables = {
            "function": Variable(("function",), np.arange(levels.channel_m.size)),
            "arrangement": Variable(("function",), levels.arrangement, "1"),
            "channel_m": Variable(("function",), levels.channel_m, "1"),
            "channel_energy_eV": Variable(("function",), (origin + levels.channel_energy) / MEV_PER_EV, "eV"),
            "exponent": Variable(("function",), levels.outer_exponent, "nm-2"),
            "state": Variable(("state",), np.arange(continuum.poles.size)),
            "pole_eV": Variable(("state",), (origin + continuum.poles) / MEV_PER_EV, "eV"),
            "right": Variable(("function", "state"), continuum.right, "1"),
            "left": Variable(("function", "state"), continuum.left, "1"),
        }
        writer.add(variables, f"{carrier}/{continuum.spin}")
