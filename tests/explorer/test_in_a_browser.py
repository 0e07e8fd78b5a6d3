"""The page in Chromium, used as people use it."""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import threading
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
import xarray
from known_samples import (
    BOTTOM,
    DENSITY,
    DIPOLE,
    ENERGY,
    LINE,
    POLISH,
    SAMPLE,
    TOP,
    VOLTAGES,
    WIDTH,
    clean,
    measured,
    noisy,
)
from support import CONFIGS, start, wait_until, with_scripts_on_path

import trionspec
from trionspec.config.loading import to_toml
from trionspec.explorer import session
from trionspec.fitting.solution import Solution
from trionspec.sample.few_body import problems

if not os.environ.get("CI"):  # there it must not be skipped
    pytest.importorskip("panel")
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium", allow_module_level=True)

from browsing import Tab, enter, forwarded
from playwright.sync_api import expect, sync_playwright

from trionspec.explorer import server

START = POLISH | {LINE: 1.642, WIDTH: 2}
MASS, TEMPERATURE, GATE = "material.hole_mass", "doping.temperature_K", "doping.gate_V"
WINDOW = {"spectrum.energy_eV": {"start": 1.59, "stop": 1.68, "num": 200}}


@pytest.fixture(scope="module")
def browser():
    """One window of a laptop for all tabs. A blank one keeps it open, as a new window costs more than our page."""
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=shutil.which("chromium"))
        (window := chromium.new_context(viewport={"width": 1366, "height": 768})).new_page()
        yield window


@pytest.fixture
def visit(browser):
    """Opens a tab on an address."""
    tabs = []
    yield lambda url: tabs.append(Tab(browser, url)) or tabs[-1]
    for tab in tabs:
        tab.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def explore(visit, caplog):
    """Serves a config, and gives its explorer and a tab that has its first picture."""
    pages = []

    def opened(config, data=None):
        pages.append(page := trionspec.explore(config, data))
        (tab := visit(page.serve())).drawn()
        return page, tab

    yield opened
    for page in pages:
        page.close()
        page._session.worker.join()
    assert [record.message for record in caplog.get_records("call") if record.levelname == "ERROR"] == []


@pytest.fixture
def gate_map(tmp_path):
    """Makes the config of a made-up gate map."""
    return lambda keys=None: measured(tmp_path, noisy(None, VOLTAGES), [LINE, WIDTH], START | (keys or {}), VOLTAGES)


@pytest.fixture
def slow_fit(monkeypatch):
    """Holds each fit before its first step, until the event is set."""
    go = threading.Event()

    def fit(*arguments, **options):
        go.wait()
        return trionspec.fit(*arguments, **options)

    monkeypatch.setattr(session, "fit", fit)
    yield go
    go.set()


def has_map(tab, expected):
    """Waits for the model's map, whose rows have twice the points of these spectra."""
    nearest = np.linspace(0, ENERGY.size - 1, 2 * ENERGY.size).round().astype(int)
    tab.shows("model map", "image", expected[:, nearest])


def test_the_command_from_a_slider_to_a_saved_fit_and_to_its_end(gate_map, visit, tmp_path):
    config = tmp_path / "<img src=x onerror=alert(1)>.toml"
    config.write_text(to_toml(gate_map()).replace("[gate]", "# from the cooldown\n[gate]"))
    with start("explore", config, "--no-browser", cwd=tmp_path) as command:
        try:
            tab = visit(command.stdout.readline().strip())
            first = tab.drawn()
            tab.says(config.name)
            tab.drag(tab.key(WIDTH), 0.9)
            tab.until(lambda: np.ptp(tab.column("curves", "model")) < 0.7 * np.ptp(first))
            tab.button("Reset").click()
            tab.shows("curves", "model", first)
            tab.button("Fit from here").dblclick()
            tab.key(WIDTH).get_by_text("fitted, error").wait_for()
            text = tab.save(saved := tmp_path / "saved.toml")
        finally:
            command.send_signal(signal.SIGINT)
            errors = command.communicate(timeout=120)[1]
    assert command.returncode == 0 and "Traceback" not in errors
    expect(tab.get_by_role("alert")).to_contain_text("lost its connection")
    assert tab.locator("[inert] .path").count() == 1
    assert "# from the cooldown" in text and "# fitted, error" in text
    assert trionspec.fit(trionspec.load_config(saved))[WIDTH].value == pytest.approx(1.5, abs=0.02)


