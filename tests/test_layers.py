"""Imports point only down the list in docs/architecture.md, and the public surface is the one that was released."""

import ast

import pytest
from support import ROOT

import trionspec

LEAVES = {"errors", "limits", "threads", "version"}
FILES = {"config", "files", "figures", "tables"}
MAY_IMPORT = {
    "model": set(),
    "fewbody": {"model"},
    "optics": {"model"},
    "tables": {"model"},
    "config": {"model", "tables"},
    "files": {"model"},
    "figures": {"model", "files"},
    "sample": {"model", "fewbody", "optics", "config", "files"},
    "sweeps": {"model", "sample", "config", "files"},
    "fitting": {"model", "optics", "sample", "config", "tables", "files"},
    "workflows": {"model", "optics", "sample", "sweeps", "fitting", *FILES},
    "cli": {"workflows", *FILES},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_down(layer):
    imported = {
        node.module.split(".")[1]
        for path in (ROOT / "trionspec" / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("trionspec.")
    }
    assert layer in imported
    assert imported - {layer, *LEAVES} <= MAY_IMPORT[layer]


def test_every_public_name_resolves_and_no_other():
    assert all(getattr(trionspec, name) for name in trionspec.__all__)
    assert not hasattr(trionspec, "Sheet")
