import re

import h5py
import numpy as np
import pytest
from support import ROOT, SMOKE, config, preset

import trionspec
from trionspec.figures import spectrum
from trionspec.figures.sweeps import sweep
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.fan import fan
from trionspec.figures.sweeps.maps import helicity_maps
from trionspec.figures.sweeps.peaks import peaks
from trionspec.figures.views import views
from trionspec.model.commands import COMMANDS

MAGIC = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}


def labels(path):
    return set(re.findall(r">([^<>]+)</text>", path.read_text(encoding="utf-8")))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    for command in (trionspec.wannier, trionspec.trion, trionspec.spectrum, trionspec.sweep):
        command(config("smoke", sweep={"vary": {"material.band_gap_eV": [2.18, 2.2]}}), out=out)
    return out


@pytest.mark.parametrize("kind", MAGIC)
def test_each_format_from_the_result_file_alone(kind, results, cli, tmp_path):
    assert cli("plot", results / "spectrum.h5", "--format", kind, "--out", ".").code == 0
    assert (tmp_path / f"spectrum.{kind}").read_bytes().startswith(MAGIC[kind])


def test_lines_and_units_are_labelled(results, tmp_path):
    drawn = {path.stem: labels(path) for path in trionspec.plot(results, out=tmp_path, format="svg")}
    assert {"r (nm)", "k (nm⁻¹)", "2p", "energy from the gap (meV)"} <= drawn["excitons"]
    assert {"Q (nm⁻¹)", "1s⁻", "2s⁻"} <= drawn["trions"]
    assert {"1s", "1s⁻", "2s", "2s⁻", "photon energy (eV)"} <= drawn["spectrum"]
    assert {"1s⁻", "1s⁺", "2s⁻", "2s⁺"} <= drawn["sweep_spectra"] & drawn["sweep_map"]
    assert "density (10¹¹ cm⁻²)" in drawn["sweep_peaks"] & drawn["sweep_map"]


def test_a_cut_through_a_varied_key(results, cli, tmp_path):
    arguments = "plot", results / "sweep.h5", "--format", "svg", "--out", "."
    assert cli(*arguments, "--at", "material.band_gap_eV=2.21", "--at", "carrier=hole").code == 0
    drawn = labels(tmp_path / "sweep_map.svg")
    assert {"MoSe₂, material.band_gap_eV = 2.2, 10 K", "1s⁺"} <= drawn
    assert "1s⁻" not in drawn
    assert "density_cm2" in cli(*arguments, "--at", "density=1").err


def test_in_a_folder_each_result_takes_the_cuts_of_its_own_axes(results, tmp_path):
    drawn = {path.stem: path for path in trionspec.plot(results, out=tmp_path, format="svg", at={"carrier": "hole"})}
    assert "material.band_gap_eV" in labels(drawn["trions_sweep"])
    assert "1s⁻" not in labels(drawn["sweep_map"])


@pytest.mark.parametrize(
    "assignment",
    ["spectrum.energy_eV=1.87", "spectrum.energy_eV={ start = 1, stop = 1.2, num = 9 }", "sweep.density_cm2=0"],
)
def test_a_sweep_with_little_to_show_is_still_drawn(assignment, cli, tmp_path):
    assert cli("sweep", SMOKE, "--set", assignment, "--set", "sweep.carrier=hole", "--out", ".").code == 0
    assert (tmp_path / "sweep_spectra.png").read_bytes().startswith(MAGIC["png"])


