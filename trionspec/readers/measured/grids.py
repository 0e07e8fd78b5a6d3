"""How scattered points, repeated frames and joined ranges become spectra on one grid."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import photon_energies
from trionspec.readers.measured.spectra import Coordinate, RawSpectra, labels_of, listed, require_size, shown
from trionspec.readers.text.units import spectral_unit


def resampled(grid: Array, own: Array, values: Array) -> Array:
    """Interpolates one spectrum to other rising energies, with NaN beyond its own and beside its gaps."""
    if own.size == grid.size and np.allclose(own, grid, 1e-7, 0):
        return values
    inside = (grid >= own[0] * (1 - 1e-7)) & (grid <= own[-1] * (1 + 1e-7))
    return np.where(inside, np.interp(grid, own, values), np.nan)


def on_one_grid(spectra: Sequence[tuple[Array, Array]]) -> tuple[Array, Array, str]:
    """Puts spectra, each over its own rising values, on one grid. Also gives a remark if that took interpolation."""
    longest = max((own for own, _ in spectra), key=len)
    require_size(len(spectra) * longest.size)
    grid = np.unique(np.concatenate([own for own, _ in spectra]))
    if grid.size > 1.5 * longest.size:
        grid = _covering([longest, *(own for own, _ in spectra)])
        require_size(len(spectra) * grid.size)
        rows = [resampled(grid, own, values) for own, values in spectra]
        is_exact = all(np.isin(own, grid).all() for own, _ in spectra)
        return grid, np.array(rows), ", on differing grids" + " and so interpolated" * (not is_exact)
    table = np.full((len(spectra), grid.size), np.nan)
    for row, (own, values) in zip(table, spectra, strict=True):
        row[np.searchsorted(grid, own)] = values
    return grid, table, ""


def _covering(grids: Sequence[Array]) -> Array:
    """Takes the first grid, and from each further one the points that lie beyond the ranges of those before it."""
    kept, ranges = [], np.empty((0, 2))
    for own in grids:
        if (new := own[~((own[:, None] >= ranges[:, 0]) & (own[:, None] <= ranges[:, 1])).any(axis=1)]).size:
            half_step = np.median(np.diff(own)) / 2
            kept.append(new)
            ranges = np.vstack([ranges, [own[0] - half_step, own[-1] + half_step]])
    return np.unique(np.concatenate(kept))


def from_own_grids(spectral: Array, values: Array, form: str) -> RawSpectra:
    """Joins spectra that each have their own wavelengths. Both arrays are (spectrum, energy), padded with NaN."""
    if (spectral == spectral[0]).all():
        return RawSpectra(spectral[0], values, form)
    spectra = []
    for number, (own, row) in enumerate(zip(spectral, values, strict=True), 1):
        known = ~np.isnan(own)
        grid, order = np.unique(own[known], return_index=True)
        if grid.size < max(known.sum(), 2) or not np.isnan(row[~known]).all():
            raise ValueError(f"its spectrum {number} lacks or repeats a wavelength or energy. Mend or delete it.")
        spectra.append((grid, row[known][order]))
    grid, table, remark = on_one_grid(spectra)
    return RawSpectra(grid, table, form + remark)


def from_points(
    coordinates: Sequence[Coordinate], spectral: Array, values: Array, form: str, errors: Array | None = None
) -> RawSpectra:
    """Sorts points into spectra in the order measured. Each coordinate has a value for each point.

    The axes among them part the spectra. Of the others, those are kept that have one value in each spectrum.
    """
    axes = [one for one in coordinates if one.is_axis]
    if gaps := [one.label for one in (*axes, Coordinate(spectral, "energies")) if (one.values != one.values).any()]:
        raise ValueError(f"has a point with a gap in its {gaps[0]}. Fill the gap, or delete the row.")
    steps, energies, size = labels_of([one.values for one in axes]), labels_of([spectral]), spectral.size
    runs = np.cumsum(np.diff(steps, prepend=steps[0]) != 0)
    length = np.unique(steps * size + energies).size / (steps.max() + 1)  # of one spectrum
    groups = runs if size / (runs[-1] + 1) > 0.75 * length else steps  # one after another, or interleaved
    order = np.lexsort((energies, groups))
    spectra = []
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        repeats = np.unique(energies[rows], return_counts=True)[1]
        if repeats.size < 2 or np.ptp(repeats):
            where = ", ".join(shown(one.values[rows[0]]) for one in axes)
            labels = listed([one.label for one in axes])
            raise ValueError(
                f"the points at the axis value {where} do not make whole spectra ({labels}). "
                "Give every spectrum one value of each axis and each energy once, with an empty cell for a gap, or "
                "check measured.columns and measured.axes."
            )
        spectra += list(rows.reshape(repeats.size, -1).T)
    spectra.sort(key=np.min)
    grid, table, remark = on_one_grid([(spectral[rows], values[rows]) for rows in spectra])
    errors = None if errors is None else on_one_grid([(spectral[rows], errors[rows]) for rows in spectra])[1]
    return RawSpectra(grid, table, form + remark, coordinates=of_spectra(coordinates, spectra), errors=errors)


def of_spectra(coordinates: Sequence[Coordinate], spectra: Sequence[Array]) -> tuple[Coordinate, ...]:
    """Keeps the coordinates of points that have one value in each spectrum. `spectra` has the points of each."""
    points, firsts = np.concatenate(spectra), np.array([rows[0] for rows in spectra])
    first_of_point = np.repeat(firsts, [rows.size for rows in spectra])
    return tuple(one.at(firsts) for one in coordinates if np.all(one.values[points] == one.values[first_of_point]))


def in_frames(found: RawSpectra) -> RawSpectra:
    """Cuts one column that runs through the same wavelengths several times into its frames.

    The coordinates of one column may still have a value for each point.
    """
    if len(found.values) > 1:
        return found
    frames = np.arange(found.spectral.size).reshape(-1, _frame_length(found))
    of_points = [replace(one, values=np.broadcast_to(one.values, frames.size)) for one in found.coordinates]
    return replace(
        found,
        spectral=found.spectral[frames[0]],
        values=found.values[0, frames],
        errors=None if found.errors is None else found.errors[0, frames],
        form=found.form + f", as {len(frames)} frames one after another" * (len(frames) > 1),
        coordinates=of_spectra(of_points, list(frames)),
    )


def _frame_length(found: RawSpectra) -> int:
    starts, size = np.flatnonzero(found.spectral == found.spectral[0]), found.spectral.size
    if starts.size < 2 or starts[1] < 2 or size % starts[1]:
        return size
    spectral, values = found.spectral.reshape(-1, starts[1]), found.values.reshape(-1, starts[1])
    return size if (spectral != spectral[0]).any() or (values == values[0]).all() else starts[1]  # a copy is no frame


def over_energy(found: RawSpectra, stated_unit: str | None) -> RawSpectra:
    """Converts to photon energies and sorts by them. Where joined ranges share an energy, it gets their mean."""
    written, unit = photon_energies(found.spectral, found.spectral_name, stated_unit)
    order = np.argsort(written, kind="stable")
    energy, values, form = written[order], found.values[:, order], f"{found.form}, in {unit}"
    if not (stated_unit or spectral_unit(found.spectral_name)):
        form += " (guessed from the values)"
    starts = np.flatnonzero(np.diff(energy, prepend=0) > 0)
    if starts.size < 2:
        raise ValueError("holds only one wavelength or energy. Check that it is the right file.")
    repeats = np.flatnonzero(np.diff(energy) == 0)
    first, second = values[:, repeats], values[:, repeats + 1]
    differing = repeats[~((first == second) | (np.isnan(first) & np.isnan(second))).all(0)]
    errors = None if found.errors is None else found.errors[:, order]
    if not differing.size:
        values, errors = values[:, starts], None if errors is None else errors[:, starts]
    elif _is_stitched(written):
        shared_by = np.diff(starts, append=energy.size)
        values = np.add.reduceat(values, starts, axis=1) / shared_by
        errors = None if errors is None else np.hypot.reduceat(errors, starts, axis=1) / shared_by
        form += f", with the mean at {differing.size} points where its ranges overlap"
    else:
        raise ValueError(
            f"gives two values at {found.spectral[order[differing[0]]]:g} {unit}. Keep one spectrum in a file, save "
            "more digits, or name the columns of a map's axes in measured.axes or measured.columns."
        )
    weights = None if found.pixel_weights is None else found.pixel_weights[order][starts]
    return replace(
        found, spectral=energy[starts], values=values, errors=errors, pixel_weights=weights, unit=unit, form=form
    )


def _is_stitched(energy: Array) -> bool:
    """Whether these are the ranges of several grating positions, of which each reaches further than the last."""
    direction = np.sign(np.median(np.diff(energy)))
    ranges = np.split(direction * energy, np.flatnonzero(direction * np.diff(energy) <= 0) + 1)
    if min(map(len, ranges)) < 5:  # too few digits repeat a value more often
        return False
    ranges.sort(key=lambda own: own[0])
    return all(low[0] < high[0] and low[-1] < high[-1] and _adds_a_quarter(low, high) for low, high in pairwise(ranges))


def _adds_a_quarter(low: Array, high: Array) -> bool:
    return bool(np.mean(high > low[-1]) >= 0.25)
