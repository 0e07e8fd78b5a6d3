"""Reads a map, tracks its lines and those of the theory, and writes the result."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trionspec.config.datasets import dataset_configs
from trionspec.config.loading import notices, require
from trionspec.config.rules import has_material
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.sheets import MAIN
from trionspec.config.sections.track import Track
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache
from trionspec.files.results import open_result
from trionspec.fitting.problem.problem import observable_of
from trionspec.fitting.smoothing import point_noise
from trionspec.hints import Data
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import MEV_PER_EV
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.threads import serial_blas
from trionspec.tracking import posing
from trionspec.tracking.following import Wanted
from trionspec.tracking.oscillators import ENERGY
from trionspec.tracking.tracks import Tracks, find_tracks
from trionspec.workflows import outputs
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.fit.sources import read_sources
from trionspec.workflows.notebook import progress_bar
from trionspec.workflows.outputs import PathLike
from trionspec.workflows.result import without_folder
from trionspec.workflows.track import files
from trionspec.workflows.track.result import ERROR_OF, TrackPoint, TrackResult
from trionspec.workflows.track.theory import theory_map

log = logging.getLogger("trionspec")

_ABOVE_NOISE = 3
_WORTH_A_WORD = 1e-3  # of the data's range


def track(
    config: Config,
    data: Data = None,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    progress: Progress = progress_bar,
) -> TrackResult:
    """Fits a few oscillators to each spectrum of a map, in the config's stack, and follows them along it.

    If the config has a material, the model's own map goes through the same procedure.

    Args:
        config: From `load_config`. It needs the stack and the data, and no material.
        data: A DataArray over `energy_eV` or `wavelength_nm`, as `read` gives one. It takes the place of the files.
        out: The folder for the result files. Without it, nothing is written.
        cache: The folder for the few-body states, in place of the user's own.
        plot: Whether to draw the figures: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        progress: Called with a task's name, the steps that are done, and their total.

    Returns:
        Each line's energy, width and strength in each spectrum, with their errors.

    Raises:
        InputError: The config or the data cannot be used, or `out` holds another config's result.
        TrionspecError: A file cannot be written.

    Examples:
        >>> result = trionspec.track(trionspec.load_config("flake.toml"))  # doctest: +SKIP
        >>> result.to_xarray().line_energy_eV.sel(line="trion").plot()  # doctest: +SKIP
    """
    if data is None:
        require(config, "track")
    sources = read_sources(config, data)
    require(sources.config, "track")
    name = (config.track or Track()).dataset or next(iter(sources.each))
    if name not in sources.each:
        raise InputError(f"{config._origin}: track.dataset: {name} is none of {', '.join(sources.each)}. Name one.")
    own = sources.each[name]
    notes = [
        *own.measurement.notes,
        *([f"the data set {name} is tracked; track.dataset picks another"] * sources.is_joint),
    ]
    if out is not None:
        _claim(out, sources.config, own.measurement, sources.digest, force)
    result = _track(own.config, own.measurement, Cache.open(cache), progress, notes, sources.config, sources.digest)
    return _publish(result, sources.config, own.measurement, out, plot, force)


def of_fit(
    fitted: Config,
    name: str,
    data: Measurement,
    out: PathLike | None,
    cache: PathLike | None,
    plot: bool,
    progress: Progress,
) -> TrackResult:
    """Tracks one data set of a fit beside the fitted model. The stack stays as it was fitted."""
    own = dataset_configs(fitted)[name]
    own = own.model_copy(update={"track": (own.track or Track()).model_copy(update={"theory": True})})
    notes = ["the theory was fitted to these data, so they are no test of the fitted keys"]
    result = _track(own, data, Cache.open(cache), progress, notes, fitted, holds_stack=True)
    if out is not None:
        _claim(out, fitted, data, "", force=True)
    return _publish(result, fitted, data, out, plot, force=True)


def _claim(out: PathLike, config: Config, data: Measurement, digest: str, force: bool) -> None:
    main = outputs.claim(out, "track", config, force, 60 * data.values.size + 2_000_000) / files.MAIN
    if not force and main.exists():
        with open_result(main) as file:
            if file.attrs["arrays"] != digest:
                raise InputError(f"{main}: holds the tracks of other data. Choose another --out, or add --force.")


def _publish(
    result: TrackResult, config: Config, data: Measurement, out: PathLike | None, plot: bool, force: bool
) -> TrackResult:
    if out is None:
        without_folder(result, plot)
        return result
    with outputs.publishing(folder := Path(out), "track", config, force):
        written = result._save(folder / files.MAIN), *files.write_tables(folder, result, data.axis_name)
        return replace(result, files=(*written, *outputs.figures(folder, "track", plot)))


def _track(
    config: Config,
    data: Measurement,
    cache: Cache,
    progress: Progress,
    notes: Sequence[str],
    whole: Config,
    digest: str = "",
    holds_stack: bool = False,
) -> TrackResult:
    """Tracks one data set. `whole` is the config to store, which may have further data sets."""
    of_theory = config
    if holds_stack and config.fit:
        kept = {name: getattr(config.fit, name) for name in ("baseline", "gain", "misfit_meV", "max_steps")}
        config = config.model_copy(update={"fit": Fit().model_copy(update=kept)})
    settings, wanted = config.track or Track(), posing.wanted_lines(config, data)
    strength = "radiative_width_meV" if observable_of(config).from_chi else "area"
    numbers = ("energy_eV", "half_width_meV", strength, "gaussian_fwhm_meV")[: 3 + (settings.shape == "voigt")]
    for note in (assumed := list(_notes(config, data))):
        log.info("%s", note)
    with serial_blas():
        found = find_tracks(config, data, wanted, progress)
        warnings, theory = [*notices(config, "track"), *data.warnings, *_warnings(found, data)], None
        if has_material(config) and settings.theory and np.isfinite(found.numbers).any():
            try:
                made, limits = theory_map(of_theory, data, found.noise, cache, progress)
                theory = find_tracks(config, made, _as_wanted(config, found), progress, "the theory's lines")
                warnings += [f"of the theory: {warning}" for warning in limits]
            except TrionspecError as error:
                warnings.append(f"the theory is not drawn. {' '.join(str(error).split())} Or set track.theory = false.")
    counted = np.where(found.spikes, np.nan, data.values)
    rms = float(np.sqrt(np.nanmean((counted - found.model) ** 2)))
    result = TrackResult(
        lines=found.names,
        tracks=tuple(_points(found, found.names, numbers, data, with_errors=True)),
        theory=tuple(_points(theory, found.names, numbers, data, with_errors=False)) if theory else (),
        parameters=tuple(_parameters(found)),
        numbers=numbers,
        energy_eV=data.energy_eV,
        axis=data.axis,
        data=data.values,
        model=found.model,
        residual_rms=rms,
        relative_residual=rms / float(np.nanmax(counted) - np.nanmin(counted)),
        notes=(*notes, *assumed),
        warnings=tuple(warnings),
        files=(),
    )
    return replace(result, _file=files.main_file(whole, data, found, result, digest))


def _as_wanted(config: Config, found: Tracks) -> dict[str, Wanted]:
    """Names the measured lines, so that the theory's lines get the same names."""
    sheets, energies = [MAIN, *(config.sheets or ())], found.numbers[:, :, ENERGY].T
    return {
        name: Wanted(float(np.nanmedian(own)), tuple(map(sheets.index, where)))
        for name, own, where in zip(found.names, energies, found.sheets, strict=True)
        if np.isfinite(own).any()
    }


