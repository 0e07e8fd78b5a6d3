"""The page in Chromium, as `trionspec explore` serves it."""

import os
import shutil
import signal
import socket
import urllib.error
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from known_samples import DENSITY, LINE, POLISH, SAMPLE, VOLTAGES, WIDTH, measured, noisy
from support import run, start

import trionspec
from trionspec.config.loading import to_toml

if not os.environ.get("CI"):  # there it must not be skipped
    pytest.importorskip("panel")
    if not shutil.which("chromium"):
        pytest.skip("needs Chromium", allow_module_level=True)

CURVE = "Array.from(Bokeh.documents[0].get_model_by_name('curves').data.model)"
NAME = "<img src=x onerror=alert(1)>"


@contextmanager
def served(config):
    with start("explore", config, "--no-browser", cwd=config.parent) as command:
        try:
            yield command.stdout.readline().strip()
        finally:
            command.send_signal(signal.SIGINT)
            errors = command.communicate(timeout=30)[1]
    assert command.returncode == 0 and "Traceback" not in errors


@contextmanager
def browser(url):
    """A laptop's window on the page. All requests must go to the page's own address."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1366, "height": 768})
        strangers, faults = [], []
        page.route(
            lambda other: not other.startswith(url), lambda route: (strangers.append(route.request.url), route.abort())
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.set_default_timeout(90_000)
        page.goto(url)
        page.wait_for_function(f"window.Bokeh?.documents.length && {CURVE}.length")
        yield page
        assert strangers == [] and faults == []


def changed_curve(page, before):
    page.wait_for_function(f"before => {CURVE}.some((value, i) => value !== before[i])", arg=list(before))
    return np.array(page.evaluate(CURVE))


def test_slide_fit_save_and_run_the_saved_config(tmp_path):
    measured(tmp_path, noisy(None, VOLTAGES), [LINE, WIDTH], POLISH | {LINE: 1.642, WIDTH: 2}, VOLTAGES)
    config = tmp_path / f"{NAME}.toml"
    config.write_text((tmp_path / "fit.toml").read_text().replace("[gate]", "# from the cooldown\n[gate]"))
    with served(config) as url, browser(url) as page:
        assert page.get_by_text(f"{NAME}.toml").is_visible()
        first, width = np.array(page.evaluate(CURVE)), page.locator(".key-dephasing-exciton_meV")
        width.locator(".noUi-handle").wait_for()
        box = width.locator(".noUi-base").bounding_box()
        page.mouse.click(box["x"] + 0.9 * box["width"], box["y"] + box["height"] / 2)
        wider = changed_curve(page, first)
        assert np.ptp(wider) < 0.7 * np.ptp(first)

        field = width.locator("input[type=text]")
        field.fill("-1")
        field.press("Enter")
        page.get_by_text("error: ").wait_for()
        page.get_by_role("button", name="Reset").click()
        assert changed_curve(page, wider) == pytest.approx(first)

        page.locator(".adder select").select_option("material.background_nm")
        page.locator(".key-material-background_nm").wait_for()
        page.get_by_role("button", name="Fit from here").click()
        width.get_by_text("fitted, error").wait_for()

        (saved := tmp_path / "saved.toml").write_text("mine")
        page.locator(".path input").fill(str(saved))
        page.locator(".path input").press("Enter")
        page.get_by_role("button", name="Save").click()
        page.get_by_text("exists. Replace it").wait_for()
        assert saved.read_text() == "mine"
        page.get_by_role("button", name="Replace it").click()
        page.get_by_text("saved /").wait_for()
    assert "# from the cooldown" in saved.read_text() and "# fitted, error" in saved.read_text()
    assert trionspec.load_config(saved).dephasing.exciton_meV == pytest.approx(1.5, abs=0.02)
    assert run("fit", saved, "--out", tmp_path / "again", "--no-plot").returncode == 0


def test_the_model_alone_follows_a_key_that_needs_new_states(tmp_path):
    (config := tmp_path / "alone.toml").write_text(to_toml(trionspec.load_config(SAMPLE, {DENSITY: 2e11})))
    with served(config) as url, browser(url) as page:
        first = page.evaluate(CURVE)
        assert not page.get_by_role("button", name="Fit from here").is_visible()
        page.locator(".adder select").select_option("environment.epsilon")
        field = page.locator(".key-environment-epsilon input[type=text]")
        field.fill("25")
        field.press("Enter")
        assert np.isfinite(changed_curve(page, first)).all()
        page.get_by_text("warning: outside the range").wait_for()


def test_it_answers_on_the_loopback_address_and_only_with_the_token():
    page = trionspec.explore(trionspec.load_config({"material": {"preset": "MoSe2/hBN"}}))
    url, opener = page.serve(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    address = urlsplit(url)
    try:
        assert page._server._sockets[0].getsockname() == ("127.0.0.1", address.port)
        assert opener.open(url).status == 200
        for path in ("/", "/ws", "/static/js/bokeh.min.js", f"{address.path[:-2]}/", f"/x{address.path}"):
            with pytest.raises(urllib.error.HTTPError, match="403"):
                opener.open(f"http://{address.netloc}{path}")
        with pytest.raises(trionspec.InputError, match=f"--port {address.port}: cannot be used"):
            trionspec.explore(page.config).serve(address.port)
    finally:
        page.close()
    with pytest.raises(ConnectionError):
        socket.create_connection(("127.0.0.1", address.port))
