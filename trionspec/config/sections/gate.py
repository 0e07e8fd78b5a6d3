"""The section [gate]: from a voltage to a density."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from trionspec.config import values
from trionspec.config.base import Table
from trionspec.config.parameters import A_QUARTER, Parameter, Role, Scale, Step
from trionspec.config.values import Number
from trionspec.model.states import Carrier
from trionspec.model.units import COULOMB, MEV_PER_EV, NM2_PER_CM2

VOLTAGE = Parameter("V", values.VOLTAGE, Scale(0.4), Step.SELF_ENERGY, Role.VOLTAGE)


def _capacitor(unit: str, allowed: Number) -> Parameter:
    return Parameter(unit, allowed, A_QUARTER, Step.SELF_ENERGY, Role.CAPACITANCE)


class Gate(Table):
    density_cm2_per_V: Annotated[float | None, _capacitor("cm-2/V", values.CAPACITANCE)] = None
    thickness_nm: Annotated[float | None, _capacitor("nm", Number(0.3, 1e6, "nm", values.THICKNESS.slips))] = None
    epsilon: Annotated[float | None, _capacitor("1", values.PERMITTIVITY)] = None
    electron_onset_V: Annotated[float, VOLTAGE] = 0.0
    hole_onset_V: Annotated[float, replace(VOLTAGE, at_most="electron_onset_V")] = 0.0

    def doping(self, voltage: float) -> tuple[Carrier, float]:
        """The carrier and its density in cm⁻². Between the onsets there are none of the nearer kind."""
        # ε₀ε / (e d), from e²/4πε₀ in meV nm.
        plate = (self.epsilon or 0) / (self.thickness_nm or 1) * MEV_PER_EV * NM2_PER_CM2 / (4 * np.pi * COULOMB)
        beyond = max(voltage - self.electron_onset_V, self.hole_onset_V - voltage, 0.0)
        electrons = 2 * voltage >= self.electron_onset_V + self.hole_onset_V
        return "electron" if electrons else "hole", (self.density_cm2_per_V or plate) * beyond
