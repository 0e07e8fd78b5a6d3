"""Gives the user's names to the tracks, once for the whole map, and says where the data leave the choice open.

A name costs the more, the further a track stays from its energy. The names are dealt out together at the least cost.
A name is unsettled if the best deal without its track costs little more.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from trionspec.caveats import do_not_quote
from trionspec.model.units import Array
from trionspec.response.line_shapes import Shape
from trionspec.tracking.linking import Grid, Track
from trionspec.tracking.oscillators import Line, Optics

_ROUGHLY_MEV = 5.0  # one standard deviation of the user's energy for a narrow line
_ABSENT = 16  # the cost of a name without a track: four deviations
_NEAR = 4  # a cost of two deviations
_OTHER_SHEET = 1  # the cost of a line that was found in another sheet, which the data seldom tell
_OTHER_WIDTH = 4  # the same of a width far outside its bounds
_BACKGROUND = 9  # the same of a background, which is so wide that it is near to every name
_PER_LOG_OF_LIGHT = 0.3  # a line with 30 times the light is as likely meant as one that is a deviation nearer
_SETTLED = 0.5  # by how much more a rival deal must cost, at least


@dataclass(frozen=True)
class Wanted:
    """A line that the user has named. Energies are in meV, and arrays mark spectra."""

    energy: float
    sheets: tuple[int, ...]
    shape: Shape
    where: Array  # it may be there
    at: Array  # it has its energy in one of these
    energy_bounds: tuple[float, float] = (0.0, np.inf)
    width_bounds: tuple[float, float] = (0.0, np.inf)
    keep: bool = False

    def applied(self, line: Line) -> Line:
        """Gives a line the shape, the sheets and the bounds that were asked for."""
        own = {name: getattr(self, name) for name in ("sheets", "energy_bounds", "width_bounds")}
        return replace(line.reshaped(self.shape), **own)


class _Claim(NamedTuple):
    """A name on the part of a track in which it may be."""

    name: str
    track: int
    rows: frozenset[int]
    miss: float  # the part of the cost that is not due to its light
    cost: float


def name_tracks(
    optics: Optics, grid: Grid, tracks: Sequence[Track], wanted: Mapping[str, Wanted]
) -> tuple[dict[str, Track], list[Track], list[str]]:
    """Gives the track of each name, which may be empty, the tracks that are left, and the warnings."""
    tracks = [part for track in tracks for part in _parted(grid, track, wanted)]
    claims = [_claim(optics, name, one, i, track) for name, one in wanted.items() for i, track in enumerate(tracks)]
    claims = _weighted([claim for claim in claims if claim.cost < _ABSENT], tracks)
    deal, cost = _deal(claims)
    warnings = _unsettled(claims, deal, cost)
    named: dict[str, Track] = {name: {} for name in wanted}
    for claim in deal:
        named[claim.name] = {row: tracks[claim.track].pop(row) for row in claim.rows}
    # A line that jumps leaves two tracks, of which one ends where the other begins.
    for claim in sorted(claims, key=lambda claim: claim.cost):
        own, track = named[claim.name], tracks[claim.track]
        if own and claim.cost < _NEAR and claim.rows <= track.keys() and claim.rows.isdisjoint(own):
            own |= {row: track.pop(row) for row in claim.rows}
            warnings.append(
                f"{claim.name} jumps, so the name may stand for more than one line. Look at the figure, and if it "
                "does, give each line a name and its `where`."
            )
    return named, [track for track in tracks if track], warnings


def _parted(grid: Grid, track: Track, wanted: Mapping[str, Wanted]) -> list[Track]:
    """Cuts a track at its gaps, wherever the line that comes back is nearer to another name."""
    parts: dict[str, Track] = defaultdict(dict)
    for run in grid.runs(track):
        energy = np.median([line.energy for line in run.values()])
        distances = {name: abs(one.energy - energy) for name, one in wanted.items() if one.where[list(run)].any()}
        parts[min(distances, key=distances.__getitem__, default="")] |= run
    return list(parts.values())


def _claim(optics: Optics, name: str, wanted: Wanted, index: int, track: Track) -> _Claim:
    """Finds where a track may have a name, and the cost of the point that suits the name best."""
    (low, high), (narrowest, widest), rows, costs = wanted.energy_bounds, wanted.width_bounds, [], [np.inf]
    for row, line in track.items():
        width = optics.seen_half_width(line)
        if wanted.where[row] and low - width < line.energy < high + width:
            rows.append(row)
            cost = (line.energy - wanted.energy) ** 2 / (_ROUGHLY_MEV**2 + width**2)
            is_in_bounds = narrowest / 2 < line.half_width < 2 * widest
            cost += _OTHER_WIDTH * (not is_in_bounds) + _OTHER_SHEET * (line.sheets != wanted.sheets)
            cost += _BACKGROUND * optics.is_background(line)
            costs.append(cost if wanted.at[row] else np.inf)
    return _Claim(name, index, frozenset(rows), min(costs), min(costs))


def _weighted(claims: Sequence[_Claim], tracks: Sequence[Track]) -> list[_Claim]:
    """Adds to the cost of a track that holds less light than another one near the same name."""
    light = {claim: sum(tracks[claim.track][row].strength for row in claim.rows) for claim in claims}

    def weighted(claim: _Claim) -> _Claim:
        most = max(light[one] for one in claims if one.name == claim.name and one.cost < claim.cost + _NEAR)
        return claim._replace(cost=claim.cost + _PER_LOG_OF_LIGHT * np.log(most / light[claim]))

    return [*map(weighted, claims)]


def _deal(claims: Sequence[_Claim]) -> tuple[list[_Claim], float]:
    """Picks the claims of the least total cost, with one for each name at most, and one name on each point."""
    if not claims:
        return [], 0.0
    costs, unit = np.array([claim.cost - _ABSENT for claim in claims]), np.eye(len(claims))
    exclusive = [np.array([claim.name == name for claim in claims]) for name in dict.fromkeys(c.name for c in claims)]
    for (i, one), (j, other) in combinations(enumerate(claims), 2):
        if one.track == other.track and not one.rows.isdisjoint(other.rows):
            exclusive.append(unit[i] + unit[j])
    best = milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=LinearConstraint(np.array(exclusive), ub=1))
    return [claim for claim, taken in zip(claims, best.x, strict=True) if taken > 0.5], best.fun


def _unsettled(claims: Sequence[_Claim], deal: Sequence[_Claim], cost: float) -> list[str]:
    """Warns of each name that another deal would give to another track. The worse it fits, the wider the margin."""
    open_names: set[str] = set()
    for claim in deal:
        rival, rival_cost = _deal([other for other in claims if other is not claim])
        if rival_cost - cost < _SETTLED + claim.miss:
            open_names |= {changed.name for changed in set(deal) ^ set(rival)}
    names = ", ".join(dict.fromkeys(claim.name for claim in claims if claim.name in open_names))
    return [
        do_not_quote(
            f"the data do not settle which track is {names}: another choice suits the energies in track.lines nearly "
            "as well. Look at the figure, and give each of these lines its `where`, `at` or `bounds_eV`."
        )
    ] * bool(names)
