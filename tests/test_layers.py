"""Imports point only down the list in docs/architecture.md, and the public surface is the one that was released."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import ROOT

import trionspec

LEAVES = {"caveats", "errors", "garbage", "hints", "limits", "processes", "threads", "version"}
FILES = {"config", "files", "figures", "readers"}
STEPS = {"fewbody", "manybody", "response", "optics"}
MAY_IMPORT = {
    "model": set(),
    "fewbody": {"model"},
    "manybody": {"model"},
    "response": {"model", "manybody"},
    "optics": {"model"},
    "readers": {"model"},
    "config": {"model", "readers"},
    "files": {"model"},
    "figures": {"model", "files"},
    "sample": {"model", "config", "files", *STEPS},
    "sweeps": {"model", "sample", "config", "files"},
    "fitting": {"model", "manybody", "response", "sample", "config", "readers", "files"},
    "tracking": {"model", "response", "sample", "config", "readers", "fitting"},
    "inversion": {"model", "sample", "config", "readers", "fitting", "tracking"},
    "workflows": {"inversion", "model", "response", "sample", "sweeps", "fitting", "tracking", *FILES},
    "explorer": {"model", "sample", "fitting", "workflows", *FILES},
    "cli": {"model", "workflows", *FILES},
}
PACKAGE = ROOT / "trionspec"


def imported_names(source, package):
    """The dotted names under trionspec that some code imports, however it spells them."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names.update(f"{module}.{alias.name}" for alias in node.names)
    return {name.removeprefix("trionspec.") for name in names if name.startswith("trionspec.")}


def imports_of(path):
    return imported_names(path.read_text(encoding="utf-8"), ".".join(path.parent.relative_to(ROOT).parts))


@pytest.mark.parametrize(
    "line",
    ["import trionspec.cli", "from trionspec import cli", "from trionspec.cli.fit import fit", "from ..cli import app"],
)
def test_every_spelling_of_an_import_is_seen(line):
    assert {name.split(".")[0] for name in imported_names(line, "trionspec.model")} == {"cli"}


def test_every_package_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == MAY_IMPORT.keys()


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_down(layer):
    imported = {name.split(".")[0] for path in (PACKAGE / layer).rglob("*.py") for name in imports_of(path)}
    public = set(trionspec.__all__) if layer == "cli" else set()
    assert layer in imported
    assert imported - {layer, *LEAVES, *public} <= MAY_IMPORT[layer]


def test_no_modules_import_each_other_in_a_circle():
    paths = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    graph = {
        module: {found for name in imports_of(path) for found in (name, name.rpartition(".")[0]) if found in paths}
        for module, path in paths.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)  # a circle raises, and names itself


def test_every_public_name_resolves_and_no_other():
    assert all(getattr(trionspec, name) for name in trionspec.__all__)
    assert not hasattr(trionspec, "Sheet")
