"""The peaks of a sweep in short: for each line, the range of each of its numbers."""

from collections.abc import Iterable

from trionspec.sample.readings.quantities import Peak

_RANGES = {  # the numbers of a peak, with their headings and formats
    "energy_eV": ("energy (eV)", ".4f"),
    "oscillator_strength": ("strength (of undoped 1s)", ".3g"),
    "contrast_swing": ("swing (of the contrast)", ".3g"),
}


def line_ranges(peaks: Iterable[Peak]) -> tuple[list[str], list[list[str]]]:
    """Makes the headings and rows of a table: how often each line was found, and the range of each of its numbers."""
    found: dict[str, dict[str, list[float]]] = {}
    for peak in peaks:
        for name, numbers in found.setdefault(peak.name, {name: [] for name in _RANGES}).items():
            if (number := getattr(peak, name)) is not None:
                numbers.append(number)
    shown = [name for name in _RANGES if name != "contrast_swing" or any(own[name] for own in found.values())]

    def span(own: dict[str, list[float]], name: str) -> str:
        if not own[name]:
            return "-" if own["energy_eV"] else "missing"
        return " to ".join(format(end(own[name]), _RANGES[name][1]) for end in (min, max))

    rows = [[line, str(len(own["energy_eV"])), *(span(own, n) for n in shown)] for line, own in sorted(found.items())]
    return ["line", "found in", *(_RANGES[name][0] for name in shown)], rows
