"""From a detector's counts to a quantity: the dark, the exposure times and the reference."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trionspec.caveats import note
from trionspec.model.observables import CONTRAST, EMISSION, MEASURABLE, OBSERVABLES
from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import axis_in, only_counts
from trionspec.readers.measured.grids import resampled
from trionspec.readers.measured.quantities import COUNTS, RATIO, quantity_in, require_quantity, scale_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra, labels_of

_LEAST_LIGHT = 0.005  # of the reference's bright part
_DIM = 0.05  # of the same; below it, the light must also stand clear of the noise


def matched(found: RawSpectra, data: RawSpectra, energy: Array) -> RawSpectra:
    """Brings a reference or a dark to these energies, as one spectrum or as one for each of the data's."""
    count, form = len(found.values), found.form
    if scale_in(found.values_names) != scale_in(data.values_names):
        raise ValueError("only one of it and measured.file is in per cent, or has a factor. Save them alike.")
    values = np.array([resampled(energy, found.spectral, row) for row in found.values])
    errors = None if found.errors is None else np.array([resampled(energy, found.spectral, e) for e in found.errors])
    if np.isnan(values).all():
        raise ValueError(
            f"covers {found.spectral[0]:.4g} to {found.spectral[-1]:.4g} eV, and has no values where "
            f"the data lie, from {energy[0]:.4g} to {energy[-1]:.4g} eV. Check the file and its unit."
        )
    if (rows := _partners(found, data)) is not None:
        values, errors = values[rows], None if errors is None else errors[rows]
        found = replace(
            found, exposures=tuple(found.exposures[row] for row in rows) if found.exposures[1:] else found.exposures
        )
    elif count > 1:
        frames = all(only_counts(one.values) and not axis_in(one.heading) for one in found.axes)
        if not frames or len(set(found.exposures)) > 1:
            raise ValueError(
                f"holds {count} spectra that are not those of measured.file. Give one spectrum, repeated frames of "
                "one, or one for each value of one or more of the same axes."
            )
        values, form = values.mean(0, keepdims=True), f"{form}, as the mean of {count} frames"
        errors = None if errors is None else np.hypot.reduce(errors, keepdims=True) / count
        found = replace(found, exposures=found.exposures[:1])
    if not np.array_equal(found.spectral, data.spectral):
        form += ", interpolated to the data's energies"
    return replace(found, spectral=energy, values=values, errors=errors, form=form)


def _partners(found: RawSpectra, data: RawSpectra) -> Array | None:
    """Gives the spectrum of a reference or a dark that goes with each of the data's: such as that of its helicity."""
    count, of_data = len(found.values), {one.heading: one.values for one in data.coordinates}
    is_same = [any(np.array_equal(one.values, other.values) for other in data.coordinates) for one in found.axes]
    if count == len(data.values) and (all(is_same) or not data.axes):
        return np.arange(count)
    if count == 1 or not (shared := [one for one in found.axes if one.heading and one.heading in of_data]):
        return None
    labels = labels_of([np.concatenate([one.values, of_data[one.heading]]) for one in shared])
    row_of = {label: row for row, label in enumerate(labels[:count])}
    is_whole = len(row_of) == count and row_of.keys() >= set(labels[count:])
    return np.array([row_of[label] for label in labels[count:]]) if is_whole else None


def from_counts(
    files: Mapping[str, RawSpectra], keys: MeasuredKeys, notes: list[str], warnings: list[str]
) -> RawSpectra:
    """Computes the config's quantity from the "data", and the "reference" and "dark" if given, all on one grid."""
    _require_counts(files, keys, warnings)
    counts, saturated = {}, np.zeros(files["data"].values.shape, bool)
    for role, found in files.items():
        counts[role] = np.where(np.isinf(found.values), np.nan, found.values)
        saturated |= np.isinf(found.values)
    if saturated.any():
        where = " and the ".join(role for role, found in files.items() if np.isinf(found.values).any())
        warnings.append(
            f"{saturated.sum()} of {saturated.size} points are left out, where the detector was saturated in the "
            f"{where}. Measure with less light or a shorter exposure."
        )
    scales, darks = _exposure_factors(files, warnings)
    light = {role: (counts[role] - darks[role] * counts.get("dark", 0)) * scale for role, scale in scales.items()}
    lost = np.isnan(light["data"]) & ~np.isnan(counts["data"])
    less_dark = " − dark" if "dark" in files else ""
    if "reference" not in files:
        values, slopes = light["data"], {"data": scales["data"]}
        notes.append(f"{keys.quantity} = counts{less_dark}")
    else:
        lost |= np.isnan(light["reference"]) & ~np.isnan(counts["data"])
        reference = _bright_part(light["data"], light["reference"], warnings)
        with np.errstate(over="ignore"):
            values = light["data"] / reference
            slopes = {"data": scales["data"] / reference, "reference": -values * scales["reference"] / reference}
        ratio = "(counts − dark) / (reference − dark)" if less_dark else "counts / reference"
        if keys.quantity == CONTRAST.name:
            values = values - 1
            notes.append(f"{keys.quantity} = {ratio} − 1")
        else:
            notes.append(f"{keys.quantity} = {ratio}, with the reference as all the light")
    if count := int((lost & ~saturated).sum()):
        warnings.append(note(f"{count} points are left out, where the reference or the dark has no value."))
    return replace(files["data"], values=values, errors=_propagated(files, slopes, darks, notes))


