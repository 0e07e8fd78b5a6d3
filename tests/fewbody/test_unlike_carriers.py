"""The union of two arrangements, the Born terms, and poles that stray."""

from dataclasses import replace

import numpy as np
import pytest

from trionspec.fewbody import eigensolver
from trionspec.fewbody.basis import Basis
from trionspec.fewbody.born import born_terms
from trionspec.fewbody.couplings import MomentumGrid, hartree_fock, interaction_waves
from trionspec.fewbody.excitons import exchange_height
from trionspec.fewbody.layouts import SPECTRUM
from trionspec.fewbody.sectors import Sectors
from trionspec.fewbody.trions import bound_trion
from trionspec.model.eigenbasis import STRAY_TOLERANCE
from trionspec.model.problem import EXCHANGE_RANGE, Partner, ThreeBody
from trionspec.model.screening.keldysh import Keldysh

LIKE = ThreeBody(0.8, 0.6, Keldysh(4.4, 3.9), ("1s", "2s", "2p"), accuracy="draft", exchange=15.0)


def t_matrix(solution, energy):
    """The pole sum of the 1s and 2s channels, at two momenta."""
    source = solution.symmetrised(interaction_waves, MomentumGrid(0.2, 0.25, 1))
    return np.tensordot(
        1 / (energy[:, None] - solution.energies), np.tensordot(solution.vectors, source, (0, 0)) ** 2, 1
    )


def test_the_height_of_the_exchange():
    assert exchange_height(LIKE.reduced_mass, LIKE.screening, 15.0) == pytest.approx(163.3, abs=0.05)


@pytest.mark.parametrize("exchange", [0.0, 15.0])
@pytest.mark.parametrize("momentum", [0, 2])
def test_the_union_of_like_carriers_is_the_singlet_and_the_triplet(exchange, momentum):
    like, energy = replace(LIKE, exchange=exchange), np.linspace(-260, -40, 111) + 1j
    unlike = replace(like, partner=Partner(like.doped_mass, exchange))
    spins, (union,) = (
        Sectors(Basis(problem, SPECTRUM[1]), range(momentum, momentum + 1)).solve(momentum, *problem.spins)
        for problem in (like, unlike)
    )
    expected = np.mean([t_matrix(solution, energy) for solution in spins], axis=0)
    assert np.abs(t_matrix(union, energy) - expected).max() < 1e-6 * np.abs(expected).max()
    assert bound_trion(unlike).binding == pytest.approx(bound_trion(like).binding, abs=1e-5)


def test_a_trion_is_the_same_state_whichever_pair_the_light_makes():
    first = replace(LIKE, channels=None, partner=Partner(1.1, 4.0))
    energies = [bound_trion(problem).solution.energies[0] for problem in (first, first.swapped)]
    assert energies[0] == pytest.approx(energies[1], abs=1e-5)


@pytest.mark.parametrize("exchange", [0.0, 15.0])
def test_the_born_terms_on_shell_sum_to_hartree_fock(exchange):
    basis = Basis(replace(LIKE, exchange=exchange), SPECTRUM[1])
    q, lines = np.array([0.02, 0.1, 0.25]), basis.lines
    waves = born_terms(basis, q, 24, lines.energies)
    free = lines.energies[:, None] + basis.problem.relative_kinetic * q**2

    def summed(name):
        return sum((2 if m else 1) * np.einsum("uquq->uq", getattr(wave, name)) for m, wave in enumerate(waves))

    expected = np.einsum("uuq->uq", hartree_fock(lines, basis.attraction, basis.potential, q / basis.problem.rho))
    assert -(summed("swapped") + free * summed("overlap")) == pytest.approx(expected, rel=1e-4, abs=0.1)
    assert summed("overlap") == pytest.approx(lines.momentum_space(q / basis.problem.rho) ** 2, rel=1e-4, abs=1e-3)
    # The carrier's attraction and repulsion cancel on average, but their partial waves fall only as 1/M².
    direct = [np.einsum("uquq->uq", wave.direct)[0] for wave in waves]
    tail = 2 * direct[-1] * 23**2 / 23.5
    contact = np.pi * EXCHANGE_RANGE**2 * basis.exchange_height
    assert summed("direct")[0] + tail == pytest.approx(contact, abs=1.0)


def test_a_false_pole_is_removed_and_takes_nothing_with_it(monkeypatch):
    problem = ThreeBody(0.4, 0.4, Keldysh(4.4, 4.5), exchange=15.0, partner=Partner(0.62, 0.0))
    basis = Basis(problem, replace(SPECTRUM[2], max_energy=12, outer_tightest=0.4, closed_reach=3))
    sectors, energy = Sectors(basis, range(1)), np.linspace(-200, -25, 176) + 1j
    cured = next(sectors.solve(0, "either"))
    monkeypatch.setattr(eigensolver, "_REMOVALS", 0)
    raw = next(sectors.solve(0, "either"))
    assert eigensolver.stray(raw.energies, basis.guarded) > 10
    assert eigensolver.stray(cured.energies, basis.guarded) <= STRAY_TOLERANCE
    before, after = t_matrix(raw, energy), t_matrix(cured, energy)
    assert np.abs(after - before).max() < 5e-3 * np.abs(before).max()
