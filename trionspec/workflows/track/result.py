"""What `trionspec.track` returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from trionspec.errors import InputError
from trionspec.hints import Axes, Scale
from trionspec.model.columns import Shown
from trionspec.model.units import Array
from trionspec.tracking.laws import TrackLaw
from trionspec.workflows.fit.parameter import FitParameter, rounded
from trionspec.workflows.results.base import Result
from trionspec.workflows.results.notebook import Table
from trionspec.workflows.results.tables import ResultTable

# Each number of a line with its error, in the order of `Tracks.numbers`. The strength is Γ, or in emission the area.
ERROR_OF = {
    "energy_eV": "energy_error_eV",
    "half_width_meV": "half_width_error_meV",
    "radiative_width_meV": "radiative_width_error_meV",
    "area": "area_error",
    "gaussian_fwhm_meV": "gaussian_fwhm_error_meV",
    "tail_meV": "tail_error_meV",
    "edge_eV": "edge_error_eV",
}
_HEADINGS = {
    "energy_eV": ("energy (eV)", ".4f"),
    "half_width_meV": ("half width (meV)", ".3g"),
    "radiative_width_meV": ("radiative width (meV)", ".3g"),
    "area": ("area (counts × eV)", ".3g"),
    "gaussian_fwhm_meV": ("Gaussian full width (meV)", ".3g"),
    "tail_meV": ("tail (meV)", ".3g"),
}


@dataclass(frozen=True)
class TrackPoint:
    """One line in one spectrum: a row of `tracks.csv`. Its numbers are None where the data do not show the line.

    Attributes:
        axis_value: The spectrum's value on the first axis. None for data without an axis.
        line: Its name in `track.lines`, or else "line 1" or "background 1" and so on, from the highest energy down.
        energy_eV: The energy at which the line peaks. The optics moves a maximum in the data a little away from it.
        half_width_meV: γ, without the radiative width. Of a Gaussian line, its half width at half maximum.
        radiative_width_meV: Γ, the full radiative width that it would have in vacuum. None in emission.
        area: In emission, its light in counts × eV.
        gaussian_fwhm_meV: For a Voigt or a tailed line, the full width of its Gaussian.
        energy_error_eV: One standard deviation of the energy. An error is None where the data do not determine it.
        half_width_error_meV: The same of γ.
        radiative_width_error_meV: The same of Γ.
        area_error: The same of the area.
        gaussian_fwhm_error_meV: The same of the Gaussian's width.
        tail_meV: For a tailed line, the length over which its tail falls by e.
        edge_eV: For a tailed line, the energy from which the tail starts.
        tail_error_meV: One standard deviation of the tail.
        edge_error_eV: The same of the edge.
        shape: "lorentzian", "gaussian", "voigt" or "tailed".
        flag: "background", "at bound", "blended" or "weak", and empty if the numbers stand as they are.
        axes: The spectrum's value on each axis.
    """

    axis_value: float | str | None
    line: str
    energy_eV: float | None = None
    half_width_meV: float | None = None
    radiative_width_meV: float | None = None
    area: Annotated[float | None, Shown(unit="counts eV")] = None
    gaussian_fwhm_meV: float | None = None
    energy_error_eV: float | None = None
    half_width_error_meV: float | None = None
    radiative_width_error_meV: float | None = None
    area_error: Annotated[float | None, Shown(unit="counts eV")] = None
    gaussian_fwhm_error_meV: float | None = None
    tail_meV: float | None = None
    edge_eV: float | None = None
    tail_error_meV: float | None = None
    edge_error_eV: float | None = None
    shape: str = ""
    flag: str = ""
    axes: Mapping[str, float | str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class TrackResult(Result):
    """The outcome of `trionspec.track`.

    Attributes:
        lines: The names of all lines that the model holds, with those of `track.lines` first.
        tracks: Each line in each spectrum, in the order measured.
        theory: The same for the model's own map. It is empty if the config has no material.
        parameters: The keys that were fitted once for all spectra: χ_b, and the stack's keys in `fit.free`.
        numbers: The names of the numbers that these lines have.
        energy_eV: The photon energies, in eV.
        axis: Each spectrum's value on the first axis. None for data without an axis.
        data: As (spectrum, energy), with NaN in gaps.
        model: The same for the fitted lines, with their baseline and gain.
        residual_rms: Of data less model, in the unit of the data.
        relative_residual: The same over the range of the data.
        notes: What was read and assumed.
        warnings: Every reason to doubt the result.
        files: The files that were written.
        axes: Each spectrum's value on each axis.
        laws: Each line's exponent over a power, and its g over a field.
        other_sea: As `theory`, for the other `model.sea`. It is empty without `track.other_sea`.
    """

    lines: tuple[str, ...]
    tracks: tuple[TrackPoint, ...]
    theory: tuple[TrackPoint, ...]
    parameters: tuple[FitParameter, ...]
    numbers: tuple[str, ...]
    energy_eV: Array
    axis: Array | None
    data: Array
    model: Array
    residual_rms: float
    relative_residual: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    axes: Mapping[str, Array] = field(default_factory=dict)
    laws: tuple[TrackLaw, ...] = ()
    other_sea: tuple[TrackPoint, ...] = ()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        quantity: str | None = None,
        at: Mapping[str, float | str] | None = None,
        scale: Scale = "linear",
        normalise: bool = False,
        derivative: bool = False,
    ) -> Axes:
        """Draws the tracks on the map, or one number of the lines over the axis with the theory as curves.

        Args:
            ax: The axes to draw on. Without them, it makes a new figure.
            quantity: One of `numbers`, such as "half_width_meV". Without it, the data with their lines.
            at: Fixes further axes at their nearest values, as in `{"top_gate_V": 0}`.
            scale: "log" shows the data on a logarithmic scale.
            normalise: Whether to divide each spectrum by its largest magnitude.
            derivative: Whether to show each spectrum's derivative over energy.

        Returns:
            The axes.

        Raises:
            InputError: The lines have no such number, or there is no axis to draw it over.
        """
        from trionspec.figures import tracks  # matplotlib takes half a second to import
        from trionspec.figures.look import Look

        look = Look(at or {}, scale, normalise, derivative)
        if quantity is None:
            return self._plot(tracks.draw, ax, look=look)
        if quantity not in self.numbers or self.axis is None:
            raise InputError(f"quantity: {quantity!r} cannot be drawn. A map has {', '.join(self.numbers)}.")
        return self._plot(tracks.draw_number, ax, name=quantity, look=look)

    def _title(self) -> str:
        spectra = "one spectrum" if len(self.data) == 1 else f"{len(self.data)} spectra"
        return f"Lines of {spectra}, with a residual of {100 * self.relative_residual:.3g} % of the data's range"

    def _tables(self) -> Iterator[Table]:
        yield summary(self)
        if self.laws:
            yield ResultTable.of(TrackLaw, self.laws).shown("Laws")
        if self.parameters:
            cells = ([row.key, *row.rounded()] for row in self.parameters)
            yield Table("Fitted once for all spectra", ("key", "value", "error"), cells)


def columns_of(numbers: Sequence[str]) -> list[str]:
    """Lists the columns of some numbers, followed by those of their errors."""
    return [*numbers, *(ERROR_OF[name] for name in numbers)]


def summary(result: TrackResult) -> Table:
    """Makes a table with the range of each line's numbers, or for one spectrum their errors."""

    def cell(points: list[TrackPoint], name: str) -> str:
        found = [number for point in points if (number := getattr(point, name)) is not None]
        if len(result.data) == 1 and found:
            return " ± ".join(rounded(found[0], getattr(points[0], ERROR_OF[name])))
        return " to ".join(format(end(found), _HEADINGS[name][1]) for end in (min, max)) if found else "-"

    rows, numbers = [], [name for name in result.numbers if name in _HEADINGS]
    for i, line in enumerate(result.lines):
        points = [point for point in result.tracks[i :: len(result.lines)] if point.energy_eV is not None]
        flags = [point.flag for point in points if point.flag]
        flagged = "".join(flags) if len(result.data) == 1 else str(len(flags))
        rows.append([line, str(len(points)), flagged, *(cell(points, name) for name in numbers)])
    return Table("Lines", ["line", "found in", "flagged", *(_HEADINGS[name][0] for name in numbers)], rows)
