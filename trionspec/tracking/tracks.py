"""From measured spectra to the tracks of their lines: fit each spectrum, link the lines, name them, and fit again."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track as Settings
from trionspec.fitting.problem.problem import FreeKey
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.response.line_shapes import Shape
from trionspec.sample.few_body.problems import Progress
from trionspec.tracking.each_spectrum import Decomposed, decompose, for_search
from trionspec.tracking.finding import SHAPES
from trionspec.tracking.finishing import EDGE, Flag, Shared, finish
from trionspec.tracking.linking import Track, link
from trionspec.tracking.naming import Wanted, name_tracks
from trionspec.tracking.oscillators import ENERGY, STRENGTH, Line, Optics

_KEPT_WITHIN = 3.0  # times its strength elsewhere: the strength of a kept line is left to the data
_FLEETING = 0.2  # of the spectra
_CLEAR = 3  # errors of a line's strength


@dataclass(frozen=True)
class Tracks:
    """What was found in a map."""

    names: tuple[str, ...]
    sheets: tuple[tuple[str, ...], ...]  # that hold each line
    shapes: tuple[Shape, ...]
    numbers: Array  # (spectrum, line, number) as in `oscillators` and then the edge, with NaN where a line is absent
    errors: Array  # the same. One that the data do not determine is NaN.
    flags: Array  # (spectrum, line)
    model: Array  # (spectrum, energy), like the next three
    baseline: Array
    spikes: Array
    noise: Array  # the part of the residual that is surely noise
    shared_keys: tuple[FreeKey, ...]
    shared: Shared
    unconverged: int  # spectra
    warnings: tuple[str, ...]  # on the names and the shapes


def find_tracks(config: Config, data: Measurement, wanted: Mapping[str, Wanted] | None, progress: Progress) -> Tracks:
    """Finds all lines that the data show, and gives the `wanted` names to those that they suit."""
    found, wanted = decompose(config, data, wanted, progress), wanted or {}
    optics, steps = found.spectra.optics, (config.fit or Fit()).max_steps
    linked = link(for_search(found.spectra), found.grid, found.lines, found.shared.values)
    named, others, warnings = name_tracks(optics, found.grid, linked, wanted)
    others.sort(key=lambda track: (_is_background(optics, track), -np.median([one.energy for one in track.values()])))
    shape = None if wanted else (config.track or Settings()).shape
    shape = shape or ("lorentzian" if optics.observable.from_chi else None)
    tracks = [_as_wanted(found, named[name], one) for name, one in wanted.items()]
    tracks += [_alike(track, shape) for track in others]

    numbers, errors = np.full((2, len(data.values), len(tracks), EDGE + 1), np.nan)
    flags, struck = np.full(numbers.shape[:2], Flag.NONE, object), np.zeros(data.values.shape, bool)
    (model, baseline, noise), converged = np.full((3, *data.values.shape), np.nan), np.ones(len(data.values), bool)
    kept = list(range(len(tracks)))

    def fit_again(rows: Collection[int]) -> None:
        for number, row in enumerate(rows, 1):
            present = [i for i in kept if row in tracks[i]]
            done = finish(found.spectra, row, [tracks[i][row] for i in present], found.shared, steps)
            numbers[row, present], errors[row, present], flags[row, present] = done.numbers, done.errors, done.flags
            model[row], baseline[row], struck[row], noise[row] = done.model, done.baseline, done.spikes, done.noise
            converged[row] = done.converged
            progress("errors", number, len(rows))

    fit_again(found.lines)
    # Among many spectra, a few have a ripple that passes for a line until its error allows for the whole residual.
    is_clear = (numbers[..., STRENGTH] > _CLEAR * errors[..., STRENGTH]).any(axis=0)
    ripples = [i for i in kept[len(wanted) :] if len(tracks[i]) < _FLEETING * len(found.lines) and not is_clear[i]]
    kept = [i for i in kept if i not in ripples]
    fit_again({row for i in ripples for row in tracks[i]})

    as_found = [track for i, track in enumerate([*named.values(), *others]) if i in kept]
    names = [*wanted, *_plain_names([_is_background(optics, track) for track in as_found[len(wanted) :]], wanted)]
    kinds: list[Wanted | Line] = [*wanted.values(), *(next(iter(tracks[i].values())) for i in kept[len(wanted) :])]
    return Tracks(
        names=tuple(names),
        sheets=tuple(tuple(optics.sheets[sheet] for sheet in kind.sheets) for kind in kinds),
        shapes=tuple(kind.shape for kind in kinds),
        numbers=numbers[:, kept],
        errors=errors[:, kept],
        flags=flags[:, kept],
        model=model,
        baseline=baseline,
        spikes=struck,
        noise=noise,
        shared_keys=optics.keys,
        shared=found.shared,
        unconverged=int(np.sum(~converged)),
        warnings=(*warnings, *_too_plain(names, as_found, kinds)),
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
