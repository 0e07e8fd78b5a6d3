"""Several data sets in one fit, with priors, ties, excluded ranges and errors."""

import json

import h5py
import numpy as np
import pytest
from known_samples import (
    BOTTOM,
    CAPACITANCE,
    DIPOLE,
    ENERGY,
    LINE,
    POLISH,
    SAMPLE,
    VOLTAGES,
    WIDTH,
    clean,
    measured,
    noise,
    noisy,
    pulls,
    warned,
)

import trionspec
from trionspec.config.loading import to_toml
from trionspec.fitting import solving

G, FIELDS, MINUS = "material.exciton_g", [0.0, 4.0, 8.0], {"spectrum.polarization": "sigma-"}


def write(path, data, axis=None, energy=ENERGY):
    heading = ",".join(["energy_eV", *(["signal"] if axis is None else map(str, axis))])
    np.savetxt(path, np.column_stack([energy, data.T]), "%.9g", ",", header=heading, comments="")
    return str(path)


def saved(folder, keys):
    (folder / "fit.toml").write_text(to_toml(trionspec.load_config(SAMPLE, keys)), encoding="utf-8")
    return trionspec.load_config(folder / "fit.toml")


@pytest.fixture
def helicities(tmp_path):
    """σ− is ten times as noisy as σ+, and its line lies 0.4 meV higher."""
    datasets = {}
    for seed, (name, own, size) in enumerate([("plus", {}, 0.01), ("minus", MINUS | {LINE: 1.6404}, 0.1)]):
        exact = clean({G: -4.2} | own, FIELDS, "magnetic_T")
        path = write(tmp_path / f"{name}.csv", exact + size * noise("white", exact, seed), FIELDS)
        datasets[name] = {"measured": {"file": path, "axis": "magnetic_T"}, "set": MINUS if own else {}}
    keys = {"datasets": datasets, "fit.free": [G, WIDTH], "fit.per_dataset": [LINE]}
    return saved(tmp_path, keys | {G: -3, WIDTH: 2, LINE: 1.643})


def test_both_helicities_share_g_and_each_is_weighted_by_its_noise(helicities):
    result = trionspec.fit(helicities)
    for wanted, true in [(G, -4.2), (WIDTH, 1.5), ((LINE, "plus"), 1.64), ((LINE, "minus"), 1.6404)]:
        assert abs(result[wanted].value - true) < 3 * result[wanted].error
    assert [one.residual_rms for one in result.datasets] == pytest.approx([0.01, 0.1], rel=0.1)
    assert result[LINE, "minus"].error > 3 * result[LINE, "plus"].error
    assert result.warnings == ()
    with pytest.raises(KeyError, match="has 2 values"):
        result[LINE]


def test_the_files_of_a_joint_fit_agree_and_rerun(helicities, cli, tmp_path):
    printed = json.loads(cli("fit", "fit.toml", "--out", "run", "--json").out)
    assert [row["dataset"] for row in printed["parameters"]] == [None, None, "plus", "minus"]
    assert [row["name"] for row in printed["datasets"]] == ["plus", "minus"]
    assert {path.name for path in tmp_path.glob("run/*.png")} == {"fit.png", "fit-plus.png", "fit-minus.png"}
    for name in ("plus.csv", "minus.csv"):
        again = trionspec.fit(
            trionspec.load_config(tmp_path / "run" / ("fitted.toml" if name == "plus.csv" else "fit.h5"))
        )
        assert [row.start for row in again.parameters] == [row["value"] for row in printed["parameters"]]
        (tmp_path / name).unlink()  # fit.h5 holds the data too


def test_a_spectrum_of_the_fitted_config_says_that_it_takes_no_data_sets_value(helicities, tmp_path):
    result = trionspec.fit(helicities, out=tmp_path / "run")
    first = trionspec.spectrum(trionspec.load_config(tmp_path / "run/fitted.toml")).warnings[0]
    assert first.rank.word == "do not quote"
    assert f"{LINE} has a value for each data set ({result[LINE, 'plus'].value} in plus" in first
    assert "This run takes 1.643" in first


def test_a_stopped_joint_fit_goes_on_from_its_best_point(helicities, tmp_path, monkeypatch, caplog):
    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(solving, "Uncertainty", interrupted)
        with pytest.raises(KeyboardInterrupt):
            trionspec.fit(helicities, out=tmp_path / "run")
    kept = trionspec.load_config(tmp_path / "run/fitted.toml")
    assert kept.datasets["minus"].set[LINE] == pytest.approx(1.6404, abs=1e-4)
    with caplog.at_level("INFO"):
        assert trionspec.fit(helicities, out=tmp_path / "run").converged
    assert "going on from" in caplog.text


def test_reflectance_and_emission_share_their_line(tmp_path):
    energy = np.linspace(1.62, 1.66, 300)
    light = trionspec.spectrum(trionspec.load_config(SAMPLE, {"emission": {}, "spectrum.energy_eV": energy})).emission
    counts = np.random.default_rng(0).poisson(3000 * light / light.max() + 50)[None]
    glow = {"measured": {"file": write(tmp_path / "pl.csv", counts, energy=energy), "quantity": "emission"}}
    keys = {"datasets.glow": glow | {"fit": {"baseline": 0}}, LINE: 1.643, WIDTH: 2}
    result = trionspec.fit(measured(tmp_path, noisy(size=0.1), [LINE, WIDTH, DIPOLE], keys))
    alone = trionspec.fit(measured(tmp_path, noisy(size=0.1), [LINE, WIDTH, DIPOLE]))
    assert max(map(abs, pulls(result, {LINE: 1.64, WIDTH: 1.5, DIPOLE: 0.22}).values())) < 3
    assert result[LINE].error < 0.8 * alone[LINE].error
    assert [one.quantity for one in result.datasets] == ["reflectance_contrast", "emission"]
    assert result["band_gap_eV"].dataset is None


