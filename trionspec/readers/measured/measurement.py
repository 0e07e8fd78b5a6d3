"""A measured spectrum or map, as the quantity that the model is compared with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trionspec.caveats import note, prefixed
from trionspec.model.axes import AXES
from trionspec.model.observables import CONTRAST, EMISSION, MEASURABLE, REFLECTION
from trionspec.model.units import Array
from trionspec.readers.measured.axes.selection import selection_of
from trionspec.readers.measured.counts import from_counts, matched, takes_bare_counts
from trionspec.readers.measured.pixels import emission_weights
from trionspec.readers.measured.quantities import as_fraction, holds_counts, quantity_in
from trionspec.readers.measured.saturation import with_saturation_marked
from trionspec.readers.measured.series import read_source
from trionspec.readers.measured.spectra import BESIDE, FINISHED, MeasuredKeys, RawSpectra, shown
from trionspec.readers.text.decoding import naming


@dataclass(frozen=True)
class Measurement:
    """What a fit is given of the files that [measured] names."""

    energy_eV: Array  # (energy,) rising, already cut to window_eV
    values: Array  # (spectrum, energy) of `quantity`; NaN in gaps; one row for a single spectrum
    # Each axis as (spectrum,), in the order measured, so values may repeat. A single spectrum has none. The names are
    # those of `model.axes.axis_named`. All hold numbers but "polarization", which holds "sigma+", "sigma-" or "linear".
    axes: Mapping[str, Array]
    notes: tuple[str, ...]  # plain lines that say what was read
    warnings: tuple[str, ...]
    # The coordinates that the file or measured.at fixes for all spectra: "carrier", an axis's name, or a dotted key.
    fixed: Mapping[str, float | str] = field(default_factory=dict)
    # (energy,) the factor that each column of `values` was multiplied by. Left empty, it becomes ones.
    pixel_weights: Array = field(default_factory=lambda: np.empty(0))
    # (spectrum, energy) one standard deviation in the unit of `values`: positive where they are known, else NaN.
    errors: Array | None = None
    counts: bool = False  # whether `values / pixel_weights` are a detector's counts, less any dark, with shot noise
    quantity: str = CONTRAST.name  # measured.quantity; but "reflection" for bare counts, and an array's own name

    def __post_init__(self) -> None:
        if not self.pixel_weights.size:
            object.__setattr__(self, "pixel_weights", np.ones(self.energy_eV.size))


def read_measurement(keys: MeasuredKeys, any_quantity: bool = False) -> Measurement:
    """Reads the files that these keys name. Errors and warnings name the key and the file.

    With `any_quantity`, a heading that names the quantity takes the place of the default.
    """
    found, keys = read_data(keys, any_quantity)
    return measurement_of(found, keys, f"measured.file: {keys.file}")


def read_data(keys: MeasuredKeys, any_quantity: bool) -> tuple[RawSpectra, MeasuredKeys]:
    """Reads measured.file alone. Also gives the keys, with the quantity of its heading if `any_quantity` will do."""
    with naming("measured.file"):
        found = read_source(keys.file, keys, "data")
        headed = quantity_in(found.values_names)[0]
        is_open = any_quantity and not (keys.quantity_stated or keys.takes_counts or found.columns)
        if is_open and headed in MEASURABLE and headed != keys.quantity:
            keys = replace(keys, quantity=headed)
            found = read_source(keys.file, keys, "data")
    return replace(found, form=f"{keys.file}: {found.form}"), keys


def measurement_of(found: RawSpectra, keys: MeasuredKeys, where: str) -> Measurement:
    """Cuts the data to the windows, and turns them into the config's quantity. Messages begin with `where`."""
    keys = replace(keys, columns={**found.columns, **keys.columns})
    notes, warnings = [found.form], list(found.warnings)
    if found.unused:
        notes.append(f"not used: {'; '.join(found.unused)}")
    with naming(where):
        selection = selection_of(found, keys, notes, warnings)
        inside = _window(found.spectral, keys.window_eV, warnings)
    beside = {} if found.origin == FINISHED else _beside(found, found.spectral[inside], keys, notes, warnings)
    with naming(where):
        data, keys = _as_quantity(found, inside, beside, keys, notes, warnings)
        values, errors = _with_usable_errors(data, warnings)
        known = ~np.isnan(values) & selection.kept[:, None]
        columns, rows = known.sum(0) > 0, known.sum(1) > 0
        if columns.sum() < 2:
            causes = "".join(f" {line}" for line in (*notes, *warnings) if "left out" in line)
            raise ValueError(f"has values at fewer than two energies.{causes} Check the files and measured.window_eV.")
    if (empty := np.flatnonzero(selection.kept & ~rows)).size:
        first = ", ".join(shown(own[empty[0]]) for own in selection.axes.values())
        warnings.append(f"{empty.size} of its spectra hold no values, first at {first}, and are left out.")
    ends = slice(columns.argmax(), columns.size - columns[::-1].argmax())
    energy, values = data.spectral[ends], values[rows, ends]
    axes = {name: own[rows] for name, own in selection.axes.items()}
    notes.append(summary(keys.quantity, energy, values, axes))
    return Measurement(
        energy,
        values,
        axes,
        tuple(notes),
        tuple(prefixed(f"{where}: ", dict.fromkeys(warnings))),
        fixed=selection.fixed,
        pixel_weights=np.empty(0) if data.pixel_weights is None else data.pixel_weights[ends],
        errors=None if errors is None else errors[rows, ends],
        counts=data.pixel_weights is not None,
        quantity=keys.quantity,
    )


