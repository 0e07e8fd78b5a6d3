"""Every way of running a sweep gives the same file."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray
from support import COMMAND, SMOKE, config, dataset, deviation, run, with_scripts_on_path

import trionspec
from trionspec import threads

GRID = (
    *("--set", "sweep.temperature_K=[4, 60]"),
    *("--set", "sweep.vary.material.band_gap_eV=[2.18, 2.2]"),
    *("--set", "sweep.vary.environment.epsilon=[4, 4.5]"),
    "--no-plot",
)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    assert run("sweep", SMOKE, *GRID, "--jobs", 1, "--out", out).returncode == 0
    return out


def assert_same(out, serial):
    assert deviation(dataset(out), dataset(serial)) < 1e-6
    assert dataset(out, "peak_energy_eV") == pytest.approx(dataset(serial, "peak_energy_eV"), abs=1e-8, nan_ok=True)
    assert {path.name for path in out.iterdir()} == {"sweep.h5", "sweep_peaks.csv"}


def test_xarray_opens_it_and_each_point_is_its_spectrum(serial):
    with xarray.open_dataset(serial / "sweep.h5", engine="netcdf4") as data:
        varied = ("material.band_gap_eV", "environment.epsilon")
        assert data.absorption.dims == (*varied, "carrier", "temperature_K", "density_cm2", "energy_eV")
        assert [data[name].units for name in (varied[0], "density_cm2", "chi_imag_nm")] == ["eV", "cm-2", "nm"]
        assert (data.format_version, data.trionspec_version) == (5, trionspec.__version__)
        doping = {"carrier": "hole", "temperature_K": 60, "density_cm2": 2e11}
        point = data.sel(doping | dict(zip(varied, (2.2, 4), strict=True))).load()
    alone = trionspec.spectrum(
        config("smoke", doping=doping, material={"band_gap_eV": 2.2}, environment={"epsilon": 4})
    )
    assert deviation(point.absorption.values, alone.absorption) < 1e-6
    assert point.peak_energy_eV.sel(line="1s trion") == pytest.approx(alone.peaks[1].energy_eV, abs=1e-7)
    header = (serial / "sweep_peaks.csv").read_text().partition("\n")[0]
    assert header.startswith("material.band_gap_eV,environment.epsilon,carrier,")


def test_local_processes_from_a_cold_cache(serial, tmp_path):
    result = run("sweep", SMOKE, *GRID, "--jobs", 3, "--out", tmp_path / "out", "--cache", tmp_path / "cache")
    assert result.returncode == 0
    assert_same(tmp_path / "out", serial)


@pytest.mark.parametrize("count", [3, 20])
def test_shards_and_their_merge(count, serial, cli, tmp_path):
    def shard(index):
        return cli("sweep", SMOKE, *GRID, "--jobs", 1, "--out", "out", "--shard", f"{index}/{count}").code

    assert [shard(index) for index in range(2, count)] == [0] * (count - 2)
    early = cli("merge", "out")
    assert early.code == 2
    assert f"shards: 0/{count}, 1/{count}." in early.err
    assert shard(1) == shard(0) == cli("merge", "out", "--no-plot").code == 0
    assert_same(tmp_path / "out", serial)
    assert shard(0) == cli("merge", "out", "--no-plot").code == 0  # a requeued job does no harm
    assert_same(tmp_path / "out", serial)


def test_parts_of_different_configs_are_never_mixed(cli, tmp_path):
    first, second = ("--shard", "0/2"), ("--shard", "1/2", "--set", "dephasing.exciton_meV=2")
    assert cli("sweep", SMOKE, "--out", "a", *first).code == 0
    refused = cli("sweep", SMOKE, "--out", "a", *second)
    assert refused.code == 2
    assert "dephasing.exciton_meV" in refused.err
    assert cli("sweep", SMOKE, "--out", "b", *second).code == 0
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    refused = cli("merge", "a")
    assert refused.code == 2
    assert "different configs" in refused.err
    assert not (tmp_path / "a" / "sweep.h5").exists()


@pytest.mark.parametrize("ranks", [1, 3])
def test_mpi(ranks, serial, tmp_path):
    pytest.importorskip("mpi4py", reason="the extra `mpi` is not installed")
    environment = with_scripts_on_path()
    if not (mpiexec := shutil.which("mpiexec", path=environment["PATH"])):
        pytest.skip("there is no mpiexec")
    arguments = ["sweep", SMOKE, *GRID, "--executor", "mpi", "--out", tmp_path, "--json"]
    command = [mpiexec, "-n", str(ranks), *COMMAND, *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["points"] == 48  # one rank speaks
    assert_same(tmp_path, serial)


def test_the_stored_config_reruns_a_result(serial, cli, tmp_path):
    assert cli("sweep", serial / "sweep.h5", "--out", "again", "--jobs", 1, "--no-plot").code == 0
    assert_same(tmp_path / "again", serial)


def test_a_dry_run_counts_and_computes_nothing(serial, cli, tmp_path):
    cold = json.loads(cli("sweep", SMOKE, *GRID, "--dry-run", "--json", "--cache", "cold").out)
    assert (cold["points"], cold["eigenbases_to_solve"]) == (48, 4)
    assert cold["output_bytes"] == pytest.approx(sum(path.stat().st_size for path in serial.iterdir()), rel=0.05)
    assert "of which 0 to solve" in cli("sweep", SMOKE, *GRID, "--dry-run").out
    assert not list(tmp_path.iterdir())


def test_log_spacing_and_a_varied_layer(tmp_path):
    stack = {"below": [{"index": 1.46, "thickness_nm": 90}], "substrate": {"index": 3.7}}
    grid = {
        "carrier": "electron",
        "density_cm2": {"start": 1e9, "stop": 1e11, "num": 3, "spacing": "log"},
        "vary": {"stack.below.0.thickness_nm": [90, 285]},
    }
    trionspec.sweep(config("smoke", stack=stack, sweep=grid), out=tmp_path)
    assert dataset(tmp_path, "density_cm2") == pytest.approx([1e9, 1e10, 1e11])
    stack["below"][0]["thickness_nm"] = 285
    alone = trionspec.spectrum(config("smoke", stack=stack)).reflectance_contrast
    assert deviation(dataset(tmp_path, "reflectance_contrast")[1, 0, 0, 2], alone) < 1e-6


def test_cores_are_the_least_of_mask_quota_and_allocation(monkeypatch):
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    for quotas, cores in (([], 6), ([8.0, 3.5], 3), ([0.5], 1)):
        monkeypatch.setattr(threads, "cgroup_quotas", lambda *_, quotas=quotas: quotas)
        assert threads.available_cores() == cores
    monkeypatch.setattr(threads, "cgroup_quotas", lambda *_: [])
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert threads.available_cores() == 2


def test_quotas_in_both_versions_of_cgroups(tmp_path):
    files = {
        "member": "0::/job/step\n",
        "job/cpu.max": "250000 100000\n",
        "job/step/cpu.max": "max 100000\n",
        "cpu/cpu.cfs_quota_us": "400000\n",
        "cpu/cpu.cfs_period_us": "100000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(threads.cgroup_quotas(tmp_path, tmp_path / "member")) == [2.5, 4]


def test_blas_is_serial_while_we_solve_and_restored_after(monkeypatch, tmp_path):
    from threadpoolctl import threadpool_info, threadpool_limits

    def counts():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    seen, eig = set(), np.linalg.eig
    monkeypatch.setattr(np.linalg, "eig", lambda matrix: seen.update(counts()) or eig(matrix))
    with threadpool_limits(2):
        trionspec.spectrum(config("smoke", model={"recoil": "mean"}), cache=tmp_path)
        assert (seen, counts()) == ({1}, {2})


def test_a_script_gets_the_same_bits_whether_or_not_it_has_loaded_scipy(tmp_path):
    """SciPy has a BLAS of its own. Loaded only within a solve, it must be held to one thread all the same."""
    script = f"print(trionspec.spectrum(trionspec.load_config({str(SMOKE)!r})).absorption.tolist())"

    def spectrum(imports):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "TRIONSPEC_CACHE": str(tmp_path / imports)}
        return subprocess.check_output([sys.executable, "-c", f"import {imports}; {script}"], env=environment)

    assert spectrum("trionspec") == spectrum("trionspec,scipy.linalg")
