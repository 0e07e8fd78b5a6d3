"""The `trion` workflow: bound and resonant trions, and the continua around them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trionspec.caveats import ranked
from trionspec.config.loading import notices, require, to_toml
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory, ResultWriter, Variable
from trionspec.hints import Axes
from trionspec.model.levels import TrionLevels
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.interlayer import pair_config
from trionspec.sample.few_body.problems import Progress
from trionspec.threads import serial_blas
from trionspec.workflows.levels.trions import FoundTrions, Trion, find_trions
from trionspec.workflows.levels.varied import follow
from trionspec.workflows.results import notes, outputs
from trionspec.workflows.results.base import Result, publish
from trionspec.workflows.results.notebook import Table, progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.results.tables import ResultTable

_FILE_SIZE = 10_000_000  # bytes, at most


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
        sweep: The trions at each point of `sweep.vary`.
    """

    trions: tuple[Trion, ...]
    unbound: tuple[str, ...]
    q_per_nm: Array
    right: Array
    left: Array
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    sweep: tuple[Trion, ...] = ()

    def plot(self, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
        """Draws the trions under their excitons, or one of their numbers over `sweep.vary`.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.
            quantity: A column such as "binding_meV", to be drawn over the varied key.

        Returns:
            The axes.
        """
        from trionspec.figures import levels, varied_levels

        return self._plot(varied_levels.draw, ax, name=quantity) if quantity else self._plot(levels.trion_levels, ax)

    def _title(self) -> str:
        return "Trions" + (f". No bound state: {', '.join(self.unbound)}" if self.unbound else "")

    def _tables(self) -> Iterator[Table]:
        for caption, rows in ("Levels", self.trions), ("Levels over sweep.vary", self.sweep):
            table = ResultTable.of(Trion, rows)
            if all(row.binding_meV == row.computed_binding_meV for row in rows):
                table = table.only(name for name in table.names if name != "computed_binding_meV")
            yield table.shown(caption)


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

    With [interlayer] they are those between its two sheets. They are also solved at each point of `sweep.vary`.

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
    store, posed = Cache.open(cache), pair_config(config)

    def levels_at(point: Config) -> tuple[tuple[Trion, ...], tuple[str, ...]]:
        there = find_trions(pair_config(point), store, lambda *_: None)
        return there.trions, there.warnings

    with serial_blas():
        notes.of_screening(posed)
        found = find_trions(posed, store, progress)
        swept = follow(config, "trion", levels_at, found.warnings, progress)
    q = found.levels[0][1].q  # all the problems share their excitons, and so this grid
    result = TrionResult(
        trions=found.trions,
        unbound=found.unbound,
        q_per_nm=q,
        right=np.reshape([state.right for state in found.states], (-1, q.size)),
        left=np.reshape([state.left for state in found.states], (-1, q.size)),
        warnings=ranked([*notices(config, "trion"), *found.warnings, *swept.warnings]),
        files=(),
        sweep=swept.levels,
    )
    table = ResultTable.of(Trion, result.trions)
    result = replace(result, _file=_main_file(config, result, found, table.variables("label") | swept.variables()))
    return publish(result, "trion", config, [table, swept.table()], folder, force, plot)


def _main_file(config: Config, result: TrionResult, found: FoundTrions, tables: Mapping[str, Variable]) -> FileInMemory:
    """Makes trions.h5."""
    file, posed, excitons = FileInMemory(), pair_config(config), found.excitons
    origin = problems.energy_origin(posed, excitons.energies[0])
    lines = [excitons.labels.index(line) for line in posed.model.lines]
    with file.writing("trion", to_toml(config)) as writer:
        writer.add_warnings(result.warnings)
        writer.annotate(unbound="\n".join(result.unbound))
        writer.add(tables)
        writer.add(
            {
                "q_per_nm": Variable(("q_per_nm",), result.q_per_nm, "nm-1"),
                "right": Variable(("label", "q_per_nm"), result.right, "nm"),
                "left": Variable(("label", "q_per_nm"), result.left, "nm"),
                "exciton": Variable(("exciton",), list(posed.model.lines)),
                "exciton_energy_eV": Variable(("exciton",), (origin + excitons.energies[lines]) / MEV_PER_EV, "eV"),
                "k_per_nm": Variable(("k_per_nm",), excitons.k, "nm-1"),
                "exciton_momentum_space": Variable(("exciton", "k_per_nm"), excitons.momentum_space[lines], "nm"),
            }
        )
        for carrier, levels in found.levels:
            _write_continua(writer, carrier, levels, np.nan_to_num(origin))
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
