"""Reads a map, tracks its lines and those of the theory, and writes the result."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.caveats import ranked
from trionspec.config.datasets import dataset_configs
from trionspec.config.loading import notices
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track
from trionspec.files.cache import Cache
from trionspec.fitting.problem.problem import observable_of
from trionspec.hints import Data
from trionspec.model.axes import POLARIZATION
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.threads import serial_blas
from trionspec.tracking import posing
from trionspec.tracking.laws import exponents, g_factors
from trionspec.tracking.tracks import Tracks, find_tracks
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.results import outputs
from trionspec.workflows.results.base import publish
from trionspec.workflows.results.notebook import progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.track import files
from trionspec.workflows.track.result import ERROR_OF, TrackPoint, TrackResult, columns_of
from trionspec.workflows.track.source import one_dataset, room_for
from trionspec.workflows.track.theory import compared
from trionspec.workflows.track.warnings import assumptions, of_laws, warnings_of

log = logging.getLogger("trionspec")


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
    sources, own, notes = one_dataset(config, data, "track", out, force)
    result = _track(own.config, own.measurement, Cache.open(cache), progress, notes, sources.config, sources.digest)
    return _publish(result, sources.config, out, plot, force)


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
        outputs.claim(out, "track", fitted, True, room_for(data))
    return _publish(result, fitted, out, plot, force=True)


def _publish(result: TrackResult, config: Config, out: PathLike | None, plot: bool, force: bool) -> TrackResult:
    return publish(result, "track", config, files.tables(result), None if out is None else Path(out), force, plot)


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
        kept = {
            name: getattr(config.fit, name)
            for name in ("baseline", "shared_baseline", "gain", "misfit_meV", "max_steps")
        }
        config = config.model_copy(update={"fit": Fit().model_copy(update=kept)})
    wanted, is_emission = posing.wanted_lines(config, data), not observable_of(config).from_chi
    for line in (assumed := list(assumptions(config, data))):
        log.info("%s", line)
    with serial_blas():
        found = find_tracks(config, data, wanted, progress)
        theory = compared(config, of_theory, data, found, cache, progress)
    polarization = str(data.fixed.get(POLARIZATION, config.spectrum.polarization))
    laws = [*(exponents(found, data.axes) if is_emission else ()), *g_factors(found, data.axes, polarization)]
    warnings = [
        *notices(config, "track"),
        *data.warnings,
        *warnings_of(found, data),
        *of_laws(laws, data, polarization),
        *theory.warnings,
    ]
    count = 6 if "tailed" in found.shapes else 4 if "voigt" in found.shapes else 3
    numbers = tuple(name for name in ERROR_OF if name != ("radiative_width_meV" if is_emission else "area"))[:count]
    counted = np.where(found.spikes, np.nan, data.values)
    rms = float(np.sqrt(np.nanmean((counted - found.model) ** 2)))
    points = partial(_points, lines=found.names, numbers=numbers, data=data)
    result = TrackResult(
        lines=found.names,
        tracks=tuple(points(found, with_errors=True)),
        theory=tuple(points(theory.tracks)) if theory.tracks else (),
        other_sea=tuple(points(theory.other_sea)) if theory.other_sea else (),
        laws=tuple(laws),
        parameters=tuple(_parameters(found, posing.shared_keys(config)[1])),
        numbers=numbers,
        energy_eV=data.energy_eV,
        axis=next(iter(data.axes.values()), None),
        axes=data.axes,
        data=data.values,
        model=found.model,
        residual_rms=rms,
        relative_residual=rms / (float(np.nanmax(counted) - np.nanmin(counted)) or 1.0),
        notes=(*notes, *assumed),
        warnings=ranked(warnings),
        files=(),
    )
    return replace(result, _file=files.main_file(whole, data, found, result, theory.complexes, digest))


def _points(
    found: Tracks, lines: Sequence[str], numbers: Sequence[str], data: Measurement, with_errors: bool = False
) -> Iterator[TrackPoint]:
    """Makes a point for each spectrum and each of the `lines`, which is empty where the tracks lack that line."""
    per_unit = np.array([MEV_PER_EV if name.endswith("_eV") else 1 for name in numbers])
    table = np.concatenate([one[..., : len(numbers)] / per_unit for one in (found.numbers, found.errors)], axis=-1)
    columns = columns_of(numbers) if with_errors else numbers
    for row in range(len(data.values)):
        axes = {name: values[row].item() for name, values in data.axes.items()}
        for line in lines:
            cells: dict[str, Any] = {}
            if line in found.names:
                i = found.names.index(line)
                own = zip(columns, table[row, i].tolist(), strict=False)
                cells = {name: cell for name, cell in own if np.isfinite(cell)}
                cells |= {"shape": found.shapes[i], "flag": str(found.flags[row, i])}
            yield TrackPoint(next(iter(axes.values()), None), line, **cells, axes=axes)


def _parameters(found: Tracks, starts: Array) -> Iterator[FitParameter]:
    columns = (own.tolist() for own in (found.shared.values, found.shared.errors, found.shared.at_bound, starts))
    for key, value, error, at_bound, start in zip(found.shared_keys, *columns, strict=True):
        yield FitParameter(key.name, value, error if np.isfinite(error) else None, at_bound, start, key.parameter.unit)
