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


def by_window(energy, absorption, reference):
    """The deviation in the 1s window and in the 2s window."""
    low = energy < 1.99
    return deviation(absorption[low], reference[low]), deviation(absorption[~low], reference[~low])


def deviations(column, channels, energy, reference):
    return by_window(energy, spectrum(column, channels, energy).absorption, reference)


def trion_area(channels):
    """The strength of 1s⁻ over the density of one valley, in nm², for N and T near zero."""
    doping = {"density_cm2": 1e9, "temperature_K": 0}
    dilute = config("mose2_hbn", doping=doping, dephasing={"exciton_meV": 0.6}, model={"channels": channels})
    return trionspec.spectrum(dilute).peaks[1].oscillator_strength / (1e9 / 2 / 1e14)
