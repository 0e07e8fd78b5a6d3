"""The trion's strength and both lines over density, in each form of the polaron. The validation page shows them."""

import numpy as np
import reference_values as reference
from support import by_line

import trionspec

# The quasiparticle of each column of spectra_quasiparticle.csv: δ and Γ in meV, and 1 − b/d.
DRESSINGS = {
    "mo_electron_1e12_10K": (1.07, 0.37, 0.963),
    "mo_electron_3e12_10K": (6.49, 0.45, 0.895),
    "mo_electron_1e12_77K": (-0.15, 1.98, 0.967),
    "w_hole_2e12_10K": (11.84, 0.38, 0.841),
}
SPECTRA = {case[0]: case[2:4] for case in reference.columns("spectra_quasiparticle.csv", None, None)}
# The electrons of MoSe₂ at 4 K, by a separate implementation: the trion's strength, and both lines in meV.
OVER_DENSITY = {
    3e11: (0.051, -26.6, 0.6),
    1e12: (0.144, -26.9, 3.0),
    2e12: (0.234, -27.2, 7.6),
    3e12: (0.284, -26.9, 13.9),
}
CORRELATED_OVER_DENSITY = {3e11: (0.052, -26.5, 1.3), 1e12: (0.160, -27.5, 6.1), 2e12: (0.249, -30.0, 14.2)}
CORRELATED = {case[0]: case[2:4] for case in reference.columns("spectra_correlated.csv", None, None)}
FORMS = ("quasiparticle", "added", "textbook")


def reference_config(column):
    system, _, rest = column.partition("_")
    keys = {"model.own_valley": "quasiparticle"}
    system = {"mo": reference.MO, "w": reference.W}[system]
    return reference.doped_config(f"{rest}_polaron", system, SPECTRA[column][0], **keys)


def correlated_config(column):
    system, _, rest = column.partition("_")
    system = {"mo": reference.MO, "w": reference.W}[system]
    return reference.doped_config(f"{rest}_polaron", system, CORRELATED[column][0], **{"model.sea": "correlated"})


def correlated_beside_reference(column):
    return trionspec.spectrum(correlated_config(column)).absorption, CORRELATED[column][1]


def mose2(form, density, **keys):
    """Cold electrons and narrow lines. The textbook's polaron has only the sea of the other valley."""
    data = {"material": {"preset": {"added": "MoSe2/hBN-v2", "correlated": "MoSe2/hBN-v4"}.get(form, "MoSe2/hBN-v3")}}
    keys = {
        "doping.density_cm2": density / 2 if form == "textbook" else density,
        "doping.valley_polarization": -1 if form == "textbook" else 0,
        "doping.temperature_K": 4,
        "dephasing.exciton_meV": 0.5,
        "model.continuum": False,
        "material.b_strength": 0,
        "spectrum.energy_eV": {"start": 1.59, "stop": 1.69, "num": 2001},
    } | keys
    return trionspec.spectrum(trionspec.load_config(data, keys))


def lines(form, density):
    """The area of Im χ within 5 meV of the trion over that of the undoped 1s, and both maxima in meV from that."""

    def area(result, name):
        centre = by_line(result)[name].energy_eV
        return result.chi_nm.imag[np.abs(result.energy_eV - centre) < 5e-3].sum()

    undoped, doped = mose2(form, 0), mose2(form, density)
    whole = area(undoped, "1s") / (2 / np.pi * np.arctan(5 / 0.5))
    start = by_line(undoped)["1s"].energy_eV
    return area(doped, "1s-") / whole, *(1e3 * (by_line(doped)[name].energy_eV - start) for name in ("1s-", "1s"))
