"""Writes the text files of a fit: its two tables, and the config with the fitted values."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from trionspec.config import paths
from trionspec.config.datasets import home_of, measured_sections
from trionspec.config.fit_rules import RESULT_HEADING
from trionspec.config.loading import fitted_keys
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.files.atomic import write_bytes
from trionspec.files.results import write_csv
from trionspec.workflows import outputs
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.fit.result import FitResult
from trionspec.workflows.fit.toml_file import as_toml

MAIN, PARAMETERS, FITTED, SPECTRA, STOPPED = outputs.FILES["fit"]
SPECTRUM_COLUMNS = ("carrier", "density_cm2", "density_error_cm2", "fermi_energy_meV", "residual_rms")
_PARAMETER_COLUMNS = ("key", "value", "error", "at_bound", "start", "unit", "spectrum", "axis_value")


def parameter_columns(result: FitResult) -> tuple[str, ...]:
    """Names the fields of a fitted value that fit_parameters.csv holds."""
    return (*_PARAMETER_COLUMNS, "dataset") if result.config.datasets else _PARAMETER_COLUMNS


def spectrum_columns(result: FitResult) -> tuple[str, ...]:
    """Names the fields of a spectrum that the tables hold."""
    return ("axis_value", *SPECTRUM_COLUMNS, *(["dataset"] if result.config.datasets else []))


def write_parameters(folder: Path, result: FitResult) -> Path:
    """Writes fit_parameters.csv."""
    write_csv(folder / PARAMETERS, columns := parameter_columns(result), _cells(result.parameters, columns))
    return folder / PARAMETERS


def write_spectra(folder: Path, result: FitResult, axis: str | None) -> Path:
    """Writes fit_spectra.csv. Its first column has the name of the axis, if that is one and no other column has it."""
    columns = header = spectrum_columns(result)
    if not result.config.datasets:
        columns = header = columns if axis else columns[1:]
        if axis and axis not in columns:
            header = (axis, *columns[1:])
    write_csv(folder / SPECTRA, header, _cells(result.spectra, columns))
    return folder / SPECTRA


def _cells(rows: Iterable[object], columns: Sequence[str]) -> Iterable[list[object]]:
    for row in rows:
        cells = (getattr(row, name) for name in columns)
        yield [str(cell).lower() if isinstance(cell, bool) else cell for cell in cells]


def write_fitted(folder: Path, config: Config, template: str, result: FitResult) -> Path:
    """Writes fitted.toml."""
    write_bytes(folder / FITTED, fitted_text(config, template, result))
    return folder / FITTED


def fitted_text(config: Config, template: str, result: FitResult) -> bytes:
    """Writes a fitted config, with the warnings at its head and each error beside its value."""
    state = "a fit" if result.converged else "a fit that DID NOT CONVERGE"
    most = "up to " if len(result.datasets) > 1 else ""
    header = [
        f"{RESULT_HEADING} {state}, with a residual of {most}{100 * result.relative_residual:.3g} % of the data's "
        "range.",
        '# Values marked "fitted" were adjusted to the data. Their errors leave out the model\'s own.',
        *(f"# warning: {warning}" for warning in result.warnings),
    ]
    remarks = {(row.key, row.dataset): _remark(row) for row in result.parameters if row.spectrum is None}
    return config_text(config, template, header, "fitted", remarks)


def config_text(
    config: Config,
    template: str,
    header: Sequence[str],
    state: str,
    remarks: Mapping[tuple[str, str | None], str] | None = None,
) -> bytes:
    """Writes a fitted config, with a remark beside each value that the fit has moved.

    `remarks` are by key and data set. A value without one is called `state`. A key that each spectrum has for itself
    is named in the header instead.
    """
    fit, placed = config.fit or Fit(), {}
    header = [
        *header,
        *(f"# {key} is the preset's, fitted to {target}." for key, target in fitted_keys(config).items()),
        *(f"# {key} is {state} in fit.per_spectrum_values, which only `fit` reads." for key in fit.per_spectrum),
    ]
    for name in fit.names:
        scope = fit.list_of(name) if config.datasets or name in fit.per_spectrum else "free"
        if scope == "free":
            placed[paths.split(name)] = (remarks or {}).get((name, None), state)
            placed |= {paths.split(other): f"{state}, tied to {name}" for other in fit.tied_to(name)}
        for dataset in measured_sections(config) if scope == "per_dataset" else ():
            key = (*home, "set", name) if (home := home_of(config, dataset)) else paths.split(name)
            if remarks is None or (name, dataset) in remarks:
                placed[key] = (remarks or {}).get((name, dataset), state)
    return as_toml(config, template, header, placed).encode("utf-8", "replace")


def _remark(parameter: FitParameter) -> str:
    bound = ", at a bound" if parameter.at_bound else ""
    return f"fitted, error {parameter.rounded()[1]}{bound}"
