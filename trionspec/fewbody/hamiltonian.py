"""The matrices of ⟨(1 + sP) H⟩ ψ = E ⟨1 + sP⟩ ψ, with H = H_exciton(r) − ħ²∇_R²/2M_r + V.

Unlike carriers have no P. Their basis is the union of both arrangements, and what P gave is the block between them.

The Gaussians of a bra and a ket do not depend on m, M or the spin. Their covariances and the averages of W
are therefore made once and serve every sector. Primitive arrays have the axes (a, b, a′, b′).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import factorial

import numpy as np

from trionspec.fewbody.basis import INNER, OUTER, Basis, Block
from trionspec.fewbody.channels import real_times
from trionspec.fewbody.excitons import overlap_and_laplacian
from trionspec.fewbody.integrals import Gaussian, Projection
from trionspec.model.units import KINETIC, Array


@dataclass(frozen=True)
class Matrices:
    """The two symmetric matrices of H ψ = E S ψ."""

    overlap: Array
    hamiltonian: Array

    def plus(self, sign: int, other: Matrices) -> Matrices:
        return Matrices(self.overlap + sign * other.overlap, self.hamiltonian + sign * other.hamiltonian)

    def joined(self, between: Matrices, other: Matrices) -> Matrices:
        parts = zip(vars(self).values(), vars(between).values(), vars(other).values(), strict=True)
        return Matrices(*(np.block([[first, cross], [cross.T, second]]) for first, cross, second in parts))

    def among(self, kept: Array) -> Matrices:
        return Matrices(self.overlap[np.ix_(kept, kept)], self.hamiltonian[np.ix_(kept, kept)])


Elements = Callable[[Block, Block, int], tuple[Array, ...]]  # of a bra and a ket, whose m and l take the given sign


def direct_matrices(basis: Basis, blocks: list[Block]) -> Matrices:
    """Computes ⟨1⟩ and ⟨H⟩ within one arrangement. Only V mixes the channels."""
    potentials = basis.channel_potentials
    sums, pair = np.unique(np.add.outer(basis.outer, basis.outer), return_inverse=True)

    @cache
    def over_r(n: int) -> Array:
        """(τ, b + b′) ∫d²R R^2n exp(−pR²) = π n!/p^(n+1), with p = τ + b + b′."""
        return np.pi * float(factorial(n)) * np.reciprocal(np.add.outer(potentials.exponents, sums)) ** (n + 1)

    def interaction(bra: Block, ket: Block, sign: int) -> tuple[Array]:
        total = np.zeros(1)
        for power, weights in potentials.between(bra.m, sign * ket.m):
            by_channels = np.tensordot(bra.channels.coefficients, ket.channels.coefficients.T @ weights, (0, 0))
            total = total + real_times(by_channels, over_r((power + abs(bra.l) + abs(ket.l)) // 2))
        normalised = total[:, :, pair] * np.outer(basis.outer_norm(bra), basis.outer_norm(ket))
        return (normalised.swapaxes(1, 2)[bra.keep][:, ket.keep],)

    (hamiltonian,) = _assemble(blocks, blocks, interaction, symmetric=True)
    overlap = np.zeros_like(hamiltonian)
    start = 0
    for block in blocks:
        unit, laplacian = overlap_and_laplacian(basis.outer, abs(block.l))
        for energy, keep in zip(block.channels.energies + basis.offset, block.keep, strict=True):
            here, kept = slice(start, start + keep.sum()), np.ix_(keep, keep)
            overlap[here, here] = unit[kept]
            hamiltonian[here, here] += energy * unit[kept] + basis.problem.relative_kinetic * laplacian[kept]
            start = here.stop
    return Matrices(overlap, hamiltonian)


class Exchange:
    """⟨1⟩ and ⟨H⟩ with the ket in the other arrangement. H acts on the bra, in the bra's own coordinates.

    There −∇²(z^m exp(−a|z|²)) = 4a (|m| + 1 − a|z|²) z^m exp(−a|z|²), and R² = β r₂₃² + α r₁₂² − αβ r². So but for a
    multiple of ⟨1⟩, H is a sum of three operators that each depend on one of the three distances.
    """

    def __init__(self, basis: Basis, degree: int) -> None:
        self._basis, problem = basis, basis.problem
        a, b = basis.inner[:, None, None, None], basis.outer[None, :, None, None]
        other, (inner, outer) = basis.other, basis.swapped
        gaussian = Gaussian((a, INNER), (b, OUTER), (other.inner[:, None], inner), (other.outer, outer))
        self._projections = [Projection(gaussian, w) for w in (INNER, basis.attracted, basis.repelled)]
        within, attracted, repelled = (projection.variance for projection in self._projections)
        potentials = [-basis.attraction.averages(within, degree)]
        if other is basis:  # P turns r₁ − r₃ into r₂ − r₃, so this attraction is the first with bra and ket swapped
            potentials.append(potentials[0].transpose(0, 3, 4, 1, 2))
        else:
            potentials.append(-other.attraction.averages(attracted, degree))
        potentials.append(basis.repulsion.averages(repelled, degree))

        self._kinetic = 4 * KINETIC / problem.reduced_mass * a, 4 * problem.relative_kinetic * b
        of_r, of_big_r, alpha = -a * self._kinetic[0], -b * self._kinetic[1], problem.alpha
        squares = of_r - alpha * (1 - alpha) * of_big_r, (1 - alpha) * of_big_r, alpha * of_big_r
        self._operators = []
        for projection, potential, square in zip(self._projections, potentials, squares, strict=True):
            step = square * projection.variance  # ⟨|ζ|²⟩_k = (k + 1) variance
            self._operators.append(projection.moments([part + (k + 1) * step for k, part in enumerate(potential)]))
        self._unity = self._projections[0].moments([1.0] * (degree + 1))

    def matrices(self, bras: list[Block], kets: list[Block]) -> Matrices:
        return Matrices(*_assemble(bras, kets, self._elements, symmetric=self._basis.other is self._basis))

    def _elements(self, bra: Block, ket: Block, sign: int) -> tuple[Array, ...]:
        basis, (inner, outer) = self._basis, self._basis.swapped
        factors = [(INNER, -bra.m), (OUTER, -bra.l), (inner, sign * ket.m), (outer, sign * ket.l)]
        overlap, hamiltonian = self._projections[0].integrals(factors, self._unity, self._operators[0])
        for projection, operator in zip(self._projections[1:], self._operators[1:], strict=True):
            hamiltonian += projection.integrals(factors, operator)[0]
        hamiltonian += ((abs(bra.m) + 1) * self._kinetic[0] + (abs(bra.l) + 1) * self._kinetic[1]) * overlap
        halves = (contract(basis, bra, primitive).transpose(1, 2, 0) for primitive in (overlap, hamiltonian))
        return tuple(contract(basis.other, ket, half).T for half in halves)


def degree(blocks: list[Block]) -> int:
    """The highest power of |ζ|² in any element between these blocks."""
    return max(abs(block.m) + abs(block.l) for block in blocks)


def _assemble(bras: list[Block], kets: list[Block], elements: Elements, symmetric: bool) -> list[Array]:
    """Puts the matrices together from the elements of each two blocks."""
    parts: dict[tuple[int, int], Sequence[Array]] = {}
    for (i, bra), (j, ket) in product(enumerate(bras), enumerate(kets)):
        if symmetric and j < i:
            parts[i, j] = [part.T for part in parts[j, i]]
            continue
        found: Sequence[Array] = elements(bra, ket, 1)
        if bra.mirrored and ket.mirrored:
            found = [x + y for x, y in zip(found, elements(bra, ket, -1), strict=True)]
        elif bra.mirrored or ket.mirrored:
            found = [np.sqrt(2.0) * part for part in found]
        parts[i, j] = [(part + part.T) / 2 for part in found] if symmetric and i == j else found
    rows, columns = range(len(bras)), range(len(kets))
    return [np.block([[parts[i, j][which] for j in columns] for i in rows]) for which in range(len(parts[0, 0]))]


def contract(basis: Basis, block: Block, primitive: Array) -> Array:
    """Turns the leading axes (a, b) of bare Gaussians into one axis over the block's functions."""
    by_channel = real_times(block.channels.coefficients.T, primitive)[block.keep]
    norm = np.broadcast_to(basis.outer_norm(block), block.keep.shape)[block.keep]
    by_channel *= norm.reshape(-1, *[1] * (by_channel.ndim - 1))
    return by_channel
