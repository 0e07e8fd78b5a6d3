"""Each number of a sample is declared once, on its field."""

from typing import Annotated, Any, get_args

import pytest
from support import preset

from trionspec.config.base import Read, Table
from trionspec.config.parameters import Role, Step, parameter_of, table_in
from trionspec.config.schema import SAMPLE_SECTIONS, Config, declared
from trionspec.config.sheets import first_step
from trionspec.model.axes import AXES


def is_numeric(annotation):
    return annotation in (float, int, Any) or any(map(is_numeric, get_args(annotation)))


def numeric_fields(table, prefix=""):
    """Rows of n, k or ε(q) are data, and `where` picks spectra. They are no parameters."""
    for name, field in table.model_fields.items():
        if is_numeric(field.annotation) and name != "where":
            yield prefix + name, field
        if name != "table" and (inner := table_in(field.annotation)):
            yield from numeric_fields(inner, f"{prefix}{name}.")


def undeclared(table):
    return [name for name, field in numeric_fields(table) if not parameter_of(field)]


@pytest.mark.parametrize("section", SAMPLE_SECTIONS)
def test_every_number_has_its_unit_range_scale_and_step(section):
    table = table_in(Config.model_fields[section].annotation)
    assert undeclared(table) == []
    for name, field in numeric_fields(table):
        parameter = parameter_of(field)
        assert parameter.unit, name
        assert parameter.range.low < parameter.range.high, name
        assert parameter.scale.at(0) > 0, name
        assert isinstance(parameter.step, Step), name


def test_a_number_without_a_declaration_is_found():
    class Careless(Table):
        strain: Annotated[float | None, Read(float)] = None

    assert undeclared(Careless) == ["strain"]


def test_every_other_section_says_how_to_run_and_not_what_the_sample_is():
    others = Config.model_fields.keys() - set(SAMPLE_SECTIONS)
    assert others == {
        "model",
        "numerics",
        "wannier",
        "spectrum",
        "sweep",
        "measured",
        "datasets",
        "fit",
        "track",
        "interlayer",
    }


def test_entries_and_terms_have_declarations_of_their_own():
    assert declared("stack.below.3.thickness_nm").role is Role.LAYER_THICKNESS
    assert declared("material.extra_lines[1].energy_eV").unit == "eV"
    assert (declared("stack.substrate.index.0").range.low, declared("stack.substrate.index.1").range.low) == (0.01, 0)
    assert declared("dephasing.trion_meV.per_K").unit == "meV/K"
    assert declared("dephasing.trion_meV.per_K").step is Step.SELF_ENERGY
    assert declared("dephasing.b_exciton_meV.per_K").step is Step.SUSCEPTIBILITY
    for name in ("material.preset", "material.hole_mass.0", "environment.epsilon.2", "material.mass", "fit.starts"):
        assert declared(name) is None
    assert all(declared(axis.key) for axis in AXES.values())


@pytest.mark.parametrize(
    ("dephasing", "step"),
    [
        ({}, Step.SELF_ENERGY),
        ({"trion_meV": 1}, Step.SUSCEPTIBILITY),
        ({"trion_meV": 1, "excited_meV": 4}, Step.SELF_ENERGY),
    ],
)
def test_the_excitons_width_changes_sigma_only_through_the_trions(dephasing, step):
    assert first_step(preset("MoSe2/hBN", dephasing=dephasing), "dephasing.exciton_meV.constant") is step
