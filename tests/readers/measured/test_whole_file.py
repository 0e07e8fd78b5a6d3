"""Each column, row and point of a file is used or named, and what was only guessed is said to be."""

import re
import struct
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import openpyxl
import pytest
import scipy.io
import writers
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, points, text
from numpy.polynomial.polynomial import polyval
from support import WIDE

from trionspec import InputError
from trionspec.readers.permittivity import read_permittivity

LAYOUTS = Path(__file__).parent / "layouts"
EMITTED, VOLTS = {"quantity": "emission"}, {"axis": "gate_V"}
NAMES = {"arrays": {"energy": "wl", "data": "y", "axis": "Vg"}} | VOLTS
COUNTS, POLYNOMIAL = np.arange(900, 964).reshape(1, 4, 16) ** 2 % 997, (700, 0.41, -2e-5)
EXTRA = [
    "Power (mW)",
    "Time (s)",
    "Fit",
    "Calculated RC",
    "Gate leakage (nA)",
    "Electric field (V/nm)",
    "T (K)",
    "note",
]


def said(found):
    return " ".join((*found.notes, *found.warnings))


def counts(found):
    return found.values / found.pixel_weights


@pytest.mark.draws
@pytest.mark.parametrize("seed", range(min(WIDE, 10) or 2))
def test_a_cell_that_changes_nothing_is_in_a_column_or_a_line_that_is_named(seed, measure):
    random, checked = np.random.default_rng(seed), 0
    for _ in range(12):
        is_map = random.random() < 0.5
        body = np.array(points() if is_map else list(zip(ENERGY, MAP[0], strict=True)))
        table = dict(zip(["Vg (V)", "Energy (eV)", "RC"][not is_map :], body.T, strict=True))
        for name in random.choice(EXTRA, random.integers(4), replace=False):
            table[name] = np.full(len(body), 4.0) if name == "T (K)" else random.uniform(1, 9, len(body)).round(3)
        names = random.permutation(list(table)).tolist()
        rows = [names, *np.column_stack([table[name] for name in names]).tolist()]
        rows = [["Laser: 532"]] * random.integers(2) + rows + [["mean", 0.25]] * random.integers(2)
        found = measure(text(rows))
        unused = " ".join(note for note in found.notes if note.startswith("not used"))
        assert holds(found, *((MAP, GATE) if is_map else (MAP[0], None)))
        for line, row in enumerate(rows):
            for column, cell in enumerate(row if line % 17 < 3 or line == len(rows) - 1 else ()):
                if row is names or (isinstance(cell, str) and not re.search(r"\d", cell)):
                    continue
                new = cell + "7" if isinstance(cell, str) else cell + 1e-3
                try:
                    other = measure(text([*rows[:line], [*row[:column], new, *row[column + 1 :]], *rows[line + 1 :]]))
                except InputError:
                    continue
                before, after = ((own.energy_eV, own.values, *own.axes.values()) for own in (found, other))
                if len(before) == len(after) and all(np.array_equal(*pair) for pair in zip(before, after, strict=True)):
                    checked += 1
                    is_in_table = len(row) == len(names) and not isinstance(row[0], str)
                    assert (f"{column + 1} ({names[column]})" if is_in_table else f"line {line + 1} ") in unused
    assert checked > 30


