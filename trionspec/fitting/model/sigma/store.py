"""Keeps Σ filling by filling, so that a step of a fit computes only those that it changes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, floor

import numpy as np

from trionspec.fitting.model.sigma.density_nodes import Weights
from trionspec.fitting.model.sigma.estimated_sigma import TabulatedSelfEnergy, mixed_mean_field, tabulate, weighted_sum
from trionspec.manybody.fermi import Filling
from trionspec.manybody.sampling import ORDER, Interpolation
from trionspec.manybody.self_energy import Scattering, SelfEnergy, self_energies
from trionspec.model.eigenbasis import States
from trionspec.model.units import Array
from trionspec.sample.memory import Memory

Compute = Callable[[States, Sequence[Filling], Scattering, float, float], list[SelfEnergy]]

_SAMPLES_PER_WIDTH = 8  # of a table over z: it then errs by 10⁻⁵ of the sharpest pole
_WIDEST_STEP = 0.5  # meV: a line's polaron ends in a step, which must not ring as far as where that line counts


@dataclass(frozen=True)
class Request:
    """Asks for the sum of Σ at some fillings, each times its weight, for z from `low` to `high` in meV."""

    states: States
    scattering: Scattering
    weights: Weights
    low: float
    high: float
    tabulated: bool = False  # Σ of these fillings is read often, so it pays to put it on one even grid
    compute: Compute | None = None  # what makes a missing Σ, if not `self_energies`
    ground: Request | None = None  # the correlated sea's 1s line, beside which this serves the lines above


@dataclass(frozen=True, eq=False)
class _Node:
    """Σ of one filling, and the range of z that it serves."""

    sigma: SelfEnergy
    low: float
    high: float
    step: float  # of `samples`

    @cached_property
    def indices(self) -> range:
        """`samples` holds Σ at z = index · step."""
        return range(floor(self.low / self.step) - ORDER // 2, ceil(self.high / self.step) + ORDER // 2)

    @cached_property
    def samples(self) -> Array:
        return tabulate(self.sigma, self.step * np.array(self.indices))


@dataclass(eq=False)
class _Slot:
    node: _Node | None = None


class SelfEnergyStore:
    """Keeps Σ for `capacity` fillings. A new one serves `margin` meV more of z on either side than was asked for."""

    def __init__(self, capacity: int, margin: float) -> None:
        self._margin = margin
        self._slots: Memory[_Slot] = Memory(capacity)

    def fetch(self, requests: Sequence[Request]) -> list[SelfEnergy]:
        """Answers each request."""
        groups: dict[tuple[States, Scattering], list[int]] = defaultdict(list)
        for i, request in enumerate(requests):
            groups[request.states, request.scattering].append(i)
        answers = {}
        for members in groups.values():
            nodes = self._nodes([requests[i] for i in members])
            for i in members:
                answers[i] = _answer(requests[i], nodes)
        return [answers[i] for i in range(len(requests))]

    def _nodes(self, requests: Sequence[Request]) -> dict[Filling, _Node]:
        """Finds Σ for requests of one theory. Those that are missing share most of the work, and are made together."""
        states, scattering = requests[0].states, requests[0].scattering
        low, high = min(request.low for request in requests), max(request.high for request in requests)
        fillings = dict.fromkeys(filling for request in requests for filling, _ in request.weights)
        slots = {filling: self._slots.get((states, scattering, filling), _Slot) for filling in fillings}
        known = {filling: slot.node for filling, slot in slots.items() if slot.node}
        nodes = {filling: node for filling, node in known.items() if node.low <= low and high <= node.high}
        if missing := [filling for filling in fillings if filling not in nodes]:
            low = min([floor(low - self._margin), *(node.low for node in known.values())])
            high = max([ceil(high + self._margin), *(node.high for node in known.values())])
            step = min(scattering.gamma / _SAMPLES_PER_WIDTH, _WIDEST_STEP)
            sigmas = (requests[0].compute or self_energies)(states, missing, scattering, low, high)
            for filling, sigma in zip(missing, sigmas, strict=True):
                slots[filling].node = nodes[filling] = _Node(sigma, low, high, step)
        return nodes


def _answer(request: Request, nodes: dict[Filling, _Node]) -> SelfEnergy:
    if request.tabulated:
        return _tabulated_sum([(nodes[filling], weight) for filling, weight in request.weights])
    return weighted_sum([(nodes[filling].sigma, weight) for filling, weight in request.weights])


def _tabulated_sum(parts: Sequence[tuple[_Node, float]]) -> SelfEnergy:
    start, stop = max(node.indices.start for node, _ in parts), min(node.indices.stop for node, _ in parts)
    last = parts[-1][0]
    total = np.zeros_like(last.samples[:, : stop - start].view(float))
    for node, weight in parts:
        total += weight * node.samples[:, start - node.indices.start : stop - node.indices.start].view(float)
    mean_field = mixed_mean_field([(node.sigma, weight) for node, weight in parts])
    grid = _even_grid(start, stop, last.step)
    return TabulatedSelfEnergy(mean_field, source=last.sigma, interpolation=grid, tables=total.view(complex))


@lru_cache(maxsize=8)
def _even_grid(start: int, stop: int, step: float) -> Interpolation:
    return Interpolation(step * np.arange(start, stop))
