"""Says which parts of a file's headings were not understood, since one may change what the numbers mean."""

import re
from collections.abc import Iterable

from trionspec.model.axes import AXES
from trionspec.model.observables import EMISSION
from trionspec.readers.measured.axes.values import DENSITY_SCALE, HELICITY_SPELLINGS
from trionspec.readers.measured.quantities import COUNTS, PLAIN_WORDS, SCALE, quantity_in
from trionspec.readers.measured.spectra import RawSpectra
from trionspec.readers.text.units import is_spectral, is_unit

_KNOWN = PLAIN_WORDS.union(*({*axis.spellings, *axis.symbols, *axis.unit_spellings} for axis in AXES.values()))
_KNOWN |= {"hole", "electron", "back", "bottom", "photon", "in", "arb", "unit", "units", "per", "cent", "percent"}
_KNOWN |= {"r", "δr", "dr", "delta", "differential", "sub", "ref", "cm", "s", "sec", "ccd", "chi", "imag", "x"}
_PART = re.compile(r"[x×*] ?\d[\w.^+-]*|[^\W\d_]+", re.I)
_IN_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]](?! ?/)")
_TELLING = re.compile(r"[x×*] ?\d|norm|offset|scaled|invert|log|db$|air$", re.I)


def say_unread(found: RawSpectra, axes: Iterable[str], notes: list[str], warnings: list[str]) -> None:
    """Warns of a part where a unit or a factor would stand. Any other in the heading of the values gets a note.

    `axes` are the headings of those axes whose unit matters.
    """
    names = found.values_names
    of_values = quantity_in(names)[1] or (names[0] if 0 < len(set(names)) < 4 else "")
    for heading in dict.fromkeys((of_values, found.spectral_name, *axes)):
        parts = dict.fromkeys(_unread(heading[:200]))
        bracketed = " ".join(_IN_BRACKETS.findall(heading))
        telling = [part for part in parts if _TELLING.match(part) or part in _PART.findall(bracketed)]
        if telling:
            warnings.append(
                f"{' '.join(telling)!r} in its heading {heading.strip()[:60]!r} is not understood, and the numbers are "
                "taken as if it were not there. If it is a unit or a factor, convert them."
            )
        elif parts and heading == quantity_in(names)[1]:
            notes.append(f"not understood: {' '.join(parts)!r} in the heading {heading[:60]!r}")


def _unread(heading: str) -> list[str]:
    is_counts = quantity_in([heading])[0] in (COUNTS, EMISSION.name)  # whose factor is not applied
    for understood in (*[SCALE] * (not is_counts), DENSITY_SCALE, *HELICITY_SPELLINGS.values()):
        heading = understood.sub(" ", heading)
    return [
        part
        for part in _PART.findall(heading)
        if not part.isalpha()
        or not (part.lower() in _KNOWN or is_unit(part) or is_spectral(part) or quantity_in([part])[0])
    ]
