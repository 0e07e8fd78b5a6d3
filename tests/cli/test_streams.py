"""The command line among full disks, closed pipes and ignored signals."""

import json
import os
import signal
import subprocess
import sys

import pytest
from support import COMMAND, SMOKE

from trionspec.cli import signals

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def redirected(redirection, *arguments, **options):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *COMMAND, *map(str, arguments)]
    return subprocess.run(command, text=True, timeout=100, **{"stdout": -1, "stderr": -1} | options)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w", buffering=1) as stream:
        yield stream


@pytest.mark.parametrize(
    ("redirection", "arguments"),
    [(">/dev/full", ["materials", "--json"]), (">/dev/full", ["--help"]), (">&-", ["--version"])],
)
def test_output_that_is_lost_is_one_line_and_exit_1(redirection, arguments):
    done = redirected(redirection, *arguments)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: the output cannot be written")


@pytest.mark.parametrize("command", ["materials", "--version"])
def test_a_closed_pipe_is_quiet(command, closed_pipe):
    done = redirected("", command, stdout=closed_pipe)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_closed_pipe_hides_no_failed_point(cli, closed_pipe, monkeypatch):
    monkeypatch.setattr(sys, "stdout", closed_pipe)
    result = cli("sweep", SMOKE, "--set", "sweep.vary.material.band_gap_eV=[0.1, 2.18]", "--jobs", 1, "--no-plot")
    assert (result.code, "6 of 12 points failed" in result.err) == (1, True)


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_progress_that_cannot_be_written_costs_no_result(redirection, tmp_path):
    done = redirected(redirection, "sweep", SMOKE, "--json", "--no-plot", "--jobs", 1, "--out", tmp_path)
    assert (done.returncode, json.loads(done.stdout)["points"]) == (0, 6)


def test_nor_does_progress_into_a_closed_pipe(cli, closed_pipe, monkeypatch):
    monkeypatch.setattr(sys, "stderr", closed_pipe)
    assert json.loads(cli("sweep", SMOKE, "--json", "--no-plot", "--jobs", 1).out)["points"] == 6
    assert cli("sweep", "absent.toml").code == 2


def test_a_signal_that_the_parent_ignores_stays_ignored():
    before = signal.signal(signal.SIGINT, signal.SIG_IGN), signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with signals.stoppable():
            assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
            assert callable(signal.getsignal(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGINT, before[0])
        signal.signal(signal.SIGTERM, before[1])
