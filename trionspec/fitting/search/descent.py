"""From some values down to the nearest minimum, by Levenberg–Marquardt steps within a trust region and the bounds.

The loop is ours and not that of `scipy.optimize.least_squares`, which has no block solver for per-spectrum keys. With
it, a step would take a time cubic in the number of spectra, where `Arrow` takes a linear one. Also, a Jacobian costs as
much as a dozen residuals. So the loop must end as soon as the errors allow, and hand its last Jacobian on.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from trionspec.errors import TrionspecError
from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.likelihood import FINEST
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.linearised import Linearised
from trionspec.model.units import Array

_NEGLIGIBLE_CHI2 = 0.01  # what a step of a tenth of an error gains
_SHORTEST = 1e-5  # scales: a step that is shorter moves nothing
_RETRIES = 3  # residuals that may improve one step, which cost far less than a new Jacobian
_WORTH_A_RETRY = 0.02  # of the decrease that the step was to bring
_POOR, _GOOD = 0.25, 0.6  # shares of that decrease: the radius shrinks under the first, and grows over the second
_SWINGING, _STEADY, _MOST_WEIGHT = 2.0, 0.7, 100.0  # factors on the weight of a value in the length of a step
_AT_BOUND, _TOWARDS_BOUND = 0.01, 0.9  # a step lands on a bound from so few scales, and else goes this share of the way


class Effort(NamedTuple):
    """How far a descent of the search goes. These are the arguments of `descend` after the start."""

    steps: int  # a start that needs more is given up, since another one gets there sooner
    tolerance: float  # it ends when a step would lower the cost by less than this share


TO_LOCATE = Effort(12, 0.02)  # shows which minimum a start leads to
TO_COMPARE = Effort(15, 1e-3)  # ends so near the minimum that its cost can be set against that of another


class Stop(StrEnum):
    """Why a descent ended. The value is a sentence for the user."""

    CONVERGED = "a further step would move no value by a tenth of its error"
    NO_DECREASE = "no step lowers the residual any further"
    OUT_OF_STEPS = "it ran out of steps"


@dataclass(frozen=True)
class Minimum:
    """Where a descent ended."""

    values: Array
    residual: Array
    jacobian: Jacobian  # at the values. With a `tolerance` it may be from one step before.
    remaining: Array  # the step that the Jacobian still asks for, as a vector of its unknowns
    stop: Stop

    @property
    def cost(self) -> float:
        """The sum of squares."""
        return float(self.residual @ self.residual)

    @property
    def converged(self) -> bool:
        return self.stop is not Stop.OUT_OF_STEPS


class _Trial(NamedTuple):
    vector: Array
    residual: Array
    cost: float  # infinite at values that no model can take


def descend(
    objective: Objective,
    start: Array,
    steps: int,
    tolerance: float = 0.0,
    keys: Sequence[int] | None = None,
    report: Callable[[int], None] = lambda _: None,
) -> Minimum:
    """Moves `keys`, or else all keys, from `start` to the nearest minimum, in at most `steps` steps.

    It ends when a further step would move no value by a tenth of its error, or would lower the cost by less than the
    share `tolerance`. `report` is told how many steps were taken.
    """
    descent = _Descent(Unknowns(objective, range(len(objective.parameters.keys)) if keys is None else keys, start))
    least_cost = sum(part.used.sum() * (FINEST * part.span) ** 2 for part in objective.parts)

    def negligible() -> float:
        return max(tolerance, _NEGLIGIBLE_CHI2 / objective.point_count) * max(descent.here.cost, least_cost)

    taken, stop = 0, None
    while stop is None:
        jacobian = Jacobian.at(descent.unknowns, descent.values)
        remaining, decrease = descent.remaining(jacobian)
        report(taken)
        if decrease <= negligible():
            stop = Stop.CONVERGED
        elif descent.stalled:
            stop = Stop.NO_DECREASE
        elif taken == steps:
            stop = Stop.OUT_OF_STEPS
        elif not descent.advance(jacobian, negligible()):
            stop = Stop.NO_DECREASE
        elif tolerance and decrease < descent.here.cost:
            # No errors are read from a rough descent, so the Jacobian from before a small step may end it.
            remaining, decrease = descent.remaining(jacobian)
            stop = Stop.CONVERGED if decrease <= negligible() else None
        taken += 1
    return Minimum(descent.values, descent.here.residual, jacobian, remaining, stop)


def descend_each(objective: Objective, starts: Iterable[Array], effort: Effort, keys: Sequence[int]) -> list[Minimum]:
    """Descends from each start that the models can take."""
    found = []
    for start in starts:
        with suppress(TrionspecError):
            found.append(descend(objective, start, *effort, keys))
    return found


class _Descent:
    """The values that a descent has reached, and the radius within which it trusts the Jacobian."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, origin = unknowns, np.zeros(unknowns.size)
        residual = unknowns.objective.residual(unknowns.values(origin))
        self.here = _Trial(origin, residual, float(residual @ residual))
        self._radius = float(np.sqrt(unknowns.size))  # a first guess is off by one scale in each key
        self._weights, self._last_step = np.ones(unknowns.size), origin
        self.stalled = False  # the last step gained next to nothing, and a longer one would not have gained more

    @property
    def values(self) -> Array:
        return self.unknowns.values(self.here.vector)

    def remaining(self, jacobian: Jacobian) -> tuple[Array, float]:
        """Returns the Gauss–Newton step within the bounds, and by how much it would lower the cost."""
        linear = Linearised(jacobian, self.here.residual)
        step = linear.step(*self._gaps())
        return step, linear.decrease(step)

    def advance(self, jacobian: Jacobian, negligible: float) -> bool:
        """Takes one step that lowers the cost, and returns False if there is none."""
        here, linear = self.here, Linearised(jacobian, self.here.residual)
        low, high = self._room()
        moving = np.where(linear.gradient > 0, low < -_SHORTEST, high > _SHORTEST)
        while True:
            damping = linear.damping_for(self._radius, self._weights, moving)
            step = linear.step(low, high, damping)
            length, expected = float(np.linalg.norm(self._weights * step)), linear.decrease(step)
            if expected <= 0:
                return False
            trial = self._try(here.vector + step)
            worthwhile = max(negligible, _WORTH_A_RETRY * min(expected, trial.cost))
            trial = self._corrected(trial, jacobian, partial(linear.step, low, high, damping), worthwhile)
            decrease = here.cost - trial.cost
            if decrease < _POOR * expected:
                self._radius = min(self._radius, length) / 3
            elif decrease > _GOOD * expected:
                self._radius = max(self._radius, 2 * length)
            if decrease > 0:
                self.stalled = decrease < min(negligible / 10, _GOOD * expected)
                if damping.any():
                    # A value that swings to and fro is reined in, so that it does not hold all the others back.
                    factors = np.where(step * self._last_step < 0, _SWINGING, _STEADY)
                    self._weights = np.clip(self._weights * factors, 1.0, _MOST_WEIGHT)
                self.here, self._last_step = self._extended(trial), trial.vector - here.vector
                return True
            if self._radius < _SHORTEST or expected < negligible / 10:
                return False

    def _gaps(self) -> tuple[Array, Array]:
        return self.unknowns.low - self.here.vector, self.unknowns.high - self.here.vector

    def _room(self) -> tuple[Array, Array]:
        """Returns how far one step may go down and up.

        It stops short of a bound, since a width or a strength that is thrown to 0 takes its line with it.
        """
        low, high = (np.where(np.abs(gap) < _AT_BOUND, gap, _TOWARDS_BOUND * gap) for gap in self._gaps())
        return low, high

    def _corrected(self, trial: _Trial, jacobian: Jacobian, solve: Callable[[Array], Array], least: float) -> _Trial:
        """Bends a step where the cost curves: what the Jacobian failed to predict is added to the linear problem.

        `solve` gives that problem's step for a gradient. A correction must promise to lower the cost by `least`.
        """
        for _ in range(_RETRIES if np.isfinite(trial.cost) else 0):
            step = trial.vector - self.here.vector
            correction = solve(jacobian.gradient(trial.residual - jacobian.change(step))) - step
            hoped = np.sum((trial.residual + jacobian.change(correction)) ** 2)
            if correction @ correction > step @ step or hoped > min(self.here.cost, trial.cost - least):
                break
            if (corrected := self._try(trial.vector + correction)).cost >= trial.cost:
                break
            trial = corrected
        return trial

    def _extended(self, trial: _Trial) -> _Trial:
        """Doubles a step that repeats the last one. Where the residual is large, JᵀJ can overrate the curvature."""
        step, last = trial.vector - self.here.vector, self._last_step
        if 2 * step @ last > max(step @ step, last @ last):
            for doublings in range(1, _RETRIES + 1):
                longer = self._try(self.here.vector + np.clip(2**doublings * step, *self._room()))
                if longer.cost >= trial.cost:
                    break
                trial = longer
        return trial

    def _try(self, vector: Array) -> _Trial:
        try:
            residual = self.unknowns.objective.residual(self.unknowns.values(vector))
        except TrionspecError:
            return _Trial(vector, self.here.residual, np.inf)
        return _Trial(vector, residual, float(residual @ residual))
