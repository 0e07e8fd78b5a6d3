"""A sweep's grid, cut into batches: the unit of work, of sharding and of resuming.

A batch is a run of densities or voltages with all else fixed, so that it sums its poles once. The cut depends on
the config alone, never on the number of jobs or shards, so every way of running a sweep gives the same numbers.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import ceil, prod
from typing import Any

import numpy as np

from trionspec.config import paths
from trionspec.config.base import points
from trionspec.config.identity import identity
from trionspec.config.loading import at_point, axis_key, require
from trionspec.config.parameters import Step
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sections.emission import Emission
from trionspec.config.sections.sweep import Sweep
from trionspec.config.sheets import first_step, sheet_configs
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.files.results import Variable
from trionspec.model.axes import AXES, FIELD, GATE, VOLTAGES
from trionspec.model.gates import DISPLACEMENT
from trionspec.model.problem import FINER, Accuracy, ThreeBody
from trionspec.model.sheets import MAIN
from trionspec.model.states import OTHER_SEA, Carrier
from trionspec.model.units import Array
from trionspec.sample.few_body import problems
from trionspec.sample.forward import Forward
from trionspec.sample.readings import quantities
from trionspec.sample.window import DEFAULT_POINTS, with_window
from trionspec.version import NUMERICS_VERSION

# Of a result, after the varied keys. The carrier follows the field.
_DIMENSIONS = (FIELD.name, "carrier", *(name for name in AXES if name != FIELD.name))
_BATCH_SIZE = 600_000  # spectra × energies, the grid for the peaks included
# Spectra of the polaron, by the theory's name. Each costs much more, and shares less with its neighbours.
_POLARON_BATCH = {"added": 32, "quasiparticle": 50, "correlated": 50}


@dataclass(frozen=True)
class Batch:
    """A run of densities or voltages, with all other axes fixed."""

    number: int
    index: tuple[Any, ...]  # into the sweep's axes: integers, then a slice of the last
    values: dict[str, Any]  # the axes that are fixed here
    axis: str  # the last: density_cm2 or gate_V
    scanned: Array  # its values


def _with_every_axis(config: Config) -> Sweep:
    """Fills in from [doping] what [sweep] leaves out."""
    sweep, doping, (carrier, density) = config.sweep, config.doping, carriers(config)
    update: dict[str, Any] = {"temperature_K": sweep.temperature_K or (doping.temperature_K,)}
    if sweep.gate_V or sweep.top_gate_V or (doping.gate_V is not None and not (sweep.carrier or sweep.density_cm2)):
        update["gate_V"] = sweep.gate_V or (doping.gate_V or 0.0,)
        if doping.top_gate_V is not None:
            update["top_gate_V"] = sweep.top_gate_V or (doping.top_gate_V,)
    else:
        update |= {"carrier": sweep.carrier or (carrier,), "density_cm2": sweep.density_cm2 or (density,)}
    return sweep.model_copy(update=update)


def _outline(sweep: Sweep) -> Sweep:
    """One value of each varied key and of the field: light to send with every batch, yet it tells what is swept."""
    varied = {name: (float(points(axis)[0]),) for name, axis in (sweep.vary or {}).items()}
    field = (float(points(sweep.magnetic_T)[0]),) if sweep.magnetic_T else None
    return Sweep().model_copy(update={"vary": varied or None, FIELD.name: field, "other_sea": sweep.other_sea})


def _rank(config: Config, name: str) -> int:
    """Ranks a dimension: 0 if it changes the eigenbasis, 1 if it changes Σ, and 3 otherwise."""
    if name == "carrier":
        return 0
    return {Step.STATES: 0, Step.SELF_ENERGY: 1}.get(first_step(config, axis_key(name)), 3)


def layout(config: Config, check: bool) -> dict[str, tuple[str, ...]]:
    """Lists each quantity that a sweep stores of one spectrum, with its axes."""
    of_other_sea = {OTHER_SEA + name: ("line",) for name in quantities.PEAKS if config.sweep.other_sea}
    return quantities.layout(config, check) | of_other_sea


class Plan:
    """The axes of a sweep, and its batches."""

    def __init__(self, config: Config, check: bool) -> None:
        require(config, "sweep")
        if not config.emission and any(paths.split(key)[0] == "emission" for key in config.sweep.vary or ()):
            config = config.model_copy(update={"emission": Emission()})
        sweep = _with_every_axis(config)
        self.config, self.check = config.model_copy(update={"sweep": sweep}), check
        self.sample = config.model_copy(update={"sweep": _outline(sweep)})
        self.axes: dict[str, Array] = {key: points(axis) for key, axis in (sweep.vary or {}).items()}
        for name in _DIMENSIONS:
            if axis := getattr(sweep, name):
                self.axes[name] = points(axis)
        *outer, self._last = self.axes
        self.shape = tuple(axis.size for axis in self.axes.values())
        self.energies = len(config.spectrum.window or ()) or DEFAULT_POINTS
        self.doped = bool(np.any(self.axes.get("density_cm2", 0)))
        most = max(1, _BATCH_SIZE // (self.energies + 2500))
        self._pieces = ceil(self.shape[-1] / min(most, _POLARON_BATCH.get(config.model.theory.name, most)))
        # Batches that share an eigenbasis are neighbours, and among those the ones that share Σ.
        rank = {name: _rank(config, name) for name in outer}
        self._order = sorted(self.axes, key=lambda name: rank.get(name, 2))
        self._groups = prod(self.axes[name].size for name in outer if rank[name] == 0)
        self.batches = range(prod(self.shape[:-1]) * self._pieces)

    @cached_property
    def coordinates(self) -> dict[str, Variable]:
        """The carrier, the density and any displacement field of a sweep over voltages, over the axes that set them."""
        if self._last != GATE.name:
            return {}
        dims = tuple(name for name in self.axes if name in VOLTAGES or paths.split(name)[0] == "gate")
        rows, shape = [], [self.axes[name].size for name in dims]
        for values in product(*(self.axes[name].tolist() for name in dims[:-1])):
            config = at_point(self.sample, dict(zip(dims, values, strict=False)))
            gates, top = problems.given(config.gate).gates, config.doping.top_gate_V
            rows += [(*gates.doping(v, top), gates.displacement(v, top)) for v in self.axes[GATE.name].tolist()]
        carrier, density, field = (np.reshape(column, shape) for column in zip(*rows, strict=True))
        found = {"carrier": Variable(dims, carrier), "density_cm2": Variable(dims, density, "cm-2")}
        return found | ({DISPLACEMENT: Variable(dims, field, "V nm-1")} if gates.top_ratio else {})

    @property
    def grid(self) -> dict[str, Array]:
        """Every axis and coordinate, spread over the whole sweep. The last three are those of a `Peak`."""
        variables = {name: Variable((name,), axis) for name, axis in self.axes.items()} | self.coordinates
        last = ("carrier", "temperature_K", "density_cm2")
        return {
            name: np.broadcast_to(
                variables[name].data.reshape(
                    [a.size if n in variables[name].dims else 1 for n, a in self.axes.items()]
                ),
                self.shape,
            )
            for name in (*(name for name in variables if name not in last), *last)
        }

    def with_window(self, cache: Cache) -> Plan:
        return Plan(with_window(self.config, self.corners(), cache), self.check)

    @property
    def accuracies(self) -> list[Accuracy]:
        accuracy = self.config.numerics.accuracy
        return [accuracy, FINER[accuracy]] if self.check else [accuracy]

    @property
    def fingerprint(self) -> str:
        """A digest of the sweep. Parts fit together only if it is the same."""
        content = NUMERICS_VERSION, self._pieces, identity(self.config, "sweep")
        return hashlib.sha256(repr(content).encode()).hexdigest()[:16] + ("-check" if self.check else "")

    @property
    def output_bytes(self) -> int:
        entries = len(quantities.line_entries(self.config))
        sizes = {"energy_eV": self.energies, "line": entries, "exciton": len(self.config.model.lines)}
        numbers = sum(prod(sizes[dim] for dim in dims) for dims in layout(self.config, self.check).values())
        return prod(self.shape) * (8 * numbers + 100 * entries)

    def batch(self, number: int) -> Batch:
        sizes = [self._pieces if name == self._last else self.axes[name].size for name in self._order]
        position = dict(zip(self._order, map(int, np.unravel_index(number, sizes)), strict=True))
        names, piece = list(self.axes)[:-1], position[self._last]
        run = slice(*(self.shape[-1] * i // self._pieces for i in (piece, piece + 1)))
        values = {name: self.axes[name][position[name]].item() for name in names}
        return Batch(number, (*(position[name] for name in names), run), values, self._last, self.axes[self._last][run])

    def shard(self, index: int, count: int) -> range:
        """Picks one shard's batches: neighbours, and whole eigenbases as long as there are enough to go round."""
        units = self._groups if self._groups >= count else len(self.batches)
        size = len(self.batches) // units
        return range(*(size * -(-units * i // count) for i in (index, index + 1)))

    def eigenbases(self, numbers: list[int] | range, cache: Cache) -> list[ThreeBody]:
        """The distinct problems behind these batches. `cache` gives the excitons, which tell what waves they need."""
        size, forward = len(self.batches) // self._groups, Forward(cache)
        hottest = {"temperature_K": self.axes["temperature_K"].max().item()}
        found: dict[ThreeBody, None] = {}
        gated = self.coordinates and set(self.coordinates["carrier"].data[self.coordinates["density_cm2"].data > 0])
        others = self._carriers_of_further_sheets()
        if not (self.doped or gated or others):
            return []
        for number in {number // size: number for number in numbers}.values():
            with suppress(InputError):  # such a batch fails by itself
                sheets = sheet_configs(at_point(self.sample, self.batch(number).values | hottest))
                main = sorted(gated or [carriers(sheets[MAIN])[0]]) if self.doped or gated else []
                for (name, carrier), accuracy in product([*((MAIN, kind) for kind in main), *others], self.accuracies):
                    only_1s = forward.needs_only_1s(sheets[name]) and not self.config.sweep.other_sea
                    found.update(dict.fromkeys(problems.optical_problems(sheets[name], carrier, accuracy, only_1s)))
        return list(found)

    def _carriers_of_further_sheets(self) -> list[tuple[str, Carrier]]:
        """Each further sheet with each carrier that it holds somewhere in the sweep."""
        found = set()
        with suppress(InputError):  # such a point fails by itself
            for config in self.corners() if self.config.sheets else ():
                dopings = {name: carriers(sheet) for name, sheet in sheet_configs(config).items() if name != MAIN}
                found |= {(name, carrier) for name, (carrier, density) in dopings.items() if density}
        return sorted(found)

    def corners(self) -> Iterator[Config]:
        """Configs that span the sweep: the ends of every axis, and some values between where there are few axes."""
        between = [name for name in self.axes if name not in ("carrier", self._last)]
        count = max(2, int(64 ** (1 / len(between))))
        picks = {}
        for name, axis in self.axes.items():
            chosen = np.linspace(0, axis.size - 1, count if name in between else 2).round().astype(int)
            picks[name] = np.unique(np.sort(axis)[chosen]).tolist()
        for values in product(*picks.values()):
            yield at_point(self.sample, dict(zip(picks, values, strict=True)))
