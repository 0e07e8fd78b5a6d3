"""A result's table. Its columns are declared once, and give the CSV, the JSON, the HDF5 datasets and what is shown.

The declaration is the public dataclass of one row. Each field is a column, and `Shown` adds what its name and its type
do not say:

    binding_meV: Annotated[float, Shown("binding (meV)", ".3f")]

A field that holds a mapping, such as `Peak.varied`, gives a column for each axis. Those columns come first.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain, islice, product
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from trionspec.files.results import Variable, write_csv
from trionspec.model.axes import axis_named
from trionspec.model.columns import Shown
from trionspec.model.units import Array
from trionspec.sample.readings.quantities import units
from trionspec.workflows.results.notebook import Table

_STORED_AS = {str: str, int: int, bool: np.int8, float: float}


@dataclass(frozen=True)
class Column:
    """One column. Its name is the heading in CSV, the key in JSON and the name of the dataset in HDF5."""

    name: str
    kind: type = float  # or str, int or bool. An int that may be None is stored as a float.
    shown: Shown = Shown()  # noqa: RUF009  # it is frozen

    @property
    def unit(self) -> str:
        """The unit as result files spell it. Unless it is declared, it follows from the ending of the name."""
        if self.shown.unit is not None:
            return self.shown.unit
        return "" if self.kind is str else units(self.name)

    def text(self, cell: Any) -> str:
        """Writes one cell for people to read."""
        return "-" if cell is None else format(cell, self.shown.style)


@dataclass(frozen=True)
class ResultTable:
    """Columns, and rows of plain values in which None is a missing one. Rows from an iterator can be used once."""

    columns: Sequence[Column]
    rows: Iterable[Sequence[Any]]

    @classmethod
    def of(cls, kind: type, rows: Iterable[Any], names: Iterable[str] | None = None) -> ResultTable:
        """Makes the table of some dataclass rows. `names` picks and orders the fields, if not all are wanted."""
        types = {field.name: field.type for field in fields(kind)}
        chosen = list(types if names is None else names)
        mappings = [name for name in chosen if Mapping in map(get_origin, (types[name], *get_args(types[name])))]
        own = [name for name in chosen if name not in mappings]
        is_lazy = isinstance(rows, Iterator)  # a sweep can have millions of peaks, all with the same axes
        first = list(islice(rows, 1 if is_lazy else None))
        axes = {
            (name, key): value
            for row, name in product(first, mappings)
            for key, value in (getattr(row, name) or {}).items()
            if key not in own
        }
        cells = (
            [getattr(row, name).get(key) for name, key in axes] + [getattr(row, name) for name in own]
            for row in (chain(first, rows) if is_lazy else first)
        )
        columns = [axis_column(key, value) for (_, key), value in axes.items()]
        return cls(columns + [_declared(name, types[name]) for name in own], cells if is_lazy else list(cells))

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, ArrayLike]) -> ResultTable:
        """Makes a table with a row for each element of some arrays, which are broadcast against each other."""
        flat = [array.ravel() for array in np.broadcast_arrays(*arrays.values())]
        columns = [Column(name, _kind_of(array)) for name, array in zip(arrays, flat, strict=True)]
        cells = [np.where(np.isnan(a), None, a) if a.dtype.kind == "f" else a for a in flat]
        return cls(columns, list(zip(*(array.tolist() for array in cells), strict=True)))

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return [column.name for column in self.columns]

    def over(self, axes: Mapping[str, Array]) -> ResultTable:
        """Puts a column for each axis in front. `axes` has a value for each spectrum, and each has as many rows."""
        if not axes:
            return self
        rows, points = list(self.rows), list(zip(*(np.asarray(v).tolist() for v in axes.values()), strict=True))
        cells = [(*points[i * len(points) // len(rows)], *row) for i, row in enumerate(rows)]
        return ResultTable([*map(axis_column, axes, axes.values(), strict=True), *self.columns], cells)

    def write_csv(self, path: Path) -> Path:
        """Writes the table as CSV, and returns the path."""
        write_csv(path, self.names, self.rows)
        return path

    def records(self) -> Iterator[dict[str, Any]]:
        """Yields the rows as JSON holds them."""
        names = self.names
        return (dict(zip(names, row, strict=True)) for row in self.rows)

    def variables(self, *dims: str, shape: tuple[int, ...] = (-1,), prefix: str = "") -> dict[str, Variable]:
        """Makes an HDF5 dataset of each column, over `dims`. A missing number is NaN, and missing text is empty."""
        rows, variables = list(self.rows), {}
        for i, column in enumerate(self.columns):
            cells = [row[i] or "" if column.kind is str else row[i] for row in rows]
            data = np.array(cells, _STORED_AS[column.kind]).reshape(shape)
            variables[prefix + column.name] = Variable(dims, data, column.unit)
        return variables

    def shown(self, caption: str) -> Table:
        """Writes the table as text for a terminal or a notebook, but for columns without a heading or a value."""
        rows, names = list(self.rows), self.names
        kept = [
            (i, c) for i, c in enumerate(self.columns) if c.shown.heading and any(r[i] not in (None, "") for r in rows)
        ]
        kept.sort(key=lambda pair: names.index(pair[1].shown.after) + 0.5 if pair[1].shown.after in names else pair[0])
        left = next((position for position, (_, column) in enumerate(kept) if column.kind is not str), len(kept))
        cells = ([column.text(row[i]) for i, column in kept] for row in rows)
        return Table(caption, [column.shown.heading for _, column in kept], cells, max(left, 1))

    def ranges(self, caption: str) -> Table:
        """Sums up the rows of many spectra: how often each `line` was found, and the range of each shown number."""
        names = self.names
        line, energy = names.index("line"), names.index("energy_eV")
        reason = [i for i, name in enumerate(names) if name == "missing"]
        numbers = [i for i, column in enumerate(self.columns) if i > line and column.shown.style]
        counts, spans = Counter[str](), dict[tuple[str, int], tuple[float, float]]()
        reasons: dict[str, set[str]] = defaultdict(set)
        for row in self.rows:
            counts[row[line]] += row[energy] is not None
            reasons[row[line]].update(row[i] for i in reason)
            for i in (i for i in numbers if row[i] is not None):
                low, high = spans.get((row[line], i), (row[i], row[i]))
                spans[row[line], i] = min(low, row[i]), max(high, row[i])
        shown = [i for i in numbers if i == energy or any((name, i) in spans for name in counts)]

        def span(name: str, i: int) -> str:
            return " to ".join(map(self.columns[i].text, spans.get((name, i), [None])))

        headings = ["line", "found in", *(self.columns[i].shown.heading for i in shown), "otherwise missing as"]
        rows = [
            [name, str(count), *(span(name, i) for i in shown), ", ".join(sorted(reasons[name] - {""}))]
            for name, count in sorted(counts.items())
        ]
        width = len(headings) - (not any(row[-1] for row in rows))
        return Table(caption, headings[:width], [row[:width] for row in rows])

    def only(self, names: Iterable[str]) -> ResultTable:
        """Keeps some of the columns, in the order given."""
        kept = [self.names.index(name) for name in names]
        return replace(
            self, columns=[self.columns[i] for i in kept], rows=[[row[i] for i in kept] for row in self.rows]
        )


def axis_column(name: str, values: ArrayLike) -> Column:
    """Describes the column of an axis, or of a key in `sweep.vary`."""
    if _kind_of(np.asarray(values)) is str:
        return Column(name, str, Shown(name))
    axis = axis_named(name)
    return Column(name, float, Shown(name, "g", None if axis.key or "." in name else axis.unit or "1"))


def _kind_of(array: Array) -> type:
    return {"U": str, "O": str, "i": int, "b": bool}.get(array.dtype.kind, float)


def _declared(name: str, annotation: Any) -> Column:
    """Reads the column that a field of a dataclass declares."""
    kind, shown = get_args(annotation) if get_origin(annotation) is Annotated else (annotation, Shown())
    if kind not in _STORED_AS:
        kind = str if str in get_args(kind) else float
    return Column(name, kind, shown)
