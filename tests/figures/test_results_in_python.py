"""What a result does without a folder: its xarray view, its figures, its table, and copies of its config."""

import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import SMOKE, preset

import trionspec
from trionspec.model.presets import presets
from trionspec.workflows.results.notebook import Table, view

PRESETS_GAP = presets()["MoSe2/hBN-v2"]["material.band_gap_eV"].value
ALL_TERMS = {
    "material.background_nm": 3.0,
    "material.b_splitting_meV": 200,
    "material.extra_lines": [
        {"energy_eV": 1.60, "strength": 0.1, "dephasing_meV": 4},
        {"energy_eV": 1.70, "strength": 0.2, "dephasing_meV": 6},
    ],
    "model.continuum": True,
    "dephasing.b_exciton_meV": 20,
    "dephasing.inhomogeneous_fwhm_meV": 2,
    "field.magnetic_T": 5,
}


@pytest.fixture
def undoped():
    return preset("MoSe2/hBN-v2", spectrum={"energy_eV": {"start": 1.58, "stop": 1.72, "num": 281}})


@pytest.fixture
def warming(undoped):
    return trionspec.load_config(undoped, {"sweep.temperature_K": [4, 80, 160]})


def axes():
    return Figure().subplots()


def test_the_dataset_is_the_file_that_a_folder_would_get(undoped, tmp_path):
    dataset = trionspec.spectrum(undoped).to_xarray()
    with h5py.File(trionspec.spectrum(undoped, out=tmp_path).files[0]) as file:
        assert set(dataset.variables) == set(file)
        assert np.array_equal(dataset.absorption, file["absorption"][()])
    assert dataset.absorption.dims == ("energy_eV",)
    assert (dataset.energy_eV.units, dataset.chi_imag_nm.units) == ("eV", "nm")
    assert [name for name, array in dataset.items() if array.dtype.kind == "f" and "units" not in array.attrs] == []
    assert dataset.peak_energy_eV.sel(line="1s") == pytest.approx(1.644, abs=1e-3)


def test_the_terms_add_up_and_each_is_what_its_keys_add(undoped):
    config = trionspec.load_config(undoped, ALL_TERMS)
    result = trionspec.spectrum(config)
    terms = result.chi_terms_nm
    assert list(terms) == ["kept lines", "background", "continuum", "B series", "extra line 0", "extra line 1"]
    assert np.allclose(sum(terms.values()), result.chi_nm)
    without = {"material.background_nm": 0, "material.b_strength": 0, "material.extra_lines": []}
    alone = trionspec.spectrum(trionspec.load_config(config, without | {"model.continuum": False}))
    assert np.allclose(terms["kept lines"], alone.chi_nm)
    assert result.energy_eV[terms["extra line 1"].imag.argmax()] == pytest.approx(1.70)
    assert np.array_equal(result.to_xarray().term_chi_imag_nm.sel(term="continuum"), terms["continuum"].imag)
    assert [line.get_label() for line in result.plot(axes(), terms=True).lines][:7] == ["sum", *terms]


def test_a_spectrum_draws_on_the_axes_that_it_is_given(undoped):
    result, ax = trionspec.spectrum(undoped), axes()
    assert result.plot(ax, quantity="reflection", color="green") is ax
    assert np.array_equal(ax.lines[0].get_ydata(), result.reflection)
    assert (ax.lines[0].get_color(), ax.get_ylabel()) == ("green", "reflection")
    result.plot(ax)
    assert [text.get_text() for text in ax.texts] == ["1s"]  # once, though there are two curves
    with pytest.raises(trionspec.InputError, match=r"no 'emission'\. Use one of absorption"):
        result.plot(ax, quantity="emission")
    with pytest.raises(trionspec.InputError, match="add up in χ alone"):
        result.plot(ax, quantity="absorption", terms=True)


