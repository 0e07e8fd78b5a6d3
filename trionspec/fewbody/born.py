"""The terms of the T-matrix that have no poles, between two free waves a = (ν, Q) and b = (ν′, Q′).

For a product of Gaussians, with R and R′ the coordinates of the bra's and the ket's free carrier, a partial wave is

    (π²/det C) exp(−[g(R,R) Q² + g(R′,R′) Q′²]/4) I_M(g(R,R′) Q Q′/2)
"""

from collections.abc import Iterator, Sequence
from functools import partial
from math import factorial

import numpy as np

from trionspec.fewbody.basis import INNER, OUTER, Basis
from trionspec.fewbody.integrals import Form, Gaussian
from trionspec.model.eigenbasis import Born
from trionspec.model.units import Array

_NEGLIGIBLE = -36.0  # an exponent under it leaves no digit
_SERIES_REACH, _SERIES_TERMS = 1.0, 9  # good to the last digit


def born_terms(basis: Basis, q: Array, waves: int, line_energies: Array) -> tuple[Born, ...]:
    """Computes the Born terms for |M| < waves. `line_energies` are those that the poles are aligned with."""
    direct = _direct(basis, q, waves)
    swapped, overlap = np.zeros_like(direct), np.zeros_like(direct)
    if basis.other is basis:
        repelled, (c, t, _) = basis.interaction
        overlap = _between(basis, q, waves, basis.swapped, [(np.ones(1), np.zeros(1), INNER)])
        # V is the ket's, for which the bra's own pair is the one that attracts.
        swapped = _between(basis, q, waves, basis.swapped, [repelled, (c, t, INNER)])
        swapped -= (line_energies[:, None] + basis.problem.relative_kinetic * q**2)[:, :, None, None] * overlap
    return tuple(Born(q, *map(_completed, terms)) for terms in zip(direct, swapped, overlap, strict=True))


def _completed(upper: Array) -> Array:
    """Fills in the half of a term that was not computed. Each term is symmetric, as long as the excitons are exact."""
    both, diagonal = upper + upper.transpose(2, 3, 0, 1), np.eye(upper.shape[1])[:, None]
    return both / (1 + diagonal)


def _direct(basis: Basis, q: Array, waves: int) -> Array:
    """Computes ⟨a|V|b⟩ as (M, line, Q, line, Q′) at Q′ ≥ Q. A Gaussian exp(−τR²) has g(R,R′) = 1/τ."""
    potentials, lines = basis.channel_potentials, basis.lines.coefficients
    ((_, weights),) = potentials.between(0, 0)
    variance = 1 / potentials.exponents
    by_lines = np.einsum("au,abt,bv->uvt", lines, weights, lines, optimize=True)
    return _summed(np.pi * variance * by_lines, variance, variance, variance, q, waves)


def _between(
    basis: Basis, q: Array, waves: int, ket: tuple[Form, Form], operator: Sequence[tuple[Array, Array, Form]]
) -> Array:
    """(M, line, Q, line, Q′) at Q′ ≥ Q, for an operator that is a sum of Gaussians, given as triples (c, t, w)."""
    a, lines, parts = basis.lines.exponents, basis.lines.coefficients, []
    bras, kets = np.indices((a.size, a.size)).reshape(2, -1)
    pairs = lines[bras, :, None] * lines[kets, None]  # (pair of exponents, line, line)
    for c, t, w in operator:
        # The axes are (pair, t).
        gaussian = Gaussian((a[bras, None], INNER), (a[kets, None], ket[0]), (t, w))
        covariances = (
            gaussian.covariance(u, v).ravel() for u, v in ((OUTER, OUTER), (ket[1], ket[1]), (OUTER, ket[1]))
        )
        weight = np.einsum("puv,pt->uvpt", pairs, gaussian.volume * c).reshape(*pairs.shape[1:], -1)
        first, second, mixed = covariances
        parts.append(_summed(weight, first, second, mixed, q, waves))
    return np.sum(parts, axis=0)


def _summed(weight: Array, first: Array, second: Array, mixed: Array, q: Array, waves: int) -> Array:
    """Sums the partial waves of some Gaussians, from their (line, line, Gaussian) weights and their three g."""
    result = np.zeros((waves, len(weight), q.size, len(weight), q.size))
    for i, momentum in enumerate(q):
        x = np.outer(mixed, momentum * q[i:] / 2)
        exponent = -(first[:, None] * momentum**2 + np.outer(second, q[i:] ** 2)) / 4
        for order, wave in enumerate(_bessel_waves(exponent, x, waves)):
            result[order, :, i, :, i:] = weight @ wave
    return result


def _bessel_waves(exponent: Array, x: Array, waves: int) -> Iterator[Array]:
    """Yields exp(exponent) I_M(x) for each M. Most x are small, and there the series is far quicker than SciPy."""
    from scipy.special import i0e, i1e, ive  # slow to import, and a cached run has no use for it

    size = np.abs(x)
    large = np.nonzero((size > _SERIES_REACH) & (exponent + size > _NEGLIGIBLE))
    envelope, half = np.exp((exponent + size)[large]), np.where(size > _SERIES_REACH, 0, x / 2)
    square, factor = half**2, np.exp(np.maximum(exponent, 2 * _NEGLIGIBLE)) * (size <= _SERIES_REACH)
    for order in range(waves):
        wave = np.zeros_like(x)
        for k in reversed(range(_SERIES_TERMS)):
            wave *= square
            wave += 1 / (factorial(k) * factorial(k + order))
        wave *= factor
        wave[large] = envelope * (i0e, i1e, partial(ive, order))[min(order, 2)](x[large])
        yield wave
        factor *= half
