"""Reads the peak table of one sheet in one beam of light, and tells why a line is missing."""

from dataclasses import replace
from itertools import count

import numpy as np

from trionspec.config.device import sheet_name
from trionspec.model.states import Missing
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response import peaks
from trionspec.sample.few_body.problems import has_triplet
from trionspec.sample.forward import Dressed, Sample
from trionspec.sample.microscope import Microscope, absorption_of, backgrounds, known, mean_curves
from trionspec.sample.readings import higher_lines
from trionspec.sample.readings.levels import trion_poles, triplet_pole
from trionspec.sample.readings.quantities import MISSING, PEAKS, SWING
from trionspec.sample.readings.swing import swings

_GONE = 2 / 3  # the blocked fraction at which the polaron has no excited line left
_LEFT_THE_LINE = 6  # |Σ| over γ_T, from where the exciton of a correlated sea stands clear of the undoped line
_WEAK = 0.05  # of its undoped exciton's strength: a missing line with more than this has merged


def _has_partner(sample: Sample) -> bool:
    """Tells whether a trion can form. It needs a carrier that is not of the exciton's own band and valley."""
    valleys = sample.states.valleys
    pairs = (pair for doping in sample.dopings for pair in zip(valleys, doping, strict=False))
    return any(sea.density and not valley.identical for valley, sea in pairs)


def _slots(sample: Sample) -> list[peaks.Slot]:
    """Where each kept line and each trion may stand."""
    kept, trions, hosts = sample.sheet.kept, trion_poles(sample), sample.states.hosts
    thresholds = hosts[0].thresholds if hosts else kept.lines.energies
    visible = trions if _has_partner(sample) else np.full_like(trions, np.nan)
    trion_gammas = sample.scattering.gamma + sample.scattering.excess * (np.arange(trions.size) > 0)
    slots = peaks.slots(kept.lines, visible, thresholds, kept.gammas, trion_gammas)
    if not has_triplet(sample.config):
        return slots
    return peaks.with_triplet(slots, visible[0], triplet_pole(sample), hosts[-1].thresholds[0] if hosts else np.nan)


def _anchors(sample: Sample) -> Array:
    trions = np.append(trion_poles(sample), triplet_pole(sample))
    return np.append(sample.sheet.kept.lines.energies, trions[np.isfinite(trions)])


def peak_range(sample: Sample) -> tuple[float, float]:
    """The range of z that holds every slot that is read. It stays above a photon energy of zero."""
    kept, lowest, origin = sample.sheet.kept, _anchors(sample).min(), min(sample.origins)
    energies, top = kept.lines.energies, sample.config.spectrum.energies[-1] * MEV_PER_EV - origin
    low = lowest + sample.states.lines.energies[0] / 2 - 10 * sample.scattering.gamma
    high = (energies[-1] + kept.lines.next_energy) / 2 + 10 * max(*kept.gammas, sample.scattering.gamma)
    # The polaron's excited lines cost more than all the rest, so they are read only if the window comes near them.
    if sample.scattering.theory.polaron and energies.size > 1 and top < energies[:2].mean():
        high = min(slot.low for slot in _slots(sample)[2:4] if slot.high > slot.low)
    if sample.scattering.only_1s:
        high = min(high, sample.states.lines.halfway)
    return max(low, lowest - 0.9 * (origin + lowest)), high


def peak_energies(sample: Sample) -> Array:
    """Lays out the photon energies in meV at which one beam's peaks are read, whatever the user's window is."""
    return sample.origins[0] + _peak_grid(sample)


def _peak_grid(sample: Sample) -> Array:
    return peaks.peak_grid(_anchors(sample), *peak_range(sample), sample.sheet.kept.narrowest)


