"""Two gates set one density, and their difference is a displacement field."""

import numpy as np
import pytest
from scipy.constants import e, epsilon_0

import trionspec
from trionspec.config.rules import carriers, displacement

DEVICE = {
    "material": {"preset": "MoSe2/hBN"},
    "model": {"scattering": "dilute", "lines": ["1s"]},
    "numerics": {"accuracy": "draft"},
    "gate": {"thickness_nm": 30, "epsilon": 3.5, "top_thickness_nm": 20},
    "spectrum": {"energy_eV": {"start": 1.6, "stop": 1.66, "num": 40}},
}


def test_the_density_and_the_field_obey_the_law_of_gauss():
    config = trionspec.load_config(DEVICE, {"doping.gate_V": 2, "doping.top_gate_V": -0.5})
    under, over = 3.5 * 2 / 30, 3.5 * 0.5 / 20  # D/ε₀ in V/nm, pointing up
    assert carriers(config) == ("electron", pytest.approx(epsilon_0 * (under - over) * 1e9 / e / 1e4, rel=1e-4))
    assert displacement(config) == pytest.approx((under + over) / 2)


def test_a_top_gate_alone_leaves_the_other_at_zero():
    alone = trionspec.load_config(DEVICE, {"doping.top_gate_V": -1})
    assert carriers(alone) == carriers(trionspec.load_config(DEVICE, {"doping.gate_V": -1.5}))


def test_a_sweep_over_two_gates_equals_the_spectra_of_one(tmp_path):
    config = trionspec.load_config(DEVICE, {"sweep.gate_V": [0, 0.3, 0.6], "sweep.top_gate_V": [0, 0.2]})
    found = trionspec.sweep(config, out=tmp_path, jobs=1).to_xarray().squeeze()
    point = found.sel(gate_V=0.3, top_gate_V=0.2)
    single = trionspec.spectrum(trionspec.load_config(DEVICE, {"doping.gate_V": 0.6}))
    np.testing.assert_allclose(point.absorption, single.absorption, rtol=1e-6)
    assert point.density_cm2 == pytest.approx(single.peaks[0].density_cm2)
    assert point.displacement_V_per_nm == pytest.approx(0, abs=1e-12)
    assert found.displacement_V_per_nm.sel(gate_V=0.6, top_gate_V=0) == pytest.approx(3.5 * 0.6 / 30 / 2)
    assert "displacement_V_per_nm" in (tmp_path / "sweep_peaks.csv").read_text().splitlines()[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gate.top_thickness_nm": None, "doping.top_gate_V": 1}, "doping.top_gate_V.*Add gate.top_ratio"),
        (
            {"gate.top_ratio": 1.5, "gate.top_thickness_nm": 20},
            "gate.top_thickness_nm.*stands in place of gate.top_ratio",
        ),
        ({"sweep.top_gate_V": [0, 90]}, "sweep.top_gate_V.*past the limit"),
        ({"doping.top_gate_V": 1, "doping.density_cm2": 1e11}, "stands in place of doping.density_cm2"),
    ],
)
def test_gates_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(trionspec.InputError, match=message):
        trionspec.load_config(DEVICE, keys)
