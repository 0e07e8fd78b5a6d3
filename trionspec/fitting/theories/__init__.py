"""All that a fit must know of a measured quantity beside its declaration: its model, its limits, and its lines.

Every quantity that follows from χ shares the module `chi`. Any other needs a module of its own with the functions of
`ObservableTheory`, and an entry in `_OWN`.
"""

from collections.abc import Iterable, Mapping
from typing import Protocol

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.files.cache import Cache
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.problem.problem import Problem, observable_of
from trionspec.fitting.theories import chi, emission
from trionspec.model.observables import EMISSION, Observable
from trionspec.model.problem import Accuracy
from trionspec.model.sheets import line_in_sheet
from trionspec.model.states import Carrier
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.forward import Forward


class ObservableTheory(Protocol):
    """A point is an array over (key, spectrum). A `sheet` is the config of one sheet in one spectrum."""

    def model(self, problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> SpectrumModel:
        """Builds the model that least squares calls. `accuracy` overrides that of the config."""

    def prepare(self, problem: Problem, start: Array, forward: Forward) -> None:
        """Solves the few-body states once, before several processes ask for them."""

    def computed_bindings(self, sheet: Config, carrier: Carrier, forward: Forward) -> Mapping[str, float]:
        """Gives the bindings of one carrier's trions in meV, by the keys that would replace them."""

    def warnings(self, problem: Problem, start: Array, point: Array, forward: Forward) -> Iterable[str]:
        """Warns of a point outside the theory's range, and of what this quantity cannot tell."""

    def changes(self, problem: Problem, point: Array, forward: Forward, finer: Forward) -> list[dict[str, Array]]:
        """Finds how the peaks of the most demanding spectra change with finer numerics."""

    def lines(self, sheet: Config, forward: Forward) -> Iterable[tuple[str, float]]:
        """Names each line of one sheet, and gives its photon energy in meV."""

    def terms(self, problem: Problem, point: Array, cache: Cache) -> dict[str, Array]:
        """Computes each term of χ in nm as (spectrum, energy), if the quantity follows from χ."""

    def height_labels(self, problem: Problem) -> tuple[str, ...]:
        """Names the lines whose heights a fit can leave free."""


_OWN: dict[str, ObservableTheory] = {EMISSION.name: emission}


def theory_of(observable: Observable) -> ObservableTheory:
    """Picks the theory of a measured quantity."""
    return chi if observable.from_chi else _OWN[observable.name]


def make_model(problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> SpectrumModel:
    """Builds the model of a problem's measured quantity. `accuracy` overrides that of the config."""
    return theory_of(problem.observable).model(problem, cache, accuracy)


def named_lines(config: Config, forward: Forward) -> dict[str, float]:
    """Finds the photon energy in eV of each line of one spectrum, however faint or wide a fit has made it."""
    found: dict[str, list[float]] = {}
    for name, sheet in sheet_configs(config).items():
        for line, energy in theory_of(observable_of(config)).lines(sheet, forward):
            found.setdefault(line_in_sheet(name, line), []).append(energy / MEV_PER_EV)
    return {line: float(np.mean(helicities)) for line, helicities in found.items() if np.isfinite(helicities).all()}
