"""Tables whose columns are the energies, the values and perhaps a map's axis."""

import re
from dataclasses import replace

import numpy as np

from trionspec.model.axes import POLARIZATION
from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import (
    axis_in,
    is_monotonic,
    is_spectral_heading,
    is_spectrum,
    may_be_spectral,
    numbered_headings,
)
from trionspec.readers.measured.grids import from_points
from trionspec.readers.measured.plain.accounting import accounted, coordinates_in
from trionspec.readers.measured.plain.headings import values_headings
from trionspec.readers.measured.quantities import COUNTS, quantity_in, require_same_unit
from trionspec.readers.measured.spectra import BESIDE, LONG, MODEL, MeasuredKeys, RawSpectra, Role, column_label, listed
from trionspec.readers.text.table import PlainTable
from trionspec.readers.text.units import names_the_spectrum, spectral_unit, words

_COMPUTED = re.compile(r"\b(?:fit(?:ted)?|model|calc|sim|theor|error|err\b|std\b|sigma\b|resid)")
_OF_THE_POINTS = ("energy", "data", "error")
_COUNTERS = {"", "index", "pixel", "pixels", "row", "no", "unnamed"}


def looks_long(body: Array) -> bool:
    """Whether the first two of three columns repeat their values, as the axes of a map do."""
    return body.shape[1] == 3 and all(np.unique(column).size <= 0.75 * len(body) for column in body.T[:2])


def is_one_frame(body: Array) -> bool:
    """Whether three columns are the wavelength, the frame 1 and the counts, as WinSpec writes them."""
    return body.shape[1] == 3 and len(body) > 2 and bool(np.all(body[:, 1] == 1)) and is_spectrum(body[:, 0], None)


def by_columns(table: PlainTable, keys: MeasuredKeys, role: Role) -> RawSpectra:
    """Reads one spectrum, or a map with a row for each point."""
    columns = _Columns(table, keys, role)
    given = columns.given()
    roles = columns.completed(given)
    axes = [column for key, column in roles.items() if key not in _OF_THE_POINTS]
    body = table.numbers([roles["energy"], roles["data"], *(i for i in axes if i in table.filled)])
    length = len(body) - np.isnan(body[::-1]).all(1).argmin()  # other columns may go on
    spectral, values = body[:length, :2].T
    form = ", ".join(f"{key} in column {column + 1}" for key, column in sorted(roles.items(), key=lambda item: item[1]))
    used, errors = [*roles.values(), *columns.beside()], None
    if "error" in roles:
        require_same_unit(values_headings(table, [roles["data"]]), values_headings(table, [roles["error"]]))
        errors = table.numbers([roles["error"]])[:length, 0]
    others = sorted({*table.filled, *table.worded} - set(used))
    coordinates = coordinates_in(table, axes, others, columns.headings, columns.without_units)
    coordinates = [one.at(slice(length)) for one in coordinates]
    if axes:
        found = from_points(coordinates, spectral, values, form, errors)
    elif np.all(values == 1) and not given and table.rows[0].values.size > roles["data"] + 1:
        raise ValueError("holds only a frame's number beside its wavelengths, and no values. Export it again.")
    else:
        origin = MODEL if "chi_real_nm" in columns.headings else ""
        found = RawSpectra(
            spectral, values[None], form, coordinates=() if origin else tuple(coordinates), origin=origin
        )
        found = replace(found, errors=None if errors is None else errors[None])
    names = values_headings(table, [roles["data"]])
    if not columns.headed_by_a_remark:
        names = (columns.headings[roles["data"]], *names)
    heading = columns.headings[roles["energy"]]
    found = replace(found, spectral_name=heading, values_names=names, named_by_user="data" in given)
    return accounted(found, table, used)


