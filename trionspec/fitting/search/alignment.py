"""Lays the model's lines over those of the data. Least squares would rather blur a misplaced line away."""

import numpy as np
from scipy.fft import irfft, rfft

from trionspec.errors import TrionspecError
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.lines import first_line_eV, sheet_of, sliding_keys
from trionspec.fitting.smoothing import bridged, on_even_grid, smoothed
from trionspec.model.units import MEV_PER_EV, Array

_LIKELY = 0.3  # of the best correlation: a weaker peak is not worth a start
_UNDER, _OVER = 0.01, 0.05  # eV: a 1s line so far outside the window still shows in it, or its trion does


class Aligner:
    """Slides the model along the data, by the cross-correlation of their slopes in energy."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._keys = objective, sliding_keys(objective)
        self._data = [_slopes(part, bridged(part.data)) for part in objective.parts]
        self._shifts = _shifts(objective.parts[0].dataset.energy_eV)

    def in_view(self, values: Array) -> Array:
        """Fetches a 1s line that lies outside the window, as one from a computed gap does."""
        if not self._keys:
            return values
        line = first_line_eV(sheet_of(self._objective, values, self._keys[0]))
        windows = [part.dataset.energy_eV for part in self._objective.parts]
        is_seen = any(energy[0] - _UNDER < line < energy[-1] + _OVER for energy in windows)
        return values if is_seen else self.on_steepest(values)[0]

    def on_steepest(self, values: Array) -> list[Array]:
        """Lays the 1s line on the steepest feature of the data. The list is empty if no key moves that line."""
        window, steepest = self._objective.parts[0].dataset.energy_eV, np.abs(self._data[0]).max(axis=0).argmax()
        lines = [first_line_eV(sheet_of(self._objective, values, key)) for key in self._keys[:1]]
        return [self._shifted(values, window[0] + np.ptp(window) * steepest / window.size - line) for line in lines]

    def best(self, values: Array) -> tuple[Array, float]:
        """Returns the values with their lines moved to the best match, and that match up to a constant factor."""
        return next(iter(self.matches(values)), (values, -np.inf))

    def matches(self, values: Array) -> list[tuple[Array, float]]:
        """Returns the same for each high peak of the correlation, the best first. A gate map has several lines."""
        try:
            pairs = zip(self._objective.at(values), self._data, strict=True)
            correlation = np.sum([self._correlation(part, point, data) for (part, point), data in pairs], axis=0)
        except TrionspecError:
            return []
        if not self._keys:
            return [(values, float(np.interp(0, self._shifts, correlation)))]
        parameters = self._objective.parameters
        (low, high), moved = parameters.bounds(self._keys[0]), parameters.value(values, self._keys[0]) + self._shifts
        correlation[(moved < low) | (moved > high)] = -np.inf
        is_peak = (correlation > np.roll(correlation, 1)) & (correlation >= np.roll(correlation, -1))
        peaks = sorted(np.flatnonzero(is_peak), key=lambda peak: -correlation[peak])
        likely = peaks[:1] + [peak for peak in peaks[1:] if correlation[peak] > _LIKELY * correlation[peaks[0]]]
        return [(self._shifted(values, self._shifts[peak]), float(correlation[peak])) for peak in likely]

    def _correlation(self, part: Likelihood, point: Array, data: Array) -> Array:
        """Correlates one data set with its model at each shift. A perfect match gives 1."""
        curves, size = part.dataset.model.curves(point, part.rows, part.sigma_at), 2 * data.shape[1]
        # Free line heights would be 0 wherever a line misses its partner, so every line counts as the model has it.
        model = _slopes(part, curves.reshape(-1, *data.shape).sum(axis=0))
        product = np.fft.fftshift(irfft(np.sum(rfft(data, size) * rfft(model, size).conj(), axis=0), size))
        lengths = np.linalg.norm(model) * np.linalg.norm(data) or 1.0
        return np.interp(self._shifts, _shifts(part.dataset.energy_eV), product / lengths, left=0, right=0)

    def _shifted(self, values: Array, shift_eV: float) -> Array:
        parameters = self._objective.parameters
        for key in self._keys:
            values = parameters.moved(values, key, parameters.value(values, key) + shift_eV)
        return values


def _shifts(energy: Array) -> Array:
    """Lists the shifts in eV at which two curves over these energies are correlated."""
    return np.arange(-energy.size, energy.size) * np.ptp(energy) / (energy.size - 1)


def _slopes(part: Likelihood, curves: Array) -> Array:
    """Differentiates (row, energy) curves on evenly spaced energies, and takes a sloping background off."""
    even, curves = on_even_grid(part.dataset.energy_eV, curves)
    width = np.clip(part.blur_meV / 2 / MEV_PER_EV / (even[1] - even[0]), 1.0, max(even.size / 20, 1.0))
    slopes = np.gradient(smoothed(curves, width, mode="nearest"), axis=1)
    return slopes - np.median(slopes, axis=1, keepdims=True)
