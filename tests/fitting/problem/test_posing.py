"""What a fit starts from, where it takes the spectra to be, and what it refuses."""

import numpy as np
import pytest
from known_samples import BOTTOM, CAPACITANCE, DENSITY, ELECTRONS, LINE, POLISH, SAMPLE, WIDTH, measured, noisy, warned

import trionspec
from trionspec.config.named_files.measured_files import load_measurement
from trionspec.files.cache import Cache
from trionspec.fitting.problem.posing import pose
from trionspec.sample.forward import Forward

GAP = "material.band_gap_eV"


def posed(config):
    return pose(config, load_measurement(config), Forward(Cache.open(None)))


@pytest.mark.parametrize(
    ("name", "settings", "implied"),
    [
        ("dephasing.excited_meV", {}, 1.5),
        ("dephasing.trion_meV", {"dephasing.trion_meV": None, WIDTH: {"constant": 1, "per_K": 0.1}}, 2),
        ("dephasing.excited_meV", {"fit.bounds": {"dephasing.excited_meV": [3, 9]}}, 3),
        ("emission.temperature_K", {"measured.quantity": "emission", "doping.temperature_K": 7}, 7),
        ("environment.refractive_index", {"measured.quantity": "reflection", "stack": None}, 4.5**0.5),
    ],
)
def test_a_key_that_is_not_given_starts_from_the_value_in_use(name, settings, implied, tmp_path):
    config = measured(tmp_path, np.linspace(0.1, 0.2, 400).reshape(2, -1), [name], settings, [0.0, 0.2])
    assert posed(config)[1] == pytest.approx(implied)


def test_a_map_over_the_field_needs_a_g_factor(tmp_path):
    with pytest.raises(trionspec.InputError, match=r"material\.exciton_g: is missing"):
        posed(measured(tmp_path, np.eye(2, 200), [LINE], axis=[0.0, 5.0], name="magnetic_T"))


@pytest.mark.parametrize("home", ["free", "per_spectrum"])
def test_a_free_gap_moves_the_lines_of_a_preset_that_has_a_measured_line(home, tmp_path):
    sample = {"material": {"preset": "MoSe2/hBN"}, "numerics": {"accuracy": "draft"}}
    window = {"spectrum.energy_eV": {"start": 1.6, "stop": 1.7, "num": 200}}
    trionspec.spectrum(trionspec.load_config(sample, window | {GAP: 1.8595}), out=tmp_path)
    data = {"measured.file": tmp_path / "spectrum.h5", "measured.quantity": "absorption"}
    result = trionspec.fit(trionspec.load_config(sample, data | POLISH | {f"fit.{home}": [GAP]}))
    assert [result.parameters[0].value, result.derived[0].value] == pytest.approx([1.8595] * 2, abs=1e-6)


