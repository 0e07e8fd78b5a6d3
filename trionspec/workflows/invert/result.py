"""What `trionspec.invert` returns, and the layout of chi.h5 and chi.csv."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from trionspec.config.loading import to_toml
from trionspec.config.schema import Config
from trionspec.files.results import FileInMemory, Variable
from trionspec.hints import Axes, Scale
from trionspec.model.columns import Shown
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.results.base import Result
from trionspec.workflows.results.measured import MAP, add_measurement
from trionspec.workflows.results.notebook import Table
from trionspec.workflows.results.tables import ResultTable

_COLUMNS = "chi_real_nm", "chi_imag_nm", "chi_real_error_nm", "chi_imag_error_nm"
_VACUUM_OHM = 376.730314  # 1/ε₀c
_MOST_SHOWN = 12  # spectra


@dataclass(frozen=True)
class _Summary:
    """One spectrum in a few numbers. The radiative width is that of one line with all the window's Im χ."""

    peak_energy_eV: Annotated[float | None, Shown("peak (eV)", ".4f")] = None
    peak_chi_imag_nm: Annotated[float | None, Shown("Im χ there (nm)", ".1f")] = None
    peak_error_nm: Annotated[float | None, Shown("error (nm)", ".1f")] = None
    radiative_width_meV: Annotated[float | None, Shown("radiative width (meV)", ".2f")] = None
    twin_radiative_width_meV: Annotated[float | None, Shown("of the twin (meV)", ".2f")] = None


@dataclass(frozen=True)
class InvertResult(Result):
    """The outcome of `trionspec.invert`. Arrays are (spectrum, energy), and `to_xarray` adds the conductivity.

    Attributes:
        energy_eV: The photon energies.
        axes: The value of each axis for each spectrum, in the order measured.
        chi_real_nm: Re χ of the sheet, with its constant background.
        chi_imag_nm: Im χ, which is never negative.
        chi_real_error_nm: One standard deviation of Re χ, with the uncertainty of the free layers.
        chi_imag_error_nm: The same of Im χ. Neighbouring energies share most of their error.
        twin_chi_nm: Another complex χ that fits as well. It is NaN for a spectrum that has none.
        theory_chi_imag_nm: The theory's Im χ. None if the config has no material.
        data: The measured values, with NaN in gaps.
        model: What χ gives for them, with any baseline and gain.
        parameters: The keys that were fitted once for all spectra: χ_b, and the stack's keys in `fit.free`.
        residual_rms: Of data less model, in the unit of the data.
        relative_residual: The same over the range of the data.
        notes: What was read and assumed.
        warnings: Every reason to doubt the result.
        files: The files that were written.
    """

    energy_eV: Array
    axes: Mapping[str, Array]
    chi_real_nm: Array
    chi_imag_nm: Array
    chi_real_error_nm: Array
    chi_imag_error_nm: Array
    twin_chi_nm: Array
    theory_chi_imag_nm: Array | None
    data: Array
    model: Array
    parameters: tuple[FitParameter, ...]
    residual_rms: float
    relative_residual: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    files: tuple[Path, ...] = ()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        at: Mapping[str, float | str] | None = None,
        scale: Scale = "linear",
        normalise: bool = False,
        derivative: bool = False,
    ) -> Axes:
        """Draws Im χ with its band of one error, its twin and the theory: of one spectrum, or of a few of a map.

        Args:
            ax: The axes to draw on. Without them, it makes a new figure.
            at: Fixes axes of a map at their nearest values, as in `{"top_gate_V": 0}`.
            scale: "linear" or "log".
            normalise: Whether to divide each spectrum by its peak.
            derivative: Whether to draw the derivative over energy, which has no band.

        Returns:
            The axes.
        """
        from trionspec.figures import invert  # matplotlib takes half a second to import
        from trionspec.figures.look import Look

        return self._plot(invert.draw, ax, look=Look(at or {}, scale, normalise, derivative))

    def _title(self) -> str:
        spectra = "one spectrum" if len(self.data) == 1 else f"{len(self.data)} spectra"
        return f"χ of {spectra}, with a residual of {100 * self.relative_residual:.3g} % of the data's range"

    def _tables(self) -> Iterator[Table]:
        table = summary(self)
        step = 1 + (len(self.data) - 1) // _MOST_SHOWN
        yield ResultTable(table.columns, list(table.rows)[::step]).shown(
            "Im χ" + f", one spectrum in {step}" * (step > 1)
        )
        yield Table("Shared values", ("key", "value", "error"), ([row.key, *row.rounded()] for row in self.parameters))


def _radiative_width(energy_eV: Array, chi_imag: Array) -> float:
    """Computes Γ = ∫ E Im χ dE / πħc in meV: the full width that a line of this area would radiate with in vacuum."""
    energy = energy_eV * MEV_PER_EV
    return float(np.trapezoid(energy * chi_imag, energy) / (np.pi * HBAR_C))


def summary(result: InvertResult) -> ResultTable:
    """Makes a table with a few numbers of each spectrum."""
    energy, rows = result.energy_eV, []
    for imag, error, twin in zip(result.chi_imag_nm, result.chi_imag_error_nm, result.twin_chi_nm.imag, strict=True):
        peak = imag.argmax()
        cells = energy[peak], imag[peak], error[peak], _radiative_width(energy, imag), _radiative_width(energy, twin)
        rows.append(_Summary(*(float(cell) if np.isfinite(cell + imag[peak]) else None for cell in cells)))
    return ResultTable.of(_Summary, rows).over(result.axes)


def chi_table(result: InvertResult) -> ResultTable:
    """Makes the table of chi.csv."""
    axes = {name: values[:, None] for name, values in result.axes.items()}
    return ResultTable.of_arrays(axes | {name: getattr(result, name) for name in ("energy_eV", *_COLUMNS)})


def main_file(config: Config, data: Measurement, spikes: Array, result: InvertResult, digest: str) -> FileInMemory:
    """Writes chi.h5 into memory. The sheet's conductivity is σ = −iωε₀χ."""
    in_nm = {name: getattr(result, name) for name in (*_COLUMNS, "theory_chi_imag_nm")}
    in_nm |= {"twin_chi_real_nm": result.twin_chi_nm.real, "twin_chi_imag_nm": result.twin_chi_nm.imag}
    per_nm = data.energy_eV * MEV_PER_EV / HBAR_C / _VACUUM_OHM
    in_siemens = {
        "conductivity_real_S": per_nm * result.chi_imag_nm,
        "conductivity_imag_S": -per_nm * result.chi_real_nm,
        "conductivity_real_error_S": per_nm * result.chi_imag_error_nm,
        "conductivity_imag_error_S": per_nm * result.chi_real_error_nm,
    }
    file, residual = FileInMemory(), np.where(spikes, np.nan, data.values - result.model)
    with file.writing("invert", to_toml(config)) as writer:
        writer.annotate(residual_rms=result.residual_rms, relative_residual=result.relative_residual)
        writer.annotate(notes="\n".join(result.notes), arrays=digest)
        writer.add_warnings(result.warnings)
        add_measurement(writer, data, {"model": result.model, "residual": residual}, spikes)
        for unit, maps in (("nm", in_nm), ("S", in_siemens)):
            writer.add({name: Variable(MAP, values, unit) for name, values in maps.items() if values is not None})
        writer.add({"parameter": Variable(("parameter",), np.array([row.key for row in result.parameters], str))})
        fitted = ResultTable.of(FitParameter, result.parameters, ("value", "error"))
        writer.add(fitted.variables("parameter", prefix="fitted_"))
    return file
