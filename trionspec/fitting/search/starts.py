"""Values to search from: the user's, and others around them, each with its lines laid over those of the data."""

from math import ceil, log2

import numpy as np

from trionspec.fitting.objective import Objective
from trionspec.fitting.search.alignment import Aligner
from trionspec.fitting.search.lines import quick_keys
from trionspec.model.units import Array

_DRAWN = 8  # draws for each that is kept
_NEAR, FAR = 1.5, 4.5  # scales on either side of the start
_PRIOR_REACH = 3.0  # standard deviations
_OFF_BOUND = 0.2  # scales


def default_count(objective: Objective) -> int:
    """Returns how many starts a search takes. Each free number of the stack brings false minima of its own."""
    return min(3 + 3 * sum(key.in_stack for key in objective.parameters.keys), 15)


def off_bounds(objective: Objective, values: Array) -> Array:
    """Moves the quick keys a little way off their bounds. At 0, a Gaussian width or an aperture has no derivative."""
    parameters = objective.parameters
    margin = np.minimum(_OFF_BOUND * parameters.scale, (parameters.high - parameters.low) / 10)
    inside = np.clip(values, parameters.low + margin, parameters.high - margin)
    for key in quick_keys(objective):
        values = parameters.moved(values, key, inside[parameters.entries[key]])
    return values


def starts(objective: Objective, start: Array, count: int) -> list[Array]:
    """Returns about `count` sets of values, with `start` first.

    Half of the others are the draws that look most like the data, and half are taken as they come. With no key to
    draw, the others lay the lines of `start` over other lines of the data.
    """
    aligner, keys = Aligner(objective), objective.parameters.keys
    start = aligner.in_view(start)
    # These change the shape of the lines so much that they have false minima.
    varied = [
        i for i in quick_keys(objective) if (keys[i].in_stack or keys[i].moves_density) and not keys[i].per_spectrum
    ]
    matches = [values for values, _ in aligner.matches(start)[:count]] or [start]
    # The tallest line of emission may be the exciton or a trion, and a guess of the density cannot say which.
    emits = count > 1 and not all(part.dataset.problem.observable.from_chi for part in objective.parts)
    as_other_lines = [start, *aligner.on_steepest(start)] if emits else []
    if count == 1 or not varied:
        return matches + as_other_lines
    drawn = [aligner.best(values) for values in _drawn(objective, start, varied, _DRAWN * (count - 1))]
    unsorted = (count - 1) // 2
    likeliest = sorted(drawn[unsorted:], key=lambda match: -match[1])[: count - 1 - unsorted]
    found = [matches[0], *(values for values, _ in (*likeliest, *drawn[:unsorted]))]
    return found + (as_other_lines + matches[1:] if emits else [])


def _drawn(objective: Objective, start: Array, varied: list[int], count: int) -> Array:
    """Spreads values around the start. Every other draw fills the user's bounds, or goes far in the stack."""
    from scipy.stats import qmc  # slow to import, and many fits draw nothing

    # Every stretch of Sobol's sequence is evenly spread. It begins with a corner and the centre, which are skipped.
    pairs, parameters = ceil(count / 2), objective.parameters
    sequence = qmc.Sobol(len(varied), scramble=False).random_base2(ceil(log2(2 * pairs + 2)))[2:]
    shares = np.stack([sequence[:pairs], sequence[pairs : 2 * pairs]], axis=1).reshape(-1, len(varied))[:count]
    draws = np.tile(start, (count, 1))
    for index, share in zip(varied, shares.T, strict=True):
        key, centre = parameters.keys[index], parameters.value(start, index)
        far = np.inf if key.bounded else FAR if key.in_stack else _NEAR
        spread = key.scale * np.where(np.arange(count) % 2, _NEAR, far)
        if key.prior:
            centre, spread = key.prior.mean, np.minimum(spread, _PRIOR_REACH * key.prior.sd)
        low, high = np.clip([centre - spread, centre + spread], *parameters.bounds(index))
        draws[:, parameters.entries[index][0]] = low + share * (high - low)
    return draws
