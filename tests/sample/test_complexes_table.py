"""The table of `complexes`: its arithmetic, what it says of gaps, its files, its figures and its cache."""

import csv
import json

import h5py
import numpy as np
import pytest
from complexes_values import MOSE2, WSE2, material, table

import trionspec
from trionspec.sample.complexes import states


def rows(config):
    result = trionspec.complexes(config)
    return {row.label: row for row in result.complexes}, "\n".join(result.warnings)


def test_a_replica_lies_one_phonon_under_its_line_and_has_the_g_of_its_pair():
    w = table(WSE2, "draft")
    replicas = [label for label in w if label.endswith((" Gamma", " K"))]
    assert len(replicas) == 6
    for label in replicas:
        line, phonon = label.rsplit(" ", 1)
        assert w[label].below_1s_meV - w[line].below_1s_meV == pytest.approx({"Gamma": 21.4, "K": 23}[phonon])
        assert w[label].g == w["dark" if phonon == "Gamma" else "intervalley"].g
    assert (w["dark"].g, w["intervalley"].g, w["biexciton"].g) == pytest.approx(
        (2 * (0.86 - 6.1), -2 * (0.86 + 6.1), -4.25)
    )
    assert [w[label].carrier for label in ("dark", "dark-", "dark+ K", "biexciton-")] == [
        None,
        "electron",
        "hole",
        "electron",
    ]


def test_exchange_alone_parts_the_two_dark_excitons_and_the_splitting_is_fitted_to_one():
    w = table(WSE2, "draft")
    assert w["dark"].below_1s_meV - w["intervalley"].below_1s_meV == pytest.approx(8, abs=0.01)
    assert w["dark"].below_1s_meV == pytest.approx(40, abs=0.05)


def test_a_binding_counts_from_the_nearest_parts_and_not_from_the_bright_line():
    w, mo = table(WSE2, "draft"), table(MOSE2, "draft")
    # The bright pair's exchange goes when the electron takes the hole of the other valley.
    assert (w["1s+"].parts, mo["biexciton"].parts) == ("c h' + h", "c h' + c' h")
    assert w["1s+"].below_1s_meV - w["1s+"].binding_meV == pytest.approx(12, abs=0.01)
    assert mo["biexciton"].below_1s_meV - mo["biexciton"].binding_meV == pytest.approx(2 * 15, abs=0.02)
    assert mo["biexciton"].below_1s_meV == pytest.approx(33.0, abs=0.05 + mo["biexciton"].error_meV)
    assert list(mo) == ["1s", "1s-", "1s+", "biexciton"]


def test_the_exciton_has_the_energy_and_the_radius_of_wannier_at_any_temperature():
    config = trionspec.load_config(
        {"material": {"preset": MOSE2}, "doping": {"temperature_K": 200}, "numerics": {"accuracy": "draft"}}
    )
    ours, exciton = rows(config)[0]["1s"], trionspec.wannier(config).excitons[0]
    assert (ours.energy_eV, ours.radius_nm) == pytest.approx((exciton.energy_eV, exciton.radius_nm), rel=2e-3)
    assert ours.energy_eV == pytest.approx(exciton.energy_eV, abs=1e-9)


def test_a_line_whose_key_is_missing_says_which_and_keeps_its_binding():
    found, warnings = rows(material("WSe2/hBN", "draft", replica_phonons_meV={"Gamma": 21.4}))
    assert found["dark"].energy_eV is found["dark"].below_1s_meV is found["dark"].g is None
    assert found["dark-"].binding_meV == table(WSE2, "draft")["dark-"].binding_meV
    assert found["dark Gamma"].remark == "needs material.conduction_splitting_meV"
    assert found["dark- K"].remark.endswith("and material.replica_phonons_meV.K")
    assert "dark, intervalley, dark-, dark+, dark Gamma" in warnings
    assert "no g factor" in warnings
    assert (found["biexciton"].remark, found["biexciton"].energy_eV > 1.7) == ("", True)


def test_an_unbound_complex_is_said_to_be_so():
    """Under a strong exchange the two intervalley excitons, which have none, keep apart."""
    found, warnings = rows(material(MOSE2, "draft", exchange_meV=60, negative_trion_binding_meV=65))
    assert (found["biexciton"].remark, found["biexciton"].energy_eV, found["biexciton"].radius_nm) == (
        "unbound",
        None,
        None,
    )
    assert "biexciton: the complex is unbound" in warnings
    assert "without material.negative_trion_binding_meV" in warnings
    assert found["1s-"].binding_meV > 0


def test_the_command_writes_one_table_three_times_and_then_reads_the_cache(cli, tmp_path, monkeypatch):
    (tmp_path / "mo.toml").write_text(f'material.preset = "{MOSE2}"\nnumerics.accuracy = "draft"', encoding="utf-8")
    first = cli("complexes", "mo.toml", "--json", "--cache", "own")
    assert "complexes: " in first.err
    printed = json.loads(first.out)["complexes"]
    assert [row["below_1s_meV"] for row in printed] == [row.below_1s_meV for row in table(MOSE2, "draft").values()]
    with (tmp_path / "runs/mo/complexes.csv").open(encoding="utf-8") as file:
        assert [float(row["energy_eV"]) for row in csv.DictReader(file)] == [row["energy_eV"] for row in printed]
    with h5py.File(tmp_path / "runs/mo/complexes.h5") as file:
        assert file["radius_nm"][()].tolist() == [row["radius_nm"] for row in printed]
        assert file["pair_distance_nm"][()].tolist() == [d for row in printed for d in row["distances_nm"].values()]
        r, densities = file["r_nm"][()], file["pair_distribution"][()]
        assert np.trapezoid(2 * np.pi * r**3 * densities, r) == pytest.approx(
            file["pair_distance_nm"][()] ** 2, rel=0.01
        )
    assert {path.name for path in (tmp_path / "runs/mo").glob("*.png")} == {"complexes.png", "complexes_pairs.png"}

    monkeypatch.setattr(states, "solve_ground_state", None)
    again = cli("complexes", "mo.toml", "--no-plot", "--cache", "own")
    assert (again.code, "biexciton" in again.out) == (0, True)


def test_the_chart_has_each_line_at_its_energy_on_its_side_of_the_gate():
    result = trionspec.complexes(material(WSE2, "draft"))
    marks = {(line.get_xdata()[0], int(line.get_ydata()[0])) for line in result.figures()["complexes"].axes[0].lines}
    sides = {"hole": 0, None: 1, "electron": 2}
    assert marks == {(row.energy_eV, sides[row.carrier]) for row in result.complexes}
    assert list(result.pair_distributions["1s+"]) == ["c h", "c h'", "h h'"]
