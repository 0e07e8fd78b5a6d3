"""What the two axes of a measurement are: the unit of its spectra, and the quantity that was stepped."""

import re

import numpy as np

from trionspec.model.axes import AXES, DENSITY, FIELD, TEMPERATURE, Axis
from trionspec.model.units import Array
from trionspec.readers.measured.spectra import FINISHED, MeasuredKeys, RawSpectra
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
    if _ANOTHER_QUANTITY.search(heading):
        return None
    if re.search(r"cm[\^ {]*-2", heading):
        return DENSITY.name
    found = set(words(heading))
    named = [name for name, axis in AXES.items() if found & axis.spellings or _unit_names(axis, found, heading)]
    return named[0] if len(named) == 1 else None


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
    own = {*AXES[stated_axis].unit_spellings, *AXES[stated_axis].symbols} if stated_axis else set()
    named = axis_in(label) or is_spectral(label) or (words(label) and own.issuperset(words(label)))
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


def stepped_axis(found: RawSpectra, keys: MeasuredKeys, warnings: list[str]) -> tuple[str | None, Array | None]:
    """The name of a map's axis and its values in that name's unit, from the file and the config. None for no map."""
    values, heading, count = found.axis, found.axis_name, len(found.values)
    given, scale = (None, None) if found.origin == FINISHED else (keys.axis_values, keys.axis_scale)
    if given is not None:
        if given.size != count:
            raise ValueError(f"holds {count} spectra, but measured.axis_values has {given.size}. Give one for each.")
        values, heading = given, keys.axis or axis_in(heading) or ""
    if values is None and count == 1 and (headed := _value_in_heading(found)):
        if keys.axis:
            values, heading = headed[1:]
        else:
            warnings.append(
                f"its heading says {headed[0][:40]!r}, but the fit takes that value from the config. To take it from "
                f'the file, set measured.axis = "{axis_in(headed[2])}".'
            )
    if values is None:
        if count > 1:
            raise ValueError(
                f"holds {count} spectra but no axis. Give measured.axis and measured.axis_values, or name the axis "
                "in measured.columns or measured.arrays."
            )
        if keys.axis:
            warnings.append("holds one spectrum and no axis value, so measured.axis has no effect.")
        return None, None
    is_another = _NOT_AN_AXIS.intersection(words(heading)) or _ANOTHER_QUANTITY.search(heading)
    if is_another and not (scale or axis_in(heading)):
        raise ValueError(
            f"its spectra are over {heading.strip()[:40]!r}, which the model does not step. Give measured.axis and "
            "measured.axis_values."
        )
    has_unit = re.search("V|K|T", heading.replace("eV", ""))
    if count > 2 and only_counts(values) and given is None and not (found.origin or scale or has_unit):
        warnings.append(
            f"its axis counts {values[0]:g}, {values[1]:g}, {values[2]:g}, … If those only number the spectra, give "
            "measured.axis_values."
        )
    return in_our_unit(values, heading, keys.axis, scale)


def _value_in_heading(found: RawSpectra) -> tuple[str, Array, str] | None:
    """A heading of one spectrum such as "Vg = 3 V", its value, and the words around that."""
    for heading in found.values_names:
        if (numbered := numbered_headings([heading])) and axis_in(numbered[1]):
            return heading, *numbered
    return None


def in_our_unit(values: Array, heading: str, stated: str | None, scale: float | None) -> tuple[str, Array]:
    """The name of the axis that a heading or the config states, and its values in that name's unit."""
    found = axis_in(heading)
    if found and stated and found != stated:
        raise ValueError(f'its axis is {heading.strip()[:40]!r}, but measured.axis = "{stated}". Mend one of them.')
    if not (name := found or stated):
        choices = '", "'.join(reversed(AXES))
        raise ValueError(
            f"is a map of {values.size} spectra, and does not say what was stepped. Set measured.axis to "
            f'one of "{choices}".'
        )
    if np.isnan(values).any():
        raise ValueError(f"has a gap among its values of {name}. Fill it, or give measured.axis_values.")
    axis = AXES[name]
    if axis is TEMPERATURE and {"c", "celsius", "degc"} & set(words(heading)):
        raise ValueError("has its temperatures in °C. Give them in kelvin, in the file or as measured.axis_values.")
    with np.errstate(over="ignore"):
        values = values * (scale or _factor(axis, heading))
    largest, (least, most) = np.abs(values).max(), axis.plausible
    if not (largest == 0 or least <= largest <= most) or (values.min() < 0 and not axis.signed):
        raise ValueError(
            f"{name} runs from {values.min():g} to {values.max():g}, which looks like another unit. Set "
            "measured.axis_scale to the factor that converts it, such as 1e-3 for mV or 1e12 for 10¹² cm⁻²."
        )
    return name, values


def _factor(axis: Axis, heading: str) -> float:
    """What converts the unit that a heading names. In "V_g (mV)", the V is the symbol and the mV the unit."""
    if axis is FIELD and re.search(r"[(\[]G[)\]]", heading):
        return axis.unit_spellings["gauss"]
    factors = (axis.unit_spellings.get(word, 1.0) for word in words(heading))
    return next((factor for factor in factors if factor != 1), 1.0)
