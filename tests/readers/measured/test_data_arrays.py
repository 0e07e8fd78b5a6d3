"""`read` gives a DataArray, and any DataArray becomes a measurement."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, text

from trionspec import InputError
from trionspec.readers.measured.data_array import from_data_array
from trionspec.readers.measured.spectra import MeasuredKeys
from trionspec.workflows.read import read

RISING = np.arange(6.0) - 2
COUNTS = 5000 * (1 + MAP)


def back(data, **keys):
    return from_data_array(data, MeasuredKeys(**keys))


def built(values=MAP, name=None, **coords):
    return xr.DataArray(values, coords or {"gate_V": GATE, "energy_eV": ENERGY}, name=name)


def test_a_map_comes_over_its_axis_and_goes_back(tmp_path):
    (file := tmp_path / "map.csv").write_text(text(matrix("nm", NM)))
    data = read(file, axis="gate_V", axis_values=GATE, window_eV=(1.6 - 1e-6, np.float64(1.701)), dark=None)
    assert (data.name, data.dims, data.units) == ("reflectance_contrast", ("gate_V", "energy_eV"), "1")
    assert (data.gate_V.units, data.energy_eV.units) == ("V", "eV")
    assert holds(back(data))
    data.to_netcdf(tmp_path / "map.nc")
    assert holds(back(xr.load_dataarray(tmp_path / "map.nc")))


def test_one_spectrum_is_named_by_its_heading_and_warns(tmp_path):
    (file := tmp_path / "one.csv").write_text("eV,transmission\n" + text(zip(ENERGY, MAP[0] + 0.5, strict=True)))
    with pytest.warns(UserWarning, match="no effect"):
        data = read(file, axis_window=[0, 1])
    assert (data.name, data.dims) == ("transmission", ("energy_eV",))
    assert back(data).quantity == "transmission"
    assert "no effect" in back(data).warnings[0]
    with pytest.raises(InputError, match=r"measured\.refrence.*reference"):
        read(file, refrence="bare.csv")


def test_weights_and_errors_survive_slicing(tmp_path):
    np.savez(
        file := tmp_path / "pl.npz", wavelength_nm=np.linspace(700, 800, 21), data=COUNTS, gate_V=RISING, sd=MAP + 1
    )
    data = read(file, quantity="emission", arrays={"error": "sd"})
    part = data.sel(gate_V=slice(-1, 1)).isel(energy_eV=slice(15, 2, -3)).swap_dims(energy_eV="wavelength_nm").T
    found = back(part, file="other.csv", dark="dark.csv", counts_per="pixel")
    assert (found.quantity, found.counts, list(found.axes["gate_V"])) == ("emission", True, [-1, 0, 1])
    assert found.values / found.pixel_weights == pytest.approx(COUNTS[1:4, ::-1][:, 3:16:3])
    assert found.errors / found.pixel_weights == pytest.approx(MAP[1:4, ::-1][:, 3:16:3] + 1)
    assert back(built(COUNTS, "PL", gate_V=RISING, wavelength_nm=np.linspace(700, 800, 21))).values == pytest.approx(
        data.values
    )


def test_bare_counts_wait_for_the_gain_of_the_fit(tmp_path):
    (file := tmp_path / "map.csv").write_text(text(matrix("eV", values=COUNTS)))
    data = read(file, quantity="reflection", axis="gate_V")
    assert back(data, has_gain=True).counts
    with pytest.raises(InputError, match=r"fit\.gain"):
        back(data)


def test_any_order_with_gaps():
    order, values = np.random.default_rng(0).permutation(21), np.where(MAP > 0.45, np.nan, MAP)
    assert holds(back(built(values.T[order], wavelength_nm=NM[order], gate_V=GATE)), values)


def test_a_labs_own_names_and_units():
    coords = {"wl": ("pixel", NM / 1e3, {"units": "µm"}), "Vg": ("n", 1e3 * GATE, {"units": "mV"})}
    data = xr.DataArray(100 * MAP, coords, ("n", "pixel"), attrs={"units": "%"}).assign_coords(power=3, error=2.0)
    found = back(data)
    assert holds(found)
    assert found.errors == pytest.approx(np.full(MAP.shape, 0.02))
    assert "not used: the coordinate 'power'" in found.notes


def test_a_scalar_coordinate_fixes_its_axis():
    data = built(gate_V=RISING, energy_eV=ENERGY).expand_dims(temperature_K=[10]).assign_coords(carrier="hole")
    assert back(data).fixed == {"temperature_K": 10, "carrier": "hole"}
    found = back(data.sel(gate_V=1))
    assert holds(found, MAP[3], None)
    assert found.fixed == {"temperature_K": 10, "carrier": "hole", "gate_V": 1}


def test_a_spectrum_of_our_own_sweep_near_neutrality():
    data = built().assign_coords(density_cm2=("gate_V", 4e-5 * abs(GATE), {"units": "cm-2"}))
    assert holds(found := back(data)) and not found.warnings
    assert back(data.isel(gate_V=2)).fixed == {"gate_V": 2, "density_cm2": 8e-5}


def test_the_windows_hold_but_not_the_keys_of_another_file():
    found = back(built(), file="a.csv", reference="b.csv", percent=True, axis_scale=1e-3, exclude_eV=[[1.65, 1.65]])
    assert holds(found, np.where(np.arange(21) == 10, np.nan, MAP))
    assert holds(back(built(100 * MAP), percent=True))


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (MAP, {}, "no DataArray"),
        (built().to_dataset(name="R"), {}, "Pick one of its variables"),
        (xr.DataArray(MAP), {}, "energy_eV or wavelength_nm"),
        (built().expand_dims(carrier=["electron", "hole"]), {}, "Pick one map"),
        (built().expand_dims(run=2), {}, "dimension of 2 that no axis runs along"),
        (built().sel(energy_eV=slice(1.7, 1.6)), {}, "is empty"),
        (built(MAP + 0j), {}, "real numbers"),
        (built(COUNTS), {}, "much for reflectance_contrast"),
        (built(name="absorbance"), {}, "says absorbance"),
        (built(name="emission"), {"quantity_stated": True}, "Mend one"),
        (built(gate_V=GATE, energy_eV=NM), {}, "lies outside"),
        (built(gate_V=GATE, energy_eV=ENERGY.round(2)), {}, "two values"),
        (built(gate_V=1e3 * GATE, energy_eV=ENERGY), {}, "another unit"),
        (built(line=GATE, energy_eV=ENERGY), {}, "the results use for something else"),
        (built().assign_coords(error=-1.0), {}, "standard deviations"),
        (built(MAP * np.nan), {}, "fewer than two"),
    ],
)
def test_an_array_is_checked_as_a_file_is(data, keys, message):
    with pytest.raises(InputError, match=f"^data: .*{message}"):
        back(data, **keys)


def test_xarray_is_imported_only_on_use():
    code = "import sys, trionspec.workflows.read, trionspec.workflows.inspect; sys.exit('xarray' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
