"""Seeded maps whose lines cross, fade and jump, over one axis or two, and the user's control of their names."""

import numpy as np
import pytest
import xarray
from scipy.ndimage import gaussian_filter1d
from scipy.stats import cauchy, exponnorm, norm
from support import WIDE

import trionspec
from trionspec.fitting.noise.spikes import spikes
from trionspec.model.units import BOHR_MAGNETON

ENERGY = np.linspace(1590, 1690, 250)  # meV
STEPS = np.linspace(0, 1, 16)
SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.draws) for seed in range(2, max(WIDE, 10)))]
DARK = 300


def stacked(*lines):
    """(spectrum, line, number) from each line's energy, half width and area, of which some vary."""
    numbers = np.broadcast_arrays(*(number for line in lines for number in line))
    return np.reshape(numbers, (len(lines), 3, -1)).transpose(2, 0, 1).astype(float)


def light(truth):
    """Lorentzians, with areas in counts × eV. A free sheet's light grows with the photon energy."""
    energy, width, area = truth.transpose(2, 0, 1)[..., None]
    return (1e3 * area * cauchy.pdf(ENERGY, energy, width)).sum(axis=1)


def tracked(counts, lines=None, seed=0, axes=None, **keys):
    axes = axes or {"gate_V": np.linspace(0, 1, len(counts))}
    noisy = np.random.default_rng([35, seed]).poisson(DARK + counts * ENERGY / ENERGY.mean()).astype(float)
    coordinates = {name: ("spectrum", values) for name, values in axes.items()} | {"energy_eV": ENERGY / 1e3}
    data = xarray.DataArray(noisy, coordinates, ("spectrum", "energy_eV"), "emission")
    return trionspec.track(trionspec.load_config({"track": {"lines": lines} if lines else {}} | keys), data)


def pulls(result, truth):
    """(spectrum, line, number): by how many errors each value is off."""
    names = ["energy_eV", "half_width_meV", "area", "energy_error_eV", "half_width_error_meV", "area_error"]
    table = np.array([[getattr(point, name) for name in names] for point in result.tracks], float)
    values, errors = table.reshape(len(truth), -1, 2, 3)[:, : truth.shape[1]].transpose(2, 0, 1, 3) * [1e3, 1, 1]
    return (values - truth) / errors


def flags(result):
    return result.to_xarray().line_flag.values


def assert_right(result, truth, least_area=2):
    off = pulls(result, truth)
    assert np.isfinite(off[truth[..., 2] > least_area]).all() and np.nanmax(np.abs(off)) < 5


@pytest.mark.parametrize("seed", SEEDS)
def test_lines_that_cross_keep_their_names_and_their_own_strengths(seed):
    random, along = np.random.default_rng(seed), np.linspace(-1, 1, 25) + 0.01 * seed
    slopes, widths, areas = random.uniform((6, 1.5, 8), (14, 3, 25), (2, 3)).T
    truth = stacked((1640 - slopes[0] * along, widths[0], areas[0]), (1640 + slopes[1] * along, widths[1], areas[1]))
    lines = {name: {"energy_eV": at / 1e3, "at": {"gate_V": 0}} for name, at in zip("ab", truth[0, :, 0], strict=True)}
    result = tracked(light(truth), lines, seed)
    assert result.lines == ("a", "b") and "settle" not in " ".join(result.warnings)
    assert_right(result, truth)
    assert (flags(result)[np.abs(along).argmin()] == "blended").all() and not flags(result)[[0, -1]].any()


def test_names_that_both_tracks_pass_are_warned_of():
    along = np.linspace(-1, 1, 25)
    truth = stacked((1640 - 10 * along, 2, 20), (1640 + 10 * along, 2, 12))
    assert "do not settle which track is a, b" in tracked(light(truth), {"a": 1.65, "b": 1.63}).warnings[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_line_that_fades_and_one_that_grows_are_not_swapped(seed):
    exciton, trion = np.random.default_rng(seed).uniform(-10, 2, 2) + np.array([1644, 1620])
    fading, growing = 25 * np.maximum(1 - 1.3 * STEPS, 0), 30 * np.maximum(STEPS - 0.2, 0)
    truth = stacked((exciton + 4 * STEPS, 2, fading), (trion - STEPS, 2.5, growing))
    result = tracked(light(truth), {"X": 1.644, "T": 1.62}, seed)
    assert result.lines == ("X", "T") and np.isnan(pulls(result, truth)[truth[..., 2] == 0]).all()
    assert_right(result, truth)
    alone = tracked(light(truth), {"T": 1.62}, seed)
    assert alone.lines == ("T", "line 1")
    assert_right(alone, truth[:, ::-1])


@pytest.mark.parametrize("seed", SEEDS)
def test_lines_that_jump_together_keep_their_names(seed):
    random = np.random.default_rng(seed)
    jump = random.uniform(8, 25) * random.choice([-1, 1]) * (random.uniform(0.2, 0.8) < STEPS)
    truth = stacked((1652 + jump, 2, 20), (1630 + jump, 2, 12))
    lines = {"X": {"energy_eV": 1.652, "at": {"gate_V": 0}}, "T": {"energy_eV": 1.63, "at": {"gate_V": 0}}}
    result = tracked(light(truth), lines, seed)
    assert result.lines == ("X", "T") and not result.warnings
    assert_right(result, truth)


def test_a_line_that_jumps_alone_keeps_its_name_with_a_warning():
    truth = stacked((1660, 2, 20), (1620 + 8 * (STEPS > 0.5), 1, 12))
    result = tracked(light(truth), {"X": 1.66, "T": 1.622})
    assert result.lines == ("X", "T") and "T jumps" in " ".join(result.warnings)
    assert_right(result, truth)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["white", "correlated", "sparse", "struck"])
