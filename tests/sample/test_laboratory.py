"""The sample as a lab has it: its stack, its disorder, its gate and its spectrometer."""

import csv

import numpy as np
import pytest
import reference_values as reference
import xarray
from scipy.special import wofz
from support import SMOKE, config, dataset, deviation

import trionspec

GATE = {"density_cm2_per_V": 1e11, "electron_onset_V": 0.5, "hole_onset_V": -1}


def undoped(window=1.65, **sections):
    data = {"material": {"preset": "MoSe2", "exciton_energy_eV": 1.65} | sections.pop("material", {})}
    data |= {"environment": {"epsilon": 4.5}, "dephasing": {"exciton_meV": 2} | sections.pop("dephasing", {})}
    return trionspec.spectrum(
        trionspec.load_config({"spectrum": {"energy_eV": window} if window else {}} | data | sections)
    )


def gated(**overrides):
    sample = config("smoke").to_dict() | {"doping": {}, "sweep": {}, "gate": GATE}
    return trionspec.load_config(sample, {key.replace("__", "."): value for key, value in overrides.items()})


@pytest.mark.parametrize(("aperture", "in_reference"), reference.WAFER_CONTRASTS)
def test_a_wafer_through_an_objective(aperture, in_reference):
    film = {"index": 2.2, "in_reference": in_reference}
    below = [film | {"thickness_nm": 40}, {"index": 1.46, "thickness_nm": 285}]
    stack = {"above": [film | {"thickness_nm": 10}], "below": below, "substrate": {"index": [3.72, 0.008]}}
    contrast = undoped(stack=stack | {"numerical_aperture": aperture}).reflectance_contrast[0]
    assert contrast == pytest.approx(reference.WAFER_CONTRASTS[aperture, in_reference], rel=0.01)


def test_a_slide_is_incoherent_or_warned_of():
    def slide(coherent, window=1.65, thickness=5e5):
        stack = {"below": [{"index": 1.76, "thickness_nm": thickness, "coherent": coherent}], "substrate": {"index": 1}}
        return undoped(window, stack=stack)

    assert {name: getattr(slide(False), name)[0] for name in reference.SLIDE} == pytest.approx(
        reference.SLIDE, rel=0.01
    )
    (warning,) = slide(True, None).warnings
    assert "stack.below.0" in warning
    assert "coherent = false" in warning
    assert slide(False, None).warnings == slide(True, None, 1e4).warnings == ()
    assert not slide(True, {"start": 1.64, "stop": 1.66, "num": 2001}).warnings


@pytest.mark.parametrize("fwhm", [0.01, 0.9, 1, 5, 40])
def test_disorder_gives_a_voigt_line_whatever_the_window(fwhm):
    energy, lines = [1.6493, 1.65, 1.6531, 1.71], {"lines": ["1s"]}
    clean, blurred = (undoped(energy, model=lines, dephasing={"inhomogeneous_fwhm_meV": w}).chi_nm for w in (0, fwhm))
    width = fwhm / np.sqrt(4 * np.log(2))
    voigt = 1j * np.sqrt(np.pi) / width * wofz((1e3 * (np.array(energy) - 1.65) + 2j) / width)
    assert blurred == pytest.approx(2 * clean[1].imag * voigt, rel=1e-5)


def test_disorder_keeps_a_doped_spectrums_area_and_its_peaks_strengths():
    window = {"energy_eV": {"start": 1.6, "stop": 2.0, "num": 4001}}
    clean, blurred = (
        trionspec.spectrum(config("smoke", spectrum=window, dephasing={"inhomogeneous_fwhm_meV": w})) for w in (0, 4)
    )
    assert blurred.chi_nm.imag.sum() == pytest.approx(clean.chi_nm.imag.sum(), rel=1e-5)
    assert blurred.chi_nm.imag.max() < 0.5 * clean.chi_nm.imag.max()
    assert blurred.peaks[1].oscillator_strength == pytest.approx(clean.peaks[1].oscillator_strength, rel=0.02)


def test_the_background_adds_to_chi_and_not_to_a_strength():
    plain, raised = undoped(), undoped(material={"background_nm": [15, 2]})
    assert raised.chi_nm - plain.chi_nm == pytest.approx(15 + 2j)
    assert raised.peaks[0].oscillator_strength == pytest.approx(1, abs=1e-3)


def test_a_window_in_wavelengths(tmp_path):
    data = config("smoke").to_dict() | {"spectrum": {"wavelength_nm": {"start": 600, "stop": 680, "num": 5}}}
    result = trionspec.spectrum(trionspec.load_config(data), out=tmp_path)
    assert result.energy_eV == pytest.approx(1239.841984 / np.array([680, 660, 640, 620, 600]))
    same = trionspec.spectrum(config("smoke", spectrum={"energy_eV": result.energy_eV}))
    assert np.array_equal(result.absorption, same.absorption)
    assert np.genfromtxt(tmp_path / "spectrum.csv", delimiter=",", names=True)["wavelength_nm"][0] == 680
    trionspec.sweep(trionspec.load_config(data), out=tmp_path)
    assert dataset(tmp_path, "wavelength_nm").tolist() == [680, 660, 640, 620, 600]


