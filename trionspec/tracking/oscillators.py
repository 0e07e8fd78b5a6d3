"""A few oscillators in the true stack, as a model for the fit:

    χ = χ_b + Σ_j (ħc Γ_j/E_j) / (E_j − ħω − iγ_j)

Γ_j is the full radiative width that the line would have in vacuum, and γ_j its half width without that. A line may also
have another of the `response.line_shapes`. In emission each line has an area in place of Γ_j, and the stack only
colours its light.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from trionspec.config.loading import with_values
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.fitting.problem.problem import FreeKey, observable_of
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.response.disorder import PER_FULL_WIDTH
from trionspec.response.line_shapes import Shape, Tailed, voigt
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, backgrounds

# A line's numbers: in meV, but for an area. GAUSSIAN is a full width. The energy of a tailed line is its maximum.
ENERGY, HALF_WIDTH, STRENGTH, GAUSSIAN, TAIL = range(5)
# For each shape, the widths from HALF_WIDTH on of a typical line whose half width is 1.
_WIDTHS = {"lorentzian": (1.0,), "gaussian": (1.0,), "voigt": (0.5, 1.4), "tailed": (0.3, 1.2, 0.8)}
BLENDED = 0.5  # the `overlap` of two equal lines that lie one full width apart
_STEP = 2e-3  # of a shared key's scale, or of a line's width


@dataclass(frozen=True)
class Line:
    """One oscillator in one spectrum."""

    sheets: tuple[int, ...]  # those that hold it, counted as `Microscope.sheets`
    numbers: Array  # three, for a Voigt line four, and for a tailed one five
    shape: Shape = "lorentzian"
    energy_bounds: tuple[float, float] = (0.0, np.inf)  # the user's, like the next
    width_bounds: tuple[float, float] = (0.0, np.inf)
    # If its spectrum alone does not show the line, its numbers come from others and serve as priors. This is then the
    # share by which its strength may be off.
    expected_within: float | None = None

    @property
    def energy(self) -> float:
        return float(self.numbers[ENERGY])

    @property
    def strength(self) -> float:
        return float(self.numbers[STRENGTH])

    @cached_property
    def half_width(self) -> float:
        """Roughly the half width at half maximum of the whole shape. That of a Voigt line is Olivero's."""
        _, lorentzian, _, gaussian, tail = (*self.numbers.tolist(), 0.0, 0.0)[:5]
        core = 0.535 * lorentzian + np.hypot(0.465 * lorentzian, gaussian / 2)
        return float(np.hypot(core + 0.2 * tail, 0.3 * tail))

    def reshaped(self, shape: Shape) -> Self:
        """Gives a line of another shape with about the same energy, half width and strength."""
        if shape == self.shape:
            return self
        first, *others = self.half_width * np.array(_WIDTHS[shape])
        return replace(self, shape=shape, numbers=np.array([self.energy, first, self.strength, *others]))

    def changed(self, index: int, value: float) -> Self:
        """Gives the line with one of its numbers changed."""
        return replace(self, numbers=np.where(np.arange(self.numbers.size) == index, value, self.numbers))


def overlap(distance: Array | float, half_width: Array | float, other_half_width: float) -> Array | float:
    """Computes the squared overlap of two oscillators, which is 1 for equal ones."""
    return 4 * half_width * other_half_width / ((half_width + other_half_width) ** 2 + distance**2)


