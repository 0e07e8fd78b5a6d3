import re

import pytest
from support import SMOKE, config

import trionspec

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
    assert {"MoSe₂, material.band_gap_eV = 2.2", "1s⁺"} <= drawn
    assert "1s⁻" not in drawn
    assert "density_cm2" in cli(*arguments, "--at", "density=1").err


@pytest.mark.parametrize(
    "assignment",
    ["spectrum.energy_eV=1.87", "spectrum.energy_eV={ start = 1, stop = 1.2, num = 9 }", "sweep.density_cm2=0"],
)
def test_a_sweep_with_little_to_show_is_still_drawn(assignment, cli, tmp_path):
    assert cli("sweep", SMOKE, "--set", assignment, "--set", "sweep.carrier=hole", "--out", ".").code == 0
    assert (tmp_path / "sweep_spectra.png").read_bytes().startswith(MAGIC["png"])
