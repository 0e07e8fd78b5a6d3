"""The best state in one basis of correlated Gaussians: its energy, how that changes with the basis, and its shape."""

from collections.abc import Iterator

import numpy as np

from trionspec.fewbody.complexes.gaussians import PENALTY, Elements, Hamiltonian, inverted, norms
from trionspec.model.units import Array

_BLOCK = 1024  # entries at a time, which keeps the work arrays in the processor's cache


class Trial:
    """The lowest state in the functions exp(−xᵀAx) of `basis`, which is (n, n, function)."""

    def __init__(self, hamiltonian: Hamiltonian, basis: Array) -> None:
        self.hamiltonian, self.basis = hamiltonian, basis
        count, norm = basis.shape[-1], norms(basis)
        self._blocks: list[tuple[Array, Array, Elements]] = []
        self.overlap, self.matrix = np.empty((2, count, count))
        for i, j in _lower_triangle(count):
            found = hamiltonian.elements(basis.take(i, -1), basis.take(j, -1))
            self._blocks.append((i, j, found))
            self.overlap[i, j] = self.overlap[j, i] = overlap = found.overlap * norm[i] * norm[j]
            self.matrix[i, j] = self.matrix[j, i] = overlap * found.energy
        self.matrix += np.diag(hamiltonian.penalties(basis))
        self.energy, self.coefficients = lowest_state(self.matrix, self.overlap, hamiltonian.floor)

    @property
    def _weights(self) -> Array:
        """c_i S_ij c_j, which sums to 1."""
        return self.overlap * np.outer(self.coefficients, self.coefficients)

    def gradient(self) -> Array:
        """Differentiates the energy by each matrix A. It is cᵀ(dH − E dS)c, since c is stationary."""
        terms = np.empty((*self.basis.shape, self.basis.shape[-1]))
        for i, j, found in self._blocks:
            sides = self.hamiltonian.derivatives(found, self.basis.take(j, -1), self.energy)
            terms[..., i, j], terms[..., j, i] = sides
        # The penalty has a slope of its own. But for it, a change of a function's norm would change nothing.
        by_penalty = 2 * PENALTY * np.eye(len(terms))[..., None]
        by_norm = self.hamiltonian.penalties(self.basis) * inverted(self.basis.copy())[0]
        return 2 * np.einsum("abij,ij->abi", terms, self._weights) + self.coefficients**2 * (by_penalty - by_norm)

    def pair_distributions(self, distances: Array) -> tuple[Array, Array]:
        """Computes ⟨r²⟩ of each pair in nm², and as (pair, distance) the density of its distance in 1/nm².

        The product of two functions gives a pair the density exp(−r²/v)/πv.
        """
        weights = self._weights * (2 - np.eye(self.coefficients.size))  # the blocks hold each product once
        pairs = len(self.hamiltonian.dyads)
        mean_squares, densities = np.zeros(pairs), np.zeros((pairs, distances.size))
        for i, j, found in self._blocks:
            mean_squares += found.variances @ weights[i, j]
            for density, variances in zip(densities, found.variances, strict=True):
                density += np.exp(np.outer(-(distances**2), 1 / variances)) @ (weights[i, j] / (np.pi * variances))
        return mean_squares, densities


def _lower_triangle(count: int) -> Iterator[tuple[Array, Array]]:
    rows, columns = np.tril_indices(count)
    for start in range(0, rows.size, _BLOCK):
        yield rows[start : start + _BLOCK], columns[start : start + _BLOCK]


def lowest_state(matrix: Array, overlap: Array, floor: float) -> tuple[float, Array]:
    """Solves Hc = ESc for the lowest E, with cᵀSc = 1. `floor` is an energy under it.

    It solves for the largest 1/(E − floor), which needs no inverse of a nearly singular S.
    """
    from scipy.linalg import eigh  # SciPy is slow to import, and a cached run solves nothing

    last = len(matrix) - 1
    (value,), vectors = eigh(overlap, matrix - floor * overlap, subset_by_index=(last, last), check_finite=False)
    return floor + 1 / float(value), vectors[:, 0] / np.sqrt(value)