class Optics:
    """What turns oscillators into the measured quantity. The `keys` are numbers of the stack that all spectra share."""

    def __init__(self, config: Config, energy_eV: Array, keys: Sequence[FreeKey]) -> None:
        self.energy, self.keys, self.observable = energy_eV * MEV_PER_EV, tuple(keys), observable_of(config)
        self._config = config
        self._microscopes: Memory[tuple[Microscope, list[complex]]] = Memory(2 + 2 * len(keys))
        self.sheets = Microscope(config, self.energy[:1]).sheets

    def seen_half_width(self, line: Line) -> float:
        """Estimates the half width that a line has in the data, in meV."""
        return line.half_width + (line.strength / 2 if self.observable.from_chi else 0.0)

    def overlap(self, one: Line, other: Line) -> float:
        """Tells how alike two lines look, from 0 to 1."""
        return float(overlap(one.energy - other.energy, *map(self.seen_half_width, (one, other))))

    def is_background(self, line: Line) -> bool:
        """Tells whether a line fails to fall to half its height on both sides within the window."""
        return bool(np.abs(self.energy[[0, -1]] - line.energy).min() < self.seen_half_width(line))

    def weight(self, energy: Array | float) -> Array | float:
        """Gives the numerator of an oscillator at this energy, for a strength of 1."""
        return HBAR_C / energy if self.observable.from_chi else MEV_PER_EV / np.pi

    def parts(self, lines: Sequence[Line]) -> Array:
        """Adds up the oscillators of each sheet, as (sheet, energy). That is χ without χ_b."""
        sums = np.zeros((len(self.sheets), self.energy.size), complex)
        for line in lines:
            sums[list(line.sheets)] += line.strength * self.unit_line(line.shape, line.numbers)
        return sums

    def unit_line(self, shape: Shape, numbers: Array) -> Array:
        """Computes an oscillator with these numbers, but with a strength of 1."""
        energy, half_width, _, *others = numbers.tolist()
        detuning = self.energy - energy
        if shape == "tailed":
            tailed = Tailed(half_width, *others)
            return self.weight(energy) * tailed(detuning + tailed.peak)
        widths = (0.0, 2 * half_width) if shape == "gaussian" else (half_width, sum(others))
        return self.weight(energy) * voigt(detuning, *widths)

    def derivatives(self, line: Line) -> Array:
        """Differentiates an oscillator by each of its numbers, as (number, energy)."""
        unit, weight = self.unit_line(line.shape, line.numbers), self.weight(line.energy)
        rows = np.zeros((line.numbers.size, unit.size), complex)
        if line.shape == "tailed":
            for index in (ENERGY, HALF_WIDTH, GAUSSIAN, TAIL):
                moved = line.changed(index, line.numbers[index] + _STEP * line.half_width)
                rows[index] = (self.unit_line(line.shape, moved.numbers) - unit) / (_STEP * line.half_width)
        elif line.shape == "lorentzian":
            slope = unit * unit / weight
            rows[ENERGY], rows[HALF_WIDTH] = -slope, 1j * slope
        else:
            # Faddeeva's function obeys w′ = 2i/√π − 2zw.
            is_voigt, gaussian = line.shape == "voigt", line.numbers[GAUSSIAN if line.shape == "voigt" else HALF_WIDTH]
            detuning = self.energy - line.energy + 1j * line.numbers[HALF_WIDTH] * is_voigt
            slope = -(weight + detuning * unit) / (PER_FULL_WIDTH * gaussian * (1 if is_voigt else 2)) ** 2
            rows[ENERGY], rows[HALF_WIDTH] = -slope, 1j * slope
            rows[GAUSSIAN if is_voigt else HALF_WIDTH] = -(unit + detuning * slope) / gaussian
        if self.observable.from_chi and line.shape != "tailed":
            rows[ENERGY] -= unit / line.energy
        rows *= line.strength
        rows[STRENGTH] = unit
        return rows

    def linearised(self, shared: Array, parts: Sequence[Array] | Array) -> tuple[Array, list[Array]]:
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
        fit, pairs = self._config.fit or Fit(), zip(self.keys, values, strict=True)
        changes = {name: value for key, value in pairs for name in (key.name, *fit.tied_to(key.name))}
        config = with_values(self._config, changes)
        return Microscope(config, self.energy), backgrounds(config)


class Oscillators:
    """A `SpectrumModel` in which each spectrum has its own `lines`.

    A spectrum's point holds the numbers of its lines in turn, each divided by its entry of the (number, spectrum)
    `scales`. Entries that it does not need have no effect. The shared keys come last, unless they are `held`.
    """

    def __init__(self, optics: Optics, lines: Sequence[Sequence[Line]], scales: Array, held: Array | None) -> None:
        self._optics, self._lines, self.scales, self._held = optics, lines, scales, held
        self._last: Memory[tuple[Array, list[Array], Array, list[Line]]] = Memory(len(lines))

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        return np.array([self._at(point[:, row], row)[0] for row in rows])

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        return np.stack([self._derivatives(point[:, row], row)[list(keys)] for row in rows], axis=1)

    def slopes(self, values: Array, row: int = 0) -> list[Array]:
        """Gives for each sheet the g with which one more weak oscillator δ would add Re(g δ) to the curve."""
        return self._at(values, row)[1]

    def lines(self, values: Array, row: int = 0) -> list[Line]:
        """Gives the lines that one spectrum's point stands for."""
        numbers, lines = values[: len(self.scales)] * self.scales[:, row], []
        for line in self._lines[row]:
            lines.append(replace(line, numbers=numbers[: line.numbers.size]))
            numbers = numbers[line.numbers.size :]
        return lines

    def shared(self, values: Array) -> Array:
        """Gives the shared keys at one spectrum's point."""
        return values[len(self.scales) :] if self._held is None else self._held

    def _at(self, values: Array, row: int) -> tuple[Array, list[Array], Array, list[Line]]:
        """Computes the curve, the slopes, each sheet's sum, and the lines."""

        def compute() -> tuple[Array, list[Array], Array, list[Line]]:
            sums = self._optics.parts(lines := self.lines(values, row))
            return *self._optics.linearised(self.shared(values), sums), sums, lines

        return self._last.get((row, values.tobytes()), compute)

    def _derivatives(self, values: Array, row: int) -> Array:
        (curve, slopes, sums, lines), count = self._at(values, row), len(self.scales)
        found, first = np.zeros((values.size, curve.size)), 0
        for line in lines:
            slope = sum(slopes[sheet] for sheet in line.sheets)
            found[first : (first := first + line.numbers.size)] = (slope * self._optics.derivatives(line)).real
        found[:count] *= self.scales[:, row, None]
        for index, key in enumerate(self._optics.keys if self._held is None else (), count):
            moved, step = values.copy(), _STEP if values[index] + _STEP * key.scale <= key.high else -_STEP
            moved[index] += step * key.scale
            found[index] = (self._optics.linearised(self.shared(moved), sums)[0] - curve) / step
        return found
