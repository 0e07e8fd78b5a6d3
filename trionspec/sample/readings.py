"""The fifth step: a spectrum with its peaks, and the numbers that its warnings are made from."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from trionspec.config.schema import Config
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.optics import peaks
from trionspec.optics.mean_field import MeanField, partial_wave_load
from trionspec.sample.forward import Forward, Sample, optics_key
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, known

Quantities = dict[str, Array]  # named as in `quantities`, each with the spectra as its first axis


def read_spectra(forward: Forward, configs: Sequence[Config], doped: bool = False) -> Quantities:
    """The configs must name one window. With `doped`, those at a density of zero give their bare trions too."""
    samples = [forward.sample(config, doped) for config in configs]
    readers: Memory[Reader] = Memory(1)

    def reader(sample: Sample) -> Reader:
        sheet, filled = sample.sheet, tuple(sea.density > 0 for doping in sample.dopings for sea in doping)
        key = sample.states, sample.theory, sheet, sample.origin + sample.shift, filled, optics_key(sample.config)
        return readers.get(key, partial(Reader, sample))

    window = configs[0].spectrum.energies * MEV_PER_EV
    spans = [np.append(window[[0, -1]], np.add(s.origin + s.shift, _peak_range(s))) for s in samples]
    rows = []
    for sample, sigmas in zip(samples, forward.self_energies(samples, spans), strict=True):
        read = reader(sample)
        rows.append(read(sample, sample.chi(sigmas, read.energy), sigmas[0].mean_field))
    return stacked(rows)


def stacked(rows: Sequence[Quantities]) -> Quantities:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _trions(sample: Sample) -> Array:
    hosts = sample.states.hosts
    return hosts[0].trions.real if hosts else np.full(len(sample.states.lines.labels), np.nan)


def _slots(sample: Sample) -> list[peaks.Slot]:
    lines, valleys, trions = sample.states.lines, sample.states.valleys, _trions(sample)
    # A singlet trion needs a carrier that is not the exciton's own kind: a full valley may offer none.
    partnered = any(
        valley.share("singlet") * sea.density
        for doping in sample.dopings
        for valley, sea in zip(valleys, doping, strict=False)
    )
    thresholds = valleys[-1].basis.thresholds if valleys else lines.energies
    visible = trions if partnered else np.full_like(trions, np.nan)
    return peaks.slots(lines, visible, thresholds, sample.sheet.gamma, sample.theory.gamma)


def _anchors(sample: Sample) -> Array:
    trions = _trions(sample)
    return np.append(sample.states.lines.energies, trions[np.isfinite(trions)])


def _peak_range(sample: Sample) -> tuple[float, float]:
    """In z. It holds every slot, and stays above a photon energy of zero."""
    lines, lowest = sample.states.lines, _anchors(sample).min()
    low = lowest + lines.energies[0] / 2 - 10 * sample.theory.gamma
    high = (lines.energies[-1] + lines.next_energy) / 2 + 10 * max(sample.sheet.gamma, sample.theory.gamma)
    return max(low, lowest - 0.9 * (sample.origin + sample.shift + lowest)), high


class Reader:
    """Peaks are read from a grid of our own, which follows the user's window in `energy`."""

    def __init__(self, sample: Sample) -> None:
        window = sample.config.spectrum.energies * MEV_PER_EV
        self._slots = _slots(sample)
        self._z = peaks.peak_grid(_anchors(sample), *_peak_range(sample), sample.narrowest)
        self.energy = np.append(window, sample.origin + sample.shift + self._z)
        self._window, self._own = slice(window.size), slice(window.size, None)
        self._microscope = Microscope(sample.config, self.energy)
        self._known = known(sample.config, self.energy[self._own])

    def __call__(self, sample: Sample, chis: Sequence[Array], field: MeanField) -> Quantities:
        curves, lines, origin = self._microscope(chis), sample.states.lines, sample.origin
        absorption = np.where(self._known, curves["absorption"][self._own], np.nan)
        energy, width, area = peaks.measure(self._z, curves["chi_imag_nm"][self._own], absorption, self._slots).T
        row = {name: curve[self._window].copy() for name, curve in curves.items()}
        if self._microscope.bare is not None:
            row["lowest_bare_reflection"] = self._microscope.bare[self._window].min()
        stray = max((valley.basis.stray for valley in sample.states.valleys), default=0.0)
        resolved = sample.theory.recoil == "resolved"
        return row | {
            "peak_energy_eV": (origin + sample.shift + energy) / MEV_PER_EV,
            "peak_fwhm_meV": width,
            "peak_oscillator_strength": area / (np.pi * sample.sheet.strength * lines.dipoles[0] ** 2),
            "lowest_absorption": row["absorption"].min(),
            "blocked_fraction": field.blocked_fraction,
            "undoped_exciton_eV": (origin + lines.energies) / MEV_PER_EV,
            "bare_trion_eV": (origin + _trions(sample)) / MEV_PER_EV,
            "first_omitted_line_eV": np.array((origin + lines.next_energy) / MEV_PER_EV),
            "stray_pole": np.array(stray / sample.theory.gamma),
            "partial_wave_load": np.array(partial_wave_load(sample.states, sample.dopings[0]) if resolved else 0.0),
        }
