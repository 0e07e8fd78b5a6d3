"""Made-up maps of oscillators, built here from the formula and the optics alone, go through `track`."""

import csv
import json

import known_samples
import numpy as np
import pytest
import xarray
from known_lines import BACKGROUND, ENERGY, GATE, STACK, contrast, emission, gate_lines, noisy, tracked
from known_samples import SAMPLE, VOLTAGES, WIDTH
from scipy.ndimage import gaussian_filter1d
from support import WIDE

import trionspec
from trionspec.cli.signals import stopped_message
from trionspec.errors import InputError
from trionspec.fitting.linear_terms import LinearTerms
from trionspec.tracking.oscillators import Line, Optics
from trionspec.tracking.spectra import Spectra

NAMED = {"track.lines": {"exciton": 1.645, "trion": 1.615}}
NUMBERS = {
    "energy_eV": "energy_error_eV",
    "half_width_meV": "half_width_error_meV",
    "radiative_width_meV": "radiative_width_error_meV",
}


def pulls(result, truth, numbers=NUMBERS):
    """(spectrum, line, number): how many errors each value is off. `truth` has energies in meV."""
    found = result.to_xarray().isel(line=slice(truth.shape[1]))
    values, errors = (np.stack([found[f"line_{name}"] for name in own], -1) for own in (numbers, numbers.values()))
    return (values - truth * np.array([1e-3, 1, 1, 1])[: len(numbers)]) / errors


@pytest.mark.parametrize("quantity", ["reflectance_contrast", "transmission", "emission"])
@pytest.mark.parametrize("shape", ["lorentzian", "gaussian", "voigt", "tailed"])
def test_the_derivatives_are_those_of_the_curve(quantity, shape):
    config = trionspec.load_config({"stack": STACK | {"substrate": {"index": 1.5}}}, {"measured.quantity": quantity})
    line, empty = Line((0,), np.array([1640.0, 2.5, 2.0])).reshaped(shape), np.zeros((1, ENERGY.size))
    spectra = Spectra(Optics(config, ENERGY, ()), empty, None, empty > 0, LinearTerms(), False, None)
    data, numbers = spectra.objective({0: [line]}, np.zeros(0)).parts[0].dataset, line.numbers
    tolerance = 0.03 if shape == "tailed" else 1e-5  # a tailed line is interpolated in a table
    row, step = np.array([0]), 1e-2 if shape == "tailed" else 1e-4
    for i, (key, found) in enumerate(
        zip(data.keys, data.model.jacobian(data.start, row, None, range(len(numbers))), strict=True)
    ):
        move = step * np.eye(len(numbers))[:, [i]]
        slope = (data.model.curves(data.start + move, row, None) - data.model.curves(data.start - move, row, None)) / 2
        assert found / key.scale == pytest.approx(slope / step, abs=tolerance * np.abs(slope / step).max())


@pytest.mark.parametrize("keys", [{}, NAMED], ids=["found", "named"])
def test_lines_keep_their_names_while_they_move_fade_and_appear(keys):
    truth = gate_lines()
    result = tracked(noisy(contrast(truth)), keys)
    assert result.lines == (("exciton", "trion") if keys else ("line 1", "line 2"))
    off, is_shown = pulls(result, truth), np.isfinite(result.to_xarray().line_energy_eV.values)
    assert np.ptp(truth[:, 0, 0]) > 8 * truth[0, 0, 1]
    assert is_shown[truth[..., 2] > 0.05].all() and not is_shown[truth[..., 2] == 0].any()
    assert np.nanmax(np.abs(off)) < 4.5 and not result.warnings


