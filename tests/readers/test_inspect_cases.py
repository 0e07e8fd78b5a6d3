"""`inspect` on made-up files of the kinds that labs save with two gates, two helicities or a full camera."""

import json
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import tomli

import trionspec

CASES = Path(__file__).parent / "measured/cases"
GRID = np.loadtxt(CASES / "two_gate_grid.csv", delimiter=",", skiprows=1).reshape(3, 4, 60, 4)
TOP, BACK, NM, COUNTS = GRID[:, 0, 0, 0], GRID[0, :, 0, 1], GRID[0, 0, :, 2], GRID[..., 3]
ARRAYS = 'energy="wavelength",data="counts"'


@pytest.fixture
def inspected(cli):
    def run(file, *keys, plot=False):
        options = [f"--set=measured.{key}" for key in ("quantity=emission", *keys)] + ["--no-plot"] * (not plot)
        result = cli("inspect", file, *options, "--json")
        assert result.code == 0, result.err
        shown = json.loads(result.out)
        again = trionspec.read(**tomli.loads(shown["section"])["measured"])
        assert float(again.sum()) == pytest.approx(np.sum(shown["values"]))
        return shown

    return run


def qcodes(coordinates, over, counts, compress=None):
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, values in coordinates.items():
            file.createVariable(name, values.dtype, file.createDimension(name, values.size).name)[:] = values
        file.createVariable("counts", "f8", over)[:] = counts
        if compress:
            file[over].compress = compress
    return "a.nc"


def test_a_grid_of_two_gates_is_no_sweep_up_and_back(inspected):
    columns = 'columns={axis="dac_ch4",energy="wavelength",data="counts"}'
    shown = inspected(CASES / "two_gate_grid.csv", "axis=gate_V", columns)
    assert "(dac_ch3) differs between spectra of one gate_V" in shown["warnings"][0]
    assert "up and back" not in shown["notes"][-1] and '"dac_ch3" }' in shown["section"]
    shown = inspected(CASES / "two_gate_grid.csv", 'axes={gate_V="dac_ch4",top_gate_V="dac_ch3"}', plot=True)
    assert shown["axes"] == {"gate_V": list(np.tile(BACK, 3)), "top_gate_V": list(TOP.repeat(4))}
    assert not shown["warnings"] and Path(shown["files"][0]).is_file()


def test_one_cut_of_a_cube(inspected):
    coordinates = {"dac_ch3": TOP, "dac_ch4": BACK, "wavelength": NM}
    keys = f"arrays={{{ARRAYS}}}", 'axes={gate_V="dac_ch4",top_gate_V="dac_ch3"}', "at={top_gate_V=1.5}"
    shown = inspected(qcodes(coordinates, tuple(coordinates), COUNTS), *keys)
    assert (shown["axis_name"], shown["axis"], shown["fixed"]) == ("gate_V", [-2, 0, 2, 4], {"top_gate_V": 1.5})
    assert (shown["energy_eV"][0], np.sum(shown["values"])) == pytest.approx((1.606013, 93628.8466))


def test_two_gates_that_were_stepped_together(inspected):
    index = np.arange(3 * 3 * 60).reshape(3, 3, 60)[[0, 1, 2], [0, 1, 2]].ravel()
    coordinates = {"dac_ch3": TOP, "dac_ch4": 0.8 * TOP, "wavelength": NM, "multi_index": index}
    file = qcodes(coordinates, "multi_index", COUNTS[:, 0].ravel(), "dac_ch3 dac_ch4 wavelength")
    shown = inspected(file, "axis=gate_V", f'arrays={{axis="dac_ch3",{ARRAYS}}}')
    assert shown["axis"] == list(TOP) and "dac_ch4 changes along with gate_V" in shown["warnings"][0]
    assert shown["values"] == inspected(CASES / "two_gate_grid.csv", "axes={gate_V=1,x=2}", "at={x=-2}")["values"]


def test_helicities_that_alternate(inspected):
    with h5py.File("a.h5", "w") as file:
        file.update(nm=NM, ccd=COUNTS.reshape(12, 1, 60), field=np.arange(6).repeat(2), plate_angle=[0, 45] * 6)
    keys = "axis=magnetic_T", 'arrays={energy="nm",data="ccd",axis="field"}'
    assert "plate_angle differs between spectra of one magnetic_T" in inspected("a.h5", *keys)["warnings"][0]
    shown = inspected("a.h5", *keys, 'helicity={from="plate_angle","sigma+"=45,"sigma-"=0}')
    assert shown["axes"]["polarization"] == ["sigma-", "sigma+"] * 6 and not shown["warnings"]


def test_prefixes_that_change_within_a_series(inspected):
    shown = inspected(CASES / "mixed_prefixes/spot_*V.txt")
    assert shown["axis"] == [-1, -0.4, 0, 0.25, 2] and np.sum(shown["values"]) == pytest.approx(101516.9056)


def test_a_camera_that_levels_off(cli):
    files = CASES / "soft_saturation.csv", "--reference", CASES / "soft_saturation_reference.csv"
    shown = json.loads(cli("inspect", *files, "--json", "--no-plot").out)
    assert "saturated in the data" in shown["warnings"][0]
    assert np.nanmean(np.array(shown["values"], float)) == pytest.approx(8.5, abs=0.05)


def test_a_word_before_the_first_wavelength(cli):
    run = cli(
        "inspect",
        CASES / "word_in_first_row.csv",
        "--set=measured.quantity=emission",
        "--set=measured.axis=temperature_K",
    )
    assert run.code == 2 and "word_in_first_row.csv: line 2: " in run.err
