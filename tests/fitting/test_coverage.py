"""Over seeded draws of the noise, about two thirds of the fitted values lie within one error of the truth.

`make test-wide` takes 40 draws of each kind. With `-s`, pytest shows the figures of docs/fitting.md.
"""

import os

import numpy as np
import pytest
from known_samples import (
    BOTTOM,
    CAPACITANCE,
    DIPOLE,
    ELECTRONS,
    HOLES,
    LINE,
    VOLTAGES,
    WIDTH,
    clean,
    measured,
    noise,
    pulls,
)
from scipy.stats import binom

import trionspec

pytestmark = pytest.mark.draws

WIDE = int(os.environ.get("TRIONSPEC_DRAWS", 0))
UNDOPED = {LINE: 1.64, WIDTH: 1.5, DIPOLE: 0.22, BOTTOM: 35.0}
GATED = UNDOPED | {CAPACITANCE: 2e11, ELECTRONS: 0.5, HOLES: -1.0}


def study(folder, truth, axis, kind, draws):
    """(draw, key) how many errors each value is off. Each fit starts away from the truth, and only polishes."""
    exact, found = clean(None, axis), []
    start = {LINE: 1.6403, WIDTH: 1.7, BOTTOM: 36, CAPACITANCE: 2.1e11, "fit.starts": 0, "fit.baseline": 1}
    for seed in range(draws):
        result = trionspec.fit(measured(folder, exact + 0.02 * noise(kind, exact, seed), truth, start, axis))
        assert result.converged
        found.append(list(pulls(result, truth).values()))
    return np.abs(found)


@pytest.mark.parametrize(
    ("truth", "axis", "kind", "quick"),
    [
        *(pytest.param(GATED, VOLTAGES, kind, 2, id=f"map-{kind}") for kind in ("white", "correlated", "shared")),
        *(pytest.param(UNDOPED, None, kind, 8, id=f"spectrum-{kind}") for kind in ("white", "correlated", "shot")),
    ],
)
def test_two_thirds_lie_within_one_error(truth, axis, kind, quick, tmp_path):
    draws = max(WIDE, 40) if WIDE else quick
    off = study(tmp_path, truth, axis, kind, draws)
    one, two = np.mean(off < 1), np.mean(off < 2)
    print(f"\n{kind}: {one:.0%} within one error, {two:.0%} within two, and the worst is {off.max():.1f} off")
    # The keys of one draw are correlated, and count as about half as many.
    independent = off.size // 2
    low, high = np.array(binom.interval(0.999, independent, 0.683)) / independent
    assert low <= one <= high
    # Errors that are read from a few modes of the residual have Student's tails.
    assert two >= binom.ppf(0.001, independent, 0.92) / independent
