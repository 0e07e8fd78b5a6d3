"""The second step, Σ(z): all that the carriers do to the lines. It knows nothing of γ_X, the dipole or the stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trionspec.manybody import dilute
from trionspec.manybody.correlated.ladder import ladder
from trionspec.manybody.fermi import Filling
from trionspec.manybody.mean_field import MeanField, mean_fields
from trionspec.manybody.polaron.correction import Correction, CorrectionSampler, resummed_ranges
from trionspec.manybody.polaron.own_valley import dressings
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.pole_sums import pole_sum
from trionspec.manybody.sampling import Sampled, first_samples, refined
from trionspec.model.eigenbasis import Lines, States
from trionspec.model.theory import QUASIPARTICLE, Theory
from trionspec.model.units import Array

_TOLERANCE = 1e-5  # of the samples of Σ, as `refined` takes it


@dataclass(frozen=True)
class Scattering:
    """How the carriers scatter: all that Σ depends on, beside the states and the filling."""

    theory: Theory
    resolution: Resolution
    gamma: float  # γ_T in meV
    excess: float = 0.0  # γ_E − γ_X in meV: the lines above 1s are resummed with a γ_T that is larger by this
    only_1s: bool = False  # the correlated sea's Σ is not read where the lines above 1s are resummed

    @property
    def above_1s(self) -> Scattering:
        """The scattering of the lines above 1s."""
        return replace(self, gamma=self.gamma + self.excess)


@dataclass(frozen=True, eq=False)
class SelfEnergy:
    """Σ of one filling. It can be read at any z in the range that it was made for."""

    mean_field: MeanField
    three_body: Sampled | None = None  # its columns are the pairs of lines
    corrections: tuple[Correction | None, ...] = ()  # the polaron's part, for each line

    def __call__(self, z: Array, line: int) -> Array:
        """Gives the (line, line, z) matrix Σ in meV with which a line is resummed.

        That of a dressed 1s line comes from the other valley alone, and is to be read at z − δ.
        """
        constant = self.mean_field.hartree_fock[:, :, None]
        if not self.three_body:
            return np.broadcast_to(constant, (*constant.shape[:2], z.size))
        pairs = self.three_body(z)
        if self.corrections and (correction := self.corrections[line]):
            pairs += correction(z)
        return constant + pairs.T[dilute.pair_columns(len(constant))]

    def presence(self, z: Array) -> Array | float:
        """Tells as (line, z) how far each line takes part in the resummation, from 0 to 1."""
        if not self.corrections:
            return 1.0
        return np.array([part.presence(z) if part else np.zeros(z.size) for part in self.corrections])


@dataclass(frozen=True, eq=False)
class SplitSelfEnergy(SelfEnergy):
    """Σ where 1s differs from the lines above it, in γ_T or in its seas. Each part is kept only where it is read."""

    parts: tuple[tuple[SelfEnergy, float, float], ...] = ()  # for 1s and for the others: Σ, and its range of z

    def __call__(self, z: Array, line: int) -> Array:
        sigma, low, high = self.parts[min(line, 1)]
        return sigma(np.clip(z, low, high), line)

    def presence(self, z: Array) -> Array | float:
        shape = len(self.mean_field.blocking), z.size
        ground, excited = (np.broadcast_to(sigma.presence(z), shape) for sigma, *_ in self.parts)
        return np.vstack([ground[:1], excited[1:]])


@dataclass(frozen=True, eq=False)
class CorrelatedSelfEnergy(SelfEnergy):
    """Σ of the 1s line in the correlated sea. The lines above it keep the Fermi polaron, which is `excited`.

    They take no part up to halfway from 1s to 2s, so that a spectrum around 1s needs nothing of the Fermi polaron.
    """

    excited: SelfEnergy | None = None
    border: tuple[float, float] = (np.inf, np.inf)  # the z between which they take over from 1s

    def __call__(self, z: Array, line: int) -> Array:
        return self.excited(z, line) if line and self.excited else super().__call__(z, 0)

    def presence(self, z: Array) -> Array | float:
        shares = np.zeros((len(self.mean_field.blocking), z.size))
        if self.excited:
            shares[1:] = np.interp(z, self.border, (0, 1))
            shares[1:] *= np.broadcast_to(self.excited.presence(z), shares.shape)[1:]
        shares[0] = np.interp(z, self.border, (1, 0)) if self.excited else 1
        return shares


def with_excited(ground: SelfEnergy, excited: SelfEnergy) -> SelfEnergy:
    """Gives a correlated sea's Σ another one for the lines above 1s."""
    assert isinstance(ground, CorrelatedSelfEnergy)
    return replace(ground, excited=excited)


