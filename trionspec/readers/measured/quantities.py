"""What a file says that its values are, and whether that is the quantity which the config asks for."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from trionspec.caveats import note
from trionspec.model.observables import CONTRAST, EMISSION, MEASURABLE, OBSERVABLES, REFLECTION, TRANSMISSION
from trionspec.model.units import Array
from trionspec.readers.measured.axes.headings import axis_in
from trionspec.readers.measured.spectra import MeasuredKeys, RawSpectra
from trionspec.readers.text.units import is_spectral, is_unit, words

COUNTS = "counts"
FOR_COUNTS = (
    'For counts add measured.reference, or for emitted light set measured.quantity = "emission". Reflected counts '
    'without a reference need measured.quantity = "reflection" and fit.gain.'
)
ABSORBANCE, DERIVATIVE, RATIO = "absorbance", "a derivative", "R/R₀"
_OTHER_CONTRAST = "another kind of contrast"
_BARE = r"r(?:0|o|s|sub\w*|ref\w*|bg|bare)\b"
_SAMPLE = r"r(?:sample|flake|ml|tmdc?)?\b"
# The quantities that a fit does not take, each with the pattern of its headings and the way to convert it.
FOREIGN = {
    ABSORBANCE: (
        r"absorbance|^abs\.?$|optical density|\bo\.?d\b|log(10)?\(?(1/)?[rt]\b",
        "That is −log₁₀ T. Convert it to T, or export the transmission",
    ),
    DERIVATIVE: (r"deriv|/d[eλω]\b", "Export the spectrum itself"),
    _OTHER_CONTRAST: (
        rf"(?<![\w)])1-\(?r|^-δr|δt/t|\)/\(r\w*\+r|\({_BARE}-{_SAMPLE}\)|\({_SAMPLE}-{_BARE}\)/{_SAMPLE}",
        "Convert it to R/R₀ − 1",
    ),
    RATIO: (
        rf"(?<![\w-])(?:{_SAMPLE}|rs)/{_BARE}(?!\)?-1(?![\d.]| ?m?[vkt]\b))",
        "Convert it to R/R₀ − 1",
    ),
    "ε₂": (r"^(ε|eps|epsilon|e)2$", "Multiply it by the thickness in nm, which gives chi_imag_nm"),
}
# The first match counts.
_PATTERNS = (
    {name: pattern for name, (pattern, _) in FOREIGN.items()}
    | {CONTRAST.name: CONTRAST.heading, EMISSION.name: EMISSION.heading, COUNTS: r"counts|cts|\bcnts?\b|cps|intensity"}
    | {name: OBSERVABLES[name].heading for name in MEASURABLE}
)
# Words that head values without saying what they are.
PLAIN_WORDS = {"signal", "data", "y", "value", "values", "measured", "sample", "spectrum", "frame", "scan", "a", "u"}
_PER_CENT = re.compile(r"(?<![\d.])(?<!\d )%|[rt]_?0 ?%|[rt]_?0\)? ?- ?1 ?%|per ?cent|\bpct\b|_pct|prozent", re.I)
# A power of ten, as in "(x10^-3)", "× 1000" or "10^3 ΔR/R". Unicode's raised digits have become plain ones.
_POWER = r"(?:10(?:\^|\*\*)[{(]?[+-]?|10-|1e[+-]?0?)(\d)\b[})]?"
SCALE = re.compile(
    rf"‰|per ?mille?|\bppm\b|[x×*/(\[] ?{_POWER}(?= ?[)\]]|$)|^{_POWER}(?= ?[x×*]| [δΔdr(])"
    r"|[x×*] ?(?:1(00+)|10([2-9]))(?= ?[()\[\]]|$)|^1(00+) ?[x×*]",
    re.I,
)
_NO_UNIT = re.compile(r"[(\[]? ?(?:%|\bper ?cent\b|\ba\. ?u\b\.?|\barb\b\.? ?(?:u(?:nits?|\.)?)?) ?[)\]]?")


def quantity_in(headings: Iterable[str]) -> tuple[str | None, str]:
    """The first quantity that these headings name, and the heading that does. It may be COUNTS or one of FOREIGN."""
    for heading in headings:
        tidy = _tidied(heading)
        if tidy in ("abs", "abs.") and is_per_cent([heading]):  # an absorbance is never in per cent
            tidy = "absorption"
        if name := next((name for name, pattern in _PATTERNS.items() if pattern and re.search(pattern, tidy)), None):
            return name, heading
    return None, ""


def _tidied(heading: str) -> str:
    """Brings "Delta R_{0} / R (%)" and the like to small letters, without units and without spaces in a formula."""
    heading = re.sub(r"\\[-+ibgu]\(([^)]*)\)", r"\1", heading[:200].replace("\\g(D)", "Δ"))  # Origin's escapes
    text = _NO_UNIT.sub(" ", heading.lower().replace("–", "-"))
    text = re.sub(rf"[(\[]?(?:{SCALE.pattern})[)\]]?", " ", text)
    text = re.sub(r"\br_(?=\{|0|s|r|b|fl)", "r", text)
    text = re.sub(r"[{}$\\]", "", text).replace("_", " ")
    text = re.sub(r"(?:\bd|delta|[δ∆]) ?([rt])(?= ?/ ?[rt])", r"δ\1", text)
    return re.sub(r" *([-+/]) *", r"\1", text).strip()


def is_per_cent(headings: Iterable[str]) -> bool:
    """Whether a heading gives per cent as its unit. "Lamp at 40 %" does not."""
    return any(map(_PER_CENT.search, headings))


def scale_in(headings: Iterable[str]) -> float:
    """Gives the unit of the values as a number: 0.01 for per cent, 0.001 for "‰" or "x10^-3", and else 1.

    Labs write "x10^3" for the same thing, and no quantity here comes in thousands, so a power's sign plays no part.
    """
    headings = list(headings)
    scale = 0.01 if is_per_cent(headings) else 1.0
    for match in filter(None, map(SCALE.search, headings)):
        if (axis_in(match.string) or is_spectral(match.string)) and not quantity_in([match.string])[0]:
            continue
        digits = next(filter(None, match.groups()), "6" if match[0].lower() == "ppm" else "3")
        power = len(digits) if digits.startswith("00") else int(digits)
        return 10.0**-power * (1 if power == 2 else scale)  # "x100 (%)" says one thing twice
    return scale


def require_same_unit(of_values: Iterable[str], of_errors: Iterable[str]) -> None:
    """Refuses errors in per cent beside values that are not, since they may be relative or absolute."""
    if scale_in(of_errors) not in (1, scale_in(of_values)):
        raise ValueError("its errors are in per cent or have a factor, unlike its values. Give both in one unit.")


def require_quantity(found: RawSpectra, wanted: str, allowed: Iterable[str], warnings: list[str]) -> None:
    """Refuses values that the file calls something else than `wanted` or `allowed`.

    Whoever picks the column or the array in the config vouches for it, and is only warned.
    """
    named, heading = quantity_in(found.values_names)
    if named in (None, wanted, *allowed):
        return
    problem = f"its heading {heading[:40]!r} says {named}, and not {wanted}."
    if found.named_by_user:
        warnings.append(f"{problem} It is taken as {wanted}, since the config picks it.")
    elif heading in found.titles and (named, wanted) == (REFLECTION.name, CONTRAST.name):
        warnings.append(note(f"{problem} That title is taken for the name of the experiment."))
    elif named in FOREIGN:
        raise ValueError(f"{problem} {FOREIGN[str(named)][1]}; or mend the heading, if that is wrong.")
    elif named == COUNTS:
        raise ValueError(f"{problem} {FOR_COUNTS}")
    else:
        raise ValueError(f'{problem} Set measured.quantity = "{named}"; or mend the heading, if that is wrong.')


def holds_counts(found: RawSpectra, keys: MeasuredKeys) -> bool:
    """Whether values that come without a reference are a detector's counts, by their heading or by their size."""
    if found.origin or keys.percent:
        return False
    named = quantity_in(found.values_names)[0]
    may_be = named in (None, REFLECTION.name, TRANSMISSION.name)
    may_be &= scale_in(found.values_names) == 1
    return (named == COUNTS and not is_per_cent(found.values_names)) or (
        may_be and bool(too_large(found.values, keys.quantity))
    )