@pytest.mark.parametrize(
    ("name", "keys", "shape", "ends", "total", "words"),
    [
        (
            "one_column_of_a_map.csv",
            {"columns": {"energy": 1, "data": 3}},
            (1, 40),
            (1.615703, 1.68686),
            -1.13686,
            "columns 2",
        ),
        (
            "gates_then_wavelengths.csv",
            {"columns": {"axis": "Vbg_set"}},
            (4, 40),
            (1.615703, 1.68686),
            -4.7774,
            "3 (Vbias_set)",
        ),
        ("moving_grating.txt", EMITTED, (3, 75), (1.85, 2.146), 82869, "with 105 gaps"),
        (
            "constant_axis_column.txt",
            EMITTED,
            (1, 40),
            (1.615703, 1.68686),
            64218,
            "(T(K)) says 293.4, and is not used",
        ),
        ("factors.jdx", EMITTED, (1, 40), (1.601863, 1.68686), 64218, "JCAMP-DX"),
        ("absorbance_not_english.csv", {}, (1, 40), (1.615703, 1.68686), 1.05451, "names no known quantity"),
    ],
)
def test_layouts_that_hold_more_than_a_spectrum(name, keys, shape, ends, total, words, measure):
    found = measure(file=LAYOUTS / name, **keys)
    assert found.values.shape == shape and found.energy_eV[[0, -1]] == pytest.approx(ends, abs=1e-6)
    assert np.nansum(counts(found)) == pytest.approx(total) and words in said(found)


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ((LAYOUTS / "origin_escapes.dat").read_text(), {}, "another kind of contrast"),
        ((LAYOUTS / "counts_mostly_zero.txt").read_text(), {}, "For counts add measured.reference"),
        ("Electric field (V/nm),eV,RC\n" + text(points()), VOLTS, "which the model does not step"),
        ("Gate leakage (nA),eV,RC\n" + text(points()), {}, "which the model does not step"),
    ],
)
def test_another_quantity_is_not_taken_for_ours(content, keys, words, measure):
    with pytest.raises(InputError, match=words):
        measure(content, **keys)


def test_raw_pixels_over_energy_get_their_jacobian_from_the_key(measure):
    over_nm = measure(file=LAYOUTS / "raw_pixels_over_nm.txt", **EMITTED)
    assert "counts_per" in measure(file=LAYOUTS / "raw_pixels_over_eV.txt", **EMITTED).warnings[0]
    over_eV = measure(file=LAYOUTS / "raw_pixels_over_eV.txt", counts_per="pixel", **EMITTED)
    assert over_eV.values == pytest.approx(over_nm.values, rel=1e-3) and not over_eV.warnings


def test_a_guessed_unit_is_said(measure):
    assert "in nm (guessed from the values)" in measure(text(zip(NM, MAP[0], strict=True))).notes[0]


def test_jcamp_in_lines_of_several_values(measure):
    lines = "##JCAMP-DX=4.24\n##XUNITS=NANOMETERS\n##YFACTOR=0.5\n"
    lines += "##FIRSTX=700\n##LASTX=704\n##NPOINTS=5\n##XYDATA=(X++(Y..Y))\n"
    assert counts(measure(lines + "700 20 40 60\n703 80+100\n##END=\n", **EMITTED))[0] == pytest.approx(
        [50, 40, 30, 20, 10]
    )
    with pytest.raises(InputError, match="without compression"):
        measure(lines + "700B0J0J0\n##END=\n", **EMITTED)


