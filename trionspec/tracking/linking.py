"""Links the lines of neighbouring spectra into tracks, over any number of axes.

The spectra are taken from one end of the map. Each track says from its nearest points where its line should be, and
the spectrum's lines are dealt out so that the whole agrees best. All lines may have moved together, as they do when
the temperature takes a large step.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from trionspec.model.axes import POLARIZATION
from trionspec.model.units import Array
from trionspec.tracking.one_spectrum import Fitted
from trionspec.tracking.oscillators import BLENDED, ENERGY, STRENGTH, Line, Optics
from trionspec.tracking.spectra import Spectra

type Track = dict[int, Line]  # by the spectrum

_NEIGHBOUR = 1.5  # steps: spectra that are no further apart are neighbours
_TO_OTHER_HELICITY = 1.45  # steps
_FEWEST = 3  # spectra, from which a line can be expected where the data do not show it
_SHARE_WITHIN = 0.3  # of itself: the prior on the strength of a line in a blend
_UNLINKED = 16  # the cost of ending one track and starting another: four deviations
_ALL_JUMPED = 10  # the most that a shift costs if two lines or more share it
_WIDTH_CHANGE, _STRENGTH_CHANGE = 0.5, 1.5  # of their logarithms: what may well happen from one spectrum to the next


class Grid:
    """Where the spectra lie along their axes, in steps. If two lie at one point, the order of measuring counts."""

    def __init__(self, axes: Mapping[str, Array], size: int) -> None:
        steps = {name: np.unique(values, return_inverse=True)[1] for name, values in axes.items()}
        helicity = steps.pop(POLARIZATION, np.zeros(size, int))
        along = np.transpose([*steps.values()]) if steps else np.zeros((size, 1))
        if len(np.unique(np.column_stack([along, helicity]), axis=0)) < size:
            along = np.choose(helicity, [np.cumsum(helicity == one) for one in range(helicity.max() + 1)])[:, None]
        distinct = np.unique(along, axis=0)
        step = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]) if len(distinct) > 1 else 1.0
        self.points = np.column_stack([along / step, _TO_OTHER_HELICITY * helicity])
        self.length = 1 + float(np.ptp(self.points, axis=0).max())

    def nearest(self, row: int, among: Iterable[int]) -> tuple[Array, Array]:
        """Sorts some spectra by their distance from one. Gives them, and the distances."""
        rows = np.fromiter(among, int)
        distances = np.linalg.norm(self.points[rows] - self.points[row], axis=1)
        order = np.argsort(distances, kind="stable")
        return rows[order], distances[order]

    def runs(self, track: Track) -> list[Track]:
        """Cuts a track at its gaps."""
        rows = np.array(list(track))
        tree = KDTree(self.points[rows])
        runs, labels = connected_components(tree.sparse_distance_matrix(tree, _NEIGHBOUR, output_type="coo_matrix"))
        return [{row: track[row] for row in rows[labels == label].tolist()} for label in range(runs)]

    def expected(self, track: Track, row: int) -> tuple[Line, float]:
        """Continues a track to a spectrum. Gives its line there, and how far that has moved from its nearest point."""
        rows = self.nearest(row, track)[0][: 3 * self.points.shape[1]]
        offsets, last = self.points[rows] - self.points[rows].mean(axis=0), track[rows[0]]
        pace = np.linalg.lstsq(offsets, [track[one].energy - last.energy for one in rows], rcond=1e-6)[0]
        move = float(pace @ (self.points[row] - self.points[rows[0]]))
        return last.changed(ENERGY, last.energy + move), move


def link(spectra: Spectra, grid: Grid, found: Mapping[int, Sequence[Line]], shared: Array) -> list[Track]:
    """Links the lines that were found in each spectrum.

    A background is too vague to follow. Those on each side of the window are only counted.
    """
    optics, tracks, backgrounds = spectra.optics, list[Track](), defaultdict[tuple[bool, int], Track](dict)
    order = grid.nearest(min(found, key=lambda row: grid.points[row].sum()), found)[0].tolist()
    for row in order:
        lines = [line for line in found[row] if not optics.is_background(line)]
        pairs = _pairs(optics, grid, row, tracks, lines) if tracks and lines else {}
        for i, line in enumerate(lines):
            if i in pairs:
                tracks[pairs[i]][row] = line
            else:
                tracks.append({row: line})
        for line in filter(optics.is_background, found[row]):
            side = line.energy > np.mean(optics.energy)
            next(own for i in count() if row not in (own := backgrounds[side, i]))[row] = line
        _part_blends(spectra, grid, row, tracks, backgrounds.values(), shared)
    for row in reversed(order):  # for the tracks that came out of a blend
        _part_blends(spectra, grid, row, tracks, backgrounds.values(), shared)
    return [*tracks, *backgrounds.values()]


def _pairs(optics: Optics, grid: Grid, row: int, tracks: Sequence[Track], lines: Sequence[Line]) -> dict[int, int]:
    """Finds the track that each line continues, if any. A cost is a sum of squared deviations, over (line, track)."""
    # Within a blend two lines grow alike, so a track is continued from where its line stood apart.
    apart = [{one: line for one, line in track.items() if not line.expected_within} or track for track in tracks]
    known, moves = zip(*(grid.expected(track, row) for track in apart), strict=True)
    steps = np.array([grid.nearest(row, track)[1][0] for track in tracks])
    new, old = (
        np.array([[one.energy, optics.seen_half_width(one), one.strength] for one in own]).T for own in (lines, known)
    )
    new = new[..., None]
    stride = np.ptp(optics.energy) / grid.length  # the step of a line that crosses the whole window
    variance = new[1] * old[1] / 4 + np.square(moves) / 4 + steps * (stride / 7) ** 2
    unlike = (np.log(new[1] / old[1]) / _WIDTH_CHANGE) ** 2 + 2 * np.log(np.maximum(steps, 1))
    growth = np.log(new[2] / old[2]) - np.log(new[2].sum() / old[2][steps == steps.min()].sum())  # beyond that of all
    unlike += np.minimum((growth / _STRENGTH_CHANGE) ** 2, 4)
    unlike += [[4 * (line.sheets != other.sheets) for other in known] for line in lines]
    gaps, outcomes = new[0] - old[0], []
    for shift in (0.0, *gaps[:, steps <= _NEIGHBOUR].ravel()):
        gains = np.maximum(_UNLINKED - (gaps - shift) ** 2 / variance - unlike, 0)
        chosen = [pair for pair in zip(*linear_sum_assignment(gains, maximize=True), strict=True) if gains[pair]]
        jump = min((2 * shift / stride) ** 2, _ALL_JUMPED if len(chosen) > 1 else np.inf) + (shift != 0)
        outcomes.append((sum(gains[pair] for pair in chosen) - jump, dict(chosen)))
    return max(outcomes, key=lambda outcome: outcome[0])[1]


def _part_blends(
    spectra: Spectra, grid: Grid, row: int, tracks: Sequence[Track], backgrounds: Collection[Track], shared: Array
) -> None:
    """Continues each track whose line has run into another in this spectrum, so that one has the strength of both.

    One spectrum alone cannot tell the two apart. So both start as their tracks expect them, and those numbers are
    priors too. The hidden line stays if it keeps half of its share of the strength.
    """
    for track in tracks:
        if row in track or len(track) < _FEWEST or (near := grid.nearest(row, track))[1][0] > _NEIGHBOUR:
            continue
        before, hidden = near[0][0], grid.expected(track, row)[0]
        overlaps = [spectra.optics.overlap(hidden, own[row]) if {row, before} <= own.keys() else 0 for own in tracks]
        if max(overlaps) < BLENDED:
            continue
        host = tracks[np.argmax(overlaps)]
        seen = grid.expected({other: line for other, line in host.items() if other != row}, row)[0]
        factor = host[row].strength / (hidden.strength + seen.strength)
        hidden, seen = (
            replace(one.changed(STRENGTH, factor * one.strength), expected_within=_SHARE_WITHIN)
            for one in (hidden, seen)
        )
        others = [own for own in (*tracks, *backgrounds) if row in own and own is not host]
        rest = [own[row] for own in others]
        start = Fitted.start(spectra, row, [host[row], *rest], shared).with_ideal_shapes()
        fitted = start.with_lines([hidden, seen, *rest]).lines
        if all(line.strength > 0 for line in fitted) and fitted[0].strength > hidden.strength / 2:
            for own, line in zip((track, host, *others), fitted, strict=True):
                own[row] = line