class _Columns:
    """Finds the columns, from 0, of "energy", "data" and "error", and those of the axes."""

    def __init__(self, table: PlainTable, keys: MeasuredKeys, role: Role) -> None:
        self.table, self.keys, self.role = table, keys, role
        wanted = {str(name).casefold() for name in (*keys.columns.values(), *keys.sources.values())}

        def names_a_column(cell: str) -> bool:
            return bool(is_spectral_heading(cell) or axis_in(cell) or cell.casefold() in wanted)

        self.headings = table.headings(names_a_column)
        self.without_units = table.headings(names_a_column, units=False)
        row = table.heading_row(names_a_column)
        wordy = row and row.comment and len(row.text.split()) > 2 * len(self.headings)
        self.headed_by_a_remark = row and wordy and not any(map(names_a_column, row.cells))
        partly_headed = sum(map(bool, self.headings)) > 1 and not all(self.headings[i] for i in table.filled[1:])
        if partly_headed and not (keys.columns or keys.sources):
            raise ValueError(
                "has a column of numbers without a heading. Head every column or set measured.columns; decimal "
                "commas need semicolons or tabs between the cells."
            )

    def given(self) -> dict[str, int]:
        """The columns that the config names. Those of the data serve a reference or a dark too, where they fit."""
        columns, width = self.keys.columns, len(self.table.filled)
        names = {key: columns[key] for key in ("energy", "data", "axis", "error") if key in columns} | self.keys.sources
        if self.role != "data":
            if self.role in columns:
                names["data"] = columns[self.role]
                names.pop("error", None)  # which is that of the data
            elif width == 2 and not self._is_swapped(*self.table.filled):
                return {}
            values = self._matches(names["data"]) if "data" in names else []
            for key in names.keys() - {"data"}:
                if self._matches(names[key], key) in ([], values) or (key not in _OF_THE_POINTS and width == 2):
                    del names[key]
            if not values and self.role not in columns:
                names.pop("data", None)
        roles = {key: self._column(name, key) for key, name in names.items()}
        if len(set(roles.values())) < len(roles):
            raise ValueError("measured.columns and measured.axes name one column twice. Give each its own.")
        return roles

    def beside(self) -> list[int]:
        """The columns that hold the file's own reference and dark."""
        names = [
            self.keys.columns[role] for role in BESIDE if role in self.keys.columns and not getattr(self.keys, role)
        ]
        return [column for name in names for column in self._matches(name)]

    def completed(self, given: dict[str, int]) -> dict[str, int]:
        """Adds the columns that the headings, or else the values, leave no doubt about."""
        keys, headings, roles = self.keys, self.headings, dict(given)
        inside = [role for role in BESIDE if role in keys.columns and not getattr(keys, role)]
        taken = [self._column(keys.columns[role]) for role in inside] if self.role == "data" else []
        if "error" in keys.columns:
            taken += [given["error"]] if "error" in given else self._matches(keys.columns["error"]) * bool(inside)
        columns = [i for i in self.table.filled if i not in taken]
        free = [i for i in columns if i not in roles.values()]
        spectral = [i for i in free if is_spectral_heading(headings[i])]
        spectral = [i for i in spectral if names_the_spectrum(headings[i])] or spectral
        spectral = spectral[:1] if len(columns) == 2 else spectral
        if "energy" not in roles and spectral:
            roles["energy"] = self._energy_among(spectral, roles.get("data"))
        stepped = [i for i in free if len(columns) > 2 and axis_in(headings[i]) and i not in spectral]
        spectra = [i for i in stepped if numbered_headings([headings[i]]) and "data" in roles]  # as "Vg = 1 V"
        stepped = [i for i in stepped if i not in spectra]
        if not roles.keys() - {*_OF_THE_POINTS, POLARIZATION}:
            beside_helicity = [i for i in columns if i != roles.get(POLARIZATION)]
            if stepped:
                roles |= self._axes_among(stepped)
            elif len(beside_helicity) == 3:
                roles |= self._of_three(roles, beside_helicity)
        rest = [i for i in free if i not in (*roles.values(), *spectral, *stepped)]
        if "energy" not in roles and rest and (len(columns) == 2 or len(rest) == 2 - ("data" in roles)):
            roles["energy"], *rest = rest
        if not given and "energy" in roles and len(rest) == 1 and self._is_swapped(roles["energy"], rest[0]):
            choice = f"energy = {rest[0] + 1}, data" if self.role == "data" else self.role
            raise ValueError(
                f"column {rest[0] + 1} looks like the energies, and not column {roles['energy'] + 1}. "
                f"Set measured.columns = {{ {choice} = {roles['energy'] + 1} }}."
            )
        if "data" not in roles and len(candidates := self._values_among(rest, roles)) == 1:
            roles["data"] = candidates[0]
            if "energy" not in given and roles.get("energy") in spectral:
                roles["energy"] = self._energy_among(spectral, candidates[0])
        lacks_axis = keys.layout == LONG and len(columns) > 2 and roles.keys() <= set(_OF_THE_POINTS)
        if lacks_axis or not {"energy", "data"} <= roles.keys():
            raise ValueError(
                f"cannot tell which of the columns {self._listed(columns)} hold the energies and the "
                f"{keys.quantity if self.role == 'data' else self.role}. Set measured.columns = "
                f"{{ energy = 1, {self.role} = 2 }}, and add `axis` for a map with a row for each point. For a map "
                "with a spectrum in each column, give measured.axis_values."
            )
        return roles

    def _columns_for(self, key: str) -> list[int]:
        """The columns that may hold this: only a helicity may be in words."""
        return sorted({*self.table.filled, *self.table.worded}) if key == POLARIZATION else self.table.filled

    def _matches(self, name: int | str, key: str = "") -> list[int]:
        if isinstance(name, int):
            return [i for i in self._columns_for(key) if i + 1 == name]
        for headings in (self.headings, self.without_units):
            if matches := [i for i in self._columns_for(key) if headings[i].casefold() == name.strip().casefold()]:
                return matches
        return []

    def _column(self, name: int | str, key: str = "") -> int:
        if len(matches := self._matches(name, key)) != 1:
            setting = self.keys.key_of(key) if key in self.keys.sources else "measured.columns"
            raise ValueError(
                f"has {'several columns' if matches else 'no column of numbers'} {name!r}. "
                f"Set {setting} from {self._listed(self._columns_for(key))}."
            )
        return matches[0]

    def _listed(self, columns: list[int]) -> str:
        return listed([column_label(i + 1, self.headings[i]) for i in columns])

    def _energy_among(self, spectral: list[int], values: int | None) -> int:
        """Picks the first column with a unit among those that stand together last before the values."""
        before = [i for i in spectral if values is not None and i < values]
        start = max((i for i in before if i - 1 not in before), default=-1)
        nearest = [i for i in before if i >= start] or spectral
        return next((i for i in nearest if spectral_unit(self.headings[i])), nearest[0])

    def _axes_among(self, stepped: list[int]) -> dict[str, int]:
        varying = [i for i in stepped if np.unique(self.table.numbers([i])).size > 1]
        chosen = varying or [i for i in stepped if axis_in(self.headings[i]) == self.keys.axis]
        return {"axis" if len(chosen) == 1 else f"axis {count}": i for count, i in enumerate(chosen, 1)}

    def _values_among(self, rest: list[int], roles: dict[str, int]) -> list[int]:
        """Lists the measured columns that are headed with the quantity, or else those that do not count the rows."""
        energy, is_map = roles.get("energy", -1), bool(roles.keys() - set(_OF_THE_POINTS))
        quantity = self.keys.quantity
        rest = [i for i in rest if not _COMPUTED.search(" ".join(words(self.headings[i])))] or rest
        exact = [i for i in rest if "_".join(words(self.headings[i])) in (quantity, quantity.split("_")[-1])]
        wanted = [quantity] if not self.keys.takes_counts else [quantity, COUNTS] * is_map
        named = [i for i in rest if quantity_in([self.headings[i]])[0] in wanted]
        uncounted = [i for i in rest if i > energy or "".join(words(self.headings[i])) not in _COUNTERS]
        return exact or named or uncounted or rest

    def _of_three(self, roles: dict[str, int], columns: list[int]) -> dict[str, int]:
        """Knows three columns by their values: a map with a row for each point, or one frame."""
        body, keys = self.table.numbers(columns), self.keys
        if roles.get("data", columns[2]) != columns[2]:
            return roles
        if not (keys.layout == LONG or looks_long(body)):
            one_frame = is_one_frame(body) and not any(self.headings[1:])
            return {"energy": columns[0], "data": columns[2]} | roles if one_frame else roles
        fits = [
            i for i, own in zip(columns, body.T[:2], strict=False) if may_be_spectral(own[~np.isnan(own)], keys.unit)
        ]
        fits = [roles["energy"]] if "energy" in roles else fits
        if len(fits) != 1 or fits[0] == columns[2]:
            raise ValueError(
                "cannot tell which column holds the energies and which the axis. "
                "Set measured.columns, as in { axis = 1, energy = 2, data = 3 }."
            )
        return {"energy": fits[0], "axis": sum(columns[:2]) - fits[0], "data": columns[2]}

    def _is_swapped(self, energy: int, values: int) -> bool:
        """Whether the column taken for the values looks like the energies, and the other does not."""
        first, second = self.table.numbers([energy, values]).T
        return not is_monotonic(first) and is_spectrum(second, self.keys.unit)
