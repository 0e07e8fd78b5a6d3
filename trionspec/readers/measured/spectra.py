"""What the readers of measured files take and give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from trionspec import limits
from trionspec.errors import InputError
from trionspec.model.observables import CONTRAST, EMISSION
from trionspec.model.units import Array

IN_COLUMNS, IN_ROWS, LONG = LAYOUTS = ("spectra_in_columns", "spectra_in_rows", "long")
Role = Literal["data", "reference", "dark"]
MODEL, FINISHED = "model", "finished"  # a computed curve; measured values that have been through a reader already
DATASET = "dataset"  # in measured.at, it picks a data set of a joint fit.h5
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
    def takes_counts(self) -> bool:
        """Whether the files hold a detector's counts, and no finished quantity."""
        return self.quantity == EMISSION.name or any(map(self.source_of, BESIDE))


@dataclass(frozen=True)
class Exposure:
    """How long a detector gathered light."""

    seconds: float  # for one readout
    summed: int = 1  # the readouts that were added up
    combined: int = 1  # the readouts that were either added up or averaged, where a file does not say which


@dataclass(frozen=True)
class RawSpectra:
    """The numbers of one file, each kind with the heading or the name that it has there."""

    spectral: Array  # (energy,) wavelengths or energies as written; rising photon energies in eV once `unit` is set
    values: Array  # (spectrum, energy), with NaN in gaps and infinity in saturated pixels
    form: str  # how the file was understood
    spectral_name: str = ""
    values_names: tuple[str, ...] = ()  # all that the file says of the values, the nearest heading first
    axis: Array | None = None  # (spectrum,)
    axis_name: str = ""
    errors: Array | None = None  # (spectrum, energy) one standard deviation of each value, in its unit
    origin: str = ""  # MODEL or FINISHED, if trionspec made the numbers
    unit: str = ""  # that the wavelengths or energies were written in
    named_by_user: bool = False  # whether the config picked the column or the array of the values
    titles: tuple[str, ...] = ()  # those of `values_names` that stand in a title, and not over the values
    exposures: tuple[Exposure, ...] = ()  # none if the file does not say, one for all spectra, or one for each
    columns: Mapping[str, int | str] = field(default_factory=dict)  # that hold the file's own reference and dark
    fixed: Mapping[str, float | str] = field(default_factory=dict)  # the coordinates that all its spectra share
    pixel_weights: Array | None = None  # (energy,) of FINISHED counts, and of no other values
    rows_added: int = 0  # of a camera's image
    unused: tuple[str, ...] = ()  # each part of the file that went into none of the above
    warnings: tuple[str, ...] = ()


def listed(names: Sequence[str]) -> str:
    """Joins names for a message, and says how many of a long list are left out."""
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def require_size(points: int) -> None:
    """Refuses a measurement with more points than the limit."""
    if points > limits.MEASURED_POINTS:
        raise InputError(
            f"holds {points} points or more, past the limit of {limits.MEASURED_POINTS}. Bin them, or keep fewer."
        )