class Reader:
    """Reads the peaks of one beam. Spectra that differ only in density can share one."""

    def __init__(self, sample: Sample) -> None:
        self._slots, self._z = _slots(sample), _peak_grid(sample)
        self._energy = sample.origins[0] + self._z
        self._microscope, self._known = Microscope(sample.config, self._energy), known(sample.config, self._energy)

    def __call__(self, beam: Dressed) -> dict[str, Array]:
        """Reads the kept lines over the background, and adds the higher lines."""
        sample, field, flat = beam.sample, beam.sigmas[0].mean_field, backgrounds(beam.sample.config)
        kept_chis = beam.kept_chi(self._energy)
        curves = mean_curves([self._microscope.curves(chi + flat[0], *flat[1:]) for chi in kept_chis])
        if len(flat) > 1:
            curves["absorption"] = curves[absorption_of(sheet_name(sample.config))]
        absorption = np.where(self._known, curves["absorption"], np.nan)
        slots, disorder = self._slots_among_carriers(beam), sample.config.dephasing.inhomogeneous_fwhm_meV
        measured = peaks.measure(self._z, curves["chi_imag_nm"], absorption, slots, disorder)
        if sample.scattering.theory.polaron:  # what is left of such an exciton is lower than the bumps of the continuum
            gone = 1 + np.flatnonzero(field.blocked_fraction[1:] > _GONE)
            measured[2 * gone] = np.nan
        missing = [self._why_missing(sample, *one) for one in zip(count(), slots, measured, strict=False)]
        measured[np.isnan(measured[:, 0])] = np.nan
        swing = np.full(len(measured), np.nan)
        if self._microscope.bare is not None:
            under_peaks = curves["chi_imag_nm"], curves["reflectance_contrast"]
            swing = swings(self._microscope, self._z, *under_peaks, measured, slots, flat)
        unit_weight = sample.sheet.kept.strength * sample.states.lines.dipoles[0] ** 2
        measured[:, 0] += sample.origins[0]
        measured[:, 2] /= np.pi * unit_weight
        table = np.vstack([np.column_stack([measured, swing, missing]), higher_lines.peak_table(sample, unit_weight)])
        table[:, 0] /= MEV_PER_EV
        row = dict(zip((*PEAKS, SWING, MISSING), table.T, strict=True))
        row["second_maximum"] = np.max([peaks.second_maximum(self._z, chi.imag, slots[0]) for chi in kept_chis])
        return row | {"blocked_fraction": field.blocked_fraction}

    def _slots_among_carriers(self, beam: Dressed) -> list[peaks.Slot]:
        """Adapts the slots to what the carriers do to the 1s line."""
        sample, sigma, (exciton, *others) = beam.sample, beam.sigmas[0], self._slots
        if dressing := sigma.mean_field.dressing:
            return peaks.moved(self._slots, dressing.real)
        if sample.scattering.theory.correlated:
            # An exciton that has left the undoped line leaves a false cusp behind, as wide as γ_T.
            line, gamma = sample.states.lines.energies[:1], sample.scattering.gamma
            if abs(sigma(line, 0)[0, 0, 0]) > _LEFT_THE_LINE * gamma:
                return [replace(exciton, above=line[0] + 2 * gamma + min(sample.sheet.kept.repulsion, 0)), *others]
        return self._slots

    def _why_missing(self, sample: Sample, number: int, slot: peaks.Slot, measured: Array) -> int:
        """Gives 0 for a line that was read, and otherwise the reason. `number` counts the slots."""
        centre, _, area = measured
        if np.isfinite(centre):
            return 0
        if slot.low == slot.high:
            return Missing.NOT_BOUND if _has_partner(sample) else Missing.NO_CARRIERS
        if np.count_nonzero(self._known[(self._z > slot.low) & (self._z < slot.high)]) <= 2:
            return Missing.OUTSIDE_THE_WINDOW
        kept = sample.sheet.kept
        line = number // 2 % len(kept.gammas)  # the triplet trion comes last, and is one of 1s
        is_strong = number == 0 or area > _WEAK * np.pi * kept.strength * kept.lines.dipoles[line] ** 2
        return Missing.MERGED if is_strong else Missing.TOO_WEAK
