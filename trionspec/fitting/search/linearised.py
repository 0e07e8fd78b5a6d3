"""Least squares on the residual r + Jδ, which is linear in the step δ, between bounds."""

import numpy as np

from trionspec.fitting.jacobian import Jacobian
from trionspec.model.units import Array

# A step of one scale costs as much as this share of the residual. That holds keys on which the data do not depend.
_RIDGE = 1e-3
_ROUNDING = 1e-13  # of the diagonal: by more than this, rounding cannot make JᵀJ indefinite
_MOST_PIVOTS, _BOLD_PIVOTS = 100, 4
_RADIUS_TOLERANCE, _MOST_NEWTON_STEPS = 1.01, 20


class Linearised:
    """Works on JᵀJ and Jᵀr alone, so a step takes the same time however many points were measured."""

    def __init__(self, jacobian: Jacobian, residual: Array) -> None:
        self._gram, self.gradient = jacobian.gram, jacobian.gradient(residual)
        spectra = max(len(self._gram.blocks), 1)  # a spectrum's own value answers to its own share of the residual
        shares = np.where(np.arange(self.gradient.size) < len(self._gram.corner), 1.0, 1 / spectra)
        self._ridge = _RIDGE**2 * (float(residual @ residual) or 1.0) * shares

    def step(self, low: Array, high: Array, damping: Array | float = 0.0, gradient: Array | None = None) -> Array:
        """Returns the δ between the bounds that minimises |r + Jδ|² + Σ damping δ². `gradient` replaces Jᵀr.

        Entries that pass a bound are held there, and those that pull away from theirs are let go, until none is left.
        At first all change at once. Then only one does in each block, which cannot cycle (Júdice and Pires, 1994).
        """
        gradient, added = self.gradient if gradient is None else gradient, self._ridge + damping
        side = np.zeros(low.size)  # −1 or 1 for an entry that is held at its lower or upper bound
        for pivot in range(_MOST_PIVOTS):
            step = np.where(side < 0, low, np.where(side > 0, high, 0.0))
            step -= self._solve(gradient + self._gram.times(step), added, side == 0)
            pull = gradient + self._gram.times(step) + added * step
            wanted = np.where(side == 0, 1.0 * (step > high) - (step < low), np.where(side * pull > 0, 0.0, side))
            if not (wrong := wanted != side).any():
                break
            side = np.where(wrong if pivot < _BOLD_PIVOTS else self._first_in_each_block(wrong), wanted, side)
        return np.clip(step, low, high)

    def decrease(self, step: Array) -> float:
        """Returns by how much a step would lower the sum of squares."""
        return float(-step @ (2 * self.gradient + self._gram.times(step) + self._ridge * step))

    def damping_for(self, radius: float, weights: Array, moving: Array) -> Array:
        """Returns the least damping with which |weights δ| stays within `radius`, for the entries marked `moving`.

        Newton's method on 1/|δ| finds it in a few steps (Moré, 1978).
        """
        damping = np.zeros(weights.size)
        for _ in range(_MOST_NEWTON_STEPS):
            step = self._solve(self.gradient, self._ridge + damping, moving)
            if (length := np.linalg.norm(weights * step)) <= _RADIUS_TOLERANCE * radius:
                break
            pull = weights**2 * step
            slope = pull @ self._solve(pull, self._ridge + damping, moving)
            damping += weights**2 * (length / radius - 1) * length**2 / slope
        return damping

    def _solve(self, vector: Array, added: Array, free: Array) -> Array:
        """Solves (JᵀJ + diag(added)) x = vector for the `free` entries, with columns of unit length. The rest are 0."""
        factors = free / np.sqrt(self._gram.diagonal + added)
        return factors * self._gram.scaled(factors, added * factors**2 + ~free + _ROUNDING).solve(factors * vector)

    def _first_in_each_block(self, marked: Array) -> Array:
        shared, own = self._gram.split(marked)
        if own.any():
            return np.concatenate([np.zeros_like(shared), (own & (own.cumsum(axis=1) == 1)).ravel()])
        return marked & (marked.cumsum() == 1)
