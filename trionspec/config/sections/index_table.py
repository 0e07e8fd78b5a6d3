"""What a layer's `table` or `material` is read into, so that results carry the numbers and rerun without the source."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.values import Count
from trionspec.readers.index.dispersion import Dispersion, Formula


def _column(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"{values.shown(value)} will not do. Write a list of numbers.")
    return tuple(map(values.ANY_NUMBER, value))


def name(value: Any) -> str:
    """Checks that a value is text."""
    if not isinstance(value, str):
        raise ValueError(f'{values.shown(value)} is no name. Write one in quotes, as in "Si".')
    return value


class _Checked(dict[str, Any]):
    """A table's keys, which find their way back to it without a second look at the rows. A changed copy does not."""

    table: IndexTable


class IndexTable(Table):
    """Rows of n and k, or of k alone beside a formula for n."""

    material: Annotated[str | None, Read(name)] = None  # the name that it was looked up by
    page: Annotated[str | None, Read(name)] = None
    formula: Annotated[int | None, Read(Count(1, 9))] = None
    coefficients: Annotated[tuple[float, ...] | None, Read(_column)] = None
    energy_eV: Annotated[tuple[float, ...], Read(_column)]
    n: Annotated[tuple[float, ...] | None, Read(_column)] = None
    k: Annotated[tuple[float, ...], Read(_column)]

    @model_validator(mode="wrap")
    @classmethod
    def _is_a_curve(cls, data: Any, validate: Any) -> Any:
        if isinstance(data, _Checked | cls):
            return getattr(data, "table", data)
        table = validate(data)
        if (table.n is None) == (table.formula is None) or (table.formula is None) != (table.coefficients is None):
            raise ValueError("needs either `n`, or `formula` and `coefficients`. Mend the table.")
        sizes = {len(column) for column in (table.energy_eV, table.n, table.k) if column is not None}
        if len(sizes) > 1 or min(sizes) < 2 or not np.all(np.diff(table._dispersion.energy_eV) > 0):
            raise ValueError("energy_eV must rise, and n and k need one value for each. Mend the lists.")
        return table

    @classmethod
    def of(cls, found: Dispersion, **names: str) -> Self:
        """Makes the table that stores what a reader found."""
        keys: dict[str, Any] = {"energy_eV": found.energy_eV.tolist(), "k": found.k.tolist()}
        if isinstance(found.n, Formula):
            keys |= {"formula": found.n.number, "coefficients": found.n.coefficients}
        else:
            keys["n"] = found.n.tolist()
        if not all(np.all(np.abs(column) <= values.ANY_NUMBER.high) for column in keys.values()):
            raise ValueError(f"{found.source}: holds a number past {values.ANY_NUMBER.high:g}. Mend or delete it.")
        table = cls.model_validate(keys | names)
        table.__dict__["_dispersion"] = found  # it knows the file's name and format, which results do not store
        return table

    @cached_property
    def _dispersion(self) -> Dispersion:
        n = Formula(self.formula, self.coefficients or ()) if self.formula else np.array(self.n)
        source = f"refractiveindex.info, {self.page}, as stored" if self.page else "a table in the config"
        return Dispersion(np.array(self.energy_eV), n, np.array(self.k), source)

    @property
    def dispersion(self) -> Dispersion:
        """n and k over photon energy."""
        return self._dispersion

    def to_dict(self) -> dict[str, Any]:
        """The keys that have a value. Read back, they give this very table."""
        keys = _Checked((key, value) for key, value in self if value is not None)
        keys.table = self
        return keys
