"""The section [field]: a magnetic field along the sheet's normal."""

from typing import Annotated

from trionspec.config import values
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter, Role, Scale, Step

_FIELD = Parameter("T", values.MAGNETIC_FIELD, Scale(1, 0.1), Step.SELF_ENERGY, Role.FIELD)


class AppliedField(Table):
    # It fills the valleys unevenly. The three-body states stay those of zero field.
    magnetic_T: Annotated[float, _FIELD] = 0.0
