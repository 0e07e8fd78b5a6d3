"""Exchange, the dark band, measured bindings, and the presets that use them."""

import json

import h5py
import numpy as np
import pytest
from support import PAPER_CHANNELS, SMOKE, by_line, config, deviation, preset

import trionspec
from trionspec.config.loading import to_toml
from trionspec.files.cache import Cache
from trionspec.model.presets import presets
from trionspec.sample.few_body.states import StateSource, computed_bindings
from trionspec.sample.limits import validity

QUICK = {"numerics": {"accuracy": "draft"}, "model": {"channels": PAPER_CHANNELS}}
PAPER = {"recoil": "mean", "resummation": "matrix", "channels": PAPER_CHANNELS}


def tungsten(density=2e11, carrier="electron", **material):
    doping = {"density_cm2": density, "carrier": carrier, "temperature_K": 0}
    return preset("WSe2/hBN", material=material, doping=doping, dephasing={"exciton_meV": 0.5}, **QUICK)


def bindings(result):
    return {trion.label: trion.binding_meV for trion in result.trions}


@pytest.mark.parametrize("name", ["MoSe2/hBN", "WSe2/hBN"])
def test_a_measured_preset_is_complete_and_its_gap_is_its_line_plus_its_binding(name):
    sample = trionspec.load_config({"material": {"preset": name}}, command="spectrum")
    ground = trionspec.wannier(sample).excitons[0]
    assert sample.model.scattering == "polaron"
    assert sample.material.band_gap_eV == pytest.approx(ground.energy_eV + ground.binding_meV / 1e3, abs=1e-4)


def test_exchange_lifts_1s_by_what_is_asked():
    plain, lifted = (trionspec.wannier(config("smoke", material={"exchange_meV": j})).excitons[0] for j in (0, 12))
    assert plain.binding_meV - lifted.binding_meV == pytest.approx(12, abs=2e-3)
    assert lifted.phi0_squared_nm2 < plain.phi0_squared_nm2


def test_a_small_exchange_leads_smoothly_from_the_cheap_path_to_the_general_one():
    def chi(**material):
        return trionspec.spectrum(config("smoke", material={"exciton_energy_eV": 1.87} | material)).chi_nm

    assert 0 < deviation(chi(exchange_meV=0.05), chi()) < 5e-3
    dark = {"doped_conduction_band": "dark"}
    assert 0 < deviation(chi(**dark, dark_electron_mass=0.49001), chi(**dark)) < 2e-3


def test_two_negative_trions_once_intervalley_exchange_sets_them_apart(tmp_path):
    found = bindings(trionspec.trion(tungsten(), out=tmp_path, plot=False))
    assert list(found) == ["1s-", "1s- triplet", "2s-"]
    peaks = by_line(trionspec.spectrum(tungsten(density=1e9), out=tmp_path))
    assert list(peaks) == ["1s", "1s-", "1s- triplet", "2s", "2s-"]
    for label in ("1s-", "1s- triplet"):
        assert 1e3 * (peaks["1s"].energy_eV - peaks[label].energy_eV) == pytest.approx(found[label], abs=0.05)
    assert all("1s⁻ triplet" in path.read_text("utf-8") for path in trionspec.plot(tmp_path, format="svg"))

    merged = tungsten(intervalley_exchange_meV=0)
    assert bindings(trionspec.trion(merged)) == {label: found[label] for label in ("1s-", "2s-")}
    assert list(by_line(trionspec.spectrum(merged))) == ["1s", "1s-", "2s", "2s-"]
    assert list(by_line(trionspec.spectrum(tungsten(0, "hole")))) == ["1s", "1s+", "2s", "2s+"]


@pytest.mark.parametrize("triplet", [None, 21.0])
def test_measured_bindings_move_the_lines_and_need_no_new_eigenbasis(triplet, monkeypatch, tmp_path):
    computed = bindings(trionspec.trion(tungsten()))
    trionspec.spectrum(tungsten())
    monkeypatch.delattr(np.linalg, "eig")
    keys = {"negative_trion_binding_meV": computed["1s-"] - 2} | (
        {"triplet_trion_binding_meV": triplet} if triplet else {}
    )
    singlet, second, _ = trionspec.trion(tungsten(**keys)).trions
    assert singlet.binding_meV == singlet.measured_binding_meV == singlet.computed_binding_meV - 2
    assert second.binding_meV == pytest.approx(triplet or computed["1s- triplet"] - 2)
    assert (second.measured_binding_meV, second.computed_binding_meV) == (triplet, computed["1s- triplet"])
    peaks = by_line(trionspec.spectrum(tungsten(1e9, **keys), out=tmp_path))
    for trion in (singlet, second):
        assert peaks[trion.label].energy_eV == pytest.approx(trion.energy_eV, abs=5e-5)
    with h5py.File(tmp_path / "spectrum.h5") as file:
        assert file["bare_trion_eV"][0] - file["computed_trion_eV"][0] == pytest.approx(2e-3, abs=5e-5)


def test_the_computed_binding_as_a_measured_one_changes_nothing(tmp_path):
    plain = trionspec.spectrum(tungsten(), out=tmp_path)
    with h5py.File(tmp_path / "spectrum.h5") as file:
        own = float(file["trion_binding_meV"][()])
    assert deviation(trionspec.spectrum(tungsten(negative_trion_binding_meV=own + 1e-6)).chi_nm, plain.chi_nm) < 1e-5


