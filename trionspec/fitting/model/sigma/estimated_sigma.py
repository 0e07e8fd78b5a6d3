"""A Σ that is estimated from others as it is read, which costs far less than computing it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trionspec.manybody.dilute import pair_columns
from trionspec.manybody.fermi import lagrange
from trionspec.manybody.mean_field import MeanField
from trionspec.manybody.sampling import Interpolation
from trionspec.manybody.self_energy import Scattering, SelfEnergy
from trionspec.model.eigenbasis import States
from trionspec.model.units import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimatedSelfEnergy(SelfEnergy):
    """Each line is resummed where it is in `source`."""

    source: SelfEnergy

    def presence(self, z: Array) -> Array | float:
        return self.source.presence(z)


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedSelfEnergy(EstimatedSelfEnergy):
    """Σ from tables of its symmetric part."""

    interpolation: Interpolation
    tables: Array  # (resummed line, sample, pair)

    def __call__(self, z: Array, line: int) -> Array:
        symmetric = self.interpolation(self.tables[line], z).T[pair_columns(len(self.tables))]
        return symmetric + self.mean_field.hartree_fock[:, :, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSum(EstimatedSelfEnergy):
    """A sum of some Σ, each times its weight."""

    parts: tuple[tuple[SelfEnergy, float], ...]

    def __call__(self, z: Array, line: int) -> Array:
        return np.sum([weight * sigma(z, line) for sigma, weight in self.parts], axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Widened(EstimatedSelfEnergy):
    """Σ at a somewhat different γ_T. Σ is analytic in z + iγ_T, so a polynomial in z continues it there."""

    changes: tuple[float, ...]  # of γ_T for each line, in meV
    points: int  # behind the polynomial: 2 give ∂Σ/∂γ_T = i ∂Σ/∂z

    def __call__(self, z: Array, line: int) -> Array:
        offsets = np.arange(self.points) - (self.points - 1) / 2
        read = self.source((z[:, None] + self.changes[line] * offsets).ravel(), line)
        return read.reshape(*read.shape[:2], z.size, -1) @ lagrange(offsets, np.array([1j]))[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretched(EstimatedSelfEnergy):
    """Roughly Σ at other trion bindings: z is stretched so that the trions move and the exciton stays.

    A trion's residue grows in proportion to its binding, as it does for a contact interaction.
    """

    old: Array  # z of the trions and last of the exciton, where `source` has them
    new: Array  # the same where they are wanted, ascending

    def __call__(self, z: Array, line: int) -> Array:
        gains = np.append((self.new[-1] - self.new[:-1]) / (self.old[-1] - self.old[:-1]), 1.0)
        return np.interp(z, self.new, gains) * self.source(z + np.interp(z, self.new, self.old - self.new), line)


def tabulate(sigma: SelfEnergy, z: Array) -> Array:
    """Reads Σ as the (resummed line, z, pair) tables of a `TabulatedSelfEnergy`."""
    lines = sigma.mean_field.blocking.size
    rows, columns = np.triu_indices(lines)
    constant = sigma.mean_field.hartree_fock[rows, columns]
    return np.array([sigma(z, line)[rows, columns].T - constant for line in range(lines)], order="C")


def mixed_mean_field(parts: Sequence[tuple[SelfEnergy, float]]) -> MeanField:
    """Sums the mean fields of some Σ, each times its weight."""
    return MeanField(
        np.add.reduce([weight * sigma.mean_field.hartree_fock for sigma, weight in parts]),
        np.add.reduce([weight * sigma.mean_field.blocking for sigma, weight in parts]),
        parts[-1][0].mean_field.blocked_fraction,  # χ does not read it
        sum(weight * sigma.mean_field.dressing for sigma, weight in parts),
        sum(weight * sigma.mean_field.blocking_change for sigma, weight in parts),
    )


def weighted_sum(parts: Sequence[tuple[SelfEnergy, float]]) -> SelfEnergy:
    """Adds up some Σ, each times its weight. The last must hold carriers."""
    if len(parts) == 1 and parts[0][1] == 1:
        return parts[0][0]
    return WeightedSum(mixed_mean_field(parts), source=parts[-1][0], parts=tuple(parts))


def widened(sigma: SelfEnergy, scattering: Scattering, wanted: Scattering, points: int) -> SelfEnergy:
    """Takes Σ from the γ_T of one theory to that of another."""
    ground = wanted.gamma - scattering.gamma
    changes = ground, *[ground + wanted.excess - scattering.excess] * (sigma.mean_field.blocking.size - 1)
    return Widened(sigma.mean_field, source=sigma, changes=changes, points=points) if any(changes) else sigma


def stretched(sigma: SelfEnergy, states: States, wanted: States) -> SelfEnergy:
    """Takes Σ roughly from the trions of some states to those of others."""
    old, new = trion_moves(states, wanted)
    return Stretched(sigma.mean_field, source=sigma, old=old, new=new) if np.any(old != new) else sigma


def trion_moves(states: States, wanted: States) -> Array:
    """Lists z of the bound trions and last of the exciton as (2, line): in some states, and in others."""
    exciton, pairs = states.lines.energies[0], zip(states.hosts, wanted.hosts, strict=True)
    moves = [(old.trions[0].real, new.trions[0].real) for old, new in pairs if old.trions[0].real < exciton]
    return np.transpose([*sorted(moves, key=lambda move: move[1]), (exciton, exciton)])
