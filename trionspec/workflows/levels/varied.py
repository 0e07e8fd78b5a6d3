"""Levels over the keys of `sweep.vary`, which `wannier` and `trion` give beside those of the config itself."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from trionspec.caveats import Caveat, note, prefixed
from trionspec.config.base import points
from trionspec.config.identity import varied_keys
from trionspec.config.loading import at_point
from trionspec.config.schema import Config
from trionspec.errors import TrionspecError
from trionspec.files.results import Variable
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress
from trionspec.workflows.results.tables import ResultTable, axis_column

_NUMBER = re.compile(r"\b[0-9][0-9.]*(e[-+]?[0-9]+)?\b")


@dataclass(frozen=True)
class LevelSweep:
    """The levels at each point of a grid of varied keys. Without such keys it is empty."""

    axes: dict[str, Array]
    levels: tuple[Any, ...]  # each an `Exciton` or a `Trion`, with its point in `varied`
    warnings: tuple[Caveat, ...]

    def table(self) -> ResultTable | None:
        """Makes the table, with a column for each key in front."""
        return ResultTable.of(type(self.levels[0]), self.levels) if self.levels else None

    def variables(self) -> dict[str, Variable]:
        """Makes the datasets `sweep_…` over the keys and `sweep_label`. A level that a point lacks is NaN there."""
        if (table := self.table()) is None:
            return {}
        labels = list(dict.fromkeys(level.label for level in self.levels))
        numbers = table.only(column.name for column in table.columns[len(self.axes) :] if column.kind is float)
        found = {(*one.varied.values(), one.label): row for one, row in zip(self.levels, numbers.rows, strict=True)}
        grid = product(*(axis.tolist() for axis in self.axes.values()), labels)
        filled = replace(numbers, rows=[found.get(cell, [None] * len(numbers.columns)) for cell in grid])
        shape = *(axis.size for axis in self.axes.values()), len(labels)
        return {
            **{key: Variable((key,), axis, axis_column(key, axis).unit) for key, axis in self.axes.items()},
            "sweep_label": Variable(("sweep_label",), np.array(labels, str)),
            **filled.variables(*self.axes, "sweep_label", shape=shape, prefix="sweep_"),
        }


def follow(
    config: Config,
    command: str,
    solve: Callable[[Config], tuple[Sequence[Any], Sequence[str]]],
    known: Sequence[str],
    progress: Progress,
) -> LevelSweep:
    """Solves the levels at each point of the varied keys that they depend on. `solve` gives levels and warnings.

    A point that cannot be solved is left out, with a warning. The `known` warnings are not repeated.
    """
    axes = {key: points(axis) for key, axis in varied_keys(config, command).items()}
    grid = [dict(zip(axes, values, strict=True)) for values in product(*(a.tolist() for a in axes.values())) if axes]
    levels: list[Any] = []
    alike: dict[str, list[Caveat]] = {}  # the warnings that differ in their numbers alone
    for done, point in enumerate(grid):
        progress("points of sweep.vary", done, len(grid))
        try:
            found, warnings = solve(at_point(config, point))
        except TrionspecError as error:
            found, warnings = [], [f"the levels are left out. {' '.join(str(error).splitlines())}"]
        levels += [replace(level, varied=point) for level in found]
        where = ", ".join(f"{key} = {value:g}" for key, value in point.items())
        for warning in warnings:
            if warning not in known:
                alike.setdefault(_NUMBER.sub("", warning), []).extend(prefixed(f"at {where}: ", [warning]))
    progress("points of sweep.vary", len(grid), len(grid))
    caveats = [
        Caveat(f"{first} Likewise at {len(rest)} more.", first.rank) if rest else first
        for first, *rest in alike.values()
    ]
    if ignored := [key for key in config.sweep.vary or () if key not in axes]:
        caveats.append(
            note(f"these levels do not depend on {', '.join(ignored)}, so that part of sweep.vary is unused.")
        )
    return LevelSweep(axes, tuple(levels), tuple(caveats))