def _points(
    found: Tracks, lines: Sequence[str], numbers: Sequence[str], data: Measurement, with_errors: bool
) -> Iterator[TrackPoint]:
    per_unit = np.array([MEV_PER_EV, 1, 1, 1])[: len(numbers)]
    for row, axis_value in enumerate([None] if data.axis is None else data.axis.tolist()):
        for line in lines:
            cells: dict[str, float] = {}
            if line in found.names:
                position = row, found.names.index(line)
                cells |= zip(numbers, (found.numbers[position] / per_unit).tolist(), strict=True)
                errors = (found.errors[position] / per_unit).tolist() if with_errors else ()
                cells |= zip(map(ERROR_OF.__getitem__, numbers), errors, strict=True)
            yield TrackPoint(axis_value, line, **{name: cell for name, cell in cells.items() if np.isfinite(cell)})


def _parameters(found: Tracks) -> Iterator[FitParameter]:
    columns = found.shared.tolist(), found.shared_errors.tolist(), found.shared_at_bound.tolist()
    for key, value, error, at_bound, start in zip(
        found.shared_keys, *columns, found.shared_start.tolist(), strict=True
    ):
        yield FitParameter(key.name, value, error if np.isfinite(error) else None, at_bound, start, key.parameter.unit)


def _notes(config: Config, data: Measurement) -> Iterator[str]:
    fit, keys = config.fit or Fit(), [key.name for key in posing.shared_keys(config)[0]]
    if fit.baseline is None and (degree := posing.linear_terms(config, data).baseline) is not None:
        yield f"each spectrum gets a baseline of degree {degree}; fit.baseline sets another"
    if keys:
        yield f"fitted once for all spectra: {', '.join(keys)}"
    if held := [name for name in fit.moved if name not in keys]:
        yield f"not fitted by `track`: {', '.join(held)}"


def _warnings(found: Tracks, data: Measurement) -> Iterator[str]:
    if not found.names:
        yield "no line stands out of the noise. Check measured.quantity, the stack and measured.window_eV."
    for name, energies in zip(found.names, found.numbers[:, :, ENERGY].T, strict=True):
        if np.isnan(energies).all():
            yield f"no spectrum shows the line {name}. Check its energy in track.lines, and the stack."
    if len(set(found.sheets)) > 1 and OBSERVABLES[data.quantity].from_chi:
        yield (
            "the lines lie in different sheets. Swapping them between the sheets often fits nearly as well, with other "
            "widths, and the errors leave that out. Trust the energies more than the widths."
        )
    if found.unconverged:
        yield f"{found.unconverged} spectra did not converge, and their errors allow for that. Raise fit.max_steps."
    if count := int(found.spikes.sum()):
        yield f"{count} of {found.spikes.size} points were taken for cosmic spikes, and left out."
    residual = np.where(found.spikes, np.nan, data.values - found.model)
    scaled, is_large = residual / found.noise, np.nanstd(residual) > _WORTH_A_WORD * np.nanmax(np.abs(data.values))
    if is_large and (rms := np.sqrt(np.nanmean(scaled**2))) > _ABOVE_NOISE * (noise := point_noise(scaled)):
        yield (
            f"the residual is {rms / max(noise, 1e-3 * rms):.0f} times the noise, so these oscillators miss something: "
            "a line, the lines' shape, or the stack. The errors allow for the residual. Look at the figure."
        )
    for key, error, at_bound in zip(found.shared_keys, found.shared_errors, found.shared_at_bound, strict=True):
        if found.names and (at_bound or (error > key.scale and not key.prior)):
            state = "is at its bound" if at_bound else "is hardly determined"
            yield f"{key.name} {state}, and the lines' numbers lean on it. Measure it otherwise, and hold it fixed."
