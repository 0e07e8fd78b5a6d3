"""Over seeded draws of the noise, about two thirds of the fitted values lie within one error of the truth.

The quick test fits the model's tangent at the truth, which is cheap enough for many draws. `make test-wide` runs whole
fits, and with `-s` pytest then shows the table of docs/fitting-errors.md.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from known_samples import (
    BOTTOM,
    CAPACITANCE,
    DENSITY,
    DIPOLE,
    ELECTRONS,
    ENERGY,
    HOLES,
    LINE,
    SAMPLE,
    VOLTAGES,
    WIDTH,
    clean,
    measured,
    noise,
    pulls,
)
from support import WIDE, in_wide_runs

import trionspec
from trionspec.files.cache import Cache
from trionspec.fitting.errors.scatter import Scatter
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.search.descent import descend
from trionspec.fitting.theories import make_model
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.forward import Forward

UNDOPED = {LINE: 1.64, WIDTH: 1.5, DIPOLE: 0.22, BOTTOM: 35.0}
GATED = UNDOPED | {CAPACITANCE: 2e11, ELECTRONS: 0.5, HOLES: -1.0}
AXES = {"spectrum": None, "map": VOLTAGES, "long map": np.linspace(-4, 4, 17), "own densities": np.linspace(1, 4, 17)}
CASES = [
    *(("spectrum", kind) for kind in ("white", "correlated", "shot")),
    *(("map", kind) for kind in ("white", "correlated", "shared")),
    *(("long map", kind) for kind in ("flicker", "jitter")),
]
# Errors that are right give 68 %. Half as large again they would give 87 %, and two thirds as large 50 %.
FEWEST, MOST = 0.56, 0.85


def disturbed(exact, kind, seed):
    """Flicker, jitter and an unsteady gate come with a little white noise."""
    each = np.random.default_rng([19, seed]).normal(size=(len(exact), 1))
    if kind == "flicker":  # 1 % of R/R₀
        change = 0.01 * each * (1 + exact)
    elif kind == "jitter":  # 30 µeV
        change = 30e-6 * each * np.gradient(exact, ENERGY, axis=1)
    elif kind == "unsteady gate":  # a tenth of a step
        change = 0.1 * each * np.gradient(exact, axis=0)
    else:
        return exact + 0.02 * noise(kind, exact, seed)
    return exact + change + 0.002 * noise("white", exact, seed)


@dataclass
class Tangent:
    """A model that is linear in its keys."""

    truth: np.ndarray
    scales: np.ndarray
    exact: np.ndarray
    derivatives: np.ndarray

    def curves(self, point, rows, anchor):
        return self.exact + np.einsum("ks,kse->se", (point - self.truth) / self.scales, self.derivatives)

    def jacobian(self, point, rows, anchor, keys):
        return self.derivatives


@cache
def tangent(data):
    axis = AXES[data]
    keys = {"fit.free": list(GATED if "map" in data else UNDOPED), "fit.baseline": 1, "measured.file": "data.csv"}
    if data == "own densities":
        keys |= {"fit.free": [LINE], "fit.per_spectrum": [DENSITY]}
    values = np.zeros((1 if axis is None else axis.size, ENERGY.size))
    measurement = Measurement(ENERGY, values, None if axis is None else "gate_V", axis, (), ())
    problem, truth = pose(trionspec.load_config(SAMPLE, keys), measurement, Forward(Cache.open(None)))
    model, rows = make_model(problem, Cache.open(None)), np.arange(len(values))
    exact, derivatives = model.curves(truth, rows, None), model.jacobian(truth, rows, None, range(len(truth)))
    return problem, Tangent(truth, problem.scales, exact, derivatives)


def tangent_pulls(data, kind, draws):
    """Gives (draw, key, spectrum) how many errors each value is off."""
    (problem, model), found = tangent(data), []
    for seed in range(draws):
        objective = Objective(problem, model, disturbed(model.exact, kind, seed), np.arange(len(model.exact)))
        minimum = descend(objective, model.truth, range(len(problem.keys)), 20)
        found.append((minimum.point - model.truth) / Uncertainty(objective, minimum).errors)
    return np.abs(found)


@pytest.mark.parametrize(("data", "kind"), [*CASES, ("long map", "white")])
def test_two_thirds_lie_within_one_error(data, kind):
    off = tangent_pulls(data, kind, 80 if data == "spectrum" else 40)
    assert FEWEST < np.mean(off < 1) < MOST
    assert np.mean(off < 2) > 0.87  # an error that is read from few modes or spectra has Student's tails


def test_scatter_of_a_shape_that_nobody_foresaw_reaches_the_keys_of_the_gate():
    assert FEWEST < np.mean(tangent_pulls("long map", "unsteady gate", 40)[:, 4:] < 1) < MOST


def test_flicker_reaches_the_error_of_a_density_that_one_spectrum_alone_tells():
    assert FEWEST < np.mean(tangent_pulls("own densities", "flicker", 10)[:, 1] < 1) < MOST


def test_without_the_scatter_between_spectra_flicker_is_not_covered(monkeypatch):
    monkeypatch.setattr(Scatter, "variance", lambda self, weights, known: known)
    assert np.mean(tangent_pulls("long map", "flicker", 15)[:, 4:] < 1) < 0.45


@pytest.mark.parametrize(("data", "kind"), [in_wide_runs(*case) for case in CASES])
def test_whole_fits_cover_as_often(data, kind, tmp_path):
    """Each fit starts away from the truth, and only polishes."""
    axis, truth = AXES[data], UNDOPED if data == "spectrum" else GATED
    exact, found = clean(None, axis), []
    start = {LINE: 1.6403, WIDTH: 1.7, BOTTOM: 36, CAPACITANCE: 2.1e11, "fit.starts": 0, "fit.baseline": 1}
    for seed in range(max(WIDE, 40)):
        result = trionspec.fit(measured(tmp_path, disturbed(exact, kind, seed), truth, start, axis))
        assert result.converged
        found.append(list(pulls(result, truth).values()))
    off = np.abs(found)
    print(f"\n| {data} | {kind} | {np.mean(off < 1):.0%} | {np.mean(off < 2):.0%} | {off.max():.1f} |")
    assert FEWEST < np.mean(off < 1) < MOST
    assert np.mean(off < 2) > 0.87
