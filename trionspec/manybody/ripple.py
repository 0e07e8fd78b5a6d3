"""Takes out the ripple that a finite basis leaves in the continuum of a 1s exciton and a carrier.

The rotated basis stands for that continuum by a ladder of poles E_j = E₀ + q_j, with q_j ∝ exp(jh − iφ). Their sum is
the trapezoid rule for an integral over x = ln(E − E₀), so it errs by a ripple of period h, about 2 % of T. The polaron
takes the blocked states out of T again. In a deep sea of heavy carriers little is left but that ripple, and it then
draws spikes and makes Σ acausal.

T is smooth in x, and the ripple is not. So T is averaged over the shifts 0, ±h/2 and ±h of x, with the weights of the
filter 1 − sin⁴(ωh/4). That removes the period h, and changes a smooth function only in fourth order of h.
"""

from dataclasses import replace

import numpy as np

from trionspec.model.eigenbasis import Eigenbasis, Sector
from trionspec.model.units import Array

_FILTER = {-1.0: -1 / 16, -0.5: 4 / 16, 0.5: 4 / 16, 1.0: -1 / 16}  # by the shift in h; the rest stays in place
_OFF_THE_RAY = 0.08  # in radians: a pole that is further from the ladder's direction is a state of its own
_REACH = 0.8  # of the way to the next threshold, whose continuum the ladder then runs into
_FADE = 1.5  # in x: the filter fades out over about three rungs, since a sudden end would leave a mark of its own


def without_ripple(basis: Eigenbasis) -> Eigenbasis:
    """Returns the eigenbasis with smooth 1s continua at M = 0. At higher M, T is too small for its ripple to matter."""
    sectors = (_filtered(sector, basis.thresholds) if sector.momentum == 0 else sector for sector in basis.sectors)
    return replace(basis, sectors=tuple(sectors))


def _filtered(sector: Sector, thresholds: Array) -> Sector:
    """Spreads each rung of a sector's ladders over five poles."""
    ladders = 2 if sector.spin == "either" else 1  # unlike carriers have a 1s continuum in each arrangement
    if thresholds.size <= ladders:
        return sector
    reach = _REACH * (thresholds[ladders] - thresholds[ladders - 1])
    rungs, q = _rungs(sector.poles, thresholds[:ladders], reach)
    if rungs.size < 4 * ladders:
        return sector
    heights = np.sort(np.log(-q.imag))[rungs.size // 3 :]  # the lowest rungs are not yet evenly spaced
    period = np.median(heights[ladders:] - heights[:-ladders])
    fade = np.sin(np.pi / 2 * np.minimum(np.log(reach / np.abs(q)) / _FADE, 1)) ** 2

    poles, couplings = [sector.poles], [sector.couplings.copy()]
    couplings[0][rungs] *= np.sqrt(1 - sum(_FILTER.values()) * fade)[:, None, None]
    for shift, weight in _FILTER.items():
        stretch = np.exp(shift * period)
        poles.append(sector.poles[rungs] + (stretch - 1) * q)
        couplings.append(sector.couplings[rungs] * np.sqrt(weight * fade * stretch + 0j)[:, None, None])
    return replace(sector, poles=np.concatenate(poles), couplings=np.concatenate(couplings))


def _rungs(poles: Array, thresholds: Array, reach: float) -> tuple[Array, Array]:
    """Finds the poles of the ladders that start at some thresholds: their indices, and their q in meV."""
    every = poles - thresholds[:, None]  # (threshold, pole)
    distances = np.where((every.real > 0) & (every.imag < 0), np.abs(every), np.inf)
    direction = np.median(np.angle(np.take_along_axis(every, np.argsort(distances)[:, :3], axis=1)))
    deviations = np.where(distances < reach, np.abs(np.angle(every) - direction), np.inf)
    rungs = np.flatnonzero(deviations.min(axis=0) < _OFF_THE_RAY)
    return rungs, every[deviations[:, rungs].argmin(axis=0), rungs]
