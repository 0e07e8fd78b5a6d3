"""What a run says where the correlated sea ends, of a g that is not known, and of a missing line."""

import h5py
import numpy as np
import pytest
from support import by_line, dataset, preset

import trionspec
from trionspec.caveats import Rank
from trionspec.figures.sweeps.branches import branches
from trionspec.figures.sweeps.cut import Cut


def spectrum(name, density, carrier="electron", gamma=0.5, window=(1.6, 1.67), **sections):
    doping = {"density_cm2": density, "carrier": carrier, "temperature_K": 4} | sections.pop("doping", {})
    sections |= {"dephasing": {"exciton_meV": gamma}, "spectrum": {"energy_eV": list(window)}}
    return trionspec.spectrum(preset(name, doping=doping, **sections))


def ranks(result, words):
    return [warning.rank for warning in result.warnings if words in warning]


def test_it_warns_as_a_trion_fills_its_cell():
    found = [ranks(spectrum("MoSe2/hBN-v4", density), "cell") for density in (1e12, 2e12, 3e12)]
    assert found == [[], [Rank.DOUBT], [Rank.DO_NOT_QUOTE]]


def test_it_warns_of_a_dephasing_far_under_kT():
    found = [ranks(spectrum("MoSe2/hBN-v4", 1e12, gamma=g, doping={"temperature_K": 77}), "kT") for g in (0.5, 4)]
    assert found == [[Rank.DOUBT], []]


def test_the_cell_filling_is_that_of_the_trions_matrix_element_in_emission():
    result = spectrum("MoSe2/hBN-v4", 1e12, doping={"valley_polarization": -1})
    assert result.to_xarray().cell_filling == pytest.approx(0.01 * 34.9, rel=0.06)


def test_it_warns_of_holes_in_wse2_alone():
    cases = ("WSe2/hBN-v4", "hole"), ("WSe2/hBN-v4", "electron"), ("MoSe2/hBN-v4", "hole")
    assert [len(ranks(spectrum(name, 5e11, carrier), "1606.07101")) for name, carrier in cases] == [1, 0, 0]


def test_the_ideal_sea_warns_where_it_loses_the_upper_trion():
    assert [len(ranks(spectrum(name, 8e11), "upper trion")) for name in ("WSe2/hBN-v3", "WSe2/hBN-v4")] == [1, 0]


def test_the_false_cusp_gets_a_note_and_is_never_listed():
    beside = spectrum("MoSe2/hBN-v4", 1e12)
    assert ranks(beside, "false cusp") == [Rank.NOTE]
    assert by_line(beside)["1s"].energy_eV > 1.649
    higher = spectrum("WSe2/hBN-v4", 3e12), spectrum("MoSe2/hBN-v4", 2e12, doping={"temperature_K": 77})
    assert [by_line(result)["1s"].missing for result in higher] == ["merged", "merged"]


@pytest.mark.parametrize(
    ("carrier", "density", "sections", "warns"),
    [
        ("hole", 1e12, {}, True),
        ("electron", 1e12, {}, False),
        ("hole", 0, {}, False),
        ("hole", 1e12, {"field": {"magnetic_T": 0}}, False),
        ("hole", 1e12, {"material": {"hole_g": 5}}, False),
    ],
)
def test_a_field_that_acts_on_an_unmeasured_g_warns(carrier, density, sections, warns):
    result = spectrum("MoSe2/hBN-v4", density, carrier, **{"field": {"magnetic_T": 7}} | sections)
    assert bool(ranks(result, "material.hole_g = 0")) == warns


def test_each_missing_line_says_why():
    def reasons(*arguments, **keywords):
        peaks = spectrum("MoSe2/hBN-v4", *arguments, **keywords).peaks
        assert all(bool(peak.missing) == (peak.energy_eV is None) for peak in peaks)
        return {peak.line: peak.missing for peak in peaks}

    assert reasons(0)["1s-"] == "no carriers"
    assert reasons(1e12)["2s"] == reasons(1e12)["2s-"] == "outside the window"
    assert reasons(1e9, gamma=5)["1s-"] == "too weak"
    assert reasons(1e12, gamma=20)["1s-"] == "merged"
    dense = reasons(3e12, window=(1.6, 1.85))
    assert (dense["2s"], dense["3s"]) == ("too weak", "merged")


def test_a_sweep_stores_and_draws_the_other_sea(tmp_path):
    sections = {"spectrum": {"energy_eV": [1.6, 1.67]}, "sweep": {"density_cm2": [0, 5e11, 1e12]}}
    both = trionspec.load_config(preset("MoSe2/hBN-v4", **sections), {"sweep.other_sea": True})
    trionspec.sweep(both, out=tmp_path / "both")
    trionspec.sweep(preset("MoSe2/hBN-v3", **sections), out=tmp_path / "ideal")
    ideal = dataset(tmp_path / "ideal", "peak_energy_eV")[0, 0, :, :2]
    assert dataset(tmp_path / "both", "other_sea_peak_energy_eV")[0, 0, :, :2] == pytest.approx(ideal, nan_ok=True)
    with h5py.File(tmp_path / "both" / "sweep.h5") as file:
        drawn = branches(Cut(file, {})).axes[0].lines
    dashed = np.transpose([line.get_ydata() for line in drawn if line.get_linestyle() == "--"])
    assert dashed == pytest.approx(ideal, nan_ok=True)
