"""Files that are easily read as something else: by their headings, their coding or their first row."""

import re
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xlsxwriter
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, points, text

from trionspec import InputError

ONE = text(zip(ENERGY, MAP[0], strict=True))
NAMES = {"file": "a.nc", "arrays": {"energy": "wl", "data": "y"}}


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("contrast (x10^-3)", 1e3),
        ("contrast (×10⁻³)", 1e3),
        ("ΔR/R (10^-4)", 1e4),
        ("contrast [1e-3]", 1e3),
        ("contrast × 10³", 1e3),
        ("contrast x1000", 1e3),
        ("10^3 ΔR/R", 1e3),
        ("contrast x100 (%)", 1e2),
        ("contrast (‰)", 1e3),
        ("contrast (ppm)", 1e6),
        ("contrast\neV,ppm", 1e6),
    ],
)
def test_a_scale_in_a_heading(heading, factor, measure):
    found = measure(f"eV,{heading}\n" + text(zip(ENERGY, factor * MAP[0], strict=True)))
    assert holds(found, MAP[0], None) and not found.warnings


@pytest.mark.parametrize(
    ("content", "keys", "part"),
    [
        ("eV,contrast (x5)\n" + ONE, {}, "x5"),
        ("eV,normalised contrast\n" + ONE, {}, "normalised"),
        ("eV,contrast (mOD)\n" + ONE, {}, "mOD"),
        ("eV,counts (x10^3)\n" + ONE, {"quantity": "emission"}, "x10^3"),
        ('"wavelength (nm, air)",contrast\n' + text(zip(NM, MAP[0], strict=True)), {}, "air"),
        ("magnetic field (µT),eV,contrast\n" + text(points()), {}, "μT"),
    ],
)
def test_a_part_of_a_heading_that_may_be_a_unit_is_warned_of(content, keys, part, measure):
    (warning,) = measure(content, **keys).warnings
    assert f"'{part}' in its heading" in warning


def test_any_other_part_is_noted(measure):
    found = measure("eV,contrast smoothed\n" + ONE)
    assert "not understood: 'smoothed' in the heading 'contrast smoothed'" in found.notes and not found.warnings


def test_a_density_of_holes(measure):
    steps = np.abs(GATE) + 1
    for heading, factor in (("hole density (cm^-2)", 1e12), ("p (10^12 cm^-2)", 1)):
        found = measure(f"{heading},eV,contrast\n" + text(points(axis=factor * steps)))
        assert holds(found, MAP, 1e12 * steps) and found.fixed == {"carrier": "hole"} and not found.warnings
    signed = measure("hole density (cm^-2),eV,contrast\n" + text(points(axis=1e12 * GATE)))
    assert holds(signed, MAP, -1e12 * GATE) and not signed.fixed


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "attributes",
    [
        {"scale_factor": 2e-5},
        {"scale_factor": 2e-5, "add_offset": -0.6, "_Unsigned": "true", "valid_max": np.int16(-12000)},
        {"scale_factor": 2e-5, "valid_min": np.int16(-20000)},
        {"scale_factor": 2e-5, "valid_range": np.int16([-20000, 15000])},
    ],
    ids=lambda attributes: list(attributes)[-1],
)
def test_packed_numbers_are_read_as_the_netcdf_library_reads_them(attributes, kind, measure):
    unsigned = "_Unsigned" in attributes
    with netCDF4.Dataset("a.nc", "w", format=kind) as file:
        for name, axis in (("gate_V", GATE), ("wl", NM)):
            file.createVariable(name, "f8", file.createDimension(name, axis.size).name)[:] = axis
        packed = file.createVariable("y", "i2", ("gate_V", "wl"))
        packed.setncatts(attributes)
        packed.set_auto_maskandscale(False)
        rows = 6 if unsigned else 5  # the last spectrum stays unwritten
        packed[:rows] = ((MAP[:rows] + 0.6 * unsigned) / 2e-5).astype("i4").astype("i2")
    with netCDF4.Dataset("a.nc") as file:
        expected = file["y"][:].filled(np.nan)[:rows]
    assert np.isnan(expected).any() == (len(attributes) > 1) and np.nanmax(abs(expected - MAP[:rows])) < 1e-4
    found = measure(**NAMES)
    assert holds(found, expected, GATE[:rows]) and len(found.warnings) == (not unsigned)


