"""Files in the layouts that spectrometers and labs save. All their numbers are made up."""

from pathlib import Path

import numpy as np
import pytest
from made_up import GATE, MAP, NM, matrix, text, turned

import trionspec
from trionspec import InputError

FILES = Path(__file__).parent / "files"
STEPS = {"axis": "gate_V", "axis_values": [-1, 0, 1.5]}
# The file, its keys, spectra × energies, the first and last energy, and the sum of the values.
READABLE = [
    ("oceanview_weak.txt", {}, (1, 12), (1.624173, 1.679548), -1.103515),
    ("oceanview_columns.txt", {"columns": {"energy": 1, "data": 2}}, (1, 12), (1.624173, 1.679548), -1.103515),
    ("oceanview_counts.txt", {}, (1, 12), (1.624173, 1.679548), -1.1035),
    ("origin_percent.dat", {}, (3, 12), (1.62417, 1.67955), 1.0318),
    ("origin_percent_values.dat", STEPS, (3, 12), (1.62417, 1.67955), 1.0318),
    ("xy_pairs_counts.csv", {}, (3, 12), (1.624173, 1.679548), -2.814599),
    ("qudi_thz.dat", {}, (1, 12), (1.624173, 1.679548), -0.871596),
    ("avantes_nul.ttt", {"quantity": "transmission"}, (1, 12), (1.624169, 1.679548), 10.52406),
    (
        "avantes_named.txt",
        {"columns": {"energy": "Wave", "data": "Sample", "reference": "Reference", "dark": "Dark"}},
        (1, 12),
        (1.624169, 1.679548),
        -7.567891,
    ),
    ("avantes_five.txt", {"quantity": "reflection"}, (1, 12), (1.624169, 1.679548), 4.432109),
    ("renishaw_single.txt", {}, (1, 12), (1.624173, 1.679548), -0.871596),
    ("renishaw_series.txt", STEPS, (3, 12), (1.624173, 1.679548), -2.814599),
    ("winspec_one.txt", {"columns": {"energy": 1, "data": 3}}, (1, 12), (1.624173, 1.679548), -0.871596),
    ("lightfield_one_frame.csv", {}, (1, 12), (1.624173, 1.679548), -0.871596),
    ("lightfield_frames.csv", STEPS, (3, 12), (1.624173, 1.679548), -2.814599),
    (
        "frames_as_reference.csv",
        STEPS | {"columns": {"axis": "Frame", "energy": "Wavelength", "data": "Intensity"}},
        (3, 12),
        (1.624173, 1.679548),
        -2.813075,
    ),
    ("lightfield_matrix.csv", STEPS, (3, 12), (1.624173, 1.679548), -2.814599),
    ("stacked_frames.asc", STEPS, (3, 12), (1.624173, 1.679548), -2.814599),
    ("labspec_map.txt", STEPS | {"layout": "spectra_in_rows"}, (3, 12), (1.624173, 1.679548), -2.814599),
    ("labspec_series.txt", STEPS, (3, 12), (1.624173, 1.679548), -2.814599),
    ("origin_numbers.dat", {"axis": "gate_V"}, (3, 12), (1.62417, 1.67955), -2.8146),
    ("origin_one_gate.dat", {}, (1, 12), (1.62417, 1.67955), -0.8716),
    ("origin_meV.dat", {}, (3, 12), (1.62417, 1.67955), -2.8146),
    ("xy_pairs.csv", STEPS, (3, 12), (1.624173, 1.679548), -2.8146),
    ("nm_and_ev.csv", {"axis": "gate_V"}, (3, 12), (1.624173, 1.679548), -2.8146),
    ("pandas_index.csv", {"axis": "gate_V"}, (3, 12), (1.624173, 1.679548), -2.8146),
    ("blocks.csv", STEPS, (3, 12), (1.624173, 1.679548), -2.814599),
    ("stitched_same.txt", {}, (1, 17), (1.63352, 1.68686), -1.419634),
    ("timestamped/gate_*V*.csv", {}, (3, 12), (1.624173, 1.679548), -2.8146),
    (
        "wavelengths_per_spectrum.npz",
        {"arrays": {"energy": "wl", "data": "RC", "axis": "Vg"}},
        (3, 12),
        (1.624173, 1.679548),
        -2.8146,
    ),
    ("npy_table.npy", {}, (1, 12), (1.624173, 1.679548), -1.1035),
    ("spreadsheet.xlsx", {}, (1, 12), (1.624173, 1.679548), -0.8716),
]


