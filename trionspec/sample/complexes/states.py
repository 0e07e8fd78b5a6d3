"""The ground states of a config's complexes through the cache, and the ways in which each can fall apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

from trionspec.config.schema import Config
from trionspec.fewbody.complexes.search import basis_sizes, solve_ground_state
from trionspec.files.cache import Cache
from trionspec.model.complexes import BRIGHT_PAIR, Cluster, GroundState, ManyCarriers, Transition, charge, in_one_valley
from trionspec.model.problem import Accuracy, ThreeBody
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.problems import Progress
from trionspec.threads import serial_solvers


@dataclass(frozen=True)
class Bands:
    """All that the ground states depend on: the bright pair with its screening, and the dark band."""

    bright: ThreeBody
    dark_mass: float
    intervalley_exchange: float  # J′ in meV

    @classmethod
    def of(cls, config: Config, accuracy: Accuracy | None = None) -> Bands:
        """Reads them from a config. `accuracy` overrides the config's."""
        bright, material = problems.three_body(config, "electron", accuracy), config.material
        return cls(bright, material.dark_electron_mass or bright.doped_mass, material.intervalley_exchange_meV)

    def problem(self, cluster: Cluster) -> ManyCarriers:
        """Poses the ground state of some carriers."""
        masses = {"c": self.bright.doped_mass, "d": self.dark_mass, "h": self.bright.other_mass}
        # By the bands of a pair, and by whether it shares a valley. Only pairs of like spin have an exchange.
        exchanges = {("c", "h", True): self.bright.exchange, ("d", "h", False): self.intervalley_exchange}
        return ManyCarriers(
            masses=tuple(masses[name[0]] for name in cluster),
            charges=tuple(charge((name,)) for name in cluster),
            exchanges=tuple(
                exchanges.get((a[0], b[0], in_one_valley((a, b))), 0.0) for a, b in combinations(cluster, 2)
            ),
            screening=self.bright.screening,
            accuracy=self.bright.accuracy,
        )


@dataclass(frozen=True)
class Level:
    """The energy of some carriers in meV over that of free ones. The true one is lower, by up to `error`."""

    energy: float = 0.0
    error: float = 0.0

    def __add__(self, other: Level) -> Level:
        return Level(self.energy + other.energy, self.error + other.error)

    def above(self, lower: Level) -> tuple[float, float]:
        """Computes the distance to another level, and its error. Both err to the same side, so they do not add."""
        return self.energy - lower.energy, max(self.error, lower.error)


@dataclass(frozen=True)
class Complexes:
    """Some complexes with all of their parts. A part with two charges too many is taken to be unbound."""

    states: dict[Cluster, GroundState]

    def level(self, cluster: Cluster) -> Level:
        """Finds the lowest energy of some carriers, whether they bind or not."""
        if len(cluster) < 2:
            return Level()
        apart, own = self.nearest_parts(cluster)[0], self.states.get(cluster)
        return Level(own.energy, own.error) if own and own.energy < apart.energy else apart

    def nearest_parts(self, cluster: Cluster) -> tuple[Level, Cluster, Cluster]:
        """Finds the two parts of the lowest energy into which a complex can fall. Each carrier keeps its band."""
        ways = ((self.level(part) + self.level(rest), part, rest) for part, rest in _halves(cluster))
        return min(ways, key=lambda way: way[0].energy)

    def binding(self, cluster: Cluster) -> tuple[float, float] | None:
        """Computes how far a complex lies under its nearest parts, and the error. None if that is within the error."""
        binding, error = self.nearest_parts(cluster)[0].above(self.level(cluster))
        return (binding, error) if binding > error else None

    def depth(self, line: Transition) -> tuple[float, float]:
        """Computes how far a line lies under 1s, but for its `Material.losses`, and the error. Both are in meV."""
        return (self.level(BRIGHT_PAIR) + self.level(line.after)).above(self.level(line.before))


def _halves(cluster: Cluster) -> Iterator[tuple[Cluster, Cluster]]:
    """Yields each way to divide some carriers in two."""
    for size in range(1, len(cluster)):
        for rest in combinations(cluster[1:], size):
            yield tuple(name for name in cluster if name not in rest), rest


def fetch_complexes(
    config: Config,
    clusters: Sequence[Cluster],
    cache: Cache,
    accuracy: Accuracy | None = None,
    progress: Progress = problems.silent,
) -> Complexes:
    """Reads some complexes, their parts and the bright exciton from the cache, or solves them."""
    bands = Bands.of(config, accuracy)
    parts = (part for size in range(2, 6) for whole in (BRIGHT_PAIR, *clusters) for part in combinations(whole, size))
    posed = {part: bands.problem(part) for part in parts if abs(charge(part)) < 2}
    unsolved = [problem for problem in dict.fromkeys(posed.values()) if not cache.holds(GroundState, problem)]
    work = [sum(basis_sizes(problem)) for problem in unsolved]

    def solve(problem: ManyCarriers) -> GroundState:
        def report(done: int) -> None:
            if problem in unsolved:  # else another process has just removed its entry
                progress("complexes", sum(work[: unsolved.index(problem)]) + done, sum(work))

        with serial_solvers(), problems.within_reach(config, "intervalley_exchange_meV"):
            return solve_ground_state(problem, report)

    found = {each: cache.fetch(GroundState, each, partial(solve, each)) for each in dict.fromkeys(posed.values())}
    return Complexes({part: found[problem] for part, problem in posed.items()})
