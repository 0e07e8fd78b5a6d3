"""The fifth step: a spectrum with its peaks, and the numbers that its warnings are made from."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs, sheet_name
from trionspec.manybody.mean_field import MeanField
from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.sheets import MAIN, key_in_sheet
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response import peaks
from trionspec.response.terms.background import Background
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.few_body.problems import has_triplet
from trionspec.sample.forward import Forward, Sample, optics_key
from trionspec.sample.helicities import splits_linear_light
from trionspec.sample.limits.causality import require_absorbing
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, absorption_of, backgrounds, by_helicity, known, mean_curves
from trionspec.sample.readings import higher_lines
from trionspec.sample.readings.gauges import gauges, levels, trion_poles, triplet_pole
from trionspec.sample.readings.quantities import CURVES, HELICITY_SUFFIXES, PEAKS, SWING, TRION_CHARGE, layout
from trionspec.sample.readings.swing import swings

Quantities = dict[str, Array]  # named as in `quantities`, each with the spectra as its first axis

_CHIS = "chi_of_each_helicity"  # (helicity, energy) of one among several sheets; it is not stored
_GONE = 2 / 3  # the blocked fraction at which the polaron has no excited line left


def read_spectra(forward: Forward, configs: Sequence[Config], doped: bool = False) -> Quantities:
    """Computes all that is stored of some configs, which must name one window and the same sheets.

    With `doped`, those at a density of zero give the bare trions of the main sheet too.
    """

    def read(sheets: Sequence[Config]) -> Quantities:
        return _read_sheet(forward, sheets, doped and sheet_name(sheets[0]) == MAIN)

    return read_device(configs, read) | read_emission(forward, configs)


def read_device(configs: Sequence[Config], read: Callable[[Sequence[Config]], Quantities]) -> Quantities:
    """Reads each sheet of some configs with `read`, and then shines the light on all sheets together."""
    sheets = [sheet_configs(config) for config in configs]
    each = {name: read([own[name] for own in sheets]) for name in sheets[0]}
    if len(each) == 1:
        return next(iter(each.values()))
    found = dict(each[MAIN])
    for name, own in list(each.items())[1:]:
        own["density_cm2"] = np.array([carriers(one[name])[1] for one in sheets])
        found |= {key_in_sheet(name, key): data for key, data in own.items()}
    found |= {key: np.hstack([own[key] for own in each.values()]) for key in (*PEAKS, SWING)}
    charges = [[1.0 if carriers(sheet)[0] == "hole" else -1.0 for sheet in own.values()] for own in sheets]
    found[TRION_CHARGE] = np.repeat(charges, [own[SWING].shape[1] for own in each.values()], axis=1)
    energy, microscopes, rows = configs[0].spectrum.energies * MEV_PER_EV, Memory[Microscope](1), []
    for i, config in enumerate(configs):
        microscope = microscopes.get(optics_key(config), partial(Microscope, config, energy))
        each_beam = [microscope.curves(*chis) for chis in by_helicity([own[_CHIS][i] for own in each.values()])]
        rows.append(mean_curves(each_beam) | (_of_each_helicity(each_beam) if splits_linear_light(config) else {}))
    found |= as_columns(rows)
    return {name: found[name] for name in layout(configs[0], check=False) if name in found}


def _read_sheet(forward: Forward, configs: Sequence[Config], doped: bool) -> Quantities:
    """Reads one sheet. Of any other sheets, only the constant backgrounds are there."""
    samples = [forward.sample(config, doped) for config in configs]
    readers: Memory[Reader] = Memory(2)

    def read(part: Sample, sigmas: Sequence[SelfEnergy]) -> Quantities:
        filled = tuple(sea.density > 0 for doping in part.dopings for sea in doping)
        key = part.states, part.theory, replace(part.sheet.kept, repulsion=0), part.origins, filled
        reader = readers.get((*key, optics_key(part.config)), partial(Reader, part))
        chis = part.chi(sigmas, reader.energy, (part.sheet.kept,))
        if part.theory.quasiparticle:
            require_absorbing(part, reader.energy[: window.size], [chi[: window.size] for chi in chis])
        return reader(part, chis, sigmas[0].mean_field)

    window = configs[0].spectrum.energies * MEV_PER_EV
    spans = [one.z_range(np.append(window, np.add.outer(one.origins, _peak_range(one)))) for one in samples]
    rows = []
    for sample, sigmas in zip(samples, forward.self_energies(samples, spans), strict=True):
        rows.append(combined(sample, [read(part, sigmas[own]) for part, own in beams(sample)]))
    return as_columns(rows)


def beams(sample: Sample) -> list[tuple[Sample, slice]]:
    """The parts of the light whose peaks are read apart, each with its slice of the sample's helicities."""
    if not splits_linear_light(sample.config):
        return [(sample, slice(None))]
    halves = slice(0, 1), slice(1, 2)
    return [(replace(sample, dopings=sample.dopings[own], origins=sample.origins[own]), own) for own in halves]


