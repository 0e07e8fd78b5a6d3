"""The interface that users' scripts depend on."""

import csv
import json
import os
import subprocess
import sys

import h5py
import pytest
from support import SMOKE, run

import trionspec

PEAK_COLUMNS = ["carrier", "temperature_K", "density_cm2", "line", "energy_eV", "fwhm_meV", "oscillator_strength"]
PEAK_COLUMNS += ["contrast_swing", "sheet", "missing"]
COMMANDS = [
    "init",
    "wannier",
    "trion",
    "spectrum",
    "sweep",
    "merge",
    "fit",
    "track",
    "explore",
    "plot",
    "materials",
    "cache",
]
DILUTE = "--set", "model.scattering=dilute"


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_has_an_example(command, cli):
    result = cli(*command, "--help")
    assert result.code == 0
    assert f"Example:\n    trionspec {''.join(command)}" in result.out


def test_help_loads_no_numerics():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "trionspec", "--help"], capture_output=True, text=True, check=True
    ).stderr
    assert "typer" in loaded
    assert not [name for name in ("numpy", "h5py", "pydantic", "matplotlib") if name in loaded]


def test_version(cli):
    assert cli("--version").out == f"trionspec {trionspec.__version__}\n"


def test_init_never_overwrites_unasked(cli, tmp_path):
    assert cli("init").code == 0
    (tmp_path / "trionspec.toml").write_text("mine")
    assert cli("init").code == 2
    assert (tmp_path / "trionspec.toml").read_text() == "mine"
    assert cli("init", "--force").code == cli("sweep", "trionspec.toml", "--dry-run").code == 0


def test_wannier(cli, tmp_path):
    excitons = json.loads(cli("wannier", SMOKE, "--json").out)["excitons"]
    assert [row["label"] for row in excitons] == ["1s", "2s", "2p", "3s", "3p", "3d"]
    assert excitons[0]["energy_eV"] == pytest.approx(2.18 - excitons[0]["binding_meV"] / 1e3)
    assert excitons[0]["error_meV"] > 0
    out = tmp_path / "runs" / "smoke"
    assert names(out) == {"excitons.csv", "excitons.h5", "excitons.png"}
    assert [float(row["binding_meV"]) for row in table(out / "excitons.csv")] == [x["binding_meV"] for x in excitons]
    assert "(meV)" in cli("wannier", SMOKE, "--no-plot").out


def test_trion(cli, tmp_path):
    trions = json.loads(cli("trion", SMOKE, "--json", "--out", "here").out)["trions"]
    assert [(row["label"], row["carrier"], row["spin"]) for row in trions] == [
        ("1s-", "electron", "singlet"),
        ("2s-", "electron", "singlet"),
    ]
    assert {"binding_meV", "width_meV", "error_meV"} <= trions[0].keys()
    assert names(tmp_path / "here") == {"trions.csv", "trions.h5", "trions.png"}
    assert "no bound state: 1s- triplet" in cli("trion", SMOKE, "--no-plot").out


def test_spectrum(cli, tmp_path):
    document = json.loads(cli("spectrum", SMOKE, "--json").out)
    out = tmp_path / "runs" / "smoke"
    assert document["warnings"] == []
    assert {tmp_path / path for path in document["files"]} == set(out.iterdir())
    assert names(out) == {"spectrum.csv", "spectrum.h5", "spectrum.png", "peaks.csv"}
    assert [peak["line"] for peak in document["peaks"]] == ["1s", "1s-", "2s", "2s-"]
    assert list(document["peaks"][0]) == list(table(out / "peaks.csv")[0]) == PEAK_COLUMNS
    rows = table(out / "spectrum.csv")
    assert list(rows[0]) == ["energy_eV", "absorption", "reflection", "transmission", "chi_real_nm", "chi_imag_nm"]
    for row in rows:
        assert sum(float(row[name]) for name in ("absorption", "reflection", "transmission")) == pytest.approx(1)


