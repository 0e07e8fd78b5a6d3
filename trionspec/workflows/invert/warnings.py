"""What an inversion has assumed, and the reasons to doubt it. A small residual alone says little."""

from collections.abc import Iterator

import numpy as np

from trionspec.caveats import do_not_quote, note
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.fitting.smoothing import point_noise
from trionspec.inversion.spectra import Inversion
from trionspec.inversion.twin import UNDECIDED
from trionspec.model.axes import POLARIZATION
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement

_WORTH_A_DOUBT = 0.03  # of the peak of Im χ
_FAR = 2.5  # standard deviations
_FAR_WIDTHS, _IN_THE_GAP = 10, 0.02  # so many half widths under a line, a Lorentzian has half this share of its peak
_STEEP_END = 0.15  # of the model's steepest slope
_COARSE_STEP = 0.3  # of the model's range
_CLEAR_LINE = 10  # times the residual
_MOST_LISTED = 4
_ABOVE_NOISE = 2.0
_FINEST = 1e-3  # of the data's range: the polygon itself may leave this much


def assumptions(config: Config, found: Inversion, data: Measurement) -> Iterator[str]:
    """Says where the optics' keys come from, and which keys of [fit] were passed over."""
    fit, names = config.fit or Fit(), [one.key.name for one in found.fitted]
    if names:
        yield f"fitted{_at(data, found.first, ' on the spectrum at ')}: {', '.join(names)}"
    if held := [name for name in fit.names if name not in names]:
        yield f"not fitted by `invert`: {', '.join(held)}"
    if unused := sorted(fit.model_fields_set & {"misfit_meV", "shared_baseline", "max_steps"}):
        yield f"not used by `invert`: fit.{', fit.'.join(unused)}"


def warnings_of(found: Inversion, data: Measurement) -> Iterator[str]:
    """Yields every reason to doubt χ that its errors leave out."""
    yield from _of_twins(found, data)
    yield from _of_layers(found)
    if found.is_overcoupled:
        yield (
            f"the highest line{_at(data, found.first)} radiates more than it absorbs in this stack. The data then "
            "leave its height and its slant partly open, and its errors may be several times too small."
        )
    yield from _of_absorption_in_the_gap(found, data)
    residual = np.where(found.spikes, np.nan, data.values - found.model)
    rows = np.flatnonzero(np.isfinite(residual).any(axis=1))
    ratios = np.array([_over_noise(residual[row], data.values[row]) for row in rows])
    if ratios.max() > _ABOVE_NOISE:
        yield (
            f"the residual is {ratios.max():.1f} times the noise{_at(data, rows[ratios.argmax()])}, so no χ was found "
            "that gives these data in this stack. Look at the figure. Check the layers, free them with fit.priors, or "
            "allow for a drifting lamp with fit.gain."
        )
    yield from _of_window(data.energy_eV, found.model[found.first], residual[found.first])
    if empty := len(residual) - rows.size:
        yield f"{empty} spectra are flat or have too few points, and their χ is left empty."
    if count := int(found.spikes.sum()):
        yield note(
            f"{count} of {found.spikes.size} points were taken for cosmic spikes. Check that none is a line's tip."
        )


def _over_noise(residual: Array, values: Array) -> float:
    """Divides the rms of one spectrum's residual by its white noise."""
    noise = max(point_noise(residual), _FINEST * (np.nanmax(values) - np.nanmin(values)))
    return float(np.sqrt(np.nanmean(residual**2)) / noise)


def _of_window(energy: Array, model: Array, residual: Array) -> Iterator[str]:
    """Checks that the spectrum with the steepest line holds a whole line, and resolves it."""
    steps = np.abs(np.diff(model))
    slopes = steps / np.diff(energy)
    if np.ptp(model) < _CLEAR_LINE * np.nanstd(residual):
        yield do_not_quote("no line stands out of the noise, so χ is little more than its prior. Check the window.")
    elif max(slopes[0], slopes[-1]) > _STEEP_END * slopes.max():
        yield "the window ends on the flank of a line, and χ is unsure near that end. Widen measured.window_eV."
    elif steps.max() > _COARSE_STEP * np.ptp(model):
        yield "the energies lie too far apart for the steepest line, so its shape is a guess."