def test_a_fit_of_reflectance_gets_no_warnings_of_emission(tmp_path):
    cold = {"doping.density_cm2": 3e11, "doping.temperature_K": 2}
    plain, lit = (
        trionspec.fit(measured(tmp_path, noisy(cold), [LINE], cold | POLISH | more)) for more in ({}, {"emission": {}})
    )
    assert lit.warnings == plain.warnings
    assert set(trionspec.spectrum(lit.config).warnings) > set(trionspec.spectrum(plain.config).warnings)


def test_two_maps_give_the_same_on_two_processes(tmp_path):
    axis, datasets = np.linspace(-3, 3, 16), {}
    for name, kelvin in (("cold", 10), ("warm", 60)):
        own = {"doping.temperature_K": kelvin}
        file = write(tmp_path / f"{name}.csv", noisy(own, axis), axis)
        datasets[name] = {"measured": {"file": file, "axis": "gate_V"}, "set": own}
    config = saved(tmp_path, {"datasets": datasets, "fit.free": [CAPACITANCE], CAPACITANCE: 2.2e11} | POLISH)
    one, two = (trionspec.fit(config, jobs=jobs)[CAPACITANCE] for jobs in (1, 2))
    assert abs(one.value - 2e11) < 3 * one.error
    assert two.value == pytest.approx(one.value, abs=0.1 * one.error)


def test_a_prior_combines_with_the_data_as_one_more_measurement(tmp_path):
    data = noisy(size=0.3)
    alone = trionspec.fit(measured(tmp_path, data, [BOTTOM], POLISH))[BOTTOM]
    prior = {"mean": alone.value + 2 * alone.error, "sd": alone.error}
    both = trionspec.fit(measured(tmp_path, data, [BOTTOM], POLISH | {"fit.priors": {BOTTOM: prior}}))[BOTTOM]
    assert both.value == pytest.approx(alone.value + alone.error, abs=0.3 * alone.error)
    assert both.error == pytest.approx(alone.error / np.sqrt(2), rel=0.15)


def test_data_that_contradict_a_prior_say_so(tmp_path):
    result = trionspec.fit(measured(tmp_path, noisy(), [BOTTOM], {"fit.priors": {BOTTOM: {"mean": 45, "sd": 2}}}))
    assert warned(result, "standard deviations from its prior")


def test_a_tied_key_follows_and_adds_what_it_tells(tmp_path):
    """The gate's dielectric is the bottom layer. Its thickness sets the density, and the light's path."""
    plate = {"gate.density_cm2_per_V": None, "gate.epsilon": 3.5, "gate.thickness_nm": 35}
    data, start = noisy(plate, VOLTAGES), plate | {BOTTOM: 39, "gate.thickness_nm": 20}
    tie = {"fit.tied": {"gate.thickness_nm": BOTTOM}}
    result = trionspec.fit(measured(tmp_path, data, [BOTTOM], start | tie, VOLTAGES), out=tmp_path / "run")
    assert abs(pulls(result, {BOTTOM: 35})[BOTTOM]) < 3
    assert result.config.gate.thickness_nm == result[BOTTOM].value
    assert result.spectra[-1].density_error_cm2 > 0
    assert f"tied to {BOTTOM}" in (tmp_path / "run/fitted.toml").read_text()


def test_an_excluded_range_does_not_count(tmp_path):
    data = noisy() + 0.5 * (np.abs(ENERGY - 1.65) < 0.004)
    whole, masked = (
        trionspec.fit(measured(tmp_path, data, [WIDTH], keys))
        for keys in ({}, {"measured.exclude_eV": [[1.645, 1.655]]})
    )
    assert masked.residual_rms < 0.012 < whole.residual_rms / 5


def test_reflected_counts_need_no_reference_once_there_is_a_gain(tmp_path):
    reflection = trionspec.spectrum(trionspec.load_config(SAMPLE, {"spectrum.energy_eV": ENERGY})).reflection
    counts = np.random.default_rng(0).poisson(2e4 * reflection * (1 + 3 * (ENERGY - 1.6)))[None]
    keys = {"measured.file": write(tmp_path / "counts.csv", counts), "fit.gain": 1, "fit.free": [LINE, WIDTH]}
    result = trionspec.fit(trionspec.load_config(SAMPLE, keys | {LINE: 1.642, WIDTH: 2}))
    assert result.datasets[0].quantity == "reflection"
    assert max(map(abs, pulls(result, {LINE: 1.64, WIDTH: 1.5}).values())) < 3


def test_the_misfit_is_stored_apart_and_keeps_the_keys_from_imitating_it(tmp_path):
    bump = 0.3 * np.exp(-(((ENERGY - 1.65) / 0.04) ** 2))
    plain, allowed = (
        trionspec.fit(measured(tmp_path, noisy() + bump, [DIPOLE, WIDTH], keys), out=tmp_path / name)
        for name, keys in (("plain", {}), ("allowed", {"fit.misfit_meV": 40}))
    )
    assert abs(allowed[WIDTH].value - 1.5) < min(3 * allowed[WIDTH].error, abs(plain[WIDTH].value - 1.5) / 3)
    with h5py.File(tmp_path / "allowed/fit.h5") as file:
        assert file["misfit"][0] == pytest.approx(bump, abs=0.03)
        assert file["residual"][0] == pytest.approx(file["data"][0] - file["model"][0])
    assert warned(plain, "fit.misfit_meV")
    assert warned(allowed, "times the noise")
    assert not warned(allowed, "fit.misfit_meV")
