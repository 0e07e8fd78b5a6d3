"""A fit asks a key for its step and its role, and never for its name."""

import ast

import pytest
from support import ROOT

from trionspec.config.schema import declared

SOURCES = [path for folder in ("fitting", "workflows/fit") for path in (ROOT / "trionspec" / folder).rglob("*.py")]


def names_a_key(node):
    """Finds "doping.gate_V" and GATE.key."""
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str) and "." in node.value and declared(node.value) is not None
    return isinstance(node, ast.Attribute) and node.attr == "key" and getattr(node.value, "id", "").isupper()


def comparisons_by_name(source):
    comparisons = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Compare)]
    return [ast.unparse(one) for one in comparisons if any(map(names_a_key, ast.walk(one)))]


@pytest.mark.parametrize("line", ["key.name == FIELD.key", 'name in ("material.exciton_g", other)'])
def test_a_comparison_with_a_name_is_seen(line):
    assert comparisons_by_name(line)


def test_no_key_is_compared_with_a_name():
    assert [found for path in SOURCES for found in comparisons_by_name(path.read_text(encoding="utf-8"))] == []
