"""Complexes of up to five carriers as plain data, and the lines that they emit.

A carrier is named c in the optical conduction band, d in the dark one, and h if it is a hole. A prime marks the valley K′.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from trionspec.model.problem import Accuracy
from trionspec.model.screening import Screening
from trionspec.model.states import Carrier
from trionspec.model.units import Array

DISTANCES = np.geomspace(0.01, 100, 161)  # nm: where the pair distributions are given


@dataclass(frozen=True)
class ManyCarriers:
    """The ground state of carriers that all differ, so that it has no node. Its fields are the cache key."""

    masses: tuple[float, ...]
    charges: tuple[int, ...]
    exchanges: tuple[float, ...]  # J in meV of each of `pairs`
    screening: Screening
    accuracy: Accuracy = "normal"

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The carriers of each pair, by their indices."""
        return list(combinations(range(len(self.masses)), 2))


@dataclass(frozen=True, eq=False)
class GroundState:
    """The solution of `ManyCarriers`."""

    energy: float  # meV over the free carriers at rest. The true one is lower, by up to `error`.
    error: float
    mean_squares: Array  # (pair,) ⟨r²⟩ in nm²
    distributions: Array  # (pair, r) at `DISTANCES` in 1/nm², normalised to ∫d²r = 1
