"""What `trionspec.fit` returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from trionspec.config.schema import Config
from trionspec.config.values import nearest
from trionspec.errors import InputError, TrionspecError
from trionspec.hints import Axes, Dataset, Scale
from trionspec.model.columns import Shown
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.readings.quantities import Check
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.results.base import Result
from trionspec.workflows.results.notebook import Table, progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.track.result import TrackResult
from trionspec.workflows.track.run import of_fit


@dataclass(frozen=True)
class FitSpectrum:
    """One measured spectrum at the best point: a row of `fit_spectra.csv`.

    Emission with free line heights holds no density, so the three numbers that need one are None there.

    Attributes:
        axis_value: Its value on the first axis, such as its voltage, as measured. None if the data have no axis.
        carrier: "electron" or "hole". Between a gate's onsets it is the nearer kind.
        density_cm2: The density of both valleys together, in cm⁻².
        density_error_cm2: One standard deviation, in cm⁻². It is 0 if no free key changes the density, and None if the
            data do not determine it.
        fermi_energy_meV: Of the fuller valley, in meV.
        residual_rms: Of this spectrum alone, in the unit of the data.
        dataset: In a joint fit, the name of its data set.
        axes: Its value on each axis, by the axis's name.
        displacement_V_per_nm: D/ε₀, positive towards the top gate. None unless two gates set the doping.
        displacement_error_V_per_nm: One standard deviation, like that of the density.
    """

    axis_value: float | None
    carrier: str
    density_cm2: float | None
    density_error_cm2: float | None
    fermi_energy_meV: float | None
    residual_rms: Annotated[float, Shown(unit="")]
    dataset: str | None = None
    axes: Mapping[str, float | str] = field(default_factory=dict, hash=False)
    displacement_V_per_nm: float | None = None
    displacement_error_V_per_nm: float | None = None


@dataclass(frozen=True)
class FitDataSet:
    """One data set at the best point.

    Attributes:
        name: As in [datasets.NAME]. The data of [measured] are named "measured".
        quantity: What was measured, as `measured.quantity` spells it.
        residual_rms: Of data less model, in the unit of the data.
        relative_residual: The same over the range of the data in the window.
        energy_eV: The photon energies, in eV.
        axis: The first of `axes`. None for data without an axis.
        data: As (spectrum, energy), with NaN in gaps.
        model: The same for the model, with its baseline, gain and line heights, and without the misfit.
        misfit: The smooth part of data less model that `fit.misfit_meV` allowed for. None without that key.
    """

    name: str
    quantity: str
    residual_rms: float
    relative_residual: float
    energy_eV: Array
    axis: Array | None
    data: Array
    model: Array
    misfit: Array | None
    _measurement: Measurement = field(repr=False, compare=False)
    _terms: Callable[[], dict[str, Array]] = field(repr=False, compare=False)

    @property
    def axes(self) -> Mapping[str, Array]:
        """Each axis by its name, with a value for every spectrum in the order measured."""
        return self._measurement.axes

    @cached_property
    def chi_terms_nm(self) -> dict[str, Array]:
        """Each term of χ by its name, complex and as (spectrum, energy). Emission has none.

        They are computed when they are first asked for, which for a doped map takes as long as a sweep.
        """
        return self._terms()


@dataclass(frozen=True)
class FitResult(Result):
    """The outcome of `trionspec.fit`. Read `converged` and `warnings` before the values.

    `result["material.exciton_energy_eV"]` picks a fitted or a derived value by its key. If the key has several, add the
    data set's name, the spectrum's number, or both: `result[key, "minus"]`, `result[key, 3]`.

    In a joint fit, `energy_eV`, `axes`, `axis`, `data`, `model` and `chi_terms_nm` are those of the first data set.

    Attributes:
        parameters: The fitted values, in the order of `fit.free`, `fit.per_dataset` and `fit.per_spectrum`.
        config: The config with the fitted values. `spectrum`, `sweep` and `fit` take it.
        converged: Whether the fit reached a minimum.
        residual_rms: Of data less model, in the unit of the data. In a joint fit it is that of the data set which has
            the largest `relative_residual`.
        relative_residual: The same over the range of the data in the window.
        energy_eV: The photon energies, in eV.
        axis: The first of `axes`. None for data without an axis.
        data: As (spectrum, energy), with NaN in gaps.
        model: The same for the model, with its baseline, gain and line heights.
        check: The changes at the next finer accuracy, if `check` was asked for.
        notes: What was read and assumed.
        warnings: Every reason to doubt the result, the weightiest first.
        files: The files that were written.
        derived: The band gap, the 1s binding, the 1s–2s spacing, the reduced mass and the radiative width in vacuum,
            with errors through the full covariance. Emission alone gives neither the gap nor that width.
        spectra: The carriers and the residual of each spectrum.
        covariance: A matrix in the order of `parameters`, in their units.
        correlation: The same, divided by the errors.
        evaluations: How often the model was computed, for all or for some of the spectra. A Jacobian counts once for
            each key.
        stop_reason: Why the last descent ended, as a sentence.
        datasets: Each data set with its data, its model and its residual. A fit of [measured] alone has one.
    """

    parameters: tuple[FitParameter, ...]
    config: Config
    converged: bool
    residual_rms: float
    relative_residual: float
    energy_eV: Array
    axis: Array | None
    data: Array
    model: Array
    check: Check | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    derived: tuple[FitParameter, ...]
    spectra: tuple[FitSpectrum, ...]
    covariance: Array
    correlation: Array
    evaluations: int
    stop_reason: str
    datasets: tuple[FitDataSet, ...] = ()

    __iter__ = None  # Python would else try result[0], result[1], …

    def __contains__(self, key: object) -> bool:
        return any(row.key == key for row in (*self.parameters, *self.derived))

    def __getitem__(self, wanted: str | tuple[Any, ...]) -> FitParameter:
        key, *choices = wanted if isinstance(wanted, tuple) else (wanted,)
        every = (*self.parameters, *self.derived)
        if not (rows := [row for row in every if row.key == key]):
            guess = f" Did you mean {near}?" if (near := nearest(str(key), {row.key for row in every})) else ""
            raise KeyError(f"{key} was neither fitted nor derived.{guess}")
        for choice in choices:
            if isinstance(choice, str):
                name = self.dataset(choice).name
                rows = [row for row in rows if row.dataset in (name, None)]
            else:
                rows = [row for row in rows if row.spectrum in (choice, None)]
        if not rows:
            raise KeyError(f"{key} has no value for {', '.join(map(repr, choices))}.")
        if len(rows) > 1:
            example = ", ".join(repr(part) for part in (key, rows[0].dataset, rows[0].spectrum) if part is not None)
            raise KeyError(f"{key} has {len(rows)} values. Pick one, as in result[{example}].")
        return rows[0]

    @property
    def axes(self) -> Mapping[str, Array]:
        """Each axis by its name, with a value for every spectrum in the order measured."""
        return self.datasets[0].axes

    @property
    def chi_terms_nm(self) -> dict[str, Array]:
        """Each term of χ by its name, complex and as (spectrum, energy). Emission has none."""
        return self.datasets[0].chi_terms_nm

    def dataset(self, name: str | None = None) -> FitDataSet:
        """Picks a data set.

        Args:
            name: As in [datasets.NAME], or "measured". Without it, the first.

        Returns:
            Its data, its model and its residual.

        Raises:
            InputError: The fit has no data set of this name.
        """
        for one in self.datasets:
            if name in (one.name, None):
                return one
        raise InputError(f"dataset: {name!r} is none of {', '.join(one.name for one in self.datasets)}. Name one.")

    def to_xarray(self, dataset: str | None = None) -> Dataset:
        """Gives the arrays of one data set and the fitted values, under the names that they have in `fit.h5`.

        Args:
            dataset: The data set's name. Without it, the first.

        Returns:
            `data`, `model`, `residual` and more over the axis and the energies, each with its unit in `attrs`. A key
            that is free in every spectrum is an array over the axis, under its own name.
        """
        own = self._dataset(self._group(dataset))
        return own.merge(self._dataset("/"), combine_attrs="override") if self.config.datasets else own

    def plot(
        self,
        ax: Axes | None = None,
        *,
        dataset: str | None = None,
        spectrum: int | None = None,
        terms: bool = False,
        at: Mapping[str, float | str] | None = None,
        scale: Scale = "linear",
        normalise: bool = False,
        derivative: bool = False,
    ) -> Axes:
        """Draws the data with the model, in your own matplotlib style.

        Args:
            ax: The axes to draw on. Without them, it makes a new figure.
            dataset: The data set's name. Without it, the first.
            spectrum: The number of one spectrum of a map, from 0. Without it, five are drawn above each other.
            terms: Whether to draw Im χ of each term instead. Of a map it takes `spectrum`, or else the first.
            at: Fixes axes at their nearest values, as in `{"top_gate_V": 1.5}`, and so picks a cut of the map.
            scale: "log" shows the spectra on a logarithmic scale.
            normalise: Whether to divide each spectrum by its largest magnitude.
            derivative: Whether to show each spectrum's derivative over energy.

        Returns:
            The axes.

        Raises:
            InputError: There is no such data set or spectrum, or `terms` is asked of emission.
        """
        from trionspec.figures import fit as figures  # matplotlib takes half a second to import
        from trionspec.figures.look import Look

        one, look = self.dataset(dataset), Look(at or {}, scale, normalise, derivative)
        if spectrum is not None and not -len(one.data) <= spectrum < len(one.data):
            raise InputError(f"spectrum: there is no number {spectrum}. Choose one from 0 to {len(one.data) - 1}.")
        if not terms:
            return self._plot(lambda panel, file: figures.draw(panel, file[self._group(dataset)], spectrum, look), ax)
        if not one.chi_terms_nm:
            raise InputError("terms: are those of χ, and emission is not computed from χ. Leave the argument out.")
        parts = {name: chi[spectrum or 0].imag for name, chi in one.chi_terms_nm.items()}
        return self._plot(lambda panel, _: figures.draw_terms(panel, one.energy_eV, parts), ax)

    def tracks(
        self,
        dataset: str | None = None,
        *,
        out: PathLike | None = None,
        cache: PathLike | None = None,
        plot: bool = False,
        progress: Progress = progress_bar,
    ) -> TrackResult:
        """Follows the lines of the data and of the fitted model alike, which shows where the model stops fitting.

        Args:
            dataset: The data set's name. Without it, the first.
            out: The folder for the result files. It replaces tracks that are there.
            cache: The folder for the few-body states, in place of the user's own.
            plot: Whether to draw the figures.
            progress: Called with a task's name, the steps that are done, and their total.

        Returns:
            What `trionspec.track` returns, with the stack held at its fitted values.
        """
        one = self.dataset(dataset)
        return of_fit(self.config, one.name, one._measurement, out, cache, plot, progress)

    def _group(self, dataset: str | None) -> str:
        return group_of(self.config, self.dataset(dataset).name)

    def _title(self) -> str:
        state = "Fit" if self.converged else "Fit that DID NOT CONVERGE"
        most = "up to " if len(self.datasets) > 1 else ""
        return f"{state}, with a residual of {most}{100 * self.relative_residual:.3g} % of the data's range"

    def _tables(self) -> Iterator[Table]:
        def cells(row: FitParameter) -> list[str]:
            return [row.label, *row.rounded(), row.unit, remark(row)]

        yield Table("Fitted values", ("key", "value", "error", "unit", ""), map(cells, self.parameters))
        yield Table("Derived values", ("name", "value", "error", "unit", ""), map(cells, self.derived))
        if self.config.datasets:
            rows = ([one.name, one.quantity, f"{100 * one.relative_residual:.3g}"] for one in self.datasets)
            yield Table("Data sets", ("name", "quantity", "residual (% of the range)"), rows, left=2)


def group_of(config: Config, dataset: str) -> str:
    """Names the group of fit.h5 that holds a data set. It is the file's root unless the config has [datasets]."""
    return f"datasets/{dataset}" if config.datasets else "/"


def remark(row: FitParameter) -> str:
    """Says what a table has to add to a value: that it is at a bound, and which fixed keys it rests on."""
    fixed = [f"rests on the fixed {', '.join(row.rests_on)}"] if row.rests_on else []
    return "; ".join(["at a bound"] * row.at_bound + fixed)


class NotSaved(TrionspecError):
    """A fit has finished, but its files could not all be written to its folder. `result` holds it."""

    result: FitResult


class Overtaken(NotSaved, InputError):
    """A fit has finished, but another one has taken its folder meanwhile."""
