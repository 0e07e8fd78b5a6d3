"""The config keys of the screening models, made from what each model declares."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import create_model, model_validator

from trionspec.config import paths, values
from trionspec.config.base import Read, Table
from trionspec.config.parameters import A_QUARTER, Parameter, Scale, Step
from trionspec.config.paths import Key
from trionspec.config.values import Number
from trionspec.model.screening import MODELS
from trionspec.readers.permittivity import peak_warning, read_permittivity

SCREENING_KEYS = {paths.split(entry.name): entry for model in MODELS.values() for entry in model.keys}


class Rows(Table):
    """ε(q). Reading a config puts the rows in place of the file's name, so that results carry them."""

    q_per_nm: Annotated[tuple[float, ...], Read(values.column(Number(0, 1e6)))]
    epsilon: Annotated[tuple[float, ...], Read(values.column(Number(0.5, 1e5)))]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if not (len(self.q_per_nm) == len(self.epsilon) > 1 and np.all(np.diff(self.q_per_nm) > 0)):
            raise ValueError("q_per_nm must rise, and epsilon needs one value for each. Mend the lists.")
        return self


def _number(unit: str, allowed: Number, scale: Scale = A_QUARTER) -> Any:
    return Annotated[float | None, Parameter(unit, allowed, scale, Step.STATES)]


_SIDES = "[top, bottom]", values.PERMITTIVITY
_KINDS: dict[str, Any] = {
    "length": _number("nm", values.LENGTH, Scale(0.1, 0.25)),
    "thickness": _number("nm", values.THICKNESS),
    "permittivity": _number("1", values.PERMITTIVITY),
    "surroundings": Annotated[
        Any, Parameter("1", values.PERMITTIVITY, A_QUARTER, Step.STATES, pair=_SIDES, words=("stack",))
    ],
    "rows": Rows | None,
}


def keys_in(section: str) -> Any:
    """A base class that gives a section the keys which the models put there."""
    fields: dict[str, Any] = {
        str(name): (_KINDS[entry.kind], entry.default)
        for (home, name), entry in SCREENING_KEYS.items()
        if home == section
    }
    return create_model(f"ScreeningIn{section.title()}", __base__=Table, **fields)


def keys_of(name: str) -> list[Key]:
    """The keys that the screening model of this name reads."""
    return [paths.split(entry.name) for entry in MODELS[name].keys]


def with_rows(data: dict[str, Any], folder: Path, found: list[tuple[Key, str]]) -> dict[str, Any]:
    """Puts the rows of an ε(q) table in place of its file's name."""
    for where, entry in SCREENING_KEYS.items():
        if entry.kind == "rows" and isinstance(name := paths.get(data, where), str):
            try:
                q, epsilon = read_permittivity(paths.file_path(name, folder))
                data = paths.replaced(data, where, {"q_per_nm": q.tolist(), "epsilon": epsilon.tolist()})
            except ValueError as error:
                found.append((where, str(error)))
    return data


def table_warnings(config: Table) -> list[str]:
    """Warns of each ε(q) table of a config that looks like another quantity."""
    lines = []
    for section, name in SCREENING_KEYS:
        rows = getattr(getattr(config, str(section)), str(name))
        if isinstance(rows, Rows) and (warning := peak_warning(np.array(rows.q_per_nm), np.array(rows.epsilon))):
            lines.append(f"{section}.{name}: {warning}")
    return lines
