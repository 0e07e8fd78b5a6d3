"""The fifth step: a spectrum with its peaks, and the numbers that its warnings are made from."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trionspec.config.device import sheet_name
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.model.observables import CHI_IMAG, CHI_REAL
from trionspec.model.sheets import key_in_sheet
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response import peaks
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.few_body.problems import has_triplet
from trionspec.sample.forward import Dressed, Forward, Sample, illuminated, optics_key
from trionspec.sample.helicities import splits_linear_light
from trionspec.sample.limits.causality import require_absorbing
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, absorption_of, backgrounds, known, mean_curves
from trionspec.sample.readings import higher_lines
from trionspec.sample.readings.gauges import gauges, levels, trion_poles, triplet_pole
from trionspec.sample.readings.quantities import CURVES, HELICITY_SUFFIXES, PEAKS, SWING, TRION_CHARGE, layout
from trionspec.sample.readings.swing import swings

Quantities = dict[str, Array]  # named as in `quantities`, each with the spectra as its first axis

_GONE = 2 / 3  # the blocked fraction at which the polaron has no excited line left


def read_spectra(forward: Forward, configs: Sequence[Config], doped: bool = False) -> Quantities:
    """Computes all that is stored of some configs, which must name one window and the same sheets.

    With `doped`, those at a density of zero give the bare trions of the main sheet too.
    """
    window = configs[0].spectrum.energies * MEV_PER_EV

    def span(sample: Sample) -> tuple[float, float]:
        return sample.z_range(np.append(window, np.add.outer(sample.origins, _peak_range(sample))))

    return read_dressed(configs, forward.dressed(configs, window[-1], span, doped)) | read_emission(forward, configs)


def read_dressed(configs: Sequence[Config], devices: Sequence[Sequence[Dressed]]) -> Quantities:
    """Computes the curves of each config from its sheets, and reads each sheet's peaks."""
    spectra = illuminated(devices, configs[0].spectrum.energies * MEV_PER_EV, _absorbing_chi)
    readers, stored = Memory[Reader](2 * len(devices[0])), layout(configs[0], check=False)
    rows = []
    for number, (config, sheets) in enumerate(zip(configs, devices, strict=True)):
        each_helicity = spectra.of_each_helicity(number)
        row = mean_curves(each_helicity) | (_of_each_helicity(each_helicity) if splits_linear_light(config) else {})
        if (bare := spectra.microscopes[number].bare) is not None:
            row["lowest_bare_reflection"] = bare.min()
        each = [_read_sheet(sheet, readers) for sheet in sheets]
        for sheet, own, chis in zip(sheets, each, spectra.chis[number], strict=True):
            name, (_, density) = sheet_name(sheet.sample.config), carriers(sheet.sample.config)
            absorbed = [curves["absorption"] for curves in each_helicity]
            if len(sheets) > 1:
                absorbed = [_absorption_alone(spectra.microscopes[number], config, name, chi) for chi in chis]
            own["lowest_absorption"] = np.min(absorbed if splits_linear_light(config) else np.mean(absorbed, axis=0))
            chi = np.mean(chis, axis=0)
            own |= {"density_cm2": np.array(density), CHI_REAL.name: chi.real, CHI_IMAG.name: chi.imag}
            row |= {key_in_sheet(name, key): data for key, data in own.items()}
        row |= {key: np.concatenate([own[key] for own in each]) for key in (*PEAKS, SWING, TRION_CHARGE)}
        rows.append({name: row[name] for name in stored if name in row})
    return as_columns(rows)


def _absorption_alone(microscope: Microscope, config: Config, sheet: str, chi: Array) -> Array:
    """Computes what one of several sheets absorbs, if only the backgrounds of the others are there."""
    chis = dict(zip(microscope.sheets, backgrounds(config), strict=True)) | {sheet: chi}
    return microscope.curves(*chis.values())[absorption_of(sheet)]


def _absorbing_chi(sheet: Dressed, energy: Array) -> list[Array]:
    """Computes a sheet's χ, and refuses a gain that its theory rules out."""
    sample, kept = sheet.sample, sheet.kept_chi(energy)
    if sample.scattering.theory.positive:
        require_absorbing(sample, energy, kept)
    return list(np.add(kept, sample.chi(sheet.sigmas, energy, sample.sheet.others)))


def _read_sheet(sheet: Dressed, readers: Memory[Reader]) -> Quantities:
    """Reads one sheet's peaks and levels. Of any other sheets, only the constant backgrounds are there."""
    sample, parts = sheet.sample, []
    for beam in beams(sheet):
        part = beam.sample
        filled = tuple(sea.density > 0 for doping in part.dopings for sea in doping)
        key = part.states, part.scattering, replace(part.sheet.kept, repulsion=0), part.origins, filled
        parts.append(readers.get((*key, sheet_name(part.config), optics_key(part.config)), partial(Reader, part))(beam))
    row = parts[0] | levels(sample) | gauges(sample)
    row |= {name: np.concatenate([part[name] for part in parts]) for name in (*PEAKS, SWING)}
    row[TRION_CHARGE] = np.full(row[SWING].size, 1.0 if carriers(sample.config)[0] == "hole" else -1.0)
    return row | {"second_maximum": np.max([part["second_maximum"] for part in parts])}


