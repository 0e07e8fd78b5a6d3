"""Seeded draws from the whole tested range. `make test-wide` runs many more."""

import numpy as np
import pytest
from support import WIDE, config, in_wide_runs

import trionspec
from trionspec.caveats import Rank
from trionspec.fewbody.basis import Basis
from trionspec.fewbody.eigenbasis import _denser
from trionspec.fewbody.eigensolver import stray
from trionspec.fewbody.layouts import SPECTRUM
from trionspec.fewbody.levels import solve_excitons
from trionspec.fewbody.sectors import Sectors
from trionspec.fewbody.trions import bound_trion
from trionspec.files.cache import Cache
from trionspec.manybody.correlated.ladder import cell_filling
from trionspec.model.eigenbasis import STRAY_TOLERANCE
from trionspec.model.problem import TwoBody
from trionspec.model.units import BOLTZMANN, KINETIC
from trionspec.sample.few_body import problems
from trionspec.sample.forward import Forward

pytestmark = pytest.mark.draws

UNLIKE = 100  # the seeds from here on have exchange, and every other one a dark band


def seeds(quick, unlike=0, share=1):
    """So many draws without and with exchange. A wide run takes WIDE and half as many, or a share for a costly test."""
    if WIDE:
        quick, unlike = round(share * WIDE), round(share * WIDE / 2)
    return pytest.mark.parametrize("seed", [*range(quick), *range(UNLIKE, UNLIKE + unlike)])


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
    if seed >= UNLIKE:
        binding = trionspec.wannier(trionspec.load_config(data)).excitons[0].binding_meV
        material["exchange_meV"] = min(rng.uniform(0.01, 0.1) * binding, 30)
        if seed % 2 == 0:
            material |= {"doped_conduction_band": "dark", "dark_electron_mass": rng.uniform(0.7, 1.7) * electron}
            material["intervalley_exchange_meV"] = rng.uniform(0.1, 1) * material["exchange_meV"]
    return trionspec.load_config(data, overrides), rng


@seeds(12, 4)
@pytest.mark.parametrize("accuracy", ["draft", "normal"])
def test_exciton_errors_cover_the_distance_to_fine(seed, accuracy):
    problem = problems.three_body(draw(seed)[0], "electron")
    ours, fine = (
        solve_excitons(TwoBody(problem.reduced_mass, problem.screening, 4, a, problem.exchange))
        for a in (accuracy, "fine")
    )
    assert np.all(np.abs(ours.energies - fine.energies) <= ours.errors)
    assert accuracy == "draft" or np.all(ours.errors < 1e-4 * -ours.energies[0])


@seeds(3)
def test_bound_trion_errors_cover_the_distance_to_fine(seed):
    *ours, fine = (
        bound_trion(problems.valley_problems(draw(seed)[0], "electron", a)[1]) for a in ("draft", "normal", "fine")
    )
    for trion in ours:
        assert abs(trion.binding - fine.binding) <= trion.error < 0.02 * fine.binding


@seeds(1, share=1 / 6)
def test_resonance_errors_cover_the_distance_to_fine(seed):
    channels = "converged" if WIDE else ["1s", "2s", "2p"]
    ours, fine = (
        {
            t.label: t
            for t in trionspec.trion(draw(seed, **{"numerics.accuracy": a, "model.channels": channels})[0]).trions
        }
        for a in ("normal", "fine")
    )
    assert "2s-" in ours.keys() & fine.keys() or seed >= UNLIKE
    for label in ours.keys() & fine.keys():
        assert abs(ours[label].binding_meV - fine[label].binding_meV) <= ours[label].error_meV
        assert abs(ours[label].width_meV - fine[label].width_meV) <= ours[label].width_error_meV


def eigenbases(material):
    return [
        problems.eigenbasis(problem, Cache.open(None)) for problem in problems.optical_problems(material, "electron")
    ]


QUICK = {} if WIDE else {"numerics.accuracy": "draft"}


@seeds(1, 1, share=1 / 2)
def test_poles_stay_down_and_the_trions_is_the_bound_state(seed):
    material = draw(seed, **QUICK)[0]
    ground = -trionspec.wannier(material).excitons[0].binding_meV
    for problem, basis in zip(problems.optical_problems(material, "electron"), eigenbases(material), strict=True):
        assert basis.stray <= STRAY_TOLERANCE  # as they came from the eigensolver
        if not problem.identical:
            assert ground - basis.trions[0].real == pytest.approx(bound_trion(problem).binding, rel=0.03)


def test_a_narrow_resonance_over_the_axis_comes_down_in_a_denser_basis():
    """This material has one at |M| = 5, just over 2p."""
    basis = Basis(problems.three_body(draw(16)[0], "electron"), SPECTRUM[2])
    rippled = next(Sectors(basis, range(5, 6)).solve(5, "triplet"))
    denser = _denser(rippled, 5, "triplet")
    assert stray(denser.energies, basis.guarded) <= STRAY_TOLERANCE < stray(rippled.energies, basis.guarded)


@pytest.mark.parametrize("accuracy", [in_wide_runs("draft"), in_wide_runs("normal")])
def test_poles_stay_down_with_a_3s_line(accuracy, request):
    if accuracy == "draft":
        request.applymarker(pytest.mark.xfail(reason="a state at |M| = 5 lies 0.12 meV above the axis", strict=True))
    sample = config("wse2_stack", model={"lines": ["1s", "2s", "3s"]}, numerics={"accuracy": accuracy})
    assert eigenbases(sample)[0].stray <= STRAY_TOLERANCE


