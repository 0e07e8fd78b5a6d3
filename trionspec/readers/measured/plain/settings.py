"""What a file states in the lines around its table: the unit, the quantity, per cent and the exposure time."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from trionspec.readers.measured.quantities import FOREIGN, RATIO, is_per_cent, quantity_in, scale_in
from trionspec.readers.measured.spectra import Exposure, RawSpectra
from trionspec.readers.text.cells import NUMBER, Row, number
from trionspec.readers.text.units import spectral_unit, words

_IS = r"""\s*+[:=,;\t ][\s:=,;"']*+"""  # between a key and its value
_AXIS = r"[ _-]?(?:axis)?[ _-]?(?:units?|label|mode|type|title|name)"
_SPECTRAL = re.compile(
    rf"(?:x{_AXIS}|x[ _-]?axis|(?:spectral|wavelength|energy|frequency)[ _-](?:axis|units?)|abscissa){_IS}(.+)", re.I
)
_VALUES = re.compile(
    rf"(?:y{_AXIS}|y[ _-]?axis|(?:data|signal|intensity|values?)[ _-]?(?:type|units?)|quantity|ordinate){_IS}(.+)", re.I
)
_EITHER = re.compile(rf"units?{_IS}(.+)", re.I)
# "Energies in meV", "frequency (THz)", "Raman shift (1/cm)"
_SPECTRAL_PHRASE = re.compile(
    r"(?:^|[,;:.] |\b(?:vs\.?|versus|over|against|the|all) )"
    r"((?:photon )?(?:energ(?:y|ies)|wavelengths?|wavenumbers?|frequenc(?:y|ies)|raman shifts?|x)"
    r"(?: (?:is |are )?in [\w/^-]++| ?[(\[][^)\]]{1,12}[)\]]))(?!\s*+[:=,;\t]?\s*+[+-]?\d)",
    re.I,
)
_OF_VALUES = {"values", "data", "signal", "y", "spectra", "spectrum"}
_EXPOSURE = re.compile(
    rf"(?:exposure|integration|acq(?:uisition|\.)?(?=[ _]?time))[ _]?(?:time)?[ _]?[(\[]?(?P<before>[a-zμµ]*+)[)\]]?"
    rf"{_IS}(?P<value>{NUMBER.pattern})[ ,;\t]*+(?P<after>[a-zμµ]*+)",
    re.I,
)
_SECONDS = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "µ": 1e-6, "micro": 1e-6}
_PER_SECOND = re.compile(r"\bcps\b|/ ?s(ec)?\b|per sec", re.I)


@dataclass(frozen=True)
class Settings:
    """What a file states apart from the headings of its columns."""

    spectral: str = ""  # the name or the unit of the wavelengths or energies
    values: tuple[str, ...] = ()  # the same of the values
    exposure: Exposure | None = None
    frames_in_columns: bool = False  # whether each column after the first is known to be a spectrum
    titles: tuple[str, ...] = ()  # those of `values` that stand in a title


def settings_in(rows: Iterable[Row]) -> Settings:
    """Gathers what titles, comments and lines of settings state."""
    spectral: list[str] = []
    values, titles, exposure = [], [], None
    for row in rows:
        if row.numbered.size > 2:  # the first row of a map
            continue
        line = row.text[:300].strip().replace('"', "")
        exposure = exposure or exposure_in(line)
        if match := _SPECTRAL.match(line):
            spectral.append("x: " + match[1].strip(",; \t"))
        elif match := _VALUES.match(line):
            values.append(match[1].strip(",; \t"))
        elif match := _EITHER.match(line):
            for unit in re.split(r"[,;\t]", match[1]):
                (spectral if spectral_unit(unit) else values).append(unit)
        elif row.comment or row.separator == " " or len(row.filled) <= 2:
            spectral += [match[1] for match in _SPECTRAL_PHRASE.finditer(line) if spectral_unit(match[1])]
            if row.comment or row.separator == " " or len(row.filled) == 1:
                titles += _of_values(line)
    return Settings(" ".join(spectral), (*values, *titles), exposure, titles=tuple(titles))


def _of_values(title: str) -> list[str]:
    """What a title says of the values. A word such as "transmission" in a longer one only names the experiment."""
    found = []
    for phrase in re.split(r"[,;\t]", title):
        quantity, said = quantity_in([phrase])[0], set(words(phrase))
        explains_contrast = quantity == RATIO and re.search(r"contrast|\) ?/", title, re.I)
        alone = quantity and len(said - {"in"}) == 1 and len(phrase.strip()) > 1
        if (quantity in FOREIGN and not explains_contrast) or alone:
            found.append(phrase.strip())
        elif is_per_cent([phrase]) and not re.search(r"[:=]\s*\d|\)\s*\d", phrase):
            found += ["%"] if quantity or said & _OF_VALUES or said <= {"in", "per", "cent", "percent"} else []
        elif scale_in([phrase]) != 1 and not is_per_cent([phrase]) and (quantity or said & _OF_VALUES):
            found.append(phrase.strip())
    return found


def exposure_in(line: str) -> Exposure | None:
    """Reads a line such as "Exposure time (ms): 50" or "Integration time: 50 ms". The unit must be stated."""
    if not (match := _EXPOSURE.match(line.strip())):
        return None
    unit = re.fullmatch(r"(.*?)s(?:ecs?|econds?)?", (match["before"] or match["after"]).lower())
    seconds = number(match["value"]) * _SECONDS.get(unit[1], 0) if unit else 0
    return Exposure(round(seconds, 12)) if 1e-9 < seconds < 1e6 else None


def with_settings(found: RawSpectra, settings: Settings) -> RawSpectra:
    """Adds the settings to the spectra. A unit or a quantity in a column's own heading comes first."""
    names, exposure = (*found.values_names, *settings.values), settings.exposure
    if any(map(_PER_SECOND.search, names)):  # already divided by the time
        exposure = Exposure(1.0)
    spectral = found.spectral_name
    if not spectral_unit(spectral) or spectral_unit(spectral) == spectral_unit(settings.spectral):
        spectral = f"{spectral} {settings.spectral}".strip()
    return replace(
        found,
        spectral_name=spectral,
        values_names=names,
        titles=settings.titles,
        exposures=(exposure,) if exposure else (),
    )
