"""The units that headers name, and their conversion to ours."""

import re

import numpy as np

from trionspec.model.units import HBAR_C, MEV_PER_EV, Array

EV_NM = 2 * np.pi * HBAR_C / MEV_PER_EV
_NM = r"nm|nanomet(?:er|re)s?"
_ANGSTROM = r"å|ang|[aå]ngstr(?:o|ö|oe)ms?"
_SPECTRAL = {
    "nm": re.compile(_NM),
    "um": re.compile(r"[uμ]m|microns?|micromet(er|re)s?"),
    "eV": re.compile(r"ev"),
    "meV": re.compile(r"mev"),
    "Å": re.compile(_ANGSTROM),
}
_NM_PER = {"nm": 1.0, "um": 1e3, "Å": 0.1}
_EV_PER = {"eV": 1.0, "meV": 1 / MEV_PER_EV, "1/cm": EV_NM / 1e7}
_LENGTHS = {_NM: 1.0, rf"{_ANGSTROM}|aa?": 0.1, r"bohrs?|a_?[0b]": 0.0529177210903}  # in nm
_SPECTRAL_NAMES = {"wl", "wavelength", "wavelengths", "lambda", "lam", "λ", "energy", "energies"}
_UNIT_CELL = re.compile(r"|[-1%]|[(\[].*[)\]]|m?v|k|a\.? ?u\.?|arb\.? ?u(nits?|\.)?|counts|cts|cps|cm\^?-2", re.I)


def words(cell: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", cell.lower())


def spectral_unit(cell: str) -> str | None:
    found = words(cell)
    return next((unit for unit, pattern in _SPECTRAL.items() if any(map(pattern.fullmatch, found))), None)


def is_spectral(cell: str) -> bool:
    """Whether a heading names wavelengths or photon energies."""
    return bool(spectral_unit(cell) or _SPECTRAL_NAMES.intersection(words(cell)))


def is_wavelength(unit: str) -> bool:
    return unit in _NM_PER


def to_eV(values: Array, unit: str) -> Array:
    return EV_NM / values / _NM_PER[unit] if is_wavelength(unit) else values * _EV_PER[unit]


def per_nm(unit: str) -> float | None:
    """How many 1/nm a unit of wave number is."""
    unit = re.sub(r"[\s(){}\[\]$\\]", "", unit.lower())
    for length, nm in _LENGTHS.items():
        if re.fullmatch(rf"(1?/|1_|per_?|inv(erse)?_?)({length})|({length})(\^|\*\*)?-1", unit):
            return 1 / nm
    return None


def is_unit(cell: str) -> bool:
    """Whether a cell can stand in a row of units."""
    return bool(_UNIT_CELL.fullmatch(cell) or per_nm(cell) or (spectral_unit(cell) and len(words(cell)) == 1))
