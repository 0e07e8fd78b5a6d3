"""The integrals between correlated Gaussians exp(−xᵀAx), and the derivative of the energy by each matrix A.

x holds the n positions relative to the last carrier, mixed so that the kinetic energy is −∇². A pair's distance is wᵀx.
Between two normalised functions, with C = A + B:

    S = √(det 2A det 2B) / det C,      kinetic = 4 S tr(A C⁻¹ B),      a pair's potential = S V(wᵀC⁻¹w)

V(v) is the mean of that pair's potential in the density exp(−r²/v). Arrays of matrices are (n, n, function), since
NumPy is slow on many small matrices in the other order.
"""

from dataclasses import dataclass

import numpy as np

from trionspec.fewbody.excitons import exchange_height, natural_scales
from trionspec.fewbody.potential import gaussian_average
from trionspec.model.complexes import ManyCarriers
from trionspec.model.problem import EXCHANGE_RANGE
from trionspec.model.units import KINETIC, Array

PENALTY = 1e-6
_RANGE = 1e-4, 1e5  # of the eigenvalues of A, which are kinetic energies, over an exciton's binding

# V is a cubic spline over ln(v/size²), whose error lies well under the penalty.
_STEP = 1 / 16
_GRID = np.arange(-20, 20 + _STEP, _STEP)


@dataclass(frozen=True)
class Elements:
    """The integrals between the functions of two lists, one from each at a time."""

    overlap: Array  # (entry,) 1/det C
    energy: Array  # (entry,) H/S in meV
    inverse: Array  # (n, n, entry) C⁻¹
    variances: Array  # (pair, entry) v in nm²
    slopes: Array  # (pair, entry) dV/dv


class Hamiltonian:
    """The kinetic energy and each pair's potential.

    Attributes:
        dyads: (pair, n, n) wwᵀ.
        size, binding: Those of a typical exciton, in nm and meV.
        floor: An energy under the ground state.
    """

    def __init__(self, problem: ManyCarriers) -> None:
        masses, count = np.array(problem.masses), len(problem.masses) - 1
        kinetic = KINETIC * (np.diag(1 / masses[:-1]) + 1 / masses[-1])
        positions = np.vstack([np.linalg.cholesky(kinetic), np.zeros(count)])
        vectors = np.array([positions[i] - positions[j] for i, j in problem.pairs])
        self.dyads = vectors[:, :, None] * vectors[:, None, :]
        attracting = [masses[[i, j]] for i, j in problem.pairs if problem.charges[i] != problem.charges[j]]
        scales = np.array([natural_scales(float(pair.prod() / pair.sum()), problem.screening) for pair in attracting])
        self.size, self.binding = scales.mean(axis=0).tolist()
        self.floor = -3 * float(scales[:, 1].sum())
        self._splines = _potential_splines(problem, self.size)

    def within_range(self, basis: Array) -> Array:
        """Keeps functions from becoming so wide or so tight that their integrals would lose their digits."""
        values, vectors = np.linalg.eigh(np.moveaxis(basis, -1, 0))
        values = np.clip(values, _RANGE[0] * self.binding, _RANGE[1] * self.binding)
        return np.einsum("iak,ik,ibk->abi", vectors, values, vectors, order="C")

    def penalties(self, basis: Array) -> Array:
        """Computes what each function adds to the diagonal of H: a tiny share of a binding and its kinetic energy.

        That outweighs the errors of the integrals, so no combination of nearly equal functions can gain from them.
        """
        return PENALTY * (self.binding + 2 * np.trace(basis))

    def elements(self, left: Array, right: Array) -> Elements:
        """Computes the integrals. The overlap still lacks the `norms` of both functions."""
        inverse, determinant = inverted(left + right)
        variances = np.tensordot(self.dyads, inverse, 2)
        potentials, slopes = self._potentials(variances)
        kinetic = 4 * np.einsum("ijp,ijp->p", left, _product(inverse, right))
        return Elements(1 / determinant, kinetic + potentials.sum(axis=0), inverse, variances, slopes)

    def _potentials(self, variances: Array) -> tuple[Array, Array]:
        """Reads V and dV/dv from each pair's spline. SciPy would search for every cell, and take five times as long."""
        x = np.clip((np.log(variances / self.size**2) - _GRID[0]) / _STEP, 0, _GRID.size - 1.5)
        cell = x.astype(np.intp)
        x -= cell
        cell += (_GRID.size - 1) * np.arange(len(cell))[:, None]
        cubic, square, linear, constant = (coefficients.take(cell) for coefficients in self._splines)
        slopes = (3 * cubic * x + 2 * square) * x + linear
        return ((cubic * x + square) * x + linear) * x + constant, slopes / (_STEP * variances)

    def derivatives(self, found: Elements, right: Array, energy: float) -> tuple[Array, Array]:
        """Differentiates H − ES over S, by the left and by the right matrix. The norms are held."""
        inverse, count = found.inverse, len(right)
        forces = np.tensordot(self.dyads, found.slopes, (0, 0))
        mixed = _product(inverse, right)
        by_left = 4 * _product(mixed, mixed.swapaxes(0, 1)) - _product(_product(inverse, forces), inverse)
        by_left -= (found.energy - energy) * inverse
        return by_left, by_left + 4 * (np.eye(count)[..., None] - mixed - mixed.swapaxes(0, 1))


def _potential_splines(problem: ManyCarriers, size: float) -> Array:
    """Computes the coefficients of V in meV, as (power, pair, cell) with the highest power first."""
    from scipy.interpolate import CubicSpline  # SciPy is slow to import, and a cached run solves nothing

    lengths = size * np.exp(_GRID / 2)
    coulomb = np.array([gaussian_average(problem.screening, length) for length in lengths])
    contact = 1 / (1 + (lengths / EXCHANGE_RANGE) ** 2)
    masses, charges, rows = problem.masses, problem.charges, []
    for (i, j), exchange in zip(problem.pairs, problem.exchanges, strict=True):
        height = exchange_height(masses[i] * masses[j] / (masses[i] + masses[j]), problem.screening, exchange)
        rows.append(charges[i] * charges[j] * coulomb + height * contact)
    return CubicSpline(np.arange(_GRID.size), np.transpose(rows)).c.mT.copy()


def _product(left: Array, right: Array) -> Array:
    """Multiplies matrices, entry by entry of the last axis."""
    return np.einsum("ijp,jkp->ikp", left, right)


def inverted(matrices: Array) -> tuple[Array, Array]:
    """Computes the inverses and the determinants of positive matrices, by Gauss–Jordan elimination in place."""
    determinant = np.ones(matrices.shape[-1])
    for k, row in enumerate(matrices):
        pivot = row[k].copy()
        determinant *= pivot
        row[k] = 1
        row /= pivot
        for other in (*matrices[:k], *matrices[k + 1 :]):
            factor = other[k].copy()
            other[k] = 0
            other -= factor * row
    return matrices, determinant


def norms(matrices: Array) -> Array:
    """Computes the factor that normalises each function."""
    return np.sqrt(inverted(2 * matrices)[1])
