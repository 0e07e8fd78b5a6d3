"""Maps of oscillators whose numbers are known: (spectrum, line, number), with energies and widths in meV."""

import numpy as np
import xarray

import trionspec
from trionspec.model.units import HBAR_C
from trionspec.sample.microscope import Microscope

ENERGY, GATE = np.linspace(1.59, 1.69, 300), np.linspace(0, 4, 21)
STACK = {
    "below": [{"index": 2.1, "thickness_nm": 35}, {"index": 1.46, "thickness_nm": 285}],
    "substrate": {"index": [3.7, 0.008]},
}
BACKGROUND = 12.0


def gate_lines():
    """An exciton that climbs and fades, and a trion that appears at 1.5 V."""
    exciton = [1640 + 1.2 * GATE**2, 1.5 + 0.4 * GATE, 2 - 0.4 * GATE]
    trion = [1615 - GATE, 1.8 + 0 * GATE, 0.25 * np.maximum(GATE - 1.5, 0)]
    return np.transpose([exciton, trion], (2, 0, 1))


def _chi(energy, half_width, strength, gaussian=0.0):
    """A Voigt line is summed over shifted Lorentzians."""
    shifts = np.linspace(-5, 5, 201 if gaussian else 1)
    weights = np.exp(-(shifts**2) / 2)
    centres = energy + gaussian / np.sqrt(8 * np.log(2)) * shifts[:, None]
    return weights / weights.sum() @ (HBAR_C * strength / energy / (centres - 1e3 * ENERGY - 1j * half_width))


def _labelled(values, name):
    return xarray.DataArray(np.array(values), {"gate_V": GATE[: len(values)], "energy_eV": ENERGY}, name=name)


def config(keys=None):
    return trionspec.load_config({"stack": STACK, "material": {"background_nm": BACKGROUND}}, keys)


def contrast(lines, keys=None, sheets=1):
    """With several sheets, each sheet has one line."""
    microscope, each = Microscope(config(keys), 1e3 * ENERGY), [[_chi(*line) for line in own] for own in lines]
    chis = [[[BACKGROUND + part] for part in (own if sheets > 1 else [sum(own)])] for own in each]
    return _labelled([microscope(*own)["reflectance_contrast"] for own in chis], "reflectance_contrast")


def emission(lines):
    """Each line's strength is its area in counts × eV, over a dark level. The stack colours the light."""
    (intensity,) = Microscope(config(), 1e3 * ENERGY).intensities(BACKGROUND)
    colour = ENERGY * intensity / np.mean(ENERGY * intensity)
    shapes = [sum(1e3 * a * w / np.pi / ((1e3 * ENERGY - at) ** 2 + w**2) for at, w, a in own) for own in lines]
    return _labelled(5 + colour * np.array(shapes), "emission")


def noisy(exact, size=0.005):
    return exact + size * np.random.default_rng(0).normal(size=exact.shape)


def tracked(data, keys=None):
    return trionspec.track(config(keys), data)
