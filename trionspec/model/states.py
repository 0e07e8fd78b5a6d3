"""Names of states: 1s, 2p, … for excitons and 1s-, 2s+, … for trions."""

import re
from collections.abc import Iterable
from typing import Literal

Carrier = Literal["electron", "hole"]
Spin = Literal["singlet", "triplet", "either"]  # the last where the symmetry under a swap plays no part

CARRIERS: tuple[Carrier, ...] = ("electron", "hole")
EXCHANGE_SIGN: dict[Spin, int] = {"singlet": 1, "triplet": -1, "either": 0}
LETTERS = "spdfghiklm"


def exciton_label(n: int, m: int) -> str:
    return f"{n}{LETTERS[abs(m)]}"


def quantum_numbers(label: str) -> tuple[int, int]:
    """(n, |m|) of a label. The state has n − |m| − 1 radial nodes."""
    match = re.fullmatch(rf"([1-9][0-9]?)([{LETTERS}])", label)
    if not match or int(match[1]) <= LETTERS.index(match[2]):
        raise ValueError(f"{label!r} is no exciton state; they are named 1s, 2s, 2p, 3s, 3p, 3d, …")
    return int(match[1]), LETTERS.index(match[2])


def trion_label(line: str, carrier: str) -> str:
    return line + ("-" if carrier == "electron" else "+")


TRIPLET = "1s triplet trion"  # the last entry of the axis `line`, where a dark band has two trions


def peak_labels(lines: Iterable[str], carrier: str) -> list[str]:
    """What the entries of the axis `line` are called for one carrier. Holes have no second trion."""
    labels = [label for line in lines for label in (line, trion_label(line, carrier))]
    return labels + ["1s- triplet"] * (carrier == "electron")