def test_a_file_is_replaced_only_after_a_question_that_names_it_and_can_be_seen(gate_map, explore, tmp_path):
    _, tab = explore(gate_map())
    for width in (500, 800):
        tab.set_viewport_size({"width": width, "height": 600})
        tab.type(WIDTH, -width)
        expect(tab.says(f"-{width}")).to_be_in_viewport(ratio=1)
        expect(tab.field(WIDTH)).to_have_value("2")
        tab.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
        plot = tab.locator(".bk-Figure").first
        tab.until(lambda: (box := plot.bounding_box())["width"] > 380 and box["x"] + box["width"] <= width)  # noqa: B023

    a, b, path = tmp_path / "A.toml", tmp_path / "B.toml", tab.locator(".path input")
    a.write_text("mine"), b.write_text("mine")
    path.fill(str(a))
    tab.button("Save").dblclick(delay=100)
    expect(tab.says(f"{a} exists")).to_be_in_viewport(ratio=1)
    save, answer = tab.button("Save").bounding_box(), tab.button("Replace it").bounding_box()
    assert answer["y"] > save["y"] + 100
    path.fill(str(b))
    expect(tab.button("Replace it")).to_be_hidden()
    tab.button("Save").click()
    tab.says(f"{b} exists")
    assert a.read_text() == b.read_text() == "mine"
    tab.button("Replace it").click()
    tab.says(f"saved {b}")
    assert a.read_text() == "mine" and trionspec.load_config(b).dephasing.exciton_meV == 2


def test_after_a_wrong_value_and_a_right_one_save_writes_what_the_fields_show(explore, tmp_path):
    small = {"numerics.accuracy": "draft", "sweep.vary": {TOP: [5, 10], BOTTOM: [10, 30, 50]}}
    _, tab = explore(trionspec.load_config(CONFIGS / "device.toml", small))
    tab.key(BOTTOM).get_by_text("(hBN)").wait_for()
    tab.type(BOTTOM, 0)
    tab.says("error: ")
    expect(tab.field(BOTTOM)).to_have_value("30")
    first = tab.drawn()
    tab.type(TOP, 50)
    tab.drawn(unlike=first)
    tab.save(saved := tmp_path / "saved.toml")
    stack = trionspec.load_config(saved).stack
    assert (stack.above[0].thickness_nm, stack.below[0].thickness_nm) == (50, 30)
    assert [tab.field(name).input_value() for name in (TOP, BOTTOM)] == ["50", "30"]

    tab.key(WIDTH).get_by_text("from its law in temperature").wait_for()
    tab.type(WIDTH, 3)
    tab.key(WIDTH).get_by_text("replaces its law in temperature").wait_for()


def test_what_a_fit_cannot_take_is_refused_whole_and_sliders_come_and_go(gate_map, explore):
    page, tab = explore(gate_map({"fit.bounds": {WIDTH: [1, 3]}, "measured.at": {"temperature_K": 10}}))
    tab.type(WIDTH, 5)
    tab.says("outside 1 to 3")
    expect(tab.field(WIDTH)).to_have_value("2")

    listed, adder = tab.locator(".adder option"), tab.locator(".adder select")
    expect(listed.filter(has_text=MASS)).to_have_count(1)
    useless = "|".join((TEMPERATURE, GATE, DENSITY, "dark_electron_mass", r"\d\.epsilon", "gate.epsilon"))
    expect(listed.filter(has_text=re.compile(useless))).to_have_count(0)
    adder.press("ArrowDown"), adder.press("ArrowDown")
    tab.set_viewport_size({"width": 1366, "height": 450})
    for name in (TOP, BOTTOM, DIPOLE, "dephasing.trion_meV"):
        tab.add(name)
    tab.key(WIDTH).scroll_into_view_if_needed()
    tab.add(MASS)
    expect(tab.field(MASS)).to_be_in_viewport()
    assert tab.locator("[class*=key-]").count() == 7

    tab.box(MASS).click()
    tab.says("would take hours")
    expect(tab.box(MASS)).not_to_be_checked()
    assert page.config.fit.free == (LINE, WIDTH) and page.config.dephasing.exciton_meV == 2
    tab.key(MASS).get_by_role("button").click()
    expect(tab.key(MASS)).to_have_count(0)


