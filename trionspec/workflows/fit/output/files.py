"""Writes the text files of a fit: its two tables, and the config with the fitted values."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from trionspec.caveats import rank_of
from trionspec.config import paths
from trionspec.config.checks.fit_rules import RESULT_HEADING
from trionspec.config.datasets import home_of, measured_sections
from trionspec.config.loading import fitted_keys
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.files.atomic import write_bytes
from trionspec.model.commands import COMMANDS
from trionspec.workflows.fit import tables
from trionspec.workflows.fit.output.toml_file import as_toml
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.fit.result import FitResult

MAIN, PARAMETERS, FITTED, SPECTRA, STOPPED = COMMANDS["fit"].files


def write_parameters(folder: Path, result: FitResult) -> Path:
    """Writes fit_parameters.csv."""
    more = ["dataset"] if result.config.datasets else []
    return tables.parameter_table(result.parameters, *more).write_csv(folder / PARAMETERS)


def write_spectra(folder: Path, result: FitResult) -> Path:
    """Writes fit_spectra.csv. Of a single data set the axes come first, with a measured density as `axis_value`."""
    if result.config.datasets:
        return tables.spectrum_table(result.spectra, "dataset").write_csv(folder / SPECTRA)
    found = tables.spectrum_columns(result.spectra)
    axes = ["axis_value" if name in found else name for n, name in enumerate(result.axes) if not (n and name in found)]
    return tables.spectrum_table(result.spectra).only((*axes, *found)).write_csv(folder / SPECTRA)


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
        *(f"# warning: [{rank_of(warning).word}] {warning}" for warning in result.warnings),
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
    fit, beside = config.fit or Fit(), {}
    header = [
        *header,
        *(f"# {key} is the preset's, fitted to {target}." for key, target in fitted_keys(config).items()),
        *(f"# {key} is {state} in fit.per_spectrum_values, which only `fit` reads." for key in fit.per_spectrum),
    ]
    for name in fit.names:
        scope = fit.list_of(name) if config.datasets or name in fit.per_spectrum else "free"
        if scope == "per_dataset" and not config.measured:
            header.append(f"# {name} is {state} in each data set's `set`, which only `fit` reads.")
        if scope == "free":
            beside[paths.split(name)] = (remarks or {}).get((name, None), state)
            beside |= {paths.split(other): f"{state}, tied to {name}" for other in fit.tied_to(name)}
        for dataset in measured_sections(config) if scope == "per_dataset" else ():
            key = (*home, "set", name) if (home := home_of(config, dataset)) else paths.split(name)
            if remarks is None or (name, dataset) in remarks:
                beside[key] = (remarks or {}).get((name, dataset), state)
    return as_toml(config, template, header, beside).encode("utf-8", "replace")


def _remark(parameter: FitParameter) -> str:
    bound = ", at a bound" if parameter.at_bound else ""
    return f"fitted, error {parameter.rounded()[1]}{bound}"
