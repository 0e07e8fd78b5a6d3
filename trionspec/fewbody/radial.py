"""The Wannier equation of the s states on finite elements in r, which can follow a continuum and a Landau fan.

    H = −ħ²∇²/2μ − W(r) + U(r) + (ħ²/2μ)(B r / 2Φ)²,        Φ = ħ/e

Each element holds polynomials of one high degree: two that are 1 at one of its ends, and bubbles that vanish at both.
The ends may be complex. Along such a path an outgoing wave decays, so that a short one stands for the whole plane.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from trionspec.fewbody.potential import Potential
from trionspec.model.units import KINETIC, Array, diamagnetic_curvature

DEGREE = 12
_WORK_ARRAY = 60_000  # complex numbers: they stay in the processor's cache


@cache
def _reference_element() -> tuple[Array, Array, Array, Array]:
    """Gauss points on [0, 1], their weights, and the (point, function) values and slopes of the polynomials."""
    x, weights = legendre.leggauss(DEGREE + 4)
    p, n = legendre.legvander(x, DEGREE), np.arange(2, DEGREE + 1)
    norm = np.sqrt(4 * n - 2)
    values = np.column_stack([(1 - x) / 2, (1 + x) / 2, (p[:, 2:] - p[:, :-2]) / norm])
    slopes = np.column_stack([-np.ones_like(x), np.ones_like(x), norm * p[:, 1:-1]])
    return (x + 1) / 2, weights / 2, values, slopes


def element_matrices(ends: Array, mass: float, attraction: Potential, field: float) -> tuple[Array, Array]:
    """H and the overlap, each as (element, function, function), with the measure 2πr dr."""
    x, weights, values, slopes = _reference_element()
    lengths = np.diff(ends)[:, None]
    r = ends[:-1, None] + lengths * x
    measure = 2 * np.pi * r * lengths * weights
    potential = diamagnetic_curvature(mass, field) * r**2 - attraction.at(r)

    def integrated(weight: Array, functions: Array) -> Array:
        return (functions.T * weight[:, None]) @ functions

    kinetic = integrated(KINETIC / mass * measure / lengths**2, slopes)
    return kinetic + integrated(measure * potential, values), integrated(measure, values)


def lowest_states(hamiltonian: Array, overlap: Array, floor: float, count: int) -> tuple[Array, Array]:
    """Solves for energies, and for (function, state) vectors whose first row is φ(0). `floor` lies below 1s."""
    whole_overlap = assembled(overlap)
    # Solving for 1/(ε − floor) keeps the low states exact beside kinetic energies 10⁸ times as large.
    whiten = np.linalg.inv(np.linalg.cholesky(assembled(hamiltonian) - floor * whole_overlap))
    inverse, vectors = np.linalg.eigh(whiten @ whole_overlap @ whiten.T)
    inverse, vectors = inverse[: -count - 1 : -1], vectors[:, : -count - 1 : -1]
    return floor + 1 / inverse, whiten.T @ vectors / np.sqrt(inverse)


def assembled(blocks: Array) -> Array:
    """One matrix from those of the elements. φ vanishes at the last end."""
    size, order = DEGREE * len(blocks), [0, *range(2, DEGREE + 1), 1]
    matrix = np.zeros((size + 1, size + 1))
    for number, block in enumerate(blocks[:, order][:, :, order]):
        own = slice(DEGREE * number, DEGREE * (number + 1) + 1)
        matrix[own, own] += block
    return matrix[:size, :size]


def _bubble_states(hamiltonian: Array, overlap: Array) -> tuple[Array, Array]:
    """The eigenvalues and vectors of each element's bubbles, with vᵀSv = 1."""
    hamiltonian, overlap = hamiltonian[:, 2:, 2:], overlap[:, 2:, 2:]
    if np.isrealobj(hamiltonian):
        whiten = np.linalg.inv(np.linalg.cholesky(overlap)).mT
        poles, vectors = np.linalg.eigh(whiten.mT @ hamiltonian @ whiten)
        return poles, whiten @ vectors
    poles, vectors = np.linalg.eig(np.linalg.solve(overlap, hamiltonian))
    return poles, vectors / np.sqrt(np.sum(vectors * (overlap @ vectors), axis=1, keepdims=True))


@dataclass(frozen=True)
class Chain:
    """The elements with their bubbles solved for, so that each is a 2 × 2 matrix between its ends:

        S(z) = constant − z slope − Σ_j residue_j / (pole_j − z)

    Its three entries are (inner, inner), (inner, outer) and (outer, outer).
    """

    constant: Array  # (element, entry, 1)
    slope: Array
    poles: Array  # (element, bubble, 1)
    residues: Array  # (element, entry, bubble)

    @classmethod
    def of(cls, stretches: Sequence[tuple[Array, Array]]) -> Chain:
        """Condenses stretches of elements, each given by its H and its overlap, from the inside out."""
        solved = [(*matrices, *_bubble_states(*matrices)) for matrices in stretches]
        hamiltonian, overlap, poles, vectors = map(np.concatenate, zip(*solved, strict=True))
        # An end meets the bubble j by h − z m, which is u + (pole_j − z) m.
        m = overlap[:, :2, 2:] @ vectors
        u = hamiltonian[:, :2, 2:] @ vectors - poles[:, None] * m
        a, b = [0, 0, 1], [0, 1, 1]
        crossed = u[:, a] * m[:, b] + m[:, a] * u[:, b] + poles[:, None] * m[:, a] * m[:, b]
        constant = hamiltonian[:, a, b] - crossed.sum(axis=2)
        slope = overlap[:, a, b] - np.sum(m[:, a] * m[:, b], axis=2)
        return cls(constant[..., None], slope[..., None], poles[..., None], u[:, a] * u[:, b])

    def green(self, z: Array) -> Array:
        """⟨0|(H − z)⁻¹|0⟩ at complex z, as one continued fraction from the outside in."""
        beyond, step = None, max(1, _WORK_ARRAY // (DEGREE * z.size))
        for stop in range(len(self.poles), 0, -step):
            some = slice(max(stop - step, 0), stop)
            fractions = self.residues[some] @ np.reciprocal(self.poles[some] - z)
            for inner, between, outer in (self.constant[some] - z * self.slope[some] - fractions)[::-1]:
                beyond = inner if beyond is None else inner - between**2 / (outer + beyond)
        return 1 / np.asarray(beyond)
