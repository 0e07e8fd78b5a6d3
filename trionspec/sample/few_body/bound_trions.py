"""The bound trions that a config's carriers form, through the cache. They take a fraction of a second to solve."""

from dataclasses import replace

from trionspec.config.schema import Config
from trionspec.fewbody.emission import solve_bound_trion
from trionspec.files.cache import Cache
from trionspec.model.emission import BoundProblem, BoundTrion
from trionspec.model.problem import Accuracy, ThreeBody
from trionspec.model.states import Spin
from trionspec.sample.few_body import problems
from trionspec.threads import serial_solvers


def bound_problem(problem: ThreeBody, spin: Spin | None = None, momentum: int = 0) -> BoundProblem:
    """Poses the lowest state of one sector, by default the trion's. The kept lines do not enter it."""
    return BoundProblem(replace(problem, lines=("1s",)), spin or problem.spins[0], momentum)


def fetch_bound_trion(config: Config, posed: BoundProblem, cache: Cache) -> BoundTrion:
    """Reads a bound trion from the cache, or solves it."""

    def solve() -> BoundTrion:
        with serial_solvers(), problems.within_reach(config, "intervalley_exchange_meV"):
            return solve_bound_trion(posed)

    return cache.fetch(BoundTrion, posed, solve)


def emitting_problems(config: Config, carrier: str, accuracy: Accuracy | None = None) -> tuple[BoundProblem, ...]:
    """Poses the trions of one carrier, in the order of `problems.binding_keys`."""
    own, other = problems.valley_problems(config, carrier, accuracy)
    hosts = dict.fromkeys((own, other)) if problems.is_dark(config, carrier) else (other,)
    return tuple(map(bound_problem, hosts))


def partner_valleys(config: Config, carrier: str) -> tuple[tuple[int, ...], ...]:
    """Tells for each of those trions where its second carrier is: 1 in the exciton's own valley, −1 in the other."""
    if not problems.is_dark(config, carrier):
        return ((-1,),)
    return ((1,), (-1,)) if problems.has_triplet(config) else ((1, -1),)
