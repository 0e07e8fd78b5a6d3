"""The normal matrix JᵀJ of a fit, in which the values of one spectrum do not meet those of another.

With the shared values first it has the shape of an arrow: a corner, an edge, and a small block for each spectrum.
Eliminating the blocks first (Schur's complement) makes the time of a solution linear in the number of spectra.

A baseline that all spectra share does join their values. It subtracts WᵀW, where W has a row for each of its terms, and
Woodbury's identity keeps the time linear.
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
    absorbed: Array  # W as (term, entry). It is 0 in the shared entries.

    def split(self, vector: Array) -> tuple[Array, Array]:
        """Cuts a vector into its (shared,) and its (row, own) entries."""
        count = len(self.corner)
        return vector[:count], vector[count:].reshape(self.blocks.shape[:2])

    @cached_property
    def diagonal(self) -> Array:
        own = self.blocks.diagonal(axis1=1, axis2=2).ravel()
        return np.concatenate([self.corner.diagonal(), own]) - np.sum(self.absorbed**2, axis=0)

    def dense(self) -> Array:
        """Writes out the whole matrix."""
        edge = self.edge.reshape(self.diagonal.size - len(self.corner), len(self.corner))
        arrow = np.block([[self.corner, edge.T], [edge, block_diag(np.empty((0, 0)), *self.blocks)]])
        return arrow - self.absorbed.T @ self.absorbed

    def times(self, vector: Array) -> Array:
        """Computes M v."""
        if not self.blocks.size:
            return self.corner @ vector
        shared, own = self.split(vector)
        top = self.corner @ shared + np.einsum("rks,rk->s", self.edge, own)
        rest = self.edge @ shared + np.einsum("rkl,rl->rk", self.blocks, own)
        return np.concatenate([top, rest.ravel()]) - self.absorbed @ vector @ self.absorbed

    def scaled(self, factors: Array, added: Array) -> Arrow:
        """Computes diag(factors) M diag(factors) + diag(added)."""
        (shared, own), (added_shared, added_own) = self.split(factors), self.split(added)
        corner = self.corner * shared * shared[:, None] + np.diag(added_shared)
        if not self.blocks.size:
            return Arrow(corner, self.edge, self.blocks, self.absorbed)
        blocks = self.blocks * own[:, None] * own[..., None] + added_own[..., None] * np.eye(own.shape[1])
        return Arrow(corner, self.edge * own[..., None] * shared, blocks, self.absorbed * factors)

    def solve(self, vector: Array) -> Array:
        """Computes M⁻¹ v."""
        if not self.blocks.size:
            return np.linalg.solve(self.corner, vector)
        solved = self._solve_arrow(vector)
        if not len(self.absorbed):
            return solved
        across = np.array([self._solve_arrow(row) for row in self.absorbed])
        return solved + np.linalg.solve(np.eye(len(across)) - self.absorbed @ across.T, self.absorbed @ solved) @ across

    def _solve_arrow(self, vector: Array) -> Array:
        shared, own = self.split(vector)
        solved = np.linalg.solve(self.blocks, np.concatenate([self.edge, own[..., None]], axis=2))
        taken = np.einsum("rks,rkt->st", self.edge, solved)
        top = np.linalg.solve(self.corner - taken[:, :-1], shared - taken[:, -1])
        return np.concatenate([top, (solved[..., -1] - solved[..., :-1] @ top).ravel()])
