"""Our answer to each reference value, through the public interface. The validation page is made from these too."""

import csv
from pathlib import Path

import numpy as np
from support import PAPER_CHANNELS, config, deviation

import trionspec

FOLDER = Path(__file__).parent / "reference"
with (FOLDER / "energies.csv").open(encoding="utf-8") as file:
    ENERGIES = list(csv.DictReader(file))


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
    if row["screening"] == "keldysh":
        data["model"]["lines"] = ["1s"]
    return next(x for x in trionspec.trion(trionspec.load_config(data)).trions if x.label == label)


def _columns(name, channels, tolerances):
    with (FOLDER / name).open() as file:
        header = file.readline().strip().split(",")
    table = np.loadtxt(FOLDER / name, delimiter=",", skiprows=1).T
    return [(column, channels, table[0], table[i], tolerances) for i, column in enumerate(header) if i]


SPECTRA = _columns("spectra_1s2s2p.csv", PAPER_CHANNELS, (0.02, 0.08))
SPECTRA += _columns("spectra_converged.csv", "converged", (0.05, 0.10))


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
        for column, _, energy, values, _ in _columns(f"spectra_{name}.csv", None, None)
    ]


DOPED_SPECTRA = _cases("polaron", SLAB) + _cases("exchange_mo", MO) + _cases("exchange_w", W)
DOPED_TOLERANCES = 0.04, 0.12


def doped_config(column, system, energy, **overrides):
    carrier, density, temperature, theory, *binding = column.split("_")
    keys = {
        "doping.carrier": carrier,
        "doping.density_cm2": float(density),
        "doping.temperature_K": float(temperature[:-1]),
        "dephasing.exciton_meV": {"10K": 1.5, "77K": 3.8}[temperature],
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
