"""The example notebook runs in a real kernel."""

import runpy

import pytest
from manual_pages import run_notebook
from support import ROOT, WIDE

# The notebook's own configs, on a draft basis.
DRAFT = """
import trionspec

load = trionspec.load_config
trionspec.load_config = lambda source: load(source, {"numerics.accuracy": "draft"})
"""


@pytest.mark.draws
def test_it_goes_from_arrays_to_a_figure(tmp_path):
    outputs = run_notebook(tmp_path, "" if WIDE else DRAFT)
    html = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert "<progress" in html and "Fitted values" in html
    value, _, error = next(output.text for output in outputs if output.get("name") == "stdout").split()[:3]
    true = runpy.run_path(ROOT / "examples/tutorial_map.py")["TRUE"]["material.negative_trion_binding_meV"]
    assert abs(float(value) - true) < 4 * float(error) < 0.5
    assert any("image/png" in output.get("data", {}) for output in outputs) and (tmp_path / "figure.png").exists()
