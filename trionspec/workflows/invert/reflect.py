"""Sends a χ of the user's own through the stack."""

import numpy as np
from numpy.typing import ArrayLike

from trionspec.config import paths
from trionspec.config.named_files.media import index_mistakes
from trionspec.config.schema import Config
from trionspec.config.values import PHOTON_ENERGY
from trionspec.errors import InputError
from trionspec.hints import Dataset
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import MEV_PER_EV
from trionspec.sample.microscope import Microscope
from trionspec.workflows.invert.run import require_one_sheet_in_a_stack


def reflect(config: Config, energy_eV: ArrayLike, chi_nm: ArrayLike) -> Dataset:
    """Computes what the config's stack and objective make of a sheet with a given χ.

    Args:
        config: From `load_config`. Only its stack counts, so χ must hold its own background.
        energy_eV: The photon energies.
        chi_nm: The complex χ in nm at each energy, or an array of (spectrum, energy). An absorbing sheet has Im χ > 0.

    Returns:
        The absorption, reflection, transmission and reflectance contrast, with Re χ and Im χ.

    Raises:
        InputError: The config has no stack or several sheets, the arrays do not match, or Im χ has the wrong sign.

    Examples:
        >>> config = trionspec.load_config({"stack": {"substrate": {"index": 1.46}}})
        >>> curves = trionspec.reflect(config, [1.6, 1.65], [20 + 1j, 10j])
        >>> curves.reflectance_contrast.round(2).values.tolist()
        [0.15, 0.32]
    """
    import xarray  # no command waits for it

    require_one_sheet_in_a_stack(config, "reflect")
    try:
        energy, chi = np.atleast_1d(np.asarray(energy_eV, float)), np.asarray(chi_nm, complex)
        chi = np.broadcast_to(chi, (*chi.shape[:-1], energy.size))
    except TypeError, ValueError:
        raise InputError("chi_nm: needs one number for each of energy_eV, along its last axis.") from None
    if energy.ndim > 1 or chi.ndim > 2 or not np.all((energy >= PHOTON_ENERGY.low) & (energy <= PHOTON_ENERGY.high)):
        raise InputError("energy_eV: needs a list of photon energies in eV, and chi_nm one row for each spectrum.")
    if np.nansum(chi.imag) < 0:
        raise InputError("chi_nm: has Im χ < 0, which is gain. Fields go as exp(−iωt) here, so take its conjugate.")
    for key, text in index_mistakes(config, energy):
        raise InputError(f"{config._origin}: {paths.joined(key)}: {text}")

    microscope, dims = Microscope(config, energy * MEV_PER_EV), ("spectrum", "energy_eV")[-chi.ndim :]
    each = [microscope.curves(row) for row in np.atleast_2d(chi)]
    curves = {name: np.reshape([one[name] for one in each], chi.shape) for name in each[0]}
    variables = {name: (dims, values, {"units": OBSERVABLES[name].unit}) for name, values in curves.items()}
    return xarray.Dataset(variables, {"energy_eV": ("energy_eV", energy, {"units": "eV"})})
