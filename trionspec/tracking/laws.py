"""The numbers by which labs tell one species from another: a line's exponent over the power, and its g over the field.

    area ∝ power^exponent        E(σ±) = E₀ ± g μ_B B/2 + c B²

Where the points scatter by more than their errors, that scatter is added to each of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from scipy.optimize import brentq

from trionspec.fitting.errors.power_spectrum import student_factor
from trionspec.model.axes import FIELD, POLARIZATION, axis_named
from trionspec.model.columns import Shown
from trionspec.model.units import BOHR_MAGNETON, Array
from trionspec.tracking.finishing import Flag
from trionspec.tracking.oscillators import ENERGY, STRENGTH
from trionspec.tracking.tracks import Tracks

type _Point = Mapping[str, float | str]

SCATTERS = "scatters"
_WATTS = ("w", "mw", "uw", "µw", "μw", "nw", "pw")
_SPARE_POINTS = 2  # a term that the law can do without is fitted only if so many are left over


@dataclass(frozen=True)
class TrackLaw:
    """How one line changes along an axis: a row of `tracks_laws.csv`.

    Attributes:
        axes: The values of the other axes, if the map has any.
        line: The line's name.
        law: "exponent" for its area over a power, or "g" for its energy over a field.
        value: That number.
        error: One standard deviation, with the points' scatter about the law.
        spectra: How many were used. Those in which the line is weak, at a bound or a background are not.
        flag: "scatters" if the points miss the law by far more than their errors, or else "blended" if the line is
            so in one of the spectra.
    """

    axes: Mapping[str, float | str]
    line: Annotated[str, Shown("line")]
    law: Annotated[str, Shown("law")]
    value: Annotated[float, Shown("value", ".3f", "1")]
    error: Annotated[float, Shown("error", ".2g", "1")]
    spectra: Annotated[int, Shown("spectra", unit="1")]
    flag: Annotated[str, Shown("flag")]


class _Slope(NamedTuple):
    value: float
    error: float
    scatters: bool  # by more than twice the points' errors


def exponents(found: Tracks, axes: Mapping[str, Array]) -> Iterator[TrackLaw]:
    """Fits each line's area over each axis that is a power, by its name or by its unit."""
    for name, power in axes.items():
        if name.lower().startswith("power") or axis_named(name).unit.lower() in _WATTS:
            for line, rows, others in _series(found, axes, (name,), power > 0):
                area, error = found.numbers[rows, line, STRENGTH], found.errors[rows, line, STRENGTH]
                slope = _slope(np.log(power[rows]), [], np.log(area), error / area)
                yield from _law(found, line, rows, others, "exponent", slope)


def g_factors(found: Tracks, axes: Mapping[str, Array], polarization: str) -> Iterator[TrackLaw]:
    """Fits each line's energy over the field. `polarization` holds unless it is an axis, and "linear" counts as σ+."""
    if FIELD.name not in axes:
        return
    words = axes.get(POLARIZATION, np.full(len(found.numbers), polarization))
    counted = (words != "linear") | (words == "linear").all()
    for line, rows, others in _series(found, axes, (FIELD.name, POLARIZATION), counted):
        field, sign = axes[FIELD.name][rows], np.where(words[rows] == "sigma-", -1, 1)
        # Two helicities also tell an offset between them, and a drift of both.
        spare = [sign, field**2, field] if np.ptp(sign) else [field**2]
        energy, error = found.numbers[rows, line, ENERGY], found.errors[rows, line, ENERGY]
        slope = _slope(sign * BOHR_MAGNETON * field / 2, spare, energy, error)
        yield from _law(found, line, rows, others, "g", slope)


def _series(
    found: Tracks, axes: Mapping[str, Array], along: tuple[str, ...], counted: Array
) -> Iterator[tuple[int, Array, _Point]]:
    """Yields each line with the spectra that show it well, for each value of the other axes."""
    others, groups = [name for name in axes if name not in along], defaultdict(list)
    for row in np.flatnonzero(counted):
        groups[tuple(axes[name][row].item() for name in others)].append(row)
    is_known = (found.errors[..., [ENERGY, STRENGTH]] > 0).all(axis=-1) & (found.numbers[..., STRENGTH] > 0)
    is_good = is_known & np.isin(found.flags, (Flag.NONE, Flag.BLENDED))
    for point, rows in groups.items():
        for line in np.flatnonzero(is_good[rows].any(axis=0)):
            yield line, np.array(rows)[is_good[rows, line]], dict(zip(others, point, strict=True))


def _law(found: Tracks, line: int, rows: Array, others: _Point, name: str, slope: _Slope | None) -> Iterator[TrackLaw]:
    if slope:
        flag = SCATTERS if slope.scatters else Flag.BLENDED if Flag.BLENDED in found.flags[rows, line] else Flag.NONE
        yield TrackLaw(others, found.names[line], name, slope.value, slope.error, rows.size, str(flag))


def _slope(x: Array, spare: list[Array], y: Array, errors: Array) -> _Slope | None:
    """Fits y with x, a constant and some `spare` terms. Gives the factor of x, if the points tell it."""
    terms = np.column_stack([x, np.ones(x.size)])
    if x.size < 3 or not np.ptp(x):
        return None
    for term in spare:
        more = np.column_stack([terms, term])
        if np.linalg.matrix_rank(more) == more.shape[1] <= x.size - _SPARE_POINTS:
            terms = more
    freedom, y = x.size - terms.shape[1], y - y.mean()

    def solver(scatter: float) -> Array:
        return np.linalg.pinv(terms / np.hypot(errors, scatter)[:, None])

    def excess(scatter: float) -> float:
        sigma = np.hypot(errors, scatter)
        return float(np.sum(((y - terms @ solver(scatter) @ (y / sigma)) / sigma) ** 2) - freedom)

    scatter = brentq(excess, 0, x.size * np.ptp(y)) if excess(0) > 0 else 0.0
    weights = solver(scatter)[0]
    variance, least = weights @ weights, solver(0.0)[0] @ solver(0.0)[0]
    # The scatter is known from few points, so its share of the variance gets Student's factor.
    error = np.sqrt(least + (variance - least) * student_factor(freedom) ** 2)
    return _Slope(float(weights @ (y / np.hypot(errors, scatter))), float(error), scatter > 2 * np.median(errors))
