"""A small gate map that goes up and back, and its rows as text."""

import numpy as np
import pytest

ENERGY = np.linspace(1.6, 1.7, 21)
NM = 1239.84198 / ENERGY
GATE = np.array([-1.5, 0, 2, 2, 0.5, -1.5])
MAP = np.random.default_rng(1).uniform(-0.5, 0.5, (GATE.size, ENERGY.size)).round(5)


def text(rows, separator=",", comma=False, gap=""):
    def cell(value):
        number = value if isinstance(value, str) else gap if np.isnan(value) else f"{value:.10g}"
        return number.replace(".", ",") if comma else number

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def matrix(label, spectral=ENERGY, axis=GATE, values=MAP):
    return [[label, *axis], *np.column_stack([spectral, values.T]).tolist()]


def turned(rows):
    return list(zip(*rows, strict=True))


def points(values=MAP, spectral=ENERGY, axis=GATE):
    return [
        (step, x, value) for step, row in zip(axis, values, strict=True) for x, value in zip(spectral, row, strict=True)
    ]


def holds(found, values=MAP, axis=GATE):
    assert found.energy_eV == pytest.approx(ENERGY)
    np.testing.assert_allclose(found.values, np.atleast_2d(values), atol=1e-7)
    assert [list(own) for own in found.axes.values()] == ([] if axis is None else [pytest.approx(axis)])
    return True
