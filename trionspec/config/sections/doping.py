"""The section [doping]: the carriers of one spectrum."""

from typing import Annotated, Any

from pydantic import model_validator

from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.parameters import Parameter, Role, Scale, Step
from trionspec.config.sections.gate import VOLTAGE
from trionspec.config.values import Number, choice
from trionspec.model.states import CARRIERS, Carrier

_DENSITY = Parameter("cm-2", values.DENSITY, Scale(5e10, 0.3), Step.SELF_ENERGY, Role.DENSITY)
_TEMPERATURE = Parameter("K", values.TEMPERATURE, Scale(5, 0.25), Step.SELF_ENERGY, Role.TEMPERATURE)


class Doping(Table):
    carrier: Annotated[Carrier | None, Read(choice(*CARRIERS))] = None
    density_cm2: Annotated[float, _DENSITY] = 0.0
    temperature_K: Annotated[float, _TEMPERATURE] = 10.0
    gate_V: Annotated[float | None, VOLTAGE] = None
    top_gate_V: Annotated[float | None, VOLTAGE] = None
    valley_polarization: Annotated[float, Parameter("1", Number(-1, 1), Scale(0.3), Step.SELF_ENERGY)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _grounds_the_other_gate(cls, keys: Any) -> Any:
        """Sets `gate_V` to 0 beside a top gate's voltage, so that it alone tells whether the gates set the doping."""
        return {"gate_V": 0.0} | keys if isinstance(keys, dict) and "top_gate_V" in keys else keys
