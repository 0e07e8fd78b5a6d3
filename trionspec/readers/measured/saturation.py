"""Finds the pixels in which a detector was full."""

from dataclasses import replace

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.measured.spectra import RawSpectra

_FULL_16_BITS = 65535
_FULL_OTHER = (4095, 16383, 32767, 262143)  # of 12, 14, 15 and 18 bits
_PLATEAU = 10  # pixels, at the least


def with_saturation_marked(found: RawSpectra, stated: float | None) -> RawSpectra:
    """Sets saturated counts to infinity, which stays infinite in a mean or an interpolation with other pixels."""
    summed = found.exposures[0].summed if found.exposures else 1
    level = stated or _levels_off_at(found.values, summed) or _clipped_at(found.values, summed)
    return replace(found, values=np.where(found.values >= level, np.inf, found.values)) if level else found


def _levels_off_at(counts: Array, summed: int) -> float | None:
    """Gives the count from which a detector of 16 bits bends, if a spectrum lies on a plateau, however noisy.

    A smooth maximum has half as many points within 1 % of its top as within 4 %. On a plateau they are nearly the same.
    """
    known = counts[np.isfinite(counts)]
    if known.size < _PLATEAU:
        return None
    top = float(np.partition(known, -_PLATEAU // 2)[-_PLATEAU // 2])  # under any spike
    if not 0.5 < top / summed / _FULL_16_BITS < 1:
        return None
    near, beside = (counts > 0.99 * top).sum(axis=1), (counts > 0.96 * top).sum(axis=1)
    # A flat lamp is a plateau too. But it reaches to an end of the spectrum, and nobody sets it so close to full.
    is_no_lamp = (counts[:, [0, -1]] < 0.9 * top).all(axis=1) | (top / summed > 0.95 * _FULL_16_BITS)
    is_exact = np.count_nonzero(known == top) > near.sum() / 2  # clipped outright, with no bend below
    return 0.95 * top if np.any((near >= _PLATEAU) & (near > 0.8 * beside) & is_no_lamp) and not is_exact else None


def _clipped_at(counts: Array, summed: int) -> float | None:
    """The highest count, if it is that of a full converter or if noisy counts lie flat there."""
    top = float(np.fmax.reduce(counts, axis=None))
    at_top = counts == top
    if top / summed == _FULL_16_BITS or top == _FULL_16_BITS:
        return top
    if top / summed in _FULL_OTHER and at_top.sum() > 1:
        return top
    if not (1000 <= top < 1e12 and (at_top[:, 2:] & at_top[:, 1:-1] & at_top[:, :-2]).any()):
        return None
    # A smooth curve that was rounded to whole counts has a flat top too.
    roughness = np.abs(np.diff(np.where(at_top, np.nan, counts), 2))
    roughness = roughness[~np.isnan(roughness)]
    return top if roughness.size and np.median(roughness) > max(2, 1e-4 * top) else None