def test_the_work_outlives_a_reload_and_a_closed_tab(gate_map, slow_fit, explore, visit, monkeypatch):
    monkeypatch.setattr(server, "_Guarded", partial(server._Guarded, check_unused_sessions_milliseconds=200))
    page, tab = explore(gate_map())
    tab.add(TOP)
    tab.type(TOP, 11)
    tab.until(lambda: page.config.stack.above[0].thickness_nm == 11)
    tab.button("Fit from here").click()
    tab.says("starting `fit`")
    (listener,) = page._session.listeners
    listener.__self__._document.session_context.session.request_expiration()
    tab.close()
    wait_until(lambda: not page._session.listeners)  # Bokeh has destroyed the tab's document

    tab, second = visit(page.serve()), visit(page.serve())
    expect(tab.field(TOP)).to_be_disabled()
    slow_fit.set()
    second.key(WIDTH).get_by_text("fitted, error").wait_for()
    tab.reload()
    tab.key(WIDTH).get_by_text("fitted, error").wait_for()
    expect(tab.field(TOP)).to_have_value("11")
    assert page.result.converged
    tab.type(TOP, 12)
    expect(second.field(TOP)).to_have_value("12")
    assert page.result is None


def test_ticks_lose_nothing_and_only_fitted_values_are_called_so(gate_map, explore, tmp_path, monkeypatch):
    monkeypatch.setattr(Solution, "converged", False)
    known = {"fit.bounds": {WIDTH: [1, 3]}, "fit.priors": {WIDTH: {"mean": 2, "sd": 1}}}
    config = tmp_path / "commented.toml"
    config.write_text(to_toml(gate_map(known)).replace(f'"{LINE}",', f'"{LINE}",  # from the dip'))
    page, tab = explore(trionspec.load_config(config))
    tab.box(WIDTH).click()
    tab.until(lambda: page.config.fit.free == (LINE,))
    tab.box(WIDTH).click()
    tab.until(lambda: page.config.fit == trionspec.load_config(config).fit)

    tab.button("Fit from here").click()
    assert not re.search(r"\.(toml|csv|h5)", tab.says("did not converge in").inner_text())
    tab.add(DIPOLE)
    tab.box(DIPOLE).click()
    tab.until(lambda: DIPOLE in page.config.fit.free)
    text = tab.save(tmp_path / "ticked.toml")
    assert "# from the dip" in text and "DID NOT CONVERGE" in text
    assert re.findall(r"(?m)^(\w+) = .*# fitted", text) == ["exciton_energy_eV", "exciton_meV"]

    tab.type(WIDTH, 1.6)
    expect(tab.says("Values have been changed since")).to_contain_text("DID NOT CONVERGE")
    assert re.findall(r"(?m)^(\w+) = .*# fitted.*not converged", tab.save(tmp_path / "typed.toml")) == [
        "exciton_energy_eV"
    ]


def test_stop_and_reset_answer_at_once_and_leave_nothing_stale(gate_map, slow_fit, explore, monkeypatch):
    page, tab = explore(gate_map())
    has_map(tab, clean({LINE: 1.642, WIDTH: 2}, VOLTAGES))
    with page._session.lock:  # the fit starts before the map of this value is drawn
        tab.type(WIDTH, 3)
        tab.button("Fit from here").click()
    tab.button("Stop").click()
    tab.says("stopping `fit`")
    slow_fit.set()
    has_map(tab, clean({LINE: 1.642, WIDTH: 3}, VOLTAGES))
    assert page.result is None

    def endless(problem, report, threads):
        wait_until(lambda: report(1, 9))

    monkeypatch.setattr(problems, "solve_eigenbasis", endless)
    tab.add(MASS)
    first, mass = tab.drawn(), tab.field(MASS).input_value()
    for _ in range(2):  # the second drag ends where the first did
        tab.drag(tab.key(MASS), 0.83)
        tab.says("three-body states (draft): 1 of 9")
        expect(tab.field(MASS)).not_to_have_value(mass)
        tab.button("Reset").click()
        expect(tab.locator(".task")).to_be_hidden()
        expect(tab.field(MASS)).to_have_value(mass)
    assert tab.drawn(unlike=first) == pytest.approx(clean({LINE: 1.642, WIDTH: 2}, VOLTAGES)[5], abs=1e-4)


def test_the_caption_leaves_cosmic_rays_out_as_the_fit_does(explore, tmp_path):
    data = noisy({GATE: 2})
    data[0, 20] += 10
    page, tab = explore(measured(tmp_path, data, [LINE, WIDTH], START | {GATE: 2}))
    tab.button("Fit from here").click()
    tab.says("Fit, with a residual")
    tab.says(f"residual of this spectrum: {100 * page.result.relative_residual:.3g} %")
    tab.shows("spikes", "energy", ENERGY[20])