def test_a_free_gap_beside_the_users_own_line_is_warned_of(tmp_path):
    assert warned(trionspec.fit(measured(tmp_path, noisy(), [GAP], POLISH)), f"{GAP} moves no line")


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The path of a sweep over both carriers, two layers and two densities, at 30 K."""
    folder, axes = tmp_path_factory.mktemp("sweep"), {"carrier": ["electron", "hole"], "density_cm2": [2e11, 8e11]}
    keys = {"sweep": axes | {"vary": {BOTTOM: [35, 50]}}, "doping.temperature_K": 30}
    keys["spectrum.energy_eV"] = {"start": 1.59, "stop": 1.68, "num": 100}
    trionspec.sweep(trionspec.load_config(SAMPLE, keys), out=folder, jobs=1)
    return folder / "sweep.h5"


def test_the_coordinates_of_the_data_reach_the_model_and_the_files(swept, tmp_path):
    keys = {"measured.file": swept, "measured.at": {"carrier": "hole", BOTTOM: 50}}
    result = trionspec.fit(trionspec.load_config(SAMPLE, keys), out=tmp_path)
    assert result.relative_residual < 1e-4
    assert [spectrum.carrier for spectrum in result.spectra] == ["hole"] * 2
    assert all(words in " ".join(result.notes) for words in ("fitted at", "carrier = hole", "temperature_K = 30"))
    assert warned(result, f"{BOTTOM} = 50, which is used in place of {BOTTOM} = 35")
    for name in ("fit.h5", "fitted.toml"):
        assert trionspec.fit(trionspec.load_config(tmp_path / name)).relative_residual < 1e-4


def test_a_coordinate_that_only_the_file_states_yields_to_the_config_with_a_warning(swept):
    keys = {"measured.file": swept, "measured.at": {"carrier": "hole", BOTTOM: 35}, "doping.temperature_K": 12}
    result = trionspec.fit(trionspec.load_config(SAMPLE, keys))
    assert result.config.doping.temperature_K == 12
    assert warned(result, "the data are at temperature_K = 30, but the fit takes your doping.temperature_K = 12")


def test_a_free_key_keeps_its_start_beside_a_coordinate(swept):
    keys = {"measured.file": swept, "measured.at": {"carrier": "hole", BOTTOM: 50}, "fit.free": [BOTTOM]}
    (found,) = trionspec.fit(trionspec.load_config(SAMPLE, keys | POLISH)).parameters
    assert (found.start, found.value) == pytest.approx((35, 50), abs=0.01)


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("fit.free=[material.exciton_energy]", "Did you mean material.exciton_energy_eV?"),
        ("fit.free=[material.negativ_trion_binding_meV]", "Did you mean material.negative_trion_binding_meV?"),
        ("fit.free=[material.preset]", "is no number"),
        ("fit.free=[stack.below.0.coherent]", "is no number"),
        ("fit.free=[stack.substrate.index]", "Name stack.substrate.index.0"),
        ("fit.free=[stack.below.5.thickness_nm]", "no list entry 5"),
        ("fit.free=[wannier.max_n]", "cannot be fitted"),
        ("fit.free=[gate.epsilon]", "has no value to start from"),
        ("fit.free=[environment.epsilon]", "negative_trion_binding_meV"),
        ("fit.free=[material.triplet_trion_binding_meV]", "none of these spectra holds that trion"),
        ("fit.free=[environment.refractive_index]", "has no effect beside a [stack]"),
        (f"fit.free=[{DENSITY}]", "fit.per_spectrum"),
        ("fit.free=[doping.gate_V]", "the axis of the map"),
        (f"fit.per_spectrum=[{DENSITY}]", "has no effect unless a [gate] sets the density"),
        ("measured.at={ gate_V = 1 }", "has no gate_V = 1"),
        ("measured.at={ temprature_K = 4 }", "Did you mean temperature_K?"),
        ("fit.free=[3]", "3 is no key"),
        (f'fit.bounds={{ "{ELECTRONS}" = [1, 2] }}', "starts at 0.5, outside 1 to 2"),
        (f'fit.bounds={{ "{ELECTRONS}" = [2, 1] }}', "Put the lowest first"),
        (f'fit.bounds={{ "{ELECTRONS}" = [-9, -5] }}', "leave nothing of"),
        (f"fit.bounds={{ {BOTTOM} = [1, 2] }}", f"{BOTTOM} is not in fit.free"),
        ("fit.baseline=-1", "whole number"),
        ("gate.density_cm2_per_V=1e14", "past the limit"),
        ("stack.substrate={ table = { energy_eV = [1, 1.6], n = [3, 3], k = [0, 0] } }", "covers 1 to 1.6 eV"),
        ("measured.window_eV=[1.6, 1.6009]", "too few"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_its_key(assignment, words, cli, tmp_path):
    measured(
        tmp_path, np.outer([1, 0.9], np.linspace(0, 1, 200)), [CAPACITANCE, ELECTRONS], {"fit.baseline": 1}, [-2.0, 2.0]
    )
    done = cli("fit", "fit.toml", "--set", assignment, "--quiet")
    assert done.code == 2
    assert done.err.startswith("error: fit.toml: ")
    assert words in done.err


@pytest.mark.parametrize(("section", "words"), [("gate", "a map over gate_V needs it"), ("stack", "contrast needs it")])
def test_a_missing_section_is_named(section, words, tmp_path):
    with pytest.raises(trionspec.InputError, match=words):
        trionspec.fit(measured(tmp_path, np.eye(2, 200), start={section: None}, axis=[-2.0, 2.0]))


def test_a_key_that_stands_twice_with_quotes_and_without_is_refused(tmp_path):
    for table, value in (("sweep.vary", "[4, 5]"), ("fit.bounds", "[1, 9]")):
        twice = f'"environment.epsilon" = {value}\nenvironment.epsilon = [2, 3]'
        (tmp_path / "twice.toml").write_text(f'[material]\npreset = "MoSe2/hBN"\n[{table}]\n{twice}')
        with pytest.raises(trionspec.InputError, match=r"environment\.epsilon:? stands twice"):
            trionspec.load_config(tmp_path / "twice.toml")
