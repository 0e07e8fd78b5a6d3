"""The section [fit]: which keys are free, and between which bounds."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from trionspec.config.base import Table
from trionspec.config.paths import Key

if TYPE_CHECKING:
    from trionspec.config.schema import Config


class Fit(Table):
    free: tuple[str, ...] = ()


def fit_mistakes(config: "Config", command: str | None) -> Iterator[tuple[Key, str]]:
    if command == "fit" and not config.measured:
        yield ("measured", "file"), "is missing. Name the measured spectrum or map."
