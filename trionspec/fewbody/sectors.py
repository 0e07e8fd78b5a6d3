"""One basis with its integrals, ready to solve any sector."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trionspec.fewbody import eigensolver
from trionspec.fewbody.basis import Basis, Block
from trionspec.fewbody.couplings import MomentumGrid, Wave, in_basis, interaction_waves
from trionspec.fewbody.hamiltonian import Direct, Exchange, Matrices, degree
from trionspec.model.states import EXCHANGE_SIGN, Spin
from trionspec.model.units import Array


@dataclass(frozen=True)
class Solution:
    """The eigenstates of one spin and angular momentum."""

    basis: Basis
    blocks: list[Block]
    sign: int
    matrices: Matrices
    energies: Array  # (state,) meV from the gap
    vectors: Array  # (function, state)

    def without_highest_m(self) -> Array:
        """The energies without the converged channels of the highest |m|. A list of channels is exact as it is."""
        if self.basis.problem.channels is not None:
            return self.energies
        highest = self.blocks[-1].channels.m
        size = sum(block.keep.sum() for block in self.blocks if block.channels.m < highest)
        return eigensolver.diagonalise(self.matrices.leading(size), self.basis.guarded)[0]

    def symmetrised(self, integrals: Callable[..., dict[Wave, Array]], grid: MomentumGrid) -> Array:
        """(function, line, Q) ⟨(1 + sP) O⟩ against free waves, from the integrals of O."""
        waves = [block.wave for block in self.blocks]
        direct, swapped = (
            in_basis(self.basis, self.blocks, integrals(self.basis, waves, grid, swap)) for swap in (False, True)
        )
        return direct + self.sign * swapped

    @cached_property
    def couplings_at_rest(self) -> Array:
        """(state, line) u_μν(Q → 0) in meV nm. Only M = 0 has any."""
        return self.vectors.T @ self.symmetrised(interaction_waves, MomentumGrid(1e-9, 1e-9, 1))[:, :, 0]


class Sectors:
    """Shares the integrals between the given angular momenta and both spins."""

    def __init__(self, basis: Basis, momenta: range, without_exchange: tuple[int, ...] = ()) -> None:
        self.basis = basis
        self.blocks = {momentum: basis.blocks(momentum) for momentum in (*momenta, *without_exchange)}
        self._direct = Direct(basis, max(map(degree, self.blocks.values())))
        self._exchange = Exchange(basis, max(degree(self.blocks[momentum]) for momentum in momenta))

    def solve(self, momentum: int, *spins: Spin | None) -> Iterator[Solution]:
        """The states of each spin in turn. `None` stands for those without exchange."""
        blocks = self.blocks[momentum]
        direct = self._direct.matrices(blocks)
        exchange = self._exchange.matrices(blocks) if any(spins) else None
        for spin in spins:
            sign = EXCHANGE_SIGN[spin] if spin else 0
            matrices = direct.plus(sign, exchange) if exchange else direct
            yield Solution(self.basis, blocks, sign, matrices, *eigensolver.diagonalise(matrices, self.basis.guarded))


def thresholds(basis: Basis) -> Array:
    """The energies of the basis's channels, at which its continua start."""
    return np.sort(np.concatenate([block.channels.energies for block in basis.blocks(0)]))