def test_jcamp_labels_in_any_spelling_and_long_exponents(measure):
    lines = "##JCAMPDX=4.24\n##x_units = NANOMETERS\n##Y_FACTOR=0.5\n##XY POINTS=(XY..XY)\n"
    lines += "7.3E+002, 2.0E-001\n7.4E+002, 4.0e-1\n7.5E2, 1E+000\n##END=\n"
    found = measure(lines)
    assert 1239.84198 / found.energy_eV == pytest.approx([750, 740, 730])
    assert found.values[0] == pytest.approx([0.5, 0.2, 0.1])
    with pytest.raises(InputError, match="a shift from the laser"):
        measure("##DATATYPE=RAMAN SPECTRUM\n" + lines.replace("NANOMETERS", "1/CM"))


def workbook(heading, cells, style="General", named=True):
    """Writes with XlsxWriter. A cell is a number, or a formula with the value to store."""
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet, shown = book.add_worksheet(), book.add_format({"num_format": style})
        sheet.write_row(0, 0, ["Energy (eV)", heading])
        sheet.write_column(1, 0, ENERGY)
        for row, cell in enumerate(cells, 1):
            sheet.write(row, 1, *((cell[0], shown, cell[1]) if isinstance(cell, tuple) else (cell, shown)))
    with zipfile.ZipFile("a.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("a.xlsx", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content if named else re.sub(rb'(<c|<row) r="\w+"', rb"\1", content))
    return {"file": "a.xlsx"}


@pytest.mark.parametrize("named", [True, False])
def test_a_workbook_with_and_without_the_names_of_its_cells(named, measure):
    assert holds(measure(**workbook("Contrast (%)", MAP[0], "0.0%", named)), MAP[0], None)
    assert holds(measure(**workbook("Contrast (%)", 100 * MAP[0], "0.0_%", named)), MAP[0], None)
    assert holds(
        measure(**workbook("Contrast", [("=A1", y) for y in [0, *MAP[0, 1:]]], named=named)), [0, *MAP[0, 1:]], None
    )
    for stored in (0, ""):
        for cells, cell in (([("=A1", stored)] * 21, "B2"), ([*MAP[0, :20], ("=A1", stored)], "B22")):
            with pytest.raises(InputError, match=f"its cell {cell} is a formula without a saved value"):
                measure(**workbook("Contrast", cells, named=named))


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize("row", [1, -1])
@pytest.mark.parametrize("headed", [True, False])
def test_a_word_before_a_wavelength(headed, row, separator, measure):
    rows = matrix("nm", NM, [f"T={5 * i}K" for i in range(6)], 300 * (1 + MAP))
    rows[row][0] = f"about {rows[row][0]:.4f}"
    with pytest.raises(InputError, match=f"line {(1 if row == 1 else 21) + headed}: "):
        measure(text(rows[not headed :], separator), quantity="emission", axis="temperature_K")


def test_a_word_in_place_of_the_first_wavelength(measure):
    rows = matrix("nm", NM, [f"T = {5 * i} K" for i in range(6)], 300 * (1 + MAP))
    rows[1][0] = "start"
    with pytest.raises(InputError, match="lines 1 and 2 could both be the first row"):
        measure(text(rows), quantity="emission", axis="temperature_K")


@pytest.mark.parametrize(("full", "is_seen"), [(64900, True), (45000, True), (1e9, False)])
def test_a_camera_that_levels_off_under_its_full_count(full, is_seen, measure):
    random, pixels = np.random.default_rng(3), np.arange(400)
    for peak in [1.5 * full] if is_seen else np.linspace(33000, 64500, 10):
        light = peak * np.exp(-(((pixels - 200) / random.uniform(10, 150)) ** 2))
        counts = light / (1 + (light / full) ** 30) ** (1 / 30)
        Path("data.csv").write_text(text(np.c_[700 + pixels / 4, random.normal(counts, 0.4 * counts**0.5).round()]))
        found = measure(quantity="emission")
        assert ["saturated" in line for line in found.warnings] == [True] * is_seen
        kept = (found.values / found.pixel_weights)[0, ::-1]
        assert np.nanmax(abs(kept - light)) < 0.02 * light.max()