def with_reference(name):
    path = FILES / name
    reference = path.with_stem(f"{path.stem}_ref")
    return {"file": path} | ({"reference": reference} if reference.exists() else {})


@pytest.mark.parametrize(("name", "keys", "shape", "ends", "total"), READABLE, ids=[case[0] for case in READABLE])
def test_an_export_gives_its_values(name, keys, shape, ends, total, measure):
    found = measure(**with_reference(name), **keys)
    assert found.values.shape == shape
    assert found.energy_eV[[0, -1]] == pytest.approx(ends, abs=1e-6)
    assert found.values.sum() == pytest.approx(total, abs=1e-6)
    assert {name: list(values) for name, values in found.axes.items()} in [{}, {"gate_V": [-1, 0, 1.5]}]
    assert len(found.warnings) == name.startswith("renishaw") + 2 * (
        name == "labspec_map.txt"
    )  # no unit; X and Y change


@pytest.mark.parametrize(
    ("name", "keys", "hint"),
    [
        ("origin_ratio.dat", {}, "says R/R₀.*Convert it"),
        ("absorbance_cary.csv", {"quantity": "absorption"}, "absorbance.*−log₁₀ T"),
        ("absorbance_jasco.txt", {"quantity": "absorption"}, "absorbance.*−log₁₀ T"),
        ("raman_shift_witec.txt", {}, "shift from the laser"),
        ("raman_shift_labspec.txt", {}, "shift from the laser"),
        ("renishaw_series.txt", {"axis": "gate_V"}, "measured.axis_values"),
        ("lightfield_frames.csv", {"axis": "gate_V"}, "measured.axis_values"),
        ("labspec_map.txt", {"axis": "gate_V"}, "measured.axis_values"),
    ],
)
def test_an_export_that_gives_no_spectra_to_fit_is_refused(name, keys, hint, measure):
    with pytest.raises(InputError, match=hint):
        measure(**with_reference(name), **keys)


def test_saturated_points_of_either_file_are_left_out(measure):
    found = measure(**with_reference("saturated.txt"))
    assert found.values.shape == (1, 5)
    assert found.values[0, -1] == pytest.approx(59802 / 58463 - 1)
    (warning,) = found.warnings
    assert "7 of 12 points are left out, where the detector was saturated in the data and the reference" in warning


def test_differing_exposure_times_are_scaled_and_named(measure):
    found = measure(**with_reference("exposure_differs.asc"))
    assert (found.values.min(), found.values.max()) == pytest.approx((-0.253, 0.0217), abs=5e-4)
    assert "the data 2 s; the reference 1 s" in found.warnings[0]


def test_avasoft_gives_the_contrast_of_its_own_counts(measure):
    assert measure(file=FILES / "avantes_five.txt").values.sum() == pytest.approx(-7.567891, abs=1e-6)
    table = np.loadtxt(FILES / "avantes_five.txt", delimiter=";", skiprows=8)[::-1]
    found = measure(file=FILES / "avantes_five.txt", quantity="emission")
    assert found.values[0] / found.pixel_weights == pytest.approx(table[:, 1] - table[:, 2])


def test_a_parameter_of_an_attocube_sweep_is_its_axis(measure):
    found = measure(**with_reference("blocks.csv"), axis="gate_V", columns={"axis": "V_A"})
    assert list(found.axes["gate_V"]) == [-1, 0, 1.5]
    assert found.values.sum() == pytest.approx(-2.814599, abs=1e-6)


@pytest.mark.parametrize("name", ["lightfield_matrix.csv", "stacked_frames.asc", "labspec_series.txt", "blocks.csv"])
def test_frames_of_any_format_are_averaged_as_a_reference(name, measure):
    found = measure(file=FILES / "winspec_one_ref.txt", reference=FILES / name)
    frames = np.loadtxt(FILES / "xy_pairs_counts.csv", delimiter=",", skiprows=1)[::-1, 1::2]
    counts = np.loadtxt(FILES / "winspec_one_ref.txt", delimiter=",")[::-1, 2]
    assert found.values[0] == pytest.approx(counts / frames.mean(1) - 1)


