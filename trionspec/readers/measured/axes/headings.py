"""What a heading says of a measurement's axes: the unit of its spectra, and the quantity that was stepped."""

import re

import numpy as np

from trionspec.model.axes import AXES, DENSITY, TOP_GATE, Axis, axis_named
from trionspec.model.units import Array
from trionspec.readers.text.cells import NUMBER, number
from trionspec.readers.text.units import SPECTRAL_UNITS, heading_unit, is_spectral, spectral_unit, to_eV, words

_LIGHT_EV = (0.05, 20)
_REMARK = re.compile(r"\d ?(nm|[uμ]m|m?ev)\b", re.I)  # such as "pumped at 532 nm"
_SHIFT = re.compile(r"raman|shifts?\b|\brel(\b|ative)|detuning|[δ∆] ?(e|λ|ν|k)\b", re.I)
_NOT_SPECTRAL = {"frequency", "wavenumber", "wavenumbers", "time", "delay", "angle", "position"}
_NOT_AN_AXIS = {"time", "timestamp", "position", "power", "angle"}
# What goes with a gate or a field, and is neither. Its unit may say so, or a word.
_ANOTHER_QUANTITY = re.compile(
    r"electric|displacement|leak|current|resistance|capacitance|"
    r"(?:[(\[_]|field )[mMk]?V ?(?:/|_per_) ?[nμuc]?m\b|[(\[_][pnμum]A\b|\(A\)",
    re.I,
)
_NUMBERED = re.compile(rf"([^\d]*?)({NUMBER.pattern})([^\d]*)", re.ASCII)


def axis_in(heading: str) -> str | None:
    """The stepped quantity that a heading names. "Signal (V)" names none, and neither does a bare "T"."""
    if (first := heading.strip().partition(" (")[0]) in AXES:
        return first
    if _ANOTHER_QUANTITY.search(heading):
        return None
    if re.search(r"cm[\^ {]*-2", heading):
        return DENSITY.name
    found = set(words(heading))
    named = [name for name, axis in AXES.items() if found & axis.spellings or _unit_names(axis, found, heading)]
    named = [name for name in named if name != TOP_GATE.name]
    return named[0] if len(named) == 1 else None


def is_foreign_axis(heading: str) -> bool:
    """Whether a heading names something that is stepped or read along, and that the theory does not know."""
    return bool(_NOT_AN_AXIS.intersection(words(heading)) or _ANOTHER_QUANTITY.search(heading))


def _unit_names(axis: Axis, found: set[str], heading: str) -> bool:
    """Whether a unit among the words `found` of a heading tells the axis."""
    units = found & axis.unit_spellings.keys()
    if units == {"t"}:  # tesla, temperature or transmission
        return bool(found & axis.symbols)
    if any(len(unit) > 3 for unit in units):  # spelt out
        return True
    return bool(units) and (found <= units | axis.symbols or is_spectral(heading))


def is_spectral_heading(heading: str) -> bool:
    """Whether a heading names wavelengths or energies, and does not only mention one."""
    return is_spectral(heading) and not (_REMARK.search(heading) or _ANOTHER_QUANTITY.search(heading))


def numbered_headings(headings: list[str], stated_axis: str | None = None) -> tuple[Array, str] | None:
    """Splits "Vg = -1 V", "Vg = 0 V" and so on into the numbers, and the words around them."""
    matches = [match for heading in headings if (match := _NUMBERED.fullmatch(heading[:80]))]
    around = {f"{match[1]} {match[3]}" for match in matches}
    if len(matches) < len(headings) or len(around) != 1:
        return None
    label, steps = around.pop(), np.array([number(match[2]) for match in matches])
    axis = axis_named(stated_axis or "")
    own = {*axis.unit_spellings, *axis.symbols, *words(axis.name)}
    named = (
        axis_in(label)
        or is_spectral(label)
        or is_foreign_axis(label)
        or (words(label) and own.issuperset(words(label)))
    )
    if not named or (only_counts(steps) and not matches[0][3]):  # R's V1, V2, V3
        return None
    return steps, label


def only_counts(steps: Array) -> bool:
    """Whether values go up by one from about zero, as the numbers of frames or rows do."""
    return bool(steps[0] in (0, 1, 2) and np.all(np.diff(steps) == 1))


def _is_light(written: Array, unit: str) -> bool:
    if not (written.size and np.all((written > 1e-9) & (written < 1e20))):
        return False
    energy = to_eV(written, unit)
    return bool(_LIGHT_EV[0] <= energy.min() and energy.max() <= _LIGHT_EV[1])


def may_be_spectral(written: Array, unit: str | None) -> bool:
    """Whether values are those of light in this unit, or without one in any usual unit."""
    units = [unit] if unit in SPECTRAL_UNITS else ["eV", "um", "nm", "meV"]
    return any(_is_light(written, str(unit)) for unit in units)


def is_monotonic(written: Array) -> bool:
    """Whether values only rise or only fall."""
    steps = np.diff(written)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def is_spectrum(written: Array, unit: str | None) -> bool:
    """Whether values could be the wavelengths or energies of one spectrum."""
    return written.size > 1 and may_be_spectral(written, unit) and is_monotonic(written)


def photon_energies(written: Array, heading: str, stated: str | None) -> tuple[Array, str]:
    """Converts wavelengths or energies to eV. Also gives the unit that they were in."""
    if np.isnan(written).any():
        raise ValueError("has a gap among its wavelengths or energies. Fill it, or delete that part of the data.")
    if "rel. eV" in heading or (_SHIFT.search(heading) and spectral_unit(heading) in (None, "1/cm", "meV", "THz")):
        raise ValueError(
            f"is over {heading[:40]!r}, a shift from the laser, which is no photon energy. Export it over nm or eV."
        )
    low, high, heading = written.min(), written.max(), "" if _REMARK.search(heading) else heading
    if not stated and not spectral_unit(heading) and {"pixel", "pixels", "index", "channel"} & set(words(heading)):
        raise ValueError(f"has {heading[:40]!r} in place of wavelengths. Export it with its calibration.")
    # Elsewhere the values could as well be µm, meV or pixels.
    guess = "eV" if low >= 1 and 1.4 < high < 10 else "nm" if 200 <= low < 900 and high < 2600 else None
    unit = heading_unit(heading, stated)
    against = _NOT_SPECTRAL | ({"wavelength", "wavelengths"} if guess == "eV" else {"energy", "energies"})
    if not unit and not any(word in heading.lower() for word in against):
        unit = guess
    if not unit:
        raise ValueError(
            f"the unit of the values from {low:g} to {high:g} is not stated. Name it in the header, as in "
            '"wavelength_nm", or set measured.unit to "nm", "um", "eV", "meV" or "THz".'
        )
    if not _is_light(written, unit):
        raise ValueError(
            f"{low:g} to {high:g} {unit} lies outside {_LIGHT_EV[0]} to {_LIGHT_EV[1]} eV. Check the header, "
            "measured.unit and measured.columns."
        )
    return to_eV(written, unit), unit
