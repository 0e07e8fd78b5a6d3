"""Over seeded draws of the noise, about two thirds of the fitted values lie within one error of the truth.

The quick tests fit the model's tangent at the truth, which is cheap enough for many draws. With `-s`, pytest shows
their table, which is that of docs/fitting-errors.md. `make test-wide` also runs whole fits.
"""

from dataclasses import dataclass, replace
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
from scipy.ndimage import gaussian_filter1d
from support import WIDE, in_wide_runs

import trionspec
from trionspec.files.cache import Cache
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.errors.scatter import Scatter
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.noise import weights
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.solving import settle
from trionspec.fitting.theories import make_model
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.forward import Forward

UNDOPED = {LINE: 1.64, WIDTH: 1.5, DIPOLE: 0.22, BOTTOM: 35.0}
GATED = UNDOPED | {CAPACITANCE: 2e11, ELECTRONS: 0.5, HOLES: -1.0}
AXES = {"spectrum": None, "map": VOLTAGES, "long map": np.linspace(-4, 4, 17), "own densities": np.linspace(1, 4, 17)}
CASES = [
    *(("spectrum", kind) for kind in ("white", "correlated")),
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
    elif kind == "wrong background":  # twenty times the noise, and smooth over ℓ = 40 meV
        white = np.random.default_rng([23, seed]).normal(size=(len(exact), 12 * ENERGY.size))
        smooth = gaussian_filter1d(white, 0.04 / np.sqrt(2) / (ENERGY[1] - ENERGY[0]), mode="wrap")
        change = 0.04 * smooth[:, : ENERGY.size] / smooth.std()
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
    """Gives a data set whose model is linear, and whose values are exact."""
    axis, energy = AXES.get(data), ENERGY
    keys = {"fit.free": list(GATED if "map" in data else UNDOPED), "fit.baseline": 1, "measured.file": "data.csv"}
    if data == "own densities":
        keys |= {"fit.free": [LINE], "fit.per_spectrum": [DENSITY]}
    if data == "emission":
        keys |= {"fit.free": [LINE, WIDTH], "fit.baseline": 0, "measured.quantity": "emission"}
        energy = np.linspace(1.56, 1.72, 1340)
    values = np.zeros((1 if axis is None else axis.size, energy.size))
    measurement = Measurement(energy, values, {} if axis is None else {"gate_V": axis}, (), ())
    problem, truth = pose(trionspec.load_config(SAMPLE, keys), measurement, Forward(Cache.open(None)))
    model, rows = make_model(problem, Cache.open(None)), np.arange(len(values))
    exact, derivatives = model.curves(truth, rows, None), model.jacobian(truth, rows, None, range(len(truth)))
    return replace(
        DataSet.of(problem, Tangent(truth, problem.scales, exact, derivatives), measurement, truth), values=exact
    )


def pulls_of(*datasets):
    """Gives how many errors each value is off, for a fit that starts at the truth."""
    objective = Objective.of(datasets)
    minimum = settle(objective, objective.parameters.start, 20)
    return np.abs(minimum.values - objective.parameters.start) / Uncertainty(minimum).errors


def with_noise(data, kind, seed, **changes):
    return replace(tangent(data), values=disturbed(tangent(data).values, kind, seed), **changes)


def tangent_pulls(data, kind, draws, **changes):
    """Gives (draw, value) how many errors each value is off."""
    return np.array([pulls_of(with_noise(data, kind, seed, **changes)) for seed in range(draws)])


def assert_covered(off, row):
    """With `-s`, pytest shows the row of the manual's table."""
    print(f"\n| {row} | {np.mean(off < 1):.0%} | {np.mean(off < 2):.0%} | {np.max(off):.1f} |")
    assert FEWEST < np.mean(off < 1) < MOST
    assert np.mean(off < 2) > 0.87  # an error that is read from few modes or spectra has Student's tails


@pytest.mark.parametrize(("data", "kind"), [*CASES, ("long map", "white")])
def test_two_thirds_lie_within_one_error(data, kind):
    assert_covered(tangent_pulls(data, kind, 80 if data == "spectrum" else 40), f"{data} | {kind}")


def counts(peak, seed):
    exact = tangent("emission").values
    values = np.random.default_rng([29, seed]).poisson(peak * exact / exact.max()).astype(float)
    return replace(tangent("emission"), values=values)


@pytest.mark.parametrize("peak", [10_000, 30])
def test_poisson_counts_are_covered(peak):
    assert_covered(np.array([pulls_of(counts(peak, seed)) for seed in range(100)]), f"emission | peak of {peak} counts")


def test_weighting_counts_by_their_noise_sharpens_the_values(monkeypatch):
    def scatter():
        objectives = [Objective.of([counts(10_000, seed)]) for seed in range(30)]
        return np.std([settle(one, one.parameters.start, 20).values for one in objectives], axis=0)

    weighted = scatter()
    monkeypatch.setattr(weights, "shot_noise", lambda *_: None)
    assert np.all(weighted < 0.9 * scatter())


def test_a_joint_fit_weights_each_data_set_by_its_own_noise():
    """A map with correlated noise, one spectrum with white noise, and counts of emission."""

    def datasets(seed):
        return with_noise("map", "correlated", seed), with_noise("spectrum", "white", 99 + seed), counts(1000, seed)

    assert_covered(np.array([pulls_of(*datasets(seed)) for seed in range(40)]), "joint | all three")


def test_a_wrong_smooth_background_is_covered_by_the_misfit():
    assert_covered(tangent_pulls("spectrum", "wrong background", 80, misfit_meV=40), "spectrum | wrong background")


def test_stated_errors_weight_each_point():
    errors = np.where(np.arange(ENERGY.size) % 2, 0.2, 0.002)[None]
    draws = [tangent("spectrum").values + errors * noise("white", errors, seed) for seed in range(60)]
    assert_covered(
        np.array([pulls_of(replace(tangent("spectrum"), values=one, errors=errors)) for one in draws]), "errors"
    )


def test_scatter_of_a_shape_that_nobody_foresaw_reaches_the_keys_of_the_gate():
    assert FEWEST < np.mean(tangent_pulls("long map", "unsteady gate", 40)[:, 4:] < 1) < MOST


def test_flicker_reaches_the_error_of_a_density_that_one_spectrum_alone_tells():
    assert FEWEST < np.mean(tangent_pulls("own densities", "flicker", 10)[:, 1:] < 1) < MOST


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
    assert_covered(np.abs(found), f"{data} | {kind}")
