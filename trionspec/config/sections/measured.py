"""The section [measured]: where a lab's spectra are, and what settles how to read them."""

import difflib
from pathlib import Path
from typing import Annotated, Any

from trionspec import limits
from trionspec.config import paths, values
from trionspec.config.base import AxisValues, Range, Read, Table, key, points
from trionspec.config.values import Count, Number, Reader, choice
from trionspec.model.axes import AXES, POLARIZATION, POLARIZATIONS, name_problem
from trionspec.model.observables import CONTRAST, MEASURABLE
from trionspec.readers.measured.axes.headings import axis_in
from trionspec.readers.measured.spectra import LAYOUTS, MeasuredKeys
from trionspec.readers.text.decoding import naming


def file_name(value: Any) -> str:
    """Checks that a value can be a path."""
    if not (isinstance(value, str) and value.strip()):
        raise ValueError(f'{values.shown(value)} is no path. Write one in quotes, as in "map.csv".')
    paths.file_path(value, Path())
    return value


def _ends(value: Any, read_end: Reader, example: str) -> tuple[float, float]:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError(f"{values.shown(value)} will not do. Write the two ends, as in {example}.")
    low, high = sorted(map(read_end, value))
    return low, high


def _window(value: Any) -> tuple[float, float]:
    low, high = _ends(value, values.PHOTON_ENERGY, "[1.58, 1.70]")
    if low == high:
        raise ValueError("the two ends are the same. Move one.")
    return low, high


def _excluded(value: Any) -> tuple[tuple[float, float], ...]:
    """Reads a list of ranges of energy. A single range needs no second pair of brackets."""
    ranges = value if isinstance(value, list) and all(isinstance(item, list) for item in value) else [value]
    Count(0, limits.ENERGY_POINTS)(len(ranges))
    return tuple(_ends(item, values.PHOTON_ENERGY, "[[1.70, 1.71]]") for item in ranges)


def _camera_rows(value: Any) -> tuple[int, int]:
    first, last = _ends(value, Count(1, 100_000), "[20, 30]")
    return int(first), int(last)


def _axis_window(value: Any) -> tuple[float, float]:
    """Reads the part of a map's axis to keep. Equal ends keep the spectra at that one value."""
    return _ends(value, values.ANY_NUMBER, "[-2, 3]")


def _steps(value: Any, read_step: Reader = values.ANY_NUMBER) -> AxisValues:
    """Reads the values of a map's axis. Unlike those of a sweep, they may return to a value."""
    if isinstance(value, dict) and read_step is values.ANY_NUMBER:
        return Range.model_validate(value)
    steps = value if isinstance(value, list) else [value]
    Count(1, limits.SWEEP_POINTS)(len(steps))
    return tuple(map(read_step, steps))


def _scale(value: Any) -> float:
    if not Number(-1e20, 1e20)(value):
        raise ValueError("0 will not do. Write the factor that converts the file's values, such as 1e-3.")
    return float(value)