def test_a_sweep_needs_no_folder(warming, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = pickle.loads(pickle.dumps(trionspec.sweep(warming)))
    assert (result.files, list(tmp_path.iterdir())) == ((), [])
    assert result.to_xarray().identical(trionspec.sweep(warming, out="kept").to_xarray())
    assert "sweep_map" in result.figures()
    absorption = result.to_xarray().absorption.isel(carrier=0).squeeze()
    assert np.array_equal(result.plot(axes()).collections[0].get_array(), absorption)
    one = result.plot(axes(), at={"temperature_K": 75})
    assert np.array_equal(one.lines[0].get_ydata(), absorption.sel(temperature_K=80))
    assert "80 K" in one.get_title()


def test_a_sweep_never_shows_the_spectra_of_another(warming, tmp_path):
    first = trionspec.sweep(warming, out=tmp_path)
    trionspec.sweep(trionspec.load_config(warming, {"dephasing.exciton_meV": 3}), out=tmp_path, force=True)
    with pytest.raises(trionspec.InputError, match="now holds the result of a different config"):
        first.to_xarray()


def test_a_shard_needs_a_folder_and_has_no_spectra(warming, tmp_path):
    with pytest.raises(trionspec.InputError, match="meet in a folder"):
        trionspec.sweep(warming, shard=(0, 2))
    shard = trionspec.sweep(warming, out=tmp_path, shard=(0, 2))
    assert "Sweep of" in shard._repr_html_()
    with pytest.raises(trionspec.InputError, match="one shard of a sweep"):
        shard.plot()


@pytest.mark.parametrize("compute", ["wannier", "spectrum", "sweep"])
def test_plot_without_a_folder_says_so_in_a_script(compute, warming):
    with pytest.warns(UserWarning, match="no folder to draw into") as caught:
        getattr(trionspec, compute)(warming, plot=True)
    assert caught[0].filename == __file__


def test_the_view_in_a_notebook_is_a_table(undoped):
    result = trionspec.spectrum(undoped)
    assert f">{result.peaks[0].energy_eV:.5f}</td>" in result._repr_html_()


def test_names_stay_text_in_a_view():
    name = "<b>A & B</b>"
    html = view(name, [Table(name, [name], [[name]])], [name])
    assert (html.count("&lt;b&gt;A &amp; B&lt;/b&gt;"), html.count(name)) == (5, 0)


def test_a_long_table_is_cut_off_and_says_so():
    html = Table("numbers", ["n"], ([str(n)] for n in range(10**9))).html()
    assert (html.count("<td"), "…" in html) == (61, True)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"doping.density_cm2": 1e12},
        {"material.preset": "WS2/hBN"},
        {"material.band_gap_eV": 1.9},
        {"dephasing.exciton_meV.constant": 2.0},
        {"model.recoil": "mean"},
        {"stack.below.0.thickness_nm": 30},
        {"stack": None},
    ],
    ids=str,
)
@pytest.mark.parametrize("material", [{"hole_mass": 0.7}, {"band_gap_eV": PRESETS_GAP}], ids=["mass", "typed gap"])
def test_a_changed_copy_is_what_the_overrides_make_of_the_source(overrides, material):
    source = {
        "material": {"preset": "MoSe2/hBN-v2"} | material,
        "stack": {"below": [{"material": "hBN", "thickness_nm": 20}], "substrate": {"index": 1.5}},
    }
    original = trionspec.load_config(source)
    assert trionspec.load_config(original, overrides).to_dict() == trionspec.load_config(source, overrides).to_dict()
    assert original == trionspec.load_config(source)


def test_a_changed_copy_is_checked(undoped):
    with pytest.raises(trionspec.InputError, match=r"doping\.density_cm2"):
        trionspec.load_config(undoped, {"doping.density_cm2": -1})


def test_a_command_imports_neither_xarray_nor_the_page(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "trionspec", "wannier", SMOKE, "--out", tmp_path, "--no-plot"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert loaded & {"h5py", "xarray", "pandas", "panel", "IPython"} == {"h5py"}
