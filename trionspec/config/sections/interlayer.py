"""The section [interlayer]: the two sheets between which `wannier` and `trion` find their states."""

from typing import Annotated

from trionspec.config import values
from trionspec.config.base import Read, Table, key
from trionspec.config.sections.index_table import name


class Interlayer(Table):
    electron: Annotated[str, Read(name)]  # the name of its sheet
    hole: Annotated[str, Read(name)]
    exciton_energy_eV: Annotated[float | None, Read(values.PHOTON_ENERGY)] = key(None, "eV")  # of 1s, as measured
