"""Each reference value, and our answer to it. The validation page is made from these too."""

import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq
from support import PAPER_CHANNELS, config, deviation

import trionspec
from trionspec.fewbody.trions import bound_trion
from trionspec.manybody.fermi import FermiSea
from trionspec.manybody.polaron.blocking import BlockedSea, Blocking
from trionspec.manybody.polaron.t_matrix import Nodes, TMatrix
from trionspec.manybody.sampling import Interpolation, Sampled
from trionspec.model.units import KINETIC
from trionspec.sample.few_body.problems import valley_problems

FOLDER = Path(__file__).parent / "reference"
with (FOLDER / "energies.csv").open(encoding="utf-8") as file:
    ENERGIES = list(csv.DictReader(file))
with (FOLDER / "exchange.csv").open(encoding="utf-8") as file:
    EXCHANGE = list(csv.DictReader(file))

# MoSe₂ in hBN: each quantity of `other_quantities` with its values and their tolerances.
OTHERS = {
    "φ(0)² of 1s, 2s (nm⁻²)": ((0.648, 0.0706), (5e-4, 5e-5)),
    "radius of 1s, 2s (nm)": ((1.031, 4.28), (5e-4, 5e-3)),
    "radiative full width of 1s (meV)": ((1.07,), (5e-3,)),
    "full width of 2s⁻ (meV)†": ((0.18, 0.12), (0.04, 0.04)),
    "strength of 1s⁻ over N/2, for N, T → 0 (nm²)†": ((63.2, 53.1), (0.63, 0.53)),
}
# The attractive polaron of a contact interaction by Chevy's equation: z/E_B at each E_F/E_B, to 0.001.
CHEVY = {0.02: -1.0075, 0.1: -1.042, 0.3: -1.146, 1: -1.547}
# Contrasts of an undoped sheet at 1.65 eV by `tmm`, to 1 %: the aperture, whether the reference has the films of 2.2.
WAFER_CONTRASTS = {(0, True): 20.69, (0.5, True): 2.947, (0.8, True): 0.736, (0, False): -0.5888}
SLIDE = {"reflection": 0.2377, "transmission": 0.4607, "reflectance_contrast": 0.6865}


def level(row):
    """The exciton or trion that a row of energies.csv names."""
    label = row["quantity"]
    material = {"preset": "MoSe2", "electron_mass": float(row["electron_mass"]), "hole_mass": float(row["hole_mass"])}
    if row["screening"] == "keldysh":
        material["screening_length_nm"] = float(row["screening_length_nm"])
    data = {"material": material, "environment": {"epsilon": float(row["epsilon"]), "screening": row["screening"]}}
    if not row["channels"]:
        return next(x for x in trionspec.wannier(trionspec.load_config(data)).excitons if x.label == label)
    data["doping"] = {"carrier": "electron" if label.endswith("-") else "hole"}
    data["model"] = {"channels": row["channels"]}
    if label.startswith("1s"):  # the command would solve the continua too, at twenty times the cost
        trion = bound_trion(valley_problems(trionspec.load_config(data), data["doping"]["carrier"])[1])
        return SimpleNamespace(binding_meV=trion.binding.real, error_meV=trion.error.real)
    return next(x for x in trionspec.trion(trionspec.load_config(data)).trions if x.label == label)


def columns(name, channels, tolerances):
    with (FOLDER / name).open() as file:
        header = file.readline().strip().split(",")
    table = np.loadtxt(FOLDER / name, delimiter=",", skiprows=1).T
    return [(column, channels, table[0], table[i], tolerances) for i, column in enumerate(header) if i]


SPECTRA = columns("spectra_1s2s2p.csv", PAPER_CHANNELS, (0.02, 0.08))
SPECTRA += columns("spectra_converged.csv", "converged", (0.05, 0.10))


def spectrum(column, channels, energy):
    carrier, density, temperature, recoil, resummation = column.replace(
        "undoped_10K", "electron_0_10K_mean_matrix"
    ).split("_")
    return trionspec.spectrum(
        config(
            "mose2_hbn",
            doping={"carrier": carrier, "density_cm2": float(density), "temperature_K": float(temperature[:-1])},
            model={"channels": channels, "recoil": recoil, "resummation": resummation},
            spectrum={"energy_eV": {"start": energy[0], "stop": energy[-1], "num": energy.size}},
        )
    )


def by_window(energy, absorption, reference, border=1.99):
    """The deviation in the 1s window and in the 2s window."""
    low = energy < border
    return deviation(absorption[low], reference[low]), deviation(absorption[~low], reference[~low])


def deviations(column, channels, energy, reference):
    return by_window(energy, spectrum(column, channels, energy).absorption, reference)


def trion_area(channels):
    """The strength of 1s⁻ over the density of one valley, in nm², for N and T near zero."""
    doping = {"density_cm2": 1e9, "temperature_K": 0}
    dilute = config("mose2_hbn", doping=doping, dephasing={"exciton_meV": 0.6}, model={"channels": channels})
    return trionspec.spectrum(dilute).peaks[1].oscillator_strength / (1e9 / 2 / 1e14)


