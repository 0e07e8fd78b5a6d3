"""The first step of tracking: the lines of each spectrum of a map, and what all spectra share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track
from trionspec.errors import InputError
from trionspec.fitting.likelihood import spread_over
from trionspec.fitting.noise.counts import shot_noise
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.smoothing import bridged, point_noise, smoothed
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.tracking.finding import Finder
from trionspec.tracking.finishing import Shared, fit_shared
from trionspec.tracking.linking import Grid
from trionspec.tracking.naming import Wanted
from trionspec.tracking.one_spectrum import Fitted
from trionspec.tracking.oscillators import Line, Optics
from trionspec.tracking.posing import linear_terms, shared_keys
from trionspec.tracking.spectra import Spectra

_SHARED_SPECTRA = 12  # from which the shared keys are fitted
_LEAST_POINTS = 12  # of a spectrum: with fewer it gets no lines


@dataclass(frozen=True)
class Decomposed:
    """The lines of each spectrum, before they are linked and named."""

    spectra: Spectra  # without a shared baseline
    grid: Grid
    lines: dict[int, list[Line]]  # by the spectrum, outward from the clearest
    shared: Shared


def decompose(config: Config, data: Measurement, wanted: Mapping[str, Wanted] | None, progress: Progress) -> Decomposed:
    """Finds the lines of each spectrum. Of the `wanted` lines only the sheets count."""
    settings, (keys, values) = config.fit or Fit(), shared_keys(config)
    optics, terms = Optics(config, data.energy_eV, keys), linear_terms(config, data)
    are_counts = optics.observable.in_counts or (terms.gain is not None and terms.dark_value == 0)
    grid, struck = Grid(data.axes, len(data.values)), np.zeros(data.values.shape, bool)
    along = np.lexsort(grid.points.T)
    struck[along] = spikes(data.values[along])
    spectra = Spectra(optics, data.values, data.errors, struck, terms, are_counts, settings.misfit_meV)
    if not (usable := np.flatnonzero((np.isfinite(data.values) & ~struck).sum(axis=1) >= _LEAST_POINTS)).size:
        raise InputError(f"{config._origin}: no spectrum has {_LEAST_POINTS} points. Widen measured.window_eV.")
    steepness = np.ptp(np.diff(smoothed(bridged(np.where(struck, np.nan, data.values)[usable]), 2.0)), axis=1)
    order = grid.nearest(usable[steepness.argmax()], usable)[0].tolist()

    every = tuple(range(len(optics.sheets)))
    homes = [one.sheets for one in wanted.values()] if wanted else [every, *((sheet,) for sheet in every)]
    finder = Finder(spectra, list(dict.fromkeys(homes)), (config.track or Track()).most_lines)
    report = partial(progress, "lines")
    first = finder.completed(Fitted.start(for_search(spectra), order[0], [], values, frees=bool(keys)))
    if len(every) > 1 and optics.observable.from_chi and first.lines:
        strongest = max(first.lines, key=lambda line: line.strength).energy
        named = [(one.energy, one.sheets) for one in (wanted or {}).values()]
        first = finder.started_together(first, named or [(strongest, (sheet,)) for sheet in every])
    lines, model = _fit_each(finder, spectra, grid, order, {order[0]: first.lines}, first.shared, report)
    spectra = _with_shot_noise(spectra, model)
    sample = {row: lines[row] for row in usable[spread_over(grid.points[usable].T, _SHARED_SPECTRA)].tolist()}
    shared = fit_shared(spectra, sample, first.shared, settings.max_steps)
    spectra = shared.subtracted_from(spectra)
    if spectra.errors is not data.errors or shared.baseline is not None:  # either changes which lines are needed
        lines = _fit_each(finder, spectra, grid, order, lines, shared.values, report)[0]
    return Decomposed(spectra, grid, lines, shared)


def _with_shot_noise(spectra: Spectra, model: Array) -> Spectra:
    """Gives a map of counts its errors. One faint spectrum alone often cannot tell how the noise grows with them."""
    residual = np.where(spectra.spikes, np.nan, spectra.values - model)
    if spectra.errors is not None or not spectra.are_counts or len(model) == 1:
        return spectra
    if not (shot := shot_noise(residual, model, spectra.terms.pixel_weights)):
        return spectra
    sizes = np.array([point_noise(row) or 1.0 for row in residual / shot.sigma])  # exposures may differ
    return replace(spectra, errors=shot.sigma * sizes[:, None])


def for_search(spectra: Spectra) -> Spectra:
    """Lets a polynomial stand in for a smooth misfit while lines are sought, with a term for each of its lengths."""
    if not spectra.misfit_meV:
        return spectra
    degree = max(min(int(np.ptp(spectra.optics.energy) / spectra.misfit_meV), 10), spectra.terms.baseline or 0)
    return replace(spectra, terms=replace(spectra.terms, baseline=degree))


def _fit_each(
    finder: Finder,
    spectra: Spectra,
    grid: Grid,
    order: Sequence[int],
    starts: Mapping[int, list[Line]],
    shared: Array,
    report: Callable[[int, int], None],
) -> tuple[dict[int, list[Line]], Array]:
    """Finds each spectrum's lines and model. One without a start takes the lines of the nearest that is done.

    A line that reflects strongly can be fitted nearly as well by two pairs of Γ and γ, and so keeps to one of them.
    """
    found, model = dict[int, list[Line]](), np.full(spectra.values.shape, np.nan)
    for row in order:
        start = starts[row] if row in starts else found[grid.nearest(row, found)[0][0]]
        fitted = finder.completed(Fitted.start(for_search(spectra), row, start, shared))
        found[row], model[row] = [line for line in fitted.lines if line.strength > 0], fitted.model
        report(len(found), len(order))
    return found, model
