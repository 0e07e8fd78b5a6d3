import numpy as np
import pytest
import tmm
from support import by_line, config, deviation

import trionspec
from trionspec.model.units import HBAR_C
from trionspec.optics.stack import OpticalLayer, surroundings

THIN = 1e-6  # nm: a layer with ε = 1 + χ/THIN is the sheet


def by_tmm(energy, chi, ambient, above, below, substrate):
    layers = [*above, (np.sqrt(1 + chi / THIN), THIN), *below]
    indices, thicknesses = [ambient, *(n for n, _ in layers), substrate], [np.inf, *(d for _, d in layers), np.inf]
    solved = tmm.coh_tmm("s", indices, thicknesses, 0, 2 * np.pi * HBAR_C / energy)
    return [tmm.absorp_in_each_layer(solved)[1 + len(above)], solved["R"], solved["T"]]


@pytest.mark.parametrize("seed", range(12))
def test_random_stacks_against_tmm(seed):
    rng = np.random.default_rng(seed)

    def index():
        return complex(rng.uniform(1, 4), rng.choice([0, rng.uniform(0, 1)]))

    above, below = ([(index(), rng.uniform(0, 300)) for _ in range(rng.integers(4))] for _ in range(2))
    stack = rng.uniform(1, 1.6), above, below, index()
    energy, chi = rng.uniform(1500, 2200, 5), rng.uniform(-200, 200, 5) + 1j * rng.uniform(0, 400, 5)
    ours = np.array(
        list(
            surroundings(energy, stack[0], *([OpticalLayer(*x) for x in side] for side in stack[1:3]), stack[3])
            .response(chi)
            .values()
        )
    )
    assert pytest.approx(np.array([by_tmm(e, c, *stack) for e, c in zip(energy, chi, strict=True)]), abs=1e-6) == ours.T


def test_an_opaque_layer_does_not_overflow():
    energy = np.array([1800.0])
    thick, endless = (
        surroundings(energy, 1, [], *end).response(np.zeros(1))
        for end in ([[OpticalLayer(0.2 + 4j, 1e7)], 1.5], [[], 0.2 + 4j])
    )
    assert thick["reflection"] == pytest.approx(endless["reflection"])
    assert thick["transmission"] == 0


@pytest.fixture
def wafer(tmp_path):
    (tmp_path / "silicon.csv").write_text("energy_eV,n,k\n1.75,3.7,0.008\n2.16,4.0,0.03\n")
    return {
        "above": [{"index": 2.2, "thickness_nm": 10}],
        "below": [{"index": [2.2, 0.01], "thickness_nm": 80}, {"index": 1.46, "thickness_nm": 285}],
        "substrate": {"table": tmp_path / "silicon.csv"},
    }


def test_reflectance_contrast_from_a_config(wafer):
    result = trionspec.spectrum(config("smoke", stack=wafer))
    for i in (0, 100, 142, 700):
        silicon = np.interp(result.energy_eV[i], [1.75, 2.16], [3.7 + 0.008j, 4 + 0.03j])
        stack = 1, [(2.2, 10)], [(2.2 + 0.01j, 80), (1.46, 285)], silicon
        with_sheet, without = (by_tmm(1e3 * result.energy_eV[i], chi, *stack) for chi in (result.chi_nm[i], 0j))
        assert [result.absorption[i], result.reflection[i], result.transmission[i]] == pytest.approx(
            with_sheet, abs=1e-6
        )
        assert result.reflectance_contrast[i] == pytest.approx(with_sheet[1] / without[1] - 1, abs=1e-5)


def test_a_stack_of_one_medium_is_no_stack():
    index = 4.5**0.5
    layers = {"ambient_index": index, "above": {"index": index, "thickness_nm": 40}, "substrate": {"index": index}}
    stacked, plain = trionspec.spectrum(config("smoke", stack=layers)), trionspec.spectrum(config("smoke"))
    assert deviation(stacked.absorption, plain.absorption) < 1e-12
    assert np.isnan(stacked.reflectance_contrast).all()
    assert [warning for warning in stacked.warnings if "reflects nothing" in warning]


def test_a_window_outside_the_table_is_refused(wafer):
    with pytest.raises(trionspec.InputError, match=r"stack\.substrate\.table: covers 1\.75 to 2\.16 eV"):
        trionspec.spectrum(config("smoke", stack=wafer, spectrum={"energy_eV": [1.7, 1.9]}))