def texts(figure):
    return {text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text"))}


def swept(folder, sample):
    trionspec.sweep(sample, out=folder)
    return h5py.File(folder / "sweep.h5")


def wse2(**sections):
    return preset("WSe2/hBN-v2", numerics={"accuracy": "draft"}, **sections)


@pytest.mark.parametrize("version", [1, 2])
def test_files_of_earlier_formats_are_drawn(version):
    folder = ROOT / f"tests/fixtures/format_{version}"
    with h5py.File(folder / "spectrum.h5") as one, h5py.File(folder / "sweep.h5") as many:
        drawn = dict([*spectrum.figures(one), *sweep.figures(many)])
    assert all("1s" in texts(drawn[stem]) for stem in ("spectrum", "sweep_spectra", "sweep_map"))


def test_a_whole_spectrum_shows_every_line_on_a_scale_of_its_own(tmp_path):
    defect = {"energy_eV": 1.66, "dephasing_meV": 3, "strength": 0.1}
    window = {"energy_eV": {"start": 1.6, "stop": 2.4, "num": 801}}
    result = trionspec.spectrum(wse2(material={"extra_lines": [defect]}, spectrum=window), out=tmp_path)
    with h5py.File(tmp_path / "spectrum.h5") as file:
        assert {"1s", "2s", "3s", "gap", "B"} <= texts(dict(spectrum.figures(file))["spectrum"])
        spans = [result.energy_eV[view][[0, -1]] for view in views(file, lambda name: file[name][()])]
    lines = {peak.line: peak.energy_eV for peak in result.peaks if peak.energy_eV} | {"defect": 1.66}
    held = [{name for name, energy in lines.items() if low < energy < high} for low, high in spans]
    assert held == [{"defect", "1s"}, {"2s", "3s", "gap"}, {"B"}]


def test_views_follow_lines_that_move_with_temperature(tmp_path):
    with swept(tmp_path, wse2(sweep={"temperature_K": [4, 150, 300]})) as file:
        cut, ground = Cut(file, {}), file["peak_energy_eV"][0, :, 0, 0]
    low, high = cut.energy[cut.views[0]][[0, -1]]
    assert (cut.label, cut.title) == ("temperature (K)", "WSe₂ in hBN, undoped")
    assert ground[0] - ground[-1] > 0.07
    assert low < ground.min() < ground.max() < high < cut.energy[cut.views[1]][0]


def test_each_helicity_is_drawn_under_its_own_name(tmp_path):
    sample = wse2(field={"magnetic_T": 30}, spectrum={"polarization": "linear"})
    lines = {peak.line: peak.energy_eV for peak in trionspec.spectrum(sample, out=tmp_path).peaks}
    with h5py.File(tmp_path / "spectrum.h5") as file:
        drawn = dict(spectrum.figures(file))
    assert drawn.keys() <= set(COMMANDS["spectrum"].figures)
    figure = drawn["spectrum_helicities"]
    (legend,) = figure.legends
    names = {line.get_color(): text.get_text() for line, text in zip(legend.get_lines(), legend.texts, strict=True)}
    maxima = {names[line.get_color()]: line.get_xdata()[line.get_ydata().argmax()] for line in figure.axes[0].lines}
    assert maxima == pytest.approx({"σ⁺": lines["1s sigma+"], "σ⁻": lines["1s sigma-"]}, abs=3e-4)


@pytest.mark.parametrize("polarization", ["sigma-", "linear"])
def test_the_fan_has_the_diamagnetic_shifts_without_the_zeeman_term(polarization, tmp_path):
    axes = {"magnetic_T": [-40, 0, 20, 40], "temperature_K": [4, 30]}
    with swept(tmp_path, wse2(sweep=axes, spectrum={"polarization": polarization})) as file:
        drawn = dict(sweep.figures(file))
    assert drawn.keys() <= set(COMMANDS["sweep"].figures)
    assert ("sweep_helicities" in drawn) == (polarization == "linear")
    assert {"4 K", "30 K", "magnetic field (T)", "3s", "gap"} <= texts(drawn["sweep_fan"])
    shifts = {line.get_label(): line.get_ydata() for panel in drawn["sweep_fan"].axes for line in panel.lines}
    without, within = (
        {level.label: level.binding_meV for level in trionspec.wannier(wse2(field={"magnetic_T": field})).excitons}
        for field in (0, 40)
    )
    for name in ("1s", "2s", "3s"):
        assert shifts[name][[0, 3]] == pytest.approx(without[name] - within[name], abs=0.05)


def test_a_field_combines_with_a_gate(tmp_path):
    sample = config(
        "smoke",
        material={"exciton_g": -4, "electron_g": 12},
        gate={"density_cm2_per_V": 1e11},
        spectrum={"polarization": "linear"},
    ).to_dict()
    sample["sweep"] = {"gate_V": [-1, 0, 1], "magnetic_T": [0, 7, 14]}
    with swept(tmp_path, trionspec.load_config(sample)) as file:
        cut = Cut(file, {})
        assert (cut.scan, list(cut.conditions)) == ("gate_V", ["0 T", "7 T", "14 T"])
        assert {"electrons, σ⁺", "holes, σ⁻", "14 T"} <= texts(peaks(cut))
        assert {"holes, −1 V", "0 V", "electrons, 1 V"} <= texts(fan(Cut(file, {}, scan="magnetic_T")))
        plus, minus = helicity_maps(Cut(file, {"magnetic_T": 14})).axes[:2]
        for panel, name, dataset in ((plus, "σ⁺", "absorption_sigma_plus"), (minus, "σ⁻", "absorption_sigma_minus")):
            assert name in texts(panel)
            assert panel.collections[0].get_array()[-1].max() == np.max(file[dataset][-1, 0, -1, :300])


def test_the_ladder_in_a_field_has_signed_momenta_and_levels_above_the_gap(tmp_path):
    levels = trionspec.wannier(wse2(field={"magnetic_T": 60}), out=tmp_path).excitons
    (path,) = trionspec.plot(tmp_path, format="svg")
    third = next(level for level in levels if level.label == "3s")
    assert third.binding_meV < 0
    assert {"Excitons of WSe₂ in hBN at 60 T", "−2", "+2", f"3s  {-third.binding_meV:.1f}"} <= labels(path)
    assert {"2p₊", "2p₋"} <= {text.split()[0] for text in labels(path) if text.strip()}
