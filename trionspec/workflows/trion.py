"""The `trion` workflow: bound and resonant trions, and the continua around them."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from trionspec.config.loading import notices, require, to_toml
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory, ResultWriter, Variable, write_csv
from trionspec.model.levels import ExcitonLevels, TrionLevel, TrionLevels
from trionspec.model.problem import ThreeBody
from trionspec.model.states import CARRIERS, Spin, trion_label
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission import lifetime
from trionspec.sample.few_body import bound_trions, problems
from trionspec.sample.few_body.interlayer import pair_config
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.limits import validity
from trionspec.sample.readings.quantities import columns
from trionspec.threads import serial_blas
from trionspec.workflows import notes, outputs
from trionspec.workflows.columns import trion_columns
from trionspec.workflows.notebook import Table, progress_bar
from trionspec.workflows.outputs import PathLike
from trionspec.workflows.result import Result, without_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FILE_SIZE = 10_000_000  # bytes, at most


@dataclass(frozen=True)
class Trion:
    """One trion: a bound state under 1s, or a resonance under an excited line.

    Attributes:
        label: Such as "1s-" or "2s+" for the singlet with M = 0, and "1s- triplet".
        carrier: "electron" or "hole": the kind of which it holds two.
        spin: "singlet" or "triplet".
        angular_momentum: |M|, the total angular momentum.
        binding_meV: How far it lies under the exciton that names it. A measured binding replaces the computed one.
        energy_eV: Its photon energy at rest, with the thermal shift and at zero field. Between two sheets it is None,
            unless `interlayer.exciton_energy_eV` gives that of the exciton.
        width_meV: The full width by autoionisation. It is 0 for a bound trion.
        error_meV: The numerical error of the computed binding.
        width_error_meV: The numerical error of the width.
        computed_binding_meV: The binding that the model gives.
        measured_binding_meV: The binding that the config gives, or None.
        radiative_lifetime_ps: The mean over a Boltzmann gas of these trions at `doping.temperature_K`, in a medium of
            the surroundings' mean index. It is None for a resonance, for a state that does not emit, and where the
            config gives no dipole or no index.
    """

    label: str
    carrier: str
    spin: str
    angular_momentum: int
    binding_meV: float
    energy_eV: float | None
    width_meV: float
    error_meV: float
    width_error_meV: float
    computed_binding_meV: float | None = None
    measured_binding_meV: float | None = None
    radiative_lifetime_ps: float | None = None


@dataclass(frozen=True)
class TrionResult(Result):
    """What `trion` returns.

    Attributes:
        trions: The states that were found, by carrier and then by line.
        unbound: The labels of the states that were looked for and do not exist.
        q_per_nm: The momenta Q of the extra carrier about the exciton, in 1/nm.
        right: (trion, Q) the paper's ψ^R in the channel of the exciton that names the trion, in nm.
        left: (trion, Q) the same of ψ^L.
        warnings: One line for each way in which the run leaves the range of the theory or of the numerics.
        files: The files that were written.
    """

    trions: tuple[Trion, ...]
    unbound: tuple[str, ...]
    q_per_nm: Array
    right: Array
    left: Array
    warnings: tuple[str, ...]
    files: tuple[Path, ...]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the trions under their excitons.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.

        Returns:
            The axes.
        """
        from trionspec.figures.levels import trion_levels

        return self._plot(trion_levels, ax)

    def _title(self) -> str:
        return "Trions" + (f". No bound state: {', '.join(self.unbound)}" if self.unbound else "")

    def _tables(self) -> Iterator[Table]:
        yield Table.of("Levels", trion_columns(self.trions), self.trions, left=3)


@dataclass(frozen=True)
class _Solved:
    """The levels of one three-body problem, with each spin as the labels give it."""

    problem: ThreeBody
    levels: TrionLevels
    relabelled: bool  # it holds only the states of the problem's first spin


