"""The polaron's equations of motion, in which Σ is a memory kernel and * a convolution over the past.

Each resummed line ν has its own set. The other lines u move freely at first (x), and answer Σ once (y):

    iħ ẋ_u = (ε_u − iγ_u) x_u − d_u E
    iħ Ṗ   = (pole) P + Σ_νν * P + Σ_u Σ_νu * x_u − (right) E
    iħ ẏ_u = (ε_u − iγ_u) y_u + (weight) Σ_uν * P + Σ_v Σ_uv * x_v − (sources)_u E
    p_ν    = (χ/X) [(weight) (left) P + d·y]

The constants in brackets are those of a `Resonance`, and p_ν over E is that line's X_ν. Each set answers for its share
w_ν of the pulse's spectrum. That is a filter, and it acts on the finished traces. So does the field that the sheet
radiates onto itself, since it comes from all the lines together.
"""

import numpy as np

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.units import HBAR, HBAR_C, Array
from trionspec.response.memory_kernel import MemoryKernel, fit_kernel
from trionspec.response.propagation import BLOCK, BlochSystem, Trace, propagate
from trionspec.response.terms.kept_lines import KeptLines, Resonance

_FAINT = 2e-3  # a line's kernel is fitted where its w_ν is larger


def pulse_band(low: float, high: float) -> tuple[float, float]:
    """Gives the energies beyond which the pulse for a window has under 10⁻³ of its peak field."""
    return low - (high - low) / 2, high + (high - low) / 2


def propagate_polaron(
    kept: KeptLines, sigma: SelfEnergy, origin: float, index_sum: float, low: float, high: float
) -> Trace:
    """Finds the answer to a pulse that covers the photon energies from `low` to `high`, in meV.

    Σ must serve the `pulse_band`. `origin` is the photon energy of z = 0, and `index_sum` is n₁ + n₂.
    """
    band = np.subtract(pulse_band(low, high), origin)
    z, traces = np.linspace(*band, 2001), {}
    for line, weight in enumerate(kept.weights(z, sigma)):
        if (near := z[weight > _FAINT]).size > 1:
            own = kept.resonance(sigma.mean_field, line)

            def self_energy(at: Array, line: int = line, shift: float = own.shift) -> Array:
                return kept.line_self_energy(at - shift, sigma, line)

            kernel = fit_kernel(self_energy, line, near[0], near[-1], kept.trion_gamma)
            traces[line] = propagate(_equations(kept, line, own, kernel, origin), np.inf, low, high, kept.narrowest)

    # A filter spreads a signal both ways in time, so the traces get room before the pulse.
    longest = max(traces.values(), key=lambda trace: trace.time.size)
    step, count = longest.time[1] - longest.time[0], BLOCK + longest.time.size

    def spectrum(signal: Array) -> Array:
        return np.fft.ifft(np.append(np.zeros(BLOCK), signal), count)

    energy = longest.carrier + 2 * np.pi * HBAR * np.fft.fftfreq(count, step)
    weights = kept.weights(np.clip(energy - origin, *band), sigma)[list(traces)]
    answers = np.array([spectrum(trace.polarization) for trace in traces.values()])
    pulse, polarization = spectrum(longest.field), np.sum(weights * answers, axis=0) / weights.sum(axis=0)
    at_sheet = pulse / (pulse - 1j * energy / (HBAR_C * index_sum) * polarization)  # over the field without it
    time = longest.time[0] + step * (np.arange(count) - BLOCK)
    return Trace(longest.carrier, time, np.fft.fft(at_sheet * pulse), np.fft.fft(at_sheet * polarization))


def _equations(kept: KeptLines, line: int, own: Resonance, kernel: MemoryKernel, origin: float) -> BlochSystem:
    """Builds one line's equations. The unknowns are x with P in its place, then y, then the kernel's oscillators."""
    count, oscillators = kept.poles.size, kernel.poles.size
    is_own, dipoles = np.arange(count) == line, kept.lines.dipoles
    first, second, memory = slice(count), slice(count, 2 * count), slice(2 * count, None)
    poles = np.concatenate([np.where(is_own, own.pole, kept.poles), kept.poles, np.tile(kernel.poles, count)])
    matrix = np.diag(origin + poles)
    # Each of x and P drives a set of the oscillators, which then hold its past.
    matrix[memory, first] = np.repeat(np.eye(count), oscillators, axis=0)
    factors = np.where(~is_own[:, None] & is_own, own.weight, 1.0)
    constant, strengths = factors * kernel.constant, (factors[..., None] * kernel.strengths).reshape(count, -1)
    for row, target in enumerate(np.where(is_own, 0, count) + np.arange(count)):  # Σ acts on P and on y
        matrix[target, first] += constant[row]
        matrix[target, memory] = strengths[row]
    source, readout = np.zeros((2, poles.size))
    source[first], source[second] = np.where(is_own, own.right, dipoles), np.where(is_own, 0, own.sources)
    readout[line], readout[second] = own.weight * own.left, dipoles
    return BlochSystem(matrix, source, kept.strength * readout)