def _as_quantity(
    found: RawSpectra,
    inside: Array,
    beside: dict[str, RawSpectra],
    keys: MeasuredKeys,
    notes: list[str],
    warnings: list[str],
) -> tuple[RawSpectra, MeasuredKeys]:
    """Converts the values `inside` the window. Counts get pixel weights, and the keys the quantity that came out."""
    data, emitted = _cut(found, inside, keys.exclude_eV, notes, warnings), keys.quantity == EMISSION.name
    if found.origin and not beside:
        if found.pixel_weights is not None and not (emitted or keys.has_gain):
            raise ValueError("holds counts without a reference, which need a gain in place of the lamp. Set fit.gain.")
        return data, keys
    bare = keys.has_gain and "reference" not in beside and not emitted and (bool(beside) or holds_counts(data, keys))
    if bare and keys.quantity == CONTRAST.name and keys.percent is None:
        warnings.append(
            'holds counts and has no reference, so they are taken as reflection. Set measured.quantity to "reflection",'
            ' or for emitted light to "emission".'
        )
        keys = replace(keys, quantity=REFLECTION.name)
    bare = bare and takes_bare_counts(keys)
    if not (beside or emitted or bare):
        if keys.saturation:
            warnings.append(note("holds no counts, so measured.saturation has no effect."))
        data = as_fraction(data, keys, notes, warnings)
    else:
        data = data if beside or emitted else with_saturation_marked(data, keys.saturation)  # only now known as counts
        data = from_counts({"data": data} | beside, keys, notes, warnings)
    if emitted:
        weights = emission_weights(found, inside, keys.counts_per, notes, warnings)
        errors = None if data.errors is None else data.errors * weights
        return replace(data, values=data.values * weights, errors=errors, pixel_weights=weights), keys
    if keys.counts_per:
        warnings.append(note("holds no emission, so measured.counts_per has no effect."))
    return replace(data, pixel_weights=np.ones(inside.sum()) if bare else None), keys


def _cut(
    found: RawSpectra, inside: Array, excluded: Sequence[Sequence[float]], notes: list[str], warnings: list[str]
) -> RawSpectra:
    """Keeps the energies `inside` the window, and makes gaps of the excluded ranges."""
    energy, values = found.spectral[inside], found.values[:, inside]
    for low, high in excluded:
        within = _between(energy, low, high)
        values[:, within] = np.nan
        if within.any():
            notes.append(f"{within.sum()} energies from {low:g} to {high:g} eV are left out by measured.exclude_eV.")
        else:
            warnings.append(
                note(f"has no point from {low:g} to {high:g} eV, so that range of measured.exclude_eV is idle.")
            )
    return replace(
        found,
        spectral=energy,
        values=values,
        errors=None if found.errors is None else found.errors[:, inside],
        pixel_weights=None if found.pixel_weights is None else found.pixel_weights[inside],
    )


