"""Reads spectra, inverts them, puts the theory beside them, and writes the result."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from trionspec.caveats import prefixed, ranked
from trionspec.config.loading import notices, require_loaded, with_values
from trionspec.config.rules import has_material
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache
from trionspec.hints import Data
from trionspec.inversion.spectra import invert_spectra
from trionspec.model.observables import CHI_IMAG, OBSERVABLES
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.threads import serial_blas
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.invert.result import InvertResult, chi_table, main_file
from trionspec.workflows.invert.warnings import assumptions, warnings_of
from trionspec.workflows.results.base import publish
from trionspec.workflows.results.notebook import progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.track.source import one_dataset
from trionspec.workflows.track.theory import theory_map

log = logging.getLogger("trionspec")


def invert(
    config: Config,
    data: Data = None,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    progress: Progress = progress_bar,
) -> InvertResult:
    """Finds the sheet's χ from each measured spectrum, in the config's stack and with no line shape.

    Args:
        config: From `load_config`. It needs the stack and the data. With a material, the theory's Im χ is added.
        data: A DataArray over `energy_eV` or `wavelength_nm`, as `read` gives one. It takes the place of the files.
        out: The folder for the result files. Without it, nothing is written.
        cache: The folder for the few-body states, in place of the user's own.
        plot: Whether to draw the figure: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        progress: Called with a task's name, the steps that are done, and their total.

    Returns:
        Re χ and Im χ of each spectrum, with their errors.

    Raises:
        InputError: The data are emission, the config has no stack or several sheets, or `out` holds another result.
        TrionspecError: A file cannot be written.

    Examples:
        >>> result = trionspec.invert(trionspec.load_config("flake.toml"))  # doctest: +SKIP
        >>> result.to_xarray().conductivity_real_S.isel(spectrum=0).plot()  # doctest: +SKIP
    """
    require_one_sheet_in_a_stack(config, "invert")
    sources, source, notes = one_dataset(config, data, "invert", out, force)
    own, measured = source.config, source.measurement
    if not OBSERVABLES[measured.quantity].from_chi:
        raise InputError(
            f"{own._origin}: measured.quantity: {measured.quantity} does not follow from χ, so `invert` cannot take "
            "it. Use `track` or `fit`, or give a reflectance or a transmission."
        )
    with serial_blas():
        found = invert_spectra(own, measured, progress)
        theory, limits = _theory(own, measured, Cache.open(cache), progress)
    for line in (assumed := list(assumptions(own, found, measured))):
        log.info("%s", line)
    counted = np.where(found.spikes, np.nan, measured.values)
    rms = float(np.sqrt(np.nanmean((counted - found.model) ** 2)))
    result = InvertResult(
        energy_eV=measured.energy_eV,
        axes=measured.axes,
        chi_real_nm=found.chi.real,
        chi_imag_nm=found.chi.imag,
        chi_real_error_nm=found.real_error,
        chi_imag_error_nm=found.imag_error,
        twin_chi_nm=found.twin,
        theory_chi_imag_nm=theory,
        data=measured.values,
        model=found.model,
        parameters=tuple(
            FitParameter(key.name, value, error, not key.low < value < key.high, start, key.parameter.unit)
            for key, start, value, error in found.fitted
        ),
        residual_rms=rms,
        relative_residual=rms / float(np.nanmax(counted) - np.nanmin(counted) or 1.0),
        notes=(*notes, *assumed),
        warnings=ranked([*notices(own, "invert"), *measured.warnings, *warnings_of(found, measured), *limits]),
    )
    result = replace(result, _file=main_file(sources.config, measured, found.spikes, result, sources.digest))
    folder = None if out is None else Path(out)
    return publish(result, "invert", sources.config, [chi_table(result) if folder else None], folder, force, plot)


def require_one_sheet_in_a_stack(config: Config, command: str) -> None:
    """Refuses a config in which one χ does not settle the spectrum."""
    require_loaded(config)
    if not config.stack:
        raise InputError(
            f"{config._origin}: stack: is missing, and `{command}` needs it, since the layers mix Re χ with Im χ. Add "
            'a [stack], as in substrate = { material = "SiO2" } for a sheet on quartz.'
        )
    if config.sheets:
        raise InputError(
            f"{config._origin}: sheets: `{command}` takes one sheet's χ. Remove [sheets], or use `track` or `fit`."
        )


def _theory(config: Config, data: Measurement, cache: Cache, progress: Progress) -> tuple[Array | None, list[str]]:
    """Computes the theory's Im χ for each spectrum if the config has a material, with the warnings on its range."""
    if not (has_material(config) and (config.track or Track()).theory):
        return None, []
    kept = {name: getattr(config.fit or Fit(), name) for name in ("per_spectrum", "per_spectrum_values")}
    plain = config.model_copy(update={"fit": Fit().model_copy(update=kept)})
    ones = np.ones(data.values.shape)
    try:
        plain = with_values(plain, {"measured.quantity": CHI_IMAG.name})
        made, limits = theory_map(plain, replace(data, values=ones, errors=None), ones, cache, progress)
    except TrionspecError as error:
        return None, [f"the theory is not drawn. {' '.join(str(error).split())} Or set track.theory = false."]
    return made.values, list(prefixed("of the theory: ", limits))
