"""The quasiparticle that the carriers of the exciton's own valley make of the 1s line.

Their Σ_1s,1s is read far enough from the axis to be smooth, at z₀ = ε_1s + iη with η = 2(E_F + kT). One step of
Newton's method then gives the pole:

    Δ = iη + (Σ(z₀) − iη) / (1 − dΣ/dz),        δ = Re Δ,        Γ = max(−Im Δ, 0) · kT / (kT + E_F)

The last factor is there because the lowest state of a cold sea cannot decay. Neither δ nor Γ depends on γ_T.
"""

from collections.abc import Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from trionspec.manybody.fermi import FermiSea, interpolation_matrix
from trionspec.manybody.mean_field import constant_part
from trionspec.manybody.polaron.blocking import BlockedSea, Blocking
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.polaron.t_matrix import Nodes, PoleExpansion, nodes_for, pole_expansion
from trionspec.model.eigenbasis import Eigenbasis, Scatterer, States
from trionspec.model.units import Array

# dΣ/dz is the slope between z₀ ± η/4. The reference values imply that step; the exact slope lowers δ by 1 %.
_STEP = 0.25
_SMALLEST_DISTANCE = 1e-6  # meV: η of an all but empty sea at 0 K
_REMEMBERED = 5000  # seas for each eigenbasis
# A result is asked for twice: for the range of z in which Σ is needed, and then with Σ.
_known: WeakKeyDictionary[Eigenbasis, dict[tuple[FermiSea, Resolution], complex]] = WeakKeyDictionary()


def dressings(states: States, seas: Sequence[FermiSea], resolution: Resolution) -> list[complex]:
    """Computes δ − iΓ in meV for some seas of the own valley. It is 0 for electrons in a dark band."""
    if not (states.valleys and states.valleys[0].identical):
        return [0j] * len(seas)
    own_valley = OwnValley(states.valleys[0], float(states.lines.energies[0]), resolution)
    known = _known.setdefault(states.valleys[0].basis, {})
    if len(known) > _REMEMBERED:
        known.clear()
    for sea in seas:
        if (sea, resolution) not in known:
            known[sea, resolution] = own_valley.dressing(sea)
    return [known[sea, resolution] for sea in seas]


class OwnValley:
    """The 1s line, at `line_energy` in meV from the gap, among carriers that are identical to one of its own."""

    def __init__(self, valley: Scatterer, line_energy: float, resolution: Resolution) -> None:
        self._valley, self._line_energy, self._resolution = valley, line_energy, resolution
        self._expansions: dict[Nodes, PoleExpansion] = {}

    def dressing(self, sea: FermiSea) -> complex:
        """Computes δ − iΓ in meV."""
        if not sea.density:
            return 0j
        pole = self.pole(sea)
        may_decay = sea.thermal_energy / (sea.thermal_energy + sea.fermi_energy)
        return complex(pole.real, min(pole.imag, 0) * may_decay)

    def pole(self, sea: FermiSea) -> complex:
        """Computes Δ in meV: the quasiparticle's pole, from the undoped line."""
        eta = max(2 * (sea.fermi_energy + sea.thermal_energy), _SMALLEST_DISTANCE)
        below, sigma, above = self.self_energy(sea, self._line_energy + _STEP * eta * np.array([-1, 0, 1]), eta)
        slope = (above - below) / (2 * _STEP * eta)
        return complex(1j * eta + (sigma - 1j * eta) / (1 - slope))

    def self_energy(self, sea: FermiSea, z: Array, eta: float) -> Array:
        """Computes the polaron's Σ_1s,1s of this sea alone in meV, at a few z + iη."""
        valley, basis, tolerance = self._valley, self._valley.basis, self._resolution.tolerance
        blocked = BlockedSea(sea, basis.rho, eta, tolerance / 100, tolerance)
        nodes = nodes_for(basis, 0, blocked.q[-1], self._resolution)
        if nodes not in self._expansions:
            self._expansions[nodes] = pole_expansion([(valley, m) for m in range(len(basis.born))], 0, nodes)
        blocking = Blocking(blocked, self._expansions[nodes].summed(eta), 0, self._line_energy)
        return self._first_order(blocked, z + 1j * eta) + blocking(z)[:, 0, 0]

    def _first_order(self, blocked: BlockedSea, z: Array) -> Array:
        """Computes the dilute Σ_1s,1s at complex z, on the carriers' momenta that the blocking uses."""
        onto_carriers = interpolation_matrix(self._valley.basis.k, blocked.k)
        constant = constant_part(self._valley, blocked.weights[None] @ onto_carriers)[0, 0, 0]
        poles, shares, couplings = self._pole_list
        used = np.flatnonzero(onto_carriers.any(axis=0))[-1] + 1
        on_carriers = (onto_carriers[:, :used] @ couplings[:used].view(float)).view(complex)  # (k, pole)
        residues = on_carriers * on_carriers * shares
        energies = z[:, None] + blocked.recoil
        return (
            constant + np.array([np.sum(residues / (at[:, None] - poles), axis=1) for at in energies]) @ blocked.weights
        )

    @cached_property
    def _pole_list(self) -> tuple[Array, Array, Array]:
        """The poles of all sectors, the weight of each, and their (k, pole) couplings to the 1s line."""
        sectors = [sector for sector in self._valley.basis.sectors if self._valley.share(sector.spin)]
        shares = [np.full(one.poles.size, self._valley.share(one.spin) * one.weight) for one in sectors]
        couplings = np.concatenate([sector.couplings[:, 0] for sector in sectors]).T.copy()
        return np.concatenate([sector.poles for sector in sectors]), np.concatenate(shares), couplings