def test_the_order_of_the_spectra_does_not_matter():
    data = noisy(contrast(gate_lines()))
    order = np.random.default_rng(1).permutation(GATE.size)
    straight, mixed = (tracked(own).to_xarray().line_energy_eV.values for own in (data, data[order]))
    assert mixed == pytest.approx(straight[order], abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("keys", [{}, NAMED], ids=["found", "named"])
def test_noise_alone_gives_no_number(keys):
    result = tracked(noisy(contrast(gate_lines() * [1, 1, 0])), keys)
    assert all(point.energy_eV is None and point.radiative_width_meV is None for point in result.tracks)
    assert ("no spectrum shows the line trion" if keys else "no line stands out") in " ".join(result.warnings)


@pytest.mark.draws
@pytest.mark.parametrize("kind", ["white", "correlated", "counts"])
def test_two_thirds_of_the_values_lie_within_one_error(kind):
    truth, every = gate_lines()[14:], []
    for seed in range(max(WIDE, 10)):
        random = np.random.default_rng([27, seed])
        if kind == "counts":
            exact = emission(truth)
            data = exact.copy(data=random.poisson(exact).astype(float))
            numbers = dict(list(NUMBERS.items())[:2]) | {"area": "area_error"}
        else:
            exact, numbers = contrast(truth), NUMBERS
            white = random.normal(size=exact.shape)
            smooth = gaussian_filter1d(white, 2.0, axis=1)
            data = exact + 0.005 * (white if kind == "white" else smooth / smooth.std() + 0.3 * white[::-1])
        every.append(pulls(tracked(data, NAMED), truth, numbers))
    share = np.mean(np.abs(np.array(every)[np.isfinite(every)]) < 1)
    print(f"track, {kind} noise: {100 * share:.0f} % of {np.isfinite(every).sum()} values within one error")
    assert np.isfinite(every).mean() > 0.9 and 0.6 < share < 0.8


def test_a_voigt_line_is_a_lorentzian_under_a_gaussian():
    truth = np.concatenate([gate_lines()[-3:], np.full((3, 2, 1), 4.0)], axis=-1)
    result = tracked(noisy(contrast(truth), 5e-4), NAMED | {"track.shape": "voigt"})
    assert np.abs(pulls(result, truth, NUMBERS | {"gaussian_fwhm_meV": "gaussian_fwhm_error_meV"})).max() < 4
    assert result.tracks[0].gaussian_fwhm_error_meV < 0.2


def test_a_thickness_is_fitted_once_for_all_spectra():
    key = "stack.below.0.thickness_nm"
    (found,) = tracked(noisy(contrast(gate_lines())), {"fit.free": [key], key: 45}).parameters
    assert found.key == key and found.error < 0.5 and abs(found.value - 35) < 4 * found.error


def test_a_tied_key_follows_its_source():
    below = [{"index": 2.1, "thickness_nm": 45}, STACK["below"][1]]
    data = noisy(contrast(gate_lines()[::4], {"stack.above": [STACK["below"][0]]}))
    source, tied = "stack.below.0.thickness_nm", "stack.above.0.thickness_nm"
    result = tracked(
        data, {"stack.below": below, "stack.above": below[:1], "fit.free": [source], "fit.tied": {tied: source}}
    )
    assert abs(result.parameters[0].value - 35) < 4 * result.parameters[0].error < 2 and not result.warnings


def test_a_background_of_zero_is_held_and_one_that_is_not_given_is_fitted():
    data = noisy(contrast(gate_lines()[::5]))
    assert not tracked(data, {"material.background_nm": 0}).parameters
    (found,) = trionspec.track(trionspec.load_config({"stack": STACK}), data).parameters
    assert abs(found.value - BACKGROUND) < 4 * found.error < 10


def test_a_spectrum_with_few_points_gets_no_lines_even_if_it_is_the_steepest():
    data = noisy(contrast(gate_lines()[:6]))
    data[4] = np.where(np.abs(np.arange(ENERGY.size) - 152) < 4, 5 * data[4], np.nan)
    result = tracked(data)
    assert [point.energy_eV is None for point in result.tracks] == [row == 4 for row in range(6)]
    with pytest.raises(InputError, match="no spectrum has 12 points"):
        tracked(data[:1, :8])


def test_each_sheet_of_a_cavity_has_its_line():
    below = [{"index": 2.1, "thickness_nm": 120}, {"sheet": "lower"}, *STACK["below"]]
    keys = {"stack.below": below, "sheets.lower": {}}
    truth = np.array([[[1634, 0.4, 2.2], [1632, 0.6, 2.0]]])
    lines = {"upper": 1.633, "lower": {"energy_eV": 1.633, "sheet": "lower"}}
    result = tracked(noisy(contrast(truth, keys, sheets=2)), keys | {"track.lines": lines})
    assert np.abs(pulls(result, truth)).max() < 4


def test_the_theory_goes_through_the_same_procedure():
    data = xarray.DataArray(
        known_samples.noisy(None, VOLTAGES, size=1e-3), {"gate_V": VOLTAGES, "energy_eV": known_samples.ENERGY}
    )
    fit = trionspec.fit(trionspec.load_config(SAMPLE, {WIDTH: 2.5, "fit.free": [WIDTH], "fit.starts": 0}), data)
    wrong, fitted = (
        trionspec.track(trionspec.load_config(SAMPLE, {WIDTH: 2.5}), data).to_xarray(),
        fit.tracks().to_xarray(),
    )
    too_wide = (wrong.theory_half_width_meV - wrong.line_half_width_meV)[:, 0].values
    assert too_wide[VOLTAGES == 0] == pytest.approx(1, abs=0.02) and (too_wide > 0.5).all()
    assert fitted.theory_half_width_meV[:, 0].values == pytest.approx(fitted.line_half_width_meV[:, 0].values, abs=0.02)
    assert (
        np.nanmax(np.abs(fitted.theory_energy_eV - fitted.line_energy_eV).where(fitted.line_flag != "at bound")) < 3e-4
    )
    assert (fitted.line_flag == "at bound").sum() <= 1


@pytest.mark.draws
def test_the_other_sea_and_the_complexes_are_drawn_if_asked_for():
    keys = {"material.preset": "MoSe2/hBN-v4", "numerics.accuracy": "draft", "gate.density_cm2_per_V": 3e11}
    keys |= {"environment.epsilon": 4.5, "dephasing.exciton_meV": 1.5}
    data = noisy(contrast(gate_lines()))[12::4]
    assert "complex" not in tracked(data, keys).to_xarray()
    result = tracked(data, keys | NAMED | {"track.other_sea": True, "track.complexes": True})
    found = result.to_xarray().sel(line="exciton")
    assert (found.theory_energy_eV > found.other_sea_energy_eV).all()  # it climbs more among carriers that keep apart
    assert "biexciton" in found.complex and result.lines == ("exciton", "trion")
    assert "--" in [line.get_linestyle() for line in result.plot(quantity="energy_eV").lines]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"track.lines": {"far": 2.0}}, "track.lines: far at 2 eV lies outside the data"),
        ({"track.lines": {"x": {"energy_eV": 1.64, "sheet": "lower"}}}, "lower is no sheet"),
        ({"track.lines": {"x": {"energy_eV": 1.64, "where": {"gate": [0, 1]}}}}, "gate is no axis.*from gate_V"),
        ({"track.lines": {"x": {"energy_eV": 1.64, "where": {"gate_V": [1, 0]}}}}, "Put the lowest first"),
        ({"track.lines": {"x": {"energy_eV": 1.64, "bounds_eV": [1.6, 1.62]}}}, "outside bounds_eV"),
        ({"track.lines": {}}, "leave the key out"),
        ({"track.dataset": "plus"}, "track.dataset: plus is none of"),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        tracked(contrast(gate_lines()[:1]), keys)


