"""Where a message advises a key of [measured], following that advice works."""

import ast
import re
import traceback
from pathlib import Path

import h5py
import numpy as np
import pytest
import writers
import xarray
from made_up import ENERGY, GATE, MAP, NM, matrix, points, text, turned
from support import ROOT

from trionspec import InputError

EXPORTS = Path(__file__).parent / "files"
SWEEP = ROOT / "tests/fixtures/format_1/sweep.h5"
ONE = np.column_stack([ENERGY, MAP[0]])
RISING = np.linspace(1.5, 2.5, 6)
LAMP = 9000 * ENERGY + 500 * MAP[1]
COUNTS = text(zip(ENERGY, LAMP * (1 + MAP[0]), strict=True))
VOLTS, BARE = {"axis": "gate_V"}, {"reference": "bare.csv"}
STEPS = VOLTS | {"axis_values": GATE}
PLATE = {"from": "a", "sigma+": 0, "sigma-": 1}
NAMES = {"energy": "wl", "data": "R", "axis": "Vg"}
SOLIS_IMAGE = (
    text(zip(NM, LAMP, LAMP, strict=True)) + "Exposure Time (secs): 1\nAcquisition Mode: a\nReadout Mode: Image\n"
)
AT = {"stack.below.0.thickness_nm": 90, "carrier": "electron"}


def columns(*values):
    return text(zip(*values, strict=True))


def arrays(**named):
    return lambda: np.savez("a.npz", **{"wl": NM, "R": MAP, "Vg": GATE} | named)


def in_arrays(**names):
    return {"file": "a.npz", "arrays": NAMES | names}


def two_sheets():
    writers.workbook("a.xlsx", {"cold": ONE.tolist(), "warm": (ONE * [1, 0]).tolist()})


def image():
    with h5py.File("a.h5", "w") as file:
        file.update({"wavelength_nm": NM, "data": 1000 + MAP})


def joint_fit():
    with h5py.File("a.h5", "w") as file:
        file.attrs.update(kind="fit", trionspec_version="0")
        file.create_group("datasets/left").update({"energy_eV": ENERGY, "data": MAP[:1]})
        file["datasets/left"].attrs["quantity"] = "reflectance_contrast"


def over_line():
    xarray.DataArray(MAP, {"line": GATE, "energy_eV": ENERGY}, name="data").to_netcdf("a.nc")


def fit_of_reflection():
    with h5py.File("fit.h5", "w") as file:
        file.update(energy_eV=ENERGY, data=MAP[:1])
        file.attrs.update(kind="fit", quantity="reflection", axis="")


