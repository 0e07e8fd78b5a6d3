"""What several test files need: configs, and the command line in and out of process."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import trionspec

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
SMOKE = CONFIGS / "smoke.toml"
COMMAND = [sys.executable, "-m", "trionspec"]
PAPER_CHANNELS = ["1s", "2s", "2p"]
WIDE = int(os.environ.get("TRIONSPEC_DRAWS", 0))  # how many draws `make test-wide` asks for


def in_wide_runs(*values):
    """A case that is too slow for `make test`."""
    return pytest.param(*values, marks=[pytest.mark.draws, pytest.mark.skipif(not WIDE, reason="for make test-wide")])


def config(name, **sections):
    """A shipped config, with overrides such as doping={"density_cm2": 0}."""
    overrides = {f"{section}.{key}": value for section, keys in sections.items() for key, value in keys.items()}
    return trionspec.load_config(CONFIGS / f"{name}.toml", overrides)


def preset(name, **sections):
    return trionspec.load_config(sections | {"material": {"preset": name} | sections.get("material", {})})


def by_line(result):
    return {peak.line: peak for peak in result.peaks}


def deviation(curve, reference):
    return np.abs(curve - reference).max() / np.abs(reference).max()


def with_scripts_on_path():
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


def run_bound_by_permissions(*arguments):
    """Root ignores permissions, unless it gives that right up."""
    rights = "-dac_override,-dac_read_search"
    prefix = ["setpriv", f"--bounding-set={rights}", f"--inh-caps={rights}"] * (os.geteuid() == 0)
    if prefix and not (shutil.which("setpriv") and subprocess.run([*prefix, "true"]).returncode == 0):
        pytest.skip("root cannot be held to permissions without a working setpriv")
    return subprocess.run([*prefix, *COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200)


def _heed_signals(set_handler=signal.signal):
    """A test run in the background ignores these, and would pass that on.

    The fixture `cli` replaces `signal.signal`, so the real one is bound here.
    """
    for number in (signal.SIGINT, signal.SIGHUP):
        set_handler(number, signal.SIG_DFL)


def start(*arguments, **options):
    """In a process group of its own, as a shell would start it."""
    command = [*COMMAND, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    return subprocess.Popen(command, text=True, start_new_session=True, preexec_fn=_heed_signals, **pipes, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found


def dataset(folder, name="absorption"):
    with h5py.File(Path(folder) / "sweep.h5", "r") as file:
        return file[name][()]
