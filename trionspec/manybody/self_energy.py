"""The second step, Σ(z): all that the carriers do to the lines. It knows nothing of γ_X, the dipole or the stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trionspec.manybody import dilute
from trionspec.manybody.dilute import Recoil
from trionspec.manybody.fermi import Filling
from trionspec.manybody.mean_field import MeanField, mean_fields
from trionspec.manybody.polaron.correction import Correction, CorrectionSampler, resummed_ranges
from trionspec.manybody.polaron.own_valley import dressings
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.pole_sums import pole_sum
from trionspec.manybody.sampling import Sampled, first_samples, refined
from trionspec.model.eigenbasis import States
from trionspec.model.units import Array

_TOLERANCE = 1e-5  # of the samples of Σ, as `refined` takes it


@dataclass(frozen=True)
class Theory:
    """How the carriers scatter."""

    gamma: float  # γ_T in meV
    recoil: Recoil = "resolved"
    polaron: Resolution | None = None  # None: first order in density
    excess: float = 0.0  # γ_E − γ_X in meV: the lines above 1s are resummed with a γ_T that is larger by this
    quasiparticle: bool = False  # the polaron's own valley dresses the 1s line, in place of adding to its Σ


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


def self_energies(
    states: States, fillings: Sequence[Filling], theory: Theory, low: float, high: float
) -> list[SelfEnergy]:
    """Computes Σ of each filling, for z from `low` to `high`. Fillings share much work, so pass them together.

    A dressed 1s line reads its Σ at z − δ. The range must allow for that: see `with_room_for_shifts`.
    """
    fields = mean_fields(states, fillings)
    if not dilute.occupied_valleys(states, fillings):
        return [SelfEnergy(field) for field in fields]
    every = range(len(states.lines.labels))
    is_dressed = theory.quasiparticle and states.valleys[0].identical
    if not (theory.excess or is_dressed):
        return _of_lines(states, fillings, fields, theory, every, low, high)
    ground_fillings, ground_fields = fillings, fields
    if is_dressed:
        ground_fillings = [(replace(own, density=0.0), other) for own, other in fillings]
        ground_fields = mean_fields(states, ground_fillings)
        fields = [*map(_with_dressing, fields, line_dressings(states, fillings, theory), strict=True)]
    # The polaron resums each line only near itself. The dilute theory needs both parts everywhere.
    first, *above = resummed_ranges(states.lines.energies)
    top, bottom = (min(high, first[-1]), max(low, above[0][0]) if above else high) if theory.polaron else (high, low)
    parts = []
    if low < top:
        ground = _of_lines(states, ground_fillings, ground_fields, theory, every[:1], low, top)
        parts.append([(sigma, low, top) for sigma in ground])
    if bottom < high:
        wider = replace(theory, gamma=theory.gamma + theory.excess)
        excited = _of_lines(states, fillings, fields, wider, every[1:], bottom, high)
        parts.append([(sigma, bottom, high) for sigma in excited])
    return [SplitSelfEnergy(field, parts=(parts[0][i], parts[-1][i])) for i, field in enumerate(fields)]


def line_dressings(states: States, fillings: Sequence[Filling], theory: Theory) -> list[complex]:
    """Gives δ − iΓ of the 1s line in meV for each filling. It is 0 unless the line is a quasiparticle."""
    if not (theory.quasiparticle and theory.polaron):
        return [0j] * len(fillings)
    return dressings(states, [own for own, _ in fillings], theory.polaron)


def with_room_for_shifts(
    states: States, fillings: Sequence[Filling], theory: Theory, low: float, high: float
) -> tuple[float, float]:
    """Gives the range in which Σ is read for a spectrum from z = `low` to `high`."""
    shifts = [0.0, *(dressing.real for dressing in line_dressings(states, fillings, theory))]
    return low - max(shifts), high - min(shifts)


def _with_dressing(field: MeanField, dressing: complex) -> MeanField:
    """Adds the dressing to a mean field. The response of this theory reads only the symmetric part of Σ."""
    return replace(field, hartree_fock=(field.hartree_fock + field.hartree_fock.T) / 2, dressing=dressing)


def _of_lines(
    states: States,
    fillings: Sequence[Filling],
    fields: list[MeanField],
    theory: Theory,
    lines: range,
    low: float,
    high: float,
) -> list[SelfEnergy]:
    """Computes Σ at one γ_T. The polaron's part is made for these lines alone."""
    if not dilute.occupied_valleys(states, fillings):
        return [SelfEnergy(field) for field in fields]
    if theory.recoil == "resolved":
        parts: Sequence[Sampled | None] = _resolved(states, fillings, theory, low, high)
    else:
        parts = [_averaged(states, filling, theory, low, high) for filling in fillings]
    sigmas = [SelfEnergy(*terms) for terms in zip(fields, parts, strict=True)]
    if not theory.polaron:
        return sigmas
    sampler = CorrectionSampler(states, theory.gamma, theory.polaron, lines, low, high)
    return [replace(sigma, corrections=sampler(seas, sigma)) for seas, sigma in zip(fillings, sigmas, strict=True)]


def _averaged(states: States, filling: Filling, theory: Theory, low: float, high: float) -> Sampled | None:
    """Samples the dilute Σ with the paper's averaged recoil."""
    poles, v = dilute.mean_poles(states, filling, theory.recoil)
    rows, columns = np.triu_indices(v.shape[1])
    return pole_sum(low, high, (poles - 1j * theory.gamma, -v[:, rows] * v[:, columns])) if poles.size else None


def _resolved(states: States, fillings: Sequence[Filling], theory: Theory, low: float, high: float) -> list[Sampled]:
    """Samples the dilute Σ with resolved recoil, for each filling."""
    gamma, groups = theory.gamma, dilute.occupied_valleys(states, fillings)
    poles = np.concatenate([sector.poles for basis, _ in groups for sector in basis.sectors])
    first = first_samples(low, high, poles - 1j * gamma)
    tables = [dilute.Resolved(*key, valleys, gamma, first[0], first[-1]) for key, valleys in groups.items()]

    def sigma(z: Array) -> Array:
        return np.sum([table(z) for table in tables], axis=0).reshape(z.size, -1)

    samples = sigma(first)
    # A weak Σ is held to its own size, so that a faint trion keeps its shape.
    floor = np.minimum(np.abs(samples).max(axis=0), gamma)
    # Beside a strong polaron's own error, more digits would be wasted.
    relative = _TOLERANCE + (theory.polaron.tolerance / 10 * floor / gamma if theory.polaron else 0)
    every = refined(
        sigma, first, samples, (low, high), lambda _, values: relative * (floor + np.abs(values)), gamma / 24
    )
    return [Sampled(every.interpolation, part.copy()) for part in np.hsplit(every.samples, len(fillings))]
