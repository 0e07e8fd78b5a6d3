"""The section [gate]: the capacitors that turn voltages into a density."""

from dataclasses import replace
from typing import Annotated

from trionspec.config import values
from trionspec.config.base import Table
from trionspec.config.parameters import A_QUARTER, Parameter, Role, Scale, Step
from trionspec.config.values import Number
from trionspec.model.gates import DENSITY_PER_FIELD, Gates

VOLTAGE = Parameter("V", values.VOLTAGE, Scale(0.4), Step.SELF_ENERGY, Role.VOLTAGE)


def _capacitor(unit: str, allowed: Number) -> Parameter:
    return Parameter(unit, allowed, A_QUARTER, Step.SELF_ENERGY, Role.CAPACITANCE)


_THICKNESS = _capacitor("nm", Number(0.3, 1e6, "nm", values.THICKNESS.slips))


class Gate(Table):
    density_cm2_per_V: Annotated[float | None, _capacitor("cm-2/V", values.CAPACITANCE)] = None
    thickness_nm: Annotated[float | None, _THICKNESS] = None
    epsilon: Annotated[float | None, _capacitor("1", values.PERMITTIVITY)] = None
    electron_onset_V: Annotated[float, VOLTAGE] = 0.0
    hole_onset_V: Annotated[float, replace(VOLTAGE, at_most="electron_onset_V")] = 0.0
    top_ratio: Annotated[float | None, _capacitor("1", Number(1e-3, 1e3))] = None
    top_thickness_nm: Annotated[float | None, _THICKNESS] = None

    @property
    def gates(self) -> Gates:
        """The capacitors that these keys describe."""
        plate = DENSITY_PER_FIELD * (self.epsilon or 0) / (self.thickness_nm or 1)
        ratio = (self.thickness_nm or 0) / self.top_thickness_nm if self.top_thickness_nm else self.top_ratio or 0.0
        return Gates(self.density_cm2_per_V or plate, ratio, self.electron_onset_V, self.hole_onset_V)
