"""submit.sh against an sbatch that only takes notes."""

import json
import shlex
import subprocess
import sys

import pytest
from support import ROOT, SMOKE, config, with_scripts_on_path

import trionspec

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs bash")

SBATCH = """#!/usr/bin/env bash
echo "$(printf '%q ' "$@")" >>queue
echo "7;cluster"
"""


@pytest.fixture
def submit(tmp_path):
    """Calls the script through a link, and returns the jobs that it queued too."""
    (tmp_path / "submit").symlink_to(ROOT / "slurm/submit.sh")
    (tmp_path / "sbatch").write_text(SBATCH)
    (tmp_path / "sbatch").chmod(0o755)
    (tmp_path / "queue").touch()
    environment = with_scripts_on_path()
    environment["PATH"] = f"{tmp_path}:{environment['PATH']}"

    def call(*options):
        command = ["./submit", SMOKE, "my out", "2", *options]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=100)
        return done, [shlex.split(line) for line in (tmp_path / "queue").read_text().splitlines()]

    return call


def test_the_merge_job_knows_its_sweep(submit, cli):
    done, (array, merge) = submit("--no-plot", "--json")
    assert done.returncode == 0
    scripts = ROOT.resolve() / "slurm"
    assert array[1:] == ["--array=0-1", f"{scripts}/shard.sbatch", str(SMOKE), "my out", "2", "--no-plot", "--json"]
    assert merge[1:3] == ["--dependency=afterany:7", f"{scripts}/merge.sbatch"]
    sweep = "sweep", SMOKE, "--out", "my out", "--jobs", 1, "--no-plot"
    assert cli(*sweep, "--set", "dephasing.exciton_meV=2").code == 0  # another sweep gets there first
    refused = cli("merge", *merge[3:])
    assert (refused.code, refused.out, "another config" in refused.err) == (2, "", True)
    assert cli(*sweep, "--shard", "0/1", "--force").code == 0
    assert json.loads(cli("merge", *merge[3:], "--force").out)["reused"] is False
    assert json.loads(cli("merge", *merge[3:]).out)["reused"] is True


def test_nothing_is_queued_onto_another_configs_result(submit, tmp_path):
    trionspec.sweep(config("smoke", dephasing={"exciton_meV": 2}), out=tmp_path / "my out")
    done, jobs = submit()
    assert (done.returncode, jobs, "dephasing.exciton_meV" in done.stderr) == (2, [], True)


@pytest.mark.parametrize(("option", "code"), [("--dry-run", 0), ("--help", 0), ("--shard=0/2", 2), ("--out=x", 2)])
def test_options_that_queue_nothing(option, code, submit, tmp_path):
    done, jobs = submit(option)
    assert (done.returncode, jobs) == (code, [])
    assert not (tmp_path / "my out").exists()
