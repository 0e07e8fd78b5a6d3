"""The answer to a short pulse, for a χ that has no equations of motion.

The polaron's Σ is known at each frequency, and each line is resummed with its own. The answer is linear, so it is the
Fourier transform of the pulse's spectrum times χ, with the field that the sheet radiates onto itself:

    E(ω) = E_drive(ω) / (1 − i k₀χ/(n₁ + n₂)),        p(ω) = χ E(ω)
"""

from collections.abc import Callable

import numpy as np

from trionspec.model.units import HBAR, HBAR_C, Array
from trionspec.response.propagation import BLOCK, Pulse, Trace


def pulse_band(low: float, high: float) -> tuple[float, float]:
    """Gives the energies beyond which the pulse for a window has under 10⁻³ of its peak field."""
    return low - (high - low) / 2, high + (high - low) / 2


def transform(chi: Callable[[Array], Array], index_sum: float, low: float, high: float, gamma: float) -> Trace:
    """Finds the answer to a pulse that covers the photon energies from `low` to `high`, in meV.

    `chi` must serve the `pulse_band`. `index_sum` is n₁ + n₂, and `gamma` the smallest dephasing.
    """
    pulse = Pulse.covering(low, high)
    count = BLOCK * (2 + int(pulse.steps_to_decay(gamma)) // BLOCK)
    time = pulse.step * (np.arange(count) - BLOCK)
    energy = pulse.carrier + 2 * np.pi * HBAR * np.fft.fftfreq(count, pulse.step)
    response = chi(np.clip(energy, *pulse_band(low, high)))
    field = np.fft.ifft(pulse(time)) / (1 - 1j * energy * response / (HBAR_C * index_sum))
    return Trace(pulse.carrier, time, np.fft.fft(field), np.fft.fft(response * field))
