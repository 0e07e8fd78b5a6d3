"""A warning, with a rank that says how much it weighs."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Self


class Rank(IntEnum):
    """How much a warning weighs. The heaviest comes first."""

    DO_NOT_QUOTE = 0  # a number of the result is probably wrong, or means something other than it seems to
    DOUBT = 1  # a number may be off by more than its error, and the user should look
    NOTE = 2  # the numbers stand, but the user may have meant something else

    @property
    def word(self) -> str:
        """Its name in JSON and in a result file: "do not quote", "doubt" or "note"."""
        return self.name.lower().replace("_", " ")

    @property
    def mark(self) -> str:
        """What stands between "warning: " and the text where people read it."""
        return {Rank.DO_NOT_QUOTE: "DO NOT QUOTE: ", Rank.DOUBT: "", Rank.NOTE: "note: "}[self]


class Caveat(str):
    """The text of a warning, with its rank. It is a `str`, so a result's `warnings` can be used as plain text."""

    rank: Rank

    def __new__(cls, text: str, rank: Rank = Rank.DOUBT) -> Self:
        caveat = super().__new__(cls, text)
        caveat.rank = rank
        return caveat


def do_not_quote(text: str) -> Caveat:
    """Makes a warning of the highest rank."""
    return Caveat(text, Rank.DO_NOT_QUOTE)


def note(text: str) -> Caveat:
    """Makes a warning of the lowest rank."""
    return Caveat(text, Rank.NOTE)


def rank_of(warning: str) -> Rank:
    """Gives the rank of a warning. Plain text has the middle one."""
    return warning.rank if isinstance(warning, Caveat) else Rank.DOUBT


def prefixed(prefix: str, warnings: Iterable[str]) -> list[Caveat]:
    """Puts some words, such as a file's name, in front of each warning, and keeps its rank."""
    return [Caveat(prefix + warning, rank_of(warning)) for warning in warnings]


def ranked(warnings: Iterable[str]) -> tuple[Caveat, ...]:
    """Lists each warning once, the heaviest first."""
    return tuple(Caveat(text, rank_of(text)) for text in dict.fromkeys(sorted(warnings, key=rank_of)))
