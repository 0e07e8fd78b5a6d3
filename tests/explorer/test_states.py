"""What the page computes and saves, without a browser."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray
from known_samples import BOTTOM, DENSITY, DIPOLE, ENERGY, LINE, SAMPLE, TOP, VOLTAGES, WIDTH, clean, noisy

import trionspec
from trionspec.explorer import cuts, edits, keys, saving
from trionspec.explorer.drawing import Drawer
from trionspec.explorer.state import State
from trionspec.explorer.worker import Worker
from trionspec.files.cache import Cache
from trionspec.sample.few_body.problems import silent


def picture(state):
    return Drawer(state, Cache.open(None), silent).picture(state)


def gate_map():
    return xarray.DataArray(noisy(None, VOLTAGES), {"gate_V": VOLTAGES, "energy_eV": ENERGY})


def fitted_model(state, data):
    """The model by the fit's own route, with nothing free."""
    return trionspec.fit(trionspec.load_config(state.config, {"fit.free": []}), data).model


def test_the_page_draws_the_model_of_a_sweep_and_of_a_fit():
    data = gate_map()
    state = edits.with_value(State.first(trionspec.load_config(SAMPLE), data), WIDTH, 2.5)
    window = {"spectrum.energy_eV": ENERGY.tolist(), "sweep.gate_V": VOLTAGES.tolist(), WIDTH: 2.5}
    swept = trionspec.sweep(trionspec.load_config(SAMPLE, window)).to_xarray().reflectance_contrast.squeeze().values
    drawn = picture(state)
    assert drawn.curve().model == pytest.approx(swept[state.row], abs=1e-4)
    for expected in swept, fitted_model(state, data):
        assert drawn.map(state.cut, lambda *_: None).model == pytest.approx(expected, abs=1e-4)
    assert list(drawn.reading().lines)[:2] == ["1s", "1s-"]


@pytest.mark.parametrize("quantity", ["reflectance_contrast", "absorption", "emission"])
def test_without_data_it_draws_the_spectrum(quantity):
    config = trionspec.load_config(
        SAMPLE, {DENSITY: 3e11, "spectrum.energy_eV": {"start": 1.58, "stop": 1.68, "num": 201}}
    )
    expected = getattr(trionspec.spectrum(trionspec.load_config(config, {"emission": {}})), quantity)
    drawn = picture(State(config, config, {}, quantity)).curve().model
    assert drawn / drawn.max() == pytest.approx(expected / expected.max(), abs=2e-3)


def test_every_listed_key_takes_a_value_and_has_a_slider_that_a_config_can_hold():
    state = State.first(trionspec.load_config(SAMPLE), gate_map())
    drawn = picture(state)
    listed = drawn.reading().usable_keys
    assert DENSITY not in listed and "doping.gate_V" not in listed
    known = {name: found.item(0) for name in listed if (found := drawn.values(name)) is not None}
    assert len(known) > 25 and known["material.negative_trion_binding_meV"] > 10
    for name, value in known.items():
        span, allowed = keys.span_around(name, value, state.config), keys.declaration(name).range
        assert span.low <= value <= span.high and span.high - span.low >= 150 * span.step
        assert (allowed(span.low), allowed(span.high)) == (span.low, span.high)
        other = keys.rounded(value + span.step * (10 if value < span.high else -10))
        assert edits.with_value(state, name, other).value(name) == other


def test_each_data_set_and_each_spectrum_keeps_its_own_value():
    own = {"fit.per_dataset": [LINE], "fit.per_spectrum": [WIDTH], "datasets": {"a": {}, "b": {}}}
    state = State.first(trionspec.load_config(SAMPLE, own), {"a": gate_map(), "b": gate_map()})
    state = edits.with_value(edits.with_value(state, LINE, 1.65), WIDTH, 3.0, picture(state).values(WIDTH))
    assert [picture(state.showing(name)).values(LINE)[0] for name in "ab"] == [1.65, 1.64]
    assert picture(state).values(WIDTH).tolist() == np.where(np.arange(7) == state.row, 3.0, 1.5).tolist()


def test_a_tie_is_set_aside_with_its_key_and_comes_back():
    first = State.first(trionspec.load_config(SAMPLE, {"fit.free": [BOTTOM], "fit.tied": {TOP: BOTTOM}}), gate_map())
    with pytest.raises(trionspec.InputError, match=f"is tied to {BOTTOM}"):
        edits.with_value(first, TOP, 5)
    held = edits.with_free(first, BOTTOM, False)
    assert held.settings.tied is None and held.value(TOP) == first.value(TOP) == 35
    assert edits.with_free(held, BOTTOM, True).settings == first.settings


