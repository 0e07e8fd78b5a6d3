"""The normal matrix JᵀJ of a fit, in which the values of one spectrum do not meet those of another.

With the shared values first it has the shape of an arrow: a corner, an edge, and a small block for each spectrum.
Eliminating the blocks first (Schur's complement) makes the time of a solution linear in the number of spectra.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from trionspec.model.units import Array


@dataclass(frozen=True)
class Arrow:
    """A symmetric matrix. A vector holds the shared entries, and then the own entries of each row."""

    corner: Array  # (shared, shared)
    edge: Array  # (row, own, shared)
    blocks: Array  # (row, own, own)

    def split(self, vector: Array) -> tuple[Array, Array]:
        """Cuts a vector into its (shared,) and its (row, own) entries."""
        count = len(self.corner)
        return vector[:count], vector[count:].reshape(self.blocks.shape[:2])

    @cached_property
    def diagonal(self) -> Array:
        return np.concatenate([self.corner.diagonal(), self.blocks.diagonal(axis1=1, axis2=2).ravel()])

    def dense(self) -> Array:
        """Writes out the whole matrix."""
        edge = self.edge.reshape(self.diagonal.size - len(self.corner), len(self.corner))
        return np.block([[self.corner, edge.T], [edge, block_diag(np.empty((0, 0)), *self.blocks)]])

    def times(self, vector: Array) -> Array:
        """Computes M v."""
        if not self.blocks.size:
            return self.corner @ vector
        shared, own = self.split(vector)
        top = self.corner @ shared + np.einsum("rks,rk->s", self.edge, own)
        return np.concatenate([top, (self.edge @ shared + np.einsum("rkl,rl->rk", self.blocks, own)).ravel()])

    def scaled(self, factors: Array, added: Array) -> Arrow:
        """Computes diag(factors) M diag(factors) + diag(added)."""
        (shared, own), (added_shared, added_own) = self.split(factors), self.split(added)
        corner = self.corner * shared * shared[:, None] + np.diag(added_shared)
        if not self.blocks.size:
            return Arrow(corner, self.edge, self.blocks)
        blocks = self.blocks * own[:, None] * own[..., None] + added_own[..., None] * np.eye(own.shape[1])
        return Arrow(corner, self.edge * own[..., None] * shared, blocks)

    def solve(self, vector: Array) -> Array:
        """Computes M⁻¹ v."""
        if not self.blocks.size:
            return np.linalg.solve(self.corner, vector)
        shared, own = self.split(vector)
        solved = np.linalg.solve(self.blocks, np.concatenate([self.edge, own[..., None]], axis=2))
        taken = np.einsum("rks,rkt->st", self.edge, solved)
        top = np.linalg.solve(self.corner - taken[:, :-1], shared - taken[:, -1])
        return np.concatenate([top, (solved[..., -1] - solved[..., :-1] @ top).ravel()])
