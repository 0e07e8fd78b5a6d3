"""H ψ = E S ψ for symmetric matrices, real or complex, where S is nearly singular."""

from functools import partial
from itertools import pairwise

import numpy as np

from trionspec.fewbody.hamiltonian import Matrices
from trionspec.model.eigenbasis import STRAY_TOLERANCE
from trionspec.model.units import Array

# (1 + sP) all but annihilates some combinations of the normalised functions. Those under the cut go.
_ROTATED_CUTS = (1e-8, 1e-6, 1e-5, 1e-4)
_PENALTY = 1e-11
_REMOVALS = 6
_FIRST_BLOCK, _INVERSE_ITERATIONS = 24, 4
_RIPPLE = 0.3  # meV: a true, narrow resonance can lie this far above the axis, and needs a denser basis instead


def diagonalise(matrices: Matrices, guarded: tuple[float, float], nearly_null: bool = True) -> tuple[Array, Array]:
    """Solves for the energies, by rising real part, and the right eigenvectors as columns with ψᵀSψ = 1.

    A real basis serves bound states, and gives only the lowest. A rotated basis can hold a false pole anywhere in the
    complex plane: a sum of large terms that nearly cancel in ψᵀSψ. Those that could show, near or between the two
    `guarded` energies, are removed. Where S is `nearly_null`, as 1 + sP is, a higher cut on it mostly does that.
    Otherwise the basis loses the one direction of each false state, in which a true state has next to nothing.
    """
    if np.isrealobj(matrices.overlap):
        return _lowest_state(matrices, 2 * guarded[0])
    attempts = []
    for cut in _ROTATED_CUTS[: None if nearly_null else 1]:
        removed = _null_space(matrices.overlap, cut)
        energies, vectors = _complex_symmetric(matrices, removed)
        attempts.append((removed, energies, vectors))
        if stray(energies, guarded) <= STRAY_TOLERANCE:
            break
    else:
        removed, energies, vectors = attempts[0]
    for _ in range(_REMOVALS):
        if not (false := vectors[:, _is_false(energies, guarded)]).size:
            break
        removed = np.hstack([removed, false / np.linalg.norm(false, axis=0)])
        energies, vectors = _complex_symmetric(matrices, removed)
    return energies, vectors


def _null_space(overlap: Array, cut: float) -> Array:
    """The right singular vectors of a complex symmetric matrix whose singular values are under the cut, as columns.

    There are few, so inverse iteration on a small block finds them, at a tenth of the cost of all singular vectors.
    """
    from scipy.linalg import lu_factor, lu_solve  # slow to import, and a cached run has no use for it

    factors, size = lu_factor(overlap, check_finite=False), len(overlap)
    width = _FIRST_BLOCK
    while True:
        block = np.random.default_rng(0).standard_normal((size, min(width, size)))
        for _ in range(_INVERSE_ITERATIONS):
            block = np.linalg.qr(lu_solve(factors, block.conj(), check_finite=False)).Q
        _, values, rows = np.linalg.svd(overlap @ block, full_matrices=False)
        if values[0] > 30 * cut or width >= size:  # then what the block lacks has died out of those under the cut
            return block @ rows[values <= cut].conj().T
        width *= 3


def _is_false(energies: Array, guarded: tuple[float, float]) -> Array:
    """Marks the false poles.

    Above the axis among the lines, or off it under the first threshold, where every true state is real.
    """
    depth, width = guarded[0] - energies.real, np.abs(energies.imag)
    unbound = (depth < -guarded[0]) & (width < depth) & (width > np.maximum(_RIPPLE, 0.02 * depth))
    return unbound | (_within(energies, guarded) & (energies.imag > _RIPPLE))


def _within(energies: Array, guarded: tuple[float, float]) -> Array:
    return (energies.real > guarded[0]) & (energies.real < guarded[1])


def stray(energies: Array, guarded: tuple[float, float]) -> float:
    """How far above the real axis any pole between two energies lies, in meV."""
    return float(energies.imag[_within(energies, guarded)].max(initial=0))


def nearest_energy(matrices: Matrices, guess: complex) -> complex:
    """Finds the energy that is nearest to a guess.

    By Arnoldi's method on 1/(E − guess), at a twentieth of the cost of all energies.
    """
    from scipy.linalg import lu_factor, lu_solve  # slow to import, and a cached run has no use for it
    from scipy.sparse.linalg import LinearOperator, eigs

    overlap, factors = matrices.overlap, lu_factor(matrices.hamiltonian - guess * matrices.overlap)
    inverse = LinearOperator(overlap.shape, lambda x: lu_solve(factors, overlap @ x), dtype=complex)
    start = np.ones(len(overlap), complex)
    return guess + 1 / eigs(inverse, 1, v0=start, tol=1e-6, return_eigenvectors=False)[0]


