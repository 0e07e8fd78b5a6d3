"""One basis with its integrals, ready to solve any sector."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trionspec.fewbody import eigensolver
from trionspec.fewbody.basis import Basis, Block
from trionspec.fewbody.couplings import MomentumGrid, Wave, in_basis, interaction_waves
from trionspec.fewbody.hamiltonian import Exchange, Matrices, degree, direct_matrices
from trionspec.model.states import EXCHANGE_SIGN, Spin
from trionspec.model.units import Array


@dataclass(frozen=True)
class Eigenstates:
    """The eigenstates of one spin and angular momentum."""

    basis: Basis
    blocks: list[Block]
    other_blocks: list[Block]  # for unlike carriers, the functions of the other arrangement, which follow
    sign: int
    matrices: Matrices
    energies: Array  # (state,) meV from the gap
    vectors: Array  # (function, state)

    def without_highest_m(self) -> Matrices:
        """The matrices less the converged channels of the highest |m|. A list of channels is kept whole."""
        if self.basis.problem.channels is not None:
            return self.matrices
        m = np.concatenate([[block.channels.m] * block.keep.sum() for block in (*self.blocks, *self.other_blocks)])
        return self.matrices.among(np.flatnonzero(m < m.max()))

    def combined(self, direct: dict[Wave, Array], swapped: dict[Wave, Array]) -> Array:
        """(function, line, Q) ⟨(1 + sP) O⟩ against free waves, from the bare integrals of O in both arrangements."""
        source = in_basis(self.basis, self.blocks, direct)
        if self.other_blocks:
            return np.concatenate([source, in_basis(self.basis.other, self.other_blocks, swapped)])
        return source + self.sign * in_basis(self.basis, self.blocks, swapped) if self.sign else source

    def symmetrised(self, integrals: Callable[..., dict[Wave, Array]], grid: MomentumGrid) -> Array:
        """Computes `combined` from the function that gives those integrals."""
        waves = list({block.wave for block in (*self.blocks, *self.other_blocks)})
        return self.combined(*(integrals(self.basis, waves, grid, swap) for swap in (False, True)))

    @cached_property
    def couplings_at_rest(self) -> Array:
        """(state, line) u_μν(Q → 0) in meV nm. Only M = 0 has any."""
        return self.vectors.T @ self.symmetrised(interaction_waves, MomentumGrid(1e-9, 1e-9, 1))[:, :, 0]


class Sectors:
    """Shares the integrals between the given angular momenta and both spins.

    At those `without_swap` the carrier stays too far out to change places with the exciton's own.
    """

    def __init__(self, basis: Basis, momenta: range, without_swap: tuple[int, ...] = ()) -> None:
        self.basis = basis
        self.blocks = {momentum: basis.blocks(momentum) for momentum in (*momenta, *without_swap)}
        self._other_blocks = {momentum: basis.other.blocks(momentum) for momentum in momenta}
        highest = max((degree(self.blocks[momentum] + self._other_blocks[momentum]) for momentum in momenta), default=0)
        self._are_unlike = basis.other is not basis
        self._exchange = Exchange(basis, highest)

    def matrices(self, momentum: int, *spins: Spin) -> Iterator[Matrices]:
        """Yields the matrices of one angular momentum, for each spin in turn. The paper's eqs. (C1) to (C4)."""
        blocks, other_blocks = self.blocks[momentum], self._other_blocks.get(momentum)
        direct = direct_matrices(self.basis, blocks)
        exchange = self._exchange.matrices(blocks, other_blocks) if other_blocks else None
        for spin in spins:
            if exchange and other_blocks and self._are_unlike:
                yield direct.joined(exchange, direct_matrices(self.basis.other, other_blocks))
            else:
                yield direct.plus(EXCHANGE_SIGN[spin], exchange) if exchange else direct

    def solve(self, momentum: int, *spins: Spin) -> Iterator[Eigenstates]:
        """Yields the states of one angular momentum, for each spin in turn. The paper's eqs. (16) and (17)."""
        for spin, matrices in zip(spins, self.matrices(momentum, *spins), strict=True):
            yield self.diagonalised(matrices, momentum, spin)

    def diagonalised(self, matrices: Matrices, momentum: int, spin: Spin) -> Eigenstates:
        """Solves one sector from its matrices."""
        other_blocks = self._other_blocks.get(momentum, []) if self._are_unlike else []
        solved = eigensolver.diagonalise(matrices, self.basis.guarded, nearly_null=not other_blocks)
        return Eigenstates(self.basis, self.blocks[momentum], other_blocks, EXCHANGE_SIGN[spin], matrices, *solved)


def thresholds(basis: Basis) -> Array:
    """The energies of the channels of both arrangements, at which the continua start."""
    return np.unique(
        np.concatenate([block.channels.energies for one in (basis, basis.other) for block in one.blocks(0)])
    )
