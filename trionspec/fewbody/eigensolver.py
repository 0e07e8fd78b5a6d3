"""H ψ = E S ψ for symmetric matrices, real or complex, where S is nearly singular."""

import numpy as np

from trionspec.fewbody.hamiltonian import Matrices
from trionspec.model.eigenbasis import STRAY_TOLERANCE
from trionspec.model.units import Array

# (1 + sP) all but annihilates some combinations of the normalised functions. Those under the cut go.
_ROTATED_CUTS = (1e-8, 1e-6, 1e-5, 1e-4)
_PENALTY = 1e-11


def diagonalise(matrices: Matrices, guarded: tuple[float, float]) -> tuple[Array, Array]:
    """Energies by rising real part, and right eigenvectors as columns with ψᵀSψ = 1.

    A real basis serves bound states, and gives only the lowest. In a rotated basis, what is left of the null space
    can hold a false pole anywhere in the complex plane. If one lands above the axis between the two `guarded`
    energies, the cut is raised until it is gone.
    """
    if np.isrealobj(matrices.overlap):
        return _lowest_state(matrices, 2 * guarded[0])
    _, values, rows = np.linalg.svd(matrices.overlap)
    attempts = []
    for cut in _ROTATED_CUTS:
        attempts.append(_complex_symmetric(matrices, rows.conj().T[:, values > cut] / np.sqrt(values[values > cut])))
        if stray(attempts[-1][0], guarded) <= STRAY_TOLERANCE:
            return attempts[-1]
    return attempts[0]


def stray(energies: Array, guarded: tuple[float, float]) -> float:
    """How far above the real axis any pole between two energies lies, in meV."""
    return float(energies.imag[(energies.real > guarded[0]) & (energies.real < guarded[1])].max(initial=0))


def _lowest_state(matrices: Matrices, floor: float) -> tuple[Array, Array]:
    """Solves for 1/(E − floor), which needs no inverse of S. A small penalty keeps the null space out."""
    from scipy.linalg import eigh  # slow to import, and a cached run has no use for it

    shifted = matrices.hamiltonian - floor * matrices.overlap
    shifted[np.diag_indices_from(shifted)] += _PENALTY * (np.diag(shifted) - floor)
    last = len(shifted) - 1
    inverse, vector = eigh(matrices.overlap, shifted, subset_by_index=(last, last))
    return floor + 1 / inverse, vector / np.sqrt(inverse)


def _complex_symmetric(matrices: Matrices, space: Array) -> tuple[Array, Array]:
    metric = space.T @ matrices.overlap @ space  # unitary, so that solving with it loses nothing
    energies, vectors = np.linalg.eig(np.linalg.solve(metric, space.T @ matrices.hamiltonian @ space))
    vectors /= np.sqrt(np.sum(vectors * (metric @ vectors), axis=0))
    order = np.argsort(energies.real)
    return energies[order], space @ vectors[:, order]
