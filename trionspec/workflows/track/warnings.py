"""What `track` says beside its numbers: what it has assumed, and each reason to doubt them."""

from collections.abc import Iterator, Sequence

import numpy as np

from trionspec.caveats import do_not_quote, note
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.fitting.smoothing import point_noise
from trionspec.model.axes import POLARIZATION
from trionspec.model.observables import OBSERVABLES
from trionspec.readers.measured.measurement import Measurement
from trionspec.tracking import posing
from trionspec.tracking.finishing import Flag
from trionspec.tracking.laws import SCATTERS, TrackLaw
from trionspec.tracking.oscillators import ENERGY
from trionspec.tracking.tracks import Tracks

_ABOVE_NOISE = 3
_WORTH_A_WORD = 1e-3  # of the data's range
_TROUBLES = {
    Flag.AT_BOUND: "An energy or a width is held there, so neither it nor the strength is measured.",
    Flag.BLENDED: (
        "How they share their light depends on their shapes, which the errors leave out. Lines that meet are taken to "
        "cross."
    ),
}


def assumptions(config: Config, data: Measurement) -> Iterator[str]:
    """Says what is fitted beside the lines, and which free keys are not."""
    fit, keys = config.fit or Fit(), [key.name for key in posing.shared_keys(config)[0]]
    if fit.baseline is None and (degree := posing.linear_terms(config, data).baseline) is not None:
        whose = "all spectra share" if fit.shared_baseline else "each spectrum gets"
        yield f"{whose} a baseline of degree {degree}; fit.baseline sets another"
    if moved := [name for key in keys for name in (key, *fit.tied_to(key))]:
        yield f"fitted once for all spectra: {', '.join(moved)}"
    if held := [name for name in fit.moved if name not in moved]:
        yield f"not fitted by `track`: {', '.join(held)}"


def warnings_of(found: Tracks, data: Measurement) -> Iterator[str]:
    """Yields each reason to doubt the tracks."""
    yield from found.warnings
    if not found.names:
        yield "no line stands out of the noise. Check measured.quantity, the stack and measured.window_eV."
    for name, energies in zip(found.names, found.numbers[:, :, ENERGY].T, strict=True):
        if np.isnan(energies).all():
            yield f"no spectrum shows the line {name}. Check its keys in track.lines, or give it keep = true."
    for flag, trouble in _TROUBLES.items():
        counts = zip(found.names, (found.flags == flag).sum(axis=0), strict=True)
        if flagged := [f"{name} in {count}" for name, count in counts if count]:
            yield f'rows flagged "{flag}": {", ".join(flagged)}. {trouble}'
    if OBSERVABLES[data.quantity].from_chi and (found.flags == Flag.BACKGROUND).any():
        yield (
            "a background in χ may stand in for a wrong stack, and then pulls the lines' strengths off. Compare with "
            "fit.misfit_meV = 40, or free the layers' thicknesses."
        )
    if found.shared.baseline is not None and (found.flags == Flag.BACKGROUND).any():
        yield (
            f"the shared baseline of {np.mean(found.shared.baseline):.3g} is no measure of the dark counts, since the "
            "wings of a background can stand in for it. Subtract measured ones with measured.dark."
        )
    if len(set(found.sheets)) > 1 and OBSERVABLES[data.quantity].from_chi:
        yield (
            "the lines lie in different sheets. Swapping them between the sheets often fits nearly as well, with other "
            "widths, and the errors leave that out. Trust the energies more than the widths."
        )
    if count := int(np.isnan(found.model).all(axis=1).sum()):
        yield note(f"{count} of the spectra have too few points for a line, and their rows are empty.")
    if found.unconverged:
        yield f"{found.unconverged} spectra did not converge, and their errors allow for that. Raise fit.max_steps."
    if count := int(found.spikes.sum()):
        yield note(f"{count} of {found.spikes.size} points were taken for cosmic spikes, and left out.")
    residual = np.where(found.spikes, np.nan, data.values - found.model)
    scaled, is_large = (
        residual / np.where(found.noise > 0, found.noise, np.inf),
        np.nanstd(residual) > _WORTH_A_WORD * np.nanmax(np.abs(data.values)),
    )
    if is_large and (rms := np.sqrt(np.nanmean(scaled**2))) > _ABOVE_NOISE * (noise := point_noise(scaled)):
        yield (
            f"the residual is {rms / max(noise, 1e-3 * rms):.0f} times the noise, so these oscillators miss something: "
            "a line, the lines' shape, or the stack. The errors allow for the residual. Look at the figure."
        )
    for key, error, at_bound in zip(found.shared_keys, found.shared.errors, found.shared.at_bound, strict=True):
        if np.isfinite(found.numbers).any() and (at_bound or (error > key.scale and not key.prior)):
            state = "is at its bound" if at_bound else "is hardly determined"
            yield do_not_quote(
                f"{key.name} {state}, and the lines' numbers lean on it. Measure it otherwise, and hold it fixed."
            )


def of_laws(laws: Sequence[TrackLaw], data: Measurement, polarization: str) -> Iterator[str]:
    """Yields each reason to doubt an exponent or a g."""
    if missed := dict.fromkeys(f"the {law.law} of {law.line}" for law in laws if law.flag == SCATTERS):
        yield (
            f"the points of {', '.join(missed)} miss their law by far more than their errors. The law may hold over a "
            "part of the axis only, which measured.axis_window picks, or the spectra may differ in exposure."
        )
    if any(law.law == "g" for law in laws) and POLARIZATION not in {*data.axes, *data.fixed}:
        yield note(
            f"the data state no helicity, so each g is that of {'σ−' if polarization == 'sigma-' else 'σ+'} light. Set "
            "spectrum.polarization for the other. A line whose two helicities are not resolved gives 0."
        )
