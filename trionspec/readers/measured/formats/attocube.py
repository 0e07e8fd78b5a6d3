"""The sweeps of an attocube setup: for each step the columns Par, Wavelength, ExpROI1 and ExpROI2.

The first column names the parameters, whose values stand under Par. Steps that were not measured are all zeros.
"""

import re
from dataclasses import replace

from trionspec.readers.measured.formats.base import TextFormat, after, found_in
from trionspec.readers.measured.grids import from_own_grids
from trionspec.readers.measured.plain import read_table
from trionspec.readers.measured.plain.settings import Settings
from trionspec.readers.measured.spectra import Coordinate, MeasuredKeys, RawSpectra, Role, require_size
from trionspec.readers.text.table import plain_table

_HEADER = re.compile(r'^"?Parameters Labels\W++Par_0\W++Wavelength0\W++ExpROI1_0', re.M)


def _read(text: str, keys: MeasuredKeys, role: Role) -> RawSpectra:
    table = plain_table(after(text, found_in(text, _HEADER).start()), require_size)
    region = str(keys.columns.get(role, keys.columns.get("data", "ExpROI1")))
    if "energy" in keys.columns or region not in ("ExpROI1", "ExpROI2"):
        return read_table(table, keys, role, Settings())
    table.refuse_a_damaged_edge()
    names = table.above[0].cells if len(table.above) == 1 else []
    if len(names) <= table.filled[-1]:
        raise ValueError("has a damaged header or first row. Export it again.")
    parameters, spectral, values = (
        table.numbers([i for i, name in enumerate(names) if name.startswith(kind)]).T
        for kind in ("Par_", "Wavelength", region)
    )
    if not (len(parameters) == len(spectral) == len(values) and spectral.any()):
        raise ValueError("lacks some columns of its steps, or holds only zeros. Export it again.")
    if not values.any():
        raise ValueError(f"holds only zeros under {region}. Name the other region as `{role}` in measured.columns.")
    measured = spectral.any(1)
    found = from_own_grids(spectral[measured], values[measured], f"{region} of each step")
    found = replace(found, spectral_name="Wavelength (nm)", values_names=("counts",))
    labels = [line.split(table.rows[0].separator)[0].strip('" ') for line in text.split("\n")]
    labels, axis = [labels[line - 1] for line in table.lines], keys.columns.get("axis")
    if axis is not None and axis not in labels:
        raise ValueError(
            f"has no parameter {axis!r}. Set `axis` in measured.columns to one of "
            f"{', '.join(filter(None, labels))[:600]}."
        )
    coordinates = [
        Coordinate(
            parameters[measured, labels.index(label)], label, (label,), is_axis=label in (axis, *keys.sources.values())
        )
        for label in dict.fromkeys(filter(None, labels))
    ]
    return replace(found, coordinates=tuple(coordinates))


FORMAT = TextFormat("attocube sweep", _HEADER.search, _read)
