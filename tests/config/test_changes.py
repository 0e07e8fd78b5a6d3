"""A change means the same by `--set`, in a data set's `set`, and on a loaded config."""

import pytest

import trionspec
from trionspec.config.datasets import dataset_configs
from trionspec.config.loading import notices, resolved
from trionspec.config.rules import carriers

SAMPLE = {
    "material": {"preset": "MoSe2/hBN-v3"},
    "gate": {"thickness_nm": 30, "epsilon": 3.5},
    "doping": {"gate_V": -1},
    "stack": {"below": [{"index": 2.1, "thickness_nm": 20}], "substrate": {"index": 1.5}},
}


@pytest.mark.parametrize(
    "change",
    [
        {"material.band_gap_eV": 1.9},
        {"model.scattering": "dilute"},
        {"model.resummation": "matrix", "model.recoil": "mean"},
        {"dephasing.exciton_meV.constant": 2.0},
        {"doping.density_cm2": 1e11},
        {"gate.density_cm2_per_V": 1e11},
        {"stack.below.0.material": "SiO2"},
    ],
    ids=str,
)
def test_the_three_ways_give_one_config(change):
    by_flag = resolved(trionspec.load_config(SAMPLE, change))
    assert by_flag != resolved(trionspec.load_config(SAMPLE))
    assert resolved(trionspec.load_config(trionspec.load_config(SAMPLE), change)) == by_flag
    joint = trionspec.load_config(SAMPLE | {"datasets": {"one": {"set": change}}})
    of_dataset = resolved(dataset_configs(joint)["one"])
    assert {name: of_dataset[name] for name in by_flag} == by_flag


def test_a_key_that_a_change_displaces_is_named():
    config = trionspec.load_config(SAMPLE, {"doping.density_cm2": 1e11})
    assert carriers(config) == ("electron", 1e11)
    assert notices(config, "spectrum") == (
        "config: doping.gate_V is dropped, since doping.density_cm2 was set in its place.",
    )


def test_only_a_command_without_data_calls_a_gated_sheet_undoped():
    keys = {"doping.gate_V": None, "sheets.lower.gate": {}, "stack.below": [{"sheet": "lower"}]}
    config = trionspec.load_config(SAMPLE, keys)
    assert "this sheet is undoped" in notices(config, "spectrum")[0]
    assert notices(config, "fit") == notices(config, "track") == ()