def test_a_key_that_the_data_overrule_is_refused():
    state = State.first(trionspec.load_config(SAMPLE, {"measured.at": {"temperature_K": 10}}), gate_map())
    assert state.value("doping.temperature_K") == 10
    for name, reason in ("doping.temperature_K", "measured.at"), ("doping.gate_V", "axis"), (DENSITY, "gate"):
        assert name not in state.sliders
        with pytest.raises(trionspec.InputError, match=f"{name}: is set by .*{reason}"):
            edits.with_value(state, name, 1.0)


def test_a_cut_holds_the_helicity_and_not_a_gate_that_moves_with_the_other():
    gate = np.repeat([2.0, 1.0, 0.0], 2)
    axes = {"gate_V": gate, "top_gate_V": -gate / 2, "polarization": np.array(["sigma+", "sigma-"] * 3)}
    cut = cuts.of_data("gate_V", axes, shown=1)
    assert (cut.rows.tolist(), cut.values.tolist(), cut.height) == ([5, 3, 1], [0, 1, 2], 2)
    assert cuts.row_at(axes, 3, "polarization", "sigma+") == 2
    assert cuts.of_data("gate_V", {"gate_V": np.array([0.0, 1, 2, 1, 0])}, 3).rows.tolist() == [0, 1, 2, 3, 4]


def test_each_helicity_is_drawn_as_it_was_measured():
    field, lights = {"field.magnetic_T": 9, "material.exciton_g": -4}, ["sigma+", "sigma-"]
    both = np.vstack([clean(field | {"spectrum.polarization": light}) for light in lights])
    data = xarray.DataArray(both, {"polarization": lights, "energy_eV": ENERGY})
    state = State.first(trionspec.load_config(SAMPLE, field), data)
    for light, expected in zip(lights, both, strict=True):
        assert picture(edits.at_value(state, "polarization", light)).curve().model == pytest.approx(expected, abs=1e-4)


def test_the_tip_of_a_narrow_line_that_the_model_has_is_no_spike():
    narrow = {WIDTH: 0.05, DIPOLE: 0.08}
    values = noisy(narrow, size=1e-3)[0] + (np.arange(ENERGY.size) == 20)
    drawn = picture(State.first(trionspec.load_config(SAMPLE, narrow), xarray.DataArray(values, {"energy_eV": ENERGY})))
    assert np.count_nonzero(~drawn.used) > 1
    assert np.flatnonzero(~drawn.curve().used).tolist() == [20]


def test_a_fitted_value_stays_marked_until_it_is_changed(tmp_path):
    data = gate_map()
    state = State.first(trionspec.load_config(SAMPLE, {"fit.free": [LINE, WIDTH], "fit.starts": 0}), data)
    state = edits.with_value(edits.after_fit(state, trionspec.fit(state.config, data)), WIDTH, 2.0)
    path = saving.save(state, "", str(tmp_path / "saved.toml"), replace=False)
    assert [line.split()[0] for line in path.read_text().splitlines() if "# fitted" in line] == ["exciton_energy_eV"]
    saving.save(state, "", str(path), replace=False)  # as a double click does: the same text loses nothing
    with pytest.raises(FileExistsError):
        saving.save(edits.reset(state), "", str(path), replace=False)
    for name in ("nowhere/saved.toml", "saved.txt"):
        with pytest.raises(trionspec.InputError, match="cannot be written"):
            saving.save(state, "", str(tmp_path / name), replace=False)


TWO_PAGES = """
from threading import Event, Semaphore
import numpy, threadpoolctl
from trionspec.explorer.worker import Worker

threads = lambda: print(*{library["num_threads"] for library in threadpoolctl.threadpool_info()})
workers, running, done = (Worker(), Worker()), Semaphore(0), (Event(), Event())
threads()
for worker, event in zip(workers, done):
    worker.submit(lambda event=event: (running.release(), event.wait()))
    running.acquire()
threads()
for worker, event in zip(workers, done):  # the first to begin is the first to end
    event.set()
    worker.join()
threads()
"""


def test_the_work_of_two_pages_leaves_the_threads_of_blas_as_they_were():
    printed = subprocess.check_output([sys.executable, "-c", TWO_PAGES], env=os.environ | {"OPENBLAS_NUM_THREADS": "2"})
    before, meanwhile, after = map(int, printed.split())
    assert meanwhile == 1 and after == before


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
