"""What the readers of measured files take and give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from trionspec import limits
from trionspec.errors import InputError
from trionspec.model.axes import POLARIZATION
from trionspec.model.observables import CONTRAST, EMISSION
from trionspec.model.units import Array

IN_COLUMNS, IN_ROWS, LONG = LAYOUTS = ("spectra_in_columns", "spectra_in_rows", "long")
Role = Literal["data", "reference", "dark"]
MODEL, FINISHED = "model", "finished"  # a computed curve; measured values that have been through a reader already
DATASET = "dataset"  # in measured.at, it picks a data set of a joint fit.h5
CARRIER = "carrier"
BESIDE: tuple[Role, ...] = ("reference", "dark")


@dataclass(frozen=True)
class MeasuredKeys:
    """The keys of [measured], which docs/measured-files.md describes."""

    file: str = ""
    reference: str | None = None
    dark: str | None = None
    quantity: str = CONTRAST.name
    percent: bool | None = None
    unit: str | None = None
    saturation: float | None = None
    axis: str | None = None
    axes: Mapping[str, Any] = field(default_factory=dict)  # for each, its column or array, or an array of its values
    helicity: Mapping[str, Any] = field(default_factory=dict)
    axis_values: Array | None = None
    axis_scale: float | None = None
    axis_window: tuple[float, float] | None = None
    layout: str | None = None
    sheet: int | str | None = None
    columns: Mapping[str, int | str] = field(default_factory=dict)
    arrays: Mapping[str, str] = field(default_factory=dict)
    at: Mapping[str, float | str] = field(default_factory=dict)
    window_eV: tuple[float, float] | None = None
    exclude_eV: Sequence[Sequence[float]] = ()
    camera_rows: tuple[int, int] | None = None
    counts_per: str | None = None
    # These two are no keys, but what the caller knows beside them.
    quantity_stated: bool = False  # whether the user gave `quantity`, which else has its default
    has_gain: bool = False  # whether the model is scaled to the data, so that counts need no reference

    def source_of(self, role: Role) -> str | None:
        """The file that holds the reference or the dark: its own, or the data's if it is a column or an array there."""
        inside = role in self.columns or role in self.arrays
        return getattr(self, role) or (self.file if inside else None)

    @property
    def sources(self) -> dict[str, int | str]:
        """The column, array or field of a pattern that the keys name for each axis."""
        named = {name: source for name, source in self.axes.items() if isinstance(source, int | str)}
        if "from" in self.helicity or (self.helicity and POLARIZATION not in self.axes):
            named[POLARIZATION] = self.helicity.get("from", POLARIZATION)
        return named

    @property
    def names_axes(self) -> bool:
        """Whether the keys say where the axes are, so that no other column is taken for one by its heading."""
        return "axis" in self.columns or "axis" in self.arrays or bool(self.sources.keys() - {POLARIZATION})

    def key_of(self, axis: str) -> str:
        """The key that names an axis, for a message."""
        if axis in self.axes:
            return f"measured.axes.{axis}"
        return "measured.helicity" if axis == POLARIZATION else "measured.axis"

    @property
    def takes_counts(self) -> bool:
        """Whether the files hold a detector's counts, and no finished quantity."""
        return self.quantity == EMISSION.name or any(map(self.source_of, BESIDE))


@dataclass(frozen=True)
class Exposure:
    """How long a detector gathered light."""

    seconds: float  # for one readout
    summed: int = 1  # the readouts that were added up
    combined: int = 1  # the readouts that were either added up or averaged, where a file does not say which


