"""Which fixed keys a derived value rests on, and how far each would move it.

Were a fixed key slightly different, the fit would move the free keys so that what the spectra show stays where it is.
So a band gap rests on the masses if only the 1s line is free, while a radiative width rests on nothing once the dipole
is free. With J for the slopes of the quantities by the free keys, and W for how sharply the spectra show each quantity,
a change δ of the quantities becomes δ − J (WJ)⁺ W δ.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from trionspec.config import paths
from trionspec.config.loading import with_values
from trionspec.config.parameters import Role, Step
from trionspec.config.rules import idle_keys
from trionspec.config.schema import SAMPLE_SECTIONS, Config, declared
from trionspec.config.sheets import first_step
from trionspec.errors import TrionspecError
from trionspec.model.units import Array

_KNOWN_TO = 0.04  # of a key's declared scale. That is 1 % of a mass, a permittivity or a dipole, and 0.2 meV of a line.


def shifts_by_fixed_keys(
    config: Config, quantities: Callable[[Config], Sequence[float]], free: Mapping[str, Array], resolution: Array
) -> dict[str, Array]:
    """Finds for each fixed key how far the quantities would move if it were slightly off, and the fit were repeated.

    `free` holds the quantities' slopes by each free key. `resolution` says how sharply the spectra show each quantity,
    and is infinite for one that they do not show.
    """
    here = np.array(quantities(config))
    slopes = np.reshape(list(free.values()), (len(free), here.size)).T
    taken_up = slopes @ np.linalg.pinv(slopes / resolution[:, None], rcond=1e-13) / resolution
    shifts = {}
    for name, value in _fixed_numbers(config):
        if name in free or not (parameter := declared(name)):
            continue
        if first_step(config, name) is Step.STATES or parameter.role in (Role.ALL_LINES, Role.STRENGTH):
            with suppress(TrionspecError):  # on the edge of what a config can hold
                change = quantities(with_values(config, {name: value + _KNOWN_TO * parameter.scale.at(value)})) - here
                shifts[name] = change - taken_up @ change
    return shifts


def _fixed_numbers(config: Config) -> Iterator[tuple[str, float]]:
    """Yields each number of the sample that is in use. A zero stands for something that the sample does not have."""
    idle = idle_keys(config)
    for section, table in config.to_dict().items():
        if section in SAMPLE_SECTIONS:
            yield from ((paths.joined(key), value) for key, value in _numbers((section,), table) if key[:2] not in idle)


def _numbers(key: paths.Key, value: Any) -> Iterator[tuple[paths.Key, float]]:
    if isinstance(value, float) and value:
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _numbers((*key, name), item)
    elif isinstance(value, list) and (declared(paths.joined(key)) or all(isinstance(item, dict) for item in value)):
        for position, item in enumerate(value):  # a pair or a list of layers, but not the rows of a table
            yield from _numbers((*key, position), item)
