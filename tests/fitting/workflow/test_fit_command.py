"""`trionspec fit` as a user meets it: what it prints, its files, and its exits."""

import csv
import json
import os
import signal

import h5py
import numpy as np
import pytest
import xarray
from known_samples import (
    CAPACITANCE,
    ELECTRONS,
    VOLTAGES,
    clean,
    measured,
    noise,
)
from support import start

import trionspec


def gate_map(folder, voltages, **keys):
    data = clean(None, voltages)
    keys |= {CAPACITANCE: 2.2e11, "fit.starts": 0}
    return measured(folder, data + 0.01 * noise("white", data, 0), [CAPACITANCE, ELECTRONS], keys, voltages)


def test_the_json_and_the_files_agree_and_rerun(cli, tmp_path):
    gate_map(tmp_path, VOLTAGES[::2], **{"fit.title": "$^$ [red]5 % & <b>"})
    done = cli("fit", "fit.toml", "--json")
    report, folder = json.loads(done.out), tmp_path / "runs/fit"
    assert (done.code, report["warnings"]) == (0, [])
    assert "4 spectra over gate_V" in done.err
    assert [os.path.split(name)[1] for name in report["files"]] == [
        "fit.h5",
        "fit_parameters.csv",
        "fitted.toml",
        "fit_spectra.csv",
        "fit.png",
        "fit_density.png",
    ]
    found = [(p["key"], p["value"], p["error"], p["at_bound"]) for p in report["parameters"]]
    with (folder / "fit_parameters.csv").open() as table:
        rows = [
            (r["key"], float(r["value"]), float(r["error"]), r["at_bound"] == "true") for r in csv.DictReader(table)
        ]
    assert rows == found
    with xarray.open_dataset(folder / "fit.h5", engine="netcdf4") as stored:
        assert stored["data"].dims == ("spectrum", "energy_eV")
        assert stored["fitted_value"].values.tolist() == [row[1] for row in found]
        assert float((stored["data"] - stored["model"]).std()) == pytest.approx(report["residual_rms"], rel=0.01)
        assert report["relative_residual"] == pytest.approx(report["residual_rms"] / np.ptp(stored["data"].values))
        model = stored["model"].values
        assert np.diag(stored["covariance"]) == pytest.approx([row[2] ** 2 for row in found])
        assert stored["correlation"].values.tolist() == report["correlation"]
        assert stored["derived_value"].values.tolist() == [value["value"] for value in report["derived"]]
        assert stored.attrs["evaluations"] == report["evaluations"] > 2 * len(found)
    assert report["stop_reason"].startswith("a further step")
    with (folder / "fit_spectra.csv").open() as table:
        header, *rows = csv.reader(table)
    assert header == ["gate_V", "carrier", "density_cm2", "density_error_cm2", "fermi_energy_meV", "residual_rms"]
    assert rows == [[str(spectrum[name]) for name in header] for spectrum in report["spectra"]]
    assert all(spectrum["axis_value"] == spectrum["gate_V"] for spectrum in report["spectra"])
    assert f"density_cm2_per_V = {found[0][1]!r}  # fitted, error" in (folder / "fitted.toml").read_text()

    assert cli("spectrum", folder / "fitted.toml", "--no-plot").code == 0
    assert cli("sweep", folder / "fitted.toml", "--no-plot", "--jobs", 1).code == 0
    with h5py.File("runs/fitted/sweep.h5") as swept:
        assert swept["reflectance_contrast"][()].reshape(model.shape) == pytest.approx(model, abs=1e-4)

    (tmp_path / "data.csv").unlink()
    again = json.loads(cli("fit", folder / "fit.h5", "--json", "--no-plot").out)
    assert [p["value"] for p in again["parameters"]] == pytest.approx([row[1] for row in found], rel=1e-4)
    printed = cli("fit", folder / "fitted.toml", "--no-plot", "--out", "elsewhere").out
    assert all(words in printed for words in ("spacing_1s_2s_meV", "correlat", "highest density of holes"))
    assert cli("plot", folder, "--format", "svg").code == 0
    assert "$^$ [red]5 % &amp; &lt;b&gt;" in (folder / "fit.svg").read_text()


def test_processes_give_the_same_fit(tmp_path):
    config = gate_map(tmp_path, np.random.default_rng(0).permutation(np.linspace(-4, 4, 16)))
    one, two = (trionspec.fit(config, jobs=jobs) for jobs in (1, 2))
    assert two.model == pytest.approx(one.model, abs=1e-4)
    assert [p.error for p in two.parameters] == pytest.approx([p.error for p in one.parameters], rel=0.01)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_stops_every_process_and_keeps_the_best_point(stop, tmp_path):
    gate_map(tmp_path, np.linspace(-4, 4, 16))
    job = start("fit", "fit.toml", "--jobs", 2, "--set", "fit.starts=100", cwd=tmp_path)
    assert any(line.startswith("search") for line in job.stderr)
    os.killpg(job.pid, stop)
    errors = job.communicate(timeout=60)[1]  # it ends only when no process holds the pipe
    assert (job.returncode, "Traceback" in errors, "fitted.toml" in errors) == (128 + stop, False, True)
    assert trionspec.load_config(tmp_path / "runs/fit/fitted.toml", command="fit").fit.free == (CAPACITANCE, ELECTRONS)


def test_check_warns_where_finer_numerics_would_move_a_value(tmp_path):
    energy = np.linspace(1.6, 1.84, 500)
    keys = {"environment.epsilon": 4.51, "fit.starts": 0}
    data = clean(energy=energy)
    exact = trionspec.fit(measured(tmp_path, data, ["environment.epsilon"], keys, energy=energy), check=True)
    assert exact.check.accuracy == "normal"
    assert any("would move by more than their errors: environment.epsilon" in warning for warning in exact.warnings)
    data += 0.1 * noise("white", data, 0)
    rough = trionspec.fit(measured(tmp_path, data, ["environment.epsilon"], keys, energy=energy), check=True)
    assert not any("would move" in warning for warning in rough.warnings)


@pytest.mark.parametrize("flags", [("--method", "time"), ("--jobs", 0)])
def test_bad_flags_are_refused(flags, cli, spectrum):
    done = cli("fit", "fit.toml", *flags)
    assert (done.code, done.err.startswith(f"error: {flags[0]}")) == (2, True)


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (1.6400123, 5.67e-5, ("1.640012", "0.000057")),
        (4.0153e11, 1.62e9, ("4.015e11", "0.016e11")),
        (2.18, 3e-12, ("2.18", "3e-12")),
        (0.0, 13.4, ("0", "13")),
        (0.22, None, ("0.22", "undetermined")),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, shown):
    assert trionspec.FitParameter("key", value, error, False, 0.0, "1").rounded() == shown