@pytest.mark.parametrize("run", [trionspec.trion, trionspec.spectrum])
def test_a_binding_far_from_the_computed_one_is_warned_of(run):
    def warned(binding):
        return any(
            "measured trion binding" in w
            for w in run(config("smoke", material={"negative_trion_binding_meV": binding})).warnings
        )

    assert warned(27)
    assert not warned(25)


def test_the_time_domain_takes_every_new_term():
    material = {"exchange_meV": 10, "negative_trion_binding_meV": 29, "electron_shift_meV": 20, "background_nm": [9, 1]}
    sample = config("smoke", material=material, model=PAPER, dephasing={"exciton_meV": 2, "inhomogeneous_fwhm_meV": 3})
    assert deviation(*(trionspec.spectrum(sample, method=method).absorption for method in ("time", "frequency"))) < 1e-3


def test_averaging_a_cold_and_dilute_sea_is_exact_with_the_new_terms():
    def change(recoil):
        sections = {"model": QUICK["model"] | {"recoil": recoil, "scattering": "dilute"}, "numerics": QUICK["numerics"]}
        sections |= {
            "material": {"negative_trion_binding_meV": 30},
            "spectrum": {"energy_eV": {"start": 1.65, "stop": 1.75, "num": 301}},
        }
        doped, bare = (preset("WSe2/hBN", doping={"density_cm2": n, "temperature_K": 0}, **sections) for n in (1e7, 0))
        return trionspec.spectrum(doped).chi_nm - trionspec.spectrum(bare).chi_nm

    assert deviation(change("mean"), change("resolved")) < 2e-3


@pytest.mark.parametrize(
    ("assignments", "named"),
    [
        (["material.dark_electron_mass=0.6"], "material.dark_electron_mass"),
        (["material.intervalley_exchange_meV=8"], "material.intervalley_exchange_meV"),
        (["material.preset=WSe2", "material.triplet_trion_binding_meV=29"], "material.triplet_trion_binding_meV"),
        (["sweep.vary.material.intervalley_exchange_meV=[0, 8]"], "material.intervalley_exchange_meV"),
        (["material.exchange_meV=200", "environment.epsilon=20"], "material.exchange_meV"),
        (["material.exchange_meV=0.015"], "looks like eV"),
    ],
)
def test_keys_that_make_no_sense_are_refused_by_name(assignments, named, cli):
    done = cli("wannier", SMOKE, *(part for assignment in assignments for part in ("--set", assignment)))
    assert done.code == 2
    assert "smoke.toml" in done.err
    assert named in done.err


def test_a_preset_gives_way_to_the_band_and_the_gap_that_a_user_names():
    optical = preset("WSe2/hBN", material={"doped_conduction_band": "optical", "band_gap_eV": 2})
    assert (optical.material.dark_electron_mass, optical.material.intervalley_exchange_meV) == (None, 0)
    ground = trionspec.wannier(optical).excitons[0]
    assert ground.energy_eV == pytest.approx(2 - ground.binding_meV / 1e3)


def test_fitted_values_are_marked_wherever_they_show(cli, tmp_path):
    listed = json.loads(cli("materials", "--json").out)
    assert listed["kinds"] == dict(
        zip(presets(), ["the paper's", *["ab initio"] * 3, *["real samples"] * 11], strict=True)
    )
    assert "trions" in listed["materials"][4]["material.exchange_meV"]["fitted_to"]
    assert "15 fitted" in cli("materials").out
    assert "# material.exchange_meV is the preset's, fitted" in to_toml(preset("MoSe2/hBN"))
    assert "# material.exchange_meV" not in to_toml(preset("MoSe2/hBN", material={"exchange_meV": 11}))
    (tmp_path / "mine.toml").write_text('material.preset = "MoSe2/hBN"')
    assert "exchange_meV to the bindings" in cli("wannier", "mine.toml", "--no-plot").err


@pytest.mark.parametrize(("carrier", "expected"), [("electron", [34.9, 28.6]), ("hole", [21.4])])
def test_a_false_pole_deep_under_the_trion_is_not_taken_for_it(carrier, expected):
    """These draft bases each have one, about an eV down."""
    sample = preset("WSe2/hBN", doping={"carrier": carrier}, numerics={"accuracy": "draft"})
    found = computed_bindings(StateSource(Cache.open(None)).states(sample, doped=True))
    assert list(found.values()) == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(
    ("settings", "is_said"),
    [({}, False), ({"doping.density_cm2": 1e11}, True), ({"fit.line_heights": "free"}, True)],
    ids=["undoped", "doped", "free heights"],
)
def test_the_dark_mass_is_judged_only_where_there_are_trions(settings, is_said):
    source = {
        "material": {"preset": "WSe2/hBN-v2", "electron_mass": 0.3},
        "measured": {"file": "counts.csv", "quantity": "emission"},
        "fit": {"free": ["material.exciton_energy_eV"]},
    }
    warnings = validity.outside_tested_range([trionspec.load_config(source, settings)], optical=True)
    assert any("dark mass" in warning for warning in warnings) == is_said
