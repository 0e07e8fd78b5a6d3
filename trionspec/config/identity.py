"""Which keys tell one result from another, so that none is overwritten or merged with a stranger."""

import hashlib
from collections.abc import Iterator
from typing import Any

from trionspec.config import paths
from trionspec.config.base import AxisValues, Table, as_written, points
from trionspec.config.loading import ONLY_IF_GIVEN, resolved
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.model.commands import COMMANDS

_STEERING = ("starts", "max_steps", "title")  # keys of [fit] that leave it the same fit
# A fit's digest counts these keys even at their defaults, as result files of format 2 did. It counts any other key only
# if it is set, so that a new key leaves the digests in existing folders valid.
_ALWAYS_COUNTED = {
    "material": "doped_conduction_band exchange_meV intervalley_exchange_meV electron_shift_meV hole_shift_meV "
    "background_nm",
    "environment": "air_gap_nm screening",
    "numerics": "accuracy",
    "doping": "density_cm2 temperature_K valley_polarization",
    "dephasing": "inhomogeneous_fwhm_meV",
    "model": "channels lines recoil resummation scattering",
    "spectrum": "polarization",
    "stack": "ambient_index numerical_aperture above below",
    "gate": "electron_onset_V hole_onset_V",
    "measured": "quantity",
    "fit": "free per_spectrum",
}


def identity(config: Config, command: str) -> dict[str, Any]:
    """Lists the keys that tell one result of a command from another, with their values."""
    data = paths.replaced(resolved(config), ("material", "preset"), None)
    for section, name in ONLY_IF_GIVEN:
        if COMMANDS[command].needs_material or section == "model":
            data = paths.replaced(data, (section, name), as_written(getattr(getattr(config, section), name)))
    data["fit"] = {name: value for name, value in (config.fit or Fit()).to_dict().items() if name not in _STEERING}
    found = dict(
        item for name in _sections(config, command) for item in _flattened(name, paths.get(data, paths.split(name)))
    )
    varied = varied_keys(config, command) if COMMANDS[command].follows_vary else {}
    return found | {f"sweep.vary.{key}": points(axis).tolist() for key, axis in varied.items()}


def _sections(config: Config, command: str) -> tuple[str, ...]:
    """Lists what a command's result depends on. Levels feel the temperature and the stack only in some configs."""
    names = COMMANDS[command].sections
    if "stack" in names:
        return names
    names += ("doping.temperature_K",) if config.material.thermal_shift else ()
    return names + (("stack", "sheets", "interlayer") if config.environment.by_stack or config.interlayer else ())


def varied_keys(config: Config, command: str) -> dict[str, AxisValues]:
    """Picks the keys of `sweep.vary` that a command's result depends on, each with its values."""
    sections, varied = list(map(paths.split, _sections(config, command))), config.sweep.vary or {}
    return {key: axis for key, axis in varied.items() if any(paths.split(key)[: len(one)] == one for one in sections)}


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value and name != "sweep.vary":
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}", item)
    elif value is not None:
        yield name, list(value.items()) if isinstance(value, dict) else value  # the order of axes counts


def difference(first: Config, second: Config, command: str) -> str:
    """Names the keys in which two configs differ, or nothing."""
    return listed(differing_keys(first, second, command))


def differing_keys(first: Config, second: Config, command: str) -> list[str]:
    """Lists the keys in which two configs differ."""
    one, other = identity(first, command), identity(second, command)
    return [key for key in one | other if one.get(key) != other.get(key)]


def listed(keys: list[str]) -> str:
    """Joins some keys for a message, and cuts a long list short."""
    return ", ".join(keys if len(keys) <= 4 else [*keys[:4], "…"])


def fit_digest(config: Config, steered_as: Config | None = None) -> str:
    """Hashes the config that a fit starts from, which its files hold only with the values moved.

    The keys that steer the search count as in `steered_as`, or else as their defaults. Format 2 counted the run's own.
    """

    def counts(key: paths.Key) -> bool:
        always = len(key) > 1 and key[1] in _ALWAYS_COUNTED.get(str(key[0]), "").split()
        return always or not has_default(config, key[:2])

    config = config if config.fit else config.model_copy(update={"fit": Fit()})
    kept = {name: value for name, value in identity(config, "fit").items() if counts(paths.split(name))}
    steering = ((steered_as.fit if steered_as else None) or Fit()).to_dict()
    kept |= {f"fit.{name}": steering[name] for name in _STEERING if name in steering}
    return hashlib.sha256(repr(sorted(kept.items())).encode()).hexdigest()[:16]


def has_default(config: Config, key: paths.Key) -> bool:
    """Tells whether a key has the value that the schema gives it when it is left out."""
    table: Any = config
    for part in key[:-1]:
        if isinstance(table, dict):
            table = table.get(part)
        else:
            table = table[part] if isinstance(part, int) and table else getattr(table, str(part), None)
    if not isinstance(table, Table) or (field := type(table).model_fields.get(str(key[-1]))) is None:
        return False
    return bool(getattr(table, str(key[-1])) == field.default)