def _of_twins(found: Inversion, data: Measurement) -> Iterator[str]:
    if not (count := int(np.isfinite(found.twin_excess).sum())):
        return
    row = int(np.nanargmin(found.twin_excess))
    point = np.abs((found.twin - found.chi)[row].imag).argmax()
    own, other = found.chi[row, point].imag, found.twin[row, point].imag
    where = f" in {count} of {len(found.chi)} spectra" * (len(found.chi) > 1)
    is_level = found.twin_excess[row] < UNDECIDED
    text = (
        f"the data cannot choose between χ and its twin{where}{'' if is_level else ', though χ is the plainer one'}. "
        f"At {data.energy_eV[point]:.4f} eV{_at(data, row, ' and ')} they have Im χ = {own:.4g} and {other:.4g} nm. "
        "The errors leave the twin out, but it is in the figure and in chi.h5. Decide by a line width that you know."
    )
    yield do_not_quote(text) if is_level else text


def _of_absorption_in_the_gap(found: Inversion, data: Measurement) -> Iterator[str]:
    """Checks that Im χ falls off under its highest line. With a wrong stack or lamp it often does not."""
    imag, error = found.chi[found.first].imag, found.imag_error[found.first]
    peak = imag.argmax()
    half_width = np.abs(data.energy_eV - data.energy_eV[peak])[imag < imag[peak] / 2].min(initial=np.inf)
    below = data.energy_eV < data.energy_eV[peak] - _FAR_WIDTHS * half_width
    if below.any() and np.quantile((imag - _FAR * error)[below], 0.25) > _IN_THE_GAP * imag[peak]:
        yield (
            f"Im χ is about {np.median(imag[below]):.2g} nm far under its highest line{_at(data, found.first)}. Unless "
            "the sheet absorbs there, χ makes up for a wrong stack or lamp. Free the layers with fit.priors, or set "
            "fit.gain."
        )


def _of_layers(found: Inversion) -> Iterator[str]:
    if effects := sorted(found.effects.items(), key=lambda pair: -pair[1])[:_MOST_LISTED]:
        text = (
            "what has no prior is taken as exact, and an error in it may leave no residual. Im χ would change by "
            f"{', '.join(f'{100 * share:.1f} % of its peak for {error}' for error, share in effects)}. To have that in "
            "the errors, put a layer in fit.free and fit.priors, or set fit.gain for the lamp."
        )
        yield text if effects[0][1] > _WORTH_A_DOUBT else note(text)
    for key, _, value, _ in found.fitted:
        if not key.low < value < key.high:
            yield do_not_quote(f"{key.name} ended on its bound of {value:g}, and χ leans on it. Check the stack.")
        elif key.prior and abs(value - key.prior.mean) > _FAR * key.prior.sd:
            yield do_not_quote(
                f"{key.name} came out as {value:.3g}, against a prior of {key.prior.mean:g} ± {key.prior.sd:g}. It "
                "probably makes up for something else that is wrong, and so may χ. Check the stack, or set fit.gain."
            )
        elif not key.prior:
            yield (
                f"{key.name} is free without a prior. A free χ can imitate it, so another value may fit as well. Give "
                "it one in fit.priors."
            )


def _at(data: Measurement, row: int, lead: str = " at ") -> str:
    """Names one spectrum of a map by its axes. For a single spectrum it is empty."""
    words = [
        f"{name} = {format(values[row], '' if name == POLARIZATION else 'g')}" for name, values in data.axes.items()
    ]
    return lead + ", ".join(words) if words else ""
