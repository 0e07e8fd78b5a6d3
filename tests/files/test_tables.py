"""One declaration gives every form of a table; levels over `sweep.vary`; and warnings by rank in every form."""

import csv
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import h5py
import numpy as np
import pytest
from support import SMOKE, config

import trionspec
from trionspec.caveats import do_not_quote, note
from trionspec.cli.terminal import Session, print_json
from trionspec.files.results import FileInMemory, stored_warnings
from trionspec.model.columns import Shown
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.levels.varied import follow
from trionspec.workflows.results.base import Result
from trionspec.workflows.results.measured import add_measurement
from trionspec.workflows.results.notebook import view
from trionspec.workflows.results.tables import ResultTable


@dataclass
class Row:
    line: Annotated[str, Shown("line")]
    energy_eV: Annotated[float | None, Shown("energy (eV)", ".2f")]
    missing: Annotated[str, Shown("missing")]
    is_kept: bool
    varied: Mapping[str, float]


ROWS = [Row("1s-", 1.6171, "", True, {"gate_V": -1.0}), Row("1s-", None, "too weak", False, {"gate_V": 0.0})]


def cells(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_every_form_has_the_declared_columns_after_those_of_the_axes(tmp_path):
    table = ResultTable.of(Row, ROWS).over({"polarization": np.array(["sigma+"]), "power_uW": np.array([5.0])})
    names = ["polarization", "power_uW", "gate_V", "line", "energy_eV", "missing", "is_kept"]
    assert cells(table.write_csv(tmp_path / "t.csv"))[::2] == [
        names,
        ["sigma+", "5.0", "0.0", "1s-", "", "too weak", "false"],
    ]
    assert next(table.records()) == dict(zip(names, ["sigma+", 5, -1, "1s-", 1.6171, "", True], strict=True))
    stored = table.variables("row")
    assert [stored[name].units for name in names] == ["", "uW", "V", "", "eV", "", "1"]
    assert np.array_equal(stored["energy_eV"].data, [1.6171, np.nan], equal_nan=True)
    assert [row[3:] for row in table.shown("").rows] == [["1s-", "1.62", ""], ["1s-", "-", "too weak"]]


def test_the_ranges_of_a_line_say_why_it_is_missing_elsewhere():
    rows = iter([*ROWS, replace(ROWS[0], energy_eV=1.5)])
    assert ResultTable.of(Row, rows).ranges("").rows == [["1s-", "2", "1.50 to 1.62", "too weak"]]


def test_text_does_not_become_a_formula_and_labels_and_numbers_stay(tmp_path):
    formulas, plain = ["=cmd()", "+A1", "-A1", "@SUM(1)", "\t=1"], ["1s-", "2s+ sigma-", "-5", "a=b"]
    table = ResultTable.of_arrays({"=name": np.array(formulas + plain), "gate_V": -1.5})
    header, *rows = cells(table.write_csv(tmp_path / "t.csv"))
    assert header == ["'=name", "gate_V"]
    assert rows == [[f"'{text}", "-1.5"] for text in formulas] + [[text, "-1.5"] for text in plain]


def test_warnings_come_by_rank_in_every_form(capsys):
    warnings, order = [note("c"), "b", do_not_quote("a")], ["a", "b", "c"]
    shown = ["warning: DO NOT QUOTE: a", "warning: b", "warning: note: c"]
    Session(quiet=True).warn(warnings)
    print_json({"warnings": warnings})
    out, err = capsys.readouterr()
    assert err.splitlines() == shown
    assert json.loads(out) == {"warnings": order, "warning_ranks": ["do not quote", "doubt", "note"]}
    assert sorted(shown, key=view("", [], warnings).index) == shown
    with (stored := FileInMemory()).writing("spectrum", "") as writer:
        writer.add_warnings(warnings)
    with stored.open() as file:
        assert file.attrs["warnings"].splitlines() == order
        assert [warning.rank.word for warning in stored_warnings(file)] == ["do not quote", "doubt", "note"]


@pytest.mark.parametrize(("count", "dims"), [(4, ("power_uW", "polarization")), (3, ("spectrum",))])
def test_measured_axes_become_dimensions_if_they_fill_a_grid(count, dims):
    axes = {"power_uW": np.array([5.0, 5, 1, 1]), "polarization": np.array(["sigma+", "sigma-"] * 2)}
    values = np.arange(2.0 * count).reshape(count, 2)
    data = Measurement(np.array([1.6, 1.7]), values, {name: axis[:count] for name, axis in axes.items()}, (), ())
    with (stored := FileInMemory()).writing("track", "") as writer:
        add_measurement(writer, data, {}, np.zeros(values.shape))
    array = Result(_file=stored).to_xarray().data
    assert (array.dims, array.power_uW.units) == ((*dims, "energy_eV"), "uW")
    assert array.where((array.power_uW == 1) & (array.polarization == "sigma+")).sum() == 4 + 5


def test_levels_over_a_key_are_those_of_each_config_and_leave_the_plain_files_alone(cli, tmp_path):
    vary = '--set=sweep.vary={ "environment.epsilon" = [3, 5], "dephasing.exciton_meV" = [1, 2] }'
    plain = json.loads(cli("wannier", SMOKE, "--out", "plain", "--json", "--no-plot").out)
    varied = json.loads(cli("wannier", SMOKE, vary, "--out", "varied", "--json").out)
    assert varied["excitons"] == plain["excitons"]
    assert cells(tmp_path / "varied/excitons.csv") == cells(tmp_path / "plain/excitons.csv")
    alone = trionspec.wannier(config("smoke", environment={"epsilon": 5})).excitons
    assert [(row["environment.epsilon"], row["binding_meV"]) for row in varied["sweep"][len(alone) :]] == [
        (5, level.binding_meV) for level in alone
    ]
    with h5py.File(tmp_path / "varied/excitons.h5") as file:
        assert file["sweep_binding_meV"][1].tolist() == [level.binding_meV for level in alone]
    assert cells(tmp_path / "varied/excitons_sweep.csv")[0] == ["environment.epsilon", *plain["excitons"][0]]
    assert (tmp_path / "varied/excitons_sweep.png").exists()
    assert "do not depend on dephasing.exciton_meV" in varied["warnings"][-1]


def test_a_point_that_cannot_be_solved_is_left_out_with_one_warning_for_its_like():
    def solve(point):
        if point.environment.epsilon < 3:
            raise trionspec.InputError(f"{point.environment.epsilon} is too small.")
        return trionspec.wannier(config("smoke")).excitons, ["said before"]

    sample = config("smoke", sweep={"vary": {"environment.epsilon": [1, 2, 5]}})
    swept = follow(sample, "wannier", solve, ["said before"], lambda *_: None)
    assert np.isfinite(swept.variables()["sweep_energy_eV"].data[:, 0]).tolist() == [False, False, True]
    assert swept.warnings == (
        "at environment.epsilon = 1: the levels are left out. 1.0 is too small. Likewise at 1 more.",
    )


def test_trions_follow_a_varied_key():
    result = trionspec.trion(config("smoke", sweep={"vary": {"material.band_gap_eV": [2.18, 2.2]}}))
    energies = result.to_xarray().sweep_energy_eV.sel(sweep_label="1s-")
    assert np.diff(energies) == pytest.approx([0.02])
    assert "trions_sweep" in result.figures()


def test_a_spectrum_between_two_gates_gives_the_displacement_field(tmp_path):
    sample = config("smoke", gate={"thickness_nm": 20, "epsilon": 3.5, "top_ratio": 1})
    result = trionspec.spectrum(
        trionspec.load_config(sample, {"doping.gate_V": 1, "doping.top_gate_V": -1}), out=tmp_path
    )
    header, first, *_ = cells(tmp_path / "peaks.csv")
    assert header[0] == "displacement_V_per_nm"
    assert [float(first[0]), result.displacement_V_per_nm] == pytest.approx([3.5 / 20] * 2)
    assert result.to_xarray().displacement_V_per_nm == result.displacement_V_per_nm