def _with_usable_errors(data: RawSpectra, warnings: list[str]) -> tuple[Array, Array | None]:
    """The values and their errors, with NaN in both where one is missing. An error of 0 would outweigh all others."""
    known = np.isfinite(data.values)
    if data.errors is None:
        return np.where(known, data.values, np.nan), None
    usable = np.isfinite(data.errors) & (data.errors > 0)
    if count := int((known & ~usable).sum()):
        warnings.append(f"{count} points are left out, where the error is missing or 0. Give each a positive one.")
    return np.where(known & usable, data.values, np.nan), np.where(known & usable, data.errors, np.nan)


def _between(energy: Array, low: float, high: float) -> Array:
    return (energy >= low * (1 - 1e-12)) & (energy <= high * (1 + 1e-12))


def _window(energy: Array, window: tuple[float, float] | None, warnings: list[str]) -> Array:
    """Which energies lie in the window."""
    low, high = window or (0, np.inf)
    inside = _between(energy, low, high)
    covers = f"covers {energy[0]:.4g} to {energy[-1]:.4g} eV"
    if inside.sum() < 2:
        raise ValueError(
            f"{covers}, and has {inside.sum()} points from {low:g} to {high:g} eV. Move measured.window_eV, or check "
            "the unit."
        )
    if window and max(energy[0] - low, high - energy[-1]) > max(0.05 * (high - low), np.diff(energy).max()):
        warnings.append(note(f"{covers}, which is only a part of measured.window_eV."))
    return inside


def _beside(
    data: RawSpectra, energy: Array, keys: MeasuredKeys, notes: list[str], warnings: list[str]
) -> dict[str, RawSpectra]:
    """Reads the reference and the dark that there are, at the data's energies."""
    beside: dict[str, RawSpectra] = {}
    for role in BESIDE:
        if name := keys.source_of(role):
            with naming(f"measured.{role}"):
                found = read_source(name, keys, role)
                with naming(name):
                    beside[role] = matched(found, data, energy)
            unused = f"; not used: {'; '.join(found.unused)}" if found.unused and name != keys.file else ""
            notes.append(f"{name}: the {role}, {beside[role].form}{unused}")
            warnings += prefixed(f"its {role} ", [line for line in found.warnings if line not in data.warnings])
    return beside


def summary(quantity: str, energy: Array, values: Array, axes: Mapping[str, Array]) -> str:
    """Says in one line how many spectra there are, and the ranges of their axes, energies and values."""
    spectra = "one spectrum" if len(values) == 1 else f"{len(values)} spectra"
    if axes:
        spectra += " over " + " and ".join(_range_of(name, own, len(axes) == 1) for name, own in axes.items())
    gaps = f", with {count} gaps" if (count := int(np.isnan(values).sum())) else ""
    return (
        f"{spectra}, at {energy.size} energies from {energy[0]:.4g} to {energy[-1]:.4g} eV; "
        f"{quantity} from {np.nanmin(values):.3g} to {np.nanmax(values):.3g}{gaps}"
    )


def _range_of(name: str, values: Array, is_alone: bool) -> str:
    if values.dtype.kind == "U":
        return f"{name} ({', '.join(np.unique(values))})"
    directions = np.sign(np.diff(values))
    turns = np.count_nonzero(np.diff(directions[directions != 0]))
    order = "" if not (is_alone and turns) else ", up and back" if turns == 1 else ", not in order"
    steps = "" if is_alone else f" in {np.unique(values).size} steps"
    return f"{name} from {values.min():g} to {values.max():g}{steps}{order}" + " (not modelled)" * (name not in AXES)
