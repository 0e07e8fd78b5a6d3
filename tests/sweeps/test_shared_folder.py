"""Whatever else is in the output folder, or happens there meanwhile, the exit code tells the truth."""

import json
import shutil
from types import SimpleNamespace

import h5py
import pytest
from support import SMOKE, config

import trionspec
from trionspec import limits
from trionspec.sweeps import plan as plan_module
from trionspec.workflows.results import outputs

SWEEP = "sweep", SMOKE, "--out", "out", "--jobs", 1, "--no-plot"
OTHER = "--set", "dephasing.exciton_meV=2"
FINISHED = {"sweep.h5", "sweep_peaks.csv"}


def names(folder):
    return {path.name for path in folder.iterdir()}


def meanwhile(action, after=1):
    """A progress callback that lets another run act once, between two batches."""
    waiting = [action]
    return lambda task, done, _: (task, done) == ("batches of spectra", after) and waiting and waiting.pop()()


@pytest.mark.parametrize(("shard", "force", "after"), [(None, False, 1), (None, True, 2), ((0, 1), False, 1)])
def test_the_slower_of_two_identical_sweeps_succeeds(shard, force, after, tmp_path):
    twin = meanwhile(lambda: trionspec.sweep(config("smoke"), out=tmp_path, force=force), after)
    slower = trionspec.sweep(config("smoke"), out=tmp_path, shard=shard, force=force, progress=twin)
    assert (slower.reused, slower.points, names(tmp_path)) == (True, 0 if shard else 6, FINISHED)


def test_a_check_outlives_a_faster_sweep_without_one(tmp_path):
    undoped = config("smoke", sweep={"density_cm2": 0})
    twin = meanwhile(lambda: trionspec.sweep(undoped, out=tmp_path))
    assert trionspec.sweep(undoped, out=tmp_path, check=True, progress=twin).check.accuracy == "normal"
    assert names(tmp_path) == FINISHED


@pytest.mark.parametrize("rival", [None, (0, 2)], ids=["finished", "unfinished"])
def test_a_shard_that_is_forced_out_says_so(rival, tmp_path):
    other = config("smoke", dephasing={"exciton_meV": 2})
    intruder = meanwhile(lambda: trionspec.sweep(other, out=tmp_path, shard=rival, force=True))
    with pytest.raises(trionspec.InputError, match=r"dephasing\.exciton_meV"):
        trionspec.sweep(config("smoke"), out=tmp_path, shard=(0, 1), progress=intruder)
    assert len(list(tmp_path.glob("sweep.parts/*"))) == bool(rival)


def test_the_slower_of_two_merges_succeeds(cli, monkeypatch, tmp_path):
    cli(*SWEEP, "--shard", "0/1")
    claim = outputs.claim

    def overtaken(*arguments):
        monkeypatch.setattr(outputs, "claim", claim)
        trionspec.merge("out")

    monkeypatch.setattr(outputs, "claim", overtaken)
    assert trionspec.merge("out").reused
    assert names(tmp_path / "out") == FINISHED


@pytest.fixture
def over_an_old_result(cli, tmp_path):
    """The config of whole parts that wait to replace another config's sweep.h5."""
    assert cli(*SWEEP, *OTHER).code == cli(*SWEEP, "--shard", "0/1", "--force").code == 0
    return next(tmp_path.glob("out/sweep.parts/*/config.toml"))


def test_our_own_config_is_read_at_any_size(over_an_old_result, cli):
    over_an_old_result.write_text(over_an_old_result.read_text() + "#" * limits.FILE_BYTES)
    assert "wrote out/sweep.h5" in cli("merge", "out", "--force", "--no-plot").out
    assert "already" in cli(*SWEEP).err


