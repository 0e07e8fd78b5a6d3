import errno
import json
import os
import shutil
import sys
import time
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import SMOKE, config, deviation, run_bound_by_permissions, start

import trionspec
from trionspec.files import cache as cache_module
from trionspec.files import sealed
from trionspec.sample.few_body import problems
from trionspec.sweeps.batches import Part


@pytest.fixture
def solved(monkeypatch):
    """Counts the calls of each solver, and of LAPACK's general eigensolver under them."""
    calls = Counter()

    def count(module, name):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: calls.update([name]) or original(*a, **k))

    for name in ("solve_excitons", "solve_trions", "solve_eigenbasis"):
        count(problems, name)
    count(np.linalg, "eig")
    count(np.linalg, "eigh")
    return calls


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pristine")
    return folder, trionspec.spectrum(config("smoke"), cache=folder).absorption


@pytest.fixture
def filled(pristine, tmp_path):
    return shutil.copytree(pristine[0], tmp_path / "cache")


def entry(folder, kind="eigenbasis"):
    (path,) = folder.glob(f"trionspec-{kind}-*.h5")
    return path


def test_only_masses_screening_and_basis_cause_a_diagonalisation(filled, solved):
    for sections in (
        {},
        {"doping": {"density_cm2": 3e12, "temperature_K": 290, "valley_polarization": 0.5}},
        {"material": {"band_gap_eV": 2.2, "dipole_gamma_eV_nm": 0.3, "doped_conduction_band": "dark"}},
        {"dephasing": {"exciton_meV": 0.2, "trion_meV": 3}},
        {"model": {"resummation": "matrix"}, "environment": {"refractive_index": 2}},
    ):
        trionspec.spectrum(config("smoke", **sections), cache=filled)
    trionspec.wannier(config("smoke"), cache=filled)
    assert not solved
    trionspec.spectrum(config("smoke", environment={"epsilon": 4.500001}), cache=filled)
    assert solved["solve_excitons"] == solved["solve_eigenbasis"] == 1
    assert solved["eig"] > 1


def test_trions_come_back_from_the_cache_unchanged(filled, solved):
    first, second = (trionspec.trion(config("smoke"), cache=filled) for _ in range(2))
    assert solved["solve_trions"] == 1
    assert first.trions == second.trions
    assert np.array_equal(first.left, second.left)


def test_a_sweep_solves_each_eigenbasis_once(solved, tmp_path):
    vary = {"material.band_gap_eV": [2.1, 2.2], "environment.epsilon": [4, 5]}
    grid = config("smoke", model={"recoil": "mean"}, sweep={"temperature_K": [4, 50], "vary": vary})
    trionspec.sweep(grid, out=tmp_path / "out", cache=tmp_path / "cache")
    assert solved["solve_eigenbasis"] == 4  # two carriers in two surroundings


def _foreign_hdf5(path):
    with h5py.File(path, "w") as file:
        file["poles"] = np.ones(3)


def _zeroed_middle(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 4096] = bytes(4096)
    path.write_bytes(data)


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "zeroed in part": _zeroed_middle,
    "foreign": _foreign_hdf5,
    "another entry": lambda path: shutil.copy(entry(path.parent, "excitons"), path),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_rebuilt(damage, filled, pristine, solved, caplog):
    DAMAGE[damage](entry(filled))
    for _ in range(2):
        assert deviation(trionspec.spectrum(config("smoke"), cache=filled).absorption, pristine[1]) < 1e-8
    assert solved["solve_eigenbasis"] == 1
    assert caplog.text.count("is damaged") == 1


def test_older_numerics_are_recomputed_and_pruned(filled, solved, monkeypatch, cli):
    old = set(filled.iterdir())
    for module in (cache_module, cache_module.sealed):
        monkeypatch.setattr(module, "NUMERICS_VERSION", module.NUMERICS_VERSION + 1)
    trionspec.spectrum(config("smoke"), cache=filled)
    assert solved["solve_eigenbasis"] == 1
    assert cli("cache", "prune", "--cache", filled).code == 0
    assert len(set(filled.iterdir()) - old) == len(list(filled.iterdir())) == 2


