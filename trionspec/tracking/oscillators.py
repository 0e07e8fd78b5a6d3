"""A few oscillators in the true stack, as a model for the fit:

    χ = χ_b + Σ_j (ħc Γ_j/E_j) / (E_j − ħω − iγ_j)

Γ_j is the full radiative width that the line would have in vacuum, and γ_j its half width without that. A Voigt line is
the same under a Gaussian. In emission each line has an area in place of Γ_j, and the stack only colours its light.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import wofz

from trionspec.config.loading import with_values
from trionspec.config.schema import Config
from trionspec.fitting.problem.problem import FreeKey, observable_of
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.response.disorder import PER_FULL_WIDTH
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, backgrounds

# A line's numbers: in meV, but for an area. The last is a full width.
ENERGY, HALF_WIDTH, STRENGTH, GAUSSIAN = range(4)
_STEP = 2e-3  # of a shared key's scale


@dataclass(frozen=True)
class Line:
    """One oscillator in one spectrum."""

    name: str
    sheets: tuple[int, ...]  # those that hold it, counted as `Microscope.sheets`
    numbers: Array  # three, or for a Voigt line four

    @property
    def energy(self) -> float:
        return float(self.numbers[ENERGY])


class Optics:
    """What turns oscillators into the measured quantity. The `keys` are numbers of the stack that all spectra share."""

    def __init__(self, config: Config, energy_eV: Array, keys: Sequence[FreeKey]) -> None:
        self.energy, self.keys, self.observable = energy_eV * MEV_PER_EV, tuple(keys), observable_of(config)
        self._config = config
        self._microscopes: Memory[tuple[Microscope, list[complex]]] = Memory(2 + 2 * len(keys))
        self.sheets = Microscope(config, self.energy[:1]).sheets

    def seen_half_width(self, numbers: Array) -> float:
        """Estimates the half width that a line has in the data, in meV."""
        radiative = numbers[STRENGTH] if self.observable.from_chi else 0.0
        return float(numbers[HALF_WIDTH] + (radiative + numbers[GAUSSIAN:].sum()) / 2)

    def weight(self, energy: Array | float) -> Array | float:
        """Gives the numerator of an oscillator at this energy, for a strength of 1."""
        return HBAR_C / energy if self.observable.from_chi else MEV_PER_EV / np.pi

    def linearised(self, shared: Array, parts: Sequence[Array]) -> tuple[Array, list[Array]]:
        """Computes the curve from each sheet's oscillators, and the g with which a change δ of those adds Re(g δ)."""
        values = tuple(shared.tolist())
        microscope, flat = self._microscopes.get(values, partial(self._microscope, values))
        if self.observable.from_chi:
            return microscope.linearised(self.observable.name, *(b + part for b, part in zip(flat, parts, strict=True)))
        # The light that gets out counts relative to its mean over the window, so that an area stays one in the data.
        colours = [microscope.wave_number * intensity for intensity in microscope.intensities(*flat)]
        slopes = [-1j * colour / colour.mean() for colour in colours]
        return np.sum(np.real(np.multiply(slopes, parts)), axis=0), slopes

    def _microscope(self, values: tuple[float, ...]) -> tuple[Microscope, list[complex]]:
        config = with_values(self._config, {key.name: value for key, value in zip(self.keys, values, strict=True)})
        return Microscope(config, self.energy), backgrounds(config)


class Oscillators:
    """A `SpectrumModel`. Its point holds the numbers of each line in turn, and then the shared keys unless `held`."""

    def __init__(self, optics: Optics, lines: Sequence[Line], keys: Sequence[FreeKey], held: Array | None) -> None:
        self._optics, self._lines, self._keys, self._held = optics, lines, keys, held
        self._count = sum(line.numbers.size for line in lines)
        self._last: Memory[tuple[Array, list[Array], list[Array], Array]] = Memory(1)

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        return np.array([self._at(values)[0] for values in point.T[rows]])

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        return np.stack([self._derivatives(values, keys) for values in point.T[rows]], axis=1)

    def slopes(self, values: Array) -> list[Array]:
        """Gives for each sheet the g with which one more weak oscillator δ would add Re(g δ) to the curve."""
        return self._at(values)[1]

    def _at(self, values: Array) -> tuple[Array, list[Array], list[Array], Array]:
        """Computes the curve, the slopes, each oscillator's derivatives by its numbers, and each sheet's sum."""

        def compute() -> tuple[Array, list[Array], list[Array], Array]:
            sums, derivatives = np.zeros((len(self._optics.sheets), self._optics.energy.size), complex), []
            for line, numbers in zip(self._lines, np.split(values[: self._count], len(self._lines) or 1), strict=False):
                derivatives.append(_oscillator(self._optics, numbers))
                sums[list(line.sheets)] += numbers[STRENGTH] * derivatives[-1][STRENGTH]
            return *self._optics.linearised(self._shared(values), list(sums)), derivatives, sums

        return self._last.get(values.tobytes(), compute)

    def _shared(self, values: Array) -> Array:
        return values[self._count :] if self._held is None else self._held

    def _derivatives(self, values: Array, keys: Sequence[int]) -> Array:
        curve, slopes, derivatives, sums = self._at(values)
        pairs = zip(self._lines, derivatives, strict=True)
        rows = [row for line, own in pairs for row in (sum(slopes[sheet] for sheet in line.sheets) * own).real]
        found = np.empty((len(keys), curve.size))
        for position, index in enumerate(keys):
            key = self._keys[index]
            if index < self._count:
                found[position] = rows[index] * key.scale
                continue
            moved, step = values.copy(), _STEP if values[index] + _STEP * key.scale <= key.high else -_STEP
            moved[index] += step * key.scale
            found[position] = (self._optics.linearised(self._shared(moved), list(sums))[0] - curve) / step
        return found


def _oscillator(optics: Optics, numbers: Array) -> Array:
    """Differentiates one oscillator by each of its numbers, as (number, energy). It is linear in its strength."""
    energy, half_width, strength, *gaussian = numbers.tolist()
    detuning, weight = energy - optics.energy - 1j * half_width, optics.weight(energy)
    if gaussian:
        scale = np.sqrt(2) * PER_FULL_WIDTH * gaussian[0]
        z = -detuning / scale
        shape = 1j * np.sqrt(np.pi) / scale * wofz(z)
        slope = 2 * (z * shape + 1 / scale) / scale
        by_gaussian = [-(shape + detuning * slope) / gaussian[0]]
    else:
        shape = 1 / detuning
        slope, by_gaussian = -shape * shape, []
    by_energy = slope - shape / energy if optics.observable.from_chi else slope
    return weight * np.array(
        [strength * by_energy, -1j * strength * slope, shape, *(strength * by for by in by_gaussian)]
    )
