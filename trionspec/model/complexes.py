"""Complexes of up to five carriers as plain data, and the lines that they emit.

A carrier is named c in the optical conduction band, d in the dark one, and h if it is a hole. A prime marks the
valley K′.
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


Cluster = tuple[str, ...]  # some carriers by name, electrons first

BRIGHT_PAIR: Cluster = ("c", "h")


def charge(cluster: Cluster) -> int:
    """Counts the holes less the electrons."""
    return sum(1 if name.startswith("h") else -1 for name in cluster)


def in_one_valley(pair: Cluster) -> bool:
    """Tells whether two carriers share their valley."""
    return pair[0].endswith("'") == pair[1].endswith("'")


@dataclass(frozen=True)
class Transition:
    """A line: one pair of a complex turns into a photon, and into a phonon if the line is a replica."""

    before: Cluster
    pair: Cluster
    phonon: Literal["Gamma", "K"] | None = None

    @property
    def after(self) -> Cluster:
        """The carriers that are left behind."""
        return tuple(name for name in self.before if name not in self.pair)

    @property
    def carrier(self) -> Carrier | None:
        """The carriers with which the line is seen, or None if it needs none."""
        return None if not charge(self.before) else "hole" if charge(self.before) > 0 else "electron"

    @property
    def is_dark(self) -> bool:
        """Whether the electron that emits comes from the dark band."""
        return self.pair[0].startswith("d")

    @property
    def emits_along_sheet(self) -> bool:
        """Whether the dipole stands across the sheet, so that both valleys show in either helicity."""
        return self.is_dark and in_one_valley(self.pair) and not self.phonon


def _line(before: str, pair: str = "c h", phonon: Literal["Gamma", "K"] | None = None) -> Transition:
    return Transition(tuple(before.split()), tuple(pair.split()), phonon)


# The lines of a monolayer by their labels, for each value of `material.doped_conduction_band`.
TRANSITIONS = {
    "optical": {
        "1s": _line("c h"),
        "1s-": _line("c c' h"),
        "1s+": _line("c h h'"),
        "biexciton": _line("c c' h h'"),
    },
    "dark": {
        "1s": _line("c h"),
        "1s-": _line("c d h"),
        "1s- triplet": _line("c d' h"),
        "1s+": _line("c h h'"),
        "dark": _line("d h", "d h"),
        "intervalley": _line("d' h", "d' h"),
        "dark-": _line("d d' h", "d h"),
        "dark+": _line("d h h'", "d h"),
        "biexciton": _line("c d' h h'"),
        "biexciton same valley": _line("c d h h'"),
        "biexciton-": _line("c d d' h h'"),
        "dark Gamma": _line("d h", "d h", "Gamma"),
        "dark- Gamma": _line("d d' h", "d h", "Gamma"),
        "dark+ Gamma": _line("d h h'", "d h", "Gamma"),
        "intervalley K": _line("d' h", "d' h", "K"),
        "dark- K": _line("d d' h", "d' h", "K"),
        "dark+ K": _line("d h h'", "d h'", "K"),
    },
}
