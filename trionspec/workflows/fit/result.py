"""What `trionspec.fit` returns."""

from dataclasses import dataclass
from math import floor, log10
from pathlib import Path

from trionspec.config.schema import Config
from trionspec.model.units import Array
from trionspec.sample.readings.quantities import Check


def rounded(value: float, error: float | None) -> tuple[str, str]:
    """Writes a value and its error as text, to two digits of the error."""
    if not error:
        return f"{value:.6g}", "undetermined" if error is None else "not fitted"
    if error <= 1e-8 * abs(value):
        return f"{value:.10g}", f"{error:.2g}"
    size = max(abs(value), error)
    power = floor(log10(size)) if size >= 1e5 else 0
    digits = max(power + 1 - floor(log10(error)), 0)
    exponent = f"e{power}" if power else ""
    return f"{value / 10**power:.{digits}f}{exponent}", f"{error / 10**power:.{digits}f}{exponent}"


@dataclass(frozen=True)
class FitParameter:
    """One fitted value, or one that is derived from the fitted values.

    Attributes:
        key: The dotted config key, or the name of the derived quantity.
        value: The best value, in `unit`.
        error: One standard deviation, without the model's own error. It is None if the data do not determine the
            value, and 0 for a derived value that depends on no free key.
        at_bound: Whether the value, or one that it is derived from, lies on a bound. The error is then only a limit.
        start: The value that the config began with.
        unit: As result files spell it, and "1" for none.
        spectrum: For a value that each spectrum has for itself, that spectrum's number, from 0 in the order measured.
        axis_value: That spectrum's voltage, density, temperature or field.

    Examples:
        >>> trionspec.FitParameter("dephasing.exciton_meV", 1.4932, 0.021, False, 2.0, "meV").rounded()
        ('1.493', '0.021')
    """

    key: str
    value: float
    error: float | None
    at_bound: bool
    start: float
    unit: str
    spectrum: int | None = None
    axis_value: float | None = None

    def rounded(self) -> tuple[str, str]:
        """Writes the value and the error as text, to two digits of the error.

        Returns:
            The value and the error. The error may also read "undetermined", or "not fitted".
        """
        return rounded(self.value, self.error)


@dataclass(frozen=True)
class FitSpectrum:
    """One measured spectrum at the best point: a row of `fit_spectra.csv`.

    Emission with free line heights holds no density, so the three numbers that need one are None there.

    Attributes:
        axis_value: Its voltage, density, temperature or field, as measured. None if the data have no axis.
        carrier: "electron" or "hole". Between a gate's onsets it is the nearer kind.
        density_cm2: The density of both valleys together, in cm⁻².
        density_error_cm2: One standard deviation, in cm⁻². It is 0 if no free key changes the density, and None if the
            data do not determine it.
        fermi_energy_meV: Of the fuller valley, in meV.
        residual_rms: Of this spectrum alone, in the unit of the data.
    """

    axis_value: float | None
    carrier: str
    density_cm2: float | None
    density_error_cm2: float | None
    fermi_energy_meV: float | None
    residual_rms: float


@dataclass(frozen=True)
class FitResult:
    """The outcome of `trionspec.fit`. Read `converged` and `warnings` before the values.

    Attributes:
        parameters: The fitted values, in the order of `fit.free` and then `fit.per_spectrum`.
        config: The config with the fitted values. `spectrum`, `sweep` and `fit` take it.
        converged: Whether the fit reached a minimum.
        residual_rms: Of data less model, in the unit of the data.
        relative_residual: The same over the range of the data in the window.
        energy_eV: The photon energies, in eV.
        axis: The voltage, density, temperature or field of each spectrum of a map. None for data without an axis.
        data: As (spectrum, energy), with NaN in gaps.
        model: The same for the model, with its baseline, gain and line heights.
        check: The changes at the next finer accuracy, if `check` was asked for.
        notes: What was read and assumed.
        warnings: Every reason to doubt the result.
        files: The files that were written.
        derived: The band gap, the 1s binding, the 1s–2s spacing, the reduced mass and the radiative width in vacuum,
            with errors through the full covariance.
        spectra: The carriers and the residual of each spectrum.
        covariance: A matrix in the order of `parameters`, in their units.
        correlation: The same, divided by the errors.
        evaluations: How often the model was computed, for all or for some of the spectra. A Jacobian counts once for
            each key.
        stop_reason: Why the last descent ended, as a sentence.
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