SIDE_BY_SIDE = text(matrix("", NM, values=1000 + 900 * MAP)[1:], "\t")
IN_ROWS = turned(matrix("", NM, np.arange(6) * 2.5, 1000 + 900 * MAP))
SERIES = {
    "Solis": SIDE_BY_SIDE + "\nAcquisition Mode: Kinetics\nExposure Time (secs): 1\nTemperature (C): -60\n",
    "WITec": "//Exported ASCII-File\n[Header]\nSizeX = 6\nXAxisUnit = nm\nDataUnit = CCD cts\n\n[Data]\n"
    + text([["X-Axis", *(f"scan({i}/0)" for i in range(6))], ["nm", *["CCD cts"] * 6]], "\t")
    + SIDE_BY_SIDE,
    "Ocean": "XAxis mode: Wavelengths\n>>>>>Begin Spectral Data<<<<<\n"
    + text([["", *IN_ROWS[0]], *(["2026-01-01 12:00:00.5", *row] for row in IN_ROWS[1:])], "\t"),
    "LabSpec": "#AxisUnit[1]=nm\n#AxisType[2]=Time\n#AxisUnit[2]=s\n" + text(IN_ROWS, "\t"),
    "Cary": text([[name for i in range(6) for name in (f"scan {i}", "")], ["Wavelength (nm)", "%T"] * 6])
    + text([cell for value in row[1:] for cell in (row[0], value)] for row in matrix("", NM, values=100 * MAP)[1:])
    + "\nscan 0\nCollection Time: 1/1/2026\nScan Rate,600,1\n",
}


@pytest.mark.parametrize("name", SERIES)
def test_a_series_takes_its_axis_from_the_config_and_never_from_its_clock(name, measure):
    keys = {"axis": "gate_V", "quantity": "transmission" if name == "Cary" else "emission"}
    with pytest.raises(InputError, match=r"measured\.axis_values"):
        measure(SERIES[name], **keys)
    found = measure(axis_values=GATE, **keys)
    assert name in found.notes[0]
    assert found.values / found.pixel_weights == pytest.approx(MAP if name == "Cary" else 1000 + 900 * MAP)


def test_an_export_that_was_cut_short_is_warned_of(measure):
    lines = (FILES / "oceanview_counts.txt").read_text().splitlines()
    found = measure("\n".join(lines[:-3]), quantity="emission")
    assert "announces 12 points but holds 9" in found.warnings[0]


def test_the_image_of_a_camera_is_refused(measure):
    table = (FILES / "lightfield_frames.csv").read_text().replace("1,2,0,", "1,1,1,").replace("1,3,0,", "1,1,2,")
    blocks = (FILES / "lightfield_matrix_ref.csv").read_text().splitlines()
    for content in (table, "\n".join(blocks[i] for i in (0, 1, 1, 1, 2))):
        with pytest.raises(InputError, match="3 rows or regions of the camera"):
            measure(content, quantity="emission")


def test_a_fit_through_a_saturated_line_finds_its_widths():
    free = ["exciton_energy_eV", "dipole_gamma_eV_nm"]
    hbn, oxide = {"material": "hBN"}, {"material": "SiO2", "thickness_nm": 285}
    config = {
        "material": {"preset": "MoSe2", "exciton_energy_eV": 1.65},
        "environment": {"epsilon": 4.5, "screening": "keldysh"},
        "dephasing": {"exciton_meV": 3, "inhomogeneous_fwhm_meV": 2},
        "stack": {
            "above": [hbn | {"thickness_nm": 10}],
            "below": [hbn | {"thickness_nm": 30}, oxide],
            "substrate": {"material": "Si"},
        },
        "numerics": {"accuracy": "draft"},
        "measured": with_reference("saturated_line.txt"),
        "fit": {
            "free": [*(f"material.{key}" for key in free), "dephasing.exciton_meV", "dephasing.inhomogeneous_fwhm_meV"],
            "baseline": 1,
        },
    }
    result = trionspec.fit(trionspec.load_config(config), jobs=1)
    assert any("28 of 1101 points" in warning for warning in result.warnings)
    for parameter, true in zip(result.parameters, (1.645, 0.22, 2, 4), strict=True):
        assert abs(parameter.value - true) < 3 * parameter.error
