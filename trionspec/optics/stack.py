"""The fourth step: what an objective collects from sheets in a stack of layers.

Fields add within a run of coherent layers. Between the thick layers that part such runs, intensities add.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from trionspec.model.units import HBAR_C, Array
from trionspec.optics.films import Film, Light, Passage, Source

type Index = complex | Array  # n + ik, constant or at each energy
_MOST_ANGLES = 96


class OpticalLayer(NamedTuple):
    """A layer, as the optics takes it."""

    refractive_index: Index
    thickness: float  # nm
    coherent: bool = True


Entry = OpticalLayer | None  # None marks the place of a sheet
type Chi = Array | complex  # of a sheet in nm, at each energy or constant


class _Slice(NamedTuple):
    """Intensities that a part of the stack without sheets sends back and on, for light from above and from below."""

    reflected: Array
    transmitted: Array
    reflected_down: Array
    transmitted_up: Array

    def over(self, lower: _Slice) -> _Slice:
        """Joins this slice with one below it, with every round trip between them."""
        if self is _CLEAR:
            return lower
        trips = 1 / _not_zero(1 - self.reflected_down * lower.reflected)
        return _Slice(
            self.reflected + self.transmitted * lower.reflected * self.transmitted_up * trips,
            self.transmitted * lower.transmitted * trips,
            lower.reflected_down + lower.transmitted_up * self.reflected_down * lower.transmitted * trips,
            lower.transmitted_up * self.transmitted_up * trips,
        )


_CLEAR = _Slice(*np.array([0.0, 1.0, 0.0, 1.0]))


def _not_zero(loss: Array) -> Array:
    """Replaces a loss of 0 by 1, so that it can divide.

    Light that is trapped between two total reflections never got in.
    """
    return np.where(loss == 0, 1.0, loss)


class _Run(NamedTuple):
    """Coherent films with sheets among them, between two thick media."""

    upper: _Slice  # all that lies above it, up to the run before it or the ambient
    sheets: slice  # which of the stack's sheets it holds
    down: Passage
    up: Passage | None  # the same from below, if a thick layer sends light back


@dataclass(frozen=True)
class Surroundings:
    """All of the optics but χ. Arrays run over (ray, energy). Sheets stand in their order from the top down."""

    wave_number: Array  # k₀ in 1/nm
    weights: Array  # (ray,) of the pupil
    incident: Array  # the power of an intensity of 1 in the ambient
    outgoing: Array  # the same in the substrate
    runs: Sequence[_Run]  # from the top down
    lower: _Slice  # all that lies under the last run

    def response(self, *chis: Chi) -> dict[str, Array]:
        """Power absorbed in all sheets, reflected, and sent into the substrate, for each sheet's χ in nm."""
        intensities, reflection, transmission = self.collected(*chis)
        first, *others = (self.wave_number * chi.imag * each for chi, each in zip(chis, intensities, strict=True))
        return {"absorption": sum(others, first), "reflection": reflection, "transmission": transmission}

    def collected(self, *chis: Chi) -> Light:
        """Averages over the pupil, for an incident power of 1. A sheet absorbs k₀ Im χ times its intensity."""
        light = self._light(self._sources(chis))
        return Light(
            [self.weights @ (intensity / self.incident) for intensity in light.at_sheets],
            self.weights @ light.reflected,
            self.weights @ (light.transmitted * (self.outgoing / self.incident)),
        )

    @property
    def is_coherent(self) -> bool:
        """Whether the stack has no thick layer."""
        return self.lower is _CLEAR and len(self.runs) == 1 and self.runs[0].upper is _CLEAR

    def reflection(self, *chis: Chi) -> Array:
        """Computes R alone, which in a coherent stack spares half of the work."""
        sources = self._sources(chis)
        return self.weights @ (
            self.runs[0].down.reflected(sources) if self.is_coherent else self._light(sources).reflected
        )

    def reflection_with_slopes(self, *chis: Chi) -> tuple[Array, list[Array]]:
        """Computes R of a coherent stack, and for each sheet the g with which R changes by Re(g δχ)."""
        (run,) = self.runs
        reflected, slopes = run.down.reflection_with_slopes(self._sources(chis))
        return self.weights @ reflected, [1j * self.wave_number * (self.weights @ slope) for slope in slopes]

    def at(self, energies: Array) -> Surroundings:
        """Picks some of the energies by their indices, which costs far less than a new stack."""
        of_rays = [self.incident, self.outgoing, self.runs, self.lower]
        return Surroundings(self.wave_number[energies], self.weights, *_picked(of_rays, energies))

    def _sources(self, chis: Sequence[Chi]) -> list[Source]:
        return [1j * self.wave_number * chi for chi in chis]

    def _light(self, sources: Sequence[Source]) -> Light:
        """Adds the runs from the bottom up. After each step, `light` is that of all that has been added."""
        light = Light([], self.lower.reflected, self.lower.transmitted)
        for run in reversed(self.runs):
            own = sources[run.sheets]
            down = run.down.light(own)
            light = _run_over(down, run.up.light(own[::-1]), light) if run.up else down
            if run.upper is not _CLEAR:
                light = _slice_over(run.upper, light)
        return light


def _picked(part: Any, energies: Array) -> Any:
    """Copies nested arrays over (ray, energy) at some of the energies. One that is constant in energy stays whole."""
    if isinstance(part, np.ndarray):
        return part[..., energies] if part.shape[-1] > 1 else part
    if isinstance(part, Passage | _Run | _Slice) and part is not _CLEAR:
        return type(part)(*(_picked(inner, energies) for inner in part))
    return [_picked(inner, energies) for inner in part] if type(part) in (list, tuple) else part