def self_energies(
    states: States, fillings: Sequence[Filling], scattering: Scattering, low: float, high: float
) -> list[SelfEnergy]:
    """Computes Σ of each filling, for z from `low` to `high`. Fillings share much work, so pass them together.

    A dressed 1s line reads its Σ at z − δ. The range must allow for that: see `with_room_for_shifts`.
    """
    if scattering.theory.correlated:
        return _correlated(states, fillings, scattering, low, high)
    fields = mean_fields(states, fillings)
    if not dilute.occupied_valleys(states, fillings):
        return [SelfEnergy(field) for field in fields]
    every = range(len(states.lines.labels))
    is_dressed = scattering.theory == QUASIPARTICLE and states.valleys[0].identical
    if not (scattering.excess or is_dressed):
        return _of_lines(states, fillings, fields, scattering, every, low, high)
    ground_fillings, ground_fields = fillings, fields
    if is_dressed:
        ground_fillings = [(replace(own, density=0.0), other) for own, other in fillings]
        ground_fields = mean_fields(states, ground_fillings)
        fields = [*map(_with_dressing, fields, line_dressings(states, fillings, scattering), strict=True)]
    # The polaron resums each line only near itself. The dilute theory needs both parts everywhere.
    first, *above = resummed_ranges(states.lines.energies)
    top, bottom = high, low
    if scattering.theory.polaron:
        top, bottom = min(high, first[-1]), max(low, above[0][0]) if above else high
    parts = []
    if low < top:
        ground = _of_lines(states, ground_fillings, ground_fields, scattering, every[:1], low, top)
        parts.append([(sigma, low, top) for sigma in ground])
    if bottom < high:
        excited = _of_lines(states, fillings, fields, scattering.above_1s, every[1:], bottom, high)
        parts.append([(sigma, bottom, high) for sigma in excited])
    return [SplitSelfEnergy(field, parts=(parts[0][i], parts[-1][i])) for i, field in enumerate(fields)]


def handover(lines: Lines) -> tuple[float, float]:
    """Gives the z between which the correlated sea's 1s line hands the resummation over to the lines above it."""
    if lines.energies.size == 1:
        return np.inf, np.inf
    return lines.halfway, lines.halfway + 0.2 * float(lines.energies[1] - lines.energies[0])


def _correlated(
    states: States, fillings: Sequence[Filling], scattering: Scattering, low: float, high: float
) -> list[SelfEnergy]:
    """Computes Σ of the correlated sea."""
    begin, end = border = handover(states.lines)
    fields = [_with_dressing(field, 0j) for field in mean_fields(states, fillings)]
    excited: Sequence[SelfEnergy | None] = [None] * len(fillings)
    if begin < high and not scattering.only_1s:
        lines = range(1, len(states.lines.labels))
        excited = _of_lines(states, fillings, fields, scattering.above_1s, lines, max(low, begin), high)
        low, high = min(low, begin), min(high, end)
    sigmas: list[SelfEnergy] = []
    for filling, field, above in zip(fillings, fields, excited, strict=True):
        if not any(sea.density for sea in filling):
            sigmas.append(SelfEnergy(field))
            continue
        rungs = ladder(states, filling[0].temperature, scattering.gamma, scattering.resolution, low, high)
        change = rungs.blocking(filling) - field.blocking[0]
        own = replace(field, hartree_fock=np.zeros_like(field.hartree_fock), blocking_change=change)
        sigmas.append(CorrelatedSelfEnergy(own, rungs.self_energy(filling, low, high), excited=above, border=border))
    return sigmas


