"""The first step: the few-body states that a config's spectra need, read from the cache once."""

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Eigenbasis, Lines, Scatterer, States
from trionspec.model.problem import Accuracy
from trionspec.sample import problems
from trionspec.sample.memory import Memory
from trionspec.sample.problems import Progress


class Solver:
    """Equal inputs give the very same object, so that the later steps can tell that nothing has changed."""

    def __init__(self, cache: Cache, accuracy: Accuracy | None = None, progress: Progress = problems.silent) -> None:
        self._cache, self._accuracy, self._progress = cache, accuracy, progress
        self._lines: Memory[Lines] = Memory(64)
        self._bases: Memory[Eigenbasis] = Memory(4)  # two valleys of two carriers
        self._states: Memory[States] = Memory(8)

    def lines(self, config: Config) -> Lines:
        key = problems.three_body(config, "electron", self._accuracy)
        return self._lines.get(key, lambda: problems.bright_lines(config, self._cache, self._accuracy))

    def states(self, config: Config, doped: bool) -> States:
        if not doped:
            return States(self.lines(config))
        problem = problems.optical_problems(config, carriers(config)[0], self._accuracy)[0]
        dark = config.material.doped_conduction_band == "dark" and carriers(config)[0] != "hole"

        def make() -> States:
            basis = self._bases.get(problem, lambda: problems.eigenbasis(problem, self._cache, self._progress))
            return States(self.lines(config), (Scatterer(basis, not dark), Scatterer(basis, False)))

        return self._states.get((problem, dark), make)
