"""A sweep's grid, cut into batches: the unit of work, of sharding and of resuming.

A batch is a run of densities with all else fixed, so that it sums its poles once. The cut depends on the config
alone, never on the number of jobs or shards, which is why every way of running a sweep gives the same numbers.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import ceil, prod
from typing import Any

import numpy as np

from trionspec.config.base import points
from trionspec.config.identity import identity
from trionspec.config.loading import require, with_values
from trionspec.config.schema import Config, Sweep
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.model.problem import FINER, Accuracy, ThreeBody
from trionspec.model.units import Array
from trionspec.sample import problems, quantities
from trionspec.sample.window import DEFAULT_POINTS, with_window
from trionspec.version import NUMERICS_VERSION

_BASIS_KEYS = (
    "material.electron_mass",
    "material.hole_mass",
    "material.thickness_nm",
    "material.dielectric_constant",
    "material.screening_length_nm",
    "environment.epsilon",
    "environment.air_gap_nm",
    "carrier",
)
_BATCH_SIZE = 600_000  # densities × energies, the grid for the peaks included


@dataclass(frozen=True)
class Batch:
    number: int
    index: tuple[Any, ...]  # into the sweep's axes: integers, then a slice of the densities
    values: dict[str, Any]  # the config keys that hold here
    densities: Array


class Plan:
    def __init__(self, config: Config, check: bool) -> None:
        require(config, "sweep")
        doping, sweep = config.doping, config.sweep
        sweep = sweep.model_copy(
            update={
                "carrier": sweep.carrier or (doping.carrier or "electron",),
                "temperature_K": sweep.temperature_K or (doping.temperature_K,),
                "density_cm2": sweep.density_cm2 or (doping.density_cm2,),
            }
        )
        self.config, self.check = config.model_copy(update={"sweep": sweep}), check
        self.sample = config.model_copy(update={"sweep": Sweep()})  # light enough to send with every batch
        self.axes: dict[str, Array] = {
            **{key: points(axis) for key, axis in (sweep.vary or {}).items()},
            "carrier": np.array(sweep.carrier),
            "temperature_K": points(sweep.temperature_K or ()),
            "density_cm2": points(sweep.density_cm2 or ()),
        }
        self.shape = tuple(axis.size for axis in self.axes.values())
        self.energies = len(config.spectrum.energy_eV or ()) or DEFAULT_POINTS
        self.doped = bool(self.axes["density_cm2"].any())
        self._pieces = ceil(self.shape[-1] / max(1, _BATCH_SIZE // (self.energies + 2500)))
        # The axes that change the eigenbasis come first, so that the batches of one eigenbasis are neighbours.
        self._order = sorted(list(self.axes)[:-1], key=lambda name: not name.startswith(_BASIS_KEYS))
        self._groups = prod(self.axes[name].size for name in self._order if name.startswith(_BASIS_KEYS))
        self.batches = range(prod(self.shape[:-1]) * self._pieces)

    def with_window(self, cache: Cache) -> "Plan":
        return Plan(with_window(self.config, self.corners(), cache), self.check)

    @property
    def accuracies(self) -> list[Accuracy]:
        accuracy = self.config.numerics.accuracy
        return [accuracy, FINER[accuracy]] if self.check else [accuracy]

    @property
    def fingerprint(self) -> str:
        """Parts fit together only if this is the same."""
        content = NUMERICS_VERSION, self._pieces, identity(self.config, "sweep")
        return hashlib.sha256(repr(content).encode()).hexdigest()[:16] + "-check" * self.check

    @property
    def output_bytes(self) -> int:
        lines = len(self.config.model.lines)
        sizes = {"energy_eV": self.energies, "line": 2 * lines, "exciton": lines}
        numbers = sum(prod(sizes[dim] for dim in dims) for dims in quantities.layout(self.config, self.check).values())
        return prod(self.shape) * (8 * numbers + 200 * lines)

    def batch(self, number: int) -> Batch:
        outer, piece = divmod(number, self._pieces)
        position = dict(
            zip(self._order, np.unravel_index(outer, [self.axes[n].size for n in self._order]), strict=True)
        )
        names = list(self.axes)[:-1]
        densities = slice(*(self.shape[-1] * i // self._pieces for i in (piece, piece + 1)))
        values = {_config_key(name): self.axes[name][position[name]].item() for name in names}
        index = (*(int(position[name]) for name in names), densities)
        return Batch(number, index, values, self.axes["density_cm2"][densities])

    def shard(self, index: int, count: int) -> range:
        """Neighbouring batches, and whole eigenbases as long as there are enough to go round."""
        units = self._groups if self._groups >= count else len(self.batches)
        size = len(self.batches) // units
        return range(*(size * -(-units * i // count) for i in (index, index + 1)))

    def eigenbases(self, numbers: list[int] | range) -> list[ThreeBody]:
        """The distinct problems behind these batches."""
        size = len(self.batches) // self._groups
        found: dict[ThreeBody, None] = {}
        for number in {number // size: number for number in numbers}.values() if self.doped else ():
            with suppress(InputError):  # such a batch fails by itself
                config = with_values(self.sample, self.batch(number).values)
                found.update((problems.optical_problem(config, accuracy), None) for accuracy in self.accuracies)
        return list(found)

    def corners(self) -> Iterator[Config]:
        """Configs that span the sweep: the ends of every axis, and some values between where there are few axes."""
        numeric = {name: np.sort(self.axes[name]) for name in self._order if name != "carrier"}
        count = max(2, int(64 ** (1 / len(numeric))))
        picks = [np.unique(axis[np.linspace(0, axis.size - 1, count).round().astype(int)]) for axis in numeric.values()]
        for values in product(*picks):
            yield with_values(self.sample, {_config_key(n): float(v) for n, v in zip(numeric, values, strict=True)})


def _config_key(axis: str) -> str:
    return axis if "." in axis else f"doping.{axis}"