def test_noise_alone_gives_no_line(kind, seed):
    random, shape = np.random.default_rng([35, seed]), (STEPS.size, ENERGY.size)
    noise = {
        "white": random.normal(600, 20, shape),
        "correlated": 600 + gaussian_filter1d(random.normal(0, 40, shape), 1.5) + random.normal(0, 5, shape),
        "sparse": random.poisson(0.1, shape).astype(float),
        "struck": random.normal(600, 20, shape) + 3000 * (random.random(shape) < 0.002),
    }[kind]
    data = xarray.DataArray(noise, {"gate_V": STEPS, "energy_eV": ENERGY / 1e3}, name="emission")
    result = trionspec.track(trionspec.load_config({"track": {}}), data)
    assert not result.lines and "no line stands out" in " ".join(result.warnings)


def test_a_mark_that_comes_back_is_a_line_unless_it_keeps_to_one_pixel():
    data = np.random.default_rng(0).normal(size=(8, 200))
    rays = np.zeros(data.shape, bool)
    rays[:, 30] = rays[2, 100:102] = rays[3, 101] = True
    for row in range(8):
        data[row, 150 + row : 152 + row] += 50
    assert np.array_equal(spikes(data + 50 * rays), rays)


def test_the_rows_and_the_baseline_add_up_to_the_model():
    truth = stacked((1660 + 3 * STEPS[:5], 2, 20), (1630, 4, 15), (1592, 15, 40))
    found = tracked(light(truth), {"X": 1.66}).to_xarray()
    assert list(found.line) == ["X", "line 1", "background 1"] and (found.line_flag[:, 2] == "background").all()
    rows = np.stack([1e3 * found.line_energy_eV, found.line_half_width_meV, found.line_area], -1)
    assert light(rows) * ENERGY / ENERGY.mean() + found.baseline.values == pytest.approx(found.model.values, rel=1e-9)


def test_a_kept_line_is_listed_where_it_may_be_and_flagged_where_it_is_weak():
    truth = stacked((1660, 2, 20), (1625, 2, 10 * (STEPS > 0.5)))
    kept = {"energy_eV": 1.625, "keep": True, "where": {"gate_V": [0.2, 1]}}
    result = tracked(light(truth), {"X": 1.66, "T": kept, "never": {"energy_eV": 1.605, "keep": True}})
    off = pulls(result, truth)[:, 1, 2]
    assert np.array_equal(np.isfinite(off), STEPS >= 0.2) and np.nanmax(np.abs(off)) < 4
    assert np.array_equal(flags(result)[:, 1] == "weak", (STEPS >= 0.2) & (STEPS < 0.5))
    assert (flags(result)[:, 2] == "weak").all() and result.to_xarray().line_area[:, 2].max() < 0.5


def test_keep_parts_two_lines_that_show_no_dip():
    truth = stacked((1641.3, 2, [200, 200]), (1638.7, 2, 150))
    assert tracked(light(truth)).lines == ("line 1",)
    result = tracked(light(truth), {name: {"energy_eV": at, "keep": True} for name, at in (("a", 1.641), ("b", 1.639))})
    assert (flags(result) == "blended").all()
    assert_right(result, truth)


def test_a_number_that_the_user_has_bounded_is_flagged_there():
    truth = stacked((1660 + 4 * STEPS[::5], 2, 20), (1625, 1 + 2 * STEPS[::5], 20))
    lines = {
        "X": {"energy_eV": 1.66, "bounds_eV": [1.65, 1.6635]},
        "T": {"energy_eV": 1.625, "half_width_meV": [1.2, 9]},
    }
    result = tracked(light(truth), lines)
    assert np.argwhere(flags(result) == "at bound").tolist() == [[0, 1], [3, 0]]
    assert (result.tracks[1].half_width_meV, result.tracks[6].energy_eV) == pytest.approx((1.2, 1.6635), abs=1e-4)


