"""The keys of a joint fit: data sets, priors, ties and the misfit."""

import pytest

import trionspec
from trionspec.config.datasets import dataset_configs
from trionspec.config.identity import difference, fit_digest
from trionspec.config.loading import parse_toml, to_toml

LINE, THICKNESS = "material.exciton_energy_eV", "stack.below.0.thickness_nm"
SAMPLE = {
    "material": {"preset": "MoSe2/hBN-v2"},
    "stack": {"below": [{"material": "hBN", "thickness_nm": 30}], "substrate": {"index": 1.5}},
    "measured": {"file": "plus.csv"},
    "fit": {"free": [LINE, THICKNESS], "baseline": 2},
}
MINUS = {
    "measured": {"file": "minus.csv", "quantity": "reflection"},
    "set": {"spectrum.polarization": "sigma-", "stack": {"substrate": {"material": "SiO2"}}},
    "fit": {"gain": 0, "baseline": False},
}


def load(**overrides):
    changes = {name.replace("__", "."): value for name, value in overrides.items()}
    return trionspec.load_config(SAMPLE, changes, command="fit")


def test_a_data_set_has_its_own_files_keys_and_linear_terms():
    plus, minus = dataset_configs(load(datasets__minus=MINUS)).values()
    assert [one.spectrum.polarization for one in (plus, minus)] == ["sigma+", "sigma-"]
    assert [(one.fit.baseline, one.fit.gain) for one in (plus, minus)] == [(2, None), (None, 0)]
    assert (plus.stack.substrate.material, minus.stack.substrate.material) == (None, "SiO2")
    assert minus.stack.substrate.table
    assert minus.stack.below == plus.stack.below
    assert minus.measured.file.endswith("/minus.csv")


def test_the_keys_are_stored_with_a_result_and_tell_fits_apart():
    known = {THICKNESS: {"mean": 30, "sd": 2}}
    config = load(datasets__minus=MINUS, fit__priors=known, fit__misfit_meV=40, fit__per_dataset=[LINE])
    again = trionspec.load_config(parse_toml(to_toml(config), ""))
    assert (again.datasets, again.fit) == (config.datasets, config.fit)
    assert again.fit.priors[THICKNESS].sd == 2
    assert (again.fit.list_of(LINE), again.fit.list_of(THICKNESS)) == ("per_dataset", "free")
    other = load(datasets__minus=MINUS | {"fit": {"gain": 1}})
    assert "datasets.minus.fit.gain" in difference(load(datasets__minus=MINUS), other, "fit")
    assert fit_digest(load(datasets__minus=MINUS)) != fit_digest(other)


def test_a_key_may_stand_without_quotes():
    config = load(fit__priors={"material": {"exciton_energy_eV": {"mean": 1.64, "sd": 0.01}}})
    assert list(config.fit.priors) == [LINE]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fit__priors": {THICKNESS: 59}}, "fit.priors.*mean = 59, sd = 3"),
        ({"fit__priors": {THICKNESS: {"mean": 59, "sd": 0}}}, "sd = 0 is not above 0"),
        ({"fit__priors": {"stack.below.0.thickness": {"mean": 1, "sd": 1}}}, f"Did you mean {THICKNESS}"),
        ({"fit__misfit_meV": 0.04}, "looks like eV"),
        ({"fit__tied": {"gate.thickness": THICKNESS}}, "gate.thickness is no number of the sample"),
        ({"fit__tied": {THICKNESS: "gate.thickness_nm"}}, "cannot be free too"),
        ({"fit__tied": {"gate.thickness_nm": LINE}}, "Tie keys of one unit"),
        ({"fit__tied": {"gate.thickness_nm": "gate.thickness_nm"}}, "tied to itself"),
        ({"fit__tied": {"dephasing.trion_meV": "dephasing.exciton_meV"}}, "which is not in fit.free"),
        ({"datasets": {"a.b": MINUS}}, "'a.b' will not do as a name"),
        ({"datasets": {"4": MINUS}}, "not digits alone"),
        ({"datasets": {"a": MINUS, "A": MINUS}}, "differ only in case"),
        ({"datasets": {"measured": MINUS}}, r"is the name of the data in \[measured\]"),
        ({"datasets__b": {"measured": {"fil": "a"}}}, "Did you mean datasets.b.measured.file"),
        ({"datasets__b": {"set": {"doping.temperatur_K": 4}}}, "datasets.b.set.*Did you mean doping.temperature_K"),
        ({"datasets__b": {"set": {"doping.temperature_K": -4}}}, "datasets.b.set.*kelvin"),
        ({"datasets__b": {"set": {"numerics.accuracy": "draft"}}}, "cannot differ between data sets"),
        ({"datasets__b": {"set": {"material.preset": "WSe2/hBN"}}}, "is one for all data sets"),
        ({"datasets__b": {"set": {"stack.substrate.table": "n.csv"}}}, "cannot bring a table"),
        ({"datasets__b": {"set": {"stack.below.3.thickness_nm": 4}}}, "no list entry 3"),
        ({"datasets__b": {"set": {LINE: 1.6}}}, "move it to fit.per_dataset"),
        ({"datasets__b": {"measured": {"quantity": "absorption"}}, "fit__gain": 0}, r"datasets.b.fit.gain.*from \[fit"),
    ],
)
def test_a_mistake_names_its_key_and_a_remedy(overrides, message):
    with pytest.raises(trionspec.InputError, match=message):
        load(**overrides)
