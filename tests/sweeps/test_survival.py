"""Nothing is lost: real processes are killed, starved of disk and denied their folders."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import SMOKE, config, dataset, run, run_bound_by_permissions, start, wait_until

import trionspec
from trionspec.sample.forward import Sample
from trionspec.sweeps.executors import LocalProcesses, WorkerDied
from trionspec.workflows import merge

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")

BATCHES = 24
SWEEP = ("sweep", SMOKE, "--no-plot", "--set", "sweep.temperature_K={ start = 4, stop = 80, num = 12 }")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    assert run(*SWEEP, "--jobs", 1, "--out", out).returncode == 0
    return out


def parts(out):
    return list(out.glob("sweep.parts/*/part-*.h5"))


def group(job):
    """The living processes of a job, with their command lines."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            state, _, leader = (folder / "stat").read_text().rpartition(")")[2].split()[:3]
            if int(leader) == job.pid and state != "Z":
                found[int(folder.name)] = (folder / "cmdline").read_text()
        except OSError:
            continue
    return found


def assert_finished(out, whole):
    assert np.array_equal(dataset(out), dataset(whole))
    assert (out / "sweep_peaks.csv").read_text() == (whole / "sweep_peaks.csv").read_text()


@pytest.mark.parametrize(
    ("number", "send", "code"),
    [
        (signal.SIGKILL, os.kill, -9),
        (signal.SIGTERM, os.kill, 143),
        (signal.SIGTERM, os.killpg, 143),
        (2, os.killpg, 130),
    ],
    ids=["SIGKILL", "SIGTERM", "time limit", "Ctrl-C"],
)
def test_a_stopped_sweep_resumes(number, send, code, whole, tmp_path, cli):
    job = start(*SWEEP, "--jobs", 2, "--out", tmp_path)
    wait_until(lambda: len(parts(tmp_path)) >= 2)
    assert len(group(job)) >= 3
    send(job.pid, number)
    err = job.communicate(timeout=60)[1]
    assert job.returncode == code
    assert "Traceback" not in err
    assert "clean-up did not end" not in err
    wait_until(lambda: not group(job), 20)
    kept = len(parts(tmp_path))
    assert 2 <= kept < BATCHES
    assert not (tmp_path / "sweep.h5").exists()
    again = cli(*SWEEP, "--jobs", 1, "--out", tmp_path)
    assert f"batches of spectra: 0 of {BATCHES - kept}\n" in again.err
    assert_finished(tmp_path, whole)
    assert {path.name for path in tmp_path.iterdir()} == {"sweep.h5", "sweep_peaks.csv"}


SIGNAL_IN_A_FINALISER = """
import signal, sys, time, trionspec.cli

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

def work(prog_name):
    try:
        Finaliser()
        while True:
            time.sleep(0.01)
    finally:
        signal.raise_signal(signal.SIGINT)
        time.sleep(float(sys.argv[1]))
        print("cleaned up")

trionspec.cli.app = work
trionspec.cli.main()
"""


