"""The units that headers name, and their conversion to ours."""

import re

from trionspec.model.units import EV_NM, MEV_PER_EV, Array

_LIGHT_NM_THZ = 299792.458
_NM = r"nm|nanomet(?:er|re)s?"
_ANGSTROM = r"å|ang|[aå]ngstr(?:o|ö|oe)ms?"
_SPECTRAL = {
    "nm": re.compile(_NM),
    "um": re.compile(r"[uμ]m|microns?|micromet(er|re)s?"),
    "eV": re.compile(r"ev"),
    "meV": re.compile(r"mev"),
    "Å": re.compile(_ANGSTROM),
    "THz": re.compile(r"thz|terahertz"),
}
_NM_PER = {"nm": 1.0, "um": 1e3, "Å": 0.1}
_EV_PER = {"eV": 1.0, "meV": 1 / MEV_PER_EV, "1/cm": EV_NM / 1e7, "THz": EV_NM / _LIGHT_NM_THZ}
_LENGTHS = {_NM: 1.0, rf"{_ANGSTROM}|aa?": 0.1, r"bohrs?|a_?[0b]": 0.0529177210903}  # in nm
SPECTRAL_UNITS = (*_NM_PER, *_EV_PER)
_FOREIGN = {"m", "mm", "cm", "pm", "kev", "hz", "mhz", "ghz", "ry", "hartree", "j", "px", "pixel", "pixels"}
_PER_CM = re.compile(r"1 ?/ ?cm|cm[\^ {]*-1", re.I)
_INVERSE = re.compile(r"1 ?/|\^-|[^\W\d_]-1(?!\d)|\bper\b", re.I)
_WAVELENGTH = {"wl", "wavelength", "wavelengths", "lambda", "lam", "λ"}
_ENERGY = {"energy", "energies", "wavenumber", "wavenumbers", "frequency"}
_UNIT_CELL = re.compile(
    r"|[-1%]|[(\[].*[)\]]|m?v|k|a\.? ?u\.?|arb\.? ?u(nits?|\.)?|per ?cent|‰|ppm|[x×] ?10\S*"
    r"|(ccd )?(counts?|cts|cnts?)(/s(ec)?)?|cps|rel\. ?1/cm|cm\^?-2",
    re.I,
)


def words(cell: str) -> list[str]:
    """The runs of letters in a cell, in small letters."""
    return re.findall(r"[^\W\d_]+", cell.lower())


def spectral_unit(cell: str) -> str | None:
    """The unit of wavelength or photon energy that a heading names, even one that cannot be converted."""
    if _PER_CM.search(cell):
        return "1/cm"
    found = [] if _INVERSE.search(cell) else words(cell)
    known = next((unit for unit, pattern in _SPECTRAL.items() if any(map(pattern.fullmatch, found))), None)
    return known or next((word for word in found[1:] if word in _FOREIGN), None)


def lone_unit(cell: str) -> str | None:
    """The unit, of a cell that holds nothing else."""
    unit = spectral_unit(cell)
    return unit if len(words(cell)) == 1 and (unit == "1/cm" or not re.search(r"\d", cell)) else None


def names_the_spectrum(cell: str) -> bool:
    """Whether a heading says wavelength or energy, or is one of their units."""
    return bool(lone_unit(cell) or {*_WAVELENGTH, *_ENERGY}.intersection(words(cell)))


def is_spectral(cell: str) -> bool:
    """Whether a heading may name wavelengths or photon energies, in any language."""
    return names_the_spectrum(cell) or spectral_unit(cell) in _SPECTRAL


def is_wavelength(unit: str) -> bool:
    """Whether a spectral unit is one of length."""
    return unit in _NM_PER


def settled_unit(found: str | None, stated: str | None, where: str = "header") -> str:
    """The unit that the file or the config gives. One of them must."""
    if found and found not in SPECTRAL_UNITS:
        raise ValueError(f"its {where} says {found}, which cannot be converted. Save it in nm, µm or eV.")
    if found and stated and found != stated:
        raise ValueError(f'its {where} says {found} but the config says unit = "{stated}". Mend one of them.')
    return found or stated or ""


def heading_unit(heading: str, stated: str | None) -> str | None:
    """The unit that a heading or the config gives. Refuses a contradiction, even by the word "wavelength"."""
    found, named = spectral_unit(heading), set(words(heading))
    if stated and not found and named & (_ENERGY if is_wavelength(stated) else _WAVELENGTH):
        raise ValueError(f'its header says {heading[:40]!r} but the config says unit = "{stated}". Mend one of them.')
    return settled_unit(found, stated) or None


def to_eV(values: Array, unit: str) -> Array:
    """Converts wavelengths, energies or frequencies to photon energies."""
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
    return bool(_UNIT_CELL.fullmatch(cell) or per_nm(cell) or lone_unit(cell))
