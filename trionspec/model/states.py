"""Names of states: 1s, 2p, … for excitons and 1s-, 2s+, … for trions."""

import re
from enum import IntEnum
from typing import Literal

Carrier = Literal["electron", "hole"]
Spin = Literal["singlet", "triplet", "either"]  # the last where the symmetry under a swap plays no part

CARRIERS: tuple[Carrier, ...] = ("electron", "hole")
EXCHANGE_SIGN: dict[Spin, int] = {"singlet": 1, "triplet": -1, "either": 0}
LETTERS = "spdfghiklm"


def exciton_label(n: int, m: int) -> str:
    """Names an exciton, as "2p"."""
    return f"{n}{LETTERS[abs(m)]}"


def quantum_numbers(label: str) -> tuple[int, int]:
    """(n, |m|) of a label. The state has n − |m| − 1 radial nodes."""
    match = re.fullmatch(rf"([1-9][0-9]?)([{LETTERS}])", label)
    if not match or int(match[1]) <= LETTERS.index(match[2]):
        raise ValueError(f"{label!r} is no exciton state; they are named 1s, 2s, 2p, 3s, 3p, 3d, …")
    return int(match[1]), LETTERS.index(match[2])


def trion_label(line: str, carrier: str) -> str:
    """Names the trion under a line, as "1s-"."""
    return line + ("-" if carrier == "electron" else "+")


# Entries of the axis `line`, beside the excitons and "1s trion", "2s trion" and so on.
TRIPLET = "1s triplet trion"  # where a dark band has two trions
GAP = "gap"
B_LINE = "B"


class Missing(IntEnum):
    """Why a line of the peak table has no numbers. Result files hold the number, and tables the words."""

    OUTSIDE_THE_WINDOW = 1  # it was not looked for
    MERGED = 2  # its strength is there, but as part of a neighbour or a continuum
    TOO_WEAK = 3
    NO_CARRIERS = 4  # a trion needs one
    NOT_BOUND = 5

    @classmethod
    def in_words(cls, stored: float) -> str:
        """Spells out a stored reason. It is 0 for a line that was read, and NaN where none was stored."""
        return cls(int(stored)).name.lower().replace("_", " ") if stored > 0 else ""


OTHER_SEA = "other_sea_"  # in front of the name of a peak's quantity, where a sweep has computed both seas

HELICITIES = {1: "sigma+", -1: "sigma-"}  # by their sign. σ+ excites the valley K.


def line_entry(name: str, helicity: str | None = None) -> str:
    """An entry of the axis `line`. In a field, linear light has each entry once for each helicity."""
    return f"{name} {helicity}" if helicity else name


def split_entry(entry: str) -> tuple[str, str | None]:
    """The name and the helicity of an entry of the axis `line`."""
    name, _, last = entry.rpartition(" ")
    return (name, last) if last in HELICITIES.values() else (entry, None)


def peak_label(entry: str, carrier: str) -> str | None:
    """What an entry of the axis `line` is called for one carrier. Holes have no second trion."""
    name, helicity = split_entry(entry)
    if name == TRIPLET:
        return line_entry("1s- triplet", helicity) if carrier == "electron" else None
    line, _, trion = name.partition(" ")
    return line_entry(trion_label(line, carrier) if trion else line, helicity)
