"""A sweep repeats only the steps that its keys change."""

import gc
import weakref

import numpy as np
import pytest
from support import config, dataset, deviation

import trionspec
from trionspec.files.cache import Cache
from trionspec.sample import forward

STACK = {"below": [{"index": 1.46, "thickness_nm": 90}], "substrate": {"index": 3.7}}
LATE = {
    "stack.below.0.thickness_nm": [90, 285],
    "dephasing.exciton_meV": [0.4, 0.7],
    "material.dipole_gamma_eV_nm": [0.2, 0.25],
}


@pytest.mark.parametrize("scattering", ["dilute", "polaron"])
def test_sigma_is_computed_once_for_layers_exciton_widths_and_dipoles(scattering, monkeypatch, tmp_path):
    calls, original = [], forward.self_energies
    monkeypatch.setattr(forward, "self_energies", lambda *arguments: calls.append(1) or original(*arguments))
    shared = {"stack": STACK, "model": {"scattering": scattering}}
    grid = {"carrier": "electron", "temperature_K": [4, 20], "vary": LATE}
    trionspec.sweep(config("smoke", sweep=grid, dephasing={"trion_meV": 1}, **shared), out=tmp_path)
    assert len(calls) == 2  # the temperatures

    last = {"dephasing": {"trion_meV": 1, "exciton_meV": 0.7}, "material": {"dipole_gamma_eV_nm": 0.25}}
    alone = trionspec.spectrum(config("smoke", doping={"temperature_K": 20}, **last, **shared))
    assert deviation(dataset(tmp_path, "reflectance_contrast")[0, 1, 1, 0, 1, 1], alone.reflectance_contrast) < 1e-4


@pytest.mark.parametrize("other", ["stack.below[0].thickness_nm", " stack.below.00.thickness_nm"])
def test_one_key_cannot_be_varied_under_two_spellings(other):
    with pytest.raises(trionspec.InputError, match="is the same key as"):
        config("smoke", stack=STACK, sweep={"vary": {"stack.below.0.thickness_nm": [1, 2], other: [3, 4]}})


def test_a_key_cannot_be_varied_beside_a_part_of_itself():
    with pytest.raises(trionspec.InputError, match=r"is part of dephasing\.exciton_meV"):
        config("smoke", sweep={"vary": {"dephasing.exciton_meV": [1, 2], "dephasing.exciton_meV.constant": [3, 4]}})


def test_what_is_remembered_keeps_no_old_eigenbasis_alive():
    model, alive = forward.Forward(Cache.open(None)), []
    for epsilon in range(3, 9):
        sample = config(
            "smoke", environment={"epsilon": epsilon}, model={"recoil": "mean", "channels": ["1s"], "lines": ["1s"]}
        )
        model.spectra([sample], np.array([1.9]))
        alive.append(weakref.ref(model.sample(sample).states.hosts[0]))
    gc.collect()
    assert [reference() is not None for reference in alive] == [False] * 2 + [True] * 4
