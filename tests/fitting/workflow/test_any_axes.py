"""Fits over several axes: two gates, helicities, and axes that the theory does not know."""

import csv
import json
from itertools import product

import numpy as np
import pytest
import xarray
from known_samples import CAPACITANCE, ELECTRONS, ENERGY, LINE, SAMPLE, WIDTH, noise, pulls

import trionspec
from trionspec.config.loading import at_point
from trionspec.files.cache import Cache
from trionspec.fitting.model.large_maps import LargeMap
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.theories import make_model
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.forward import Forward

RATIO, G = "gate.top_ratio", "material.exciton_g"
TRUE = {LINE: 1.64, CAPACITANCE: 2e11, ELECTRONS: 0.5, RATIO: 1.5}


def grid(**axes):
    return dict(zip(axes, map(np.array, zip(*product(*axes.values()), strict=True)), strict=True))


def made_up(axes, values, unknown=()):
    """A noisy DataArray with a spectrum for each entry of the axes, by the route that `spectrum` takes."""
    config, known = trionspec.load_config(SAMPLE, values), [name for name in axes if name not in unknown]
    points = zip(*(axes[name].tolist() for name in known), strict=True)
    configs = [at_point(config, dict(zip(known, point, strict=True))) for point in points]
    exact = Forward(Cache.open(None)).spectra(configs, ENERGY)["reflectance_contrast"]
    coordinates = {"energy_eV": ENERGY} | {name: ("spectrum", axis) for name, axis in axes.items()}
    return xarray.DataArray(exact + 0.01 * noise("white", exact, 0), coordinates, ("spectrum", "energy_eV"))


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_two_gates_give_their_ratio_the_density_and_the_displacement_field(tmp_path, cli):
    axes, out = grid(gate_V=[-2.0, -0.5, 1.0, 2.0], top_gate_V=[-1.0, 0.0, 1.0]), tmp_path / "out"
    config = trionspec.load_config(SAMPLE, {RATIO: 1.2, LINE: 1.643, CAPACITANCE: 2.3e11, "fit.free": list(TRUE)})
    result = trionspec.fit(config, made_up(axes, TRUE), out=out, plot=True)
    assert max(map(abs, pulls(result, TRUE).values())) < 4
    assert result[RATIO].error < 0.02
    assert {name: axis.tolist() for name, axis in result.axes.items()} == {n: a.tolist() for n, a in axes.items()}

    last = table(out / "fit_spectra.csv")[-1]
    assert list(last)[:3] == ["gate_V", "top_gate_V", "carrier"]
    assert float(last["density_cm2"]) == pytest.approx(2e11 * (2 + 1.5 - 0.5), rel=0.02)
    field = 2e11 / 5.5263e12 * (2 - 1.5) / 2  # ε₀/e is 5.5263·10¹² cm⁻² for each V/nm
    assert abs(float(last["displacement_V_per_nm"]) - field) < 4 * float(last["displacement_error_V_per_nm"]) < 2e-3
    assert {"fit.png", "fit_density.png"} <= {path.name for path in result.files}

    swept = trionspec.sweep(trionspec.load_config(out / "fitted.toml")).to_xarray()["reflectance_contrast"]
    assert swept.sel(gate_V=2, top_gate_V=1).values.ravel() == pytest.approx(result.model[-1], abs=1e-4)
    again = json.loads(cli("fit", out / "fit.h5", "--set", "fit.starts=0", "--json", "--no-plot", "--jobs", 1).out)
    assert again["spectra"][-1]["top_gate_V"] == 1
    assert again["parameters"][-1]["value"] == pytest.approx(result[RATIO].value, abs=result[RATIO].error / 3)


@pytest.mark.parametrize("order", [1, -1])
def test_alternating_helicities_give_g_with_its_sign(order):
    axes = grid(magnetic_T=[0.0, 3.0, 6.0, 9.0], polarization=["sigma+", "sigma-"])
    data = made_up(axes, {G: -4.0}).assign_coords(polarization=("spectrum", axes["polarization"][::order]))
    result = trionspec.fit(trionspec.load_config(SAMPLE, {G: -3.0, LINE: 1.641, "fit.free": [LINE, G]}), data)
    assert abs(result[G].value + 4 * order) < 4 * result[G].error < 0.05
    assert any("Swapped helicities" in warning for warning in result.warnings) == (order < 0)
    assert not any("is taken to be" in note for note in result.notes)
    assert result.config.spectrum.polarization == "linear"


