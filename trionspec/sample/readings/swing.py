"""A line's swing: the highest less the lowest reflectance contrast that the line causes.

The oscillator strength belongs to the sheet. The swing tells how well the line shows in these layers.
"""

from collections.abc import Sequence

import numpy as np

from trionspec.model.observables import CONTRAST
from trionspec.model.units import Array
from trionspec.response.separation import Slot
from trionspec.sample.microscope import Microscope

_REACH = 5.0  # full widths on each side, where a Lorentzian has fallen to 1 %
_POINTS = 100  # across that range, at the least


def swings(
    microscope: Microscope,
    z: Array,
    im_chi: Array,
    contrast: Array,
    measured: Array,
    slots: Sequence[Slot],
    backgrounds: Sequence[complex],
) -> Array:
    """Computes (slot,) each line's swing, from Im χ and the contrast on the grid z. NaN marks a missing line.

    `microscope` has the photon energies of that grid. `measured` is the table of `peaks.measure`, and
    `backgrounds` the constant χ of each sheet. The wing of a strong line would outdo a weak one, so the contrast that
    the other lines give by themselves is taken off. Each of them is a Lorentzian for that.
    """
    result = np.full(len(slots), np.nan)
    found = np.flatnonzero(np.isfinite(measured[:, 0]))
    if not found.size:
        return result
    ranges, wings = [], []
    for line in found.tolist():
        (centre, width, area), slot = measured[line].tolist(), slots[line]
        low = max(centre - _REACH * width, min(slot.low, centre - width))
        high = min(centre + _REACH * width, max(slot.high, centre + width))
        start, left, right, stop = np.searchsorted(z, (low, centre - width / 2, centre + width / 2, high))
        ranges.append(np.arange(start, stop, max(1, (stop - start) // _POINTS)))
        # The optics moves a maximum of the absorption, so the pole is looked up in χ itself.
        wings.append((area / np.pi, z[left + np.argmax(im_chi[left : right + 1])] - 1j * slot.gamma))
    points, owner = np.concatenate(ranges), np.repeat(np.arange(found.size), [len(own) for own in ranges])
    rest = backgrounds[0] + sum((owner != i) * weight / (pole - z[points]) for i, (weight, pole) in enumerate(wings))
    caused = contrast[points] - microscope.at(points).curve(CONTRAST.name, rest, *backgrounds[1:])
    result[found] = [peak_to_peak(caused[owner == i]) for i in range(found.size)]
    return result


def peak_to_peak(curve: Array) -> float:
    """Measures the highest less the lowest value of a smooth curve, also where they lie between its points."""
    return _highest(curve) + _highest(-curve)


def _highest(curve: Array) -> float:
    top = int(np.argmax(curve))
    if not 0 < top < curve.size - 1:
        return float(curve[top])
    before, here, after = curve[top - 1 : top + 2].tolist()
    return here + (after - before) ** 2 / (8 * (2 * here - before - after) or np.inf)
