"""The paper's second way: the excitonic Bloch equations, driven by a short pulse and stepped in time.

In a frame that turns at the pulse's energy, with P_ν the excitons and T_μ the three-body states,

    iħ Ṗ = (ε − iγ_X + Σ^HF) P + vᵀT − (d − b) E        p = (χ/X) d·P
    iħ Ṫ = (E_μ − iγ_T) T + v P                          E = E_drive + (iω₀p − ṗ) / (c (n₁ + n₂))

The last term is the field that the sheet radiates onto itself. χ is the transform of p over that of E.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np
from scipy.linalg import expm

from trionspec.errors import InputError, TrionspecError
from trionspec.model.units import HBAR, HBAR_C, Array

BLOCK = 256  # steps between looks at the decay
_DECAYED = 1e-7  # of the largest polarisation
_PULSE_DEGREE = 6  # within a step, the pulse is a polynomial
_MAX_STEPS = 1_000_000


@dataclass(frozen=True)
class BlochSystem:
    """iħ ẏ = matrix·y − source E and p = readout·y, for y = (P, T). Energies are photon energies in meV."""

    matrix: Array
    source: Array
    readout: Array

    @classmethod
    def couple(cls, excitons: Array, poles: Array, v: Array, source: Array, readout: Array) -> BlochSystem:
        """Builds the system from the excitons' (line, line) matrix, and the damped poles with their couplings v.

        The paper's eqs. (21) and (22).
        """
        none = np.zeros(poles.size)
        matrix = np.block([[excitons, v.T], [v, np.diag(poles)]])
        return cls(matrix, np.append(source, none), np.append(readout, none))


@dataclass(frozen=True)
class Pulse:
    """A Gaussian pulse whose peak field is 1 at t = 0."""

    carrier: float  # meV
    duration: float  # fs

    @classmethod
    def covering(cls, low: float, high: float) -> Pulse:
        """Makes the pulse for the photon energies from `low` to `high`, in meV."""
        return cls((low + high) / 2, 4 * HBAR / (high - low))

    def __call__(self, time: Array) -> Array:
        return np.exp(-((time / self.duration) ** 2) / 2)

    @property
    def step(self) -> float:
        """The time step in fs."""
        return self.duration / 2

    def steps_to_decay(self, gamma: float) -> float:
        """Counts the steps in which a line of this half width dies away, and refuses too many."""
        expected = -np.log(_DECAYED) * HBAR / gamma / self.step
        if expected > _MAX_STEPS:
            raise InputError(
                f"--method time would take {expected:.0e} steps for this window and dephasing, and stops at "
                f"{_MAX_STEPS:.0e}. Narrow spectrum.energy_eV, or use --method frequency."
            )
        return expected


@dataclass(frozen=True)
class Trace:
    """Envelopes in the frame exp(−i carrier t/ħ), for a pulse whose peak field is 1 at t = 0 without the sheet."""

    carrier: float  # meV
    time: Array  # fs
    field: Array  # at the sheet
    polarization: Array  # p/ε₀ in nm

    @classmethod
    def mean(cls, traces: list[Trace]) -> Trace:
        """Averages answers to the same pulse, over the time that all of them span."""
        count = min(trace.time.size for trace in traces)
        field, polarization = np.mean([(t.field[:count], t.polarization[:count]) for t in traces], axis=0)
        return cls(traces[0].carrier, traces[0].time[:count], field, polarization)

    def susceptibility(self, energy: Array) -> Array:
        """χ in nm at photon energies in meV."""
        signals = np.array([self.polarization, self.field]).reshape(2, -1, BLOCK)
        chi = np.empty(energy.size, complex)
        for part in np.array_split(np.arange(energy.size), 1 + energy.size // 2000):
            frequency = (energy[part] - self.carrier) / HBAR
            within = np.exp(1j * np.outer(self.time[:BLOCK] - self.time[0], frequency))
            between = np.exp(1j * np.outer(self.time[::BLOCK], frequency))
            polarization, field = np.sum((signals @ within) * between, axis=1)
            chi[part] = polarization / field
        return chi


def propagate(system: BlochSystem, index_sum: float, low: float, high: float, gamma: float) -> Trace:
    """The answer to a pulse that covers the photon energies from `low` to `high`, until it has died away.

    `index_sum` is n₁ + n₂ and `gamma` the smallest dephasing.

    The paper's eqs. (C5) and (F1), from which the radiative width (F4) follows.
    """
    pulse = Pulse.covering(low, high)
    carrier, duration, step, expected = pulse.carrier, pulse.duration, pulse.step, pulse.steps_to_decay(gamma)
    # The radiated field holds ṗ, and ṗ holds the field. Solved for it, E = drive·pulse + feedback·y.
    radiation = 1j / (HBAR_C * index_sum)
    drive = 1 / (1 + radiation * system.readout @ system.source)
    feedback = drive * radiation * system.readout @ system.matrix
    closed = system.matrix - carrier * np.eye(system.source.size) - np.outer(system.source, feedback)
    nodes = (1 - np.cos(np.linspace(0, np.pi, _PULSE_DEGREE + 1))) / 2
    advance, kick = _exact_step(closed * step / (1j * HBAR), -drive * system.source * step / (1j * HBAR), nodes)

    y = np.zeros(system.source.size, complex)
    probes = np.array([system.readout, feedback])
    blocks: list[Array] = []
    while len(blocks) * BLOCK < 4 * expected + BLOCK:
        times = (len(blocks) * BLOCK + np.arange(BLOCK)) * step - 8 * duration
        kicks = pulse(times[:, None] + nodes * step) @ kick
        states = np.empty((BLOCK, y.size), complex)
        with np.errstate(over="ignore", invalid="ignore"):
            for i in range(BLOCK):
                states[i] = y
                y = advance @ y + kicks[i]
            blocks.append(probes @ states.T)
        size, first = np.abs(blocks[-1][0]).max(), np.abs(blocks[0][0]).max()
        if not size < 1e3 * first:
            break
        if size < _DECAYED * first:
            polarization, radiated = np.hstack(blocks)
            time = np.arange(polarization.size) * step - 8 * duration
            return Trace(carrier, time, drive * pulse(time) + radiated, polarization)
    raise TrionspecError(
        "the matrix form is unstable at this density: the polarisation does not die away after the pulse, so it "
        'has no spectrum. Lower doping.density_cm2, or use --method frequency with model.resummation = "resonant".'
    )


def _exact_step(generator: Array, source: Array, nodes: Array) -> tuple[Array, Array]:
    """One step of ẏ = generator·y + source f(τ) over 0 ≤ τ ≤ 1, exact where f is a polynomial.

    Three-body energies reach a hundred times the pulse's bandwidth, which rules out explicit schemes. Returns
    the matrix that advances y, and (node, y) what the value of f at each node adds.
    """
    size, order = source.size, nodes.size
    augmented = np.zeros((size + order, size + order), complex)
    augmented[:size, :size], augmented[:size, size] = generator, source
    augmented[size:, size:] = np.eye(order, k=1)  # f and its derivatives ride along as further unknowns
    exponential = expm(augmented)
    taylor = np.vander(nodes, increasing=True) / [factorial(n) for n in range(order)]
    return exponential[:size, :size].copy(), np.linalg.solve(taylor.T, exponential[:size, size:].T)