def test_emission_of_alternating_helicities_gives_g_from_a_line_that_starts_beyond_the_window():
    """The trion then starts in the window, and must not take the exciton's part."""
    axes, energy = grid(magnetic_T=[-6.0, 0.0, 6.0], polarization=["sigma+", "sigma-"]), np.linspace(1.61, 1.66, 80)
    shift = np.where(axes["polarization"] == "sigma+", 1, -1) * -4 * 5.788e-5 * axes["magnetic_T"] / 2
    counts = np.random.default_rng(0).poisson(300 + 4000 / (1 + ((energy - 1.644 - shift[:, None]) / 1.5e-3) ** 2))
    coordinates = {"energy_eV": energy} | {name: ("spectrum", axis) for name, axis in axes.items()}
    keys = {"fit.free": [LINE, G, WIDTH], "fit.line_heights": "free", "fit.shared_baseline": True, "stack": None}
    config = trionspec.load_config(SAMPLE, keys | {LINE: 1.70, G: -3.0, "measured.quantity": "emission"})
    result = trionspec.fit(config, xarray.DataArray(counts, coordinates, ("spectrum", "energy_eV")))
    assert abs(result[LINE].value - 1.644) < 4 * result[LINE].error < 1e-4
    assert abs(result[G].value + 4) < 4 * result[G].error < 0.4


def test_an_unknown_axis_is_carried_into_every_table_and_ignored_by_the_model(tmp_path):
    axes = grid(power_uW=[1.0, 10.0, 100.0], gate_V=[0.0, 2.0])
    config = trionspec.load_config(SAMPLE, {WIDTH: 2.0, "fit.per_spectrum": [WIDTH]})
    result = trionspec.fit(config, made_up(axes, {}, unknown=["power_uW"]), out=tmp_path, plot=True)
    assert [row.value for row in result.parameters] == pytest.approx([1.5] * 6, abs=0.05)
    assert result[WIDTH, 3].axes == {"gate_V": 2, "power_uW": 10}
    for name in ("fit_parameters.csv", "fit_spectra.csv"):
        assert [float(row["power_uW"]) for row in table(tmp_path / name)] == axes["power_uW"].tolist()
    assert (tmp_path / "fit_values.png").exists()


def test_a_large_map_shares_its_curves_and_interpolates_its_derivatives():
    axes = grid(gate_V=np.linspace(-3, 3, 19), top_gate_V=np.linspace(-1, 1, 11), position_um=[0.0, 1.0])
    config = trionspec.load_config(SAMPLE, {RATIO: 1.37, "fit.free": [*TRUE, WIDTH], "measured.file": "unread.csv"})
    cache = Cache.open(None)
    problem, start = pose(config, Measurement(ENERGY, np.zeros((418, ENERGY.size)), axes, (), ()), Forward(cache))
    plain, asked = make_model(problem, cache), []

    class Watched:
        def curves(self, point, rows, sigma_at):
            asked.append(rows.size)
            return plain.curves(point, rows, sigma_at)

        def jacobian(self, point, rows, sigma_at, keys):
            asked.append(rows.size)
            return plain.jacobian(point, rows, sigma_at, keys)

    large, rows, keys, some = LargeMap(Watched(), problem), np.arange(418), range(5), np.arange(0, 418, 7)
    assert large.curves(start, rows, None)[some] == pytest.approx(plain.curves(start, some, None), abs=1e-5)
    found, exact = large.jacobian(start, rows, None, keys)[:, some], plain.jacobian(start, some, None, keys)
    assert np.all(np.linalg.norm(found - exact, axis=(1, 2)) < 0.02 * np.linalg.norm(exact, axis=(1, 2)))
    assert asked[1] < asked[0] / 2 < 418 / 4
