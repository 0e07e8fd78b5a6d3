"""The section [model]: which theory is solved."""

from typing import Annotated, Literal

from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.values import choice
from trionspec.model.theory import ADDED, CORRELATED, QUASIPARTICLE, Recoil, Theory


class Model(Table):
    """The states that are kept, and the approximations that lead from them to χ."""

    channels: Annotated[str | tuple[str, ...], Read(values.channels)] = "converged"
    lines: Annotated[tuple[str, ...], Read(values.lines)] = ("1s", "2s")
    recoil: Annotated[Recoil, Read(choice("resolved", "mean", "mean-printed"))] = "resolved"
    resummation: Annotated[Literal["resonant", "matrix"], Read(choice("resonant", "matrix"))] = "resonant"
    scattering: Annotated[Literal["dilute", "polaron"], Read(choice("dilute", "polaron"))] = "dilute"
    own_valley: Annotated[Literal["added", "quasiparticle"], Read(choice("added", "quasiparticle"))] = "added"
    sea: Annotated[Literal["ideal", "correlated"], Read(choice("ideal", "correlated"))] = "ideal"
    continuum: Annotated[bool, Read(values.switch)] = False

    @property
    def theory(self) -> Theory:
        """The theory that the switches name. `config.checks.contradictions` refuses those that name none."""
        if self.scattering == "dilute":
            return Theory("dilute", self.recoil, self.resummation)
        if self.sea == "correlated":
            return CORRELATED
        return QUASIPARTICLE if self.own_valley == "quasiparticle" else ADDED

    def in_other_sea(self) -> Model:
        """Gives the polaron in the ideal sea for the correlated one, and the reverse.

        Their difference is the only measure of the model's own error. The ideal sea takes its better form.
        """
        other = "ideal" if self.theory.correlated else "correlated"
        return self.model_copy(update={"sea": other, "own_valley": "quasiparticle"})
