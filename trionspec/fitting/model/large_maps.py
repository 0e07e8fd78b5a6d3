"""The model of a large map, most of whose spectra are like others, as over two gates.

The voltages act through the density alone. So spectra of one density share their curve, and the derivatives of most
spectra are interpolated over the density from those of a few, the nodes. The curves themselves are never interpolated.
They show where nodes are needed: wherever a straight line between two nodes would miss the curves in between.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from trionspec.fitting.model.differences import forward_differences
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.model.remembering import inputs_of
from trionspec.fitting.problem.problem import Problem
from trionspec.model.axes import GATE, TOP_GATE, VOLTAGES
from trionspec.model.units import Array
from trionspec.sample.memory import Memory

_MANY = 100  # spectra: of fewer, most would be nodes
_AT_ONCE = 200  # spectra, whose Σ take 0.2 MB each
_MISSED = 2e-3  # of a curve's range, at any energy. The errors of a fit then change by under a per cent.


def for_large_map(model: SpectrumModel, problem: Problem) -> SpectrumModel:
    """Wraps the model of many spectra of one sheet, unless each has values of its own."""
    is_plain = not (problem.config.sheets or any(key.per_spectrum for key in problem.keys))
    return LargeMap(model, problem) if is_plain and len(problem.conditions) > _MANY else model


class LargeMap:
    """A `SpectrumModel` that asks another one for as few spectra as it can."""

    def __init__(self, model: SpectrumModel, problem: Problem) -> None:
        self._model, self._problem, self._latest = model, problem, Memory[Array](1)
        others = [tuple(value for name, value in own.items() if name not in VOLTAGES) for own in problem.conditions]
        numbers = {conditions: number for number, conditions in enumerate(others)}
        self._kinds = np.array([numbers[conditions] for conditions in others])  # equal if only the voltages differ

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        return self._latest.get(inputs_of(point, rows, sigma_at), partial(self._curves, point, rows, sigma_at))

    def _curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        if not self._problem.observable.from_chi:  # a line of emission may be confined to some values of any axis
            return self._model.curves(point, rows, sigma_at)
        conditions = np.column_stack([self._kinds[rows], self._densities(point, rows)])
        _, distinct, copies = np.unique(conditions, return_index=True, return_inverse=True, axis=0)
        curves, batches = np.empty((distinct.size, self._problem.energy_eV.size)), 1 + distinct.size // _AT_ONCE
        for first in range(batches):  # each spans all densities, and so keeps all processes busy
            curves[first::batches] = self._model.curves(point, rows[distinct[first::batches]], sigma_at)
        return curves[copies]

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        if rows.size <= _MANY:
            return self._model.jacobian(point, rows, sigma_at, keys)
        of_gate = [position for position, key in enumerate(keys) if self._problem.keys[key].moves_density]
        moves = forward_differences(
            self._problem, lambda at: self._densities(at, rows)[:, None], point, rows, [keys[i] for i in of_gate]
        )  # of each spectrum's density, as (key, row, 1)
        densities = self._densities(point, rows)
        groups = 3 * self._kinds[rows] + np.sign(densities) * moves.any(axis=(0, 2))
        ends, shares = _between_nodes(self.curves(point, rows, sigma_at), densities, groups)
        nodes, ends = np.unique(ends, return_inverse=True)
        at_nodes = self._model.jacobian(point, rows[nodes], sigma_at, keys)

        def interpolated(values: Array) -> Array:
            return values[..., ends[0], :] * (1 - shares[:, None]) + values[..., ends[1], :] * shares[:, None]

        # Two spectra of one density answer differently to a key of the gate, but alike to the density itself.
        squares = np.sum(moves[:, nodes] ** 2, axis=0)
        by_density = np.einsum("k...se,ks->...se", at_nodes[of_gate], moves[:, nodes, 0])
        by_density = interpolated(by_density / np.where(squares, squares, 1.0))
        jacobian = np.empty((len(keys), *by_density.shape))
        for position, own in enumerate(at_nodes):
            is_of_gate = position in of_gate
            jacobian[position] = by_density * moves[of_gate.index(position)] if is_of_gate else interpolated(own)
        return jacobian

    def _densities(self, point: Array, rows: Array) -> Array:
        """Computes the density that the gates bring into each spectrum, with a minus for holes. Else it is 0."""
        config, conditions = self._problem.shared(point), self._problem.conditions
        if not config.gate or conditions[0].keys().isdisjoint(VOLTAGES):
            return np.zeros(rows.size)
        gates, gate, top = config.gate.gates, config.doping.gate_V or 0.0, config.doping.top_gate_V
        dopings = (
            gates.doping(conditions[r].get(GATE.name, gate), conditions[r].get(TOP_GATE.name, top)) for r in rows
        )
        return np.array([-density if carrier == "hole" else density for carrier, density in dopings])


def _between_nodes(curves: Array, densities: Array, groups: Array) -> tuple[Array, Array]:
    """Finds for each of some (…, row, energy) curves the (2, row) nodes of its group on either side of it.

    Also returns how far each row lies from the first node towards the second.
    """
    by_row = np.moveaxis(curves, -2, 0)
    allowed = _MISSED * np.ptp(by_row, axis=-1, keepdims=True) + 1e-300
    ends, shares = np.empty((2, len(by_row)), int), np.empty(len(by_row))
    order = np.argsort(densities, kind="stable")
    stretches = [order[groups[order] == group] for group in np.unique(groups)]
    while stretches:  # each is split at its worst row, as by Douglas and Peucker (1973)
        rows = stretches.pop()
        first, last = rows[[0, -1]]
        share = (densities[rows] - densities[first]) / (densities[last] - densities[first] or 1.0)
        share[-1] = 1.0
        straight = by_row[first] + np.multiply.outer(share, by_row[last] - by_row[first])
        missed = np.abs((by_row[rows] - straight) / allowed[rows]).reshape(rows.size, -1).max(axis=1)[1:-1]
        if np.any(missed > 1):
            stretches += [rows[: missed.argmax() + 2], rows[missed.argmax() + 1 :]]
        else:
            ends[:, rows], shares[rows] = [[first], [last]], share
    return ends, shares
