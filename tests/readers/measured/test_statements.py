"""What a file states, anywhere in its header, is heeded: the unit, the quantity, per cent and the axis's unit."""

import numpy as np
import pytest
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, points, text

from trionspec import InputError

ONE = np.column_stack([ENERGY, MAP[0]])
VOLTS = {"axis": "gate_V"}


def in_every_layout(heading, values=MAP):
    """Files with this heading over their values, each with its keys."""
    bare = text(matrix("", values=values)[1:], "\t")
    names, volts = "\t".join([heading] * 6), "\t".join(f"{step} V" for step in GATE)
    return [
        (f"Vg (V)\tE (eV)\t{heading}\n" + text(points(values), "\t"), {}),
        (f"E (eV)\t{names}\n{bare}", VOLTS | {"axis_values": GATE}),
        (f"Energy\t{names}\neV\t\t\t\t\t\t\n\t{volts}\n{bare}", {}),
        (f"eV\t{volts}\nEnergy\t{names}\n{bare}", {}),
        (f"# y axis: {heading}\n" + text(matrix("eV", values=values)), VOLTS),
        (text(matrix(f"eV \\ {heading}", values=values)), VOLTS),
        (text(matrix("eV", values=values)) + f"\nQuantity = {heading}\n", VOLTS),
    ]


@pytest.mark.parametrize(
    "heading",
    [
        *("R/R0", "R/R0 (a.u.)", "R_sample / R_sub", "normalized R/R_0", "R/Rref [%]", "1 - R/R0", "(R0-R)/R0"),
        *("(Rsub-R)/Rsub", "(R-R0)/R", "(R-R0)/(R+R0)", "-ΔR/R", "ΔT/T", "PL (arb. u.)", "Intensity (a.u.)"),
        *("Abs", "Absorbance (AU)", "OD", "-log10(T)", "dR/dE", "d(RC)/dE", "%T", "Reflectance (%)", "eps2"),
    ],
)
def test_another_quantity_is_refused_in_every_layout(heading, measure):
    for content, keys in in_every_layout(heading):
        with pytest.raises(InputError, match=r"says .*, and not reflectance_contrast"):
            measure(content, **keys)


@pytest.mark.parametrize(
    "heading",
    ["dR/R", "ΔR/R₀", "Delta R / R0", "R/R0 - 1", "(R/R_0)-1", "(R-R0)/R0", "(Rs - Rsub)/Rsub", "RC (a.u.)", "signal"],
)
def test_the_contrast_is_read_in_every_layout_and_in_per_cent(heading, measure):
    for content, keys in in_every_layout(heading) + in_every_layout(f"{heading} (%)", 100 * MAP):
        assert holds(measure(content, **keys))


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        ("# x unit: meV\n# y unit: %\n", (1e3, 100)),
        ("XUNITS,meV\nYUNITS,PERCENT\n", (1e3, 100)),
        ("# units: meV, %\n", (1e3, 100)),
        ("# Energies in meV, values in per cent\n", (1e3, 100)),
        ("Reflectance contrast (%) against photon energy (meV)\n\n\n", (1e3, 100)),
        ("# columns: energy_meV contrast\n", (1e3, 1)),
        ("E (meV; in air),RC (%)\n", (1e3, 100)),
        ("Frequency (THz),signal\n", (241.798924, 1)),
        ("# Reflectance of MoSe2 at 40 % humidity\n# laser wavelength (nm): 532\nLamp (%),80\n", (1, 1)),
        ("Contrast vs wavelength\nMode: Wavelengths\nNumber of pixels: 21\n", (1, 1)),
        ("# computed as (R - R0)/R0 from R/R0\n# sample: WSe2, PL checked\n", (1, 1)),
        ("# contrast = R/R0 - 1, with 5 % noise\n", (1, 1)),
    ],
)
def test_titles_and_settings_count_for_what_they_say_of_the_table(header, factors, measure):
    assert holds(measure(header + text(ONE * factors)), MAP[0], None)


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("# Absorbance of flake 3\n", "absorbance"),
        ("Transmission\n", 'quantity = "transmission"'),
        ("Mode,Absorbance\nx,y\n", "absorbance"),
        ("# x axis: Raman shift\n", "shift"),
        ("Raman Shift (cm-1),y\n", "shift"),
        ("# x units: 1/cm\n# Raman shift (1/cm)\n", "shift"),
        ("# xunits = GHz\n", "cannot be converted"),
        ("frequency,y\n", "not stated"),
        ("Time (s),y\n", "not stated"),
    ],
)
def test_a_header_that_says_something_else_is_refused(header, hint, measure):
    with pytest.raises(InputError, match=hint):
        measure(header + text(zip(NM, MAP[0], strict=True)))


def test_a_column_that_the_config_picks_is_read_with_a_warning(measure):
    found = measure("eV,R/R0\n" + text(ONE), columns={"data": 2})
    assert holds(found, MAP[0], None)
    assert "says R/R₀" in found.warnings[0]


def test_reflectance_as_a_title_may_only_name_the_experiment(measure):
    assert "name of the experiment" in measure("# Reflectance\n" + text(ONE)).warnings[0]


def test_per_cent_over_only_some_columns_is_refused(measure):
    with pytest.raises(InputError, match="column 2 is in per cent, and column 3"):
        measure("eV,a (%),b\n" + text(zip(ENERGY, *MAP[:2], strict=True)), axis_values=[0, 1], **VOLTS)


@pytest.mark.parametrize("unit", ["mv", "mVolt", " millivolts", "_mV", "(mV)"])
def test_millivolts_in_any_spelling(unit, measure):
    files = {f"g_{1e3 * step:g}{unit}.txt": text(ONE) for step in (-0.1, 0.2)}
    assert list(measure(files, file=f"g_*{unit}.txt").axes["gate_V"]) == [-0.1, 0.2]
    assert holds(measure(f"V_g ({unit.strip(' _()')}),eV,RC\n" + text(points(axis=1e3 * GATE))))


@pytest.mark.parametrize("header", ["eV,Vg = 300 mV\n", "Flake 2\nEnergy,RC\neV,\n,0.3 V\n"])
def test_one_spectrum_takes_the_value_that_heads_it(header, measure):
    assert holds(measure(header + text(ONE), **VOLTS), MAP[0], [0.3])


def test_a_clock_is_no_gate(measure):
    with pytest.raises(InputError, match=r"measured\.axis_values"):
        measure("time (s),eV,RC\n" + text(points(axis=np.arange(6) / 2)), **VOLTS)


@pytest.mark.parametrize(
    ("name", "pattern", "axis"),
    [
        ("{i:03d}_run2_{step}V.csv", "*_*V.csv", "gate_V"),
        ("gate_{step}V 12_0{i}_17.csv", "gate_*V*.csv", "gate_V"),
        ("flake_4K_B_{step}T_{i}.csv", "flake_*K_B_*T_*.csv", "magnetic_T"),
    ],
)
def test_of_several_stars_one_is_the_axis(name, pattern, axis, measure):
    files = {name.format(i=9 - i, step=GATE[i]): text(zip(ENERGY, MAP[i], strict=True)) for i in range(3)}
    found = measure(files, file=pattern)
    assert holds(found, MAP[:3], GATE[:3])
    assert list(found.axes) == [axis]


def test_two_stars_that_both_step_are_refused(measure):
    with pytest.raises(InputError, match="more than one"):
        measure(dict.fromkeys(["4K_1V.csv", "9K_2V.csv"], text(ONE)), file="*K_*V.csv")
