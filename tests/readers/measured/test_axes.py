"""One grid of two gates, and one series in two helicities, from every kind of source."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from made_up import ENERGY, NM, matrix, text

import trionspec
from trionspec import InputError
from trionspec.caveats import Rank
from trionspec.files.results import Variable, new_result
from trionspec.readers.measured.data_array import from_data_array
from trionspec.readers.measured.spectra import MeasuredKeys
from trionspec.workflows.results.measured import add_measurement

TOPS, BACKS = np.array([-1.5, 0, 1.5]), np.array([-2.0, 0, 0.25, 4])
TOP, BACK = (steps.ravel() for steps in np.meshgrid(TOPS, BACKS, indexing="ij"))
CUBE = np.random.default_rng(2).uniform(-0.5, 0.5, (3, 4, ENERGY.size)).round(5)
ROWS = CUBE.reshape(12, -1)
GATES = {"axes": {"gate_V": "ch4", "top_gate_V": "ch3"}}
ARRAYS = {"arrays": {"energy": "wl", "data": "R"}}
FIELD, PLATE = np.repeat([-6.0, -3, 0, 3, 6, 9], 2), np.tile([45.0, 135], 6)
HELICITY = np.tile(["sigma+", "sigma-"], 6)
BY_PLATE = {"helicity": {"from": "plate", "sigma+": 45, "sigma-": 135}}


def long_table(**columns):
    rows = ([*(own[i] for own in columns.values()), x, y] for i in range(12) for x, y in zip(NM, ROWS[i], strict=True))
    return text([[*columns, "nm", "contrast"], *rows])


def one_spectrum(values):
    return text(zip(ENERGY, values, strict=True))


def has(found, values=ROWS, **axes):
    """Whether each spectrum stands at its own coordinates, in whatever order they come."""
    assert found.axes.keys() == axes.keys()
    order, expected = (np.lexsort([own[name] for name in axes]) for own in (found.axes, axes))
    np.testing.assert_allclose(found.values[order], values[expected], atol=1e-7)
    assert all(list(found.axes[name][order]) == list(np.array(axes[name])[expected]) for name in axes)
    return True


def npz(**arrays):
    np.savez("a.npz", wl=NM, **arrays)
    return {"file": "a.npz"} | ARRAYS


def netcdf(data, kind="NETCDF4"):
    data.rename("R").to_netcdf("a.nc", format=kind)
    return {"file": "a.nc"} | ARRAYS


def gathered():
    """Writes the points in a row, over an index into their grid, as QCoDeS does."""
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, values in {"ch3": TOPS, "ch4": BACKS, "wl": NM, "index": np.arange(CUBE.size)}.items():
            file.createVariable(name, values.dtype, file.createDimension(name, values.size).name)[:] = values
        file["index"].compress = "ch3 ch4 wl"
        file.createVariable("R", "f8", "index")[:] = CUBE.ravel()
    return {"file": "a.nc"} | ARRAYS


def csv(content, name="data.csv"):
    Path(name).write_text(content, encoding="utf-8")
    return {}


def files(name):
    for top, back, values in zip(TOP, BACK, ROWS, strict=True):
        csv(one_spectrum(values), name(top, back))
    return {}


def maps():
    for top, values in zip(TOPS, CUBE, strict=True):
        csv(text(matrix("eV", axis=BACKS, values=values)), f"top_{top}V.csv")
    return {"file": "top_{top_gate_V}V.csv", "axis": "gate_V"}


LABELLED = xr.DataArray(CUBE, {"ch3": TOPS, "ch4": BACKS, "wl": NM})
SOURCES = {
    "long table": lambda: csv(long_table(ch3=TOP, ch4=BACK)) | GATES,
    "by number": lambda: csv(long_table(a=TOP, b=BACK)) | {"axes": {"gate_V": 2, "top_gate_V": 1}},
    "by heading": lambda: csv(long_table(**{"Vtg (mV)": 1e3 * TOP, "Vbg": BACK})),
    "in front": lambda: csv(text([["ch3", "ch4", *NM], *np.c_[TOP, BACK, ROWS]])) | GATES,
    "above": lambda: csv(text([["ch3", *TOP], ["ch4", *BACK], *np.c_[NM, ROWS.T]])) | GATES,
    "listed": lambda: csv(text(np.c_[NM, ROWS.T])) | {"axes": {"top_gate_V": list(TOPS), "gate_V": list(BACKS)}},
    "flat arrays": lambda: npz(R=ROWS, ch3=TOP, ch4=BACK) | GATES,
    "usual names": lambda: npz(R=CUBE, top_gate_V=TOPS, gate_V=BACKS),
    "cube": lambda: npz(R=CUBE.T, ch3=TOPS, ch4=BACKS) | GATES,
    "meshed": lambda: npz(R=CUBE, ch3=TOP.reshape(3, 4), ch4=BACK.reshape(3, 4)) | GATES,
    "netCDF 4": lambda: netcdf(LABELLED.transpose("ch4", "wl", "ch3")) | GATES,
    "netCDF 3": lambda: netcdf(LABELLED, "NETCDF3_CLASSIC") | GATES,
    "gathered": lambda: gathered() | GATES,
    "names": lambda: files("t{}_b{}V.txt".format) | {"file": "t{top_gate_V}_b{gate_V}V.txt"},
    "prefixes": lambda: (
        files(lambda top, back: f"{top}V_{f'{1e3 * back:g}m' if 0 < back < 1 else back}V.txt")
        | {"file": "{ch3}V_{ch4}mV.txt"}
        | GATES
    ),
    "maps": maps,
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_grid_of_two_gates_and_a_cut_of_it(source, measure):
    keys = SOURCES[source]()
    assert has(found := measure(**keys), gate_V=BACK, top_gate_V=TOP) and not found.warnings
    cut = measure(at={"top_gate_V": 1.5}, **keys)
    assert has(cut, CUBE[2], gate_V=BACKS) and cut.fixed == {"top_gate_V": 1.5}


def test_a_data_array_has_its_axes_as_dimensions_or_as_coordinates():
    cube = LABELLED.rename(ch3="top_gate_V", ch4="gate_V")
    stacked = cube.stack(spectrum=["top_gate_V", "gate_V"])
    for data, keys in ((cube, {}), (stacked, {}), (stacked.reset_index("spectrum"), {}), (LABELLED, GATES)):
        assert has(found := from_data_array(data, MeasuredKeys(**keys)), gate_V=BACK, top_gate_V=TOP)
        assert not found.warnings
    unnamed = from_data_array(LABELLED, MeasuredKeys())
    assert has(unnamed, ch3=TOP, ch4=BACK) and "'ch3' is none that the theory knows" in unnamed.warnings[0]


def test_equal_dimensions_without_names_are_warned_of(measure):
    found = measure(**npz(R=CUBE[:, :3], ch3=TOPS, ch4=BACKS[:3]), axes={"top_gate_V": "ch3", "gate_V": "ch4"})
    assert list(found.axes["gate_V"][:3]) == list(BACKS[:3])
    assert "order of measured.axes" in found.warnings[0]


def test_equal_lists_span_a_grid(measure):
    found = measure(text(np.c_[NM, ROWS[:9].T]), axes={"top_gate_V": list(TOPS), "gate_V": list(BACKS[:3])})
    assert has(found, ROWS[:9], top_gate_V=TOPS.repeat(3), gate_V=np.tile(BACKS[:3], 3))


def test_a_reference_at_other_values_of_the_axes_is_refused(measure):
    np.savez("bare.npz", wl=NM, R=np.full(ROWS.shape, 900), ch3=TOP, ch4=BACK + 1)
    with pytest.raises(InputError, match=r"not those of measured\.file"):
        measure(**npz(R=1000 * (1 + ROWS), ch3=TOP, ch4=BACK), reference="bare.npz", **GATES)


def test_a_field_of_a_pattern_that_may_be_ours_is_warned_of(measure):
    files("{}V_{}T.txt".format)
    (warning,) = measure(file="{Vg}V_{B}T.txt").warnings
    assert "'B' is none that the theory knows" in warning


@pytest.mark.parametrize(("word", "fixed"), [("σ−", {"polarization": "sigma-"}), ("RCP", {})])
def test_one_polarization_throughout(word, fixed, measure):
    assert measure(long_table(Vg=np.arange(12), polarization=[word] * 12)).fixed == fixed


def test_a_column_of_words_behind_the_numbers(measure):
    rows = ([b, x, y, p] for b, p, own in zip(FIELD, HELICITY, ROWS, strict=True) for x, y in zip(NM, own, strict=True))
    found = measure(text([["magnetic_T", "wl", "contrast", "polarization"], *rows], " "))
    assert has(found, magnetic_T=FIELD, polarization=HELICITY)


def test_the_axis_of_a_matrix_has_its_own_key(measure):
    with pytest.raises(InputError, match=r"first row or column of a matrix, set measured\.axis ="):
        measure(text(matrix("nm", NM, BACK, ROWS)), axes={"power_uW": "P"})


def test_a_top_gate_alone_is_the_gate(measure):
    assert list(measure(long_table(Vtg=np.arange(12) / 2)).axes) == ["gate_V"]


@pytest.mark.parametrize(
    "source",
    [
        lambda: csv(long_table(**{"B (T)": FIELD, "plate": PLATE})) | BY_PLATE,
        lambda: csv(long_table(polarization=HELICITY, magnetic_T=FIELD)),
        lambda: (
            csv(long_table(B=FIELD, side=np.tile(["R", "L"], 6)))
            | {"axes": {"magnetic_T": "B"}, "helicity": {"from": "side", "sigma+": "R", "sigma-": "L"}}
        ),
        lambda: npz(R=ROWS, magnetic_T=FIELD, plate=PLATE) | BY_PLATE,
        lambda: npz(R=ROWS) | {"axes": {"magnetic_T": list(FIELD[::2]), "polarization": ["sigma+", "sigma-"]}},
        lambda: (
            [csv(one_spectrum(y), f"{b}T_{p:g}deg.txt") for b, p, y in zip(FIELD, PLATE, ROWS, strict=True)][0]  # noqa: RUF015
            | {"file": "{magnetic_T}T_{plate}deg.txt"}
            | BY_PLATE
        ),
    ],
)
def test_a_helicity_for_each_spectrum(source, measure):
    keys = source()
    assert has(found := measure(**keys), magnetic_T=FIELD, polarization=HELICITY) and not found.warnings
    assert has(cut := measure(at={"polarization": "sigma-"}, **keys), ROWS[1::2], magnetic_T=FIELD[::2])
    assert cut.fixed == {"polarization": "sigma-"}


def test_each_helicity_takes_its_own_reference(measure):
    for name, lamp, values in (("sigma_plus", 1000, ROWS[::2]), ("sigma_minus", 3000, ROWS[1::2])):
        csv(text(matrix("eV \\ B (T)", axis=FIELD[::2], values=lamp * (1 + values))), f"flake_{name}.csv")
        csv(one_spectrum(np.full(21, lamp)), f"bare_{name}.csv")
    found = measure(file="flake_{polarization}.csv", reference="bare_{polarization}.csv")
    assert has(found, magnetic_T=FIELD, polarization=HELICITY)


def test_a_name_states_the_helicity_of_all_spectra(measure):
    data = xr.DataArray(ROWS, {"magnetic_T": FIELD, "energy_eV": ENERGY}, name="reflectance_contrast_sigma_minus")
    assert from_data_array(data, MeasuredKeys()).fixed == {"polarization": "sigma-"}
    np.savez("a.npz", wl=NM, R_sigma_minus=ROWS, magnetic_T=FIELD)
    assert measure(file="a.npz", arrays={"energy": "wl", "data": "R_sigma_minus"}).fixed == {"polarization": "sigma-"}


def test_an_axis_that_the_theory_does_not_know_gets_the_unit_of_its_name(measure):
    names = {"500nW": 0.5, "2uW": 2, "10µW": 10, "1.5mW": 1500}
    series = {f"flake_{name}.txt": one_spectrum(values) for name, values in zip(names, ROWS, strict=False)}
    assert has(found := measure(series, file="flake_{power_uW}uW.txt"), ROWS[:4], power_uW=list(names.values()))
    assert not found.warnings
    steps = np.arange(12) / 4
    assert has(measure(long_table(**{"P (mW)": steps}), axes={"power_uW": 1}), power_uW=1e3 * steps)
    assert has(measure(long_table(**{"Power (mW)": steps})), power_mW=steps)
    assert has(measure(text(matrix("nm", NM, steps, ROWS)), axis="x_um"), x_um=steps)


@pytest.mark.parametrize(
    ("source", "words", "rank"),
    [
        (
            lambda: csv(long_table(ch3=TOP, ch4=BACK)) | {"axes": {"gate_V": "ch4"}},
            "column 1 (ch3) differs between spectra of one gate_V",
            Rank.DO_NOT_QUOTE,
        ),
        (
            lambda: npz(R=ROWS[:, None], magnetic_T=FIELD, plate=PLATE),
            "plate differs between spectra of one magnetic_T (45 and 135)",
            Rank.DO_NOT_QUOTE,
        ),
        (
            lambda: csv(long_table(magnetic_T=FIELD, side=np.tile(["R", "L"], 6))),
            "column 2 (side) differs",
            Rank.DO_NOT_QUOTE,
        ),
        (lambda: csv(long_table(Vg=np.arange(12), ch3=TOP)), "changes along with gate_V", Rank.DOUBT),
        (lambda: csv(long_table(Vg=np.arange(12), time=np.arange(12) * 7)), "(time) changes", Rank.NOTE),
        (lambda: files("t{}_b{}V.txt".format) | {"file": "t*_b{gate_V}V.txt"}, "in place of a *", Rank.DO_NOT_QUOTE),
        (lambda: gathered() | {"axes": {"gate_V": "ch4"}}, "ch3 differs", Rank.DO_NOT_QUOTE),
    ],
)
def test_what_changes_and_is_no_axis_is_warned_of(source, words, rank, measure):
    found = measure(**(keys := {"file": "data.csv"} | source()))
    (warning,) = found.warnings
    assert len(found.values) == 12 and words in warning and warning.rank == rank
    with pytest.warns(UserWarning, match="is no axis"):
        assert from_data_array(trionspec.read(**keys), MeasuredKeys()).warnings[0].rank == rank


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"axes": {"gate_V": "ch5"}}, r"data.csv: has no column of numbers 'ch5'. Set measured.axes.gate_V from 1"),
        ({"axes": {"temperature_K": "ch3"}}, r"data.csv: temperature_K runs from -1.5 to 1.5 in column 1 \(ch3\)"),
        ({"axes": {"gate_v": "ch3"}}, r'measured.axes: .* Did you mean "gate_V"'),
        ({"axes": {"model": "ch3"}}, r"measured.axes: 'model' is a name that the results use"),
        (GATES | {"at": {"top_gate_V": 1}}, r"has no top_gate_V = 1. Set measured.at from -1.5, 0, 1.5"),
        (GATES | {"at": {"polarization": "left"}}, r'has no polarization = "left"'),
        (GATES | {"at": {"temprature_K": 4}}, r"Did you mean temperature_K"),
        (
            {"axes": {"gate_V": 2}, "helicity": {"from": "ch3", "sigma+": 0, "sigma-": 1.5}},
            r"data.csv: has -1.5 in column 1 \(ch3\), which is no known helicity.*measured.helicity",
        ),
        ({"helicity": {"from": "ch3", "sigma+": 0, "sigma-": 0}}, r"measured.helicity: needs a value of its own"),
    ],
)
def test_a_bad_axis_is_named_with_its_file_its_column_and_its_key(keys, words, measure):
    with pytest.raises(InputError, match=words):
        measure(long_table(ch3=TOP, ch4=BACK), **keys)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize(("count", "dims"), [(12, ("magnetic_T", "polarization")), (11, ("spectrum",))])
def test_what_read_gives_comes_back_whole_from_netcdf(count, dims, kind, measure):
    counts = 1000 * (1 + ROWS[:count])
    keys = npz(R=counts, sd=counts**0.5, magnetic_T=FIELD[:count], plate=PLATE[:count]) | BY_PLATE
    keys |= {"quantity": "emission", "arrays": keys["arrays"] | {"error": "sd"}, "at": {"temperature_K": 4}}
    first, data = measure(**keys), trionspec.read(**keys)
    assert data.dims == (*dims, "energy_eV")
    data.to_netcdf("a.nc", format=kind)
    for found in (measure(file="a.nc", quantity="emission"), from_data_array(data, MeasuredKeys())):
        assert has(found, first.values, **first.axes) and not found.warnings
        assert (found.fixed, found.counts) == ({"temperature_K": 4}, True)
        assert found.errors == pytest.approx(first.errors) and found.pixel_weights == pytest.approx(first.pixel_weights)
    assert trionspec.read("a.nc").equals(data)


def test_a_result_gives_back_its_axes_and_an_inversion_its_chi(measure):
    first = measure(long_table(polarization=HELICITY, magnetic_T=FIELD), at={"gate_V": 2})
    with new_result(Path("chi.h5"), "invert", "") as writer:
        add_measurement(writer, first, {"chi_imag_nm": 3 * ROWS, "chi_imag_error_nm": 1 + ROWS}, np.isnan(ROWS))
    assert has(found := measure(file="chi.h5"), **first.axes) and found.fixed == {"gate_V": 2}
    chi = measure(file="chi.h5", quantity="chi_imag_nm", at={"polarization": "sigma+"})
    assert has(chi, 3 * ROWS[::2], magnetic_T=FIELD[::2]) and chi.errors == pytest.approx(1 + ROWS[::2])


def test_a_window_cuts_the_same_axis_of_a_file_and_of_its_result(measure):
    first = measure(long_table(a=TOP, b=BACK), axes={"x_um": "a", "gate_V": "b"}, axis_window=[0, 2])
    with new_result(Path("fit.h5"), "fit", "") as writer:
        add_measurement(writer, first, {}, np.isnan(first.values))
    assert has(measure(file="fit.h5", axis_window=[0, 2]), ROWS[4:], x_um=TOP[4:], gate_V=BACK[4:])


def test_a_sweep_over_two_gates_in_a_field(measure):
    with new_result(Path("sweep.h5"), "sweep", 'magnetic_T = 9.0\npolarization = "linear"\n') as writer:
        axes = {"top_gate_V": TOPS, "gate_V": BACKS, "energy_eV": ENERGY}
        writer.add({name: Variable((name,), values) for name, values in axes.items()})
        writer.add({"absorption": Variable(tuple(axes), CUBE), "absorption_sigma_minus": Variable(tuple(axes), -CUBE)})
    keys = {"file": "sweep.h5", "quantity": "absorption"}
    assert has(found := measure(**keys), gate_V=BACK, top_gate_V=TOP) and found.fixed == {"polarization": "linear"}
    assert has(measure(at={"polarization": "sigma-", "gate_V": 4}, **keys), -CUBE[:, 3], top_gate_V=TOPS)
    with h5py.File("sweep.h5", "r+") as file:
        del file["absorption_sigma_minus"]
    with pytest.raises(InputError, match='has no polarization = "sigma-"'):
        measure(at={"polarization": "sigma-"}, **keys)
