"""Three-body functions against a free exciton and carrier, and the Hartree–Fock term."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, factorial

import numpy as np

from trionspec.fewbody.basis import INNER, OUTER, Basis, Block
from trionspec.fewbody.channels import real_times
from trionspec.fewbody.excitons import Excitons
from trionspec.fewbody.hamiltonian import contract
from trionspec.fewbody.integrals import Form, Gaussian, partial_wave_terms
from trionspec.fewbody.potential import Potential
from trionspec.model.units import Array

Wave = tuple[int, int]  # (m, l) of a bra


@dataclass(frozen=True)
class MomentumGrid:
    """Geometric momenta whose squares double every `per_doubling` points."""

    first: float
    last: float
    per_doubling: int

    @property
    def values(self) -> Array:
        count = int(np.ceil(2 * self.per_doubling * np.log2(self.last / self.first))) + 1
        return self.first * 2 ** (np.arange(count) / (2 * self.per_doubling))

    def gaussians(self, variance: Array) -> Array:
        """exp(−variance Q²/4) with Q as a new first axis. A square costs a tenth of an exponential."""
        q, step = self.values, self.per_doubling
        result = np.empty((q.size, *variance.shape), variance.dtype)
        for i in range(q.size):
            if i // step % 16 == 0:  # start afresh before the rounding errors have doubled too often
                np.exp(-variance * (q[i] ** 2 / 4), out=result[i])
            else:
                np.square(result[i - step], out=result[i])
        return result


def partial_waves(
    basis: Basis,
    waves: Sequence[Wave],
    grid: MomentumGrid,
    *,
    swapped: bool,
    operator: Sequence[tuple[Array, Array, Form]],
) -> dict[Wave, Array]:
    """(a, b, line, Q) integrals of bare bra Gaussians with O |φ_ν, J_M(QR) e^{iMΦ}⟩, for each wave.

    The operator O is a sum of Gaussians c exp(−t |w·z|²), given as triples (c, t, w). The bra is of the other
    arrangement if `swapped`.
    """
    bra, forms = (basis.other, basis.swapped) if swapped else (basis, (INNER, OUTER))
    lines, q = basis.lines, grid.values
    shape = (bra.inner.size, bra.outer.size, lines.energies.size, q.size)
    result = {wave: np.zeros(shape, basis.outer.dtype) for wave in waves}
    for i, a in enumerate(bra.inner):
        for c, t, w in operator:
            # The axes are (b, the line's exponent, t).
            gaussian = Gaussian(
                (a, forms[0]),
                (bra.outer[:, None, None], forms[1]),
                (lines.exponents[:, None], INNER),
                (t, w),
            )
            decay = grid.gaussians(gaussian.covariance(OUTER, OUTER)).reshape(q.size, shape[1], -1)
            weight = gaussian.volume[:, None] * (lines.coefficients.T[:, :, None] * c)
            shifts = (gaussian.covariance(forms[0], OUTER), gaussian.covariance(forms[1], OUTER))
            pairing = gaussian.covariance(*forms)
            terms = [(wave, *term) for wave in waves for term in partial_wave_terms(shifts, pairing, wave)]
            stacked = np.empty((shape[1], len(terms), *weight.shape[1:]), weight.dtype)
            for j, (_, _, factor) in enumerate(terms):
                np.multiply(factor[:, None], weight, out=stacked[:, j])
            summed = stacked.reshape(shape[1], -1, decay.shape[2]) @ decay.transpose(1, 2, 0)
            summed = summed.reshape(shape[1], len(terms), shape[2], q.size)
            for j, (wave, power, _) in enumerate(terms):
                result[wave][i] += summed[:, j] * (q / 2) ** power
    return result


def interaction_waves(basis: Basis, waves: Sequence[Wave], grid: MomentumGrid, swapped: bool) -> dict[Wave, Array]:
    """Computes ⟨V⟩ against free waves, or ⟨PV⟩ if `swapped`. The paper's eqs. (C8) and (C9)."""
    if swapped:
        return partial_waves(basis, waves, grid, swapped=True, operator=basis.interaction)
    return _direct_waves(basis, waves, grid)


def _direct_waves(basis: Basis, waves: Sequence[Wave], grid: MomentumGrid) -> dict[Wave, Array]:
    """Computes ⟨V⟩ as one integral over R. With |m| + |l| = M + 2k and Laguerre's polynomial L,

    ∫d²R R^(M+2k) exp(−pR²) J_M(QR) = π k! (Q/2)^M p^−(M+k+1) exp(−Q²/4p) L_k^M(Q²/4p)
    """
    potentials, q = basis.channel_potentials, grid.values
    inverse = 1 / np.add.outer(potentials.exponents, basis.outer)
    decay = np.ascontiguousarray(np.moveaxis(grid.gaussians(inverse), 0, -1))  # (τ, b, Q)
    result = {}
    for m, l in waves:
        ((_, weights),) = potentials.between(m, 0)
        by_line, total = basis.lines.coefficients.T @ weights, np.zeros(1)  # (a, line, τ)
        momentum, k = m + l, (abs(m) + abs(l) - m - l) // 2
        for j in range(k + 1):
            laguerre = (-1) ** j * comb(k + momentum, k - j) * factorial(k) / factorial(j)
            summed = real_times(by_line, decay * (inverse ** (momentum + k + 1 + j))[..., None])
            total = total + np.pi * laguerre * (q / 2) ** (2 * j + momentum) * summed
        result[m, l] = total.swapaxes(1, 2)
    return result


def overlap_waves(basis: Basis, waves: Sequence[Wave], grid: MomentumGrid, swapped: bool) -> dict[Wave, Array]:
    """⟨1⟩ or ⟨P⟩."""
    return partial_waves(basis, waves, grid, swapped=swapped, operator=[(np.ones(1), np.zeros(1), INNER)])


def in_basis(basis: Basis, blocks: list[Block], primitives: dict[Wave, Array]) -> Array:
    """(function, line, Q) from the integrals of bare Gaussians."""
    return np.concatenate(
        [contract(basis, block, primitives[block.wave]) * np.sqrt(1 + block.mirrored) for block in blocks]
    )


def hartree_fock(lines: Excitons, attraction: Potential, repulsion: Potential, k: Array) -> Array:
    """(line, line, k) ∫d²k′/(2π)² [(W − U)(k − k′) φ_ν(k) − W(k − k′) φ_ν(k′)] φ_ν′(k′), in meV nm².

    The paper's eq. (C7).
    """

    def convolved(potential: Potential, exponents: Array) -> Array:
        """The transform of W(r) exp(−a r²). The constant of W cancels between the two terms."""
        total = np.add.outer(exponents, potential.exponents)[..., None]
        return np.tensordot(np.pi / total * np.exp(-(k**2) / (4 * total)), potential.weights, (-2, 0))

    a, c = lines.exponents, lines.coefficients
    first = lines.momentum_space(k)[:, None] * (c.T @ convolved(attraction, a))[None]
    # φ_ν(k′) φ_ν′(k′) is the transform of a convolution, in which ranges add in squares.
    pair_weight = np.pi / np.add.outer(a, a)
    second = np.einsum("iu,jv,ij,ijk->uvk", c, c, pair_weight, convolved(repulsion, 1 / np.add.outer(1 / a, 1 / a)))
    return first - second
