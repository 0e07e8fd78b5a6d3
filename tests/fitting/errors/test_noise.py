"""The errors and the spikes, on linear problems whose answers are known."""

import numpy as np
import pytest
from known_samples import noise

from trionspec.fitting.errors.power_spectrum import NoiseSpectrum, leverage
from trionspec.fitting.noise.misfit import with_misfit
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.noise.weights import Noise
from trionspec.fitting.smoothing import point_noise

X = np.linspace(-1, 1, 300)


def lines(width=0.04):
    """Six spectra with a line that moves."""
    return 1 / (1 + ((X - np.linspace(-0.1, 0.1, 6)[:, None]) / width) ** 2)


def coverage(make_noise, used=True):
    """Of a line's fitted height: with our error, and with the one that takes the noise for white."""
    used = np.broadcast_to(used, lines().shape)
    shape = lines() * used / np.linalg.norm(lines() * used)
    absorbed, ours, white = leverage([shape], np.empty((6, 0, X.size))), [], []
    for seed in range(150):
        values = make_noise(seed) * used
        off = np.sum(shape * values)
        residual = values - off * shape
        ours.append(off**2 < NoiseSpectrum(residual, used, absorbed).variance(shape))
        white.append(abs(off) < residual[used].std())
    return np.mean(ours), np.mean(white)


@pytest.mark.parametrize("kind", ["correlated", "shared"])
def test_errors_allow_for_correlations_that_white_ones_miss(kind):
    ours, white = coverage(lambda seed: noise(kind, lines(), seed))
    assert 0.58 < ours < 0.82
    assert white < 0.35


def test_errors_allow_for_noise_that_sits_on_the_line():
    ours, white = coverage(lambda seed: noise("white", lines(), seed) * (0.2 + lines(0.15)))
    assert 0.55 < ours < 0.82
    assert white < 0.4


@pytest.mark.parametrize("used", [np.random.default_rng(0).random((6, 300)) < 0.5, X > -0.3], ids=["scattered", "wide"])
def test_gaps_do_not_shrink_the_errors(used):
    assert 0.58 < coverage(lambda seed: noise("correlated", lines(), seed), used)[0] < 0.82


def test_spikes_are_told_from_narrow_lines():
    model = lines(0.008)
    data = model + 0.002 * noise("white", model, 0)
    assert point_noise(data) == pytest.approx(0.002, rel=0.15)
    assert not spikes(data, 0.8 * np.roll(model, 1, axis=0)[[1, 2, 3, 4, 5, 0]]).any()
    assert not spikes(data, model + (np.arange(300) == 20)).any()  # the model's own is a misfit
    struck = np.zeros(data.shape, bool)
    struck[0, 0] = struck[1, 40:43] = struck[5, 250] = True
    data[3, 60:90] = np.nan
    assert np.array_equal(spikes(data + 0.1 * struck, model), struck)


def test_whitening_with_a_misfit_inverts_the_covariance_that_its_curves_make():
    energy, random = np.linspace(1.6, 1.7, 150), np.random.default_rng(0)
    light = 1 / (1 + ((energy - np.array([[1.63], [1.66]])) / 0.002) ** 2)
    residual = 0.05 * np.sin(60 * energy) + 0.2 * np.roll(light, 2, axis=1) + 0.002 * random.normal(size=light.shape)
    residual[0, 70:75] = np.nan
    used, noise = np.isfinite(residual), with_misfit(Noise(0.05), residual, light, energy, 40.0, 1.0, 1e-6)
    white = noise.whitening(used)(np.nan_to_num(residual))
    assert noise.sigma == pytest.approx(0.002, rel=0.2)
    for row, kept in enumerate(used):
        curves = np.vstack([noise.misfit.common, noise.misfit.own[row].toarray()])[:, kept]
        covariance = noise.sigma**2 * np.eye(kept.sum()) + curves.T @ curves
        expected = residual[row, kept] @ np.linalg.solve(covariance, residual[row, kept])
        assert white[row] @ white[row] == pytest.approx(expected, rel=1e-6)
