"""The theories of a doped spectrum. The switches of [model] are resolved into one of them, in `Model.theory`."""

from dataclasses import dataclass
from typing import Literal

type Recoil = Literal["resolved", "mean", "mean-printed"]
type Resummation = Literal["resonant", "matrix", "positive"]


@dataclass(frozen=True)
class Theory:
    """One theory of the carriers' Σ, and the form in which it makes χ. It has one of four names:

    dilute          first order in density. This alone has a choice of recoil and of resummation.
    added           the Fermi polaron, with the Σ of the two valleys added
    quasiparticle   the Fermi polaron, in which the own valley dresses the 1s line first
    correlated      the 1s line among carriers that keep apart, and the lines above it as in `quasiparticle`
    """

    name: Literal["dilute", "added", "quasiparticle", "correlated"]
    recoil: Recoil = "resolved"
    resummation: Resummation = "resonant"

    @property
    def polaron(self) -> bool:
        """Whether it goes beyond first order in density."""
        return self.name != "dilute"

    @property
    def correlated(self) -> bool:
        """Whether the carriers keep apart. Otherwise they are an ideal gas."""
        return self.name == "correlated"

    @property
    def positive(self) -> bool:
        """Whether χ absorbs at every energy, as long as Σ is causal."""
        return self.resummation == "positive"


ADDED = Theory("added")
QUASIPARTICLE = Theory("quasiparticle", resummation="positive")
CORRELATED = Theory("correlated", resummation="positive")
