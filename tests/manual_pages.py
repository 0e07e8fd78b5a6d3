"""Runs a page of the manual as a reader would. As a script it redraws the manual's pictures: `make pictures`."""

import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path

from PIL import Image
from support import ROOT, with_scripts_on_path

# `make test` is this very run, and .ci/run does the installs and the site.
NEVER_RUN = ("make test", "make docs", "pip install")
# The tutorial has a smaller fit of a gate map than the first, and the how-to runs the command of the second.
# The third has a smaller twin among the tests of the search.
SLOW = ("make demo-fit", "make demo ", "trionspec fit configs/field_series.toml")

NOTEBOOK = "examples/arrays_to_figure.ipynb"

# For each page, the pictures in docs/ that its commands draw, and where they leave them.
PICTURES = {
    "explore": {"explore.png": "explore.png"},
    NOTEBOOK: {"how-to/notebook-figure.png": "figure.png"},
    "docs/validation.md": {"measured_ws2.png": "runs/demo_measured/fit.png"},
    "docs/tutorial.md": {
        "tutorial_inspect.png": "runs/map/inspect.png",
        "tutorial_trions.png": "runs/mose2/trions.png",
        "tutorial_spectrum.png": "runs/mose2/spectrum.png",
        "tutorial_stack.png": "runs/sample/spectrum.png",
        "tutorial_map.png": "runs/sample/sweep_map.png",
        "tutorial_fit.png": "runs/sample/fit.png",
    },
    "docs/complexes.md": {"complexes.png": "runs/complexes/complexes.png"},
    "docs/how-to/invert.md": {"how-to/invert.png": "runs/chi/chi.png"},
    "docs/track.md": {"tracks.png": "runs/lines/tracks.png"},
    "docs/how-to/device.md": {"how-to/device-swing.png": "runs/device/sweep_swing.png"},
    "docs/how-to/bilayer.md": {"how-to/bilayer-spectrum.png": "runs/two/spectrum.png"},
    "docs/how-to/gate-map.md": {
        "how-to/gate-map-tracks.png": "runs/gated/tracks.png",
        "how-to/gate-map-branches.png": "runs/demo/sweep_branches.png",
        "fit.png": "runs/demo_fit/fit.png",
        "fit_density.png": "runs/demo_fit/fit_density.png",
    },
    "docs/how-to/emission.md": {
        "how-to/emission-spectrum.png": "runs/emission/emission.png",
        "how-to/emission-fit.png": "runs/emission/fit.png",
    },
    "docs/how-to/rydberg-spectrum.md": {"how-to/rydberg-fit.png": "runs/rydberg_spectrum/fit.png"},
    "docs/how-to/field-and-temperature.md": {
        "how-to/field-fit.png": "runs/field_series/fit.png",
        "how-to/temperature-fit.png": "runs/temperature_series/fit.png",
    },
    "docs/how-to/paper-figures.md": {"how-to/paper-spectra.png": "runs/paper/sweep_spectra.png"},
}
_PICTURE_SIZE = 1100, 1100


def blocks(page):
    """Each fenced block of a page, as its language and its text."""
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def coarse(code):
    """The same commands and keys on a draft basis, with few points and no figures, in a fraction of the time."""
    code = "".join(line for line in code.splitlines(keepends=True) if not line.startswith(SLOW))
    code = re.sub(r"((?:gate_V|density_cm2) = \{.*num = )\d+", r"\g<1>9", code)
    code = re.sub(
        r"(?m)^trionspec (wannier|trion|complexes|spectrum|sweep|merge|track|invert|fit|inspect) ",
        r"\g<0>--no-plot ",
        code,
    )
    code = re.sub(
        r"(?m)^trionspec init (\S+).*$", r"""\g<0>; sed -i.old 's/^accuracy = "normal"/accuracy = "draft"/' \1""", code
    )
    if "\npreset = " in code and "[numerics]" not in code:
        code += '\n[numerics]\naccuracy = "draft"\n'
    return code


def run_page(page, folder, edit=str):
    """Runs a page in a copy of the clone. A block of data is a file that its first line names.

    Each Python block sees those before it. `edit` changes every block and config first.
    """
    for name in ("configs", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    for config in (folder / "configs").glob("*.toml"):
        config.write_text(edit(config.read_text(encoding="utf-8")), encoding="utf-8")
    shutil.copy(ROOT / "Makefile", folder)
    (folder / ".venv").symlink_to(Path(sys.executable).parents[1])
    environment = with_scripts_on_path() | {"MAKEFLAGS": "READY="}  # make has nothing to install
    if page.name == "clusters.md":  # it prunes
        environment["TRIONSPEC_CACHE"] = str(folder / "cache")

    def run(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stderr

    script = ""
    for language, block in blocks(page):
        code = edit(block)
        if language == "sh":
            run("sh", "-ec", "\n".join(line for line in code.splitlines() if not line.startswith(NEVER_RUN)))
        elif language == "python":
            script += code
            run(sys.executable, "-c", script)
        elif code.startswith("# "):
            (folder / code.split()[1]).write_text(code, encoding="utf-8")


def run_notebook(folder, first=""):
    """Runs the example notebook in a folder, after some code of the caller's. Returns the outputs of its cells."""
    import nbclient
    import nbformat

    shutil.copy(ROOT / "examples/tutorial_map.csv", folder)
    notebook = nbformat.read(ROOT / NOTEBOOK, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(first))
    client = nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(folder)}})
    client.execute(env=with_scripts_on_path())
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def photograph_the_page(folder):
    """Opens `explore` on the made-up gate map in a laptop's window, and fits it."""
    from playwright.sync_api import sync_playwright

    import trionspec

    made_up = runpy.run_path(ROOT / "examples/made_up_fit.py")
    made_up["write_map"](folder / "map.csv")
    shutil.copy(made_up["CONFIG"], folder)
    with chdir(folder), sync_playwright() as driver:
        page = trionspec.explore(trionspec.load_config("made_up_fit.toml", {"measured.file": "map.csv"}))
        tab = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.set_viewport_size({"width": 1366, "height": 768})
        tab.set_default_timeout(300_000)
        tab.goto(page.serve())
        tab.get_by_text("residual").wait_for()
        tab.get_by_role("button", name="Fit from here").click()
        tab.get_by_text("cosmic spikes").wait_for()
        tab.wait_for_timeout(8000)
        tab.screenshot(path="explore.png")
        page.close()


def redraw(page):
    with tempfile.TemporaryDirectory() as scratch:
        special = {NOTEBOOK: run_notebook, "explore": photograph_the_page}
        special.get(page, partial(run_page, ROOT / page))(Path(scratch))
        for name, figure in PICTURES[page].items():
            picture = Image.open(Path(scratch, figure)).convert("RGB")
            picture.thumbnail(_PICTURE_SIZE)
            picture.save(ROOT / "docs" / name, optimize=True)
            print(f"wrote docs/{name}", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        redraw(name)