def test_the_command_writes_tables_json_and_figures_and_reruns(cli, tmp_path):
    data = noisy(contrast(gate_lines()[::3]))
    data.T.to_pandas().to_csv("map.csv")
    (tmp_path / "flake.toml").write_text(
        """measured = { file = "map.csv", axis = "gate_V" }
        track.lines = { "=X<b>$" = 1.645, trion = 1.615 }
        stack.below = [{ index = 2.1, thickness_nm = 35 }, { index = 1.46, thickness_nm = 285 }]
        stack.substrate = { index = [3.7, 0.008] }"""
    )
    done = cli("track", "flake.toml", "--out", "a", "--json")
    document, rows = json.loads(done.out), list(csv.DictReader((tmp_path / "a/tracks.csv").read_text().splitlines()))
    assert list(rows[0]) == ["gate_V", "line", *NUMBERS, *NUMBERS.values(), "shape", "flag"]
    assert len(rows) == len(document["tracks"]) == 2 * len(data) and document["lines"] == ["=X<b>$", "trion"]
    assert rows[0]["line"] == "'=X<b>$"  # which a spreadsheet does not take for a formula
    assert rows[1]["energy_eV"] == "" and document["tracks"][1]["energy_eV"] is None
    assert float(rows[-1]["energy_eV"]) == pytest.approx(document["tracks"][-1]["energy_eV"])
    assert (tmp_path / "a/tracks.png").exists()

    assert "holds" in cli("track", "flake.toml", "--out", "a", "--set", "track.shape='voigt'").err
    (tmp_path / "map.csv").unlink()
    assert cli("track", "a/tracks.h5", "--out", "b", "--no-plot").code == 0
    assert (tmp_path / "b/tracks.csv").read_text() == (tmp_path / "a/tracks.csv").read_text()
    assert cli("plot", "b").code == 0 and (tmp_path / "b/tracks.png").exists()


@pytest.mark.parametrize(("command", "keeps"), [("track", False), ("spectrum", False), ("sweep", True), ("fit", True)])
def test_only_a_command_that_can_go_on_says_so_when_it_is_stopped(command, keeps, monkeypatch):
    monkeypatch.setattr("sys.argv", ["trionspec", command, "flake.toml"])
    assert ("kept" in stopped_message()) == keeps