def test_sweep(cli, tmp_path):
    result = cli("sweep", SMOKE, "--json", "--jobs", 1, "--no-plot")
    document = json.loads(result.out)
    assert "batches of spectra: 2 of 2\n" in result.err
    assert "\x1b" not in result.err
    rows = table(tmp_path / "runs/smoke/sweep_peaks.csv")
    assert list(rows[0]) == PEAK_COLUMNS
    assert len(rows) == len(document["peaks"]) == 2 * 3 * 4
    assert (rows[1]["line"], rows[1]["energy_eV"], document["peaks"][1]["energy_eV"]) == ("1s-", "", None)
    assert names(tmp_path / "runs/smoke") == {"sweep.h5", "sweep_peaks.csv"}
    assert cli("sweep", SMOKE, "--quiet", "--jobs", 1, "--no-plot", "--out", "quiet").err == ""


def test_a_warning_is_one_line_and_is_kept(cli, tmp_path):
    result = cli("spectrum", SMOKE, "--set", "doping.density_cm2=1e12", *DILUTE, "--json", "--quiet", "--no-plot")
    (warning,) = json.loads(result.out)["warnings"]
    assert (result.code, result.err) == (0, f"warning: {warning}\n")
    assert "2s line's blocked fraction reaches 0.53" in warning
    with h5py.File(tmp_path / "runs/smoke/spectrum.h5") as file:
        assert file.attrs["warnings"] == warning


def test_a_sweep_warns_once_with_the_range(cli):
    densities = "sweep.density_cm2=[1e11, 8e11, 1e12]"
    (warning,) = cli("sweep", SMOKE, "--set", densities, *DILUTE, "--quiet", "--jobs", 1, "--no-plot").err.splitlines()
    assert "4 of 6 points (density_cm2 8e+11 to 1e+12)" in warning


@pytest.mark.parametrize("assignment", ["environment.epsilon=30", "material.hole_mass=2", "doping.temperature_K=400"])
def test_leaving_the_tested_range_is_said(assignment, cli):
    result = cli("spectrum", SMOKE, "--set", assignment, "--set", "doping.density_cm2=0", "--no-plot")
    assert result.code == 0
    assert "outside the range" in result.err


@pytest.mark.parametrize("command", ["spectrum", "sweep"])
def test_check_reports_the_change_to_the_next_level(command, cli):
    flags = ["--set", "model.recoil=mean", "--set", "sweep.carrier=electron", "--set", "sweep.density_cm2=1e11"]
    check = json.loads(cli(command, SMOKE, *flags, "--check", "--json", "--no-plot").out)["check"]
    draft, normal = (
        trionspec.spectrum(trionspec.load_config(SMOKE, {"model.recoil": "mean", "numerics.accuracy": level}))
        for level in ("draft", "normal")
    )
    assert check["accuracy"] == "normal"
    assert check["largest_change"] == pytest.approx(abs(draft.absorption - normal.absorption).max(), rel=1e-4)
    assert check["largest_change"] > 1e-5
    assert "check at normal" in cli(command, SMOKE, *flags, "--check", "--no-plot").out


def test_brackets_and_dollars_print_as_typed(cli, tmp_path):
    name = "[bold]$x_$[red]:smile:"
    (tmp_path / f"{name}.toml").write_bytes(SMOKE.read_bytes())
    assert f"runs/{name}/spectrum.png" in cli("spectrum", f"{name}.toml").out
    assert f"{name}.toml: material.preset" in cli("wannier", f"{name}.toml", "--set", "material.preset=[/b]").err
    assert name in cli("cache", "--cache", name).out


def test_an_ascii_locale_is_no_crash(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert run("spectrum", SMOKE, "--no-plot", cwd=tmp_path, env=environment).returncode == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ("spectrum", "absent.toml"),
        ("spectrum", "."),
        ("spectrum", SMOKE, "--set", "epsilon"),
        ("sweep", SMOKE, "--shard", "4/4"),
        ("sweep", SMOKE, "--shard", "one"),
        ("sweep", SMOKE, "--jobs", "0"),
        ("sweep", SMOKE, "--frobnicate"),
        ("merge", "."),
        ("plot", SMOKE),
        ("plot", "."),
    ],
    ids=lambda arguments: f"{arguments[0]} {str(arguments[-1])[-12:]}",
)
def test_bad_arguments_exit_2(arguments, cli):
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "")
    assert result.err
