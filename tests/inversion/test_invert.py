"""`invert` and `reflect` as a user meets them: maps, files, figures and refusals."""

import csv
import json

import numpy as np
import pytest
import tmm
import xarray
from known_sheets import ENERGY, STACKS, THEORY, chi_of, config, layer_off, lorentzian, measured
from support import run

import trionspec
from trionspec.config.loading import to_toml
from trionspec.model.units import EV_NM, HBAR_C

GATES = {"gate_V": ("spectrum", [2.0, 0.0, 1.0, 3.0]), "power_uW": ("spectrum", [1.0, 2.0, 5.0, 9.0])}


@pytest.fixture(scope="module")
def gate_map(tmp_path_factory):
    """Its second spectrum is undoped, its third has a spike and a gap, and its last hardly any points."""
    chis = np.array([chi_of("edge"), 15 + lorentzian(1643, 1.2, 260), chi_of("gaussians"), chi_of("edge")])
    data, folder = measured("oxide", chis).assign_coords(GATES), tmp_path_factory.mktemp("invert")
    data[2, 450] += 0.5
    data[2, 60:80] = data[3, 5:] = np.nan
    steps = []
    sample = config("oxide", layer_off("oxide", "above", 3, prior=3))
    result = trionspec.invert(sample, data, out=folder, plot=True, progress=lambda *step: steps.append(step))
    return result, chis, folder, steps


def test_a_map_takes_its_layers_from_the_undoped_spectrum(gate_map):
    result, chis, _, steps = gate_map
    layer = result.parameters[0]
    assert abs(layer.value - 10) < 2 * layer.error < 2 * 3
    assert any("on the spectrum at gate_V = 0, power_uW = 2" in note for note in result.notes)
    assert np.all(np.abs(result.chi_imag_nm - chis.imag)[:3] < 3 * result.chi_imag_error_nm[:3])
    assert np.isnan(result.chi_imag_nm[3]).all()
    assert {"too few points", "cosmic spikes"} == {
        w for w in ("too few points", "cosmic spikes") if w in str(result.warnings)
    }
    assert steps[-1] == ("spectra", 3, 3)


def test_the_files_hold_chi_and_the_conductivity(gate_map):
    result, _, folder, _ = gate_map
    assert [path.name for path in result.files] == ["chi.h5", "chi.csv", "chi.png"]
    rows = list(csv.DictReader((folder / "chi.csv").read_text().splitlines()))
    names = ["chi_real_nm", "chi_imag_nm", "chi_real_error_nm", "chi_imag_error_nm"]
    assert list(rows[0]) == [*GATES, "energy_eV", *names]
    assert [float(rows[700][name]) for name in names] == pytest.approx(
        [getattr(result, name)[1, 100] for name in names]
    )
    # A weak sheet in vacuum absorbs k₀ Im χ, and πα if it has graphene's conductivity e²/4ħ.
    stored, absorbed = result.to_xarray(), ENERGY / HBAR_C * result.chi_imag_nm
    assert stored.conductivity_real_S.values / 6.0853e-5 == pytest.approx(absorbed / 0.022925, rel=1e-4, nan_ok=True)
    assert stored.conductivity_imag_S[0, 0] < 0 < stored.chi_real_nm[0, 0]


def test_chi_h5_stands_in_for_a_measurement(gate_map):
    result, _, folder, _ = gate_map
    with pytest.warns(UserWarning, match="hold no values"):
        read = trionspec.read(folder / "chi.h5", quantity="chi_imag_nm")
    assert np.array_equal(read.values, result.chi_imag_nm[:3])
    assert np.array_equal(read.error.values, result.chi_imag_error_nm[:3])


def test_the_command_draws_the_theory_beside_chi(tmp_path):
    sample = trionspec.load_config(THEORY | {"stack": STACKS["quartz"], "doping": {"density_cm2": 1e12}})
    data = measured("quartz", chi_of("doped"))
    np.savetxt(tmp_path / "flake.csv", np.c_[data.energy_eV, data], delimiter=",", header="energy (eV),contrast")
    (tmp_path / "flake.toml").write_text(to_toml(sample) + '\n[measured]\nfile = "flake.csv"\n')
    done = run("invert", tmp_path / "flake.toml", "--out", tmp_path, "--json", "--no-plot")
    assert done.returncode == 0, done.stderr
    (spectrum,) = json.loads(done.stdout)["spectra"]
    assert spectrum["peak_chi_imag_nm"] == pytest.approx(chi_of("doped").imag.max(), rel=0.03)
    with xarray.open_dataset(tmp_path / "chi.h5") as stored:
        assert stored.theory_chi_imag_nm.values[0] == pytest.approx(chi_of("doped").imag, abs=0.5)


def test_plot_draws_a_band_for_each_cut(gate_map):
    panel = gate_map[0].plot(normalise=True)
    assert len(panel.collections) == len(panel.lines) == 4
    assert "Im χ" in panel.get_ylabel()


@pytest.mark.parametrize(
    ("keys", "name", "words"),
    [
        ({"stack": STACKS["quartz"]}, "emission", "measured.quantity: emission does not follow from χ"),
        (THEORY, "reflection", "stack: is missing"),
        (
            {"stack": {"below": [{"sheet": "lower"}], "substrate": {"index": 1.5}}, "sheets": {"lower": {}}},
            "reflection",
            "one sheet",
        ),
    ],
)
def test_what_cannot_be_inverted_is_refused(keys, name, words):
    data = measured("quartz", chi_of("edge"), quantity="reflection").rename(name)
    with pytest.raises(trionspec.InputError, match=words):
        trionspec.invert(trionspec.load_config(keys), data)


def test_reflect_agrees_with_a_thin_film():
    """A sheet is the limit of a film with ε = 1 + χ/d."""
    layers = {"above": [{"index": 2.1, "thickness_nm": 12}], "substrate": {"index": [3.7, 0.01]}}
    energy, chi, thickness = np.array([1.6, 1.65]), np.array([20 + 1j, -30 + 90j]), 1e-4
    curves = trionspec.reflect(trionspec.load_config({"stack": layers}), energy, chi)
    for number, index in enumerate(np.sqrt(1 + chi / thickness)):
        indices, thicknesses = [1, 2.1, index, 3.7 + 0.01j], [np.inf, 12, thickness, np.inf]
        film = tmm.coh_tmm("s", indices, thicknesses, 0, EV_NM / energy[number])
        assert [curves.reflection[number], curves.transmission[number]] == pytest.approx(
            [film["R"], film["T"]], rel=1e-4
        )


@pytest.mark.parametrize(
    ("energy", "chi", "words"),
    [([1.6, 1.7], [1j] * 3, "one number for each"), ([750, 760], 1j, "in eV"), ([1.6], [5 - 9j], "conjugate")],
)
def test_reflect_refuses_arrays_that_cannot_be_meant(energy, chi, words):
    with pytest.raises(trionspec.InputError, match=words):
        trionspec.reflect(config("quartz"), energy, chi)
