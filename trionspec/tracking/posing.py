"""What `track` takes from a config: the lines that it names, the linear terms, and the keys that all spectra share."""

from dataclasses import replace

import numpy as np

from trionspec.config import paths
from trionspec.config.named_files.media import index_mistakes
from trionspec.config.parameters import Step
from trionspec.config.schema import Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.lines import holds
from trionspec.config.sections.sheets import MAIN, split_sheet
from trionspec.config.sections.track import NamedLine, Track
from trionspec.errors import InputError
from trionspec.fitting.linear_terms import LinearTerms
from trionspec.fitting.problem.effects import declaration
from trionspec.fitting.problem.problem import FreeKey, Prior, observable_of
from trionspec.fitting.problem.ranges import free_key
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.axes import POLARIZATION
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.tracking.naming import Wanted

BACKGROUND = "material.background_nm"
_USUAL_BACKGROUND = Prior(0.0, 30.0)  # nm. It holds a χ_b that a weak line cannot tell.


def wanted_lines(config: Config, data: Measurement) -> dict[str, Wanted] | None:
    """Checks the stack and `track.lines` against the data, and gives those lines."""
    mistakes = [f"{paths.joined(key)}: {text}" for key, text in index_mistakes(config, data.energy_eV)]
    wanted = {}
    for name, line in ((config.track or Track()).lines or {}).items():
        try:
            wanted[name] = _wanted(line, config, data)
        except ValueError as error:
            mistakes.append(f"track.lines: {name}{error}")
    if mistakes:
        raise InputError("\n".join(f"{config._origin}: {mistake}" for mistake in mistakes))
    return wanted or None


def _wanted(line: NamedLine, config: Config, data: Measurement) -> Wanted:
    """Puts a named line in terms of the data. The text of a ValueError follows the line's name."""
    sheets, (low, high) = [MAIN, *(config.sheets or ())], data.energy_eV[[0, -1]]
    if not low < line.energy_eV < high:
        raise ValueError(
            f" at {line.energy_eV:g} eV lies outside the data, which run from {low:.4g} to {high:.4g} eV. Move or "
            "remove it."
        )
    if unknown := set(line.sheet or ()) - set(sheets):
        raise ValueError(f": {min(unknown)} is no sheet. Choose from {', '.join(sheets)}.")
    axes = {name: np.full(len(data.values), value) for name, value in data.fixed.items() if not isinstance(value, str)}
    axes |= {name: values.astype(float) for name, values in data.axes.items() if name != POLARIZATION}
    if unknown := {*(line.where or ()), *(line.at or ())} - set(axes):
        remedy = f"Choose from {', '.join(axes)}." if axes else "Remove it."
        raise ValueError(f": {min(unknown)} is no axis of these data. {remedy}")
    points = ({name: values[row] for name, values in axes.items()} for row in range(len(data.values)))
    at = where = np.array([holds(line.where, point) for point in points])
    for name, value in (line.at or {}).items():
        distance = np.where(at, np.abs(axes[name] - value), np.inf)
        at = at & (distance == distance.min())
    lowest, highest = line.bounds_eV or (0.0, np.inf)
    return Wanted(
        energy=line.energy_eV * MEV_PER_EV,
        sheets=tuple(sorted(map(sheets.index, line.sheet or [MAIN]))),
        shape=line.shape or (config.track or Track()).shape or "lorentzian",
        where=where,
        at=at,
        energy_bounds=(lowest * MEV_PER_EV, highest * MEV_PER_EV),
        width_bounds=line.half_width_meV or (0.0, np.inf),
        keep=bool(line.keep),
    )


def linear_terms(config: Config, data: Measurement) -> LinearTerms:
    """Takes the linear terms of [fit]. If that has none, a baseline takes up the dark counts or a drifting lamp."""
    fit, observable = config.fit or Fit(), observable_of(config)
    gain = fit.gain if observable.from_chi else None  # the areas of emission take its place
    baseline = int(observable.from_chi) if fit.baseline is None and gain is None else fit.baseline_degree
    dark = observable.dark_value or 0.0
    return LinearTerms(baseline, gain, dark, pixel_weights=data.pixel_weights, shared_baseline=fit.shared_baseline)


def is_shared(name: str) -> bool:
    """Tells whether `track` can fit a key: one of the optics, or a sheet's background."""
    is_background = split_sheet(name)[1].startswith(BACKGROUND)
    return is_background or bool((found := declared(name)) and found.step is Step.OPTICS)


def shared_keys(config: Config) -> tuple[list[FreeKey], Array]:
    """Lists the keys that are fitted once for all spectra, with their start.

    They are those of `fit.free` that describe the optics, and χ_b unless the config gives it.
    """
    fit = config.fit or Fit()
    names = [name for name in fit.names if is_shared(name)] if observable_of(config).from_chi else []
    is_given = "background_nm" in config.material.model_fields_set
    is_added = observable_of(config).from_chi and not is_given and BACKGROUND not in fit.moved
    keys, start = [], []
    for name in [*names, *[BACKGROUND] * is_added]:
        try:
            parameter, value = declaration(name, config), value_at(config, name)
            if not isinstance(value, float):
                raise ValueError("has no single number to start from. Give it one in the config.")
            key = replace(free_key(name, parameter, np.array([value]), config), per_spectrum=False, per_dataset=False)
        except ValueError as error:
            raise InputError(f"{config._origin}: fit.free: {name}: {error}") from None
        keys.append(key if name in names else replace(key, prior=_USUAL_BACKGROUND))
        start.append(value)
    return keys, np.array(start)
