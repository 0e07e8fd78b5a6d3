"""Energy, width and strength of each line, read from a spectrum on a grid of our own.

A name goes to the highest maximum within that line's own range of energies. The ranges come from the
few-body problem: a trion's pole always parts its line from the exciton's, whichever is the stronger, and no
range holds the threshold of a continuum. Names therefore need no neighbouring spectrum to follow a line.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from trionspec.model.eigenbasis import Lines
from trionspec.model.units import Array
from trionspec.response.separation import Separation, Slot

_FLAT = (3.0, 6.0)  # in undoped widths: between these a line's centre passes from its maximum to that of its top
_CREST = 0.8  # of a line's height, where its top begins


def slots(lines: Lines, trions: Array, thresholds: Array, gammas: ArrayLike, trion_gammas: ArrayLike) -> list[Slot]:
    """For each line the exciton's slot and then the trion's, which is empty where `trions` is NaN.

    The half widths are one for all lines, or one for each.
    """
    excitons = lines.energies
    poles = np.where(np.isnan(trions), excitons, trions.real)
    widths = np.column_stack([np.broadcast_to(given, excitons.shape) for given in (gammas, trion_gammas)])
    borders = [
        poles[0] - abs(excitons[0]) / 2 - 10 * widths[0, 1],
        *(excitons[:-1] + poles[1:]) / 2,
        (excitons[-1] + lines.next_energy) / 2,
    ]
    result = []
    for exciton, pole, (gamma_x, gamma_t), low, high in zip(
        excitons, poles, widths, borders, borders[1:], strict=False
    ):
        excited = exciton > excitons[0]
        if pole == exciton:
            result += [Slot(low, high, gamma_x, exciton, excited), Slot(pole, pole, gamma_t)]
            continue
        middle = (pole + exciton) / 2
        under = thresholds[thresholds < pole].max(initial=-np.inf)
        over = thresholds[thresholds > pole].min(initial=exciton)
        # An excited line's trion never falls far. Further down are bumps on the tail of the line below.
        low = (low + pole) / 2 if excited else low
        bottom = max(low, min(under + 2 * gamma_t, (under + pole) / 2))
        result += [
            Slot(middle, high, gamma_x, exciton),
            Slot(bottom, min(middle, (pole + over) / 2), gamma_t, pole, walled=excited and bottom == low),
        ]
    return result


def with_triplet(where: list[Slot], singlet: float, triplet: float, threshold: float) -> list[Slot]:
    """Parts the slot of the 1s trion for two poles, and adds the triplet's last. `threshold` is that of its continuum.

    A line moves down from its pole as the density rises, so the upper one gets most of the gap.
    """
    exciton, trion, *others = where
    if np.isnan([singlet, triplet]).any():
        return [*where, Slot(0, 0, trion.gamma)]
    low, high = sorted((singlet, triplet))
    border, middle = low + (high - low) / 4, max(exciton.low, (high + max(threshold, high)) / 2)
    lower, upper = Slot(trion.low, border, trion.gamma, low), Slot(border, (high + middle) / 2, trion.gamma, high)
    first, last = (lower, upper) if singlet < triplet else (upper, lower)
    return [replace(exciton, low=middle), first, *others, last]


def moved(where: list[Slot], shift: float) -> list[Slot]:
    """Moves the 1s line and its trion together, as the own valley does. The lines above them stay."""
    exciton, trion, *others = where

    def along(slot: Slot, high: float) -> Slot:
        return replace(slot, low=slot.low + shift, high=high, anchor=slot.anchor and slot.anchor + shift)

    shift = min(shift, (exciton.high - exciton.low) / 2)
    return [along(exciton, exciton.high), along(trion, trion.high + shift), *others]


def peak_grid(anchors: Array, low: float, high: float, gamma: float) -> Array:
    """Lays out the energies on which peaks are read.

    Four points to a half width within 100 half widths of an anchor, and steps of 0.25 % of the distance beyond.
    """
    count = int(400 * np.log(max((high - low) / (100 * gamma), 1))) + 2
    offsets = gamma * np.append(np.arange(400) / 4, 100 * np.exp(np.arange(count) / 400))
    anchors = np.unique(anchors[anchors < high])
    borders = [low, *(anchors[:-1] + anchors[1:]) / 2, high]
    parts = []
    for anchor, start, stop in zip(anchors, borders, borders[1:], strict=False):
        points = anchor + np.append(-offsets[:0:-1], offsets)
        parts.append(points[(points > start + gamma / 16) & (points < stop - gamma / 16)])
    return np.concatenate(parts)


def measure(z: Array, im_chi: Array, absorption: Array, where: list[Slot], disorder: float = 0.0) -> Array:
    """(slot, 3) energy and full width in the absorption, and area of Im χ. A missing line has only an area.

    Each is read after the Lorentzian wings of the other lines, and any continuum under it, are taken off. A line is
    missing unless it has a maximum of its own, stands higher than that continuum, and falls to half of its height on
    both sides before its neighbours begin. A mere shoulder is missing too, but is still taken off its neighbour. So is
    an exciton that the carriers have spread wider than its slot. `disorder` is the full width of the Gaussian.
    """
    result = np.full((len(where), 3), np.nan)
    usable = (i for i, slot in enumerate(where) if np.count_nonzero((z > slot.low) & (z < slot.high)) > 2)
    if not (names := sorted(usable, key=lambda i: where[i].low)):
        return result
    lines = Separation(z, im_chi, [where[name] for name in names])
    result[names, 2] = lines.areas
    maxima = _maxima(im_chi)
    for line, name in enumerate(names):
        slot = where[name]
        if not (inside := maxima[(z[maxima] > slot.low) & (z[maxima] < slot.high)]).size:
            continue
        top = inside[np.argmax(im_chi[inside])]
        # A neighbour's wing pulls a maximum towards it, so a line's own centre can lie a little past its cell.
        low, high = lines.borders[line : line + 2]
        cell = slice(*np.searchsorted(z, (min(low, z[top] - 2 * slot.gamma), max(high, z[top] + 2 * slot.gamma))))
        own, whole = lines.own(line, cell), im_chi[cell]
        if own[top - cell.start] > lines.floors[line]:
            share = np.divide(own, whole, out=np.zeros_like(own), where=whole != 0)
            undoped = 2 * slot.gamma + disorder
            centre, width = line_shape(z[cell], absorption[cell] * share, top - cell.start, undoped)
            if (name > 0 or width < slot.high - slot.low + undoped) and min(z[top], centre) > slot.above:
                result[name, :2] = centre, width
    result[~(np.isfinite(result).all(axis=1) & (result[:, 2] > 0)), :2] = np.nan
    return result


def second_maximum(z: Array, im_chi: Array, slot: Slot) -> float:
    """Measures the prominence of a second maximum in a slot, as a share of the highest one."""
    y = im_chi[(z > slot.low) & (z < slot.high)]
    maxima = _maxima(y)
    if maxima.size < 2:
        return 0.0
    top = maxima[np.argmax(y[maxima])]
    dips = np.append(np.minimum.accumulate(y[top::-1])[:0:-1], np.minimum.accumulate(y[top:]))
    return float(np.max((y - dips)[maxima]) / y[top])


def _maxima(y: Array) -> Array:
    return 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]) & (y[1:-1] > 0))


def line_shape(z: Array, y: Array, start: int, undoped_width: float = np.inf) -> tuple[float, float]:
    """Gives the centre and the full width of the maximum that one climbs to from `start`, or NaN.

    A line that is several times its `undoped_width` has a flat top, on which the highest point can jump. Its centre
    is the centre of gravity of that top.
    """
    top = start
    while 0 < top < y.size - 1 and max(y[top - 1], y[top + 1]) > y[top]:
        top += 1 if y[top + 1] > y[top - 1] else -1
    # Fewer than three points above half height would be a line that the grid does not resolve.
    if not (0 < top < y.size - 1 and min(y[top - 1], y[top + 1]) > y[top] / 2 > 0):
        return np.nan, np.nan
    centre, height = _vertex(z, y, top)
    low = np.flatnonzero(y < height / 2)
    left, right = low[low < top], low[low > top]
    if not (left.size and right.size):
        return np.nan, np.nan
    half_widths = []
    for pair in (slice(left[-1], left[-1] + 2), slice(right[0] - 1, right[0] + 1)):
        if not y[pair].min() > 0:
            return np.nan, np.nan
        # For a Lorentzian, √(height/y − 1) is the distance from the centre in half widths.
        a, b = np.sqrt(np.maximum(height / y[pair] - 1, 0))
        half_widths.append(abs(z[pair][0] + (1 - a) / (b - a) * (z[pair][1] - z[pair][0]) - centre))
    width, within = sum(half_widths), slice(left[-1], right[0] + 1)
    if flatness := np.interp(width / undoped_width, _FLAT, (0, 1)):
        crest = np.maximum(y[within] - _CREST * y[within].max(), 0) * np.gradient(z[within])
        centre += flatness * (crest @ z[within] / crest.sum() - centre)
    return centre, width


def _vertex(z: Array, y: Array, top: int) -> tuple[float, float]:
    """Position and height of a maximum. The parabola goes through 1/y, which is exact for a Lorentzian."""
    (z0, z1, z2), near = z[top - 1 : top + 2].tolist(), y[top - 1 : top + 2].tolist()
    if min(near) < near[1] / 2:
        return z1, near[1]
    y0, y1, y2 = (1 / value for value in near)
    before, after = (y1 - y0) / (z1 - z0), (y2 - y1) / (z2 - z1)
    curvature = (after - before) / (z2 - z0)
    if curvature <= 0:
        return z1, near[1]
    slope = before + curvature * (z1 - z0)
    return z1 - slope / (2 * curvature), 1 / (y1 - slope**2 / (4 * curvature))
