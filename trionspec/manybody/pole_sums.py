"""Σ_μ residue_μ / (pole_μ − w) for thousands of poles and energies, from samples where the poles call for them."""

import numpy as np

from trionspec.manybody.sampling import ORDER, Interpolation, Sampled
from trionspec.model.units import Array

WORK_ARRAY = 2_000_000  # complex numbers
_CLEARANCE = 8  # an interval's distance to the nearest pole, over its width: good to about 10⁻⁵
_BROAD = 16.0  # meV: poles this far from the energies are summed apart, on few samples


def pole_sum(low: float, high: float, *sums: tuple[Array, Array], clearance: float = _CLEARANCE) -> Sampled:
    """Samples some sums for energies w from `low` to `high`, with their columns side by side.

    Each sum is given by its poles and their (pole, column) residues.
    """
    every = np.concatenate([poles for poles, _ in sums])

    def is_broad(poles: Array) -> Array:
        return np.abs(poles - np.clip(poles.real, low, high)) > _BROAD

    w, coarse = (sample_points(poles, low, high, clearance) for poles in (every, every[is_broad(every)]))
    background, samples = Interpolation(coarse), []
    for poles, residues in sums:
        broad = is_broad(poles)
        far = background(_summed(poles[broad], residues[broad], coarse), w)
        samples.append(far + _summed(poles[~broad], residues[~broad], w))
    return Sampled(Interpolation(w), np.hstack(samples))


def _summed(poles: Array, residues: Array, w: Array) -> Array:
    """Computes a sum term by term, as (w, column)."""
    parts = np.array_split(w, 1 + w.size * poles.size // WORK_ARRAY)
    return np.concatenate([np.reciprocal(poles - part[:, None]) @ residues for part in parts])


def sample_points(poles: Array, low: float, high: float, clearance: float) -> Array:
    """Halves intervals until each is short beside its distance to the nearest pole.

    The points are binary fractions, so that the sum at one energy hardly depends on the window around it.
    """
    width = 2.0 ** np.ceil(np.log2(max(high - low, 64.0) / 4))
    pending = width * np.arange(np.floor(low / width) - 2, np.floor(high / width) + 3)
    near = poles[np.abs(poles - (low + high) / 2) < 2 * clearance * width]
    points = [pending[-1:] + width]
    while pending.size:
        distance = np.abs(near - (pending[:, None] + width / 2)).min(axis=1, initial=np.inf)
        # Outside the window the samples only have to lead up to it.
        outside = np.maximum(low - pending - width, pending - high)
        split = (distance < clearance * width) & (outside < ORDER * width) & (width > 1e-6)
        points.append(pending[~split])
        width /= 2
        pending = np.concatenate([pending[split], pending[split] + width])
        near = near[np.abs(near.imag) < clearance * width]
    return np.sort(np.concatenate(points))
