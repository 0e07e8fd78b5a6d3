"""Σ at any γ_T and trion bindings, from Σ at the nearest points of a lattice in them.

The steps of a fit soon stay within one cell, and then need no new Σ at all. From the nearest γ_T it is continued
analytically. In each binding it is interpolated linearly, after a stretch of z that takes out most of the change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import floor, log, prod

from trionspec.config import paths
from trionspec.config.parameters import Role, Step
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.fitting.model.sigma.estimated_sigma import stretched, weighted_sum, widened
from trionspec.fitting.model.sigma.store import Request, SelfEnergyStore
from trionspec.fitting.problem.problem import Problem
from trionspec.manybody.fermi import Filling
from trionspec.manybody.self_energy import Scattering, SelfEnergy
from trionspec.model.eigenbasis import States
from trionspec.sample.few_body.problems import binding_keys
from trionspec.sample.forward import Forward, Sample
from trionspec.sample.memory import Memory

_WIDTH_RATIO = 1.2  # of neighbouring γ_T
_BINDING_STEP, _LONGEST_STEP = 0.5, 1.0  # between neighbouring bindings: in γ_T, and at most in meV


@dataclass(frozen=True)
class Cell:
    """The points of the lattice from which Σ of some states and theory is made. A store keeps Σ at those points."""

    store: SelfEnergyStore
    scattering: Scattering
    corners: tuple[tuple[States, float], ...]  # each with its weight

    def self_energies(
        self, states: States, fillings: Sequence[Filling], scattering: Scattering, low: float, high: float
    ) -> list[SelfEnergy]:
        """Stands in for `manybody.self_energy.self_energies`."""
        beyond = _LONGEST_STEP + 0.2 * (scattering.gamma + scattering.excess)  # as far as stretching and widening read
        requests = [
            Request(corner, self.scattering, [(filling, 1.0)], low - beyond, high + beyond, tabulated=True)
            for filling in fillings
            for corner, _ in self.corners
        ]
        found = iter(self.store.fetch(requests))
        sums = []
        for _ in fillings:
            parts = []
            for corner, weight in self.corners:
                sigma = widened(next(found), self.scattering, scattering, points=5)
                parts.append((stretched(sigma, corner, states), weight))
            sums.append(weighted_sum(parts))
        return sums


class Lattice:
    """Has an axis for γ_T and for each binding, as far as the fit moves them. `store` keeps Σ at its points."""

    def __init__(self, problem: Problem, forward: Forward, store: SelfEnergyStore) -> None:
        self._forward, self._store = forward, store
        self._widths_move = any(key.role is Role.WIDTH and key.step <= Step.SELF_ENERGY for key in problem.keys)
        self._bindings = [paths.split(key.name)[-1] for key in problem.keys if key.is_binding]
        self._cells: Memory[Cell] = Memory(8)
        self._corners: Memory[States] = Memory(24)

    def cell(self, sample: Sample, scattering: Scattering) -> Cell:
        """Finds the cell of a doped sample's states, and of a theory."""
        return self._cells.get((sample.states, scattering), partial(self._new_cell, sample.config, scattering))

    def _new_cell(self, config: Config, scattering: Scattering) -> Cell:
        scattering = _nearest(scattering) if self._widths_move else scattering
        carrier = carriers(config)[0]
        trions = binding_keys(config, carrier)
        # Two trions lie close together, and the stretch between them distorts both.
        step = min(_BINDING_STEP * scattering.gamma, _LONGEST_STEP) / len(trions)
        names = [name for name in trions if name in self._bindings]
        corners = []
        for ends in product(*(_neighbours(getattr(config.material, name), step) for name in names)):
            bindings = {name: binding for name, (binding, _) in zip(names, ends, strict=True)}
            states = self._corners.get((carrier, *bindings.values()), partial(self._states, config, bindings))
            corners.append((states, prod(weight for _, weight in ends)))
        return Cell(self._store, scattering, tuple(corners))

    def _states(self, config: Config, bindings: dict[str, float]) -> States:
        material = config.material.model_copy(update=bindings)
        return self._forward.sample(config.model_copy(update={"material": material})).states


def _nearest(scattering: Scattering) -> Scattering:
    """Rounds γ_T of 1s, and that of the excited lines, to the lattice."""
    gammas = scattering.gamma, scattering.gamma + scattering.excess
    ground, excited = (_WIDTH_RATIO ** round(log(gamma, _WIDTH_RATIO)) for gamma in gammas)
    return replace(scattering, gamma=ground, excess=excited - ground)


def _neighbours(value: float, step: float) -> list[tuple[float, float]]:
    """Gives the two positive multiples of `step` next to a value, with the weights of a straight line through them."""
    first = max(floor(value / step), 1)
    share = value / step - first
    return [(first * step, 1 - share), ((first + 1) * step, share)]