def line_dressings(states: States, fillings: Sequence[Filling], scattering: Scattering) -> list[complex]:
    """Gives δ − iΓ of the 1s line in meV for each filling. It is 0 unless the line is a quasiparticle."""
    if scattering.theory != QUASIPARTICLE:
        return [0j] * len(fillings)
    return dressings(states, [own for own, _ in fillings], scattering.resolution)


def with_room_for_shifts(
    states: States, fillings: Sequence[Filling], scattering: Scattering, low: float, high: float
) -> tuple[float, float]:
    """Gives the range in which Σ is read for a spectrum from z = `low` to `high`."""
    shifts = [0.0, *(dressing.real for dressing in line_dressings(states, fillings, scattering))]
    return low - max(shifts), high - min(shifts)


def _with_dressing(field: MeanField, dressing: complex) -> MeanField:
    """Adds the dressing to a mean field. The response of this theory reads only the symmetric part of Σ."""
    return replace(field, hartree_fock=(field.hartree_fock + field.hartree_fock.T) / 2, dressing=dressing)


def _of_lines(
    states: States,
    fillings: Sequence[Filling],
    fields: list[MeanField],
    scattering: Scattering,
    lines: range,
    low: float,
    high: float,
) -> list[SelfEnergy]:
    """Computes Σ at one γ_T. The polaron's part is made for these lines alone."""
    if not dilute.occupied_valleys(states, fillings):
        return [SelfEnergy(field) for field in fields]
    if scattering.theory.recoil == "resolved":
        parts: Sequence[Sampled | None] = _resolved(states, fillings, scattering, low, high)
    else:
        parts = [_averaged(states, filling, scattering, low, high) for filling in fillings]
    sigmas = [SelfEnergy(*terms) for terms in zip(fields, parts, strict=True)]
    if not scattering.theory.polaron:
        return sigmas
    sampler = CorrectionSampler(states, scattering.gamma, scattering.resolution, lines, low, high)
    return [replace(sigma, corrections=sampler(seas, sigma)) for seas, sigma in zip(fillings, sigmas, strict=True)]


def _averaged(states: States, filling: Filling, scattering: Scattering, low: float, high: float) -> Sampled | None:
    """Samples the dilute Σ with the paper's averaged recoil."""
    poles, v = dilute.mean_poles(states, filling, scattering.theory.recoil)
    rows, columns = np.triu_indices(v.shape[1])
    return pole_sum(low, high, (poles - 1j * scattering.gamma, -v[:, rows] * v[:, columns])) if poles.size else None


def _resolved(
    states: States, fillings: Sequence[Filling], scattering: Scattering, low: float, high: float
) -> list[Sampled]:
    """Samples the dilute Σ with resolved recoil, for each filling."""
    gamma, groups = scattering.gamma, dilute.occupied_valleys(states, fillings)
    poles = np.concatenate([sector.poles for basis, _ in groups for sector in basis.sectors])
    first = first_samples(low, high, poles - 1j * gamma)
    tables = [dilute.Resolved(*key, valleys, gamma, first[0], first[-1]) for key, valleys in groups.items()]

    def sigma(z: Array) -> Array:
        return np.sum([table(z) for table in tables], axis=0).reshape(z.size, -1)

    samples = sigma(first)
    # A weak Σ is held to its own size, so that a faint trion keeps its shape.
    floor = np.minimum(np.abs(samples).max(axis=0), gamma)
    # Beside a strong polaron's own error, more digits would be wasted.
    relative = _TOLERANCE + (scattering.resolution.tolerance / 10 * floor / gamma if scattering.theory.polaron else 0)
    every = refined(
        sigma, first, samples, (low, high), lambda _, values: relative * (floor + np.abs(values)), gamma / 24
    )
    return [Sampled(every.interpolation, part.copy()) for part in np.hsplit(every.samples, len(fillings))]