@pytest.mark.parametrize(("clean_up", "printed"), [("0.3", "cleaned up\n"), ("100", "")], ids=["ends", "hangs"])
def test_a_signal_is_never_lost_and_a_second_one_spares_the_clean_up(clean_up, printed):
    done = subprocess.run([sys.executable, "-c", SIGNAL_IN_A_FINALISER, clean_up], capture_output=True, text=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (143, printed, 1)
    assert ("clean-up did not end" in done.stderr) == (not printed)


KILL_AT_CALL = """
import os, sys
from trionspec.cli import main
left = int(sys.argv.pop(1))
def hook(event, arguments):
    global left
    if event in ("os.rename", "os.remove", "os.rmdir") and "__pycache__" not in str(arguments[0]):
        if event == "os.rename" or "." not in os.path.basename(arguments[0])[:1]:
            left -= 1
            if left < 0:
                os.kill(os.getpid(), 9)
sys.addaudithook(hook)
main()
"""


def test_sigkill_before_each_change_to_the_folder(cli, tmp_path):
    """The folder changes only by renames and removals, so these are all the states that a kill can leave."""
    sweep = ["sweep", str(SMOKE), "--no-plot", "--jobs", "1", "--out"]
    cli(*sweep, "whole")
    for step in range(30):
        out = tmp_path / str(step)
        killed = subprocess.run([sys.executable, "-c", KILL_AT_CALL, str(step), *sweep, out], capture_output=True)
        if killed.returncode == 0:
            break
        assert killed.returncode == -9
        if (out / "sweep.h5").exists():
            assert np.array_equal(dataset(out), dataset(tmp_path / "whole"))
        assert cli(*sweep, out).code == 0
        assert_finished(out, tmp_path / "whole")
        assert {path.name for path in out.iterdir()} == {"sweep.h5", "sweep_peaks.csv"}, step
    assert 8 <= step < 29


def test_a_damaged_part_is_done_again(whole, cli, tmp_path):
    cli(*SWEEP, "--jobs", 1, "--shard", "0/1", "--out", tmp_path)
    os.truncate(parts(tmp_path)[3], 5000)
    assert "0/1" in cli("merge", tmp_path).err
    assert "batches of spectra: 1 of 1\n" in cli(*SWEEP, "--out", tmp_path).err
    assert_finished(tmp_path, whole)


def test_a_killed_worker_costs_nothing(whole, tmp_path):
    job = start(*SWEEP, "--jobs", 2, "--out", tmp_path)
    wait_until(lambda: parts(tmp_path))
    os.kill(next(pid for pid, command in group(job).items() if "spawn_main" in command), signal.SIGKILL)
    job.communicate(timeout=120)
    assert job.returncode == 0
    assert_finished(tmp_path, whole)


def test_a_task_that_always_kills_its_worker_fails_alone():
    workers = LocalProcesses(2)
    try:
        results = dict(workers.run(signal.raise_signal, [signal.SIGCHLD, signal.SIGKILL, signal.SIGURG], 3))
    finally:
        workers.close()
    assert isinstance(results.pop(signal.SIGKILL), WorkerDied)
    assert results == {signal.SIGCHLD: None, signal.SIGURG: None}


def test_a_failing_point_is_marked_and_named(whole, tmp_path):
    gaps = "sweep.vary.material.band_gap_eV=[0.1, 2.18]"  # the first is less than the binding
    result = run("sweep", SMOKE, "--set", gaps, "--jobs", 2, "--json", "--out", tmp_path, "--quiet")
    assert result.returncode == 1
    assert json.loads(result.stdout)["failed"] == 6
    assert re.search(r"error: material.band_gap_eV = 0.1, carrier = hole.*less than the exciton's", result.stderr)
    failed, absorption = dataset(tmp_path, "failed"), dataset(tmp_path)
    assert (failed[0].all(), failed[1].any()) == (True, False)
    assert np.isnan(absorption[0]).all()
    assert absorption[1, 0, 0, 1] == pytest.approx(trionspec.spectrum(config("smoke")).absorption, abs=1e-7)


def test_one_density_fails_alone_and_is_tried_again(monkeypatch, tmp_path):
    sound = Sample.chi

    def faulty(self, *arguments):
        if self.config.doping.density_cm2 == 1e11:
            raise np.linalg.LinAlgError("Singular matrix")
        return sound(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Sample, "chi", faulty)
        result = trionspec.sweep(config("smoke"), out=tmp_path)
    assert dataset(tmp_path, "failed").tolist() == [[[0, 1, 0]]] * 2
    assert "density_cm2 = 1e+11: LinAlgError" in result.failures[0]
    assert trionspec.sweep(config("smoke"), out=tmp_path).failed == 0


@pytest.mark.parametrize("command", ["wannier", "trion", "spectrum", "sweep"])
def test_another_configs_result_needs_force(command, cli, tmp_path):
    arguments = command, SMOKE, "--out", tmp_path, "--no-plot", "--set", "sweep.carrier=electron"
    assert cli(*arguments).code == cli(*arguments).code == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    refused = cli(*arguments, "--set", "material.band_gap_eV=2.2")
    assert refused.code == 2
    assert re.search("material.band_gap_eV.*--out.*--force", refused.err)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli(*arguments, "--set", "material.band_gap_eV=2.2", "--force").code == 0
    assert all(path.read_bytes() != data for path, data in before.items())


def test_a_sweep_of_older_numerics_is_computed_again(whole, tmp_path, cli, monkeypatch):
    out = shutil.copytree(whole, tmp_path / "out")
    assert "already" in cli(*SWEEP, "--out", out).err
    monkeypatch.setattr(merge, "NUMERICS_VERSION", merge.NUMERICS_VERSION + 1)
    assert f"0 of {BATCHES}" in cli(*SWEEP, "--out", out, "--jobs", 1).err


@pytest.mark.parametrize("room", [20_000, 500_000], ids=["in a part", "in the merge"])
def test_a_disk_that_fills_up_keeps_the_earlier_result(room, whole, tmp_path, cli):
    cli("sweep", SMOKE, "--no-plot", "--jobs", 1, "--out", tmp_path)
    earlier = (tmp_path / "sweep.h5").read_bytes()
    arguments = *SWEEP, "--jobs", 1, "--out", tmp_path, "--force", "--quiet"
    result = run(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "Free some space" in line
    assert (tmp_path / "sweep.h5").read_bytes() == earlier
    assert not list(tmp_path.rglob("*.tmp"))
    assert cli(*arguments).code == 0
    assert_finished(tmp_path, whole)


def test_a_full_disk_is_found_before_the_long_work(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1_000_000))
    result = cli(*SWEEP, "--cache", "cold")
    assert result.code == 1
    assert re.fullmatch("error: .*1.0 MB of space left.*\n", result.err)
    assert not list(tmp_path.glob("cold/*eigenbasis*"))


def test_an_unwritable_out_is_found_before_the_long_work(tmp_path):
    (tmp_path / "out").mkdir(0o555)
    result = run_bound_by_permissions("spectrum", SMOKE, "--out", tmp_path / "out", "--cache", tmp_path / "cold")
    assert result.returncode == 2
    assert re.fullmatch("error: .*Permission denied.*--out.\n", result.stderr)
    assert not (tmp_path / "cold").exists()


def test_a_read_only_cache_is_read_with_one_warning(whole, tmp_path):
    cache, out = tmp_path / "cache", tmp_path / "out"
    trionspec.spectrum(config("smoke"), cache=cache)
    cache.chmod(0o555)
    result = run_bound_by_permissions(*SWEEP, "--jobs", 2, "--out", out, "--cache", cache)
    cache.chmod(0o755)
    assert result.returncode == 0
    assert result.stderr.count("cannot be written") == result.stderr.count("warning") == 1
    assert "eigenbases: 1 of 1" in result.stderr  # the holes alone
    assert_finished(out, whole)
