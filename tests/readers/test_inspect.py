"""The command `inspect`."""

import json
from pathlib import Path

import numpy as np
import pytest
import tomli
from made_up import GATE, MAP, NM, matrix, text
from support import ROOT

import trionspec
from trionspec.config.named_files.measured_files import load_measurement

HERE = Path(__file__).parent
EXPORTS = HERE / "measured/files"
SAMPLE = {"material": {"preset": "MoSe2"}, "environment": {"epsilon": 4.5}}


def inspected(cli, *arguments):
    run = cli("inspect", *arguments, "--json", "--no-plot")
    assert run.code == 0, run.err
    return json.loads(run.out)


@pytest.mark.parametrize(
    "arguments",
    [
        [EXPORTS / "origin_percent.dat"],
        [EXPORTS / "avantes_nul.ttt"],
        [EXPORTS / "avantes_five.txt"],
        [EXPORTS / "timestamped/gate_*V*.csv", "--set", "measured.window_eV=[1.63, 1.67]"],
        [EXPORTS / "saturated.txt", "--reference", EXPORTS / "saturated_ref.txt"],
        [
            EXPORTS / "blocks.csv",
            *(f"--set=measured.{key}" for key in ("columns.axis=V_A", "axis=gate_V", "quantity=emission")),
        ],
        [ROOT / "tests/fixtures/format_2/fit.h5"],
    ],
    ids=lambda arguments: arguments[0].name,
)
def test_the_printed_section_reads_what_was_shown(arguments, cli):
    shown = inspected(cli, *arguments)
    found = load_measurement(trionspec.load_config(SAMPLE | tomli.loads(shown["section"])))
    assert not shown["missing"]
    assert np.array_equal(np.array(shown["values"], float), found.values, equal_nan=True)
    assert (shown["energy_eV"], shown["axis_name"]) == (list(found.energy_eV), next(iter(found.axes), None))
    notes = tuple(note for note in shown["notes"] if "does not name its quantity" not in note)  # the section does
    assert (notes, tuple(shown["warnings"])) == (found.notes, found.warnings)


def test_a_map_is_told_and_drawn_and_a_name_stays_text(cli):
    name = 'a "$b$" [c].csv'
    Path(name).write_text(text(matrix("nm \\ Vg (V)", NM)))
    run = cli("inspect", name, "--out", "look")
    assert "6 spectra over gate_V from -1.5 to 2, up and back" in run.out
    section = tomli.loads(run.out[run.out.index("[measured]") : run.out.index("wrote")])["measured"]
    assert section == {"file": name, "quantity": "reflectance_contrast", "axis": "gate_V"}
    assert [path.name for path in Path("look").iterdir()] == ["inspect.png"]


def test_what_a_fit_would_lack_is_named_and_the_counts_are_shown(cli):
    shown = inspected(cli, EXPORTS / "lightfield_frames.csv")
    assert shown["missing"] == ["reference", "axis", "axis_values"]
    assert (shown["quantity"], shown["values"][0][-1], shown["axis"]) == ("counts", 16951, [1, 2, 3])
    assert "# axis_values = { start = -1, stop = 1, num = 3 }" in shown["section"]
    assert "2 points are left out" in inspected(cli, EXPORTS / "saturated.txt")["warnings"][0]


def test_a_file_that_cannot_be_read_is_shown_as_it_was_split(cli):
    rows = matrix("eV", np.linspace(1.6, 1.7, 63), GATE, np.tile(MAP, 3))
    rows[50][2] = "\x1b[31m0.1"
    Path("a.csv").write_text(text(rows, ";"))
    run = cli("inspect", "a.csv")
    assert (run.code, run.out) == (2, "")
    assert "line 1, by semicolons: ['eV'] [-1.5] [0] [2] [2] [0.5] … 7 cells" in run.err
    assert "line 51, by semicolons" in run.err
    assert "\x1b" not in run.err
    assert not Path("runs").exists()


@pytest.mark.parametrize("path", sorted((HERE / "index/files").iterdir()), ids=lambda path: path.name)
def test_every_kind_of_index_table_is_known(path, cli):
    run = cli("inspect", path, "--json", "--no-plot")
    if "is not stated" in run.err:
        run = cli("inspect", path, "--json", "--no-plot", "--set", "measured.unit=nm")
    shown = json.loads(run.out)
    assert shown["kind"] == "index"
    table = trionspec.load_config(SAMPLE | tomli.loads(shown["section"])).stack.substrate.table
    assert np.array(table.dispersion.at(np.array(shown["energy_eV"]))) == pytest.approx(np.array(shown["values"]))
    assert bool(shown["warnings"]) == ("negative" in path.name)


def test_tables_are_drawn_too(cli):
    Path("bare.txt").write_text("500 1.46 0\n900 1.45 0\n")
    assert cli("inspect", "bare.txt", "--kind", "index", "--set", "measured.unit=nm").code == 0
    run = cli("inspect", HERE / "files/qeh_macroscopic.txt")
    assert 'screening = "table"' in run.out
    assert "get_screened_potential" in run.err
    assert {str(path) for path in Path().glob("runs/*/*")} == {
        "runs/bare/inspect.png",
        "runs/qeh_macroscopic/inspect.png",
    }


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["absent.csv"], "cannot be read"),
        (["."], "cannot be read"),
        ([EXPORTS / "origin_ratio.dat"], "R/R₀"),
        ([EXPORTS / "origin_meV.dat", "--set", "material.preset=WS2"], "only the keys of [measured]"),
        ([EXPORTS / "origin_meV.dat", "--set", "measured.axis=gate"], 'Did you mean "gate_V"?'),
        ([HERE / "files/qeh_epsM.txt", "--set", "measured.axis=gate_V"], "takes no measured.axis"),
    ],
)
def test_bad_input_is_refused(arguments, hint, cli):
    run = cli("inspect", *arguments)
    assert run.code == 2
    assert hint in run.err


def test_a_quantity_that_the_file_does_not_state_is_called_a_guess(cli, tmp_path):
    rows = "".join(f"{700 + i} 0.{i}\n" for i in range(1, 9))
    (tmp_path / "bare.txt").write_text(rows)
    (tmp_path / "headed.txt").write_text("nm reflectance\n" + rows)

    def guessed(*arguments):
        return "does not name its quantity" in cli("inspect", *arguments, "--no-plot").out

    assert guessed("bare.txt")
    assert not guessed("bare.txt", "--set", "measured.quantity=reflection")
    assert not guessed("headed.txt")