def _name(value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise ValueError(f"{values.shown(value)} is no name. Write one in quotes.")
    return value


def _name_or(number: Reader) -> Reader:
    return lambda value: _name(value) if isinstance(value, str) else number(value)


def _table_of(read_key: Reader, read_value: Reader, example: str) -> Reader:
    def read(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise ValueError(f"{values.shown(value)} will not do. Write a table, as in {{ {example} }}.")
        return {read_key(name): read_value(item) for name, item in value.items()}

    return read


def _axis_name(value: Any) -> str:
    """Reads the name of an axis. Any will do, but one that is nearly the theory's would quietly be left out of it."""
    name, known = _name(value), [*AXES, POLARIZATION]
    symbolised = [axis.name for axis in AXES.values() if name.lower() in axis.symbols]
    meant = [axis_in(name), *difflib.get_close_matches(name, known, 1, 0.8), *symbolised]
    if name not in known and (guess := next(filter(None, meant), None)):
        raise ValueError(
            f'{values.shown(name)} is unknown. Did you mean "{guess}"? An axis that the theory does not know needs a '
            'name unlike those that it knows, such as "power_uW".'
        )
    if problem := name_problem(name):
        raise ValueError(f"{problem} Choose another.")
    return name


_COLUMN = _name_or(Count(1, limits.ENERGY_POINTS))


def _axes(value: Any) -> dict[str, Any]:
    """Reads where each axis comes from: a column, an array or a field of the pattern, or else its values."""
    axes = _table_of(_axis_name, lambda source: source, 'gate_V = "Vbg", top_gate_V = "Vtg"')(value)
    for name, source in axes.items():
        with naming(name):
            read_step = choice(*POLARIZATIONS) if name == POLARIZATION else values.ANY_NUMBER
            axes[name] = _steps(source, read_step) if isinstance(source, list | dict) else _COLUMN(source)
    return axes


def _helicity(value: Any) -> dict[str, float | int | str]:
    example = 'from = "plate", "sigma+" = 45, "sigma-" = 135'
    table = _table_of(choice("from", *POLARIZATIONS), lambda item: item, example)(value)
    table = {name: (_COLUMN if name == "from" else _name_or(values.ANY_NUMBER))(item) for name, item in table.items()}
    meanings = [item for name, item in table.items() if name != "from"]
    if len(set(meanings)) < len(meanings) or not table:
        raise ValueError(f"needs a value of its own for each helicity, as in {{ {example} }}.")
    return table


_ROLE = choice("energy", "data", "axis", "reference", "dark", "error")
_COLUMNS = _table_of(_ROLE, _COLUMN, "energy = 1, data = 2")
_ARRAYS = _table_of(_ROLE, _name, 'energy = "wl", data = "R"')
_AT = _table_of(_name, _name_or(values.ANY_NUMBER), 'carrier = "hole"')


class Measured(Table):
    """The files of a measurement. docs/measured-files.md describes the keys."""

    file: Annotated[str | None, Read(file_name)] = None
    reference: Annotated[str | None, Read(file_name)] = None
    dark: Annotated[str | None, Read(file_name)] = None
    quantity: Annotated[str, Read(choice(*MEASURABLE))] = CONTRAST.name
    percent: Annotated[bool | None, Read(values.switch)] = None
    unit: Annotated[str | None, Read(choice("nm", "um", "eV", "meV", "THz"))] = None
    saturation: Annotated[float | None, Read(Number(1, 1e20))] = None
    window_eV: Annotated[tuple[float, float] | None, Read(_window)] = key(None, "eV")
    exclude_eV: Annotated[tuple[tuple[float, float], ...] | None, Read(_excluded)] = key(None, "eV")
    counts_per: Annotated[str | None, Read(choice("pixel", "energy"))] = None
    camera_rows: Annotated[tuple[int, int] | None, Read(_camera_rows)] = None
    axis: Annotated[str | None, Read(_axis_name)] = None
    axes: Annotated[dict[str, Any] | None, Read(_axes)] = None
    helicity: Annotated[dict[str, float | int | str] | None, Read(_helicity)] = None
    axis_values: Annotated[AxisValues | None, Read(_steps)] = None
    axis_scale: Annotated[float | None, Read(_scale)] = None
    axis_window: Annotated[tuple[float, float] | None, Read(_axis_window)] = None
    layout: Annotated[str | None, Read(choice(*LAYOUTS))] = None
    sheet: Annotated[int | str | None, Read(_name_or(Count(1, 1000)))] = None
    columns: Annotated[dict[str, int | str] | None, Read(_COLUMNS)] = None
    arrays: Annotated[dict[str, str] | None, Read(_ARRAYS)] = None
    at: Annotated[dict[str, float | str] | None, Read(_AT)] = None

    def for_readers(self, has_gain: bool = False) -> MeasuredKeys:
        """Converts the section to what the readers take. `has_gain` says that the fit scales the model to the data."""
        keys = self.to_dict()
        if self.axis_values:
            keys["axis_values"] = points(self.axis_values)
        if self.axes:
            keys["axes"] = {name: own if isinstance(own, int | str) else points(own) for name, own in self.axes.items()}
        return MeasuredKeys(**keys, quantity_stated="quantity" in self.model_fields_set, has_gain=has_gain)
