"""The matrices of ⟨(1 + sP) H⟩ ψ = E ⟨1 + sP⟩ ψ, with H = H_exciton(r) − ħ²∇_R²/2M_r + V.

The Gaussians of a bra and a ket do not depend on m, M or the spin. Their covariances and the averages of W
are therefore made once and serve every sector. Primitive arrays have the axes (a, b, a′, b′).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trionspec.fewbody.basis import INNER, OUTER, Basis, Block
from trionspec.fewbody.excitons import overlap_and_laplacian
from trionspec.fewbody.integrals import Gaussian, Projection
from trionspec.model.units import KINETIC, Array


@dataclass(frozen=True)
class Matrices:
    overlap: Array
    hamiltonian: Array

    def plus(self, sign: int, other: "Matrices") -> "Matrices":
        return Matrices(self.overlap + sign * other.overlap, self.hamiltonian + sign * other.hamiltonian)

    def leading(self, size: int) -> "Matrices":
        return Matrices(self.overlap[:size, :size], self.hamiltonian[:size, :size])


def _dot(weights: Sequence[Any], averages: Any) -> Array:
    return sum(w * a for w, a in zip(weights, averages, strict=False) if np.ndim(w))  # type: ignore[return-value]


class Direct:
    """⟨1⟩ and ⟨H⟩. Only V needs the full integral, and it depends on a + a′ and b + b′ alone."""

    def __init__(self, basis: Basis, degree: int) -> None:
        self._basis = basis
        inner, self._inner_index = np.unique(np.add.outer(basis.inner, basis.inner), return_inverse=True)
        outer, self._outer_index = np.unique(np.add.outer(basis.outer, basis.outer), return_inverse=True)
        gaussian = Gaussian((inner[:, None], INNER), (outer[None, :], OUTER))
        self._terms = []
        for sign, w in ((1, basis.repelled), (-1, basis.attracted)):
            projection = Projection(gaussian, w)
            self._terms.append((projection, sign * basis.potential.averages(projection.variance, degree)))

    def matrices(self, blocks: list[Block]) -> Matrices:
        basis = self._basis
        hamiltonian = _assemble(basis, blocks, self._interaction)[0]
        overlap = np.zeros_like(hamiltonian)
        start = 0
        for block in blocks:
            unit, laplacian = overlap_and_laplacian(basis.outer, abs(block.l))
            for energy, keep in zip(block.channels.energies, block.keep, strict=True):
                here, kept = slice(start, start + keep.sum()), np.ix_(keep, keep)
                overlap[here, here] = unit[kept]
                hamiltonian[here, here] += energy * unit[kept] + basis.problem.relative_kinetic * laplacian[kept]
                start = here.stop
        return Matrices(overlap, hamiltonian)

    def _interaction(self, m: int, l: int, ket_m: int, ket_l: int) -> tuple[Array]:
        factors = [(INNER, -m), (OUTER, -l), (INNER, ket_m), (OUTER, ket_l)]
        distinct = sum(_dot(projection.weights(factors), averages) for projection, averages in self._terms)
        return (np.asarray(distinct)[self._inner_index[:, None, :, None], self._outer_index[None, :, None, :]],)


class Exchange:
    """⟨P⟩ and ⟨PH⟩. H acts on the bra, in the bra's own coordinates."""

    def __init__(self, basis: Basis, degree: int) -> None:
        self._basis = basis
        self._a, self._b = basis.inner[:, None, None, None], basis.outer[None, :, None, None]
        inner, outer = basis.swapped
        gaussian = Gaussian((self._a, INNER), (self._b, OUTER), (basis.inner[:, None], inner), (basis.outer, outer))
        self._inner, self._outer, self._attracted, self._repelled = (
            Projection(gaussian, w) for w in (INNER, OUTER, basis.attracted, basis.repelled)
        )
        self._inner_averages = basis.potential.averages(self._inner.variance, degree)
        # P turns r₁ − r₃ into r₂ − r₃, so the second attraction is the first with bra and ket swapped.
        self._attracted_averages = self._inner_averages.transpose(0, 3, 4, 1, 2).copy()
        self._repelled_averages = basis.potential.averages(self._repelled.variance, degree)

    def matrices(self, blocks: list[Block]) -> Matrices:
        return Matrices(*_assemble(self._basis, blocks, self._elements))

    def _elements(self, m: int, l: int, ket_m: int, ket_l: int) -> tuple[Array, Array]:
        problem = self._basis.problem
        inner, outer = self._basis.swapped
        factors = [(INNER, -m), (OUTER, -l), (inner, ket_m), (outer, ket_l)]
        along_inner = self._inner.weights(factors)
        overlap = _dot(along_inner, np.ones(len(along_inner)))

        def laplacian(exponent: Array, power: int, variance: Array, weights: list[Any]) -> Array:
            """−∇²(z^m exp(−a|z|²)) = 4a (|m| + 1 − a|z|²) z^m exp(−a|z|²), and ⟨|z|²⟩_k = (k + 1) variance."""
            square = variance * _dot(weights, range(1, len(weights) + 1))
            return 4 * exponent * ((abs(power) + 1) * overlap - exponent * square)

        hamiltonian = (
            KINETIC / problem.reduced_mass * laplacian(self._a, m, self._inner.variance, along_inner)
            + problem.relative_kinetic * laplacian(self._b, l, self._outer.variance, self._outer.weights(factors))
            - _dot(along_inner, self._inner_averages)
            - _dot(self._attracted.weights(factors), self._attracted_averages)
            + _dot(self._repelled.weights(factors), self._repelled_averages)
        )
        return overlap, hamiltonian


def degree(blocks: list[Block]) -> int:
    """The highest power of |ζ|² in any element between these blocks."""
    return max(abs(block.m) + abs(block.l) for block in blocks)


def _assemble(
    basis: Basis, blocks: list[Block], elements: Callable[[int, int, int, int], tuple[Array, ...]]
) -> list[Array]:
    """Symmetric matrices over the kept functions, from primitive elements."""
    edges = np.cumsum([0] + [block.keep.sum() for block in blocks])
    matrices: list[Array] = []
    for i, bra in enumerate(blocks):
        for j, ket in enumerate(blocks[i:], i):
            primitives = elements(bra.m, bra.l, ket.m, ket.l)
            scale = np.sqrt(2.0) if ket.mirrored != bra.mirrored else 1.0
            if ket.mirrored and bra.mirrored:
                mirror = elements(bra.m, bra.l, -ket.m, -ket.l)
                primitives = tuple(x + y for x, y in zip(primitives, mirror, strict=True))
            matrices = matrices or [np.empty((edges[-1], edges[-1]), basis.outer.dtype) for _ in primitives]
            rows, columns = slice(edges[i], edges[i + 1]), slice(edges[j], edges[j + 1])
            for matrix, primitive in zip(matrices, primitives, strict=True):
                part = scale * contract(basis, ket, contract(basis, bra, primitive).transpose(1, 2, 0))
                matrix[columns, rows] = part
                matrix[rows, columns] = (part + part.T) / 2 if i == j else part.T
    return matrices


def contract(basis: Basis, block: Block, primitive: Array) -> Array:
    """Turns the leading axes (a, b) of bare Gaussians into one axis over the block's functions."""
    by_channel = np.tensordot(block.channels.coefficients, primitive, (0, 0))[block.keep]
    norm = np.broadcast_to(basis.outer_norm(block), block.keep.shape)[block.keep]
    return by_channel * norm.reshape(-1, *[1] * (by_channel.ndim - 1))
