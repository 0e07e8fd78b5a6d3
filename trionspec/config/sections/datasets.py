"""The sections [datasets.NAME]: further measurements of the sample, which one fit takes together."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from trionspec.config import values
from trionspec.config.base import Read, Table, key
from trionspec.config.sections.fit import DEGREE, LINE_HEIGHTS, MISFIT_LENGTH, SPECTRUM_VALUES, by_key
from trionspec.config.sections.measured import Measured
from trionspec.config.values import Reader

_MOST_DATASETS = 50
# A name becomes a part of dotted keys, of a figure's file name and of a path in fit.h5.
_NAME = re.compile(r"(?!\d+$)[\w+-]{1,40}")


def _or_false(read: Reader) -> Reader:
    return lambda value: False if value is False else read(value)


class OwnTerms(Table):
    """The keys of [fit] that a data set may have for itself. `false` switches off what [fit] has."""

    baseline: Annotated[int | Literal[False] | None, Read(_or_false(DEGREE))] = None
    shared_baseline: Annotated[bool | None, Read(values.switch)] = None
    gain: Annotated[int | Literal[False] | None, Read(_or_false(DEGREE))] = None
    line_heights: Annotated[Literal["equilibrium", "free"] | None, Read(LINE_HEIGHTS)] = None
    misfit_meV: Annotated[float | Literal[False] | None, Read(_or_false(MISFIT_LENGTH))] = key(None, "meV")
    per_spectrum_values: Annotated[dict[str, tuple[float, ...]] | None, Read(SPECTRUM_VALUES)] = None


# `config.datasets` checks each value, as it needs the rest of the config for that.
_SETTINGS = by_key(lambda value: value, '"spectrum.polarization" = "sigma-"')


class DataSetKeys(Table):
    """One data set: its files, the keys in which it differs from the rest of the config, and its linear terms."""

    measured: Measured = Field(default_factory=Measured)
    set: Annotated[dict[str, Any] | None, Read(_SETTINGS)] = None
    fit: OwnTerms | None = None


def _named(value: Any) -> Any:
    if not isinstance(value, dict):
        return value  # pydantic reports it
    if len(value) > _MOST_DATASETS:
        raise ValueError(f"{len(value)} data sets are past the limit of {_MOST_DATASETS}. Join some to one map.")
    for name in value:
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{values.shown(name)} will not do as a name. Use up to 40 letters, digits, _, + and -, and not digits "
                "alone, as in [datasets.at_4K]."
            )
    if len({name.casefold() for name in value}) < len(value):
        raise ValueError("two names differ only in case, so their figures could get one file. Rename one.")
    return value or None


DataSets = Annotated[dict[str, DataSetKeys] | None, BeforeValidator(_named)]
