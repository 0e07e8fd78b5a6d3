"""What the page computes and saves, without a browser."""

import sys

import numpy as np
import pytest
import xarray
from known_samples import DENSITY, ENERGY, LINE, SAMPLE, VOLTAGES, WIDTH, clean, noisy

import trionspec
from trionspec.explorer import keys, saving
from trionspec.explorer.drawing import Drawer
from trionspec.explorer.state import State
from trionspec.explorer.worker import Worker
from trionspec.files.cache import Cache
from trionspec.sample.few_body.problems import silent


def picture(state):
    return Drawer(Cache.open(None), silent).picture(state)


def gate_map():
    return xarray.DataArray(noisy(None, VOLTAGES), {"gate_V": VOLTAGES, "energy_eV": ENERGY})


def test_the_page_draws_the_model_of_a_sweep():
    state = State.first(trionspec.load_config(SAMPLE), gate_map()).with_value(WIDTH, 2.5)
    drawn, expected = picture(state), clean({WIDTH: 2.5}, VOLTAGES)
    assert drawn.spectrum == pytest.approx(expected[state.row], abs=1e-4)
    assert list(drawn.map())[-1] == pytest.approx(expected, abs=1e-4)
    assert list(drawn.lines)[:3] == ["1s", "2s", "1s-"]


@pytest.mark.parametrize("quantity", ["reflectance_contrast", "absorption", "emission"])
def test_without_data_it_draws_the_spectrum(quantity):
    config = trionspec.load_config(
        SAMPLE, {DENSITY: 3e11, "spectrum.energy_eV": {"start": 1.58, "stop": 1.68, "num": 201}}
    )
    state = State(config, {}, quantity)
    expected = getattr(trionspec.spectrum(trionspec.load_config(config, {"emission": {}})), quantity)
    drawn = picture(state).spectrum
    assert drawn / drawn.max() == pytest.approx(expected / expected.max(), abs=2e-3)


def test_every_offered_key_has_a_slider_that_a_config_can_hold():
    state = State.first(trionspec.load_config(SAMPLE), gate_map())
    drawn = picture(state)
    assert DENSITY not in state.offered and "doping.gate_V" not in state.offered
    known = {name: found[0] for name in state.offered if (found := drawn.values(name)) is not None}
    assert len(known) > 25 and known["material.negative_trion_binding_meV"] > 10
    for name, value in known.items():
        span, allowed = keys.span_around(name, value, state.config), keys.declaration(name).range
        assert span.low <= value <= span.high and span.high - span.low >= 150 * span.step
        assert (allowed(span.low), allowed(span.high)) == (span.low, span.high)


def test_each_data_set_and_each_spectrum_keeps_its_own_value():
    own = {"fit.per_dataset": [LINE], "fit.per_spectrum": [WIDTH], "datasets": {"a": {}, "b": {}}}
    state = State.first(trionspec.load_config(SAMPLE, own), {"a": gate_map(), "b": gate_map()})
    state = state.with_value(LINE, 1.65).with_value(WIDTH, 3.0, picture(state).values(WIDTH))
    assert [picture(state.showing(name)).values(LINE)[0] for name in "ab"] == [1.65, 1.64]
    assert picture(state).values(WIDTH).tolist() == np.where(np.arange(7) == state.row, 3.0, 1.5).tolist()


def test_a_fitted_value_stays_marked_until_it_is_changed(tmp_path):
    data = gate_map()
    state = State.first(trionspec.load_config(SAMPLE, {"fit.free": [LINE, WIDTH], "fit.starts": 0}), data)
    state = state.after(trionspec.fit(state.config, data)).with_value(WIDTH, 2.0)
    saving.save(state, "", path := tmp_path / "saved.toml", replace=False)
    assert [line.split()[0] for line in path.read_text().splitlines() if "# fitted" in line] == ["exciton_energy_eV"]
    with pytest.raises(FileExistsError):
        saving.save(state, "", path, replace=False)
    with pytest.raises(trionspec.InputError, match="cannot be written"):
        saving.save(state, "", tmp_path / "nowhere" / "saved.toml", replace=False)


def test_a_waiting_job_gives_way_to_a_newer_one():
    worker, done = Worker(), []

    def first():
        for number in (1, 2):
            worker.submit(lambda number=number: done.append(number))
        done.append(worker.is_overtaken())

    worker.submit(first)
    worker.join()
    assert done == [True, 2]


def test_without_panel_the_refusal_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "panel", None)
    with pytest.raises(trionspec.InputError, match=r"trionspec\[explore\]"):
        trionspec.explore(trionspec.load_config(SAMPLE))
