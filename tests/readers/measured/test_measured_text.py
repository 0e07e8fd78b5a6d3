"""Measured spectra and maps in text files, as labs save them."""

import numpy as np
import pytest
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, points, text, turned

import trionspec
from trionspec import InputError, limits

ONE = np.column_stack([ENERGY, MAP[0]])
IN_NM = np.column_stack([NM, MAP[0]])
VOLTS = {"axis": "gate_V"}
SPECTRA = {
    "bare eV": (text(ONE), {}),
    "bare nm, falling": (text(IN_NM[::-1], "\t"), {}),
    "decimal commas": ("Wellenlänge (nm);Kontrast\n" + text(IN_NM, ";", True), {}),
    "decimal commas between spaces": (text(ONE, " ", True), {}),
    "words between spaces": ("# Photon energy (eV) reflectance contrast\n" + text(ONE, " "), {}),
    "settings around it": ("Grating,300\nCentre (nm),750\n\n" + text(ONE) + "\nExposure (s),0.1\n", {}),
    "a title with a unit": ("lamp at 532 nm, flake b\n" + text(ONE), {"quantity": "reflectance_contrast"}),
    "a row of units": ("Energy\tRC\nmeV\t%\n" + text(ONE * [1e3, 100], "\t"), {}),
    "micrometres": (text(IN_NM * [1e-3, 1]), {"unit": "um"}),
    "per cent": (text(ONE * [1, 100]), {"percent": True}),
    "an index column": (",energy_eV,value\n" + text((i, *row) for i, row in enumerate(ONE)), {}),
    "settings above a header": ("Range,1,2\neV,contrast,error\n" + text(np.c_[ONE, MAP[1]]), {}),
    "both units": ("nm,eV,signal\n" + text(zip(NM, *ONE.T, strict=True)), {}),
    "named quantity": ("contrast,error,E (eV)\n" + text(zip(MAP[0], MAP[1], ENERGY, strict=True)), {}),
    "chosen by heading": ("eV,a,b\n" + text(zip(ENERGY, MAP[1], MAP[0], strict=True)), {"columns": {"data": "B"}}),
    "chosen by number": (text(zip(MAP[1], MAP[0], NM, strict=True)), {"columns": {"energy": 3, "data": 2}}),
    "two rows": (text(ONE.T), {}),
    "two rows with labels": (text([["nm", *NM], ["contrast", *MAP[0]]]), {}),
}
MAPS = {
    "plain": (text(matrix("energy_eV")), VOLTS),
    "nm, decimal commas": ("Run 3\n" + text(matrix("λ (nm)", NM), ";", True), VOLTS),
    "turned": (text(turned(matrix("gate_V"))), {}),
    "turned, labelled for the row": (text(turned(matrix("nm", NM)), "\t"), VOLTS),
    "labelled for both": (text(matrix("E (eV) \\ Vg (V)")), {}),
    "a row of units": (text([matrix("E")[0], ["eV", *["a.u."] * 6], *matrix("E")[1:]]), VOLTS),
    "empty corner": (text(matrix("")), VOLTS),
    "no corner": (text(matrix(""), " "), VOLTS),
    "zero in the corner": (text(turned(matrix(0))), VOLTS),
    "commented first row": ("# " + text(matrix("nm", NM), " "), VOLTS),
    "units in the first row": (text(matrix("eV", axis=[f"Vg = {1e3 * step:g} mV" for step in GATE])), {}),
    "no axis": (text(matrix("")[1:]), VOLTS | {"axis_values": GATE}),
    "no axis, turned": (text(turned(matrix("")[1:])), VOLTS | {"axis_values": GATE}),
    "numbered spectra": (text(matrix("eV", axis=[f"frame {i}" for i in range(6)])), VOLTS | {"axis_values": GATE}),
    "long": ("gate_V,energy_eV,contrast\n" + text(points()), {}),
    "long, bare": (text(points(spectral=NM), " "), VOLTS),
    "long, in blocks": ("".join(text(points()[i : i + 21], " ") + "\n" for i in range(0, 126, 21)), VOLTS),
    "long, energy first": (text((x, v, y) for v, x, y in sorted(points(), key=lambda row: row[1])), VOLTS),
    "long, with more": ("run,Vg,nm,RC\n" + text((4, *row) for row in points(spectral=NM)), {}),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_the_same_spectrum_in_any_dress(name, measure):
    found = measure(SPECTRA[name][0], **SPECTRA[name][1])
    assert holds(found, MAP[0], None)
    assert (found.axes, found.warnings) == ({}, ())


@pytest.mark.parametrize("name", MAPS)
def test_the_same_map_in_any_dress(name, measure):
    found = measure(MAPS[name][0], **MAPS[name][1])
    assert holds(found)
    assert (list(found.axes), found.warnings) == (["gate_V"], ())


@pytest.mark.parametrize(("separator", "gap"), [(",", ""), ("\t", ""), (";", "#N/A"), (" ", "NaN"), (",", "inf")])
def test_gaps_stay_in_their_places(separator, gap, measure):
    values = MAP.copy()
    values[[0, 1, 2, 5, 5], [0, 9, 9, 10, 20]] = np.nan
    found = measure(text(matrix("eV", values=values), separator, gap=gap), **VOLTS)
    assert holds(found, values)
    assert found.notes[-1].endswith("with 5 gaps")
    assert holds(measure(text(points(values), separator, gap=gap), **VOLTS), values)


def test_no_break_spaces_between_thousands(measure):
    found = measure("1,6\t16\u00a0951\n1,7\t1\u202f017\u202f739,5\n", quantity="emission")
    assert found.values.tolist() == [[16951, 1017739.5]]


def test_a_row_that_a_long_table_lacks_is_a_gap(measure):
    values = MAP.copy()
    values[0, 3] = np.nan
    assert holds(measure(text(points()[:3] + points()[4:]), **VOLTS), values)


def test_an_empty_spectrum_is_left_out_with_a_warning(measure):
    found = measure(text(matrix("eV", values=np.vstack([MAP[:5], np.full(21, np.nan)]))), **VOLTS)
    assert holds(found, MAP[:5], GATE[:5])
    assert "1 of its spectra hold no values, first at -1.5" in found.warnings[0]


def test_what_was_read_is_said(measure, tmp_path):
    found = measure(text(matrix("nm", NM)), window_eV=[1.6125, 1.8], **VOLTS)
    assert found.notes == (
        f"{tmp_path / 'data.csv'}: a matrix with a spectrum in each column, in nm",
        "the file does not name its quantity, so the values are taken as reflectance_contrast",
        "6 spectra over gate_V from -1.5 to 2, up and back, at 18 energies from 1.615 to 1.7 eV; "
        f"reflectance_contrast from {MAP[:, 3:].min():.3g} to {MAP[:, 3:].max():.3g}",
    )
    assert "only a part of measured.window_eV" in found.warnings[0]


@pytest.mark.parametrize("window", [[-1.5, 0.5], [9, 0], [2, 2]])
def test_the_axis_window_keeps_its_spectra_in_the_order_measured(measure, window):
    millivolts = text(matrix("eV", axis=1e3 * GATE * (1 + 5e-8)))
    found = measure(millivolts, axis_window=window, axis_scale=1e-3, **VOLTS)
    kept = np.clip(GATE, min(window), max(window)) == GATE
    assert 0 < kept.sum() < GATE.size
    assert found.values == pytest.approx(MAP[kept])
    assert found.axes["gate_V"] == pytest.approx(GATE[kept])
    assert f"measured.axis_window keeps {kept.sum()} of the 6 spectra" in found.notes


def test_an_axis_window_without_an_axis_is_warned_of(measure):
    assert "axis_window has no effect" in measure(text(ONE), axis_window=[0, 1]).warnings[0]


def test_an_axis_that_may_only_count_is_warned_of(measure):
    assert "only number the spectra" in measure(text(matrix("eV", axis=range(6))), **VOLTS).warnings[0]


RISING = np.linspace(1.5, 2.5, 6)
STEPS = np.arange(1.0, 7)
AMBIGUOUS = {
    "axis": (text(matrix("eV")), {}, VOLTS, GATE),
    "layout": (text(turned(matrix("energy_eV", axis=RISING))), VOLTS, {"layout": "spectra_in_rows"}, RISING),
    "columns": (text(points(axis=RISING)), VOLTS, {"columns": {"axis": 1, "energy": 2}}, RISING),
    "unit": (text(matrix("x", ENERGY * 1e3)), VOLTS, {"unit": "meV"}, GATE),
    "percent": (text(matrix("eV", values=MAP * 100)), VOLTS, {"percent": True}, GATE),
    "axis_scale": (text(matrix("eV", axis=STEPS)), {"axis": "density_cm2"}, {"axis_scale": 1e12}, STEPS * 1e12),
    "axis_values": (text(matrix("")[1:]), VOLTS, {"axis_values": {"start": 1, "stop": 6, "num": 6}}, STEPS),
}


@pytest.mark.parametrize("key", AMBIGUOUS)
def test_what_is_ambiguous_is_refused_with_the_key_that_settles_it(key, measure):
    content, keys, more, axis = AMBIGUOUS[key]
    with pytest.raises(InputError, match=rf"^config: measured\.file: .*data\.csv: .*measured\.{key}\b"):
        measure(content, **keys)
    assert holds(measure(content, **keys, **more), MAP, axis)


def spoilt(rows, place, row):
    return text([*rows[:place], row, *rows[place + 1 :]])


@pytest.mark.parametrize(
    ("content", "keys", "hint"),
    [
        ("", {}, "no rows"),
        ("nm,,eV,RC\n" + text(np.c_[NM, ONE]), {}, "without a heading"),
        ("0,1.6,1.7,1.8\n", VOLTS, "no header"),
        ("eV,RC\n" + text(ONE), {"unit": "nm"}, "header says eV"),
        (text(IN_NM), {"unit": "eV"}, "lies outside"),
        ("pixel,RC\n" + text(IN_NM), {}, "calibration"),
        ("eV,RC\n" + text(ONE, comma=True), {}, "decimal commas"),
        (text(ONE[:, ::-1]), {}, "column 2 looks like the energies"),
        ("eV,reflectance\n" + text(ONE), {}, 'measured.quantity = "reflection"'),
        ("eV,R/R0\n" + text(ONE), {}, "Convert it"),
        (text(ONE + np.array([0, 5000])), {}, "For counts add measured.reference"),
        ("eV,a,b\n" + text(zip(ENERGY, *MAP[:2], strict=True)), {}, r"2 \(a\), 3 \(b\).*measured.columns"),
        (text(ONE), {"columns": {"data": 3}}, "no column of numbers 3"),
        (text(ONE) + text(ONE + np.array([0, 0.1])), {}, "2 spectra but no axis"),
        (text(ONE) + text(ONE[:9] + np.array([0, 0.1])), {}, "two values at 1.6 eV"),
        (spoilt(ONE, 0, ["1.6O", 0.1]), {}, "line 1: .*first number"),
        (spoilt(ONE, 20, ["#N/A", 0.1]), {}, "line 21: .*first number"),
        (spoilt(ONE, 9, ["", 0.1]), {}, "line 10"),
        (spoilt(ONE, 9, [1.645, "0.1x"]), {}, "line 10: '0.1x' is no number"),
        (spoilt(ONE, 9, [1.645, 0, 1]), {}, "line 10: has 3 cells"),
        (spoilt(ONE, 0, [1.6, "about 0.1"]), {}, "line 1: .*a word in place of a number"),
        ("700,1,\n701,1,\n702,1,\n", {}, "only a frame's number"),
        ("700\t998\n701\t1,002\n", {}, "thousands"),
        (spoilt(matrix("eV"), 1, ["#N/A", *MAP[:, 0]]), VOLTS, "lines 1 and 2"),
        ("eV,RC,error\n" + spoilt(np.c_[ONE, MAP[1]], 0, ["#N/A", 0.1, 0.2]), VOLTS, "lines 1 and 2"),
        (spoilt(points(), 0, ["#N/A", 1.6, 0.2]), VOLTS, "line 1: .*first number"),
        (spoilt(matrix("eV"), 0, ["eV", "?", *GATE[1:]]), VOLTS, "line 1: the first row of a map"),
        (spoilt(matrix("eV"), 9, [1.64, *MAP[1:, 0]]), VOLTS, "line 10: has 6 cells"),
        (spoilt(matrix("eV"), 0, ["eV", *GATE[1:]]), VOLTS, "axis_values"),
        (spoilt(matrix("eV"), 0, ["eV", *GATE, 7]), VOLTS, "axis_values"),
        (text(matrix("eV", axis=[f"V{i}" for i in range(1, 7)])), VOLTS, "axis_values"),
        ("T (K),eV,RC\n" + text(points()), VOLTS, r"axis is 'T \(K\)'"),
        ("Vg,Voltage,eV,RC\n" + text((row[0], *row) for row in points()), {}, "set the same thing"),
        (text(points()[:45] + points()[46:]), VOLTS, "axis value 2 do not make whole spectra"),
        (text(ONE), {"window_eV": [2, 3]}, "covers 1.6 to 1.7 eV.*measured.window_eV"),
        (text(ONE), {"file": "absent.csv"}, "absent.csv: cannot be read"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_doubtful_file_is_refused(content, keys, hint, measure):
    with pytest.raises(InputError, match=hint):
        measure(content, **keys)


def test_a_map_past_the_limit_is_refused(measure, monkeypatch):
    monkeypatch.setattr(limits, "MEASURED_POINTS", 100)
    with pytest.raises(InputError, match="past the limit of 100"):
        measure(text(matrix("eV")), **VOLTS)


def lamp(energy):
    return 9000 * energy - 8000


COUNTS = 600 + lamp(ENERGY) * (1 + MAP)
WIDER = np.linspace(1.55, 1.75, 30)
BESIDE = {
    "bare.csv": text(zip(1239.84198 / WIDER, 600 + lamp(WIDER), strict=True)),
    "dark.csv": "eV,counts\n1.5,600\n1.8,600\n",
}


def test_counts_with_a_reference_and_a_dark_on_other_grids(measure):
    files = BESIDE | {"data.csv": text(matrix("eV", values=COUNTS))}
    keys = VOLTS | {"reference": "bare.csv", "dark": "dark.csv"}
    assert holds(measure(files, **keys))
    assert holds(measure(quantity="transmission", **keys), MAP + 1)


def test_a_reference_in_the_same_file(measure):
    content = "nm,flake,wafer\n" + text(zip(NM, COUNTS[0], 600 + lamp(ENERGY), strict=True))
    found = measure(BESIDE | {"data.csv": content}, columns={"reference": "wafer"}, dark="dark.csv")
    assert holds(found, MAP[0], None)


def test_a_reference_for_each_spectrum(measure):
    drift = np.linspace(1, 2, 6)[:, None] * lamp(ENERGY)
    files = {"data.csv": text(matrix("eV", values=drift * (1 + MAP))), "bare.csv": text(matrix("eV", values=drift))}
    assert holds(measure(files, reference="bare.csv", **VOLTS))
    with pytest.raises(InputError, match=r"measured\.reference: .*not those of measured\.file"):
        measure({"bare.csv": text(matrix("eV", axis=-GATE, values=drift))}, reference="bare.csv", **VOLTS)


def test_a_reference_is_never_extrapolated(measure):
    files = {"data.csv": text(zip(ENERGY, COUNTS[0], strict=True)), "bare.csv": "1.5,7000\n1.651,7000\n"}
    found = measure(files, reference="bare.csv")
    assert found.energy_eV == pytest.approx(ENERGY[:11])
    assert "10 points are left out" in found.warnings[0]


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ({"dark": "dark.csv"}, "Add measured.reference"),
        ({"reference": "data.csv"}, "the same counts"),
        ({"reference": "far.csv"}, "measured.reference: .*far.csv: covers 2 to 3 eV"),
        ({"reference": "dark.csv", "dark": "bare.csv"}, "fewer than two energies"),
        ({"reference": "bare.csv", "quantity": "absorption"}, "no absorption"),
    ],
)
def test_counts_that_give_no_quantity_are_refused(keys, hint, measure):
    with pytest.raises(InputError, match=hint):
        measure(BESIDE | {"data.csv": text(zip(ENERGY, COUNTS[0], strict=True)), "far.csv": "2,1\n3,1\n"}, **keys)


def test_one_file_for_each_voltage(measure):
    names = ["g_-10mV.txt", "g_m2p5mV.txt", "g_0mV.txt", "g_+2,5mV.txt", "g_09mV.txt", "g_10mV.txt"]
    files = {name: text(zip(NM, row - 600, strict=True)) for name, row in zip(names, COUNTS, strict=True)}
    files["g_baremV.txt"] = text(zip(NM, lamp(ENERGY), strict=True))
    found = measure(files, file="g_*mV.txt", reference="g_baremV.txt")
    assert holds(found, MAP, [-0.01, -0.0025, 0, 0.0025, 0.009, 0.01])
    with pytest.raises(InputError, match="stands for 'bare'"):
        measure(file="g_*mV.txt")
    with pytest.raises(InputError, match="matches no file"):
        measure(file="h_*V.txt")


def test_files_on_differing_grids_are_interpolated(measure):
    files = {
        "4K.txt": text(zip(ENERGY, ENERGY, strict=True)),
        "80K.txt": text(zip(WIDER[::2], WIDER[::2], strict=True)),
    }
    found = measure(files, file="*K.txt")
    assert found.energy_eV[[0, -1]] == pytest.approx(WIDER[::2][[0, -1]]) and "interpolated" in found.notes[0]
    assert found.values[1] == pytest.approx(found.energy_eV) and found.axes["temperature_K"].tolist() == [4, 80]
    assert found.values[0][np.isfinite(found.values[0])] == pytest.approx(ENERGY)
    assert list(found.axes) == ["temperature_K"]


def test_paths_start_at_the_config_and_need_not_exist_until_they_are_read(tmp_path):
    (tmp_path / "mine.toml").write_text('material.preset = "MoSe2"\nenvironment.epsilon = 1\nmeasured.file = "a/*.txt"')
    assert trionspec.load_config(tmp_path / "mine.toml").measured.file == str(tmp_path / "a/*.txt")
