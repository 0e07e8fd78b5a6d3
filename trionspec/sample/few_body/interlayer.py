"""Excitons and trions between two sheets, posed as those of one sheet with another interaction."""

from math import nan

from trionspec.config.device import DerivedConfig
from trionspec.config.schema import Config
from trionspec.config.sections.material import Material
from trionspec.config.sheets import device_of


def pair_config(config: Config) -> Config:
    """Makes the config that `wannier` and `trion` solve. Without [interlayer] it is the given one.

    Between two sheets there is no exchange and no dipole. The photon energy needs the bands' offset, so it is NaN
    unless the config gives it.
    """
    if not (pair := config.interlayer):
        return config
    sheets = device_of(config).sheets
    of_electron, of_hole = sheets[pair.electron].material, sheets[pair.hole].material
    is_dark = of_electron.doped_conduction_band == "dark"
    material = {
        "electron_mass": (is_dark and of_electron.dark_electron_mass) or of_electron.electron_mass,
        "hole_mass": of_hole.hole_mass,
        "exciton_energy_eV": pair.exciton_energy_eV or nan,
    }
    model = config.model.model_copy(update={"lines": ("1s",), "channels": "converged"})
    sections = {"material": Material().model_copy(update=material), "model": model}
    return DerivedConfig.of(config, **sections, device_sheets=sheets, between_sheets=True)
