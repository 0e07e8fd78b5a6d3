"""The config of each spectrum at a point of a fit, without checking the same values again and again."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from trionspec.config import paths
from trionspec.config.loading import at_point, axis_key, with_values
from trionspec.config.schema import Config
from trionspec.fitting.problem.problem import Problem, with_own
from trionspec.model.units import Array
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import half_spaces


class SpectrumConfigs:
    """Gives what `Problem.configs` does. Each section of the config is kept until a key moves it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shared_keys: dict[str, list[int]] = defaultdict(list)  # by their section
        for index, key in enumerate(problem.keys):
            if not key.per_spectrum:
                self._shared_keys[_section(key.name)].append(index)
        differing = {axis_key(name) for place in problem.conditions for name in place}
        differing |= {key.name for key in problem.keys if key.per_spectrum}
        self._own_sections = set(map(_section, differing))
        self._own_keys = [i for i, key in enumerate(problem.keys) if _section(key.name) in self._own_sections]
        self._shared: Memory[Any] = Memory(32)
        self._own: Memory[dict[str, Any]] = Memory(3 * len(problem.conditions))

    def __call__(self, point: Array, rows: Array) -> list[Config]:
        point = self._problem.settled(point)
        sections = {
            name: self._shared.recall(self._shared_section, name, tuple(point[keys, 0].tolist()))
            for name, keys in self._shared_keys.items()
        }
        shared, values = self._problem.config.model_copy(update=sections), point[self._own_keys].T.tolist()
        configs = []
        for row in rows.tolist():
            own = self._own.get((row, *values[row]), partial(self._sections_of_row, shared, values[row], row))
            configs.append(shared.model_copy(update=own))
        return configs

    def _shared_section(self, name: str, values: tuple[float, ...]) -> Any:
        dotted = (self._problem.keys[index].name for index in self._shared_keys[name])
        return getattr(with_values(self._problem.config, dict(zip(dotted, values, strict=True))), name)

    def _sections_of_row(self, shared: Config, values: list[float], row: int) -> dict[str, Any]:
        keys = (self._problem.keys[index] for index in self._own_keys)
        own = {key.name: value for key, value in zip(keys, values, strict=True) if key.per_spectrum}
        config = with_own(at_point(shared, self._problem.conditions[row]), own)
        return {section: getattr(config, section) for section in self._own_sections}


def optics_of(config: Config, stack_values: Sequence[float]) -> Hashable:
    """Gives a key that is equal for configs of one fit with the same optics, from the free values of their stack."""
    return tuple(stack_values) if config.stack else half_spaces(config)


def _section(dotted: str) -> str:
    return str(paths.split(dotted)[0])