def as_fraction(found: RawSpectra, keys: MeasuredKeys, notes: list[str], warnings: list[str]) -> RawSpectra:
    """Checks the values of a finished quantity against what the file says of them, and takes off their scale."""
    require_quantity(found, keys.quantity, [COUNTS] if keys.percent is False else [], warnings)
    if not (keys.quantity_stated or quantity_in(found.values_names)[0]):
        _say_guessed(found, keys, notes, warnings)
    per_cent = is_per_cent(found.values_names)
    if per_cent and keys.percent is False:
        raise ValueError("its header says % but measured.percent = false. Mend one of them.")
    scale = scale_in(found.values_names)
    if (scale := 0.01 if keys.percent and scale == 1 else scale) != 1:
        divisor = round(1 / scale)
        notes.append(f"the values are {'per cent' if divisor == 100 else 'scaled'}, and were divided by {divisor}")
        errors = None if found.errors is None else found.errors / divisor
        return replace(found, values=found.values / divisor, errors=errors)
    if keys.percent is None and (span := too_large(found.values, keys.quantity)):
        raise ValueError(
            f"most of its values lie from {span[0]:.3g} to {span[1]:.3g}, which is much for {keys.quantity} as a "
            f"fraction. {FOR_COUNTS} For other values set measured.percent to true or false."
        )
    return found


def _say_guessed(found: RawSpectra, keys: MeasuredKeys, notes: list[str], warnings: list[str]) -> None:
    """Says that nothing names the quantity. A heading that may name it in other words is worth a warning."""
    names = [name for name in found.values_names if not (is_unit(name) or is_spectral(name) or axis_in(name))]
    telling = [name for name in names if not set(words(SCALE.sub("", name))) <= PLAIN_WORDS]
    taken = f"so the values are taken as {keys.quantity}"
    if telling and not found.named_by_user:
        warnings.append(f"its heading {telling[0][:40]!r} names no known quantity, {taken}. Set measured.quantity.")
    else:
        notes.append(f"the file does not name its quantity, {taken}")


def too_large(values: Array, quantity: str) -> tuple[float, float] | None:
    """The range of most values, if that is too wide for a quantity which is a fraction."""
    if OBSERVABLES[quantity].unit != "1" or np.isnan(values).all():
        return None
    if np.nanmax(values) > 20 and not np.nansum(values % 1):  # whole numbers, however few of them stand out
        return np.nanmin(values), np.nanmax(values)
    low, middle, high = np.nanpercentile(values, [5, 50, 90])  # spikes must not count
    return (low, high) if low < -1.2 or (middle > 3 if quantity == CONTRAST.name else high > 1.2) else None
