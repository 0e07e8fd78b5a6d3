"""What a Fermi sea does to the lines at every frequency alike: Pauli blocking and Hartree–Fock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trionspec.manybody.fermi import FermiSea, Filling, Quadrature, interpolation_matrix
from trionspec.model.eigenbasis import Eigenbasis, Scatterer, States
from trionspec.model.units import KINETIC, Array


@dataclass(frozen=True)
class MeanField:
    """The parts of Σ and of the response that are constants, for one filling."""

    hartree_fock: Array  # (line, line) Σ^HF in meV, with the other constants of Σ
    blocking: Array  # (line,) b_ν in 1/nm
    blocked_fraction: Array  # (line,) F_ν of the fuller valley: how far first order in density holds
    dressing: complex = 0j  # δ − iΓ in meV, if the own valley makes a quasiparticle of the 1s line
    blocking_change: float = 0.0  # in 1/nm: what a correlated sea adds to b_1s where the 1s line is resummed


def quadrature(basis: Eigenbasis, seas: Sequence[FermiSea], step: float = np.inf) -> Quadrature:
    """Builds the rule over k for some seas, on the scale of an eigenbasis's momenta."""
    return Quadrature(list(seas), 20 * basis.k[0], step)


def mean_fields(states: States, fillings: Sequence[Filling]) -> list[MeanField]:
    """Computes the mean field of each filling. The paper's dipole, eq. (F3), is d − b."""
    shape = len(fillings), len(states.lines.labels)
    constant, blocking, fraction = np.zeros((*shape, shape[1]), complex), np.zeros(shape), np.zeros(shape)
    for valley, seas in zip(states.valleys, zip(*fillings, strict=True), strict=False):
        basis = valley.basis
        rule = quadrature(basis, seas)
        weights = rule.weights @ interpolation_matrix(basis.k, rule.k)
        fraction = np.maximum(fraction, weights @ basis.wave_functions.T**2)
        constant += constant_part(valley, weights)
        if valley.identical:
            blocking += weights @ basis.wave_functions.T
    return [MeanField(*terms) for terms in zip(constant, blocking, fraction, strict=True)]


def constant_part(valley: Scatterer, weights: Array) -> Array:
    """Computes the (sea, line, line) part of Σ that has no poles, from (sea, k) weights on the eigenbasis's momenta."""
    basis = valley.basis
    constant = basis.contact * weights.sum(axis=1)[:, None, None] * np.eye(len(basis.wave_functions), dtype=complex)
    for sector in basis.sectors:
        if (v := sector.offset) is not None:
            constant += valley.share(sector.spin) * np.einsum("dk,uk,vk->duv", weights, v, v)
    if valley.identical:
        constant += np.einsum("dk,uvk->duv", weights, basis.hartree_fock)
    return constant


def partial_wave_load(states: States, filling: Filling) -> float:
    """Tells how far a filling strains the partial waves that the eigenbasis holds.

    It is twice the angular momentum with which a typical carrier grazes the largest line, over the highest M.
    """
    loads = [0.0]
    for valley, sea in zip(states.valleys, filling, strict=False):
        basis, energy = valley.basis, max(sea.thermal_energy, sea.fermi_energy / 2) if sea.density else 0.0
        grazing = basis.rho * np.sqrt(energy * sea.mass / KINETIC) * basis.line_radius
        loads.append(float(2 * grazing / basis.sectors[-1].momentum))
    return max(loads)
