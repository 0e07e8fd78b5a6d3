"""The shipped scripts against a real slurmctld and slurmd, which the test starts in namespaces of their own."""

import os
import shutil
import subprocess

import pytest
from support import ROOT, SMOKE, dataset, deviation, with_scripts_on_path

import trionspec

ISOLATED = ["unshare", "-n", "-u", "-p", "-f", "--mount-proc", "--kill-child"]


def test_an_array_with_its_dependent_merge(tmp_path):
    environment = {name: value for name, value in with_scripts_on_path().items() if not name.startswith("SLURM")}
    environment["PATH"] += f"{os.pathsep}/usr/sbin"
    for program in ("slurmctld", "slurmd", "sbatch", "unshare", "ip"):
        if not shutil.which(program, path=environment["PATH"]):
            pytest.skip(f"{program} is absent; Debian has all in slurmctld, slurmd, slurm-client and iproute2")
    if subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("Slurm's daemons need namespaces of their own, which this user may not make")

    submit = [ROOT / "slurm/submit.sh", SMOKE, "my runs", "3", "--no-plot", "--set", "sweep.temperature_K=[10, 77]"]
    command = [*ISOLATED, "bash", ROOT / "tests/slurm_cluster.sh", tmp_path / "cluster", *submit]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=150)
    assert result.returncode == 0, result.stderr
    logs = [path.read_text() for path in tmp_path.glob("slurm-*.out")]
    assert sum("this shard's" in log for log in logs) == 3, logs
    trionspec.sweep(trionspec.load_config(SMOKE, {"sweep.temperature_K": [10, 77]}), out=tmp_path / "serial")
    assert deviation(dataset(tmp_path / "my runs"), dataset(tmp_path / "serial")) < 1e-6
