import h5py
import numpy as np
import pytest
from support import PAPER_CHANNELS

import trionspec

MATERIAL = {"electron_mass": 0.49, "hole_mass": 0.59, "band_gap_eV": 2, "dipole_gamma_eV_nm": 0.22}
KELDYSH = {"material": MATERIAL | {"screening_length_nm": 3.9}, "environment": {"screening": "keldysh", "epsilon": 4.4}}


def tabulated(path, q, unit="1/nm", per_nm=1, length=3.9, **environment):
    path.write_text(f"q ({unit}),epsilon\n" + "".join(f"{x / per_nm:.6g},{4.4 + length * x:.6g}\n" for x in q))
    return {"material": MATERIAL, "environment": {"screening": "table", "table": path} | environment}


def levels(data):
    sample = trionspec.load_config(
        data, {"doping.carrier": "electron", "model.lines": ["1s"], "numerics.accuracy": "draft"}
    )
    excitons, trions = trionspec.wannier(sample), trionspec.trion(sample)
    assert not excitons.warnings
    return [excitons.excitons[0].binding_meV, excitons.excitons[1].binding_meV, trions.trions[0].binding_meV]


@pytest.mark.parametrize(
    ("q", "unit", "per_nm"), [(np.geomspace(1e-3, 100, 150), "1/nm", 1), (np.linspace(0.1, 15, 150), "1/Å", 10)]
)
def test_a_keldysh_table_gives_the_keldysh_levels(q, unit, per_nm, tmp_path):
    assert levels(tabulated(tmp_path / "eps.csv", q, unit, per_nm)) == pytest.approx(levels(KELDYSH), abs=0.05)


def test_an_exciton_that_reaches_past_the_table_is_warned_of(tmp_path):
    data = tabulated(tmp_path / "eps.csv", np.linspace(0, 3, 31), refractive_index=2.1)
    sample = trionspec.load_config(data, {"dephasing.exciton_meV": 1})
    for run in (trionspec.wannier, trionspec.spectrum):
        assert [warning for warning in run(sample).warnings if "reaches past environment.table" in warning]


def test_results_hold_the_rows_and_the_cache_tells_tables_apart(tmp_path):
    def run(length, **options):
        data = tabulated(tmp_path / "eps.csv", np.linspace(0, 20, 400), length=length, epsilon=4.4)
        keys = {"doping.density_cm2": 1e11, "dephasing.exciton_meV": 1, "model.channels": PAPER_CHANNELS}
        return trionspec.spectrum(trionspec.load_config(data, keys | {"model.recoil": "mean"}), **options)

    first, second = run(3.9, out=tmp_path), run(3.91)
    assert first.peaks[1].energy_eV < second.peaks[1].energy_eV
    (tmp_path / "eps.csv").unlink()
    assert trionspec.spectrum(trionspec.load_config(tmp_path / "spectrum.h5")).peaks == first.peaks
    with h5py.File(tmp_path / "spectrum.h5") as file:
        assert "eps.csv" not in file.attrs["config"]


def test_what_a_table_needs_is_asked_for_by_name(tmp_path):
    with pytest.raises(trionspec.InputError, match=r"environment\.table: is missing"):
        trionspec.load_config({"material": MATERIAL, "environment": {"screening": "table"}})
    data = tabulated(tmp_path / "eps.csv", [0, 1, 2]) | {"dephasing": {"exciton_meV": 1}}
    with pytest.raises(trionspec.InputError, match=r"environment\.refractive_index: is missing"):
        trionspec.load_config(data, command="spectrum")
    idle = trionspec.load_config(
        data, {"environment.screening": "keldysh", "environment.epsilon": 4, "material.preset": "MoSe2"}
    )
    assert "environment.table has no effect" in idle._source.notices[0]