# The file (its text, several by name, or what writes it), its keys, the advice, and the values that it then gives.
# None as advice removes the key, and None for values is for files whose values other tests check.
CASES = [
    (text(matrix("eV")), {}, VOLTS, MAP),
    (text(matrix("eV")), VOLTS | {"axis_values": [1, 2]}, STEPS, MAP),
    (text(matrix("x", ENERGY * 1e3)), VOLTS, {"unit": "meV"}, MAP),
    (text(matrix("nm", NM)), VOLTS | {"columns": {"energy": 2, "data": 3}, "unit": "nm"}, {"columns": None}, MAP),
    (text(matrix("eV", axis=GATE * 1e3)), VOLTS, {"axis_scale": 1e-3}, MAP),
    (text(matrix("eV", values=MAP * 100)), VOLTS, {"percent": True}, MAP),
    (text(matrix("eV (%)", values=MAP * 100)), VOLTS | {"percent": False}, {"percent": None}, MAP),
    (text(matrix("")[1:]), VOLTS, STEPS, MAP),
    (text(matrix("")[1:]), VOLTS | {"axis_values": [1, 2]}, STEPS, MAP),
    (text(matrix("eV", axis=["?", *GATE[1:]])), VOLTS, STEPS, MAP),
    (text(matrix("eV", axis=[f"run {name}" for name in "abcdef"])), VOLTS, STEPS, MAP),
    (text(turned(matrix("energy_eV", axis=RISING))), VOLTS, {"layout": "spectra_in_rows"}, MAP),
    (text(ONE) + text(np.c_[ENERGY, MAP[1]]), {}, VOLTS | {"axis_values": [0, 1]}, MAP[:2]),
    (text(points(axis=RISING)), VOLTS, {"columns": {"axis": 1, "energy": 2, "data": 3}}, MAP),
    ("T (K),eV,RC\n" + text(points(axis=RISING)), VOLTS, {"axis": "temperature_K"}, MAP),
    ("temp (°C),eV,RC\n" + text(points()), {}, {"axis_values": GATE + 273.15}, MAP),
    ("time (s),eV,RC\n" + text(points()), {}, STEPS, MAP),
    ("Vg,Voltage,eV,RC\n" + text((row[0], *row) for row in points()), {}, {"axes": {"gate_V": 1}}, MAP),
    ("a,eV,RC\n" + text(points()), {"axes": {"gate_V": "b"}}, {"axes": {"gate_V": "a"}}, MAP),
    ("time (s),eV,RC\n" + text(points()), VOLTS, {"axis_values": GATE}, MAP),
    (text(ONE) + text(np.c_[ENERGY, MAP[1]]), {"axes": {"gate_V": [1, 2, 3]}}, {"axes": {"gate_V": [1, 2]}}, MAP[:2]),
    (text(matrix("eV")), VOLTS | {"at": {"gate": 0}}, {"at": {"gate_V": 0}}, MAP[1]),
    (arrays(a=[0, 1] * 3), in_arrays() | {"helicity": {"from": "a"}}, {"helicity": PLATE}, MAP),
    (arrays(R=[MAP, MAP], B=[0, 1]), in_arrays(), {"axes": {"magnetic_T": "B"}}, np.vstack([MAP, MAP])),
    (text([["a", *GATE], *matrix("b", axis=-GATE)]), VOLTS, {"axes": {"gate_V": "a"}}, MAP),
    (over_line, {"file": "a.nc"}, {"axes": {"gate_V": "line"}}, MAP),
    (arrays(), in_arrays() | {"axes": {"x_um": "x"}}, {"axes": None}, MAP),
    (
        "eV,Vg,n,RC\n" + text((x, v, i, y) for i, (v, x, y) in enumerate(points())),
        VOLTS | {"columns": {"axis": 3}},
        {"columns": {"axis": 2}},
        MAP,
    ),
    (text(ONE[:, ::-1]), {}, {"columns": {"energy": 2, "data": 1}}, MAP[0]),
    (columns(ENERGY, *MAP[:3]), {}, {"columns": {"energy": 1, "data": 2}}, MAP[0]),
    (columns(ENERGY, *MAP[:2], ENERGY, *MAP[:2]), {}, {"columns": {"energy": 1, "data": 2}}, MAP[0]),
    ("nm,,eV,RC\n" + text(np.c_[NM, MAP[1], ONE]), {}, {"columns": {"energy": 3, "data": 4}}, MAP[0]),
    ("eV,a,b\n" + columns(ENERGY, *MAP[:2]), {}, {"columns": {"energy": 1, "data": 2}}, MAP[0]),
    ("eV,a,b\n" + columns(ENERGY, *MAP[:2]), {"columns": {"data": "c"}}, {"columns": {"data": "b"}}, MAP[1]),
    (text(ONE), {"columns": {"energy": 1, "data": 1}}, {"columns": {"energy": 1, "data": 2}}, MAP[0]),
    (text(ONE), {"window_eV": [2, 3]}, {"window_eV": [1.6, 1.7]}, MAP[0]),
    (text(matrix("eV")), VOLTS | {"axis_window": [5, 6]}, {"axis_window": [-6, 6]}, MAP),
    (text(ONE), {"unit": "nm"}, {"unit": "eV"}, MAP[0]),
    (columns(ENERGY, np.where(ENERGY < 1.62, np.nan, MAP[0])), {"window_eV": [1.6, 1.61]}, {"window_eV": None}, None),
    ("eV,reflectance\n" + text(ONE), {}, {"quantity": "reflection"}, MAP[0]),
    ("eV,RC\n" + text(ONE), BARE, {"reference": None}, MAP[0]),
    ("eV,counts\n" + COUNTS, {}, BARE, MAP[0]),
    ("eV,counts\n" + COUNTS, {}, {"quantity": "emission"}, LAMP * (1 + MAP[0])),
    (COUNTS, {}, BARE, MAP[0]),
    (COUNTS, {"dark": "dark.csv"}, BARE, MAP[0]),
    (COUNTS, {"reference": "data.csv"}, BARE, MAP[0]),
    (COUNTS, BARE | {"quantity": "emission"}, {"reference": None}, LAMP * (1 + MAP[0])),
    (COUNTS, BARE | {"quantity": "absorption"}, {"quantity": "transmission"}, 1 + MAP[0]),
    ({"data.csv": COUNTS, "bare.csv": columns(LAMP, ENERGY)}, BARE, {"columns": {"reference": 1}}, MAP[0]),
    (
        {"data.csv": COUNTS, "bare.csv": columns(ENERGY, *MAP[:2], LAMP)},
        BARE,
        {"columns": {"energy": 1, "reference": 4}},
        MAP[0],
    ),
    (
        {"data.csv": COUNTS, "bare.csv": "eV,a,b\n" + columns(ENERGY, MAP[0], LAMP)},
        BARE,
        {"columns": {"energy": 1, "reference": 3}},
        MAP[0],
    ),
    ({"data.csv": "eV,y\n" + COUNTS, "bare.csv": columns(1e3 * ENERGY, LAMP)}, BARE, {"unit": "meV"}, MAP[0]),
    (
        {"data.csv": columns(1e3 * ENERGY, LAMP * (1 + MAP[0])), "bare.csv": "eV,y\n" + columns(ENERGY, LAMP)},
        BARE,
        {"unit": "meV"},
        MAP[0],
    ),
    (arrays(), {"file": "a.npz"}, {"arrays": NAMES}, MAP),
    (arrays(R=MAP + 1j, real=MAP), in_arrays(), {"arrays": NAMES | {"data": "real"}}, MAP),
    (arrays(other=GATE[1:]), in_arrays(axis="other"), {"arrays": NAMES}, MAP),
    (arrays(Vg=GATE * [1, np.nan, 1, 1, 1, 1]), in_arrays(), STEPS, MAP),
    (arrays(wl=NM[:6], R=MAP[:, :6]), in_arrays(), {"layout": "spectra_in_rows"}, MAP[:, :6]),
    (two_sheets, {"file": "a.xlsx"}, {"sheet": "cold"}, MAP[0]),
    (two_sheets, {"file": "a.xlsx", "sheet": 3}, {"sheet": 1}, MAP[0]),
    (fit_of_reflection, {"file": "fit.h5"}, {"quantity": "reflection"}, MAP[0]),
    ({}, {"file": SWEEP}, {"at": AT}, None),
    ({}, {"file": SWEEP, "at": {"gate_V": 1}}, {"at": AT}, None),
    ({}, {"file": SWEEP, "at": AT | {"carrier": "both"}}, {"at": AT}, None),
    ({}, {"file": SWEEP, "at": AT, "quantity": "emission"}, {"quantity": "absorption"}, None),
    (
        {},
        {"file": EXPORTS / "blocks.csv", "quantity": "emission", "columns": {"axis": "V"}} | VOLTS,
        {"columns": {"axis": "V_A"}},
        None,
    ),
    (
        "Parameters Labels,Par_0,Wavelength0,ExpROI1_0,ExpROI2_0\n" + text(("", 0, nm, 0, 2 * nm) for nm in NM),
        {"quantity": "emission"},
        {"columns": {"data": "ExpROI2"}},
        None,
    ),
    ("eV,a,b,RC\n" + text((x, 1, v, y) for v, x, y in points()[:55]), VOLTS, {"columns": {"axis": 3}}, None),
    (image, {"file": "a.h5", "camera_rows": [1, 9], "quantity": "emission"}, {"camera_rows": [1, 6]}, None),
    (SOLIS_IMAGE, {"quantity": "emission"}, {"camera_rows": [1, 2]}, None),
    (
        text([["a", "b", *NM], *([v, -v, *row] for v, row in zip(GATE, MAP, strict=True))]),
        VOLTS,
        {"columns": {"axis": 1}},
        MAP,
    ),
    (joint_fit, {"file": "a.h5"}, {"at": {"dataset": "left"}}, MAP[0]),
]


