"""The manual's table from the paper's equations to the code names functions that exist, and that name them back."""

import inspect
import pkgutil
import re

import pytest
from support import ROOT

SECTION = (ROOT / "docs/theory/index.md").read_text("utf-8").partition("## From the paper to the code")[2]
ROWS = re.findall(r"^\| (\(.*?) \| .*? \| (.*) \|$", SECTION.partition("\n## ")[0], re.M)
NUMBER = r"\([A-F]?\d+\)"


def test_the_table_is_found():
    assert len(ROWS) > 10


@pytest.mark.parametrize(("equations", "functions"), ROWS)
def test_the_functions_of_each_row_name_its_equations(equations, functions):
    names = re.findall(r"`(.*?)`", functions)
    docstrings = [inspect.getdoc(pkgutil.resolve_name(f"trionspec.{name}")) for name in names]
    cited = [set(re.findall(NUMBER, text)) for text in docstrings]
    assert all(cited)
    assert set(re.findall(NUMBER, equations)) <= set.union(*cited)
