"""Writes a fitted config as TOML, in the layout and with the comments of the file that the user wrote."""

import re
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from trionspec.config import paths
from trionspec.config.checks.fit_rules import WRITTEN_BY_A_FIT
from trionspec.config.identity import has_default
from trionspec.config.loading import parse_toml, resolved
from trionspec.config.named_files.media import media
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.model.presets import presets
from trionspec.readers.text.decoding import read_text

_LARGEST_TEMPLATE = 200_000  # bytes: tomlkit takes seconds over a file of n,k rows
_EARLIER_REMARK = re.compile(r"  # fitted(, error|, tied to| so far).*$", re.MULTILINE)
_PER_LINE = 8  # numbers of a long list


def read_template(config: Config) -> str:
    """Reads the text that a config came from, less what an earlier fit wrote into it. It is empty if there is none."""
    with suppress(InputError, OSError, ValueError):
        if (path := Path(config._origin)).is_file():
            lines = read_text(path, _LARGEST_TEMPLATE).split("\n")
            if lines[0].startswith(WRITTEN_BY_A_FIT):
                lines = list(dropwhile(lambda line: line.startswith("#"), lines))
            return _EARLIER_REMARK.sub("", "\n".join(lines)).lstrip("\n")
    return ""


def as_toml(config: Config, template: str, header: Sequence[str], remarks: Mapping[paths.Key, str]) -> str:
    """Writes a config over a template. The header comes first as comments, and each remark stands beside its key.

    The template gives only the layout and the comments. Every value comes from the config.
    """
    data = resolved(config)
    for key, medium in media(config):
        if medium.material:  # its name brings the rows back, and spares the reader a thousand lines
            data = paths.replaced(data, (*key, "table"), None)
    try:
        body = _Writer(config, remarks).write(template, data)
        parse_toml(body, "")
    except TOMLKitError, InputError:  # a template in a syntax that tomlkit cannot edit costs only its comments
        body = _Writer(config, remarks).write("", data)
    # A warning may quote a file's name, and a line break in that would end the comment.
    comments = ["".join(letter if letter.isprintable() else "?" for letter in line) for line in header]
    return "\n".join([*comments, "", body.rstrip("\n"), ""])


class _Writer:
    """Lets tomlkit place a token for each new value, and then puts the value's text there.

    tomlkit alone would take a minute over a long n,k table, and cannot comment on a number in an inline table.
    """

    def __init__(self, config: Config, remarks: Mapping[paths.Key, str]) -> None:
        self._config, self._mark = config, secrets.token_hex(8)
        self._remarks = dict(remarks)
        self._preset = presets()[config.material.preset] if config.material.preset else {}
        self._values: list[tuple[paths.Key, Any]] = []

    def write(self, template: str, data: dict[str, Any]) -> str:
        document = tomlkit.parse(template)
        for name in [name for name in document if name not in data]:
            del document[name]
        for name, section in data.items():
            is_optional = Config.model_fields[name].default is None
            if name not in document and (is_optional or self._needed((name,), section)):
                document[name] = tomlkit.table()
            if isinstance(getattr(self._config, name), dict):  # as [datasets.NAME], each entry is a table of its own
                for entry in [entry for entry in section if entry not in document[name]]:
                    document[name][entry] = self._table(document[name])
            if name in document:
                self._update(document[name], (name,), section)
        token = re.compile(f'"{self._mark}(\\d+)"')
        text = token.sub(lambda found: self._text(*self._values[int(found[1])]), tomlkit.dumps(document))
        return "\n".join(map(self._with_remarks, text.split("\n")))

    @staticmethod
    def _table(parent: Any) -> Any:
        return tomlkit.inline_table() if isinstance(parent, InlineTable) else tomlkit.table()

    def _update(self, table: Any, key: paths.Key, wanted: dict[str, Any]) -> None:
        for name in [name for name in table if name not in wanted]:
            del table[name]
        needed = self._needed(key, wanted)
        for name, value in wanted.items():
            if name in table:
                self._replace(table, (*key, name), value)
            elif name in needed:
                table[name] = self._token((*key, name), value)

    def _replace(self, parent: Any, key: paths.Key, wanted: Any) -> None:
        """Changes as little as it can of a value that the template has."""
        present = parent[key[-1]]
        if isinstance(present, dict) and isinstance(wanted, dict):
            self._update(present, key, wanted)
        elif _is_edited_list(present, wanted):  # each name that stays keeps its comment
            present.extend([name for name in wanted if name not in present])
            for name in [name for name in present if name not in wanted]:
                present.remove(name)
        elif isinstance(present, list) and isinstance(wanted, list) and len(present) == len(wanted):
            for position, item in enumerate(wanted):
                self._replace(present, (*key, position), item)
        elif key in self._remarks or present != wanted:
            parent[key[-1]] = self._token(key, wanted)

    def _needed(self, key: paths.Key, table: dict[str, Any]) -> dict[str, Any]:
        """Leaves out the keys that would have the same value if they were not written."""

        def is_needed(inner: paths.Key) -> bool:
            always = inner in self._remarks or paths.joined(inner) in ("model.scattering", *self._preset)
            return always or not has_default(self._config, inner)

        return {name: value for name, value in table.items() if is_needed((*key, name))}

    def _token(self, key: paths.Key, value: Any) -> str:
        self._values.append((key, value))
        return f"{self._mark}{len(self._values) - 1}"

    def _text(self, key: paths.Key, value: Any) -> str:
        """Writes a value inline. One with a remark is followed by a mark that holds the remark's number."""
        if key in self._remarks:
            return f"{value!r}<{self._mark}{list(self._remarks).index(key)}>"
        if isinstance(value, dict):
            pairs = self._needed(key, value).items()
            inner = ", ".join(f"{tomlkit.key(name).as_string()} = {self._text((*key, name), v)}" for name, v in pairs)
            return f"{{ {inner} }}"
        if isinstance(value, list | tuple):
            items = [self._text((*key, position), item) for position, item in enumerate(value)]
            per_line = _PER_LINE if value and isinstance(value[0], float) else 1
            if len(items) <= per_line or sum(map(len, items)) < 60:
                return f"[{', '.join(items)}]"
            lines = (", ".join(items[first : first + per_line]) for first in range(0, len(items), per_line))
            return "[\n" + "".join(f"    {line},\n" for line in lines) + "]"
        return repr(value) if isinstance(value, float) else tomlkit.item(value).as_string()

    def _with_remarks(self, line: str) -> str:
        """Moves the remarks of a line's values to its end. A value in an inline table or a list is named."""
        mark, keys = re.compile(f"<{self._mark}(\\d+)>"), list(self._remarks)
        found, line = [keys[int(number)] for number in mark.findall(line)], mark.sub("", line)
        if not found:
            return line
        is_alone = not re.search(r"[{\[]", line.partition("#")[0])
        remarks = [self._remarks[key] if is_alone else f"{self._remarks[key]} ({_last_name(key)})" for key in found]
        return f"{line}  # {'; '.join(remarks)}"


def _is_edited_list(present: Any, wanted: Any) -> bool:
    """Tells whether a list of names becomes another by taking some out and adding others at its end."""
    if not (isinstance(present, list) and isinstance(wanted, list) and all(isinstance(one, str) for one in wanted)):
        return False
    return [name for name in present if name in wanted] + [name for name in wanted if name not in present] == wanted


def _last_name(key: paths.Key) -> str:
    return paths.joined(key[-2:] if isinstance(key[-1], int) else key[-1:])