def spectra(seed, scattering, density, own_valley="added", sea="ideal"):
    """At 0 K, cold and warm, for a density in nm⁻²."""
    rng = draw(seed, **QUICK)[1]
    for temperature in (0, rng.uniform(0, 30), rng.uniform(30, 300)):
        gamma = rng.uniform(0.5, 5) if temperature > 30 else 0.1 if scattering == "dilute" else 0.5
        if sea == "correlated":  # its range ends at γ = kT/5
            gamma = max(gamma, BOLTZMANN * temperature / 4.99)
        keys = {"doping.density_cm2": min(density * 1e14, 5e13), "doping.temperature_K": temperature}
        keys |= {"dephasing.exciton_meV": gamma, "model.scattering": scattering, "model.own_valley": own_valley}
        yield trionspec.spectrum(draw(seed, **keys | {"model.sea": sea}, **QUICK)[0])


def says(result, words):
    return any(words in warning for warning in result.warnings)


@seeds(1, 1, share=1 / 2)
@pytest.mark.parametrize("scattering", ["dilute", in_wide_runs("polaron")])
def test_absorption_stays_positive(seed, scattering):
    basis = eigenbases(draw(seed, **QUICK)[0])[1]
    # A cold sea at this density blocks about a fifth of the 2s line.
    for result in spectra(seed, scattering, 2 * 0.2 / basis.wave_functions[1, 0] ** 2):
        assert not says(result, "tested")
        assert not says(result, "blocked")
        assert result.absorption.min() >= 0


def dense_sea(seed):
    """The density in nm⁻² at which E_F is nearly half of the trion's binding. 2s is then blocked by 0.5 to 0.95."""
    material = draw(seed, **QUICK)[0]
    basis, ground = eigenbases(material)[1], -trionspec.wannier(material).excitons[0].binding_meV
    return 0.45 * (ground - basis.trions[0].real) * basis.sea_mass / (2 * np.pi * KINETIC)


@seeds(1, 1, share=1 / 2)
def test_a_dense_polaron_stays_positive(seed):
    for result in spectra(seed, "polaron", dense_sea(seed), "quasiparticle"):
        assert not says(result, "tested")
        assert result.absorption.min() >= 0


@seeds(1, 1, share=1 / 2)
def test_the_correlated_sea_stays_positive_up_to_its_limit(seed):
    keys = {"doping.density_cm2": 1e10, "model.scattering": "polaron", "model.sea": "correlated"}
    thin = Forward(Cache.open(None)).sample(draw(seed, **keys, **QUICK)[0], top=np.inf)
    density = 1e-4 * 0.49 / cell_filling(thin.states, thin.dopings[0])
    for result in spectra(seed, "polaron", density, sea="correlated"):
        assert not says(result, "tested")
        assert not any(warning.rank is Rank.DO_NOT_QUOTE for warning in result.warnings)
        assert result.absorption.min() >= 0


@pytest.mark.parametrize("gamma", [in_wide_runs(0.65)])
def test_a_hot_and_narrow_correlated_sea_of_heavy_carriers_is_refused(gamma):
    keys = {"doping.density_cm2": 2.7e12, "doping.temperature_K": 170, "dephasing.exciton_meV": gamma}
    keys |= {"model.scattering": "polaron", "model.sea": "correlated", "spectrum.energy_eV": [2.0, 2.004]}
    with pytest.raises(trionspec.TrionspecError, match="limit of the correlated sea"):
        trionspec.spectrum(draw(2, **keys)[0])


def test_the_spikes_of_a_heavy_carrier_are_gone():
    """The electrons of this draw are five times as heavy as the holes."""
    keys = {"doping.density_cm2": 7.4e12, "doping.temperature_K": 0, "dephasing.exciton_meV": 0.5}
    keys |= {"model.scattering": "polaron", "spectrum.energy_eV": {"start": 1.9, "stop": 2.15, "num": 1001}}
    assert trionspec.spectrum(draw(1, **keys)[0]).absorption.min() < 0
    keys["model.own_valley"] = "quasiparticle"
    assert trionspec.spectrum(draw(1, **keys)[0]).absorption.min() > 0


@seeds(1, share=1 / 2)
def test_with_the_valleys_added_it_dips_under_zero_only_at_a_line_that_it_calls_blocked(seed):
    first, second, *_ = trionspec.wannier(draw(seed, **QUICK)[0]).excitons
    for result in spectra(seed, "polaron", dense_sea(seed)):
        near_1s = result.energy_eV < (first.energy_eV + second.energy_eV) / 2
        assert not says(result, "tested")
        assert result.absorption[near_1s].min() >= 0 or says(result, "1s line's blocked fraction")
        assert result.absorption[~near_1s].min() >= 0 or says(result, "2s line's blocked fraction")
        assert (result.absorption.min() < 0) == says(result, "absorption is negative")


def test_the_bound_triplet_of_a_heavy_carrier_leaves_no_ripple():
    """Electrons of five times the holes' mass bind at |M| = 1, by 23 meV."""
    keys = {"doping.density_cm2": 4e12, "doping.temperature_K": 0, "dephasing.exciton_meV": 0.5}
    keys |= {"model.scattering": "polaron", "spectrum.energy_eV": {"start": 1.96, "stop": 1.98, "num": 401}}
    absorption = trionspec.spectrum(draw(1, **keys, **QUICK)[0]).absorption
    assert np.count_nonzero(np.diff(np.sign(np.diff(absorption)))) <= 6