def sheet(rows, merged=None, style=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    if merged:
        book.active.merge_cells(merged)
    for cell in book.active["B"][1:] if style else ():
        cell.number_format = style
    book.save("a.xlsx")
    return book


def test_panels_titles_and_gaps_of_a_sheet(measure):
    one = list(zip(ENERGY, MAP[0], strict=True))
    sheet([["Energy (eV)", "PL", None, "Energy (eV)", "ΔR/R"], *((x + 0.3, 700, None, x, y) for x, y in one)])
    assert holds(found := measure(file="a.xlsx"), MAP[0], None) and "columns 1 (Energy (eV)), 2 (PL)" in said(found)
    sheet([["Energy (eV)", "Measured", "Calculated ΔR/R"], *((x, y, 2 * y) for x, y in one)])
    assert holds(measure(file="a.xlsx"), MAP[0], None)
    sheet([[None, "Gate voltage (mV)"], *matrix("Energy (eV)", axis=1e3 * GATE)], "B1:G1")
    assert holds(measure(file="a.xlsx"))
    sheet(
        [["Energy (eV)", "Contrast (%)"], [None, *(f"{v} V" for v in GATE)], *matrix("", values=100 * MAP)[1:]], "B1:G1"
    )
    assert holds(measure(file="a.xlsx"))
    pairs = ([cell for y in row[1:] for cell in (row[0], y, None)] for row in matrix("")[1:])
    sheet([[cell for v in GATE for cell in (f"{v} V", None, None)], ["Energy (eV)", "RC", None] * 6, *pairs])
    assert holds(measure(file="a.xlsx"))


@pytest.mark.parametrize(
    ("heading", "style", "factor"),
    [
        ("Contrast (%)", "0.00%", 1),
        ("Contrast", "0.0%", 1),
        ("Contrast (%)", '0.0"%"', 100),
        ("Contrast (%)", None, 100),
    ],
)
def test_a_cell_counts_as_it_shows(heading, style, factor, measure):
    sheet([["Energy (eV)", heading], *zip(ENERGY, factor * MAP[0], strict=True)], style=style)
    assert holds(measure(file="a.xlsx"), MAP[0], None)


def test_a_formula_without_its_value_and_a_stray_cell_are_named(measure):
    rows = [["Energy (eV)", "RC"], *zip(ENERGY, MAP[0], strict=True)]
    sheet([*rows, ["=A22+0.005", "=B22"]])
    with pytest.raises(InputError, match="its cell A23 is a formula without a saved value"):
        measure(file="a.xlsx")
    book = sheet(rows)
    book.active["CQ1048576"] = 1
    book.save("a.xlsx")
    with pytest.raises(InputError, match="reaches to CQ1048576"):
        measure(file="a.xlsx")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_with_gaps_and_packed_numbers(kind, measure):
    values = np.ma.masked_array(MAP, np.arange(MAP.size).reshape(MAP.shape) % 11 == 5)
    with netCDF4.Dataset("a.nc", "w", format=kind) as file:
        for name, axis in (("Vg", GATE), ("wl", NM), ("other", NM)):
            file.createVariable(name, "f8", file.createDimension(name, axis.size).name)[:] = axis
        packed = file.createVariable("y", "i4", ("Vg", "wl"), fill_value=-9)
        packed.setncatts({"scale_factor": 1e-5, "add_offset": -2.0})
        packed[:] = values
    assert holds(found := measure(file="a.nc", **NAMES), values.filled(np.nan)) and "the array 'other'" in said(found)


def test_a_virtual_dataset_is_refused_wherever_hdf5_would_give_zeros(measure):
    def write(name, values):
        with h5py.File(name, "w") as file:
            file["y"] = values

    Path("raw").mkdir()
    layout = h5py.VirtualLayout(MAP.shape, float)
    layout[:] = h5py.VirtualSource("raw/part.h5", "y", (9, ENERGY.size))[3:]
    with h5py.File("a.h5", "w") as file:
        file.update({"wl": NM, "Vg": GATE})
        file.create_virtual_dataset("y", layout)
    write("part.h5", np.vstack([MAP[:3], MAP]))
    with pytest.raises(InputError, match=r"Put that file at .*raw/part\.h5"):
        measure(file="a.h5", **NAMES)
    write("raw/part.h5", np.vstack([MAP[:3], MAP[:4]]))
    with pytest.raises(InputError, match="or more of it"):
        measure(file="a.h5", **NAMES)
    Path("part.h5").replace("raw/part.h5")
    assert holds(measure(file="a.h5", **NAMES))


def test_a_mat_file_that_also_holds_a_string(measure):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    flags, shape = (element(6, struct.pack("<II", kind, 0)) for kind in (17, 13)), element(5, struct.pack("<2i", 1, 1))
    opaque, whole_number = flags
    handle = element(14, whole_number + shape + element(1, b"") + element(6, bytes(4)))
    scipy.io.savemat("a.mat", {"wl": NM, "y": MAP, "Vg": GATE})
    with Path("a.mat").open("ab") as file:
        file.write(element(14, opaque + b"".join(element(1, name) for name in (b"label", b"MCOS", b"string")) + handle))
    with pytest.raises(TypeError):
        scipy.io.whosmat("a.mat")
    assert holds(measure(file="a.mat", **NAMES))


@pytest.mark.parametrize(("first", "binning"), [(97, 1), (1, 4), (33, 2)])
def test_a_sif_polynomial_counts_the_pixels_of_the_sensor(first, binning, measure):
    pytest.importorskip("sif_parser")
    writers.andor("a.sif", COUNTS, POLYNOMIAL, first=first, binning=binning, axis="Raman shift")
    found = measure(file="a.sif", camera_rows=[2, 3], **EMITTED)
    pixels = np.arange(first, first + 16 * binning).reshape(16, binning).mean(1)
    assert 1239.84198 / found.energy_eV[::-1] == pytest.approx(polyval(pixels, POLYNOMIAL))
    assert counts(found)[0, ::-1] == pytest.approx(COUNTS[0, 1:3].sum(0)) and "2 of the camera's 4 rows" in said(found)


def test_headers_that_the_libraries_stumble_over(measure):
    for library in ("sif_parser", "spexread"):
        pytest.importorskip(library)

    def changed(name, *changes):
        content = Path(name).read_bytes()
        for old, new in changes:
            content, count = re.subn(old, new, content, count=1)
            assert count
        Path(name).write_bytes(content)
        found = measure(file=name, camera_rows=[1, 4], **EMITTED)
        assert counts(found)[0, ::-1] == pytest.approx(COUNTS[0].sum(0))
        return found

    writers.andor("a.sif", COUNTS, POLYNOMIAL)
    older = (b"65558", b"65564"), (b"\n0\n65539", b"\n0\n0\n0\n65536 0 500 1200\n0 \n65539")
    assert "holds no signal" in said(changed("a.sif", (b"65538 1\n", b"65538 0\n0\n1\n"), *older))
    writers.winspec("a.spe", COUNTS, POLYNOMIAL)
    changed("a.spe", (b"01Jan2026", b"14Okt2015"))
    writers.lightfield("a.spe", COUNTS, (700, 0.5), binning=2)
    with_errors = (
        rb"<Wavelength>(.*)</Wavelength>",
        lambda found: b"<WavelengthError>%s,0.1</WavelengthError>" % found[1].replace(b",", b",0.1 "),
    )
    assert 1239.84198 / changed("a.spe", with_errors).energy_eV[::-1] == pytest.approx(700.75 + np.arange(16))


def test_the_rows_of_a_plain_table_and_a_saturated_one(measure):
    image = COUNTS[0].copy()
    image[1, 5] = 65535
    found = measure(text(np.column_stack([700 + np.arange(16), image.T])), camera_rows=[1, 2], **EMITTED)
    assert counts(found)[0, ::-1] == pytest.approx(np.where(np.arange(16) == 5, np.nan, image[:2].sum(0)), nan_ok=True)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.dat", b"WDF1\x01\0\0\0", "Renishaw WiRE file.*save it as text"),
        ("a.spc", b"\0K\x03\x80\0\0", "Galactic SPC"),
        ("a.ibw", b"\x05\0\x12\x34\0", "Igor"),
        ("a.tdms", b"TDSm\x0e\0\0\0", "LabVIEW"),
        ("a.wip", b"WIT_PRCT\x0d\0", "WITec project"),
        ("a.tvf", b'<?xml version="1.0"?>\n<XmlMain Filetype="DataFile">', "TriVista"),
        ("a.xml", b'<?xml version="1.0"?>\n<LSX_Data Version="1">', "LabSpec"),
    ],
)
def test_a_format_that_is_not_read_is_named(name, content, words, measure):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        measure(file=name)


def test_a_permittivity_over_the_momentum_in_the_plane(tmp_path):
    (path := tmp_path / "eps.txt").write_text("# q_par (1/Ang) eps\n0.1 5\n0.2 9\n")
    assert np.array(read_permittivity(path)) == pytest.approx(np.array([[1, 2], [5, 9]]))
