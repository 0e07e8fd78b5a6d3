"""Constants in the working units: meV, nm, fs, kelvin and the free electron's mass (CODATA 2018)."""

from math import pi
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

KINETIC = 38.0998212  # ħ²/2m₀ in meV nm²
COULOMB = 1439.96455  # e²/4πε₀ in meV nm
HBAR = 658.211957  # meV fs
HBAR_C = 197326.980  # meV nm
BOLTZMANN = 0.0861733326  # meV / K

MEV_PER_EV = 1e3
NM2_PER_CM2 = 1e14
EV_NM = 2 * pi * HBAR_C / MEV_PER_EV  # a photon's energy times its wavelength
