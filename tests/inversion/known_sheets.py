"""Sheets whose χ is known, in unlike stacks. Energies are in meV."""

from functools import cache

import numpy as np
from scipy.special import wofz

import trionspec

ENERGY = np.linspace(1570, 1720, 600)
BACKGROUND = 15.0
HBN, OXIDE, SILICON = {"material": "hBN"}, {"material": "SiO2"}, {"material": "Si"}


def _stack(above, below, substrate, aperture=0.0):
    above, below = ([medium | {"thickness_nm": thickness} for medium, thickness in side] for side in (above, below))
    return {"above": above, "below": below, "substrate": substrate, "numerical_aperture": aperture}


STACKS = {
    "oxide": _stack([(HBN, 10)], [(HBN, 40), (OXIDE, 285)], SILICON, 0.65),
    "thick hBN": _stack([(HBN, 58)], [(HBN, 59), (OXIDE, 285)], SILICON),
    "quartz": _stack([(HBN, 8)], [(HBN, 20)], OXIDE),
    "prism": _stack([(HBN, 25)], [(HBN, 90)], {"index": 1.0}) | {"ambient_index": 1.76},
    # In these two a strong line has a twin. The first reflects nearly all light, and the second little.
    "gold": _stack([(HBN, 15)], [(HBN, 45)], {"index": [0.14, 4.5]}, 0.5),
    "dark": _stack([(HBN, 10)], [(HBN, 15), (OXIDE, 90)], SILICON),
}
PLAIN_STACKS = list(STACKS)[:4]
THEORY = {"material": {"preset": "MoSe2/hBN-v4"}, "numerics": {"accuracy": "draft"}}


def lorentzian(centre, half_width, area):
    return area / (centre - ENERGY - 1j * half_width)


def _gaussian(centre, width, area):
    return 1j * area * np.sqrt(np.pi / 2) / width * wofz((ENERGY - centre) / (np.sqrt(2) * width))


def _from_theory(density):
    window = {"start": ENERGY[0] / 1e3, "stop": ENERGY[-1] / 1e3, "num": ENERGY.size}
    keys = THEORY | {"doping": {"density_cm2": density}, "spectrum": {"energy_eV": window}}
    found = trionspec.spectrum(trionspec.load_config(keys)).to_xarray()
    return found.chi_real_nm.values + 1j * found.chi_imag_nm.values


_SHAPES = {
    "lightly doped": lambda: _from_theory(3e11),
    "doped": lambda: _from_theory(1e12),
    # Shapes that no model of ours has: Mahan's edge singularity, Gaussians, and a band with rounded edges.
    "edge": lambda: 42 * lorentzian(1645, 2.0, 4) ** 0.75 + lorentzian(1615, 1.5, 50),
    "gaussians": lambda: _gaussian(1643, 2.0, 150) + _gaussian(1649, 5.0, 80) + _gaussian(1612, 2.5, 50),
    "band": lambda: 13 * np.log(lorentzian(1640, 1.5, 1) / lorentzian(1655, 1.5, 1)) + lorentzian(1614, 2.0, 60),
}
SHAPES = list(_SHAPES)


@cache
def chi_of(shape):
    return BACKGROUND + _SHAPES[shape]()


def config(stack, keys=None):
    return trionspec.load_config({"stack": STACKS[stack]}, keys)


def measured(stack, chi, seed=0, quantity="reflectance_contrast"):
    """With noise of 0.5 % of each spectrum's range."""
    exact = trionspec.reflect(config(stack), ENERGY / 1e3, chi)[quantity]
    noise = np.random.default_rng(seed).normal(size=exact.shape)
    return (exact + 0.005 * np.ptp(exact.values, axis=-1, keepdims=True) * noise).rename(quantity)


def layer_off(stack, side, by, prior=None):
    """The keys of a config whose layer next to the sheet is too thick by some nm."""
    key, stated = f"stack.{side}.0.thickness_nm", STACKS[stack][side][0]["thickness_nm"] + by
    return {key: stated} | ({"fit.free": [key], "fit.priors": {key: {"mean": stated, "sd": prior}}} if prior else {})


def misses(result, chi):
    """The worst miss of Im χ over its peak, and each point's miss in errors."""
    miss = np.abs(result.chi_imag_nm - chi.imag)
    return miss.max() / chi.imag.max(), miss / result.chi_imag_error_nm
