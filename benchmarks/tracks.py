"""The lines of the demo's map by the whole command `track`, beside the SciPy script of `lorentzians.py`."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, command, seconds
from examples.made_up_fit import CONFIG, TRUE, write_map


def tracks() -> Iterator[Row]:
    """The demo's map by `track`. Like the SciPy script it is given the true stack and where the lines are."""
    given = {"stack.below.0.thickness_nm": TRUE["stack.below.0.thickness_nm"], "fit.free": [], "track.theory": "false"}
    named = "--set", "track.lines={ exciton = 1.64, trion = 1.615 }"
    with tempfile.TemporaryDirectory() as name:
        data, cache = Path(name, "map.csv"), Path(name, "cache")
        flags = [part for key, value in given.items() for part in ("--set", f"{key}={value}")]
        run = partial(command, "track", CONFIG, *flags, "--set", f"measured.file='{data}'", "--out", name, "--force")
        write_map(data, 60, cache)
        script = seconds(
            partial(
                subprocess.run, [sys.executable, "-m", "benchmarks.lorentzians", data], capture_output=True, check=True
            ),
            3,
        )
        ours, finding = (seconds(partial(run, "--no-plot", *more), 3) for more in (named, ()))
        write_map(data, 600, cache)
        large = seconds(partial(run, "--no-plot", *named), 1)
    measured = f"{ours:.1f} s on one process against {script:.1f} s on two, which is {ours / script:.1f}×"
    yield Row("`track` of 60 × 600 with two lines, beside the SciPy script", measured, "1.5×", ours <= 1.5 * script)
    yield Row("the same if it finds the lines itself", f"{finding:.1f} s")
    yield Row("ten times the spectra", f"{large:.0f} s, which is {large / ours:.1f}×", "10×", large <= 10 * ours)