def beams(sheet: Dressed) -> list[Dressed]:
    """Splits a sheet by the parts of the light whose peaks are read apart: the helicities, if a field splits them."""
    sample = sheet.sample
    if not splits_linear_light(sample.config):
        return [sheet]
    halves = slice(0, 1), slice(1, 2)
    parts = (replace(sample, dopings=sample.dopings[own], origins=sample.origins[own]) for own in halves)
    return [replace(sheet, sample=part, sigmas=sheet.sigmas[own]) for part, own in zip(parts, halves, strict=True)]


def _of_each_helicity(parts: Sequence[Quantities]) -> Quantities:
    """Names the curves of σ+ and of σ− apart."""
    pairs = zip(HELICITY_SUFFIXES, parts, strict=True)
    return {name + suffix: part[name] for suffix, part in pairs for name in part.keys() & CURVES}


def as_columns(rows: Sequence[Quantities]) -> Quantities:
    """Stacks the readings of single spectra, so that each quantity has the spectra as its first axis."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _slots(sample: Sample) -> list[peaks.Slot]:
    """Where each kept line and each trion may stand."""
    states, kept, trions, hosts = sample.states, sample.sheet.kept, trion_poles(sample), sample.states.hosts
    # A trion needs a carrier that is not the exciton's own kind: a full valley may offer none.
    has_partner = any(
        sea.density and not valley.identical
        for doping in sample.dopings
        for valley, sea in zip(states.valleys, doping, strict=False)
    )
    thresholds = hosts[0].thresholds if hosts else kept.lines.energies
    visible = trions if has_partner else np.full_like(trions, np.nan)
    trion_gammas = sample.scattering.gamma + sample.scattering.excess * (np.arange(trions.size) > 0)
    slots = peaks.slots(kept.lines, visible, thresholds, kept.gammas, trion_gammas)
    if not has_triplet(sample.config):
        return slots
    return peaks.with_triplet(slots, visible[0], triplet_pole(sample), hosts[-1].thresholds[0] if hosts else np.nan)


def _anchors(sample: Sample) -> Array:
    trions = np.append(trion_poles(sample), triplet_pole(sample))
    return np.append(sample.sheet.kept.lines.energies, trions[np.isfinite(trions)])


def _peak_range(sample: Sample) -> tuple[float, float]:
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
    return peaks.peak_grid(_anchors(sample), *_peak_range(sample), sample.sheet.kept.narrowest)


class Reader:
    """Reads the peaks of one beam. Spectra that differ only in density can share one."""

    def __init__(self, sample: Sample) -> None:
        self._slots, self._z = _slots(sample), _peak_grid(sample)
        self._energy = sample.origins[0] + self._z
        self._microscope, self._known = Microscope(sample.config, self._energy), known(sample.config, self._energy)

    def __call__(self, beam: Dressed) -> Quantities:
        """Reads the kept lines over the background, and adds the higher lines."""
        sample, field, flat = beam.sample, beam.sigmas[0].mean_field, backgrounds(beam.sample.config)
        kept_chis = beam.kept_chi(self._energy)
        curves = mean_curves([self._microscope.curves(chi + flat[0], *flat[1:]) for chi in kept_chis])
        if len(flat) > 1:
            curves["absorption"] = curves[absorption_of(sheet_name(sample.config))]
        absorption = np.where(self._known, curves["absorption"], np.nan)
        slots = peaks.moved(self._slots, field.dressing.real) if field.dressing else self._slots
        disorder = sample.config.dephasing.inhomogeneous_fwhm_meV
        measured = peaks.measure(self._z, curves["chi_imag_nm"], absorption, slots, disorder)
        if sample.scattering.theory.polaron:  # what is left of such an exciton is lower than the bumps of the continuum
            gone = 1 + np.flatnonzero(field.blocked_fraction[1:] > _GONE)
            measured[2 * gone] = np.nan
        swing = np.full(len(measured), np.nan)
        if self._microscope.bare is not None:
            under_peaks = curves["chi_imag_nm"], curves["reflectance_contrast"]
            swing = swings(self._microscope, self._z, *under_peaks, measured, slots, flat)
        unit_weight = sample.sheet.kept.strength * sample.states.lines.dipoles[0] ** 2
        measured[:, 0] += sample.origins[0]
        measured[:, 2] /= np.pi * unit_weight
        table = np.vstack([np.column_stack([measured, swing]), higher_lines.peak_table(sample, unit_weight)])
        table[:, 0] /= MEV_PER_EV
        row = dict(zip((*PEAKS, SWING), table.T, strict=True))
        row["second_maximum"] = np.max([peaks.second_maximum(self._z, chi.imag, slots[0]) for chi in kept_chis])
        return row | {"blocked_fraction": field.blocked_fraction}