def test_a_line_outside_the_table_is_missing(wafer, tmp_path):
    (tmp_path / "silicon.csv").write_text("energy_eV,n,k\n1.75,3.7,0.008\n1.95,3.8,0.01\n")
    peaks = by_line(trionspec.spectrum(config("smoke", stack=wafer, spectrum={"energy_eV": [1.8, 1.9]})))
    assert peaks["1s"].energy_eV is not None
    assert peaks["2s"].energy_eV is None


def random_stack(rng, thick):
    """Thick layers absorb a little, as glass does. The sheet lies between `above` and `below`."""

    def layer():
        if thick and rng.random() < 0.4:
            return OpticalLayer(complex(rng.uniform(1.3, 2), rng.choice([0, 1e-4])), rng.uniform(1e5, 6e5), False)
        return OpticalLayer(complex(rng.uniform(1, 4), rng.choice([0, rng.uniform(0, 1)])), rng.uniform(0, 300))

    above, below = ([layer() for _ in range(rng.integers(thick, 5))] for _ in range(2))
    return rng.uniform(1, 1.25), above, below, complex(rng.uniform(1, 4), rng.choice([0, 0.1]))


def ray_by_tmm(energy, chi, stack, polarization, sine_squared):
    ambient, above, below, substrate = stack
    # A film that polarises in its plane alone. An isotropic one does so too once its ε is huge.
    layers = [*above, OpticalLayer(np.sqrt(1 + chi / THIN), THIN), *below]
    indices, thicknesses = [ambient, *(x[0] for x in layers), substrate], [np.inf, *(x[1] for x in layers), np.inf]
    angle, wavelength = np.arcsin(np.sqrt(sine_squared) / ambient), 2 * np.pi * HBAR_C / energy
    if all(layer.coherent for layer in layers):
        solved = tmm.coh_tmm(polarization, indices, thicknesses, angle, wavelength)
        return tmm.absorp_in_each_layer(solved)[1 + len(above)], solved["R"], solved["T"]
    kinds = ["i", *("c" if layer.coherent else "i" for layer in layers), "i"]
    solved = tmm.inc_tmm(polarization, indices, thicknesses, kinds, angle, wavelength)
    return tmm.inc_absorp_in_each_layer(solved)[1 + len(above)], solved["R"], solved["T"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("thick", [False, True])
@pytest.mark.parametrize("aperture", [0, 0.9])
def test_an_objective_and_thick_layers_against_tmm(seed, thick, aperture):
    rng = np.random.default_rng([seed, thick])
    stack, energy, chi = (
        random_stack(rng, thick),
        rng.uniform(1500, 2200),
        complex(rng.uniform(-200, 200), rng.uniform(0, 400)),
    )
    ours = surroundings(np.array([energy]), *stack, aperture).response(np.array([chi]))
    x, w = np.polynomial.legendre.leggauss(40 if aperture else 1)  # a rule of the test's own
    rays = [[ray_by_tmm(energy, chi, stack, kind, aperture**2 * (node + 1) / 2) for node in x] for kind in "sp"]
    assert np.ravel(list(ours.values())) == pytest.approx(w @ np.mean(rays, axis=0) / 2, abs=2e-6)


@pytest.mark.parametrize("seed", range(8))
def test_energy_is_conserved_up_to_total_reflection(seed):
    """An immersion objective lights a clear stack beyond the critical angle of the air behind it."""
    rng = np.random.default_rng(seed)
    _, *sides, _ = random_stack(rng, True)
    above, below = ([layer._replace(refractive_index=layer[0].real) for layer in side] for side in sides)
    chi = rng.uniform(-200, 200, 50) + 1j * rng.uniform(0, 400, 50)
    powers = surroundings(np.linspace(1500, 2200, 50), 1.52, above, below, 1.0, 1.4).response(chi)
    assert sum(powers.values()) == pytest.approx(1, abs=1e-9)
    assert min(power.min() for power in powers.values()) >= 0


def test_the_pupil_is_converged_across_a_critical_angle():
    stack, energy, chi = (1.52, [], [OpticalLayer(2.1, 30)], 1.0), 1650.0, 40 + 90j
    sines = 1.3**2 * (np.arange(2000) + 0.5) / 2000
    plain = np.mean([ray_by_tmm(energy, chi, stack, kind, s)[1] for kind in "sp" for s in sines])
    assert surroundings(np.array([energy]), *stack, 1.3).response(np.array([chi]))["reflection"] == pytest.approx(
        plain, abs=5e-5
    )


def with_sheets(rng, thick):
    """A random stack with one to four further sheets at random places, and χ of all sheets from the top down."""
    ambient, above, below, substrate = random_stack(rng, thick)
    count = rng.integers(1, 5)
    for _ in range(count):
        side = (above, below)[rng.integers(2)]
        side.insert(rng.integers(len(side) + 1), None)
    return (ambient, above, below, substrate), rng.uniform(-200, 200, count + 1) + 1j * rng.uniform(5, 400, count + 1)


def sheets_by_tmm(energy, chis, stack, polarization, sine_squared):
    """Each sheet's absorption, then R and T."""
    ambient, above, below, substrate = stack
    entries, films = [*above, None, *below], (OpticalLayer(np.sqrt(1 + chi / THIN), THIN) for chi in chis)
    layers = [entry or next(films) for entry in entries]
    indices, thicknesses = [ambient, *(x[0] for x in layers), substrate], [np.inf, *(x[1] for x in layers), np.inf]
    kinds = ["i", *("c" if layer.coherent else "i" for layer in layers), "i"]
    angle, wavelength = np.arcsin(np.sqrt(sine_squared) / ambient), 2 * np.pi * HBAR_C / energy
    solved = tmm.inc_tmm(polarization, indices, thicknesses, kinds, angle, wavelength)
    absorbed = tmm.inc_absorp_in_each_layer(solved)[1:-1]
    return *(power for power, entry in zip(absorbed, entries, strict=True) if entry is None), solved["R"], solved["T"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("thick", [False, True])
@pytest.mark.parametrize("aperture", [0, 0.9])
def test_several_sheets_against_tmm_with_thin_films(seed, thick, aperture):
    rng = np.random.default_rng([seed, thick, 2])
    (stack, chis), energy = with_sheets(rng, thick), rng.uniform(1500, 2200)
    light = surroundings(np.array([energy]), *stack, aperture).collected(*chis)
    absorbed = energy / HBAR_C * chis.imag * np.ravel(light.at_sheets)
    x, w = np.polynomial.legendre.leggauss(30 if aperture else 1)
    rays = [[sheets_by_tmm(energy, chis, stack, kind, aperture**2 * (node + 1) / 2) for node in x] for kind in "sp"]
    ours = [*absorbed, *light.reflected, *light.transmitted]
    assert ours == pytest.approx(w @ np.mean(rays, axis=0) / 2, abs=5e-6)


@pytest.mark.parametrize("seed", range(8))
def test_several_sheets_conserve_power_up_to_total_reflection(seed):
    (_, *sides, _), chis = with_sheets(np.random.default_rng(seed), True)
    above, below = ([x and x._replace(refractive_index=x[0].real) for x in side] for side in sides)
    powers = surroundings(np.linspace(1500, 2200, 50), 1.52, above, below, 1.0, 1.4).response(*chis)
    assert sum(powers.values()) == pytest.approx(1, abs=1e-9)
    assert min(power.min() for power in powers.values()) >= 0


@pytest.mark.parametrize("seed", range(4))
def test_two_sheets_in_one_place_are_one_with_the_sum_of_their_chi(seed):
    rng = np.random.default_rng(seed)
    (ambient, above, below, substrate), energy = random_stack(rng, True), np.linspace(1500, 2200, 20)
    first, second = rng.uniform(-200, 200, (2, 20)) + 1j * rng.uniform(0, 400, (2, 20))
    two = surroundings(energy, ambient, above, [None, *below], substrate, 0.7).response(first, second)
    one = surroundings(energy, ambient, above, below, substrate, 0.7).response(first + second)
    for name in one:
        assert two[name] == pytest.approx(one[name], abs=1e-13)


@pytest.mark.parametrize("seed", range(4))
def test_the_slopes_of_the_reflection_are_its_derivatives(seed):
    stack, chis = with_sheets(np.random.default_rng(seed), False)
    optics = surroundings(np.linspace(1500, 2200, 7), *stack, 0.8)
    reflection, slopes = optics.reflection_with_slopes(*chis)
    assert reflection == pytest.approx(optics.response(*chis)["reflection"], abs=1e-14)
    for step in (1e-3 + 2e-3j) * np.eye(chis.size):
        change = optics.response(*chis + step)["reflection"] - optics.response(*chis - step)["reflection"]
        assert change / 2 == pytest.approx((step @ slopes).real, rel=1e-5, abs=1e-14)