def combined(sample: Sample, parts: Sequence[Quantities]) -> Quantities:
    """Joins the readings of a sample's beams. The helicities do not mix, so linear light sees the mean of them."""
    row = parts[0] | levels(sample) | gauges(sample)
    if len(parts) > 1:
        row |= mean_curves([{name: part[name] for name in part.keys() & CURVES} for part in parts])
        row |= _of_each_helicity(parts)
        row |= {name: np.concatenate([part[name] for part in parts]) for name in (*PEAKS, SWING, _CHIS) if name in row}
    row["lowest_absorption"] = min(part["absorption"].min() for part in parts)
    row["second_maximum"] = np.max([part["second_maximum"] for part in parts])
    return {name: row[name] for name in (*layout(sample.config, check=False), _CHIS) if name in row}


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
    trion_gammas = sample.theory.gamma + sample.theory.excess * (np.arange(trions.size) > 0)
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
    low = lowest + sample.states.lines.energies[0] / 2 - 10 * sample.theory.gamma
    high = (energies[-1] + kept.lines.next_energy) / 2 + 10 * max(*kept.gammas, sample.theory.gamma)
    # The polaron's excited lines cost more than all the rest, so they are read only if the window comes near them.
    if sample.theory.polaron and energies.size > 1 and top < energies[:2].mean():
        high = min(slot.low for slot in _slots(sample)[2:4] if slot.high > slot.low)
    return max(low, lowest - 0.9 * (origin + lowest)), high


class Reader:
    """Reads one beam. Its peaks are read from a grid of our own, which follows the user's window in `energy`."""

    def __init__(self, sample: Sample) -> None:
        window = sample.config.spectrum.energies * MEV_PER_EV
        self._slots = _slots(sample)
        self._z = peaks.peak_grid(_anchors(sample), *_peak_range(sample), sample.sheet.kept.narrowest)
        self.energy = np.append(window, sample.origins[0] + self._z)
        self._window, self._own = slice(window.size), slice(window.size, None)
        self._microscope = Microscope(sample.config, self.energy)
        self._known = known(sample.config, self.energy[self._own])

    def __call__(self, sample: Sample, kept_chis: Sequence[Array], field: MeanField) -> Quantities:
        """Gives the curves and the peaks, from χ of the kept lines at `energy` for each helicity of the beam."""
        chis, flat = self._with_other_terms(sample, kept_chis, field), backgrounds(sample.config)
        curves = mean_curves([self._microscope.curves(chi, *flat[1:]) for chi in chis])
        if len(flat) > 1:
            curves["absorption"] = curves[absorption_of(sheet_name(sample.config))]
        absorption = np.where(self._known, curves["absorption"][self._own], np.nan)
        slots = peaks.moved(self._slots, field.dressing.real) if field.dressing else self._slots
        disorder = sample.config.dephasing.inhomogeneous_fwhm_meV
        measured = peaks.measure(self._z, curves["chi_imag_nm"][self._own], absorption, slots, disorder)
        if sample.theory.polaron:  # what is left of such an exciton is lower than the bumps of the continuum
            gone = 1 + np.flatnonzero(field.blocked_fraction[1:] > _GONE)
            measured[2 * gone] = np.nan
        row = {name: curves[name][self._window].copy() for name in curves.keys() & CURVES}
        swing = np.full(len(measured), np.nan)
        if self._microscope.bare is not None:
            row["lowest_bare_reflection"] = self._microscope.bare[self._window].min()
            under_peaks = curves["chi_imag_nm"][self._own], curves["reflectance_contrast"][self._own]
            swing = swings(self._microscope, self._z, *under_peaks, measured, slots, flat)
        if len(flat) > 1:
            row[_CHIS] = np.array(chis)[:, self._window]
        unit_weight = sample.sheet.kept.strength * sample.states.lines.dipoles[0] ** 2
        measured[:, 0] += sample.origins[0]
        measured[:, 2] /= np.pi * unit_weight
        table = np.vstack([np.column_stack([measured, swing]), higher_lines.peak_table(sample, unit_weight)])
        table[:, 0] /= MEV_PER_EV
        row |= dict(zip((*PEAKS, SWING), table.T, strict=True))
        row["second_maximum"] = np.max(
            [peaks.second_maximum(self._z, chi[self._own].imag, slots[0]) for chi in kept_chis]
        )
        return row | {"blocked_fraction": field.blocked_fraction}

    def _with_other_terms(self, sample: Sample, kept_chis: Sequence[Array], field: MeanField) -> list[Array]:
        """Adds the other terms of χ: all of them in the window, and the background alone under the peaks."""
        others, no_sigma = sample.sheet.others, [SelfEnergy(field)] * len(kept_chis)
        flat = tuple(term for term in others if isinstance(term, Background))
        in_window = sample.chi(no_sigma, self.energy[self._window], others)
        under_peaks = sample.chi(no_sigma, self.energy[self._own], flat)
        return [chi + np.append(*rest) for chi, *rest in zip(kept_chis, in_window, under_peaks, strict=True)]
