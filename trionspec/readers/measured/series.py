"""A measurement in several files, whose names hold the values of its axes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trionspec.readers.measured.axes.patterns import fields_of, is_pattern, matching
from trionspec.readers.measured.files import read_file
from trionspec.readers.measured.grids import on_one_grid
from trionspec.readers.measured.quantities import quantity_in, scale_in
from trionspec.readers.measured.spectra import Coordinate, MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.decoding import naming


def read_source(name: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads a file, or all the files that a pattern matches."""
    return _read_series(name, keys, role) if is_pattern(name) else read_file(Path(name), keys, role)


def _read_series(pattern: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    names, from_names = matching(pattern, keys)
    spectra = _read_each(pattern, names, keys, role)
    headings = dict(quantity_in(found.values_names) for found in spectra)
    if len(named := [name for name in headings if name]) > 1:
        raise ValueError(f"{pattern}: matches files of {named[0]} and files of {named[1]}. Narrow the pattern.")
    energy, values, remark = on_one_grid([(found.spectral, row) for found in spectra for row in found.values])
    errors = [(found.spectral, row) for found in spectra if found.errors is not None for row in found.errors]
    exposures = tuple(
        own for found in spectra for own in found.exposures * (len(found.values) // (len(found.exposures) or 1))
    )
    file_of_row = np.repeat(np.arange(len(names)), [len(found.values) for found in spectra])
    return replace(
        spectra[0],
        spectral=energy,
        values=values,
        errors=on_one_grid(errors)[1] if len(errors) == len(values) else None,
        values_names=tuple(dict.fromkeys(name for found in spectra for name in found.values_names)),
        form=f"{len(names)} files, each with {spectra[0].form}{remark}",
        coordinates=(*(one.at(file_of_row) for one in from_names), *_joined(spectra, names)),
        exposures=exposures if len(exposures) == len(values) else (),
        unused=tuple(dict.fromkeys(part for found in spectra for part in found.unused))[:12],
        warnings=tuple(line for found in spectra for line in found.warnings),
    )


def _read_each(pattern: str, names: list[str], keys: MeasuredKeys, role: Role) -> list[RawSpectra]:
    """Reads the files, without the keys that speak of their names."""
    fields = fields_of(pattern)
    inside = {name: source for name, source in keys.sources.items() if source not in fields}
    keys = replace(keys, axis=None, axis_values=None, axes=inside, helicity={})
    spectra: list[RawSpectra] = []
    for name in names:
        spectra.append(found := read_file(Path(name), keys, role))
        if len(found.values) > 1 and not fields:
            raise ValueError(
                f"{name}: holds a map. Name the axis of the files in place of the *, as in {{magnetic_T}}."
            )
        if scale_in(found.values_names) != scale_in(spectra[0].values_names):
            raise ValueError(f"{name}: only one of it and {names[0]} is in per cent, or has a factor. Save them alike.")
        with naming(pattern):
            require_size(len(names) * found.values.size)
    return spectra


def _joined(spectra: list[RawSpectra], names: list[str]) -> list[Coordinate]:
    """Joins the coordinates that all files hold inside. They are axes only in files of several spectra."""
    each = [{one.heading: one for one in found.coordinates} for found in spectra]
    are_maps = any(len(found.values) > 1 for found in spectra)
    joined = []
    for heading, first in {heading: one for own in each for heading, one in own.items()}.items():
        lacking = [name for name, own in zip(names, each, strict=True) if heading not in own]
        if not lacking:
            values = np.concatenate([own[heading].values for own in each])
            joined.append(replace(first, values=values, is_axis=first.is_axis and are_maps))
        elif first.is_axis and are_maps:
            raise ValueError(f"{lacking[0]}: lacks the {first.label} of the other files. Save them alike.")
    return joined
