"""The Fermi polaron's part of Σ: on which nodes and at which energies `blocking` is evaluated, for each line."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from math import isclose
from typing import Any

import numpy as np

from trionspec.manybody.dilute import pair_columns
from trionspec.manybody.fermi import FermiSea, Filling
from trionspec.manybody.polaron.blocking import BlockedSea, Blocking
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.polaron.t_matrix import TMatrix, Wave, nodes_for, pole_expansion
from trionspec.manybody.sampling import Sampled, first_samples, refined
from trionspec.model.eigenbasis import Scatterer, States
from trionspec.model.units import Array

Dilute = Callable[[Array, int], Array]  # a line's Σ to first order in density

_ALIKE = 0.1  # of the larger density


@dataclass(frozen=True)
class Correction:
    """ΔΣ of one line, within the energies at which that line is resummed at all."""

    parts: tuple[Sampled, ...]
    edges: tuple[float, float, float, float]  # in z: where its weight begins, is whole, begins to fade, and ends

    def __call__(self, z: Array) -> Array:
        """Reads ΔΣ as (z, pair) in meV."""
        values = np.zeros((z.size, self.parts[0].samples.shape[1]), complex)
        if (inside := (z > self.edges[0]) & (z < self.edges[-1])).any():
            values[inside] = sum(part(z[inside]) for part in self.parts)
        return values

    def presence(self, z: Array) -> Array:
        """Gives the factor on the line's weight. Far from the line, its resummed Σ would draw a false branch."""
        return np.interp(z, self.edges, (0, 1, 1, 0))


