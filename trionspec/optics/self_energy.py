"""The second step, Σ(z): all that the carriers do to the lines. It knows nothing of γ_X, the dipole or the stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trionspec.model.eigenbasis import States
from trionspec.model.units import Array
from trionspec.optics import dilute
from trionspec.optics.dilute import Recoil
from trionspec.optics.fermi import Doping
from trionspec.optics.mean_field import MeanField, mean_fields
from trionspec.optics.polaron import Blocked, Blocker, Resolution
from trionspec.optics.pole_sums import pole_sum
from trionspec.optics.sampling import Sampled, lattice, refined

_TOLERANCE = 1e-5  # of the samples of Σ, as `refined` takes it


@dataclass(frozen=True)
class Theory:
    """How the carriers scatter."""

    gamma: float  # γ_T in meV
    recoil: Recoil = "resolved"
    polaron: Resolution | None = None  # None: first order in density


@dataclass(frozen=True)
class SelfEnergy:
    """Σ of one doping. It can be read at any z in the range that it was made for."""

    mean_field: MeanField
    three_body: Sampled | None = None  # its columns are the pairs of lines
    blocking: tuple[Blocked | None, ...] = ()  # the polaron's part, for each line

    def __call__(self, z: Array) -> list[Array]:
        """For each line, the (line, line, z) matrix Σ in meV with which that line is resummed."""
        sigma = self.mean_field.hartree_fock[:, :, None]
        pairs = dilute.pair_columns(len(sigma))
        if self.three_body:
            sigma = sigma + self.three_body(z).T[pairs]
        return [sigma + part(z).T[pairs] if part else sigma for part in self.blocking or [None] * len(sigma)]

    def presence(self, z: Array) -> Array | float:
        """(line, z) how far each line takes part in the resummation."""
        if not self.blocking:
            return 1.0
        return np.array([part.presence(z) if part else np.zeros(z.size) for part in self.blocking])


def self_energies(
    states: States, dopings: Sequence[Doping], theory: Theory, low: float, high: float
) -> list[SelfEnergy]:
    """For z from `low` to `high`. Dopings share most of the work, so pass them together."""
    fields = mean_fields(states, dopings)
    if not dilute.alike(states, dopings):
        return [SelfEnergy(field) for field in fields]
    if theory.recoil == "resolved":
        parts: Sequence[Sampled | None] = _resolved(states, dopings, theory, low, high)
    else:
        parts = [_averaged(states, doping, theory, low, high) for doping in dopings]
    sigmas = [SelfEnergy(*terms) for terms in zip(fields, parts, strict=True)]
    if not theory.polaron:
        return sigmas
    blocker = Blocker(states, theory.gamma, theory.polaron, low, high)
    return [replace(sigma, blocking=blocker(doping, sigma)) for doping, sigma in zip(dopings, sigmas, strict=True)]


def _averaged(states: States, doping: Doping, theory: Theory, low: float, high: float) -> Sampled | None:
    poles, v = dilute.mean_poles(states, doping, theory.recoil)
    rows, columns = np.triu_indices(v.shape[1])
    return pole_sum(low, high, (poles - 1j * theory.gamma, -v[:, rows] * v[:, columns])) if poles.size else None


def _resolved(states: States, dopings: Sequence[Doping], theory: Theory, low: float, high: float) -> list[Sampled]:
    gamma, groups = theory.gamma, dilute.alike(states, dopings)
    poles = np.concatenate([sector.poles for basis, _ in groups for sector in basis.sectors])
    first = lattice(low, high, poles - 1j * gamma)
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
    return [Sampled(every.interpolation, part.copy()) for part in np.hsplit(every.samples, len(dopings))]