def trion(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    progress: Progress = progress_bar,
) -> TrionResult:
    """Solves the trions of `doping.carrier`, or of both carriers if that is not set.

    With [interlayer] they are those between its two sheets.

    Args:
        config: The sample, from `load_config`.
        out: The folder for trions.h5 and trions.csv. Without it no file is written.
        cache: The folder of solved few-body problems. The default is $TRIONSPEC_CACHE, or the user's cache.
        plot: Whether to draw the figure too: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        progress: A function that is told the task, how many of its steps are done, and of how many.

    Returns:
        Each trion's binding, width and radiative lifetime, and its wave function.

    Raises:
        InputError: The config lacks a key or cannot be solved, or `out` holds the result of a different config.
        TrionspecError: The files cannot be written.

    Examples:
        >>> import trionspec
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}, "doping": {"carrier": "electron"}})
        >>> first = trionspec.trion(config).trions[0]
        >>> first.label, round(first.binding_meV)
        ('1s-', 26)
    """
    require(config, "trion")
    notes.of_preset(config)
    folder = None if out is None else outputs.claim(out, "trion", config, force, _FILE_SIZE)
    carriers = (config.doping.carrier,) if config.doping.carrier else CARRIERS
    store, posed = Cache.open(cache), pair_config(config)
    with serial_blas():
        excitons = problems.exciton_levels(posed, store)
        notes.of_screening(posed)
        solved = _solve(posed, carriers, store, progress)
    trions = tuple(found for carrier in carriers for found in _trions(posed, carrier, solved[carrier], excitons, store))
    states = [state for carrier in carriers for _, state in _states(solved[carrier])]
    q = solved[carriers[0]][0].levels.q  # all the problems share their excitons, and so this grid
    found_labels = {found.label for found in trions}
    result = TrionResult(
        trions=trions,
        unbound=tuple(label for label in _sought(posed, solved) if label not in found_labels),
        q_per_nm=q,
        right=np.reshape([state.right for state in states], (-1, q.size)),
        left=np.reshape([state.left for state in states], (-1, q.size)),
        warnings=tuple(_warnings(posed, excitons, trions)),
        files=(),
    )
    result = replace(result, _file=_main_file(to_toml(config), posed, result, excitons, solved))
    if folder is None:
        without_folder(result, plot)
        return result
    main, table, _ = (folder / name for name in outputs.FILES["trion"])
    with outputs.publishing(folder, "trion", config, force):
        result._save(main)
        write_csv(table, [field.name for field in fields(Trion)], map(astuple, result.trions))
        return replace(result, files=(main, table, *outputs.figures(folder, "trion", plot)))


def _pose(config: Config, carrier: str) -> list[tuple[ThreeBody, str | None]]:
    """Poses one carrier's problems, each with the spin by which its trions are labelled.

    Without exchange one problem holds both spins, which keep their own labels. Otherwise each valley has its problem.
    """
    own, other = problems.valley_problems(config, carrier)
    if own == other:
        return [(own, "singlet" if own.partner else None)]
    singlet, triplet = (own, other) if problems.is_dark(config, carrier) else (other, own)
    return [(singlet, "singlet"), (triplet, "triplet")]


def _solve(config: Config, carriers: Sequence[str], cache: Cache, progress: Progress) -> dict[str, list[_Solved]]:
    """Solves the problems of all carriers side by side."""
    posed = [(carrier, *each) for carrier in carriers for each in _pose(config, carrier)]
    every = problems.trion_levels(config, [problem for _, problem, _ in posed], cache, progress)
    solved: dict[str, list[_Solved]] = {carrier: [] for carrier in carriers}
    for (carrier, problem, spin), levels in zip(posed, every, strict=True):
        labelled = _relabelled(problem, levels, spin) if spin else levels
        solved[carrier].append(_Solved(problem, labelled, relabelled=bool(spin)))
    return solved


def _relabelled(problem: ThreeBody, levels: TrionLevels, spin: str) -> TrionLevels:
    """Keeps the states of the problem's first spin under the given label. Of a triplet only 1s has a name."""
    states = [state for state in levels.states if state.spin == problem.spins[0]]
    named = tuple(replace(state, spin=spin) for state in states if spin == "singlet" or state.line == "1s")
    return replace(levels, states=named, continua=(replace(levels.continua[0], spin=spin),))


def _states(solved: Sequence[_Solved]) -> list[tuple[_Solved, TrionLevel]]:
    """Lists one carrier's states by line, each with the problem that it solves."""
    return sorted(((each, state) for each in solved for state in each.levels.states), key=lambda pair: pair[1].line)


def _label(line: str, carrier: str, spin: str) -> str:
    label = trion_label(line, carrier)
    return f"{label} triplet" if spin == "triplet" else label


def _sought(config: Config, solved: dict[str, list[_Solved]]) -> Iterator[str]:
    """Names the states that were looked for."""
    for carrier, each in solved.items():
        yield from (_label(line, carrier, "singlet") for line in config.model.lines)
        if any(continuum.spin == "triplet" for one in each for continuum in one.levels.continua):
            yield _label("1s", carrier, "triplet")


def _line_energies(config: Config, excitons: ExcitonLevels) -> dict[str, float]:
    """Gives each exciton's photon energy in meV, by its label."""
    origin = problems.energy_origin(config, excitons.energies[0])
    return dict(zip(excitons.labels, (origin + excitons.energies).tolist(), strict=True))