class CorrectionSampler:
    """Samples ΔΣ for one filling after another. Those with the same nodes share their T-matrix."""

    def __init__(
        self, states: States, gamma: float, resolution: Resolution, lines: range, low: float, high: float
    ) -> None:
        self._states, self._gamma, self._resolution = states, gamma, resolution
        self._basis, self._energies = states.valleys[0].basis, states.lines.energies
        self._edges = {line: edges for line, edges in enumerate(resummed_ranges(self._energies)) if line in lines}
        spans = {line: (max(low, edges[0]), min(high, edges[-1])) for line, edges in self._edges.items()}
        self._spans = {line: span for line, span in spans.items() if span[0] < span[1]}
        self._first: dict[tuple[Any, ...], Array] = {}
        self._t_matrices: dict[tuple[Any, ...], TMatrix] = {}

    def __call__(self, filling: Filling, dilute: Dilute) -> tuple[Correction | None, ...]:
        """Samples ΔΣ of each line. The dilute Σ sets how many digits it needs."""
        parts: dict[int, list[Sampled]] = {line: [] for line in self._spans}
        valleys = list(zip(self._states.valleys, filling, strict=True))
        # Two seas of about one depth have their features at the same z. They share their samples, as equal seas do, so
        # that a weak field adds no step.
        are_alike = isclose(filling[0].density, filling[1].density, rel_tol=_ALIKE)
        for together in [valleys] if are_alike else [valleys[:1], valleys[1:]]:
            self._add_parts(parts, together, dilute)
        if not any(parts.values()):
            return ()
        lines = range(self._energies.size)
        return tuple(Correction(tuple(parts[line]), self._edges[line]) if parts.get(line) else None for line in lines)

    def _add_parts(
        self, parts: dict[int, list[Sampled]], valleys: list[tuple[Scatterer, FermiSea]], dilute: Dilute
    ) -> None:
        """Adds to each line's parts that of the waves which hold a trion, and that of all other waves."""
        tolerance = self._resolution.tolerance
        trions: dict[FermiSea, tuple[Wave, ...]] = defaultdict(tuple)
        others: dict[FermiSea, tuple[Wave, ...]] = defaultdict(tuple)
        for valley, sea in valleys:
            for momentum in range(len(valley.basis.born) if sea.density else 0):
                (trions if momentum == 0 and not valley.identical else others)[sea] += ((valley, momentum),)

        @cache
        def blocked(sea: FermiSea, is_sharp: bool) -> BlockedSea:
            over_k = tolerance / (3 + 5 * sea.fermi_energy / self._gamma) if is_sharp else 6 * tolerance
            return BlockedSea(sea, self._basis.rho, self._gamma, over_k, tolerance)

        # Where a wave has a narrow pole, −T must cancel one of the dilute theory that grows with the density.
        # Under 2s every wave can have one. Near 1s those without a bound state are smooth, and do with fewer k.
        is_bound = any(self._holds_a_bound_state(wave) for waves in others.values() for wave in waves)
        for line, done in parts.items():
            for kind, is_sharp in ((trions, True), (others, line > 0 or is_bound)):
                if kind:
                    seas = {blocked(sea, is_sharp): waves for sea, waves in kind.items()}
                    done.append(self._sampled(seas, line, dilute, tuple(done)))

    def _holds_a_bound_state(self, wave: Wave) -> bool:
        """Tells whether a wave has a pole clear of the 1s line, as the triplet of a heavy carrier has at |M| = 1."""
        valley, momentum = wave
        poles = (s.poles for s in valley.basis.sectors if s.momentum == momentum and valley.share(s.spin))
        return any(np.any((own.imag == 0) & (own.real < self._energies[0] - 2 * self._gamma)) for own in poles)

    def _first_samples(self, waves: tuple[Wave, ...], line: int) -> Array:
        if (waves, line) not in self._first:
            poles = [s.poles for valley, momentum in waves for s in valley.basis.sectors if s.momentum == momentum]
            self._first[waves, line] = first_samples(*self._spans[line], np.concatenate(poles) - 2j * self._gamma)
        return self._first[waves, line]

    def _t_matrix(self, waves: tuple[Wave, ...], line: int, highest: float) -> TMatrix:
        """Finds the T-matrix for momenta up to `highest`. Seas of about one size share their nodes."""
        nodes = nodes_for(self._basis, line, highest, self._resolution)
        if (key := (waves, line, nodes)) not in self._t_matrices:
            low, *_, high = self._first_samples(waves, line)
            expansion = pole_expansion(waves, line, nodes)
            self._t_matrices[key] = expansion.tabulated(
                self._gamma, low, high + self._basis.recoil(np.array(nodes.top))
            )
        return self._t_matrices[key]

    def _sampled(
        self, seas: dict[BlockedSea, tuple[Wave, ...]], line: int, dilute: Dilute, earlier: tuple[Sampled, ...]
    ) -> Sampled:
        """Samples one line's ΔΣ from some waves of each sea. `earlier` holds its parts that are done."""
        t = {sea: self._t_matrix(waves, line, sea.q[-1]) for sea, waves in seas.items()}
        # A line that the sea has all but removed needs fewer digits.
        crowding = min(t[sea].nodes.crowding(sea.sea) for sea in seas)
        relative = 5 * self._resolution.tolerance * min(1 + 5 * crowding**2, 8)
        blockings = [Blocking(sea, t[sea], line, self._energies[line]) for sea in seas]
        rows, columns = np.triu_indices(self._energies.size)
        own = pair_columns(self._energies.size)[line, line]

        def tolerance(z: Array, values: Array) -> Array:
            """Allows an error in proportion to the damping, and the more the less the line weighs there."""
            damping = (dilute(z, line)[line, line] + sum(part(z)[:, own] for part in earlier) + values[:, own]).imag
            distances = np.hypot(z - self._energies[:, None], self._gamma)
            weight = (distances.min(axis=0) / distances[line]) ** 8
            allowed = np.full(values.shape, np.inf)
            allowed[:, own] = relative * (self._gamma + np.abs(damping)) / weight
            return allowed

        def pairs(z: Array) -> Array:
            return np.sum([blocking(z)[:, rows, columns] for blocking in blockings], axis=0)

        first = self._first_samples(sum(seas.values(), ()), line)
        return refined(pairs, first, pairs(first), self._spans[line], tolerance, self._gamma / 8)


def resummed_ranges(energies: Array) -> Iterator[tuple[float, float, float, float]]:
    """Yields for each line the edges of its `Correction`. At 0.7 of the way to the next line its weight is 10⁻³."""
    for below, energy, above in zip([-1e9, *energies], energies, [*energies[1:], 1e9], strict=False):
        down, up = energy - below, above - energy
        yield energy - 0.76 * down, energy - 0.7 * down, energy + 0.7 * up, energy + 0.76 * up