def test_the_markers_and_the_window_follow_the_lines(explore):
    warm = {"material.thermal_shift": {"coupling": 2, "phonon_energy_meV": 12}, "material.electron_repulsion_meV": 10}
    page, tab = explore(trionspec.load_config(SAMPLE, warm | WINDOW))
    assert not tab.button("Fit from here").is_visible()

    def marks_the_peak():
        peak = next(peak.energy_eV for peak in trionspec.spectrum(page.config).peaks if peak.line == "1s")
        marks = lambda: dict(zip(tab.column("lines", "name"), tab.column("lines", "energy"), strict=False))  # noqa: E731
        tab.until(lambda: marks().get("1s") == pytest.approx(peak, abs=1e-5))
        return peak

    undoped, first = marks_the_peak(), tab.drawn()
    tab.type(DENSITY, "5e11")
    tab.drawn(unlike=first)
    assert marks_the_peak() > undoped + 0.004
    tab.type(DENSITY, 0)
    tab.type(TEMPERATURE, 300)
    tab.says("1s lies outside the window")
    enter(tab.locator(".window-start input"), 1.5)
    tab.shows("curves", "energy", np.linspace(1.5, 1.68, 200))
    enter(tab.locator(".window-start input"), "")
    expect(tab.locator(".window-stop input")).to_have_value("")
    for temperature in (300, 900):
        tab.type(TEMPERATURE, temperature)
        tab.until(lambda: page.config.doping.temperature_K == temperature)  # noqa: B023
        peak = marks_the_peak()
        assert tab.column("curves", "energy")[0] < peak < tab.column("curves", "energy")[-1]


def test_a_sweep_gets_its_map_along_either_axis_and_emission_its_keys(explore):
    axes = {"sweep.gate_V": VOLTAGES.tolist(), "sweep.vary": {BOTTOM: [20, 35, 50]}}
    defect = {"emission.lines": {"a defect": {"energy_eV": 1.6}}}
    _, tab = explore(trionspec.load_config(SAMPLE, axes | defect | WINDOW))
    has_map(tab, clean(None, VOLTAGES))
    tab.type("doping.gate_V", 2)
    tab.drag(tab.locator(".axis-stack-below-0-thickness_nm"), 1)
    expect(tab.field(BOTTOM)).to_have_value("50")
    has_map(tab, clean({BOTTOM: 50}, VOLTAGES))
    tab.get_by_label("map along").select_option(BOTTOM)
    has_map(tab, clean({GATE: 2}, [20, 35, 50], BOTTOM))

    tab.get_by_label("quantity").select_option("emission")
    tab.add("emission.temperature_K")
    first = tab.drawn()
    tab.type("emission.temperature_K", 60)
    tab.drawn(unlike=first)
    assert tab.locator(".adder option", has_text="a defect").count() == 4  # energy, offset, width and area
    tab.add("emission.lines.a defect.energy_eV")
    tab.type("emission.lines.a defect.energy_eV", 1.67)
    tab.until(lambda: np.argmax(tab.column("curves", "model")[160:]) + 160 == np.abs(ENERGY - 1.67).argmin())


def test_data_over_two_gates_are_cut_where_the_user_picks(explore):
    keys, top = {"gate.top_ratio": 0.5, "sweep.gate_V": VOLTAGES.tolist()} | WINDOW, [-1.0, 0.0, 2.0]
    cube = np.array([clean(None, VOLTAGES + 0.5 * voltage) for voltage in top])
    data = xarray.DataArray(cube, {"top_gate_V": top, "gate_V": VOLTAGES, "energy_eV": ENERGY})
    _, tab = explore(trionspec.load_config(SAMPLE, keys), data)
    has_map(tab, cube[2])
    tab.drag(tab.locator(".axis-top_gate_V"), 0)
    tab.says("top gate voltage -1 V")
    has_map(tab, cube[0])
    tab.drag(tab.locator(".axis-gate_V"), 1)
    tab.shows("curves", "data", cube[0, -1])
    assert tab.locator(".noUi-tooltip").count() == 0
    tab.get_by_label("map along").select_option("top_gate_V")
    has_map(tab, cube[:, -1])


def test_each_data_set_has_its_own_value_of_a_key(gate_map, explore, tmp_path):
    other = {"datasets.other.measured": {"file": tmp_path / "data.csv", "axis": "gate_V"}}
    _, tab = explore(gate_map({"fit.free": [WIDTH], "fit.per_dataset": [LINE]} | other))
    first = tab.drawn()
    tab.type(LINE, 1.65)
    tab.drawn(unlike=first)
    tab.get_by_label("data set").select_option("other")
    expect(tab.field(LINE)).to_have_value("1.642")
    tab.shows("curves", "model", first)