@dataclass(frozen=True, eq=False)
class Coordinate:
    """Something of which a file has one value for each spectrum: a column, an array, or a part of its name."""

    values: Array  # (spectrum,) numbers as written, or text
    heading: str = ""  # with the unit
    known_as: tuple[int | str, ...] = ()  # by which the config may name it: a column's number from 1, and names
    name: str = ""  # that the file gives it as a coordinate, which an axis keeps unless the theory knows it
    is_axis: bool = True  # if not, it becomes one only where the config names it
    is_given: bool = False  # whether the user wrote its values or its name

    @property
    def holds_words(self) -> bool:
        """Whether its values are text."""
        return self.values.dtype.kind == "U"

    @property
    def varies(self) -> bool:
        """Whether it differs between the spectra."""
        return np.unique(self.values).size > 1

    @property
    def source(self) -> int | str:
        """What the config best calls it."""
        return (
            next((own for own in self.known_as if own and isinstance(own, str)), None)
            or (*self.known_as, self.heading)[0]
        )

    @property
    def label(self) -> str:
        """Names it in a message."""
        if self.known_as and isinstance(self.known_as[0], int):
            return f"column {column_label(self.known_as[0], self.heading)}"
        return str(self.source).strip()[:40] or "axis"

    def is_called(self, source: int | str) -> bool:
        """Whether the config means this one."""
        names = [own.casefold() if isinstance(own, str) else own for own in (*self.known_as, self.heading)]
        return (source.strip().casefold() if isinstance(source, str) else source) in names

    def at(self, rows: Array | slice) -> Coordinate:
        """Keeps the values of some spectra."""
        return replace(self, values=self.values[rows])


@dataclass(frozen=True)
class RawSpectra:
    """The numbers of one file, each kind with the heading or the name that it has there."""

    spectral: Array  # (energy,) wavelengths or energies as written; rising photon energies in eV once `unit` is set
    values: Array  # (spectrum, energy), with NaN in gaps and infinity in saturated pixels
    form: str  # how the file was understood
    spectral_name: str = ""
    values_names: tuple[str, ...] = ()  # all that the file says of the values, the nearest heading first
    coordinates: tuple[Coordinate, ...] = ()
    errors: Array | None = None  # (spectrum, energy) one standard deviation of each value, in its unit
    origin: str = ""  # MODEL or FINISHED, if trionspec made the numbers
    unit: str = ""  # that the wavelengths or energies were written in
    named_by_user: bool = False  # whether the config picked the column or the array of the values
    titles: tuple[str, ...] = ()  # those of `values_names` that stand in a title, and not over the values
    exposures: tuple[Exposure, ...] = ()  # none if the file does not say, one for all spectra, or one for each
    columns: Mapping[str, int | str] = field(default_factory=dict)  # that hold the file's own reference and dark
    pixel_weights: Array | None = None  # (energy,) of FINISHED counts, and of no other values
    rows_added: int = 0  # of a camera's image
    unused: tuple[str, ...] = ()  # each part of the file that went into none of the above
    warnings: tuple[str, ...] = ()

    @property
    def axes(self) -> list[Coordinate]:
        """The coordinates that the file's layout or headings make axes."""
        return [one for one in self.coordinates if one.is_axis]


def is_a_setting(name: str) -> bool:
    """Whether a coordinate sets the model and is no `Axis`: the carrier, the polarization or a dotted key."""
    return name in (CARRIER, POLARIZATION) or "." in name


def labels_of(columns: Sequence[Array]) -> Array:
    """Numbers the distinct rows of some columns from 0, in rising order."""
    labels = np.zeros(len(columns[0]) if columns else 1, int)
    for column in columns:
        labels = np.unique(labels * len(column) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return labels


def shown(value: Any) -> str:
    """Writes a value as in a config."""
    return f'"{value}"' if isinstance(value, str) else f"{value:g}"


def column_label(number: int, heading: str) -> str:
    """Names a column in a message, by its number from 1 and any heading."""
    return f"{number} ({heading[:30]})" if heading else str(number)


def listed(names: Sequence[str]) -> str:
    """Joins names for a message, and says how many of a long list are left out."""
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def require_size(points: int) -> None:
    """Refuses a measurement with more points than the limit."""
    if points > limits.MEASURED_POINTS:
        raise InputError(
            f"holds {points} points or more, past the limit of {limits.MEASURED_POINTS}. Bin them, or keep fewer."
        )
