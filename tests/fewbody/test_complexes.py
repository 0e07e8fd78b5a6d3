"""Correlated Gaussians: exact limits, the gradient, published values, a second route, and errors that hold."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from complexes_values import (
    BIEXCITONS,
    LINES,
    MOSE2,
    SEPARATE,
    WS2,
    WSE2,
    binding_in_vacuum,
    table,
    two_routes,
    without_splitting,
)
from support import WIDE, in_wide_runs

from trionspec.fewbody.complexes.gaussians import Hamiltonian
from trionspec.fewbody.complexes.search import solve_ground_state
from trionspec.fewbody.complexes.trial import Trial
from trionspec.fewbody.excitons import converged_excitons
from trionspec.model.complexes import DISTANCES, ManyCarriers
from trionspec.model.screening.keldysh import Keldysh
from trionspec.model.units import COULOMB, KINETIC

HBN = Keldysh(4.4, 4.0)


def drawn(seed, count):
    """Some carriers within the tested range, with an exchange on about half of the pairs that attract."""
    random = np.random.default_rng([37, seed])
    charges = (-1, 1, -1, 1, -1)[:count]
    masses = np.exp(random.uniform(np.log(0.25), np.log(1.2), count))
    exchanges = [float(a != b and random.choice([0, random.uniform(0, 15)])) for a, b in combinations(charges, 2)]
    screening = Keldysh(random.uniform(1, 5), random.uniform(2, 5))
    return ManyCarriers(tuple(masses.tolist()), charges, tuple(exchanges), screening, "draft")


def test_two_carriers_without_screening_are_hydrogen():
    found = solve_ground_state(ManyCarriers((0.3, 0.6), (-1, 1), (0.0,), Keldysh(4.0, 0.0)))
    decay = 0.2 * COULOMB / (4.0 * KINETIC)  # φ = exp(−decay r)
    assert 0 < found.energy + KINETIC * decay**2 / 0.2 < found.error < 0.1
    assert found.mean_squares == pytest.approx([1.5 / decay**2], rel=1e-3)
    exact = 2 * decay**2 / np.pi * np.exp(-2 * decay * DISTANCES)
    assert np.abs(found.distributions[0] - exact).max() < 0.02 * exact.max()


def test_two_carriers_with_exchange_are_the_exciton_of_wannier():
    found = solve_ground_state(ManyCarriers((0.4, 0.6), (-1, 1), (15.0,), HBN))
    exciton = converged_excitons(0.24, HBN, 0, 4, 2, 15.0)
    assert abs(found.energy - exciton.energies[0]) < found.error < 0.01
    assert np.sqrt(found.mean_squares[0]) == pytest.approx(exciton.radii[0], rel=1e-3)


def test_the_gradient_is_the_derivative_of_the_energy():
    random, hamiltonian = np.random.default_rng(1), Hamiltonian(drawn(0, 5))
    roots, change = random.normal(size=(2, 4, 4, 6))
    basis = 20 * np.einsum("aki,bki->abi", roots, roots) + 10 * np.eye(4)[..., None]
    change = 1e-4 * (change + change.swapaxes(0, 1))
    above, below = (Trial(hamiltonian, basis + sign * change).energy for sign in (1, -1))
    assert np.sum(Trial(hamiltonian, basis).gradient() * change) == pytest.approx((above - below) / 2, rel=1e-6)


def test_the_order_of_the_carriers_changes_nothing_but_that_of_the_pairs():
    one = solve_ground_state(ManyCarriers((0.4, 0.6, 0.5), (-1, -1, 1), (0.0, 12.0, 0.0), HBN))
    other = solve_ground_state(ManyCarriers((0.5, 0.6, 0.4), (1, -1, -1), (0.0, 12.0, 0.0), HBN))
    assert abs(one.energy - other.energy) < max(one.error, other.error)
    assert one.mean_squares == pytest.approx(other.mean_squares[::-1], rel=0.02)


def test_a_pair_distribution_has_unit_weight_and_the_stated_mean_square():
    found = solve_ground_state(drawn(1, 4))
    weights = 2 * np.pi * DISTANCES**2 * found.distributions * np.log(DISTANCES[1] / DISTANCES[0])
    assert weights.sum(axis=1) == pytest.approx(1, abs=1e-3)
    assert weights @ DISTANCES**2 == pytest.approx(found.mean_squares, rel=1e-3)


def test_a_problem_gives_the_same_numbers_every_time():
    one, other = (solve_ground_state(drawn(2, 3)) for _ in range(2))
    assert (one.energy, one.error, one.distributions.tolist()) == (
        other.energy,
        other.error,
        other.distributions.tolist(),
    )


@pytest.mark.parametrize(
    ("seed", "count"),
    [(3, 2), (4, 3), (5, 3), *(in_wide_runs(6 + seed, 4 - seed % 2) for seed in range(min(WIDE, 12) or 1))],
)
def test_the_error_covers_the_distance_to_fine(seed, count):
    problem = drawn(seed, count)
    draft, normal, fine = (solve_ground_state(replace(problem, accuracy=each)) for each in ("draft", "normal", "fine"))
    assert abs(draft.energy - fine.energy) < draft.error
    assert abs(normal.energy - fine.energy) < normal.error < 0.3


@pytest.mark.parametrize(
    ("preset", "accuracy"), [(WSE2, "draft"), in_wide_runs(WSE2, "normal"), in_wide_runs(WS2, "normal")]
)
def test_the_lines_of_a_separate_program(preset, accuracy):
    """That program holds to 0.1 meV, and its five carriers may lie up to 0.4 meV too high."""
    for label, expected in zip(LINES, SEPARATE[preset], strict=True):
        error, deeper = table(preset, accuracy)[label].error_meV, 0.4 if label == "biexciton-" else 0.1
        shallower = error if accuracy == "draft" else 0.1
        assert -shallower - 0.005 < without_splitting(preset, label, accuracy) - expected < deeper, label
        assert error < (0.3 if accuracy == "normal" else 1)


@pytest.mark.parametrize("preset", [in_wide_runs(WSE2)])
def test_the_error_of_every_line_covers_the_distance_to_fine(preset):
    for normal, fine in zip(table(preset).values(), table(preset, "fine").values(), strict=True):
        assert abs(normal.below_1s_meV - fine.below_1s_meV) < normal.error_meV
        assert abs(normal.binding_meV - fine.binding_meV) < normal.binding_error_meV
        assert normal.radius_nm == pytest.approx(fine.radius_nm, rel=0.02)


@pytest.mark.parametrize("system", [BIEXCITONS[0], *map(in_wide_runs, BIEXCITONS[1:])])
def test_the_biexciton_in_vacuum(system):
    mass, length, separate, monte_carlo = system
    binding, _ = binding_in_vacuum(mass, length)
    assert binding == pytest.approx(separate, abs=0.1)
    assert binding == pytest.approx(monte_carlo, abs=0.8)


@pytest.mark.parametrize("carriers", [in_wide_runs("c d d' h h'")])
def test_five_carriers_in_vacuum(carriers):
    """Two programs give 49.7 and 49.9 meV against an exciton and a trion. A biexciton and a carrier lie higher."""
    assert 49.6 < binding_in_vacuum(*BIEXCITONS[0][:2], carriers)[0] < 50.3


@pytest.mark.parametrize(("preset", "count"), [(WSE2, 3), (MOSE2, 2)])
@pytest.mark.parametrize("accuracy", ["draft", in_wide_runs("normal")])
def test_three_carriers_are_a_second_route_to_the_trions(preset, count, accuracy):
    routes = two_routes(preset, accuracy)
    assert len(routes) == count
    for ours, trion in routes.values():
        assert abs(ours.below_1s_meV - trion.binding_meV) < ours.error_meV + trion.error_meV < 1
        assert ours.energy_eV == pytest.approx(trion.energy_eV, abs=(0.3 if accuracy == "draft" else 0.03) / 1e3)
