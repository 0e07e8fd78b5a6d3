"""Turns pydantic's findings into a key and a remedy each."""

from collections.abc import Iterator

from pydantic import ValidationError

from trionspec.config.base import Table
from trionspec.config.parameters import table_in
from trionspec.config.paths import Key, joined
from trionspec.config.schema import Config
from trionspec.config.values import nearest, shown

Mistake = tuple[Key, str]


def _siblings(key: Key) -> list[str]:
    """The names that are allowed where the key's last part stands."""
    table: type[Table] = Config
    for part in key[:-1]:
        if part in table.model_fields:
            table = table_in(table.model_fields[str(part)].annotation) or table
    return list(table.model_fields)


def _every_key() -> Iterator[tuple[str, str]]:
    for section, field in Config.model_fields.items():
        if table := table_in(field.annotation):
            yield from ((section, name) for name in table.model_fields)


def _unknown(key: Key) -> str:
    name, siblings = str(key[-1]), _siblings(key)
    home = next((section for section, known in _every_key() if known == name), None)
    if home and len(key) <= 2:
        return f"unknown key here. Move it to [{home}]."
    if guess := nearest(name, siblings):
        return f"unknown key. Did you mean {joined((*key[:-1], guess))}?"
    elsewhere = {known: section for section, known in reversed(list(_every_key()))}
    if len(key) <= 2 and (guess := nearest(name, elsewhere)):
        return f"unknown key. Did you mean {elsewhere[guess]}.{guess}?"
    return f"unknown key. Remove it, or use one of {', '.join(siblings)}."


def explain(error: ValidationError) -> list[Mistake]:
    """Turns each of pydantic's findings into a key and a remedy."""
    mistakes = []
    for finding in error.errors():
        key, kind = finding["loc"], finding["type"]
        if kind == "value_error":
            message = str(finding["ctx"]["error"])
        elif kind in ("extra_forbidden", "invalid_key"):
            message = _unknown(key)
        elif kind == "missing":
            message = "is missing. Add it."
        elif kind == "tuple_type":
            message = f"{shown(finding['input'])} will not do. Write a list: [{{ index = 2.2, thickness_nm = 10 }}]."
        else:
            form = f"[{key[0]}] on a line of its own" if len(key) == 1 else "{ key = value, ... }"
            message = f"{shown(finding['input'])} will not do. Write a table: {form}."
        mistakes.append((key, message))
    return mistakes