def _trions(
    config: Config, carrier: str, solved: Sequence[_Solved], excitons: ExcitonLevels, cache: Cache
) -> Iterator[Trion]:
    """Makes the rows of one carrier, with the measured bindings in place."""
    states, line_energies = _states(solved), _line_energies(config, excitons)
    keys = dict(zip((("1s", "singlet"), ("1s", "triplet")), problems.binding_keys(config, carrier), strict=False))
    computed = {(state.line, state.spin): state.binding for _, state in states}
    in_use = problems.bindings_in_use(config, carrier, [computed.get(name, np.nan) for name in keys])
    bindings = computed | dict(zip(keys, in_use, strict=True))
    for host, state in states:
        name = state.line, state.spin
        yield Trion(
            label=_label(state.line, carrier, state.spin),
            carrier=carrier,
            spin=state.spin,
            angular_momentum=state.momentum,
            binding_meV=bindings[name],
            energy_eV=problems.in_eV(line_energies[state.line] - bindings[name]),
            width_meV=state.width,
            error_meV=state.error,
            width_error_meV=state.width_error,
            computed_binding_meV=state.binding,
            measured_binding_meV=getattr(config.material, keys[name]) if name in keys else None,
            radiative_lifetime_ps=_lifetime(
                config, carrier, host, replace(state, binding=bindings[name]), excitons, cache
            ),
        )


def _lifetime(
    config: Config, carrier: str, host: _Solved, state: TrionLevel, excitons: ExcitonLevels, cache: Cache
) -> float | None:
    """Computes the radiative lifetime in ps of a bound trion, where the config allows it."""
    line_energy = _line_energies(config, excitons)["1s"]
    if state.line != "1s" or line_energy <= state.binding or not lifetime.can_radiate(config):
        return None
    spin = host.problem.spins[0] if host.relabelled else cast(Spin, state.spin)
    bound = bound_trions.fetch_bound_trion(
        config, bound_trions.bound_problem(host.problem, spin, state.momentum), cache
    )
    # The two carriers of a triplet share the exciton's band and valley, so either can emit. A dark band's cannot.
    pairs = 2 if spin == "triplet" and not problems.is_dark(config, carrier) else 1
    width = pairs * lifetime.exciton_radiative_width(config, line_energy, float(excitons.dipoles[0]))
    return lifetime.radiative_lifetime(config, bound, line_energy - state.binding, width)


def _warnings(config: Config, excitons: ExcitonLevels, trions: Sequence[Trion]) -> Iterator[str]:
    yield from notices(config, "trion")
    yield from validity.of_levels(config, excitons, _line_energies(config, excitons)["1s"])
    yield from validity.of_unbound_lines(config)
    yield from validity.of_bindings([found.binding_meV - (found.computed_binding_meV or 0) for found in trions])
    if config.field.magnetic_T:
        yield (
            f"these trions are those of zero field, and field.magnetic_T = {config.field.magnetic_T:g} does not enter "
            "them. `trionspec spectrum` gives their lines in the field."
        )


def _main_file(
    stored: str, config: Config, result: TrionResult, excitons: ExcitonLevels, solved: dict[str, list[_Solved]]
) -> FileInMemory:
    """Makes trions.h5, with the text of the config in `stored`."""
    file, origin = FileInMemory(), problems.energy_origin(config, excitons.energies[0])
    lines = [excitons.labels.index(line) for line in config.model.lines]
    with file.writing("trion", stored) as writer:
        writer.annotate(warnings="\n".join(result.warnings), unbound="\n".join(result.unbound))
        writer.add(columns(Trion, result.trions, "label"))
        writer.add(
            {
                "q_per_nm": Variable(("q_per_nm",), result.q_per_nm, "nm-1"),
                "right": Variable(("label", "q_per_nm"), result.right, "nm"),
                "left": Variable(("label", "q_per_nm"), result.left, "nm"),
                "exciton": Variable(("exciton",), list(config.model.lines)),
                "exciton_energy_eV": Variable(("exciton",), (origin + excitons.energies[lines]) / MEV_PER_EV, "eV"),
                "k_per_nm": Variable(("k_per_nm",), excitons.k, "nm-1"),
                "exciton_momentum_space": Variable(("exciton", "k_per_nm"), excitons.momentum_space[lines], "nm"),
            }
        )
        for carrier, each in solved.items():
            for one in each:
                _write_continua(writer, carrier, one.levels, np.nan_to_num(origin))
    return file


def _write_continua(writer: ResultWriter, carrier: str, levels: TrionLevels, origin: float) -> None:
    """Writes the poles and vectors of each spin's continuum, in a group of its own."""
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
