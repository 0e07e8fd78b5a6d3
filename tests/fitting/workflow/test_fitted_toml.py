"""fitted.toml gives the fit back, in the layout and with the comments of the user's own file."""

import h5py
import numpy as np
import pytest
from known_samples import DENSITY, ENERGY, LINE, POLISH, measured, noisy, warned

import trionspec
from trionspec.config.identity import difference

BY_HAND = """\
# flake 7, cooled twice
[material]
preset = "MoSe2"  # from the second batch
exciton_energy_eV = 1.641  # by eye
background_nm = [5, 0]

[environment]
epsilon = 4.5

[numerics]
accuracy = "draft"

[dephasing.exciton_meV]
constant = 1.2

[stack]
above = [{ index = 2.1, thickness_nm = 11 }]  # AFM
substrate.index = [3.7, 0.008]

# the bottom flake
[[stack.below]]
index = 2.1
thickness_nm = 36

[[stack.below]]
material = "SiO2"
thickness_nm = 285  # by the maker

[measured]
file = "data.csv"

[fit]
starts = 0
free = [
    "material.exciton_energy_eV",  # first
    "material.background_nm.0",
    "dephasing.exciton_meV.constant",
    "stack.above.0.thickness_nm",
    "stack.below.0.thickness_nm",
]
"""


def test_the_users_comments_stay_and_each_fitted_value_is_marked_once(tmp_path):
    measured(tmp_path, noisy())
    (source := tmp_path / "by_hand.toml").write_text(BY_HAND)
    for out in (tmp_path / "first", tmp_path / "second"):
        result = trionspec.fit(trionspec.load_config(source, {"fit.baseline": 0}), out=out)
        text = (source := out / "fitted.toml").read_text()
        assert trionspec.load_config(source).to_dict() == result.config.to_dict()
        comments = [line[line.index("#") :] for line in BY_HAND.splitlines() if "#" in line]
        assert [text.count(comment) for comment in comments] == [1] * 7
        assert (text.count("# The result of"), text.count("# fitted, error")) == (1, 5)
        assert f"{result.parameters[0].value!r}  # by eye  # fitted, error {result.parameters[0].rounded()[1]}" in text


FIELD = {"material.exciton_g": -4}
OWN_DENSITIES = {"fit.per_spectrum": [DENSITY], "fit.per_spectrum_values": {DENSITY: [4e11, 7e11]}}


@pytest.mark.parametrize(
    ("name", "axis", "keys"),
    [
        ("density_cm2", [-5e11, 0.0, 3e11], {}),
        ("density_cm2", [-5e11, -2e11], {}),
        ("magnetic_T", [-6.0, 0.0, 9.0], FIELD),
        ("temperature_K", [40.0, 10.0], {DENSITY: 3e11}),
        ("gate_V", [2.0, 3.5], OWN_DENSITIES | {"gate": None}),
        ("gate_V", [-3.0, -4.0], OWN_DENSITIES | {"doping.gate_V": 0.0}),
    ],
)
def test_sweep_gives_back_every_spectrum_of_a_map(name, axis, keys, tmp_path):
    data = noisy(None, np.linspace(2, 3.5, len(axis)))
    config = measured(tmp_path, data, [LINE], POLISH | keys | {"fit.max_steps": 1}, axis, name)
    result = trionspec.fit(config, out=tmp_path)
    again = trionspec.sweep(trionspec.load_config(tmp_path / "fitted.toml"), out=tmp_path / "again", jobs=1)
    assert not warned(again, "only `fit` reads")
    with h5py.File(tmp_path / "again/sweep.h5") as file:
        curves = file["reflectance_contrast"][()].reshape(-1, ENERGY.size)
    assert np.abs(result.model[:, None] - curves).max(axis=2).min(axis=1).max() < 2e-3


@pytest.mark.parametrize(
    ("heading", "axis", "keys"),
    [("Vg = 3 V", "gate_V", {}), ("T = 70 K", "temperature_K", {DENSITY: 3e11}), ("B = 8 T", "magnetic_T", FIELD)],
)
def test_spectrum_gives_back_one_spectrum_whose_heading_has_its_coordinate(heading, axis, keys, tmp_path):
    config = measured(tmp_path, noisy({"doping.gate_V": 3}), [LINE], POLISH | keys | {"measured.axis": axis})
    (tmp_path / "data.csv").write_text((tmp_path / "data.csv").read_text().replace("signal", heading), "utf-8")
    result = trionspec.fit(config, out=tmp_path)
    assert result.axis.size == 1
    trionspec.spectrum(trionspec.load_config(tmp_path / "fitted.toml"), out=tmp_path)
    with h5py.File(tmp_path / "spectrum.h5") as file:
        assert file["reflectance_contrast"][()] == pytest.approx(result.model[0], abs=2e-3)


def test_values_that_a_sweep_cannot_give_back_are_warned_of(cli, tmp_path):
    measured(tmp_path, noisy(None, [0.0, 0.1]), [], POLISH | {"fit.per_spectrum": [LINE]}, [0.0, 0.1])
    words = f"{LINE} has a value for each spectrum"
    assert words not in cli("fit", "fit.toml", "--no-plot", "--out", "out").err
    assert words in cli("sweep", "out/fitted.toml", "--no-plot", "--jobs", 1).err
    assert words in cli("spectrum", "out/fitted.toml", "--no-plot").err
    assert not warned(trionspec.fit(trionspec.load_config("out/fitted.toml")), words)


def test_it_opens_with_a_table_that_is_larger_than_a_config_may_be(tmp_path, monkeypatch):
    wavelengths = np.linspace(400, 900, 3000)
    rows = np.column_stack([wavelengths, 3.7 + 0 * wavelengths, 0.008 + 0 * wavelengths])
    np.savetxt(table := tmp_path / "silicon.csv", rows, "%.6g", ",", header="wavelength_nm,n,k", comments="")
    config = measured(tmp_path, noisy(), [LINE], POLISH)
    config = trionspec.load_config(config._origin, {"stack.substrate": {"table": table}})
    monkeypatch.setattr("trionspec.limits.FILE_BYTES", table.stat().st_size)
    result = trionspec.fit(config, out=tmp_path / "out")
    assert result.files[2].stat().st_size > table.stat().st_size
    table.unlink()
    assert not difference(trionspec.load_config(result.files[2]), result.config, "fit")