def has_state_under(matrices: Matrices, energy: float, floor: float) -> bool:
    """Tells whether a real basis has a state under an energy. If it has none, H − E S is positive definite."""
    try:
        np.linalg.cholesky(_penalised(matrices, floor) - (energy - floor) * matrices.overlap)
    except np.linalg.LinAlgError:
        return True
    return False


def _penalised(matrices: Matrices, floor: float) -> Array:
    """Gives H − floor·S, with a small penalty that keeps the null space of S out."""
    shifted = matrices.hamiltonian - floor * matrices.overlap
    shifted[np.diag_indices_from(shifted)] += _PENALTY * (np.diag(shifted) - floor)
    return shifted


def _lowest_state(matrices: Matrices, floor: float) -> tuple[Array, Array]:
    """Solves for the largest 1/(E − floor) by Lanczos's method, which needs no inverse of S."""
    from scipy.linalg import solve_triangular  # slow to import, and a cached run has no use for it
    from scipy.sparse.linalg import LinearOperator, eigsh

    solve = partial(solve_triangular, np.linalg.cholesky(_penalised(matrices, floor)), lower=True, check_finite=False)
    size = len(matrices.overlap)
    operator = LinearOperator((size, size), lambda x: solve(matrices.overlap @ solve(x, trans="T")), dtype=float)
    inverse, vector = eigsh(operator, 1, which="LA", v0=np.ones(size), ncv=min(size, 30), tol=1e-10)
    return floor + 1 / inverse, solve(vector, trans="T") / np.sqrt(inverse)


def _complex_symmetric(matrices: Matrices, removed: Array) -> tuple[Array, Array]:
    """Solves among the vectors that are orthogonal to the columns of `removed`.

    Each column fixes one coefficient by the others, so the matrices only lose a row and a column for it.
    """
    from scipy.linalg import qr  # slow to import, and a cached run has no use for it

    conditions = removed.conj().T
    order = qr(conditions, mode="r", pivoting=True)[1] if conditions.size else np.arange(len(removed))
    fixed, free = order[: len(conditions)], np.sort(order[len(conditions) :])
    following = -np.linalg.solve(conditions[:, fixed], conditions[:, free])

    def restricted(matrix: Array) -> Array:
        if not fixed.size:
            return matrix
        columns = matrix[:, free] + matrix[:, fixed] @ following
        return columns[free] + following.T @ columns[fixed]

    whiten, order = _whitening(restricted(matrices.overlap))
    hamiltonian = restricted(matrices.hamiltonian)[np.ix_(order, order)]
    energies, solved = np.linalg.eig(_lower_times(whiten, _lower_times(whiten, hamiltonian).T))
    rising = np.argsort(energies.real)
    solved = (solved / np.sqrt(np.sum(solved**2, axis=0)))[::-1, rising]
    vectors = np.empty((len(removed), len(free)), complex)
    vectors[free[order[::-1]]] = _lower_times(whiten.T[::-1, ::-1].copy(), solved)  # reversed, Xᵀ is lower too
    vectors[fixed] = following @ vectors[free]
    return energies[rising], vectors


def _whitening(overlap: Array) -> tuple[Array, Array]:
    """Finds X with X S Xᵀ = 1 for a complex symmetric S, once its rows and columns are in the returned order.

    It comes from S = L D Lᵀ. D has blocks of one row or of two, so X is lower triangular but for one more diagonal.
    """
    from scipy.linalg import lapack, ldl, sqrtm  # slow to import, and a cached run has no use for it

    lower, blocks, order = ldl(overlap, hermitian=False, check_finite=False)
    inverse = lapack.ztrtri(lower[order], lower=True, unitdiag=True)[0]
    scale = np.diag(blocks).copy()
    for row in np.flatnonzero(np.diag(blocks, 1)):
        pair = slice(row, row + 2)
        root = sqrtm(blocks[pair, pair]).astype(complex)  # SciPy 1.13 gives it in extended precision
        inverse[pair], scale[pair] = np.linalg.solve(root, inverse[pair]), 1
    return inverse / np.sqrt(scale)[:, None], order


def _lower_times(lower: Array, matrix: Array) -> Array:
    """Multiplies by a matrix that is zero above its first upper diagonal, and skips most of those zeros."""
    edges = np.linspace(0, len(lower), 7).astype(int)
    return np.vstack([lower[start:stop, : stop + 1] @ matrix[: stop + 1] for start, stop in pairwise(edges)])
