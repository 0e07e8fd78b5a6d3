"""A fit as each of its sheets sees it, so that what finds Σ needs to know of one sheet only."""

from collections.abc import Sequence
from dataclasses import dataclass

from trionspec.config.device import sheet_name
from trionspec.config.schema import Config
from trionspec.config.sheets import may_act_on, sheet_configs
from trionspec.fitting.problem.problem import FreeKey, Problem
from trionspec.model.units import Array


@dataclass(frozen=True, kw_only=True)
class _SheetProblem(Problem):
    """Takes the points of the `whole` problem, and gives the configs of one sheet."""

    whole: Problem

    def shared(self, point: Array) -> Config:
        return self._own(self.whole.shared(point))

    def configs(self, point: Array, rows: Sequence[int] | Array | None = None) -> list[Config]:
        return [self._own(config) for config in self.whole.configs(point, rows)]

    def _own(self, config: Config) -> Config:
        return sheet_configs(config)[sheet_name(self.config)]


def sheet_problems(problem: Problem) -> list[Problem]:
    """Makes a problem for each sheet, the main one first. In each, the keys of other sheets have no role."""
    if not problem.config.sheets:
        return [problem]

    def as_seen_by(sheet: str, key: FreeKey) -> FreeKey:
        if may_act_on(problem.config, key.name, sheet):
            return key
        return FreeKey.plain(key.name, key.low, key.high, key.scale, key.per_spectrum)

    return [
        _SheetProblem(
            config,
            tuple(as_seen_by(name, key) for key in problem.keys),
            problem.conditions,
            problem.energy_eV,
            problem.doped,
            whole=problem,
        )
        for name, config in sheet_configs(problem.config).items()
    ]
