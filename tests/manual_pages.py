"""Runs a page of the manual as a reader would. As a script it redraws the tutorial's pictures: `make pictures`."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from support import CONFIGS, ROOT, with_scripts_on_path

# `make test` is this very run, .ci/install does the second, and the tutorial has a smaller fit than the third.
NOT_RUN = ("make test", "pip install .", "make demo-fit")
PICTURES = {
    "trions": "mose2/trions",
    "spectrum": "mose2/spectrum",
    "stack": "sample/spectrum",
    "map": "sample/sweep_map",
    "branches": "sample/sweep_branches",
    "fit": "sample/fit",
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def coarse(code):
    """The same commands and keys on a draft basis and few voltages, which takes a fifth of the time."""
    code = re.sub(r"(gate_V = \{.*num = )\d+", r"\g<1>9", code)
    code = re.sub(
        r"(?m)^trionspec init (\S+)$", r"""\g<0>; sed -i.old 's/^accuracy = "normal"/accuracy = "draft"/' \1""", code
    )
    return code + '[numerics]\naccuracy = "draft"\n' * ('\npreset = "MoSe2/hBN"' in code)


def run_page(page, folder, edit=str):
    """A block of data is a file that its first line names. Each Python block sees those before it."""
    demo = Path(shutil.copytree(CONFIGS, folder / "configs"), "gate_map.toml")
    demo.write_text(edit(demo.read_text(encoding="utf-8")), encoding="utf-8")
    shutil.copy(ROOT / "Makefile", folder)
    (folder / "bin").symlink_to(Path(sys.executable).parent)
    environment = with_scripts_on_path() | {"MAKEFLAGS": "READY= BIN=bin"}  # make has nothing to install
    if page.name == "clusters.md":  # it prunes
        environment["TRIONSPEC_CACHE"] = str(folder / "cache")

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=500)
        assert done.returncode == 0, done.stderr

    script = ""
    for language, block in blocks(page):
        code = edit(block)
        if language == "sh":
            run("sh", "-ec", "\n".join(line for line in code.splitlines() if not line.startswith(NOT_RUN)))
        elif language == "python":
            script += code
            run(sys.executable, "-c", script)
        elif code.startswith("# "):
            (folder / code.split()[1]).write_text(code, encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run_page(ROOT / "docs/tutorial.md", Path(scratch))
        for name, figure in PICTURES.items():
            picture = Image.open(Path(scratch, "runs", f"{figure}.png")).convert("RGB")
            picture.thumbnail((1100, 1100))
            picture.save(ROOT / f"docs/tutorial_{name}.png", optimize=True)
