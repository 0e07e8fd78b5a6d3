"""From measured spectra to χ with its errors. This is the place to start reading.

The optics' keys are fitted on the spectrum with the steepest line, which in a gate map is an undoped one. All others
take them from there, with their covariance.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trionspec.config import paths
from trionspec.config.loading import with_values
from trionspec.config.named_files.media import media
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.stack import Layer
from trionspec.errors import InputError
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.problem.problem import FreeKey, Prior
from trionspec.fitting.smoothing import bridged, smoothed
from trionspec.inversion.errors import Posterior
from trionspec.inversion.one_spectrum import Inverted, Spectrum, invert_from
from trionspec.inversion.starts import starts_for
from trionspec.inversion.twin import UNDECIDED, is_overcoupled, with_twins
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.microscope import backgrounds
from trionspec.tracking.oscillators import Optics
from trionspec.tracking.posing import linear_terms, shared_keys, wanted_lines

_LEAST_POINTS = 20  # of a spectrum
_TRIAL_NM, _TRIAL_LAMP = 2.0, 0.02  # by how much a layer and the lamp may well be off
# χ_b in nm. Higher transitions give a monolayer 10 to 30, and some stacks cannot tell its sign.
_BACKGROUND = Prior(15.0, 15.0)
_APART = 0.1  # of the peak of Im χ: a χ that lies nearer is no twin, and only widens the errors


class FittedKey(NamedTuple):
    """One of the optics' keys."""

    key: FreeKey
    start: float
    value: float
    error: float


@dataclass(frozen=True)
class Inversion:
    """What was found in a map. Arrays are (spectrum, energy) unless marked, with NaN where points are too few."""

    chi: Array  # in nm, with χ_b
    real_error: Array
    imag_error: Array
    twin: Array  # another χ that the data do not rule out, or NaN
    twin_excess: Array  # (spectrum,) of its deviance over that of χ
    model: Array
    spikes: Array
    fitted: list[FittedKey]
    first: int  # the spectrum on which those keys were fitted
    is_overcoupled: bool  # that spectrum
    effects: dict[str, float]  # how far what is taken as exact could move Im χ of the first spectrum, over its peak


def invert_spectra(config: Config, data: Measurement, progress: Progress) -> Inversion:
    """Finds χ for every spectrum."""
    fit = config.fit or Fit()
    named = [line.energy for line in (wanted_lines(config, data) or {}).values()]
    (keys, starts), struck = shared_keys(config), spikes(data.values)
    if keys and keys[-1].name not in fit.names:  # it is χ_b, and the user has said nothing of it
        keys[-1], starts[-1] = replace(keys[-1], prior=_BACKGROUND), _BACKGROUND.mean
    optics, values = Optics(config, data.energy_eV, keys), np.where(struck, np.nan, data.values)
    # A few lines get a baseline unasked, but a free χ needs none. It would hide the level, which tells χ_b.
    terms = replace(linear_terms(config, data), baseline=fit.baseline_degree, shared_baseline=False)
    is_usable = (np.isfinite(values).sum(axis=1) >= _LEAST_POINTS) & (np.ptp(bridged(values), axis=1) > 0)
    if not (rows := np.flatnonzero(is_usable).tolist()):
        raise InputError(f"{config._origin}: no spectrum has {_LEAST_POINTS} points. Widen measured.window_eV.")
    first = rows[np.ptp(np.diff(smoothed(bridged(values[rows]), 2.0)), axis=1).argmax()]

    def candidates(row: int, shared: Array) -> list[Inverted]:
        spectrum = Spectrum(optics, values[[row]], None if data.errors is None else data.errors[[row]], terms)
        tried = starts_for(spectrum, shared, named, frees_optics=row == first)
        return with_twins([invert_from(spectrum, start, frees_optics=row == first) for start in tried])

    def background(shared: Array) -> complex:
        return backgrounds(with_values(config, dict(zip((key.name for key in keys), shared.tolist(), strict=True))))[0]

    allowed = candidates(first, starts)
    best, flat = allowed[0], background(allowed[0].shared)
    covariance = Posterior(best.with_optics or best).covariance
    of_background = np.array([background(best.shared + step) - flat for step in np.eye(len(keys))])
    chi, twin = np.full((2, *data.values.shape), complex(np.nan, np.nan))
    real_error, imag_error, model = np.full((3, *data.values.shape), np.nan)
    chosen, position, excess = best, rows.index(first), np.full(len(values), np.nan)
    for done, row in enumerate((*rows[position:], *rows[:position][::-1]), 1):
        if row != first:
            # Where the data cannot choose, the χ that is most like its neighbour's keeps a map from jumping.
            allowed, neighbour = candidates(row, best.shared), rows[rows.index(row) + (1 if row < first else -1)]
            level = [one for one in allowed if one.deviance < allowed[0].deviance + UNDECIDED]
            chosen = level[np.argmin([np.linalg.norm(one.chi + flat - chi[neighbour]) for one in level])]
        chi[row], model[row] = chosen.chi + flat, chosen.linear.model[0]
        real_error[row], imag_error[row] = Posterior(chosen).errors(covariance, of_background)
        for other in reversed(allowed):  # the best twin is written last
            gap = other.chi + background(other.shared) - chi[row]
            if np.abs(gap.imag).max() > _APART * chosen.chi.imag.max():
                twin[row], excess[row] = chi[row] + gap, other.deviance - chosen.deviance
            elif other.deviance < chosen.deviance + UNDECIDED:
                real_error[row] = np.maximum(real_error[row], np.abs(gap.real) / 2)
                imag_error[row] = np.maximum(imag_error[row], np.abs(gap.imag) / 2)
        progress("spectra", done, len(rows))
    columns = np.column_stack([starts, best.shared, np.sqrt(covariance.diagonal())])
    return Inversion(
        chi=chi,
        real_error=real_error,
        imag_error=imag_error,
        twin=twin,
        twin_excess=excess,
        model=model,
        spikes=struck,
        fitted=[FittedKey(key, *numbers) for key, numbers in zip(keys, columns.tolist(), strict=True)],
        first=first,
        is_overcoupled=is_overcoupled(best),
        effects=_effects(config, best),
    )


def _effects(config: Config, found: Inverted) -> dict[str, float]:
    """Tries a small error in each layer that is held, and in the lamp if the fit has no gain."""
    optics, fit, changes = found.spectrum.optics, config.fit or Fit(), {}
    curve = optics.linearised(found.shared, [found.chi])[0]
    for key, layer in media(config):
        name = paths.joined((*key, "thickness_nm"))
        if isinstance(layer, Layer) and layer.coherent and name not in fit.moved:
            thicker = with_values(config, {name: layer.thickness_nm + _TRIAL_NM})
            changed = Optics(thicker, optics.energy / MEV_PER_EV, optics.keys).linearised(found.shared, [found.chi])[0]
            changes[f"{_TRIAL_NM:g} nm in {name}"] = changed - curve
    if fit.gain is None and (dark := optics.observable.dark_value) is not None:
        changes[f"{100 * _TRIAL_LAMP:g} % in the lamp"] = _TRIAL_LAMP * (curve - dark)
    return dict(zip(changes, map(Posterior(found).effect, changes.values()), strict=True))
