"""Several sheets in one stack."""

import numpy as np
import pytest
import tmm
import xarray
from support import preset

import trionspec
from trionspec.config.sheets import sheet_configs
from trionspec.model.units import EV_NM

THIN = 1e-6  # nm: a layer with ε = 1 + χ/THIN is the sheet
LOWER = "sheets.lower.material.exciton_energy_eV"
WINDOW = {"energy_eV": {"start": 1.61, "stop": 1.67, "num": 241}}


def cavity(spacer=120, keys=None):
    below = [{"index": 2.1, "thickness_nm": spacer}, {"sheet": "lower"}, {"index": 1.46, "thickness_nm": 285}]
    stack = {"above": [{"index": 2.1, "thickness_nm": 60}], "below": below, "substrate": {"index": [3.7, 0.008]}}
    sheets = {"lower": {"material": {"exciton_energy_eV": 1.632}, "dephasing": {"exciton_meV": 2.5}}}
    return trionspec.load_config(preset("MoSe2/hBN", stack=stack, sheets=sheets, spectrum=WINDOW), keys)


def chi_of_each(config):
    """Each sheet alone, with no stack."""
    sections = (
        {"material": own.material.to_dict(), "dephasing": own.dephasing.to_dict()}
        for own in sheet_configs(config).values()
    )
    return [trionspec.spectrum(trionspec.load_config(own | {"spectrum": WINDOW})).chi_nm for own in sections]


@pytest.mark.parametrize("slide", [False, True], ids=["coherent", "on a thick slide"])
def test_two_sheets_are_two_thin_films_of_tmm(slide):
    config = cavity()
    if slide:
        thick = {"index": 1.5, "thickness_nm": 1e6, "coherent": False}
        config = cavity(keys={"stack.below": [*config.stack.to_dict()["below"], thick]})
    result, (upper, lower) = trionspec.spectrum(config), chi_of_each(config)
    for i in range(0, 241, 12):
        curves = []
        for share in (1, 0):
            films = [np.sqrt(1 + share * chi[i] / THIN) for chi in (upper, lower)]
            indices = [1, 2.1, films[0], 2.1, films[1], 1.46, *[1.5] * slide, 3.7 + 0.008j]
            thicknesses = [np.inf, 60, THIN, 120, THIN, 285, *[1e6] * slide, np.inf]
            kinds = ["i", *"ccccc", *["i"] * slide, "i"]
            curves.append(tmm.inc_tmm("s", indices, thicknesses, kinds, 0, EV_NM / result.energy_eV[i]))
        found = result.reflection[i], result.transmission[i], result.reflectance_contrast[i]
        assert found == pytest.approx((curves[0]["R"], curves[0]["T"], curves[0]["R"] / curves[1]["R"] - 1), abs=2e-6)


@pytest.mark.parametrize("aperture", [0, 0.7])
def test_two_sheets_in_one_place_are_one_with_the_sum_of_their_chi(aperture):
    keys = {"sheets.lower": {}, "stack.numerical_aperture": aperture}
    two = cavity(0, keys)
    dipole = {"material.dipole_gamma_eV_nm": 2**0.5 * two.material.dipole_gamma_eV_nm}
    one = cavity(0, keys | dipole | {"sheets": None, "stack.below": two.stack.to_dict()["below"][2:]})
    both, single = trionspec.spectrum(two), trionspec.spectrum(one)
    for name in ("absorption", "reflection", "transmission", "reflectance_contrast"):
        assert getattr(both, name) == pytest.approx(getattr(single, name), abs=1e-10)


def test_peaks_and_emission_know_their_sheets():
    result = trionspec.spectrum(cavity(keys={"emission": {}}))
    lines = {peak.sheet: peak.energy_eV for peak in result.peaks if peak.line == "1s"}
    assert lines == pytest.approx({"main": 1.644, "lower": 1.632}, abs=3e-4)
    light = xarray.DataArray(result.emission, {"energy_eV": result.energy_eV})
    assert min(light.interp(energy_eV=list(lines.values()))) > light.interp(energy_eV=1.638)


def test_a_sweep_varies_the_key_of_one_sheet():
    peaks = trionspec.sweep(cavity(keys={"sweep.vary": {LOWER: [1.62, 1.66]}})).peaks
    assert [peak.energy_eV for peak in peaks if peak.line == "1s"] == pytest.approx(
        [1.644, 1.62, 1.644, 1.66], abs=3e-4
    )


def test_a_fit_finds_the_line_of_each_sheet():
    made = trionspec.spectrum(cavity()).to_xarray().reflectance_contrast
    data = made + 0.01 * np.random.default_rng(0).normal(size=made.shape)
    start = {"material.exciton_energy_eV": 1.647, LOWER: 1.63}
    result = trionspec.fit(cavity(keys=start | {"fit.free": list(start)}), data)
    for key, truth in zip(start, (1.644, 1.632), strict=True):
        assert abs(result[key].value - truth) < 4 * result[key].error < 5e-4


def test_the_swing_over_two_thicknesses_is_that_of_each_spectrum(tmp_path):
    top, bottom = "stack.above.0.thickness_nm", "stack.below.0.thickness_nm"
    alone = {"sheets": None, "stack.below": cavity().stack.to_dict()["below"][::2]}
    result = trionspec.sweep(
        cavity(keys=alone | {"sweep.vary": {top: [5, 60], bottom: [20, 70, 120]}}), out=tmp_path, plot=True
    )
    swings = np.reshape([peak.contrast_swing for peak in result.peaks if peak.line == "1s"], (2, 3))
    assert swings == pytest.approx(np.ptp(result.to_xarray().reflectance_contrast.squeeze().values, axis=-1), rel=0.03)
    assert swings.max() > 3 * swings.min() and (tmp_path / "sweep_swing.png").exists()
