"""A causal Σ as a memory kernel: a sum of damped oscillators, which can be stepped in time.

    Σ(z) = C − Σ_j R_j / (E_j − z),        in time  Σ(t) = ħ C δ(t) − i Σ_j R_j exp(−i E_j t/ħ)  for t > 0

The oscillators stand on a grid that is finest where Σ changes fastest. On the diagonal of the resummed line their
strengths R_j are fitted under the condition that none is negative. They can then only take energy from that line, and
its equations of motion are stable.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from trionspec.errors import TrionspecError
from trionspec.manybody.sampling import refined
from trionspec.model.units import Array

_FIRST_STEP = 4.0  # meV between the oscillators, at most
_TOLERANCE = 3e-3  # of the samples, in units of the line's damping
_WORST_MISFIT = 0.05  # in the same units


@dataclass(frozen=True)
class MemoryKernel:
    """The oscillators of one line's Σ."""

    constant: Array  # (line, line) C in meV
    poles: Array  # (oscillator,) E_j in meV, under the real axis
    strengths: Array  # (line, line, oscillator) R_j in meV²

    def __call__(self, z: Array) -> Array:
        """Computes Σ as (line, line, z) in meV."""
        return self.constant[:, :, None] - self.strengths @ (1 / (self.poles[:, None] - z))


def fit_kernel(sigma: Callable[[Array], Array], line: int, low: float, high: float, gamma: float) -> MemoryKernel:
    """Finds the oscillators of a (line, line, z) Σ for z from `low` to `high`. Its poles are `gamma` or more wide."""

    def own(z: Array) -> Array:
        return sigma(np.clip(z, low, high))[line, line, :, None]

    def damping(values: Array) -> Array:
        return gamma + np.abs(values.imag)

    first = np.linspace(low, high, 8 + int((high - low) / _FIRST_STEP))
    grid = refined(own, first, own(first), (low, high), lambda _, v: _TOLERANCE * damping(v), gamma / 5).interpolation.w
    z = np.union1d(grid, (grid[1:] + grid[:-1]) / 2)
    matrix, candidates = sigma(z), _candidates(grid, gamma)
    weights = 1 / damping(matrix[line, line])

    # The first three columns make a constant that may shift the line either way, and may damp it.
    constants = np.array([1, -1, -1j])
    columns = np.hstack([np.tile(constants, (z.size, 1)), 1 / (z[:, None] - candidates)]) * weights[:, None]
    norms, wanted = np.linalg.norm(columns, axis=0), matrix[line, line] * weights
    real_columns, real_wanted = np.vstack([columns.real, columns.imag]), np.append(wanted.real, wanted.imag)
    diagonal = nnls(real_columns / norms, real_wanted, maxiter=30 * norms.size)[0] / norms

    # The other elements only pass the line's motion on, and need no condition.
    used = np.append(0, constants.size + np.flatnonzero(diagonal[constants.size :]))
    elements = (matrix * weights).reshape(-1, z.size).T
    fitted = np.linalg.lstsq(columns[:, used] / norms[used], elements, rcond=1e-6)[0].T / norms[used]
    fitted = fitted.reshape(*matrix.shape[:2], used.size)
    fitted[line, line] = np.append(constants @ diagonal[: constants.size], diagonal[used[1:]])
    kernel = MemoryKernel(fitted[..., 0], candidates[used[1:] - constants.size], fitted[..., 1:])

    if (misfit := np.abs(kernel(z)[line, line] * weights - wanted).max()) > _WORST_MISFIT:
        raise TrionspecError(
            f"no causal memory kernel follows the self-energy at this density: the best misses it by {misfit:.0%} of "
            "the line's width. Lower doping.density_cm2, or use --method frequency."
        )
    return kernel


def _candidates(grid: Array, gamma: float) -> Array:
    """Lists the poles to choose from: two at each point of the grid, and ever wider ones beyond its ends."""
    steps = np.gradient(grid)
    widths = np.maximum(2 * steps, gamma / 2)
    beyond = np.geomspace(gamma / 2, 3000, 40)
    outside = [
        end + sign * beyond - 1j * np.maximum(beyond / 3, gamma / 2) for end, sign in ((grid[0], -1), (grid[-1], 1))
    ]
    return np.concatenate([grid - 1j * widths, grid - 1j * np.maximum(widths / 3, gamma / 2), *outside])