def prepare(files):
    Path("bare.csv").write_text(columns(ENERGY, LAMP))
    Path("dark.csv").write_text("1.5,0\n1.8,0\n")
    return files() if callable(files) else files


@pytest.mark.parametrize(("files", "keys", "advice", "values"), CASES, ids=range(len(CASES)))
def test_the_advised_key_settles_it(files, keys, advice, values, measure):
    with pytest.raises(InputError) as refusal:
        measure(prepare(files), **keys)
    changed = [key for key, value in advice.items() if not np.array_equal(value, keys.get(key))]
    assert any(f"measured.{key}" in str(refusal.value).rpartition(": ")[2] for key in changed), refusal.value
    found = measure(**{key: value for key, value in (keys | advice).items() if value is not None})
    if values is not None:
        assert found.values == pytest.approx(np.atleast_2d(values), abs=1e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("files", "keys", "advice"),
    [
        (text(matrix("eV", axis=range(6))), VOLTS, STEPS),
        ("energy_eV,Vg = 3 V\n" + text(ONE), {}, VOLTS),
        ({}, {"file": EXPORTS / "renishaw_single.txt", "quantity": "emission"}, {"unit": "nm"}),
    ],
)
def test_the_advised_key_ends_a_warning(files, keys, advice, measure):
    assert f"measured.{list(advice)[-1]}" in measure(files, **keys).warnings[0]
    assert not measure(**keys | advice).warnings


def test_every_refusal_that_advises_a_key_has_a_case(measure):
    advising = set()
    for path in (ROOT / "trionspec/readers/measured").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            code = ast.unparse(node).replace("measured.file", "") if isinstance(node, ast.Raise) else ""
            if re.search(r"measured\.|_WHICH_WAY|FOR_COUNTS", code) and path.name != "data_array.py":
                advising.add((path.name, node.lineno))
    for files, keys, _, _ in CASES:
        with pytest.raises(InputError) as refusal:
            measure(prepare(files), **keys)
        error = refusal.value
        while error:
            advising -= {
                (Path(frame.filename).name, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)
            }
            error = error.__context__
    assert not advising