def test_several_jobs_fill_one_empty_cache(tmp_path, pristine, cli):
    cache = tmp_path / "cache"
    jobs = [start("spectrum", SMOKE, "--cache", cache, "--out", tmp_path / f"{i}", "--no-plot") for i in range(3)]
    for i, job in enumerate(jobs):
        err = job.communicate(timeout=200)[1]
        assert job.returncode == 0
        assert "warning" not in err
        absorption = np.loadtxt(tmp_path / f"{i}" / "spectrum.csv", delimiter=",", skiprows=1)[:, 1]
        assert deviation(absorption, pristine[1]) < 1e-6
    assert len(list(cache.iterdir())) == 2
    assert cli("cache", "verify", "--cache", cache).code == 0


def test_a_cache_that_cannot_be_made_costs_one_warning(cli, tmp_path):
    (tmp_path / "file").touch()
    result = cli("spectrum", SMOKE, "--cache", "file/cache", "--no-plot", "--quiet")
    assert result.code == 0
    assert len(result.err.splitlines()) == 1
    assert "--cache" in result.err


def test_the_cache_command_touches_only_its_own_entries(filled, cli):
    strangers = [filled / name for name in ("thesis.h5", "trionspec-notes.h5", ".thesis.0123456789abcdef.tmp")]
    being_written, abandoned = (filled / f".{entry(filled).name}.{digit * 16}.tmp" for digit in "01")
    for path in (*strangers, being_written, abandoned):
        path.write_text("text")
    for path in (*strangers, abandoned):
        os.utime(path, (0, time.time() - 86400))
    _zeroed_middle(entry(filled))

    def states(action, code):
        result = cli("cache", action, "--cache", filled, "--json")
        assert result.code == code
        return sorted(found["state"] for found in json.loads(result.out)["entries"])

    assert states("list", 0) == ["abandoned", "unchecked", "unchecked"]
    assert states("verify", 1) == ["abandoned", "damaged", "ok"]
    assert states("prune", 0) == ["abandoned", "damaged"]
    assert cli("cache", "prune", "--older-than", 0.5, "--cache", filled).code == 0
    assert states("verify", 0) == ["ok"]
    assert cli("cache", "--all", "--cache", filled).code == 2
    assert cli("cache", "prune", "--all", "--cache", filled).code == 0
    assert set(filled.iterdir()) == {*strangers, being_written}


@pytest.mark.skipif(sys.platform != "linux", reason="needs its permissions")
def test_prune_spares_a_colleagues_entry(filled):
    entry(filled).chmod(0)
    assert "0 entries removed" in run_bound_by_permissions("cache", "prune", "--cache", filled).stdout
    assert len(list(filled.iterdir())) == 2


def test_unreadable_is_not_damaged(filled, cli, monkeypatch):
    theirs, opened = entry(filled), Path.open
    before = theirs.stat().st_ino

    def failing(path, *arguments, **options):
        if path == theirs:
            raise OSError(errno.EIO, "Input/output error")
        return opened(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing)
    verified = cli("cache", "verify", "--cache", filled)
    assert (verified.code, "unreadable" in verified.out, "damaged" in verified.err) == (1, True, False)
    used = cli("spectrum", SMOKE, "--cache", filled, "--no-plot", "--quiet")
    assert (used.code, used.err.count("cannot be read (Input/output error)")) == (0, 1)
    assert cli("cache", "prune", "--cache", filled).code == 0
    assert theirs.stat().st_ino == before


def test_a_long_description_does_not_spoil_a_sealed_file(tmp_path):
    sealed.write(tmp_path / "entry", "key", "ε" * 5000, Part({"x": np.ones(2)}, ("",)))
    assert sealed.read(tmp_path / "entry", "key", Part).values["x"].tolist() == [1, 1]
