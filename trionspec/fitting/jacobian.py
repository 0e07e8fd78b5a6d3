"""The values that a descent moves, as one vector of unknowns, and the Jacobian of an objective by them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from trionspec.fitting.arrow import Arrow
from trionspec.fitting.objective import Objective
from trionspec.model.units import Array


class Unknowns:
    """Some keys as one vector, which is 0 at the values `origin` and counts each key in units of its scale.

    It has the order of an `Arrow`. Every row has as many own entries as the row with the most, and those that a row
    does not need cannot move.
    """

    def __init__(self, objective: Objective, keys: Sequence[int], origin: Array) -> None:
        self.objective, self.keys, self._origin = objective, list(keys), origin
        parameters, shared = objective.parameters, dict[int, int]()  # the entry of each key that has one here
        self.shared_keys: list[list[int]] = []  # for each data set, its keys with one value
        self.own_keys: list[list[int]] = []  # and those with a value in each of several rows
        for part, column in zip(objective.parts, parameters.columns, strict=True):
            acting = [key for key in self.keys if key in column]
            self.own_keys.append([key for key in acting if parameters.keys[key].per_spectrum and part.rows.size > 1])
            self.shared_keys.append([key for key in acting if key not in self.own_keys[-1]])
            for key in self.shared_keys[-1]:
                shared[key] = parameters.entries[key][part.rows[0] if parameters.keys[key].per_spectrum else 0]

        self.shared_count, self.own_count = len(shared), max(map(len, self.own_keys))
        entries, position = [np.array(list(shared.values()), int)], {key: i for i, key in enumerate(shared)}
        self.slots: list[Array] = []  # for each data set, the unknown of each (key, row), with the shared keys first
        for part, common, own in zip(objective.parts, self.shared_keys, self.own_keys, strict=True):
            slots = np.empty((len(common) + len(own), part.rows.size), int)
            slots[: len(common)] = np.array([position[key] for key in common], int)[:, None]
            if own:
                block = np.full((part.rows.size, self.own_count), -1)
                block[:, : len(own)] = np.transpose([parameters.entries[key][part.rows] for key in own])
                numbers = sum(map(len, entries)) + np.arange(block.size).reshape(block.shape)
                slots[len(common) :] = numbers.T[: len(own)]
                entries.append(block.ravel())
            self.slots.append(slots)
        self.entries = np.concatenate(entries)  # of the values, or −1
        self.size, self.real = self.entries.size, self.entries >= 0
        self.scale = parameters.scale[self.entries]
        self.low, self.high = self.vector(parameters.low), self.vector(parameters.high)

    def values(self, vector: Array) -> Array:
        """Returns the values that a vector stands for, within their bounds."""
        parameters = self.objective.parameters
        moved = np.clip(self._origin + self.spread(vector * self.scale), parameters.low, parameters.high)
        return np.where(self.spread(self.real), moved, self._origin)

    def vector(self, values: Array) -> Array:
        """Returns the vector that stands for some values."""
        return np.where(self.real, (values - self._origin)[self.entries] / self.scale, 0.0)

    def spread(self, vector: Array) -> Array:
        """Puts what is known of each unknown in the order of the values. The values that do not move get 0."""
        result = np.zeros(self._origin.size + 1, vector.dtype)
        result[self.entries] = vector
        return result[:-1]


@dataclass(frozen=True)
class Jacobian:
    """The derivatives of an objective's residual. The whole matrix would be mostly zeros, and is never built."""

    unknowns: Unknowns
    parts: tuple[Array, ...]  # for each data set (key, row, energy), with the keys of `Unknowns.slots`
    # For each data set `LinearFit.shared`. Taken out of the derivative by one spectrum's value, it would fill all rows.
    baselines: tuple[Array, ...]

    @classmethod
    def at(cls, unknowns: Unknowns, values: Array, terms_held: bool = False) -> Self:
        """Differentiates at these values. With `terms_held`, no baseline, gain or height follows the keys."""
        objective, parameters, parts, baselines = unknowns.objective, unknowns.objective.parameters, [], []
        for number, (part, point) in enumerate(objective.at(values)):
            keys, column = unknowns.shared_keys[number] + unknowns.own_keys[number], parameters.columns[number]
            moved = [index for index, key in enumerate(column) if key in keys]
            total = np.zeros((len(keys), *part.used.shape))
            for index, derivative in zip(
                moved, part.derivatives(point, moved, terms_held) if moved else (), strict=True
            ):
                # A tied key adds its derivative to that of the key that it follows.
                key = column[index]
                total[keys.index(key)] += derivative * (parameters.keys[key].scale / part.dataset.keys[index].scale)
            linear, common = part.linear_fit(point), len(unknowns.shared_keys[number])
            if not terms_held:
                total[:common] = linear.without_shared(total[:common])
            parts.append(total)
            baselines.append(linear.shared[:0] if terms_held else linear.shared)
        return cls(unknowns, tuple(parts), tuple(baselines))

    @cached_property
    def prior_slopes(self) -> Array:
        """The derivative of each unknown's distance from its prior."""
        unknowns = self.unknowns
        return unknowns.objective.parameters.prior_weight[unknowns.entries] * unknowns.scale * unknowns.real

    @cached_property
    def _absorbed(self) -> list[Array]:
        """For each data set, how much of each unknown's derivative lies along each direction of its shared baseline."""
        return [
            np.reshape([self._overlaps(number, one) for one in directions], (len(directions), self.unknowns.size))
            for number, directions in enumerate(self.baselines)
        ]

    @cached_property
    def gram(self) -> Arrow:
        """JᵀJ."""
        unknowns, shared, own = self.unknowns, self.unknowns.shared_count, self.unknowns.own_count
        rows = (unknowns.size - shared) // max(own, 1)
        absorbed = np.concatenate(self._absorbed)
        gram = Arrow(np.zeros((shared, shared)), np.zeros((rows, own, shared)), np.zeros((rows, own, own)), absorbed)
        for part, slots, common in zip(self.parts, unknowns.slots, map(len, unknowns.shared_keys), strict=True):
            products, columns = part.transpose(1, 0, 2) @ part.transpose(1, 2, 0), slots[:common, 0]
            gram.corner[columns[:, None], columns] += products[:, :common, :common].sum(axis=0)
            if count := len(part) - common:
                first = (slots[common, 0] - shared) // own
                here = slice(first, first + len(products))
                gram.edge[here, :count, columns] = products[:, common:, :common]
                gram.blocks[here, :count, :count] = products[:, common:, common:]
        return gram.scaled(np.ones(unknowns.size), self.prior_slopes**2) if self.prior_slopes.any() else gram

    def gradient(self, residual: Array) -> Array:
        """Computes Jᵀr."""
        parts, priors = self.unknowns.objective.split(residual)
        gradient = self.prior_slopes * priors[self.unknowns.entries]
        for number, part in enumerate(parts):
            gradient += self.gradient_in(number, part)
        return gradient

    def gradient_in(self, number: int, residual: Array) -> Array:
        """Computes Jᵀr for the (row, energy) residual of one data set."""
        return (
            self._overlaps(number, residual) - np.tensordot(self.baselines[number], residual) @ self._absorbed[number]
        )

    def _overlaps(self, number: int, residual: Array) -> Array:
        overlaps = np.einsum("kse,se->ks", self.parts[number], residual)
        return np.bincount(self.unknowns.slots[number].ravel(), overlaps.ravel(), self.unknowns.size)

    def change(self, vector: Array) -> Array:
        """Computes Jv."""
        parts = [self.change_in(number, vector).ravel() for number in range(len(self.parts))]
        return np.concatenate([*parts, self.unknowns.spread(self.prior_slopes * vector)])

    def change_in(self, number: int, vector: Array) -> Array:
        """Computes Jv in one data set, as (row, energy)."""
        change = np.einsum("kse,ks->se", self.parts[number], vector[self.unknowns.slots[number]])
        for direction, share in zip(self.baselines[number], self._absorbed[number] @ vector, strict=True):
            change -= share * direction
        return change
