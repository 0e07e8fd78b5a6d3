"""What `trionspec.track` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trionspec.errors import InputError
from trionspec.hints import Axes
from trionspec.model.units import Array
from trionspec.workflows.fit.parameter import FitParameter, rounded
from trionspec.workflows.notebook import Table
from trionspec.workflows.result import Result

# Each number of a line with its error, in the order of `tracking.oscillators`. Emission has its own third.
ERROR_OF = {
    "energy_eV": "energy_error_eV",
    "half_width_meV": "half_width_error_meV",
    "radiative_width_meV": "radiative_width_error_meV",
    "area": "area_error",
    "gaussian_fwhm_meV": "gaussian_fwhm_error_meV",
}
_HEADINGS = {
    "energy_eV": ("energy (eV)", ".4f"),
    "half_width_meV": ("half width (meV)", ".3g"),
    "radiative_width_meV": ("radiative width (meV)", ".3g"),
    "area": ("area (counts × eV)", ".3g"),
    "gaussian_fwhm_meV": ("Gaussian full width (meV)", ".3g"),
}


@dataclass(frozen=True)
class TrackPoint:
    """One line in one spectrum: a row of `tracks.csv`. Its numbers are None where the data do not show the line.

    Attributes:
        axis_value: The spectrum's voltage, density, temperature or field. None for data without an axis.
        line: Its name in `track.lines`, or "line 1", "line 2" and so on from the highest energy down.
        energy_eV: The oscillator's energy. The optics moves a maximum in the data a little away from it.
        half_width_meV: γ, without the radiative width.
        radiative_width_meV: Γ, the full radiative width that it would have in vacuum. None in emission.
        area: In emission, its light in counts × eV.
        gaussian_fwhm_meV: For a Voigt line, the full width of its Gaussian.
        energy_error_eV: One standard deviation of the energy. An error is None where the data do not determine it.
        half_width_error_meV: The same of γ.
        radiative_width_error_meV: The same of Γ.
        area_error: The same of the area.
        gaussian_fwhm_error_meV: The same of the Gaussian's width.
    """

    axis_value: float | None
    line: str
    energy_eV: float | None = None
    half_width_meV: float | None = None
    radiative_width_meV: float | None = None
    area: float | None = None
    gaussian_fwhm_meV: float | None = None
    energy_error_eV: float | None = None
    half_width_error_meV: float | None = None
    radiative_width_error_meV: float | None = None
    area_error: float | None = None
    gaussian_fwhm_error_meV: float | None = None


@dataclass(frozen=True)
class TrackResult(Result):
    """The outcome of `trionspec.track`.

    Attributes:
        lines: The names of the lines.
        tracks: Each line in each spectrum, in the order measured.
        theory: The same for the model's own map. It is empty if the config has no material.
        parameters: The keys that were fitted once for all spectra: χ_b, and the stack's keys in `fit.free`.
        numbers: The names of the numbers that these lines have.
        energy_eV: The photon energies, in eV.
        axis: The voltage, density, temperature or field of each spectrum. None for data without an axis.
        data: As (spectrum, energy), with NaN in gaps.
        model: The same for the fitted lines, with their baseline and gain.
        residual_rms: Of data less model, in the unit of the data.
        relative_residual: The same over the range of the data.
        notes: What was read and assumed.
        warnings: Every reason to doubt the result.
        files: The files that were written.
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

    def plot(self, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
        """Draws the tracks on the map, or one number of the lines over the axis with the theory as curves.

        Args:
            ax: The axes to draw on. Without them, it makes a new figure.
            quantity: One of `numbers`, such as "half_width_meV". Without it, the data with their lines.

        Returns:
            The axes.

        Raises:
            InputError: The lines have no such number, or there is no axis to draw it over.
        """
        from trionspec.figures import tracks  # matplotlib takes half a second to import

        if quantity is None:
            return self._plot(tracks.draw, ax)
        if quantity not in self.numbers or self.axis is None:
            raise InputError(f"quantity: {quantity!r} cannot be drawn. A map has {', '.join(self.numbers)}.")
        return self._plot(tracks.draw_number, ax, name=quantity)

    def _title(self) -> str:
        spectra = "one spectrum" if len(self.data) == 1 else f"{len(self.data)} spectra"
        return f"Lines of {spectra}, with a residual of {100 * self.relative_residual:.3g} % of the data's range"

    def _tables(self) -> Iterator[Table]:
        yield Table("Lines", *summary(self))
        yield Table("Shared values", ("key", "value", "error"), ([row.key, *row.rounded()] for row in self.parameters))


def as_row(point: TrackPoint, numbers: tuple[str, ...]) -> dict[str, Any]:
    """Gives a point as a row of the CSV and the JSON output, without its axis value."""
    return {name: getattr(point, name) for name in ("line", *numbers, *map(ERROR_OF.__getitem__, numbers))}


def summary(result: TrackResult) -> tuple[list[str], list[list[str]]]:
    """Makes a table with the range of each line's numbers, or for one spectrum their errors."""

    def cell(points: list[TrackPoint], name: str) -> str:
        found = [getattr(point, name) for point in points]
        if len(result.data) == 1 and found:
            return " ± ".join(rounded(found[0], getattr(points[0], ERROR_OF[name])))
        return " to ".join(format(end(found), _HEADINGS[name][1]) for end in (min, max)) if found else "missing"

    rows = []
    for line in result.lines:
        points = [point for point in result.tracks if point.line == line and point.energy_eV is not None]
        rows.append([line, str(len(points)), *(cell(points, name) for name in result.numbers)])
    return ["line", "found in", *(_HEADINGS[name][0] for name in result.numbers)], rows
