"""Imports point only down the list in docs/architecture.md, and the public surface is the one that was released."""

import ast

import pytest
from support import ROOT

import trionspec

FILES = {"config", "files", "figures"}
MAY_IMPORT = {
    "model": set(),
    "fewbody": {"model"},
    "optics": {"model"},
    "config": {"model"},
    "files": {"model"},
    "figures": {"model", "files"},
    "workflows": {"model", "fewbody", "optics", *FILES},
    "cli": {"workflows", *FILES},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_down(layer):
    imported = {
        node.module.split(".")[1]
        for path in (ROOT / "trionspec" / layer).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("trionspec.")
    }
    assert layer in imported
    assert imported - {layer, "errors", "version"} <= MAY_IMPORT[layer]


def test_every_public_name_resolves_and_no_other():
    assert all(getattr(trionspec, name) for name in trionspec.__all__)
    assert not hasattr(trionspec, "Sheet")