@pytest.mark.parametrize("text", ["[mater", "", None], ids=["damaged", "empty", "lost"])
def test_parts_with_a_bad_config_are_never_passed_over(text, over_an_old_result, cli):
    over_an_old_result.unlink() if text is None else over_an_old_result.write_text(text)
    refused = cli("merge", "out", "--force")
    assert (refused.code, refused.out, "config.toml" in refused.err) == (2, "", True)
    assert "2 of 2 batches are done already" in cli(*SWEEP, "--shard", "0/1", "--force").err
    assert "wrote out/sweep.h5" in cli("merge", "out", "--force", "--no-plot").out


def test_parts_that_cannot_be_told_apart_need_force(cli, tmp_path):
    cli(*SWEEP, *OTHER, "--shard", "0/2")
    next(tmp_path.glob("out/sweep.parts/*/config.toml")).write_text("[mater")
    refused = cli(*SWEEP)
    assert (refused.code, "--force" in refused.err) == (2, True)
    assert cli(*SWEEP, "--force").code == 0
    assert names(tmp_path / "out") == FINISHED


def test_parts_of_an_older_release_are_computed_again(cli, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(plan_module, "NUMERICS_VERSION", 0)
        cli(*SWEEP, "--shard", "0/1")
    for refused in (cli("merge", "out"), cli(*SWEEP, *OTHER)):
        assert (refused.code, "another release" in refused.err) == (2, True)
    assert "computed again" in cli(*SWEEP, "--shard", "0/2").err
    assert "shards: 1/2." in cli("merge", "out").err
    assert cli(*SWEEP, "--shard", "1/2").code == cli("merge", "out", "--no-plot").code == 0
    assert names(tmp_path / "out") == FINISHED


def test_a_merge_with_nothing_to_do_says_so(cli, tmp_path):
    cli(*SWEEP)
    idle = cli("merge", "out", "--no-plot")
    assert (idle.code, "nothing to merge" in idle.err) == (0, True)
    assert "kept out/sweep.h5" in idle.out
    assert "wrote out/sweep.h5" not in idle.out
    plain, checked = (json.loads(cli(*SWEEP, "--preflight", "--json", *more).out) for more in ([], ["--check"]))
    merge = "merge", "out", "--no-plot", "--expect"
    assert [cli(*merge, text).code for text in (plain["fingerprint"], checked["fingerprint"], "x")] == [0, 2, 2]
    with h5py.File(tmp_path / "out/sweep.h5", "r+") as file:
        file.attrs["numerics_version"] = 0
    assert cli(*merge, plain["fingerprint"]).code == 2
    assert "whose numerics differ" in json.loads(cli("merge", "out", "--no-plot", "--json").out)["warnings"][-1]


@pytest.mark.parametrize(("total", "code"), [(0, 0), (10**9, 1)], ids=["size unknown", "full"])
def test_a_file_system_without_a_size_is_not_full(total, code, cli, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=total, free=0))
    assert cli(*SWEEP).code == code


def test_the_forecast_counts_the_frame_of_each_part(cli, monkeypatch, tmp_path):
    grid = "--set", "spectrum.energy_eV.num=101", "--set", "sweep.density_cm2=0"
    cli(*SWEEP, *grid, "--shard", "0/1")
    real = sum(path.stat().st_size for path in tmp_path.glob("out/sweep.parts/*/part-*"))
    assert real <= json.loads(cli(*SWEEP, *grid, "--dry-run", "--json").out)["parts_bytes"] < 1.4 * real
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=300 * real))
    many = "--set", "sweep.temperature_K={ start = 4, stop = 80, num = 300 }"
    assert "space left" in cli(*SWEEP, *grid, *many, "--force").err


def test_the_forecast_counts_the_curves_of_a_default_window(cli, tmp_path):
    (tmp_path / "open.toml").write_text(SMOKE.read_text().replace("energy_eV =", "#"))
    counted = json.loads(cli("sweep", "open.toml", "--dry-run", "--json").out)
    assert counted["parts_bytes"] == pytest.approx(counted["output_bytes"], rel=0.1)
