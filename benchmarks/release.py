"""The last release, to time beside today's code in the same run. It needs a clone with its history."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

LAST_RELEASE = "1d10570"
TODAY = Path(__file__).parent.parent


@cache
def last_release() -> Path:
    """Unpacks the last release into a scratch folder, and returns that folder."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.run(["git", "archive", LAST_RELEASE], cwd=TODAY, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "trionspec"], check=True)
    return folder


def python(tree: Path, *arguments: object) -> str:
    """Runs Python on the trionspec of `tree`, which is `TODAY` or `last_release()`, and returns what it printed."""
    paths = os.pathsep.join([str(tree), str(tree / "tests")])
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=tree, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout
