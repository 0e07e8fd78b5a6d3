"""The `complexes` workflow: biexcitons, dark states and replicas, with their sizes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from trionspec.caveats import note, ranked
from trionspec.config.loading import notices, require, to_toml
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory, Variable
from trionspec.hints import Axes
from trionspec.model.complexes import DISTANCES
from trionspec.model.units import Array
from trionspec.sample.complexes import table
from trionspec.sample.complexes.table import Complex
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.limits import validity
from trionspec.workflows.results import notes, outputs
from trionspec.workflows.results.base import Result, publish
from trionspec.workflows.results.notebook import Table, progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.results.tables import ResultTable

_COLUMNS = [field.name for field in fields(Complex) if field.name != "distances_nm"]


@dataclass(frozen=True)
class ComplexResult(Result):
    """What `complexes` returns.

    Attributes:
        complexes: A row for each line.
        r_nm: The distances of `pair_distributions`.
        pair_distributions: The density of a pair's distance in 1/nm², with ∫d²r = 1. It stands under the line's label
            and then the pair's carriers, as in `pair_distributions["1s+"]["h h'"]`.
        warnings: Each reason to doubt the numbers, and each line that has none.
        files: The files that were written.
    """

    complexes: tuple[Complex, ...]
    r_nm: Array
    pair_distributions: dict[str, dict[str, Array]]
    warnings: tuple[str, ...]
    files: tuple[Path, ...] = ()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws each line at its photon energy, on the side of the gate where it is seen.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.

        Returns:
            The axes.
        """
        from trionspec.figures.complexes import chart

        return self._plot(chart, ax)

    def _title(self) -> str:
        return "Complexes and their lines"

    def _tables(self) -> Iterator[Table]:
        yield ResultTable.of(Complex, self.complexes, _COLUMNS).shown("Lines")


def complexes(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    progress: Progress = progress_bar,
) -> ComplexResult:
    """Solves the ground states of two to five carriers, and lists the lines that they emit.

    Args:
        config: The sample, from `load_config`. It needs the masses, the gap and the screening.
        out: The folder for complexes.h5 and complexes.csv. Without it no file is written.
        cache: The folder of solved few-body problems. The default is $TRIONSPEC_CACHE, or the user's cache.
        plot: Whether to draw the figures too: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        progress: A function that is told the task, how many of its steps are done, and of how many.

    Returns:
        Each line's energy and g factor, and the binding, size and pair distributions of its complex.

    Raises:
        InputError: The config lacks a key or cannot be solved, or `out` holds the result of a different config.
        TrionspecError: The files cannot be written.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}})
        >>> {line.label: round(line.below_1s_meV) for line in trionspec.complexes(config).complexes}
        {'1s': 0, '1s-': 26, '1s+': 26, 'biexciton': 33}
    """
    require(config, "complexes")
    notes.of_preset(config)
    folder = None if out is None else outputs.claim(out, "complexes", config, force)
    store = Cache.open(cache)
    found, exciton = table.solve_all(config, store, progress)
    notes.of_screening(config)
    rows = table.rows(config.material, found, exciton)
    distributions = {
        row.label: dict(zip(row.distances_nm, found.states[tuple(row.before.split())].distributions, strict=True))
        for row in rows
        if row.distances_nm
    }
    of_levels = validity.of_levels(config, problems.exciton_levels(config, store), exciton)
    warnings = ranked([*notices(config, "complexes"), *of_levels, *_of_gaps(rows), *_of_idle_keys(config)])
    result = ComplexResult(rows, DISTANCES.copy(), distributions, warnings)
    result = replace(result, _file=_main_file(config, result))
    return publish(result, "complexes", config, [ResultTable.of(Complex, rows, _COLUMNS)], folder, force, plot)


def _of_gaps(rows: Sequence[Complex]) -> Iterator[str]:
    """Says why some numbers of the table are missing."""
    by_remark = defaultdict(list)
    for row in rows:
        by_remark[row.remark].append(row.label)
    for remark, labels in by_remark.items():
        if remark == table.UNBOUND:
            yield note(f"{', '.join(labels)}: the complex is unbound, or binds by less than its numerical error.")
        elif remark:
            yield note(f"{', '.join(labels)}: the photon energy {remark}.")
    if unknown := [row.label for row in rows if row.g is None and row.binding_meV]:
        yield note(
            f"{', '.join(unknown)}: no g factor. A bright line needs material.exciton_g, and a dark one needs "
            "material.electron_g and hole_g other than 0."
        )


def _of_idle_keys(config: Config) -> Iterator[str]:
    """Names what changes the levels of `trion` or `wannier`, and does not enter the table."""
    measured = (*problems.binding_keys(config, "electron"), *problems.binding_keys(config, "hole"))
    given = {f"material.{name}": getattr(config.material, name) for name in measured}
    given |= {"field.magnetic_T": config.field.magnetic_T, "sweep.vary": config.sweep.vary}
    given |= {"model.channels": config.model.channels != "converged", "[interlayer]": config.interlayer}
    if idle := [key for key, value in given.items() if value]:
        yield note(f"the table holds the computed lines of the main sheet at zero field, without {', '.join(idle)}.")


def _main_file(config: Config, result: ComplexResult) -> FileInMemory:
    """Makes complexes.h5. The axis `pair` runs through the pairs of every line."""
    pairs = [(row, pair) for row in result.complexes for pair in row.distances_nm]
    curves = np.array([result.pair_distributions[row.label][pair] for row, pair in pairs])
    file = FileInMemory()
    with file.writing("complexes", to_toml(config)) as writer:
        writer.add_warnings(result.warnings)
        writer.add(ResultTable.of(Complex, result.complexes, _COLUMNS).variables("label"))
        writer.add(
            {
                "pair": Variable(("pair",), np.arange(len(pairs))),
                "pair_label": Variable(("pair",), [row.label for row, _ in pairs]),
                "pair_carriers": Variable(("pair",), [pair for _, pair in pairs]),
                "pair_distance_nm": Variable(
                    ("pair",), np.array([row.distances_nm[pair] for row, pair in pairs]), "nm"
                ),
                "r_nm": Variable(("r_nm",), result.r_nm, "nm"),
                "pair_distribution": Variable(("pair", "r_nm"), curves, "nm-2"),
            }
        )
    return file
