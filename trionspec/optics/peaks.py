"""Energy, width and strength of each line, read from a spectrum on a grid of our own.

A name goes to the highest maximum within that line's own range of energies. The ranges come from the
few-body problem: a trion's pole always parts its line from the exciton's, whichever is the stronger, and no
range holds the threshold of a continuum. Names therefore need no neighbouring spectrum to follow a line.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trionspec.model.eigenbasis import Lines
from trionspec.model.units import Array

_REACH = 5.0  # a line's area is taken out to this many full widths on each side


@dataclass(frozen=True)
class Slot:
    """Where a line may stand, and the half width of its far wings, in meV."""

    low: float
    high: float
    gamma: float


def slots(lines: Lines, trions: Array, thresholds: Array, gamma_x: float, gamma_t: float) -> list[Slot]:
    """For each line the exciton's slot and then the trion's, which is empty where `trions` is NaN."""
    excitons = lines.energies
    poles = np.where(np.isnan(trions), excitons, trions.real)
    borders = [
        poles[0] + excitons[0] / 2 - 10 * gamma_t,
        *(excitons[:-1] + poles[1:]) / 2,
        (excitons[-1] + lines.next_energy) / 2,
    ]
    result = []
    for exciton, pole, low, high in zip(excitons, poles, borders, borders[1:], strict=False):
        if pole == exciton:
            result += [Slot(low, high, gamma_x), Slot(pole, pole, gamma_t)]
            continue
        middle = (pole + exciton) / 2
        under = thresholds[thresholds < pole].max(initial=-np.inf)
        over = thresholds[thresholds > pole].min(initial=exciton)
        bottom = max(low, min(under + 2 * gamma_t, (under + pole) / 2))
        result += [Slot(middle, high, gamma_x), Slot(bottom, min(middle, (pole + over) / 2), gamma_t)]
    return result


def peak_grid(anchors: Array, low: float, high: float, gamma: float) -> Array:
    """Four points to a half width within 100 half widths of an anchor, and steps of 0.25 % of the distance beyond."""
    count = int(400 * np.log(max((high - low) / (100 * gamma), 1))) + 2
    offsets = gamma * np.append(np.arange(400) / 4, 100 * np.exp(np.arange(count) / 400))
    anchors = np.unique(anchors)
    borders = [low, *(anchors[:-1] + anchors[1:]) / 2, high]
    parts = []
    for anchor, start, stop in zip(anchors, borders, borders[1:], strict=False):
        points = anchor + np.append(-offsets[:0:-1], offsets)
        parts.append(points[(points > start + gamma / 16) & (points < stop - gamma / 16)])
    return np.concatenate(parts)


def measure(z: Array, im_chi: Array, absorption: Array, where: list[Slot]) -> Array:
    """(slot, 3) energy and full width in the absorption, and area of Im χ. NaN marks a missing line.

    Each is read after the Lorentzian wings of the other lines, and any continuum under it, are taken off. A line
    is missing unless it has a maximum of its own and falls to half of it on both sides before its neighbours begin.
    A mere shoulder is missing too, but is still taken off: else its neighbour would jump as it becomes a maximum.
    """
    result = np.full((len(where), 3), np.nan)
    found = _highest_maxima(z, im_chi, where)
    if not found:
        return result
    shoulders = _shoulders(z, im_chi, where, found)
    tops, names = np.array(sorted(found + shoulders)).T
    ends = np.array(list(pairwise([0, *(a + np.argmin(im_chi[a:b]) for a, b in pairwise(tops)), z.size - 1])))
    lows, highs, gammas = np.transpose([(where[i].low, where[i].high, where[i].gamma) for i in names])
    running = np.append(0, np.cumsum((im_chi[1:] + im_chi[:-1]) * (np.diff(z) / 2)))

    def wings(at: Array) -> Array:
        """(..., line) Lorentzians of unit area."""
        return gammas / np.pi / ((at[..., None] - centres) ** 2 + gammas**2)

    def separate(limits: Array) -> tuple[Array, Array]:
        """The areas, and the floor under each. A cell holds most of its own line and a little of every other."""
        shares = np.diff(np.arctan((limits[..., None] - centres) / gammas), axis=1)[:, 0] / np.pi
        within, floors = np.interp(limits, z, running) @ [-1, 1], np.zeros(len(tops))
        for _ in range(3):
            areas = np.linalg.solve(shares, within - floors * (limits @ [-1, 1]))
            floors = np.maximum((im_chi[ends] - wings(z[ends]) @ areas).min(axis=1), 0)
        return areas, floors

    # A neighbour's wing pulls a maximum towards it, so a line's own centre can lie a little past its cell.
    cells = [
        slice(min(a, np.searchsorted(z, z[top] - 2 * gamma)), max(b + 1, np.searchsorted(z, z[top] + 2 * gamma)))
        for (a, b), top, gamma in zip(ends, tops, gammas, strict=True)
    ]
    centres, limits = z[tops], z[ends]
    for _ in range(3):  # the shapes set the limits of the areas, and the areas what is taken off for the shapes
        areas, floors = separate(limits)
        others = areas * (1 - np.eye(areas.size))
        own = [im_chi[cell] - wings(z[cell]) @ others[j] - floors[j] for j, cell in enumerate(cells)]
        shapes = [_shape(z[cell], y, top - cell.start) for cell, y, top in zip(cells, own, tops, strict=True)]
        middles, widths = np.transpose(shapes)
        centres = np.where((middles > lows) & (middles < highs), middles, centres)
        reach = _REACH * np.where(np.isnan(widths), 2 * gammas, widths)
        limits = np.clip(centres[:, None] + np.outer(reach, [-1, 1]), z[ends[:, :1]], z[ends[:, 1:]])
    for name, cell, y, top in zip(names, cells, own, tops, strict=True):
        share = np.divide(y, im_chi[cell], out=np.zeros_like(y), where=im_chi[cell] != 0)
        result[name, :2] = _shape(z[cell], absorption[cell] * share, top - cell.start)
    result[names, 2] = np.where(np.isnan(widths), np.nan, separate(limits)[0])
    result[[name for _, name in shoulders]] = np.nan
    result[~(np.isfinite(result).all(axis=1) & (result[:, 2] > 0))] = np.nan
    return result


def _highest_maxima(z: Array, y: Array, where: list[Slot]) -> list[tuple[int, int]]:
    """Pairs of a grid point and the slot that it is the highest maximum of, by rising energy."""
    maxima = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]) & (y[1:-1] > 0))
    candidates = (maxima[(z[maxima] > slot.low) & (z[maxima] < slot.high)] for slot in where)
    return sorted((inside[np.argmax(y[inside])], i) for i, inside in enumerate(candidates) if inside.size)


def _shoulders(z: Array, y: Array, where: list[Slot], found: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The same for slots without a maximum, in the ratio of the curve to the Lorentzian of the nearest line."""
    shoulders = []
    for i in set(range(len(where))) - {name for _, name in found}:
        top, name = min(found, key=lambda pair: abs(z[pair[0]] - (where[i].low + where[i].high) / 2))
        ratio = y * ((z - z[top]) ** 2 + where[name].gamma ** 2)
        shoulders += [(point, i) for point, _ in _highest_maxima(z, ratio, [where[i]])]
    return shoulders


def _shape(z: Array, y: Array, start: int) -> tuple[float, float]:
    """Centre and full width of the maximum that one climbs to from `start`, or NaN."""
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
    return centre, sum(half_widths)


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