def _run_over(down: Light, up: Light, lower: Light) -> Light:
    """Puts a run on top of what lies under it. The light that returns from there meets the run's sheets again."""
    falling = down.transmitted / _not_zero(1 - lower.reflected * up.reflected)
    rising = lower.reflected * falling
    own = [first + rising * again for first, again in zip(down.at_sheets, up.at_sheets[::-1], strict=True)]
    deeper = [falling * intensity for intensity in lower.at_sheets]
    return Light(own + deeper, down.reflected + rising * up.transmitted, falling * lower.transmitted)


def _slice_over(upper: _Slice, lower: Light) -> Light:
    """Puts layers without sheets on top of what lies under them."""
    falling = upper.transmitted / _not_zero(1 - upper.reflected_down * lower.reflected)
    return Light(
        [falling * intensity for intensity in lower.at_sheets],
        upper.reflected + upper.transmitted_up * falling * lower.reflected,
        falling * lower.transmitted,
    )


def surroundings(
    energy: Array,
    ambient: float,
    above: Sequence[Entry],
    below: Sequence[Entry],
    substrate: Index,
    aperture: float = 0,
) -> Surroundings:
    """Computes all of the optics that does not depend on χ.

    For photon energies in meV, layers in the order that the light meets them, and a filled numerical aperture. One
    sheet lies between `above` and `below`, and a further one wherever they hold None.
    """
    k0, end = energy / HBAR_C, OpticalLayer(substrate, 0, coherent=False)
    entries = [*above, None, *below, end]
    sine_squared, weights = pupil(k0, ambient, [entry for entry in entries if entry], aperture)
    if aperture:
        weights = np.tile(weights / 2, 2)

    def film(layer: OpticalLayer) -> Film:
        """The rays are the angles of s light, and then those of p light."""
        n = np.asarray(layer.refractive_index, complex)
        q = np.sqrt(n**2 - sine_squared[:, None]) if aperture else np.atleast_2d(n)
        phase = np.exp(1j * k0 * q * layer.thickness)
        return (np.concatenate([q, n**2 / q]), np.tile(phase, (2, 1))) if aperture else (q, phase)

    incident = top = film(OpticalLayer(ambient, 0))[0]
    runs: list[_Run] = []
    films: list[list[Film]] = [[]]  # since the last thick medium, parted by the sheets
    passed = _CLEAR  # all since the last run with a sheet
    for entry in entries:
        if entry is None:
            films.append([])
        elif entry.coherent:
            films[-1].append(film(entry))
        else:
            bottom, phase = film(entry)
            if len(films) == 1:
                passed = passed.over(_between_thick_media(top, films[0], bottom))
            else:
                first = runs[-1].sheets.stop if runs else 0
                upward = [between[::-1] for between in films[::-1]]
                up = None if entry is end else Passage.through(bottom, upward, top)
                runs.append(_Run(passed, slice(first, first + len(films) - 1), Passage.through(top, films, bottom), up))
                passed = _CLEAR
            if entry is not end:
                kept = np.abs(phase) ** 2
                passed = passed.over(_Slice(np.zeros(1), kept, np.zeros(1), kept))
            top, films = bottom, [[]]
    return Surroundings(k0, weights, incident.real, top.real, tuple(runs), passed)


def _between_thick_media(top: Array, films: Sequence[Film], bottom: Array) -> _Slice:
    """Computes the slice of coherent films without a sheet, between media of two admittances."""
    down = Passage.through(top, [films, ()], bottom).light([0])
    up = Passage.through(bottom, [films[::-1], ()], top).light([0])
    return _Slice(down.reflected, down.transmitted, up.reflected, up.transmitted)


def pupil(k0: Array, ambient: float, layers: Sequence[OpticalLayer], aperture: float) -> tuple[Array, Array]:
    """Values of sin²θ, which is n² sin²θ in any medium, and weights that average evenly from 0 to NA²."""
    if not aperture:
        return np.zeros(1), np.ones(1)
    indices = [float(np.min(np.abs(layer.refractive_index))) for layer in layers]
    # Each coherent layer's fringes move with the angle, and need nodes of their own.
    turns = sum(
        k0.max() * layer.thickness * (n - np.sqrt(max(n**2 - aperture**2, 0)))
        for layer, n in zip(layers, indices, strict=True)
        if layer.coherent
    )
    grazing = aperture / min(n for n in (ambient, *indices) if n >= aperture)
    # R has a root where a thick medium begins to reflect totally. In that medium's cos θ it is smooth.
    critical = {n**2 for layer, n in zip(layers, indices, strict=True) if not layer.coherent} | {ambient**2}
    edges = [0.0, *sorted(c for c in critical if c < aperture**2), aperture**2]
    count = int(5 + 2 * turns + 8 * grazing**4) * (3 if len(edges) > 2 else 1)
    x, w = np.polynomial.legendre.leggauss(min(count, _MOST_ANGLES))
    points, weights = [], []
    for start, stop in pairwise(edges):
        root = min(c for c in critical if c >= stop)
        first, last = np.sqrt(root - start), np.sqrt(root - stop)
        # Just past a critical angle there is a root too. Nodes that crowd quadratically take it out.
        t, slope = (((x + 1) / 2) ** 2, x + 1) if start else ((x + 1) / 2, 1.0)
        q = first + (last - first) * t
        points.append(root - q**2)
        weights.append(w * slope * q * (first - last) / aperture**2)
    return np.concatenate(points), np.concatenate(weights)
