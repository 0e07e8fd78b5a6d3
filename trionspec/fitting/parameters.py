"""The free values of a fit over one or more data sets, with their bounds, priors and ties.

They stand in one vector, which is called `values` throughout. A key has one entry for all data sets, one for each data
set, or one for each spectrum. A tied key has none: it reads the entries of the key that it follows. Each model sees
only its own `point`, an array over (key, spectrum).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from trionspec.fitting.dataset import DataSet
from trionspec.fitting.problem.problem import FreeKey
from trionspec.model.units import Array


@dataclass(frozen=True)
class Parameters:
    """Tuples run over the keys or over the data sets. Arrays run over the values, in each key's own unit."""

    keys: tuple[FreeKey, ...]  # one that each data set has for itself stands once for each
    owners: tuple[int | None, ...]  # the data set of each key, or None if it is shared
    entries: tuple[Array, ...]  # where each key's values stand
    columns: tuple[tuple[int, ...], ...]  # for each data set, which of `keys` sets each of its own keys
    slots: tuple[Array, ...]  # for each data set, the entry of each (key, spectrum) of its point
    start: Array
    low: Array
    high: Array
    scale: Array
    prior_mean: Array
    prior_weight: Array  # 1/sd, and 0 without a prior

    @classmethod
    def of(cls, datasets: Sequence[DataSet]) -> Self:
        """Joins the keys of some data sets by their names. A shared key starts where the first data set has it."""
        found: dict[tuple[str, int | None], tuple[FreeKey, Array]] = {}
        for number, dataset in enumerate(datasets):
            for key, row in zip(dataset.keys, dataset.start, strict=True):
                if not key.tied_to:
                    owner = number if key.per_dataset or key.per_spectrum else None
                    found.setdefault((key.name, owner), (key, row if key.per_spectrum else row[:1]))
        positions = {identity: position for position, identity in enumerate(found)}
        keys, counts = [key for key, _ in found.values()], [row.size for _, row in found.values()]
        entries = [np.arange(end - count, end) for end, count in zip(np.cumsum(counts), counts, strict=True)]

        low, high = np.full(sum(counts), -np.inf), np.full(sum(counts), np.inf)
        columns, slots = [], []
        for number, dataset in enumerate(datasets):
            names = [key.tied_to or key.name for key in dataset.keys]
            column = [positions[name, number if (name, number) in positions else None] for name in names]
            own = np.empty(dataset.start.shape, int)
            for key, position, row in zip(dataset.keys, column, own, strict=True):
                row[:] = entries[position]
                low[row], high[row] = np.maximum(low[row], key.low), np.minimum(high[row], key.high)
            columns.append(tuple(column))
            slots.append(own)
        return cls(
            keys=tuple(keys),
            owners=tuple(owner for _, owner in found),
            entries=tuple(entries),
            columns=tuple(columns),
            slots=tuple(slots),
            start=np.clip(np.concatenate([np.empty(0), *(row for _, row in found.values())]), low, high),
            low=low,
            high=high,
            scale=np.repeat([key.scale for key in keys], counts).astype(float),
            prior_mean=np.repeat([key.prior.mean if key.prior else 0.0 for key in keys], counts),
            prior_weight=np.repeat([1 / key.prior.sd if key.prior else 0.0 for key in keys], counts),
        )

    @cached_property
    def key_of(self) -> Array:
        """The key of each value."""
        return np.repeat(np.arange(len(self.keys)), [entries.size for entries in self.entries])

    def points(self, values: Array) -> list[Array]:
        """Gives each data set its (key, spectrum) point."""
        return [values[slots] for slots in self.slots]

    def joined(self, points: Sequence[Array]) -> Array:
        """Gathers the values from each data set's point. Where these differ in a shared key, the first counts."""
        values = np.empty(self.start.size)
        for slots, point in reversed(list(zip(self.slots, points, strict=True))):
            values[slots] = point
        return values

    def value(self, values: Array, key: int) -> float:
        """Reads the value of a key that is the same in all spectra."""
        return float(values[self.entries[key][0]])

    def moved(self, values: Array, key: int, to: Array | float) -> Array:
        """Returns a copy of the values with one key changed, within its bounds."""
        values, entries = values.copy(), self.entries[key]
        values[entries] = np.clip(to, self.low[entries], self.high[entries])
        return values

    def bounds(self, key: int) -> tuple[float, float]:
        """Returns the range of a key that all its data sets, and all keys that are tied to it, allow."""
        return self.value(self.low, key), self.value(self.high, key)

    def datasets_of(self, key: int) -> list[int]:
        """Lists the data sets on which a key acts."""
        return [number for number, column in enumerate(self.columns) if key in column]

    def prior_residual(self, values: Array) -> Array:
        """Computes by how many standard deviations each value lies from its prior. It is 0 without one."""
        return (values - self.prior_mean) * self.prior_weight
