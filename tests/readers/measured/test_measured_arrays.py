"""Measured arrays in .npz, MATLAB and HDF5 files, and our own results."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from made_up import ENERGY, GATE, MAP, NM, holds, points, text
from support import ROOT

import trionspec
from trionspec import InputError
from trionspec.files.results import Variable, new_result

RELEASED = ROOT / "tests/fixtures/format_1"
NAMES = {"energy": "wl", "data": "R", "axis": "Vg"}


def save_hdf5(name, arrays, **options):
    with h5py.File(name, "w", **options) as file:
        file.update(arrays)


def save_matlab_7_3(name, arrays):
    save_hdf5(name, {key: np.atleast_2d(array).T for key, array in arrays.items()}, userblock_size=512)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "a.npz": lambda name, arrays: np.savez_compressed(name, **arrays),
    "a.mat": scipy.io.savemat,
    "a.h5": save_hdf5,
    "new.mat": save_matlab_7_3,
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    "arrays",
    [
        (NM, MAP, GATE),
        (NM, MAP.T, GATE),
        np.array(points(spectral=NM)).T[[1, 2, 0]],
        (NM + 0 * MAP, MAP, GATE[:, None] + 0 * MAP),
    ],
    ids=["rows", "columns", "long", "meshed"],
)
def test_arrays_by_their_names(name, arrays, measure):
    SAVERS[name](name, dict(zip(NAMES.values(), arrays, strict=True)))
    assert holds(measure(file=name, arrays=NAMES))


@pytest.mark.parametrize("name", SAVERS)
def test_a_square_array_needs_its_layout(name, measure):
    square = np.vstack([MAP] * 4)[:21]
    SAVERS[name](name, {"energy_eV": ENERGY, "data": square, "gate_V": np.arange(21)})
    with pytest.raises(InputError, match=r"measured\.layout"):
        measure(file=name)
    assert holds(measure(file=name, layout="spectra_in_rows"), square, range(21))


def test_a_struct_with_its_own_reference_in_unsigned_counts(measure):
    counts = {"R": np.full(21, 90, "u2"), "R0": np.full(21, 300, "u2"), "off": np.full(21, 100, "u2")}
    scipy.io.savemat("a.mat", {"run": {"wl": NM} | counts})
    names = {"energy": "run.wl", "data": "run.R", "reference": "run/R0", "dark": "run.off"}
    assert holds(measure(file="a.mat", arrays=names), np.full(21, -1.05), None)


def test_the_units_of_hdf5_count(measure):
    save_hdf5("a.h5", {"scan/x": ENERGY * 1e3, "scan/y": MAP * 100, "scan/gate": GATE * 1e3})
    with h5py.File("a.h5", "r+") as file:
        for name, unit in (("x", "meV"), ("y", "%"), ("gate", "mV")):
            file["scan"][name].attrs["units"] = unit
    assert holds(measure(file="a.h5", arrays={"energy": "scan/x", "data": "/scan/y", "axis": "scan/gate"}))


@pytest.mark.parametrize(
    ("arrays", "names", "hint"),
    [
        ({}, {}, r"measured.arrays.*wl \(21\), R \(6 × 21\)"),
        ({}, NAMES | {"data": "r"}, "no array 'r'"),
        ({}, {"energy": "wl", "data": "R"}, "6 spectra but no axis"),
        ({"Vg": GATE[1:]}, NAMES, "do not match"),
        ({"R": MAP + 1j}, NAMES, "real numbers"),
        ({"R": MAP.astype(object)}, NAMES, "Python objects"),
    ],
)
def test_doubtful_arrays_are_refused(arrays, names, hint, measure):
    np.savez("a.npz", **{"wl": NM, "R": MAP, "Vg": GATE} | arrays)
    with pytest.raises(InputError, match=f"a.npz: .*{hint}"):
        measure(file="a.npz", arrays=names)


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_that_was_cut_short_is_refused(name, measure):
    SAVERS[name](name, {"wl": NM, "Vg": GATE, "R": MAP})
    Path(name).write_bytes(Path(name).read_bytes()[:-200])
    with pytest.raises(InputError, match="is damaged"):
        measure(file=name, arrays=NAMES)


def test_a_released_spectrum_and_its_table(measure):
    with h5py.File(RELEASED / "spectrum.h5") as file:
        names = ["energy_eV", "absorption", "reflection", "transmission", "chi_real_nm", "reflectance_contrast"]
        columns = {name: file[name][()] for name in names}
    table = text([names, *zip(*columns.values(), strict=True)])
    for quantity in ("reflection", "reflectance_contrast"):
        for found in (measure(file=RELEASED / "spectrum.h5", quantity=quantity), measure(table, quantity=quantity)):
            assert found.values[0] == pytest.approx(columns[quantity])


def test_a_released_sweep_gives_the_map_that_is_picked(measure):
    keys = {"file": RELEASED / "sweep.h5"}
    with pytest.raises(
        InputError, match=r'measured\.at = \{ "stack.below.0.thickness_nm" = 90, "carrier" = "electron"'
    ):
        measure(**keys)
    found = measure(at={"stack.below.0.thickness_nm": 285, "carrier": "hole"}, **keys)
    with h5py.File(keys["file"]) as file:
        assert np.array_equal(found.values, file["reflectance_contrast"][1, 1, 0])
    assert {name: list(values) for name, values in found.axes.items()} == {"density_cm2": [1e10, 1e11]}


def test_a_gate_sweep(measure):
    with new_result(Path("sweep.h5"), "sweep", "") as writer:
        axes = {"temperature_K": [4.0], "gate_V": GATE, "energy_eV": ENERGY}
        writer.add({name: Variable((name,), values) for name, values in axes.items()})
        writer.add({"density_cm2": Variable(("gate_V",), abs(GATE)), "absorption": Variable(tuple(axes), MAP[None])})
    assert holds(measure(file="sweep.h5", quantity="absorption"))
    with pytest.raises(InputError, match="without reflectance_contrast"):
        measure(file="sweep.h5")


@pytest.mark.parametrize(("values", "axis"), [(MAP * 50, GATE), (MAP[:1], None)])
def test_the_data_of_a_fit_are_final(values, axis, measure):
    save_hdf5("fit.h5", {"energy_eV": ENERGY, "data": values} | ({} if axis is None else {"gate_V": axis}))
    with h5py.File("fit.h5", "r+") as file:
        file.attrs.update(kind="fit", quantity="reflectance_contrast", axis="" if axis is None else "gate_V")
    stale = {"reference": "gone.csv", "dark": "gone.csv", "unit": "nm", "percent": True, "axis_scale": 1e-3}
    assert holds(measure(file="fit.h5", **stale), values, axis)
    with pytest.raises(InputError, match='quantity = "reflectance_contrast"'):
        measure(file="fit.h5", quantity="reflection")


def with_virtual_dark(source, name="dark", part=slice(None)):
    """Writes a.h5, whose dark of 600 counts stands in another file."""
    with h5py.File("a.h5", "w") as file:
        file.update(wl=NM, R=600 + 1000 * (1 + MAP[0]), R0=np.full(21, 1600.0), own=np.full(21, 600.0))
        layout = h5py.VirtualLayout((21,), float)
        layout[part] = h5py.VirtualSource(source, name, shape=(21,))[part]
        file.create_virtual_dataset("dark", layout)
    return {"file": "a.h5", "arrays": {"energy": "wl", "data": "R", "reference": "R0", "dark": "dark"}}


@pytest.mark.parametrize(("source", "name"), [("other.h5", "dark"), ("other.h5", "level"), (".", "own")])
def test_a_virtual_dataset_is_read_from_its_source(source, name, measure, tmp_path, monkeypatch):
    save_hdf5("other.h5", {name: np.full(21, 600.0)})
    keys = with_virtual_dark(source, name) | {"file": tmp_path / "a.h5"}
    monkeypatch.chdir(tmp_path.parent)
    assert holds(measure(**keys), MAP[0], None)


@pytest.mark.parametrize(
    ("source", "hint"),
    [
        (("gone.h5",), "needs 'dark' in gone.h5"),
        (("other.h5", "absent"), "needs 'absent'"),
        (("other.h5", "short"), "needs 'short'"),
        (("other.h5", "dark", slice(10)), "parts without a source"),
        (("a.h5",), "its own source"),
    ],
)
def test_a_virtual_dataset_that_would_give_zeros_is_refused(source, hint, measure):
    save_hdf5("other.h5", {"dark": np.full(21, 600.0), "short": np.ones(5)})
    with pytest.raises(InputError, match=hint):
        measure(**with_virtual_dark(*source))


def test_links_are_followed(measure):
    save_hdf5("other.h5", {"scan/values": MAP})
    links = {
        "wl": h5py.SoftLink("/raw/x"),
        "far": h5py.ExternalLink("other.h5", "scan"),
        "raw/loop": h5py.SoftLink("/"),
    }
    save_hdf5("a.h5", {"raw/x": NM, "Vg": GATE, "R": h5py.ExternalLink("gone.h5", "R")} | links)
    assert holds(measure(file="a.h5", arrays=NAMES | {"data": "far/values"}))
    with pytest.raises(InputError, match="its link 'R' leads nowhere"):
        measure(file="a.h5", arrays=NAMES)


def test_a_file_that_is_open_for_writing(measure):
    with h5py.File("a.h5", "w") as file:
        file.update(wl=NM, R=MAP, Vg=GATE)
        assert holds(measure(file="a.h5", arrays=NAMES))


def test_a_labs_file_with_the_attributes_of_a_result_is_none(measure):
    with h5py.File("a.h5", "w") as file:
        file.update(wl=NM, R=MAP, Vg=GATE)
        file.attrs.update(kind="sweep", format_version="1.0", config="gate 1")
    assert holds(measure(file="a.h5", arrays=NAMES))
    with pytest.raises(InputError, match="is no trionspec result"):
        trionspec.load_config("a.h5")


def test_a_unit_that_names_another_quantity_is_refused_and_such_a_name_is_warned_of(measure):
    with h5py.File("a.h5", "w") as file:
        file.update(wl=NM, R=MAP, absorbance=MAP, Vg=GATE)
        file["R"].attrs["units"] = np.array([b"R/R0"])
    with pytest.raises(InputError, match="says R/R₀"):
        measure(file="a.h5", arrays=NAMES)
    assert "says absorbance" in measure(file="a.h5", arrays=NAMES | {"data": "absorbance"}).warnings[0]


def test_each_spectrum_may_have_its_own_wavelengths(measure):
    energy = ENERGY + np.array([[0], [1e-3], [-1e-3]])
    np.savez("a.npz", wl=1239.84198 / energy.T, R=energy.T - 1.6, Vg=GATE[:3])
    found = measure(file="a.npz", arrays=NAMES)
    assert found.values[:, 1:-1] == pytest.approx(np.tile(ENERGY[1:-1] - 1.6, (3, 1)), abs=1e-5)


def test_a_struct_is_read_only_if_it_is_used_and_want_of_memory_is_no_damage(measure, monkeypatch):
    scipy.io.savemat("a.mat", {"wl": NM, "R": MAP, "Vg": GATE, "camera": {"image": MAP}})
    load = scipy.io.loadmat

    def without_room_for_the_struct(file, variable_names, **options):
        if variable_names == ["camera"]:
            raise MemoryError
        return load(file, variable_names=variable_names, **options)

    monkeypatch.setattr(scipy.io, "loadmat", without_room_for_the_struct)
    assert holds(measure(file="a.mat", arrays=NAMES))
    with pytest.raises(InputError, match="does not fit into the memory"):
        measure(file="a.mat", arrays=NAMES | {"data": "camera.image"})