def test_a_click_names_a_line_and_its_track_is_drawn(gate_map, explore):
    page, tab = explore(gate_map())
    tab.click_plot("data", 1.64, 3)
    tab.says("gate voltage 0 V")
    enter(tab.locator(".line-name input"), "<b>X")
    remover = tab.get_by_role("button", name="<b>X at 1.6")
    remover.wait_for()
    assert page.config.track.lines["<b>X"].energy_eV == pytest.approx(1.64, abs=1e-3)
    assert page.config.track.lines["<b>X"].at == {"gate_V": 0}
    tab.button("Track").click()
    tab.until(lambda: "<b>X" in tab.column("tracks", "name"))
    expected = [point.energy_eV for point in page._session.state.tracks.tracks if point.line == "<b>X"]
    assert tab.column("tracks", "energy")[:7] == pytest.approx(expected)
    assert expected == pytest.approx([1.64] * 7, abs=3e-3)
    remover.click()
    tab.until(lambda: not tab.column("tracks", "energy").size)
    assert page.config.track.lines is None


def test_the_page_works_through_a_slow_forward_to_another_port(gate_map, visit, tmp_path):
    page = trionspec.explore(gate_map())
    address = urlsplit(page.serve())
    try:
        with forwarded(address.port, delay=0.05) as port:
            tab = visit(f"http://localhost:{port}{address.path}")
            tab.drawn()
            tab.drag(tab.key(WIDTH), 0.9)
            tab.type(LINE, 1.641)
            tab.save(saved := tmp_path / "saved.toml")
            shown = {name: float(tab.field(name).input_value()) for name in (LINE, WIDTH)}
            tab.shows("curves", "model", clean(shown, VOLTAGES)[5])
        expect(tab.get_by_role("alert")).to_contain_text("lost its connection")
    finally:
        page.close()
    assert trionspec.load_config(saved).dephasing.exciton_meV == shown[WIDTH] > 4 and shown[LINE] == 1.641


def test_a_browser_that_sees_only_the_home_folder_finds_the_page(browser, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    page = trionspec.explore(trionspec.load_config(SAMPLE, WINDOW))
    try:
        url, launcher = page.serve(), Path(unquote(urlsplit(page._launcher()).path))
        assert launcher.parent == tmp_path and launcher.name[0] != "." and launcher.stat().st_mode & 0o077 == 0
        with browser.new_page() as tab:
            tab.goto(launcher.as_uri(), wait_until="commit")
            tab.wait_for_url(url, wait_until="commit", timeout=120_000)
        assert not launcher.exists()
    finally:
        page.close()
        page._session.worker.join()


CELLS = (
    'import trionspec\npage = trionspec.explore(trionspec.load_config("fit.toml"))\npage',
    'print("the page holds", round(page.config.dephasing.exciton_meV, 1), page.result.converged)',
)


def test_the_page_works_in_a_notebook(gate_map, visit, tmp_path):
    gate_map()
    cells = [{"cell_type": "code", "source": text, "metadata": {}, "outputs": []} for text in CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [cell | {"execution_count": None} for cell in cells]
    notebook = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "page.ipynb").write_text(json.dumps(notebook))
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    own, token = dict.fromkeys(folders, str(tmp_path / "jupyter")), secrets.token_hex(16)
    own["JUPYTER_PATH"] = str(distribution("pyviz_comms").locate_file("../../../share/jupyter"))  # Panel's extension
    offline = "news_url=", "check_for_updates_class=jupyterlab.NeverCheckForUpdate", "extension_manager=readonly"
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += [f"--IdentityProvider.token={token}", *(f"--LabApp.{option}" for option in offline)]
    with subprocess.Popen(command, cwd=tmp_path, env=with_scripts_on_path() | own) as jupyter:
        try:
            written = wait_until(
                lambda: [text for f in tmp_path.glob("jupyter/jpserver-*.json") if (text := f.read_text())]
            )
            tab = visit(f"{json.loads(written[0])['url']}doc/tree/page.ipynb?token={token}")
            tab.says("| Idle")
            tab.locator(".jp-Cell .cm-content").first.press("Shift+Enter")
            first = tab.drawn()
            tab.type(WIDTH, -1)
            expect(tab.says("error: ")).to_be_in_viewport()
            expect(tab.field(WIDTH)).to_have_value("2")
            tab.type(WIDTH, 3)
            tab.drawn(unlike=first)
            tab.button("Fit from here").click()
            tab.key(WIDTH).get_by_text("fitted, error").wait_for()
            tab.locator(".jp-Cell .cm-content").nth(1).press("Shift+Enter")
            tab.says("the page holds 1.5 True")
        finally:
            jupyter.terminate()
