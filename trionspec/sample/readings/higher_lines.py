"""The entries of the peak table that lie beyond the kept lines: the s states up to 3s, the gap, and B.

Their terms of χ hold no Σ, so each line is known exactly. It is read alone, on the background, in the sample's optics.
"""

import numpy as np

from trionspec.config.schema import Config
from trionspec.model.observables import CONTRAST
from trionspec.model.states import B_LINE, GAP, Missing
from trionspec.model.units import HBAR_C, Array
from trionspec.response import disorder, peaks
from trionspec.response.terms.b_series import BSeries
from trionspec.response.terms.continuum import Continuum
from trionspec.sample.forward import Sample
from trionspec.sample.microscope import Microscope, backgrounds, known
from trionspec.sample.readings.swing import peak_to_peak

_LISTED = ("1s", "2s", "3s")
_OFFSETS = np.linspace(-5, 5, 121)  # in half widths


def names(config: Config) -> list[str]:
    """The entries that a config has. A sweep that varies the B series has it at every point."""
    of_continuum = [*_LISTED[len(config.model.lines) :], GAP] if config.model.continuum else []
    has_b = config.material.b_splitting_meV or "material.b_splitting_meV" in (config.sweep.vary or ())
    return [*of_continuum, B_LINE] if has_b else of_continuum


def peak_table(sample: Sample, unit_weight: float) -> Array:
    """(entry, 5) the photon energy and the full width in meV, the strength, the swing, and why they are NaN.

    `unit_weight` is (χ/X) d² of the undoped 1s line. The gap has only an energy.
    """
    rows: dict[str, tuple[float, ...]] = dict.fromkeys(names(sample.config), (np.nan,) * 4 + (Missing.TOO_WEAK,))
    for term in sample.sheet.others:
        if isinstance(term, Continuum):
            rows[GAP] = sample.origins[0], np.nan, np.nan, np.nan, 0
            energies, weights = term.series.energies, term.strength * term.series.dipoles**2
            for state in range(term.kept, len(_LISTED)):
                if term.gamma < energies[state + 1] - energies[state]:
                    rows[_LISTED[state]] = _row(sample, energies[state], weights[state], term.gamma, unit_weight)
                else:  # with the continuum
                    rows[_LISTED[state]] = (np.nan,) * 4 + (Missing.MERGED,)
        elif isinstance(term, BSeries):
            weight = term.strength * term.series.dipoles[0] ** 2
            rows[B_LINE] = _row(sample, term.series.energies[0] + term.splitting, weight, term.gamma, unit_weight)
    return np.reshape(list(rows.values()), (-1, 5))


def _row(sample: Sample, z: float, weight: float, gamma: float, unit_weight: float) -> tuple[float, ...]:
    """Reads the row of `peak_table` for one pole of χ."""
    centre, deviation = sample.origins[0] + z, sample.sheet.disorder
    radiative = centre / HBAR_C * weight / 2
    energy = centre + _OFFSETS * min(gamma + deviation + radiative, centre / 6)
    chi = disorder.blurred(lambda at: weight / (centre - at - 1j * gamma), energy, deviation, gamma)
    microscope, (background, *others) = Microscope(sample.config, energy), backgrounds(sample.config)
    intensity = microscope.intensities(chi + background, *others)[0]
    own = np.where(known(sample.config, energy), microscope.wave_number * chi.imag * intensity, np.nan)
    maximum, width = peaks.line_shape(energy, own, _OFFSETS.size // 2)
    if np.isnan(maximum):  # the stack's indices are not known that far, or its fringes are narrower than the line
        return (np.nan,) * 4 + (Missing.OUTSIDE_THE_WINDOW if np.isnan(own).any() else Missing.MERGED,)
    swing = np.nan
    if sample.config.stack:
        there, absent = (microscope.curve(CONTRAST.name, line + background, *others) for line in (chi, 0j))
        swing = peak_to_peak(np.append(there - absent, 0))  # far from the line it causes nothing
    return maximum, width, weight / unit_weight, swing, 0
