"""The misfit of a model to measured spectra, as a part of their covariance (Czekala et al., arXiv:1412.5177):

    K = diag(σ²) + a² exp(−ΔE²/2ℓ²) + c² h(E) h(E′) exp(−ΔE²/2w²).

The second term is a smooth misfit of the background. The third is the misfit of the strongest line's own shape, and h
is a Lorentzian of height 1 on that line. Without them, least squares gains more from a broad 2s line that imitates the
background than from a narrow one at the right energy.

Each term is a sum of u uᵀ over a row of Gaussian curves u, so K itself is never built.
"""

from dataclasses import replace

import numpy as np
from scipy.fft import ifft, rfft
from scipy.sparse import csr_array

from trionspec.fitting.noise.weights import MisfitCurves, Noise
from trionspec.fitting.smoothing import on_even_grid
from trionspec.model.units import MEV_PER_EV, Array

USUAL_LENGTH_MEV = 40.0  # ℓ: longer than a weak line is wide, and shorter than the fringes of a stack
_SMOOTH_SPACING, _LINE_SPACING = 0.5, 0.8  # between the Gaussian curves, in units of ℓ and of w
_MARGIN = 2.5  # lengths ℓ beyond each end of the window, from where a curve still reaches into it
_ENVELOPE, _LINE_LENGTH = 2.0, 0.5  # the half width of h, and w, in half widths of the line
_LINE_REACH = 10.0  # half widths of the line to either side, where h has fallen to 4 %
_LINE_CENTRES = np.arange(-_LINE_REACH, _LINE_REACH + 1e-9, _LINE_SPACING * _LINE_LENGTH)
_GAUSSIAN_REACH = 3.2  # lengths w, where a curve has fallen to 4·10⁻⁵
_RATIOS = np.append(0.0, np.geomspace(1e-2, 1e3, 300))  # the values of a/σ and c/σ that are tried
_SWEEPS = 2  # over a and c in turn
_SIGNIFICANT = 9  # a gain in 2 ln L: a term that gains less is left out


def with_misfit(
    noise: Noise, residual: Array, light: Array, energy_eV: Array, length_meV: float, most: float, least: float
) -> Noise:
    """Adds the misfit to the noise, with the σ, a and c under which a residual is most likely.

    Args:
        noise: As `noise_of` gives it.
        residual: Data less model as (row, energy), with NaN where a point does not count.
        light: The model without its baseline, which shows where the strongest line is.
        energy_eV: The grid.
        length_meV: ℓ.
        most: The largest a: the rms of plain least squares. A larger misfit would swallow a broad line such as B.
        least: The least σ, for data without noise.
    """
    used, energy = np.isfinite(residual), energy_eV * MEV_PER_EV
    shape = noise.known if np.any(noise.known) else noise.sigma
    weights = np.where(used, 1 / shape, 0.0)
    unit = float(np.mean(weights[used] ** 2) ** -0.5)  # a typical σ
    smooth, (centres, half_widths) = _smooth_curves(energy, length_meV), strongest_lines(energy, light)
    lines = zip(centres, np.minimum(half_widths, length_meV), strict=True)
    curves = MisfitCurves(smooth, [_line_curves((energy - centre) / half_width) for centre, half_width in lines])
    is_smooth = np.arange(len(smooth) + _LINE_CENTRES.size) < len(smooth)

    evidence = _Evidence(curves, unit * weights, np.nan_to_num(residual) * weights, int(used.sum()))
    least_size = 1.0 if noise.is_absolute else least / unit
    ratios, size = np.zeros(is_smooth.size), 1.0
    for _ in range(_SWEEPS):
        ratios[is_smooth], size = evidence.best_ratio(is_smooth, ratios, least_size, most / unit)
        ratios[~is_smooth], size = evidence.best_ratio(~is_smooth, ratios, least_size, np.inf)
    a, c = unit * size * ratios[[0, -1]]
    for own in curves.own:
        own.data *= c
    misfit = MisfitCurves(a * smooth if a else smooth[:0], curves.own if c else [own[:0] for own in curves.own])
    return replace(noise, sigma=size * shape, misfit=misfit, is_absolute=True)