def test_each_line_has_its_own_shape():
    counts = 3e4 * norm.pdf(ENERGY, 1670, 3 / np.sqrt(np.log(4))) + 9e4 * exponnorm.pdf(1640 - ENERGY, 4, scale=2)
    lines = {"a": {"energy_eV": 1.67, "shape": "gaussian"}, "b": {"energy_eV": 1.637, "shape": "tailed"}}
    a, b = tracked(counts[None], lines).tracks
    assert abs(a.half_width_meV - 3) < 4 * a.half_width_error_meV and abs(a.area - 30) < 4 * a.area_error
    assert abs(b.tail_meV - 8) < 4 * b.tail_error_meV < 1 and abs(b.edge_eV - 1.64) < 4 * b.edge_error_eV < 5e-4
    assert 1e3 * b.energy_eV == pytest.approx(ENERGY[:150][counts[:150].argmax()], abs=0.3) and a.tail_meV is None


def test_a_shared_baseline_is_one_for_all_spectra():
    truth = stacked((1640 + 5 * STEPS, 12, 60))
    own, shared = (tracked(light(truth), fit={"shared_baseline": one}) for one in (False, True))
    baseline = shared.to_xarray().baseline.values
    assert np.ptp(baseline) < 1e-9 and baseline.mean() == pytest.approx(DARK, abs=3)
    assert shared.tracks[0].area_error < 0.8 * own.tracks[0].area_error
    assert_right(shared, truth)
    beside = tracked(light(stacked((1640, 2, [20, 30]), (1592, 15, 40))), fit={"shared_baseline": True})
    assert not shared.warnings and "no measure of the dark counts" in beside.warnings[0]


def test_lines_are_followed_over_two_gates_in_any_order():
    gate, top = np.random.default_rng(0).permutation(np.reshape(np.meshgrid(*[np.arange(-3.0, 4)] * 2), (2, -1)).T).T
    doping = gate + 0.7 * top
    truth = stacked((1650 + 2 * doping, 2, 20), (1620 - doping + top, 2, 6 * np.maximum(np.abs(doping) - 1, 0)))
    result = tracked(light(truth), {"X": 1.65, "T": 1.62}, axes={"gate_V": gate, "top_gate_V": top})
    assert result.lines == ("X", "T") and result.tracks[2].axes == {"gate_V": gate[1], "top_gate_V": top[1]}
    assert_right(result, truth)
    assert list(result.figures()) == ["tracks", "tracks_spectra", "tracks_plane"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_power_gives_each_line_its_exponent(seed):
    power = np.geomspace(1, 30, 7)
    result = tracked(light(stacked((1660, 2, 5 * power), (1640, 2, power**2))), seed=seed, axes={"power_uW": power})
    for law, exponent in zip(result.laws, (1, 2), strict=True):
        assert law.law == "exponent" and abs(law.value - exponent) < 4 * law.error < 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_two_helicities_give_each_line_its_g(seed):
    field, sign = np.repeat(np.arange(10.0), 2), np.tile([1, -1], 10)
    shift = 0.2 * sign + 0.004 * field**2  # an offset between the helicities, and the diamagnetic shift
    truth = stacked(*((at + shift + sign * g * BOHR_MAGNETON * field / 2, 1, 20) for at, g in ((1660, -4), (1630, -9))))
    axes = {"magnetic_T": field, "polarization": np.where(sign > 0, "sigma+", "sigma-")}
    result = tracked(light(truth), seed=seed, axes=axes)
    for law, g in zip(result.laws, (-4, -9), strict=True):
        assert law.law == "g" and abs(law.value - g) < 4 * law.error < 0.2
    assert not result.warnings


def test_areas_that_follow_no_power_law_are_warned_of():
    power = np.geomspace(1, 30, 6)
    result = tracked(light(stacked((1660, 2, 5 * power * [1, 1, 1, 3, 3, 3]))), axes={"power_uW": power})
    assert result.laws[0].flag == "scatters" and "exposure" in result.warnings[0]


def test_a_sweep_up_and_back_is_followed_in_the_order_measured():
    gate = np.concatenate([STEPS[::2], STEPS[-2::-2]])
    truth = stacked((1660 - 2 * np.arange(gate.size), 2, 20), (1640 - 2 * np.arange(gate.size), 2, 10))
    assert_right(tracked(light(truth), axes={"gate_V": gate}), truth)


def test_the_number_of_lines_can_be_limited():
    counts = light(stacked((1660, 2, [20, 20]), (1640, 2, 30), (1620, 2, 3)))
    assert [len(tracked(counts, track={"most_lines": most}).lines) for most in (2, 12)] == [2, 3]
