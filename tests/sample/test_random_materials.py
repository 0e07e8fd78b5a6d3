"""Seeded draws from the whole tested range. `make test-wide` runs many more."""

import os

import numpy as np
import pytest

import trionspec
from trionspec.fewbody.levels import solve_excitons
from trionspec.fewbody.trions import bound_trion
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import STRAY_TOLERANCE
from trionspec.model.problem import TwoBody
from trionspec.sample import problems

pytestmark = pytest.mark.draws

WIDE = int(os.environ.get("TRIONSPEC_DRAWS", 0))


def seeds(quick):
    return pytest.mark.parametrize("seed", range(WIDE or quick))


def draw(seed, **overrides):
    rng = np.random.default_rng([2201, seed])

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    electron = spread(0.1, 1.5)
    material = {"preset": "MoSe2", "electron_mass": electron, "exciton_energy_eV": 2}
    material["hole_mass"] = spread(max(0.1, electron / 5), min(1.5, 5 * electron))
    environment = {"epsilon": spread(1, 20), "screening": "slab" if seed % 4 == 1 else "keldysh"}
    if seed % 4 == 1:
        material |= {"thickness_nm": rng.uniform(0.3, 1.2), "dielectric_constant": rng.uniform(5, 20)}
    else:
        material["screening_length_nm"] = 0 if seed % 4 == 2 else rng.uniform(0, 15)
    data = {"material": material, "environment": environment, "doping": {"carrier": "electron"}}
    return trionspec.load_config(data, overrides), rng


@seeds(12)
@pytest.mark.parametrize("accuracy", ["draft", "normal"])
def test_exciton_errors_cover_the_distance_to_fine(seed, accuracy):
    problem = problems.three_body(draw(seed)[0], "electron")
    ours, fine = (solve_excitons(TwoBody(problem.reduced_mass, problem.screening, 4, a)) for a in (accuracy, "fine"))
    assert np.all(np.abs(ours.energies - fine.energies) <= ours.errors)
    assert accuracy == "draft" or np.all(ours.errors < 1e-4 * -ours.energies[0])


@seeds(4)
def test_bound_trion_errors_cover_the_distance_to_fine(seed):
    *ours, fine = (bound_trion(problems.three_body(draw(seed)[0], "electron", a)) for a in ("draft", "normal", "fine"))
    for trion in ours:
        assert abs(trion.binding - fine.binding) <= trion.error < 0.02 * fine.binding


@seeds(2)
def test_resonance_errors_cover_the_distance_to_fine(seed):
    channels = "converged" if WIDE else ["1s", "2s", "2p"]
    ours, fine = (
        {
            t.label: t
            for t in trionspec.trion(draw(seed, **{"numerics.accuracy": a, "model.channels": channels})[0]).trions
        }
        for a in ("normal", "fine")
    )
    assert "2s-" in ours.keys() & fine.keys()
    for label in ours.keys() & fine.keys():
        assert abs(ours[label].binding_meV - fine[label].binding_meV) <= ours[label].error_meV
        assert abs(ours[label].width_meV - fine[label].width_meV) <= ours[label].width_error_meV


def eigenbasis(material):
    return problems.eigenbasis(problems.optical_problems(material, "electron")[0], Cache.open(None))


@seeds(2)
def test_poles_stay_down(seed, request):
    if seed == 16:
        request.applymarker(pytest.mark.xfail(reason="a narrow pole just over 2p lies 0.024 meV up", strict=True))
    assert eigenbasis(draw(seed)[0]).stray <= STRAY_TOLERANCE  # as they came from the eigensolver


@seeds(2)
def test_absorption_stays_positive(seed):
    material, rng = draw(seed)
    basis = eigenbasis(material)
    for temperature in (0, rng.uniform(0, 30), rng.uniform(30, 300)):
        # A cold sea at this density blocks about a fifth of the 2s line.
        density = min(2 * 0.2 / basis.wave_functions[1, 0] ** 2 * 1e14, 5e13)
        gamma = 0.1 if temperature < 30 else rng.uniform(0.5, 5)
        doping = {"doping.density_cm2": density, "doping.temperature_K": temperature, "dephasing.exciton_meV": gamma}
        result = trionspec.spectrum(draw(seed, **doping)[0])
        assert not [warning for warning in result.warnings if "blocked" in warning or "tested" in warning]
        assert result.absorption.min() >= 0