def keldysh(length, kappa, electron, hole, exchange=0, dark=None, intervalley=0):
    material = {"electron_mass": electron, "hole_mass": hole, "screening_length_nm": length, "exchange_meV": exchange}
    if dark:
        material |= {
            "doped_conduction_band": "dark",
            "dark_electron_mass": dark,
            "intervalley_exchange_meV": intervalley,
        }
    material |= {"band_gap_eV": 1.9, "exciton_energy_eV": 1.65, "dipole_gamma_eV_nm": 0.22}
    return {"material": material, "environment": {"epsilon": kappa, "screening": "keldysh"}}


MO, W = keldysh(3.9, 4.4, 0.8, 0.6, 15), keldysh(4.5, 4.4, 0.4, 0.4, 15, 0.62, 8)
SLAB = {
    "material": {"preset": "MoSe2", "band_gap_eV": 1.9, "exciton_energy_eV": 1.65},
    "environment": {"epsilon": 4.5},
}


def _cases(name, system):
    return [
        (name, column, system, energy, values)
        for column, _, energy, values, _ in columns(f"spectra_{name}.csv", None, None)
    ]


DOPED_SPECTRA = _cases("polaron", SLAB) + _cases("exchange_mo", MO) + _cases("exchange_w", W)
DOPED_TOLERANCES = 0.04, 0.12


def doped_config(column, system, energy, **overrides):
    carrier, density, temperature, theory, *binding = column.split("_")
    keys = {
        "doping.carrier": carrier,
        "doping.density_cm2": float(density),
        "doping.temperature_K": float(temperature[:-1]),
        "dephasing.exciton_meV": {"4K": 1.5, "10K": 1.5, "40K": 2.5, "77K": 3.8}[temperature],
        "environment.refractive_index": 2.1,
        "model.scattering": theory,
        "spectrum.energy_eV": {"start": energy[0], "stop": energy[-1], "num": energy.size},
    }
    if binding:
        keys["material.negative_trion_binding_meV"] = float(binding[0].removeprefix("binding"))
    return trionspec.load_config(system, keys | overrides)


def doped_deviations(column, system, energy, reference, **overrides):
    """Below and above 1.72 eV. At 3e12 the 2s line is gone, and only the first is compared."""
    absorption = trionspec.spectrum(doped_config(column, system, energy, **overrides)).absorption
    return by_window(energy, absorption, reference, 1.72)[: 1 if "3e12" in column else 2]


def trions(channels, epsilon=4.5):
    sample = config("mose2_hbn", environment={"epsilon": epsilon}, model={"channels": channels})
    return {trion.label: trion for trion in trionspec.trion(sample).trions}


def other_quantities():
    """In the order of OTHERS. † is with the paper's channels, then converged."""
    first, second = trionspec.wannier(config("mose2_hbn")).excitons[:2]
    models = PAPER_CHANNELS, "converged"
    return (
        (first.phi0_squared_nm2, second.phi0_squared_nm2),
        (first.radius_nm, second.radius_nm),
        (first.radiative_width_meV,),
        tuple(trions(channels)["2s-"].width_meV for channels in models),
        tuple(map(trion_area, models)),
    )


def with_exchange(row):
    """The binding that a row of exchange.csv names, its error, and by how much it may lie under and over the value.

    The references keep s and p channels, so a converged trion lies up to 0.1 meV deeper.
    """
    names = (
        "screening_length_nm epsilon electron_mass hole_mass exchange_meV dark_electron_mass intervalley_exchange_meV"
    )
    sample, label = trionspec.load_config(keldysh(*(float(row[name] or 0) for name in names.split()))), row["quantity"]
    if len(label) == 2:
        exciton = next(x for x in trionspec.wannier(sample).excitons if x.label == label)
        return exciton.binding_meV, exciton.error_meV, (0.01, 0.01)
    own, other = valley_problems(sample, "hole" if "+" in label else "electron")
    trion = bound_trion(own if own.partner and "triplet" not in label else other)
    return trion.binding.real, trion.error.real, (0.01, 0.1)


def chevy(fermi_energy):
    """Our root of z = Σ(z) for a contact interaction with E_B = 1, and an exciton twice as heavy as the carrier."""
    rho, gamma = 2 / 3, 0.01 * min(fermi_energy, 0.3)
    sea = BlockedSea(FermiSea(1.0, fermi_energy / (4 * np.pi * KINETIC), 0), rho, gamma, 1e-5, 3e-3)
    energy = np.arange(-1.7, -0.2, gamma / 8)
    contact = Sampled(Interpolation(energy), (4 * np.pi * KINETIC / rho / np.log(-1 / (energy + 1j * gamma)))[:, None])
    t = TMatrix(Nodes(1.0, 1.0, 1), np.zeros(1), np.ones(1), np.zeros(1), contact)
    blocking = Blocking(sea, t, 0, 0.0)

    def excess(z):
        return z - (sea.weights @ contact(z + sea.recoil)[:, 0] + blocking(np.array([z]))[0, 0, 0]).real

    grid = np.linspace(-1 - 0.65 * fermi_energy, -1, 14)
    above = next(i for i, z in enumerate(grid) if excess(z) > 0)
    return brentq(excess, grid[above - 1], grid[above], xtol=1e-5)
