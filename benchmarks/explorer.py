"""The page of `explore` in Chromium: from a new value in a field to the new curve in the browser."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import trionspec
from benchmarks.measure import Row
from examples.made_up_fit import CONFIG, write_map

# Types a value into a key's field, and answers with the milliseconds until the plot has its new data.
_TYPE = """(field, text) => new Promise(done => {
    const curves = Bokeh.documents[0].get_model_by_name("curves"), start = performance.now()
    const stop = () => { curves.properties.data.change.disconnect(stop); done(performance.now() - start) }
    curves.properties.data.change.connect(stop)
    field.value = text
    field.dispatchEvent(new Event("change"))
})"""


def _redraw(tab: Any, key: str, values: Sequence[float]) -> float:
    field, times = tab.locator(f".key-{key.replace('.', '-')} input[type=text]"), []
    for value in values:
        time.sleep(0.15)
        times.append(field.evaluate(_TYPE, repr(float(value))) / 1e3)
    return median(times)


def redraws() -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        data, cache = Path(folder, "map.csv"), Path(folder, "cache")
        write_map(data, 60, cache)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        alone = {"material": {"preset": "MoSe2/hBN-v4"}, "doping": {"density_cm2": 1e12}}
        around_1s = {"spectrum.energy_eV": {"start": 1.58, "stop": 1.68, "num": 600}}
        for config, what, keys in (
            (
                trionspec.load_config(CONFIG, {"measured.file": data}),
                "a doped spectrum of the demo's map",
                {
                    "dephasing.inhomogeneous_fwhm_meV": (1.1, 2, 0.1),
                    "stack.below.0.thickness_nm": (70, 89, 0.1),
                    "gate.density_cm2_per_V": (3e11, 4.9e11, 0.3),
                },
            ),
            (
                trionspec.load_config(alone, around_1s),
                "the model alone in a correlated sea, around 1s",
                {"doping.density_cm2": (1.1e12, 2e12, 0.06)},
            ),
            (
                trionspec.load_config(alone),
                "the model alone, over its whole default window",
                {"material.exciton_energy_eV": (1.64, 1.643, 0.1), "doping.density_cm2": (1.1e12, 2e12, 0.3)},
            ),
        ):
            page, tab = trionspec.explore(config, cache=cache), browser.new_page()
            tab.goto(page.serve())
            page._session.worker.join()  # the first picture, with the model's map
            tab.locator(".adder option").nth(1).wait_for(state="attached", timeout=120_000)
            for key, (first, last, target) in keys.items():
                taken = _redraw(tab, key, np.linspace(first, last, 9))
                yield Row(f"`explore`, {what}: `{key}`", f"{1e3 * taken:.0f} ms", f"{target} s", taken <= target)
            tab.close()
            page.close()