def test_a_plate_capacitor():
    gate = gated(gate={"thickness_nm": 30, "epsilon": 3.5}).gate
    assert gate.gates.doping(2) == ("electron", pytest.approx(2 * 5.526e12 * 3.5 / 30, rel=1e-4))
    assert gate.gates.doping(-1)[0] == "hole"


def test_a_gate_sweep_runs_through_both_carriers(tmp_path):
    voltages, onsets = [-3, -0.9, 0, 1.5], [0.5, 1]
    sample = gated(sweep={"gate_V": voltages, "vary": {"gate.electron_onset_V": onsets}})
    result = trionspec.sweep(sample, out=tmp_path)
    with xarray.open_dataset(tmp_path / "sweep.h5", engine="netcdf4") as data:
        assert data.absorption.dims == ("gate.electron_onset_V", "temperature_K", "gate_V", "energy_eV")
        assert data.absorption.density_cm2.values.tolist() == [[2e11, 0, 0, 1e11], [2e11, 0, 0, 5e10]]
        assert data.absorption.carrier.values[0].tolist() == ["hole", "hole", "electron", "electron"]
        curves = data.absorption.values[0, 0]
    for voltage, curve, (carrier, density) in zip(
        voltages[::3], curves[::3], [("hole", 2e11), ("electron", 1e11)], strict=True
    ):
        alone = trionspec.spectrum(gated(doping__gate_V=voltage))
        assert (alone.peaks[0].carrier, alone.peaks[0].density_cm2) == (carrier, density)
        assert np.array_equal(
            alone.absorption,
            trionspec.spectrum(config("smoke", doping={"carrier": carrier, "density_cm2": density})).absorption,
        )
        assert deviation(curve, alone.absorption) < 1e-6
    assert [peak.line for peak in result.peaks][1:16:4] == ["1s+", "1s+", "1s-", "1s-"]
    with (tmp_path / "sweep_peaks.csv").open() as file:
        assert next(csv.reader(file))[:5] == [
            "gate.electron_onset_V",
            "gate_V",
            "carrier",
            "temperature_K",
            "density_cm2",
        ]
    drawn = {path.stem: path.read_text("utf-8") for path in trionspec.plot(tmp_path, format="svg")}
    assert "gate voltage (V)" in drawn["sweep_map"]
    assert "Fermi energy (meV)" in drawn["sweep_branches"]


def test_a_gated_spectrum_is_drawn_and_reruns(tmp_path):
    first = trionspec.spectrum(gated(doping__gate_V=-2), out=tmp_path)
    assert "−2 V: holes" in trionspec.plot(tmp_path, format="svg")[0].read_text("utf-8")
    again = trionspec.spectrum(trionspec.load_config(tmp_path / "spectrum.h5"), out=tmp_path)
    assert (again.peaks, again.warnings) == (first.peaks, ())


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"doping__gate_V": 1, "doping__density_cm2": 1e11}, r"doping\.gate_V.*in place of doping\.density_cm2"),
        ({"sweep__gate_V": [1], "sweep__carrier": "hole"}, r"sweep\.gate_V.*in place of sweep\.carrier"),
        ({"doping__gate_V": 1, "gate": None}, r"needs a \[gate\]"),
        ({"doping__gate_V": 900}, r"doping\.gate_V.*past the limit"),
        ({"gate__thickness_nm": 30}, r"gate\.thickness_nm.*in place of"),
        ({"gate": {"thickness_nm": 30}}, r"gate\.density_cm2_per_V.*is missing"),
        ({"gate__hole_onset_V": 2}, r"gate\.hole_onset_V.*lies above"),
        ({"spectrum__wavelength_nm": 700}, r"spectrum\.wavelength_nm.*in place of"),
        ({"stack": {"substrate": {"index": 2}, "numerical_aperture": 1.2}}, r"numerical_aperture.*ambient_index"),
    ],
)
def test_contradictions_are_refused_by_name(overrides, message):
    with pytest.raises(trionspec.InputError, match=message):
        gated(**overrides)


def test_a_run_says_what_it_understood_of_each_material(cli):
    done = cli("spectrum", SMOKE, "--no-plot", "--set", 'stack.substrate={ material = "Si" }')
    assert "main/Si/Green-2008" in done.err
    assert "at 1.871 eV" in done.err
    assert "main/BN/Lee" in cli("materials").out
