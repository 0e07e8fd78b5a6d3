"""The manual is run, and its reference is held against the code."""

import csv
import dataclasses
import re
import runpy
import unicodedata

import h5py
import pytest
import tomli
from manual_pages import PICTURES, blocks, coarse, run_page
from support import CONFIGS, ROOT, WIDE

import trionspec
from trionspec import limits
from trionspec.config.base import Range
from trionspec.config.parameters import parameter_of, table_in
from trionspec.config.sections.dephasing import DephasingLaw
from trionspec.config.sections.material import ExtraLine, ThermalShift
from trionspec.config.sections.stack import Layer
from trionspec.model.commands import COMMANDS
from trionspec.model.presets import presets
from trionspec.sample.readings import quantities

PAGES = ["README.md", *sorted(page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md"))]
RUNNABLE = [page for page in PAGES if any(language in ("sh", "python") for language, _ in blocks(ROOT / page))]
TUTORIAL = "docs/tutorial.md"


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def run(page, folder):
    """`make test-wide` runs a page as it stands, and then finds the figures that `make pictures` takes."""
    run_page(ROOT / page, folder, str if WIDE else coarse)
    if WIDE:
        assert [figure for figure in PICTURES.get(page, {}).values() if not (folder / figure).exists()] == []


@pytest.mark.draws
@pytest.mark.parametrize("page", [page for page in RUNNABLE if page != TUTORIAL])
def test_commands_and_snippets_run(page, tmp_path):
    run(page, tmp_path)


@pytest.mark.draws
def test_the_tutorial_finds_the_values_that_its_map_was_made_with(tmp_path):
    run(TUTORIAL, tmp_path)
    true = runpy.run_path(ROOT / "examples/tutorial_map.py")["TRUE"]
    with (tmp_path / "runs/sample/fit_parameters.csv").open(encoding="utf-8") as table:
        found = {row["key"]: (float(row["value"]), float(row["error"])) for row in csv.DictReader(table)}
    assert found.keys() == true.keys()
    for key, (value, error) in found.items():
        assert abs(value - true[key]) < 4 * error < 0.05 * true[key], key


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([^)#"]*)#?([^)"]*)', text(page)):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("docs/theory/")])
def test_the_modules_that_the_theory_names_exist(page):
    named = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", text(page))
    assert [path for path in named if not ((ROOT / "trionspec" / path).exists() or (ROOT / path).exists())] == []


def test_every_picture_can_be_made_again():
    present = {picture.relative_to(ROOT / "docs").as_posix() for picture in (ROOT / "docs").rglob("*.png")}
    assert present == {name for pictures in PICTURES.values() for name in pictures}


def plain_unit(unit):
    """As result files spell it: "cm-2" for "cm⁻²", and "1" for none."""
    return unicodedata.normalize("NFKC", unit).replace("−", "-") or "1"


def test_the_config_reference_has_every_key_with_its_unit_and_default():
    page = "".join(text(name) for name in PAGES if name.count("/") == 1)  # the reference, without theory and how-tos
    rows = re.findall(r"^\| `(\w+(?:\.NAME)?\.\w+)` \|(.*?)\|(.*?)\|.*\|$", page, re.M)
    documented = {key.replace(".NAME", ""): (unit.strip(), default.strip()) for key, unit, default in rows}
    sections = {name: table_in(field.annotation) for name, field in trionspec.Config.model_fields.items()}
    fields = {f"{name}.{key}": field for name, table in sections.items() for key, field in table.model_fields.items()}
    assert documented.keys() == fields.keys()
    for key, field in fields.items():
        (unit, default), parameter = documented[key], parameter_of(field)
        assert plain_unit(unit) == plain_unit(parameter.unit if parameter else field.description or ""), key
        if field.is_required():
            assert default == "required", key
        elif field.default is None or field.default_factory:
            assert (default == "preset") == (key in presets()["MoSe2"]), key
        else:
            expected = list(field.default) if isinstance(field.default, tuple) else field.default
            assert tomli.loads(f"x = {default.strip('`')}")["x"] == expected, key
    tables = DephasingLaw, ExtraLine, Layer, Range, ThermalShift
    assert [key for table in tables for key in table.model_fields if f"`{key}" not in page] == []
    assert [name for name in presets() if f'`"{name}"`' not in page] == []


def test_the_stated_limits_are_the_codes():
    stated = text("docs/config.md").partition("## Limits")[2].replace(" MB", "000000").replace(" 000", "000")
    in_code = [value for name, value in vars(limits).items() if name.isupper()]
    assert in_code == [int(number) for number in re.findall(r"(?:\| |= )(\d+)", stated)][: len(in_code)]


def test_every_output_and_public_name_is_described():
    with h5py.File(ROOT / "tests/fixtures/format_1/sweep.h5") as file:
        attributes = list(file.attrs)
    everything = {"material.preset": "WSe2/hBN-v2", "field.magnetic_T": 1, "emission.temperature_K": 10}
    stored = quantities.layout(trionspec.load_config(CONFIGS / "gate_map.toml", everything), True)
    columns = [field.name for row in (trionspec.Exciton, trionspec.Trion) for field in dataclasses.fields(row)]
    files = [name for command in COMMANDS.values() for name in (*command.files, *command.figures)]
    outputs, api = text("docs/outputs.md"), text("docs/api.md")
    assert [name for name in (*stored, *attributes, *columns, *files) if f"`{name}`" not in outputs] == []
    assert [name for name in trionspec.__all__ if f"`{name}" not in api] == ["__version__"]