class _Evidence:
    """The likelihood of a residual as a function of the terms' sizes.

    The residual comes divided by σ. `weights` does that to the curves, and gives them the size of a typical σ.
    """

    def __init__(self, curves: MisfitCurves, weights: Array, residual: Array, points: int) -> None:
        across, squares = curves.overlaps((residual * weights)[:, None]), np.sum(residual**2, axis=1)[:, None, None]
        self._products = np.block([[curves.products(weights), across], [across.transpose(0, 2, 1), squares]])
        self._points = points

    def best_ratio(self, term: Array, ratios: Array, least_size: float, most: float) -> tuple[float, float]:
        """Finds the likeliest size over σ of the curves marked `term`, while the others keep their `ratios`.

        Also returns the factor on σ that goes with it. That is at least `least_size`, and their product at most `most`.
        """
        own, others = np.append(np.flatnonzero(term), term.size), np.flatnonzero(~term & (ratios > 0))
        # By Woodbury's identity, these are the products under the covariance that the other term gives.
        across = self._products[:, others[:, None], own]
        inner = self._products[:, others[:, None], others] + np.diag(ratios[others] ** -2.0)
        products = self._products[:, own[:, None], own] - across.transpose(0, 2, 1) @ np.linalg.solve(inner, across)

        values, vectors = np.linalg.eigh(products[:, :-1, :-1])
        overlaps = np.einsum("sjk,sj->sk", vectors, products[:, :-1, -1])
        explained, volume = np.zeros((2, _RATIOS.size))
        for own_values, own_overlaps in zip(np.maximum(values, 0.0), overlaps, strict=True):
            growth = 1 + np.outer(_RATIOS**2, own_values)
            explained += (own_overlaps**2 / growth).sum(axis=1)
            volume += np.log(growth).sum(axis=1)
        squares = np.maximum(products[:, -1, -1].sum() - _RATIOS**2 * explained, 0.0)
        variances = np.maximum(squares / self._points, least_size**2)
        deviance = self._points * np.log(variances) + squares / variances + volume
        deviance[0] -= _SIGNIFICANT
        best = np.where(_RATIOS * np.sqrt(variances) <= most, deviance, np.inf).argmin()
        return float(_RATIOS[best]), float(np.sqrt(variances[best]))


def _gaussians(distance: Array, spacing: float) -> Array:
    """Tabulates curves u that lie `spacing` apart, for which Σ u(x) u(x′) = exp(−(x − x′)²/2)."""
    return np.sqrt(spacing * np.sqrt(2 / np.pi)) * np.exp(-np.minimum(distance**2, 100.0))


def _smooth_curves(energy: Array, length: float) -> Array:
    """Tabulates the smooth term for a = 1, as (j, energy)."""
    position = (energy - energy[0]) / length
    centres = np.arange(-_MARGIN, position[-1] + _MARGIN + _SMOOTH_SPACING, _SMOOTH_SPACING)
    return _gaussians(position - centres[:, None], _SMOOTH_SPACING)


def _line_curves(position: Array) -> csr_array:
    """Tabulates one line's term for c = 1, as (j, energy). `position` counts half widths from the line's centre."""
    distances = (position - _LINE_CENTRES[:, None]) / _LINE_LENGTH
    near = np.nonzero(np.abs(distances) < _GAUSSIAN_REACH)
    values = _gaussians(distances[near], _LINE_SPACING) / (1 + (position[near[1]] / _ENVELOPE) ** 2)
    return csr_array((values, tuple(index.astype(np.int32) for index in near)), distances.shape, np.float32)


def strongest_lines(energy: Array, curves: Array) -> tuple[Array, Array]:
    """Finds the centre and the half width of the steepest line in each of some (row, energy) curves.

    A line Re[A / (E − E₀ + iγ)] may be a peak, a dip or a step. But the envelope of its slope, which the Hilbert
    transform gives, is always the Lorentzian |A| / ((E − E₀)² + γ²).
    """
    even, curves = on_even_grid(energy, curves)
    slope = np.gradient(curves, axis=1)
    slope -= np.median(slope, axis=1, keepdims=True)
    mirrored = np.concatenate([slope, slope[:, ::-1]], axis=1)  # it has no jump at the ends
    envelope = np.abs(ifft(rfft(mirrored), mirrored.shape[1]))[:, : even.size]
    peak, index = envelope.argmax(axis=1)[:, None], np.arange(even.size)
    outside = envelope < envelope.max(axis=1, keepdims=True) / 2
    first = np.where(outside & (index < peak), index, -1).max(axis=1)
    last = np.where(outside & (index > peak), index, even.size).min(axis=1)
    return even[peak[:, 0]], np.maximum(last - first - 1, 2) / 2 * (even[1] - even[0])
