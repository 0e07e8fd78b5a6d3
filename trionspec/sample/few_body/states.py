"""The first step: the few-body states that a config's spectra need, read from the cache once."""

from collections.abc import Sequence
from typing import Any

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import device_of
from trionspec.files.cache import Cache
from trionspec.manybody.measured_binding import binding, with_binding
from trionspec.manybody.ripple import without_ripple
from trionspec.model.eigenbasis import Eigenbasis, Lines, Scatterer, States
from trionspec.model.problem import Accuracy, ThreeBody
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.memory import Memory


class StateSource:
    """Gives the few-body states of configs. Equal inputs give the same object, so later steps see no change."""

    def __init__(
        self,
        cache: Cache,
        accuracy: Accuracy | None = None,
        progress: Progress = problems.silent,
        dependents: Sequence[Memory[Any]] = (),
    ) -> None:
        self._cache, self._accuracy, self._progress = cache, accuracy, progress
        self._lines: Memory[Lines] = Memory(64)
        self._states: Memory[States] = Memory(16)
        self._latest: Memory[tuple[object, States]] = Memory(2)  # it holds the sections, so that their ids stay theirs
        # Two valleys of two carriers.
        self._bases: Memory[Eigenbasis] = Memory(4, dependents=(self._states, self._latest, *dependents))

    def lines(self, config: Config) -> Lines:
        """Finds the bright lines, without carriers and without a field."""
        key = problems.three_body(config, "electron", self._accuracy)
        return self._lines.get(key, lambda: problems.bright_lines(config, self._cache, self._accuracy))

    def states(self, config: Config, doped: bool, only_1s: bool = False) -> States:
        """Finds the lines and, if `doped`, each valley's three-body states, with any measured bindings."""
        if not doped:
            return States(self.lines(config))
        # The spectra of a map share these very sections, which is far cheaper to see than that their keys are equal.
        sections: tuple[object, ...] = config.material, config.environment, config.model, config.numerics
        if config.environment.by_stack:
            sections += (config.stack, *(sheet.material for sheet in device_of(config).sheets.values()))
        carrier = carriers(config)[0]
        temperature = config.doping.temperature_K if only_1s else None  # it tells which waves are needed
        key = *map(id, sections), carrier, temperature
        return self._latest.get(key, lambda: (sections, self._doped(config, carrier, only_1s)))[1]

    def _doped(self, config: Config, carrier: str, only_1s: bool) -> States:
        posed = problems.optical_problems(config, carrier, self._accuracy, only_1s)
        lines, dark = self.lines(config), problems.is_dark(config, carrier)
        keys, smooth = problems.binding_keys(config, carrier), config.model.theory.positive

        def make() -> States:
            with problems.within_reach(config, "intervalley_exchange_meV"):
                own, other = (self._eigenbasis(problem, smooth) for problem in posed)
            hosts = [own, other][: len(keys)] if dark else [other]
            computed = [binding(host, lines) for host in hosts]
            moved = {
                host: with_binding(host, lines, wanted)
                for host, was, wanted in zip(
                    hosts, computed, problems.bindings_in_use(config, carrier, computed), strict=True
                )
                if abs(wanted - was) > 0
            }
            valleys = Scatterer(moved.get(own, own), not dark), Scatterer(moved.get(other, other), False)
            return States(lines, valleys, tuple(zip(keys, computed, strict=True)), posed[0].screening)

        return self._states.get((posed, dark, smooth, *(getattr(config.material, key) for key in keys)), make)

    def _eigenbasis(self, problem: ThreeBody, smooth: bool) -> Eigenbasis:
        def fetch() -> Eigenbasis:
            basis = problems.eigenbasis(problem, self._cache, self._progress)
            return without_ripple(basis) if smooth else basis

        return self._bases.get((problem, smooth), fetch)


def computed_bindings(states: States) -> dict[str, float]:
    """Gives each trion's binding in meV as the eigenbasis has it, by the config key that would replace it."""
    return {f"material.{key}": value for key, value in states.computed}
