"""Brings the values of an axis to the unit of its name, and a helicity to our words."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from trionspec.model.axes import AXES, DENSITY, FIELD, POLARIZATION, TEMPERATURE, VOLTAGES, Axis, axis_named
from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import axis_in, is_foreign_axis
from trionspec.readers.measured.spectra import Coordinate, listed, shown
from trionspec.readers.text.cells import number
from trionspec.readers.text.units import words

HELICITY_SPELLINGS = {
    "sigma+": re.compile(r"(?:sigma|σ)[ _]?(?:\+|plus)(?![a-z])", re.I),
    "sigma-": re.compile(r"(?:sigma|σ)[ _]?(?:[-−]|minus)(?![a-z\d])", re.I),
    "linear": re.compile(r"^linear$", re.I),
}
DENSITY_SCALE = re.compile(r"[x×*]? ?(?:10\^?\{?|1e\+?)(1[0-4])\b", re.I)  # as in "n (10^12 cm^-2)"
_CARRIERS = {"hole": {"hole", "holes", "h", "p", "nh"}, "electron": {"electron", "electrons"}}


def in_our_unit(name: str, one: Coordinate, key: str, scale: float | None = None) -> Array:
    """Converts the values of the axis `name`, which `key` gave that name. `scale` overrules the heading's unit."""
    axis, heading, values = axis_named(name), one.heading, one.values
    headed, vouched = axis_in(heading), scale or not axis.key
    if headed not in (None, name) and not {headed, name} <= set(VOLTAGES) and (axis.key or key == "measured.axis"):
        raise ValueError(f"its axis is {heading.strip()[:40]!r}, but {key} says {name}. Mend one of them.")
    if is_foreign_axis(heading) and not (headed or vouched):
        raise ValueError(
            f"its spectra are over {heading.strip()[:40]!r}, which the model does not step, but {key} says {name}. "
            'Use a name of your own, such as "time_s", or give measured.axis_values.'
        )
    if one.holds_words or np.isnan(values).any():
        raise ValueError(
            f"has a gap or a word in {one.label}, which {key} takes as {name}. Mend it, or give measured.axis_values."
        )
    if axis is TEMPERATURE and {"c", "celsius", "degc"} & set(words(heading)):
        raise ValueError("has its temperatures in °C. Give them in kelvin, in the file or as measured.axis_values.")
    with np.errstate(over="ignore"):
        values = values * (scale or _factor(axis, heading))
    if axis is DENSITY and not scale and (power := DENSITY_SCALE.search(heading)) and np.abs(values).max() < 1e4:
        values = values * 10.0 ** int(power[1])
    if axis is DENSITY and carrier_in(heading) == "hole" and values.min() < 0:
        values = -values  # our signed density counts electrons
    largest, (least, most) = np.abs(values).max(), axis.plausible
    least = 0 if heading.startswith(f"{name} (") else least  # our name with its unit, as beside a gate near neutrality
    if not (largest == 0 or least <= largest <= most) or (values.min() < 0 and not axis.signed):
        raise ValueError(
            f"{name} runs from {values.min():g} to {values.max():g} in {one.label}, which looks like another unit. "
            "Set measured.axis_scale to the factor that converts the first axis, such as 1e-3 for mV or 1e12 for "
            "10¹² cm⁻²."
        )
    return values


def _factor(axis: Axis, heading: str) -> float:
    """What converts the unit that a heading names. In "V_g (mV)", the V is the symbol and the mV the unit."""
    if axis is FIELD and re.search(r"[(\[]G[)\]]", heading):
        return axis.unit_spellings["gauss"]
    found = words(heading) if axis.name in AXES else words(heading)[1:][-1:] or words(heading)
    return next((factor for word in found if (factor := axis.unit_spellings.get(word, 1.0)) != 1), 1.0)


def carrier_in(heading: str) -> str | None:
    """The carrier that the heading of a density names, as in "hole density" or "n_h"."""
    named = [carrier for carrier, spellings in _CARRIERS.items() if spellings & set(words(heading))]
    return named[0] if len(named) == 1 else None


def helicities_in(texts: Iterable[str]) -> set[str]:
    """The polarizations that names such as "emission_sigma_minus" or "PL σ+" state."""
    return {name for text in texts for name, pattern in HELICITY_SPELLINGS.items() if pattern.search(text)}


def names_helicities(one: Coordinate) -> bool:
    """Whether a coordinate is called "polarization" and says which in words that need no measured.helicity."""
    return one.is_called(POLARIZATION) and all(len(helicities_in([str(own)])) == 1 for own in np.unique(one.values))


def as_helicities(one: Coordinate, meanings: Mapping[str, float | str]) -> Array:
    """Gives "sigma+", "sigma-" or "linear" for each spectrum. `meanings` has the file's value for each of them."""
    names = np.full(one.values.size, "", "U6")
    for name in HELICITY_SPELLINGS:
        if name in meanings:
            names[rows_at(one.values, meanings[name])] = name
        elif not meanings and one.holds_words:
            names[[helicities_in([text]) == {name} for text in one.values]] = name
    if (unknown := np.unique(one.values[names == ""])).size:
        first, last = (shown(value) for value in np.unique(one.values)[[0, -1]])
        raise ValueError(
            f"has {listed([shown(value) for value in unknown])} in {one.label}, which is no known helicity. Say what "
            f'each value means, as in measured.helicity = {{ from = {shown(one.source)}, "sigma+" = {first}, '
            f'"sigma-" = {last} }}. Only your setup tells which is which.'
        )
    return names


def rows_at(values: Array, wanted: float | str) -> Array:
    """Tells which spectra have this value. It counts even if the file holds it in single precision, or as text."""
    if values.dtype.kind == "U":
        if isinstance(wanted, str):
            return np.strings.lower(values) == wanted.lower()
        values = np.array([number(text) for text in values])
    wanted = number(wanted) if isinstance(wanted, str) else wanted
    return np.isclose(values, wanted, 1e-5, 1e-12 * np.abs(np.nan_to_num(values)).max())
