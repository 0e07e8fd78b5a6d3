"""How far Im χ may deviate from a few Lorentzians L. The deviation u is a Gaussian process with the covariance

    K = L(E) L(E′) [a₁² M(1.5γ) + a₂² M(8γ)] + a₃² M(1.5γ) + a₄² M(15γ) + a₅² O + K₀,
    M(ℓ) = (1 + x) exp(−x),    x = √3 |E − E′|/ℓ.

γ is the half width of the highest line. The first two terms change the lines' shapes. The next two add what lies
between the lines, the longer one mostly on the blue side. O is the absorption outside the window, which bends Re χ
inside it. The sizes a are those under which the data are likeliest.

K₀ holds what χ_b or a layer can imitate, so that one spectrum cannot show its size: a smooth absorption, and a tail on
each line. Its sizes are fixed, which keeps them in the errors. They were calibrated on made-up spectra.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from trionspec.inversion.lines import changes, tails
from trionspec.inversion.polygon import Polygon
from trionspec.model.units import Array

_LENGTHS = np.array([1.5, 8.0, 1.5, 15.0])  # in units of γ
# The first two sizes are shares of L, and the next two of its peak.
_START_SIZES, _LEAST_SIZES = np.array([0.1, 0.5, 1e-3, 2e-3, 1.0]), np.array([0.01, 0.03, 1e-4, 3e-4, 1.0])
_MOST_OUTSIDE = 3.0  # a₅. With more, O would become a second χ_b that has no prior.
_ROUNDS, _SETTLED = 15, 0.2  # of the search for the sizes, and the change of ln a² at which it ends

# Of O and K₀, to the red and to the blue. A semiconductor absorbs little under its exciton, and more above it.
_SMOOTH_NM, _OUTSIDE_NM, _TAILS = (0.2, 1.0), (1.0, 8.0), (0.05, 0.3)
_SMOOTH_MEV = 100.0  # the length over which the first two change
_LINES = 0.3  # of a line's width and height: how far it may be from that of its peak
_LENIENCE = np.array([4, 4, 4, 1, 1])  # factors on the sizes while the optics' keys are fitted


class Terms(NamedTuple):
    """Covariances of u as (node, node)."""

    sized: Array  # the five terms, each for a size of 1
    fixed: Array  # K₀
    tails: Array  # of a size of 1 on both sides

    def total(self, sizes: Array) -> Array:
        """Computes K."""
        return self.fixed + np.tensordot(sizes**2, self.sized, 1)

    def lenient(self, sizes: Array) -> Array:
        """Computes a K that prefers no shape of the lines, but knows as much of the smooth absorption."""
        return self.total(np.maximum(sizes, _START_SIZES * [1, 1, 0, 0, 0]) * _LENIENCE) + self.tails


def terms_on(polygon: Polygon) -> Terms:
    """Tabulates the terms of K."""
    nodes, lines, (first, last) = polygon.nodes, polygon.lines, polygon.energy[[0, -1]]
    centre, half_width, _ = lines[lines[:, 2].argmax()]
    smooth = np.interp(np.tanh(2 * (nodes - centre) / _SMOOTH_MEV), (-1, 1), _SMOOTH_NM)
    sized = _matern(nodes, half_width * _LENGTHS[:, None, None])
    sized[:2] *= np.outer(polygon.mean, polygon.mean)
    sized[2:] *= polygon.peak**2
    sized[3] *= np.outer(smooth, smooth) / _SMOOTH_NM[1] ** 2

    beyond = np.abs(nodes - np.clip(nodes, first, last))
    outside = np.where(nodes < first, *_OUTSIDE_NM) * beyond / (beyond + _SMOOTH_MEV)
    red, blue = tails(lines, nodes)
    curves = np.concatenate([_TAILS[0] * red, _TAILS[1] * blue, _LINES * changes(lines, nodes)])
    fixed = np.outer(smooth, smooth) * _matern(nodes, _SMOOTH_MEV) + curves.T @ curves
    fixed += np.eye(nodes.size) * (1e-5 * polygon.peak) ** 2  # this keeps K positive
    return Terms(np.concatenate([sized, np.diag(outside**2)[None]]), fixed, red.T @ red + blue.T @ blue)


def _matern(nodes: Array, length: Array | float) -> Array:
    x = np.minimum(np.sqrt(3) * np.abs(nodes - nodes[:, None]) / length, 100)
    return (1 + x) * np.exp(-x)


class Likeliest(NamedTuple):
    """The sizes under which a linear problem's data are likeliest, and its solution under them."""

    sizes: Array
    noise: float  # a factor on the noise that whitened the problem
    deviation: Array  # u
    others: Array  # v


def likeliest(target: Array, by_deviation: Array, by_others: Array, terms: Terms, least: float) -> Likeliest:
    """Finds the sizes of K and of the noise for target = u · by_deviation + v · by_others + noise.

    All three are whitened, and their last axis holds the points that count. Each v has a prior of 0 ± 1. The factor
    on the noise is at `least` so large.
    """
    # One QR decomposition takes the problem from the many energies to the few directions that u and v reach.
    triangle = np.linalg.qr(np.vstack([by_deviation, by_others, target]).T, mode="r")
    by_u, by_v, seen = triangle[:, : len(by_deviation)], triangle[:, len(by_deviation) : -1], triangle[:, -1]
    parts = np.concatenate([by_u @ terms.sized @ by_u.T, np.eye(seen.size)[None]])  # the last is the noise
    fixed = by_u @ terms.fixed @ by_u.T + by_v @ by_v.T
    following, lowest = np.append(_START_SIZES, 1.0) ** 2, np.append(_LEAST_SIZES, least) ** 2
    for _ in range(_ROUNDS):
        variances = following
        inverse = _inverse(fixed + np.tensordot(variances, parts, 1))
        weights, expected = inverse @ seen, np.tensordot(parts, inverse, 2)
        expected[-1] += (target.size - seen.size) / variances[-1]
        # At the maximum, each term has as much of the data as it expects.
        following = np.maximum(variances * (parts @ weights @ weights) / np.maximum(expected, 1e-300), lowest)
        following[-2] = min(following[-2], _MOST_OUTSIDE**2)
        if np.abs(np.log(following / variances)).max() < _SETTLED:
            break
    sizes = np.sqrt(variances[:-1])
    return Likeliest(sizes, float(np.sqrt(variances[-1])), terms.total(sizes) @ (weights @ by_u), weights @ by_v)


def _inverse(matrix: Array) -> Array:
    """Inverts a positive matrix, with a third of the work of `numpy.linalg.inv`."""
    lower = lapack.dpotri(np.linalg.cholesky(matrix + np.diag(1e-12 * matrix.diagonal())), lower=True)[0]
    return lower + np.tril(lower, -1).T
