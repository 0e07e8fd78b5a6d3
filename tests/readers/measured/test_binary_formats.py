"""The binary files of spectrometers, spreadsheets, and .npy files."""

import sys
from pathlib import Path

import numpy as np
import pytest
import writers
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, points

from trionspec import InputError

POLYNOMIAL = (700, 0.5, -1e-3)
WAVELENGTHS = np.polynomial.polynomial.polyval(np.arange(1, 31), POLYNOMIAL)
COUNTS = np.random.default_rng(2).integers(5000, 9000, (3, 1, 30))
STEPS = {"axis": "gate_V", "axis_values": [0, 1, 2]}
LIBRARIES = {"winspec": "spexread", "lightfield": "spexread", "andor": "sif_parser"}


@pytest.fixture(params=LIBRARIES)
def write(request):
    pytest.importorskip(LIBRARIES[request.param], reason="needs the extra `instruments`")
    return getattr(writers, request.param)


def test_frames_over_their_calibration_and_exposure(write, measure):
    write("a.bin", COUNTS, POLYNOMIAL, 0.1, 3)
    write("bare.bin", COUNTS[:2], POLYNOMIAL, 0.2)
    found = measure(file="a.bin", reference="bare.bin", quantity="reflection", **STEPS)
    assert found.energy_eV == pytest.approx(1239.84198 / WAVELENGTHS[::-1], rel=1e-8)
    assert found.values == pytest.approx((COUNTS[:, 0] / 0.3 / (COUNTS[:2, 0].mean(0) / 0.2))[:, ::-1])
    (warning,) = found.warnings
    assert "the data 3 × 0.1 s; the reference 0.2 s" in warning


def test_no_calibration_an_image_and_a_short_file_are_refused(write, measure):
    write("pixels.bin", COUNTS[:1], None)
    write("image.bin", COUNTS.reshape(1, 3, 30), POLYNOMIAL)
    write("whole.bin", COUNTS, POLYNOMIAL)
    Path("short.bin").write_bytes(Path("whole.bin").read_bytes()[:-100])
    for name, hint in (("pixels", "calibration"), ("image", "3 rows or regions"), ("short", "is damaged")):
        with pytest.raises(InputError, match=hint):
            measure(file=f"{name}.bin", quantity="emission")


@pytest.mark.parametrize("kind", LIBRARIES)
def test_without_its_library_the_extra_is_named(kind, measure, monkeypatch):
    getattr(writers, kind)("a.bin", COUNTS, POLYNOMIAL)
    for library in ("sif_parser", "spexread.parsing"):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"a\.bin: needs the library .*\[instruments\]"):
        measure(file="a.bin")


def test_a_winspec_file_that_lists_no_region(measure):
    pytest.importorskip("spexread")
    writers.winspec("a.spe", COUNTS, POLYNOMIAL, regions=0)
    found = measure(file="a.spe", quantity="emission", **STEPS)
    assert found.values / found.pixel_weights == pytest.approx(COUNTS[:, 0, ::-1])


def test_what_a_sif_file_states_is_heeded_and_its_header_may_end_anywhere(measure):
    pytest.importorskip("sif_parser")
    writers.andor("a.sif", COUNTS[:1], POLYNOMIAL, data="Absorbance units")
    with pytest.raises(InputError, match="absorbance"):
        measure(file="a.sif")
    whole = Path("a.sif").read_bytes()
    for size in range(36, 300, 7):
        Path("a.sif").write_bytes(whole[:size])
        with pytest.raises(InputError, match="is damaged"):
            measure(file="a.sif")


def test_a_workbook_by_its_only_sheet_of_numbers(measure):
    values = MAP.copy()
    values[2, 5] = np.nan
    rows = [["Flake 3; second run"], [], *matrix("λ (nm)", NM, values=values)]
    writers.workbook("a.xlsx", {"notes": [["cold", 4]], "map": [[np.nan, *row] for row in rows]})
    assert holds(measure(file="a.xlsx", axis="gate_V"), values)
    writers.workbook("a.xlsx", {"map": rows}, "XFD1048576")
    with pytest.raises(InputError, match="reaches to XFD1048576"):
        measure(file="a.xlsx")


@pytest.mark.parametrize(
    "array",
    [
        np.array(matrix(0, NM)),
        np.array(matrix(np.nan, NM)).T,
        np.array(points(spectral=NM)),
        np.array(points(), [("gate_V", float), ("energy_eV", float), ("contrast", float)]),
    ],
    ids=["matrix", "turned", "long", "named"],
)
def test_an_npy_file_is_read_as_its_table(array, measure):
    np.save("a.npy", array)
    assert holds(measure(file="a.npy", axis="gate_V"))


def test_an_npy_file_of_two_rows_and_what_is_no_table(measure):
    np.save("a.npy", [ENERGY, MAP[0]])
    assert holds(measure(file="a.npy"), MAP[0], None)
    for array, hint in ((GATE, "no table"), (MAP + 1j, "no table"), (MAP.astype(object), "Python objects")):
        np.save("a.npy", array)
        with pytest.raises(InputError, match=hint):
            measure(file="a.npy")
