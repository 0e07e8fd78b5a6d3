"""From measured spectra to the tracks of their lines: fit each spectrum, link the lines, name them, and fit again."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track as Settings
from trionspec.errors import InputError
from trionspec.fitting.likelihood import spread_over
from trionspec.fitting.noise.counts import shot_noise
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.problem.problem import FreeKey
from trionspec.fitting.smoothing import bridged, point_noise, smoothed
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.response.line_shapes import Shape
from trionspec.sample.few_body.problems import Progress
from trionspec.tracking.finding import SHAPES, Finder
from trionspec.tracking.finishing import EDGE, Flag, Shared, finish, fit_shared
from trionspec.tracking.linking import Grid, Track, link
from trionspec.tracking.naming import Wanted, name_tracks
from trionspec.tracking.one_spectrum import Fitted
from trionspec.tracking.oscillators import ENERGY, Line, Optics
from trionspec.tracking.posing import linear_terms, shared_keys
from trionspec.tracking.spectra import Spectra

_SHARED_SPECTRA = 12  # from which the shared keys are fitted
_KEPT_WITHIN = 3.0  # times its strength elsewhere: the strength of a kept line is left to the data
_LEAST_POINTS = 12  # of a spectrum: with fewer it gets no lines


@dataclass(frozen=True)
class Decomposed:
    """The lines of each spectrum, before they are linked and named."""

    spectra: Spectra  # without a shared baseline
    grid: Grid
    lines: dict[int, list[Line]]  # by the spectrum, outward from the clearest
    shared: Shared


@dataclass(frozen=True)
class Tracks:
    """What was found in a map."""

    names: tuple[str, ...]
    sheets: tuple[tuple[str, ...], ...]  # that hold each line
    shapes: tuple[Shape, ...]
    lines: dict[int, list[Line]]  # all that the model of each spectrum holds
    numbers: Array  # (spectrum, line, number) as in `oscillators` and then the edge, with NaN where a line is absent
    errors: Array  # the same. One that the data do not determine is NaN.
    flags: Array  # (spectrum, line)
    model: Array  # (spectrum, energy), like the next three
    baseline: Array
    spikes: Array
    noise: Array  # the part of the residual that is surely noise
    shared_keys: tuple[FreeKey, ...]
    shared: Array
    shared_errors: Array
    shared_at_bound: Array
    unconverged: int  # spectra
    warnings: tuple[str, ...]  # on the names and the shapes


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
    finder, report = Finder(spectra, list(dict.fromkeys(homes))), partial(progress, "lines")
    first = finder.completed(Fitted.start(_for_search(spectra), order[0], [], values, frees=bool(keys)))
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


def _for_search(spectra: Spectra) -> Spectra:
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
        fitted = finder.completed(Fitted.start(_for_search(spectra), row, start, shared))
        found[row], model[row] = [line for line in fitted.lines if line.strength > 0], fitted.model
        report(len(found), len(order))
    return found, model


def find_tracks(config: Config, data: Measurement, wanted: Mapping[str, Wanted] | None, progress: Progress) -> Tracks:
    """Finds all lines that the data show, and gives the `wanted` names to those that they suit."""
    found, wanted = decompose(config, data, wanted, progress), wanted or {}
    spectra, grid, rows, optics = found.spectra, found.grid, list(found.lines), found.spectra.optics
    linked = link(_for_search(spectra), grid, found.lines, found.shared.values)
    named, others, warnings = name_tracks(optics, grid, linked, wanted)
    others.sort(key=lambda track: (_is_background(optics, track), -np.median([one.energy for one in track.values()])))
    asked = None if wanted else (config.track or Settings()).shape
    asked = asked or ("lorentzian" if optics.observable.from_chi else None)
    tracks = [_as_wanted(found, named[name], one) for name, one in wanted.items()]
    tracks += [_alike(track, asked) for track in others]

    numbers, errors = np.full((2, len(data.values), len(tracks), EDGE + 1), np.nan)
    flags, struck = np.full(numbers.shape[:2], Flag.NONE, object), np.zeros(data.values.shape, bool)
    (model, baseline, noise), lines, unconverged = np.full((3, *data.values.shape), np.nan), {}, 0
    common = 0.0 if found.shared.baseline is None else found.shared.baseline
    for row in rows:
        present = [i for i, track in enumerate(tracks) if row in track]
        done = finish(spectra, row, [tracks[i][row] for i in present], found.shared, (config.fit or Fit()).max_steps)
        numbers[row, present], errors[row, present], flags[row, present] = done.numbers, done.errors, done.flags
        model[row], baseline[row] = done.fit.linear.model[0] + common, done.fit.linear.baseline[0] + common
        lines[row], struck[row], noise[row] = done.lines, done.fit.spikes[0], done.noise[0]
        unconverged += not done.converged
        progress("errors", len(lines), len(rows))

    names = [*wanted, *_plain_names([_is_background(optics, track) for track in others], wanted)]
    kinds: list[Wanted | Line] = [*wanted.values(), *(next(iter(track.values())) for track in tracks[len(wanted) :])]
    return Tracks(
        names=tuple(names),
        sheets=tuple(tuple(optics.sheets[sheet] for sheet in kind.sheets) for kind in kinds),
        shapes=tuple(kind.shape for kind in kinds),
        lines=lines,
        numbers=numbers,
        errors=errors,
        flags=flags,
        model=model,
        baseline=baseline,
        spikes=struck,
        noise=noise,
        shared_keys=optics.keys,
        shared=found.shared.values,
        shared_errors=found.shared.errors,
        shared_at_bound=found.shared.at_bound,
        unconverged=unconverged,
        warnings=(*warnings, *_too_plain(names, [*named.values(), *others], kinds)),
    )


def _as_wanted(found: Decomposed, track: Track, wanted: Wanted) -> Track:
    """Gives a track what the user has asked for. A line that is kept is put into each spectrum that lacks it."""
    whole, every = dict(track), [line for own in found.lines.values() for line in own]
    for row in found.lines if wanted.keep else ():
        if wanted.where[row] and row not in track:
            if track:
                like = track[found.grid.nearest(row, track)[0][0]]
            else:
                like = min(every, key=lambda line: abs(line.energy - wanted.energy), default=_faint(found, wanted))
                like = like.changed(ENERGY, wanted.energy)
            whole[row] = replace(like, expected_within=_KEPT_WITHIN)
    return {row: wanted.applied(line) for row, line in whole.items()}


def _faint(found: Decomposed, wanted: Wanted) -> Line:
    """Makes a line five points wide, whose strength would span the range of the data."""
    spectra = found.spectra
    width, optics = 2.5 * spectra.step, spectra.optics
    slope = np.abs(optics.linearised(found.shared.values, optics.parts([]))[1]).max()
    strength = (np.nanmax(spectra.values) - np.nanmin(spectra.values) or 1.0) * width / slope
    return Line(wanted.sheets, np.array([wanted.energy, width, strength / optics.weight(wanted.energy)]))


def _shape_found(track: Track) -> Shape:
    """Finds the plainest shape that was enough in two thirds of a track's spectra."""
    return sorted((line.shape for line in track.values()), key=SHAPES.index)[2 * len(track) // 3]


def _alike(track: Track, shape: Shape | None) -> Track:
    """Gives all lines of a track one shape, and the sheets that most of them have."""
    homes = [line.sheets for line in track.values()]
    sheets, shape = max(sorted(set(homes)), key=homes.count), shape or _shape_found(track)
    return {row: replace(line.reshaped(shape), sheets=sheets) for row, line in track.items()}


def _is_background(optics: Optics, track: Track) -> bool:
    return all(map(optics.is_background, track.values()))


def _plain_names(are_backgrounds: Sequence[bool], taken: Collection[str]) -> list[str]:
    """Numbers the tracks without a name, with the backgrounds apart."""
    names = list(taken)
    for is_background in are_backgrounds:
        numbered = (f"{'background' if is_background else 'line'} {number}" for number in count(1))
        names.append(next(name for name in numbered if name not in names))
    return names[len(taken) :]


def _too_plain(names: Sequence[str], tracks: Sequence[Track], kinds: Sequence[Wanted | Line]) -> list[str]:
    """Warns of the lines that are given a plainer shape than the data ask for."""
    needs = {
        name: shape
        for name, track, kind in zip(names, tracks, kinds, strict=True)
        if track and (shape := _shape_found(track)) not in (SHAPES[0], kind.shape)
        if kind.shape == SHAPES[0] or shape == SHAPES[-1]
    }
    return [
        f'the data ask for shape = "{shape}" in {", ".join(name for name in needs if needs[name] == shape)}. With a '
        "plainer shape, a line's width and strength can be off by more than their errors."
        for shape in dict.fromkeys(needs.values())
    ]
