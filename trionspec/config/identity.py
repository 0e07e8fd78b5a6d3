"""Which keys tell one result from another, so that none is overwritten or merged with a stranger."""

from collections.abc import Iterator
from typing import Any

from trionspec.config import paths
from trionspec.config.loading import resolved
from trionspec.config.rules import Command
from trionspec.config.schema import Config

_FEW_BODY = ("material", "environment", "numerics")
_DEPENDS_ON: dict[Command, tuple[str, ...]] = {
    "wannier": (*_FEW_BODY, "wannier"),
    "trion": (*_FEW_BODY, "model.channels", "model.lines", "doping.carrier"),
    "fit": (*_FEW_BODY, "doping", "dephasing", "model", "spectrum.polarization", "stack", "gate", "measured", "fit"),
    "spectrum": (*_FEW_BODY, "doping", "dephasing", "model", "spectrum", "stack", "gate"),
    "sweep": (*_FEW_BODY, "doping.valley_polarization", "dephasing", "model", "spectrum", "stack", "gate", "sweep"),
}


def identity(config: Config, command: Command) -> dict[str, Any]:
    """The keys that tell one result of a command from another."""
    data = paths.replaced(resolved(config), ("material", "preset"), None)
    data = paths.replaced(data, ("model", "scattering"), config.model.scattering)
    return dict(item for name in _DEPENDS_ON[command] for item in _flattened(name, paths.get(data, paths.split(name))))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and name != "sweep.vary":
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}", item)
    elif value is not None:
        yield name, list(value.items()) if isinstance(value, dict) else value  # the order of axes counts


def difference(first: Config, second: Config, command: Command) -> str:
    """The keys in which two configs differ, or nothing."""
    one, other = identity(first, command), identity(second, command)
    keys = [key for key in one | other if one.get(key) != other.get(key)]
    return ", ".join(keys[:4]) + ", …" * (len(keys) > 4)