def _propagated(
    files: Mapping[str, RawSpectra], slopes: dict[str, Array], darks: dict[str, Array], notes: list[str]
) -> Array | None:
    """Adds the files' errors in quadrature. `slopes` are the result's derivatives by the data and the reference."""
    if files["data"].errors is None:
        return None
    slopes = slopes | {"dark": -sum((slope * darks[role] for role, slope in slopes.items()), np.zeros(1))}
    if exact := [role for role, found in files.items() if found.errors is None]:
        notes.append(f"the errors leave out the noise of the {' and the '.join(exact)}, for which none are given")
    with np.errstate(over="ignore"):
        return np.sqrt(sum((slopes[role] * own.errors) ** 2 for role, own in files.items() if own.errors is not None))


def takes_bare_counts(keys: MeasuredKeys) -> bool:
    """Whether reflected or transmitted counts can do without a reference, because a gain stands in for the lamp."""
    return keys.has_gain and OBSERVABLES[keys.quantity].dark_value == 0


def _require_counts(files: Mapping[str, RawSpectra], keys: MeasuredKeys, warnings: list[str]) -> None:
    data = files["data"]
    contrast = quantity_in(data.values_names)[0] == CONTRAST.name and not data.named_by_user
    if data.origin or (len(files) > 1 and contrast and not np.any(data.values > 100)):
        raise ValueError("holds no counts, but a finished quantity. Remove measured.reference and measured.dark.")
    if keys.quantity == EMISSION.name:
        if "reference" in files:
            raise ValueError("emission is fitted as counts, and takes no reference. Remove measured.reference.")
        return require_quantity(data, EMISSION.name, [COUNTS], warnings)
    if "reference" not in files and not takes_bare_counts(keys):
        raise ValueError(
            "counts can be compared only through a reference or a gain. Add measured.reference, or drop the dark; or "
            'set measured.quantity = "reflection" and fit.gain.'
        )
    if OBSERVABLES[keys.quantity].dark_value is None:
        raise ValueError(f"counts over a reference are no {keys.quantity}. Set measured.quantity to what was measured.")
    return require_quantity(data, COUNTS, [*MEASURABLE, RATIO], warnings)  # all that goes with the light


def _exposure_factors(
    files: Mapping[str, RawSpectra], warnings: list[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """What scales the data and the reference to the exposure of the first spectrum, and how many darks each holds.

    A cooled detector's dark is mostly the offset of a readout, so it goes with the readouts and not with the time.
    """
    lit = [role for role in files if role != "dark"]
    if not all(files[role].exposures for role in lit):
        return dict.fromkeys(lit, np.ones(1)), dict.fromkeys(lit, np.ones(1))
    exposures = {role: found.exposures for role, found in files.items() if found.exposures}
    seconds = {role: np.array([[own.seconds] for own in found]) for role, found in exposures.items()}
    summed = {role: np.array([[own.summed] for own in found]) for role, found in exposures.items()}
    scales = {role: (seconds["data"][0] * summed["data"][0]) / (seconds[role] * summed[role]) for role in lit}
    darks = {role: summed[role] / summed.get("dark", summed[role]) for role in lit}
    if len({(own.seconds, own.summed) for found in exposures.values() for own in found}) > 1:
        listed = "; ".join(f"the {role} {_times(found)}" for role, found in files.items() if found.exposures)
        doubt = "the dark does not grow with the time" if "dark" in files else "the counts hold no dark level"
        warnings.append(
            f"the exposure times differ ({listed}), and the counts are scaled by them. That holds if {doubt}."
        )
    if len({own.combined for found in exposures.values() for own in found}) > 1:
        warnings.append(
            "the files differ in their accumulations, and do not say whether those were added or averaged. They are "
            "taken as averaged."
        )
    return scales, darks


def _times(found: RawSpectra) -> str:
    times = dict.fromkeys(
        f"{own.seconds:g} s" if own.summed == 1 else f"{own.summed} × {own.seconds:g} s" for own in found.exposures
    )
    return ", ".join(list(times)[:4] + (["…"] if len(times) > 4 else []))


def _bright_part(light: Array, reference: Array, warnings: list[str]) -> Array:
    """The reference, with NaN where it has too little light to divide by."""
    weak = np.array([row <= _least_light(row) for row in reference])
    reference = np.where(weak, np.nan, reference)
    known = ~np.isnan(light - reference)
    if known.any() and np.all((light == reference)[known]):
        raise ValueError("holds the same counts as measured.reference. Name the spectrum of the bare substrate there.")
    if count := int((weak & ~np.isnan(light)).sum()):
        warnings.append(note(f"{count} points are left out, where the reference has next to no light."))
    return reference


def _least_light(reference: Array) -> float:
    """The light up to which one reference spectrum is of no use."""
    known = reference[~np.isnan(reference)]
    if not known.size or (bright := np.percentile(known, 90)) <= 0:
        return 0.0
    curvature = np.abs(np.diff(known, 2))[known[1:-1] < _DIM * bright]
    noise = np.median(curvature) / (0.6745 * np.sqrt(6)) if curvature.size >= 8 else 0  # as a standard deviation
    return float(np.clip(5 * noise, _LEAST_LIGHT * bright, _DIM * bright))
