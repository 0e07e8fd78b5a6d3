"""The section [fit]: which keys are free, what is known of them, and what the model is allowed beside them."""

from collections.abc import Callable
from contextlib import suppress
from math import isinf
from typing import Annotated, Any, Literal

from trionspec import limits
from trionspec.config import paths, values
from trionspec.config.base import Read, Table, key
from trionspec.config.values import Count, Number, Reader, choice

FREE_LISTS = ("free", "per_dataset", "per_spectrum")  # from one value for all to one for each spectrum
_MOST_KEYS = 100


def _dotted(value: Any) -> str:
    if not (isinstance(value, str) and value.strip() and len(parts := paths.split(value)) <= limits.NESTING):
        raise ValueError(f'{values.shown(value)} is no key. Write one in quotes, as in "material.exciton_energy_eV".')
    return paths.joined(parts)


def _keys(value: Any) -> tuple[str, ...]:
    """Reads a list of dotted keys, or a single one."""
    if isinstance(value, str):  # as a shell leaves a list in --set
        value = value.strip().removeprefix("[").replace(",", " ").split() if value.strip()[:1] == "[" else [value]
        value = [name.removesuffix("]") if name.count("]") > name.count("[") else name for name in value]
        value = [name for name in value if name]
    return () if value == [] else values.listed(_dotted, _MOST_KEYS)(value)


def typed_names(section: Any) -> set[str]:
    """Finds the free keys of a [fit] that has not been checked yet. The schema reports a list that is wrong."""
    names: set[str] = set()
    for name in FREE_LISTS:
        with suppress(ValueError):
            names.update(_keys(paths.get(section, (name,))))
    return names


def by_key(read: Reader, example: str, is_value: Callable[[dict[str, Any]], bool] = lambda _: False) -> Reader:
    """Makes a reader for a table from dotted keys to values. `is_value` tells a table that is a value itself."""

    def each(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise ValueError(f"{values.shown(value)} will not do. Write a table, as in {{ {example} }}.")
        table = {}
        for written, item in paths.flattened(value, is_value):
            name = _dotted(written)
            try:
                if name in table:
                    raise ValueError("stands twice. Keep one.")
                table[name] = read(item)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return table

    return each


def _interval(value: Any) -> tuple[float, float]:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError(f"{values.shown(value)} will not do. Write [lowest, highest], with inf for an open end.")
    low, high = (end if isinstance(end, float) and isinf(end) else values.ANY_NUMBER(end) for end in value)
    if not low < high:
        raise ValueError(f"{low:g} is not under {high:g}. Put the lowest first, or take the key out of fit.free.")
    return low, high


def _title(value: Any) -> str:
    if not (isinstance(value, str) and value.isprintable() and len(value) <= 100):
        raise ValueError(f"{values.shown(value)} will not do. Write one line of up to 100 characters, in quotes.")
    return value


class Prior(Table):
    """What is known of a key from another measurement: a normal distribution, in the key's unit."""

    mean: float
    sd: float


def _meant_as_prior(table: dict[str, Any]) -> bool:
    return not table or not {"mean", "sd"}.isdisjoint(table)


def _prior(value: Any) -> Prior:
    if not (isinstance(value, dict) and value.keys() == {"mean", "sd"}):
        raise ValueError("write the known value and its standard deviation, as in { mean = 59, sd = 3 }.")
    mean, sd = values.ANY_NUMBER(value["mean"]), values.ANY_NUMBER(value["sd"])
    if sd <= 0:
        raise ValueError(f"sd = {sd:g} is not above 0. To hold the key at one value, take it out of fit.free.")
    return Prior(mean=mean, sd=sd)


DEGREE = Count(0, 10)  # of a polynomial
MISFIT_LENGTH = Number(1, 2000, "meV", ((1e-3, 1, "looks like eV. Write it in meV: multiply by 1000."),))
LINE_HEIGHTS = choice("equilibrium", "free")
SPECTRUM_VALUES = by_key(values.column(values.ANY_NUMBER), '"doping.density_cm2" = [0, 2e11, 5e11]')
_BOUNDS = by_key(_interval, '"stack.below.0.thickness_nm" = [20, 60]')
_PRIORS = by_key(_prior, '"stack.below.0.thickness_nm" = { mean = 59, sd = 3 }', _meant_as_prior)
_TIES = by_key(_dotted, '"gate.thickness_nm" = "stack.below.0.thickness_nm"')


class Fit(Table):
    free: Annotated[tuple[str, ...], Read(_keys)] = ()
    per_dataset: Annotated[tuple[str, ...], Read(_keys)] = ()
    per_spectrum: Annotated[tuple[str, ...], Read(_keys)] = ()
    per_spectrum_values: Annotated[dict[str, tuple[float, ...]] | None, Read(SPECTRUM_VALUES)] = None
    bounds: Annotated[dict[str, tuple[float, float]] | None, Read(_BOUNDS)] = None
    priors: Annotated[dict[str, Prior] | None, Read(_PRIORS)] = None
    tied: Annotated[dict[str, str] | None, Read(_TIES)] = None  # each key takes the value of the one that it names
    baseline: Annotated[int | None, Read(DEGREE)] = None
    shared_baseline: Annotated[bool, Read(values.switch)] = False
    gain: Annotated[int | None, Read(DEGREE)] = None
    line_heights: Annotated[Literal["equilibrium", "free"], Read(LINE_HEIGHTS)] = "equilibrium"
    misfit_meV: Annotated[float | None, Read(MISFIT_LENGTH)] = key(None, "meV")
    starts: Annotated[int | None, Read(Count(0, 1000))] = None
    max_steps: Annotated[int, Read(Count(1, 10_000))] = 100
    title: Annotated[str | None, Read(_title)] = None

    @property
    def baseline_degree(self) -> int | None:
        """The degree of the baseline, or None. A shared baseline is a constant unless `baseline` says more."""
        return self.baseline or 0 if self.shared_baseline else self.baseline

    @property
    def names(self) -> tuple[str, ...]:
        """Every key that the fit frees, without those that are tied to one."""
        return tuple(dict.fromkeys((*self.free, *self.per_dataset, *self.per_spectrum)))

    @property
    def moved(self) -> tuple[str, ...]:
        """Every key whose value the fit changes: the free ones, and those that are tied to one."""
        return (*self.names, *(name for name, source in (self.tied or {}).items() if source in self.names))

    def list_of(self, name: str) -> str:
        """Names the list that frees a key. If several hold it, the one that gives it the most values counts."""
        return next((home for home in reversed(FREE_LISTS) if name in getattr(self, home)), "free")

    def tied_to(self, source: str) -> tuple[str, ...]:
        """Lists the keys that take the value of this one."""
        return tuple(name for name, other in (self.tied or {}).items() if other == source)
