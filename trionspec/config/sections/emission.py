"""The section [emission]. Even empty, it adds the photoluminescence to a spectrum."""

from typing import Annotated, Any

from trionspec.config import values
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter, Role, Scale, Step
from trionspec.config.values import Number


def _lattice_temperature(config: Any) -> float:
    return float(config.doping.temperature_K)


def _even_share(config: Any) -> float:
    """Gives a fit its start. The share of equilibrium will not do, as it differs from spectrum to spectrum."""
    return 0.5


_TEMPERATURE = Parameter(
    "K", values.TEMPERATURE, Scale(5, 0.5), Step.SUSCEPTIBILITY, Role.TEMPERATURE, implied=_lattice_temperature
)
_SHARE = Parameter("1", Number(0, 1), Scale(0.2), Step.SUSCEPTIBILITY, implied=_even_share)


class Emission(Table):
    temperature_K: Annotated[float | None, _TEMPERATURE] = None
    exciton_share: Annotated[float | None, _SHARE] = None
