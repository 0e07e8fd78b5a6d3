"""The config that gives a fit back: with the fitted values, and with the window and the axis of the data."""

from collections.abc import Sequence
from math import prod
from typing import Any

from trionspec import limits
from trionspec.config.datasets import MEASURED
from trionspec.config.loading import with_values
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sections.datasets import DataSetKeys, OwnTerms
from trionspec.fitting.errors.limits_of_theory import with_measured_window
from trionspec.fitting.problem.coordinates import at_coordinates
from trionspec.fitting.problem.problem import Problem, with_own
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.axes import AXES, DENSITY, POLARIZATION, VOLTAGES
from trionspec.model.units import Array
from trionspec.workflows.fit.posed import Posed, PosedFit


def fitted_config(posed: PosedFit, points: Sequence[Array]) -> Config:
    """Puts each data set's point into the fit's config. A window or a sweep that it has of its own stays."""
    first = posed.datasets[0]
    config = _joint(posed, points) if posed.sources.is_joint else _single(posed.config, first, points[0])
    return config if config.spectrum.window else with_measured_window(config, first.problem.energy_eV)


def _single(config: Config, posed: Posed, point: Array) -> Config:
    """Makes a config of which `spectrum` or `sweep` give the fitted model back."""
    problem = posed.problem
    rows = list(zip(problem.keys, problem.settled(point).tolist(), strict=True))
    values: dict[str, Any] = {key.name: row[0] for key, row in rows if not key.per_spectrum}
    if own := _spectrum_values(problem, point):
        values["fit.per_spectrum_values"] = own
    if not config.sweep.to_dict():
        values |= {f"sweep.{name}": steps for name, steps in _sweep(problem, point).items()}
    if POLARIZATION in problem.conditions[0]:  # linear light gives the curves of both helicities
        values["spectrum.polarization"] = min(problem.polarizations) if len(problem.polarizations) == 1 else "linear"
    config = with_values(at_coordinates(config, posed.coordinates), values)
    if len(problem.conditions) > 1:
        return config
    return with_own(
        with_own(config, problem.conditions[0]), {key.name: row[0] for key, row in rows if key.per_spectrum}
    )


def _joint(posed: PosedFit, points: Sequence[Array]) -> Config:
    """Puts the shared values into the sections, and those of each data set into its `set` and its `fit`."""
    config, datasets = posed.config, dict(posed.config.datasets or {})
    if config.measured and posed.datasets[0].coordinates:
        # In the sections, what only the data of [measured] state would hold for the other data sets too.
        datasets = {MEASURED: DataSetKeys(measured=config.measured)} | datasets
        config = with_values(config, {"measured": None} | ({"fit.per_spectrum_values": None} if config.fit else {}))
    values: dict[str, Any] = {}
    for one, point in zip(posed.datasets, points, strict=True):
        rows = list(zip(one.problem.keys, one.problem.settled(point)[:, 0].tolist(), strict=True))
        values |= {key.name: value for key, value in rows if not (key.per_dataset or key.per_spectrum)}
        own = {key.name: value for key, value in rows if key.per_dataset and not key.tied_to}
        each = _spectrum_values(one.problem, point)
        if one.name in datasets:
            datasets[one.name] = _with_own_values(datasets[one.name], {**one.coordinates, **own}, each)
        else:
            values |= own | ({"fit.per_spectrum_values": each} if each else {})
    return with_values(config, values).model_copy(update={"datasets": datasets})


def _with_own_values(keys: DataSetKeys, settings: dict[str, Any], each: dict[str, list[float]]) -> DataSetKeys:
    terms = (keys.fit or OwnTerms()).to_dict() | ({"per_spectrum_values": each} if each else {})
    fit = OwnTerms.model_validate(terms) if terms else None
    return keys.model_copy(update={"set": (keys.set or {}) | settings or None, "fit": fit})


def _spectrum_values(problem: Problem, point: Array) -> dict[str, list[float]]:
    """Lists the values of each key that is free in every spectrum."""
    rows = zip(problem.keys, problem.settled(point).tolist(), strict=True)
    return {key.name: row for key, row in rows if key.per_spectrum and not key.tied_to}


def _sweep(problem: Problem, point: Array) -> dict[str, list[Any]]:
    """Finds the axes of a sweep that holds every spectrum of the map. It may hold further combinations.

    There are none if it would be too large, as with two voltages that were read back and so never repeat.
    """
    stepped = set(problem.conditions[0])
    if len(problem.conditions) > 1:
        stepped |= {name for name, axis in AXES.items() if axis.key in problem.settings.per_spectrum}
    configs = problem.configs(point)
    if configs[0].doping.gate_V is None:  # a density of its own has taken the voltage's place
        stepped -= set(VOLTAGES)
    else:
        stepped.discard(DENSITY.name)
    axes = {name: sorted({value_at(one, AXES[name].key) for one in configs}) for name in AXES if name in stepped}
    if DENSITY.name in axes:
        axes["carrier"] = sorted({kind for kind, density in map(carriers, configs) if density} or {"electron"})
    return axes if prod(map(len, axes.values())) <= limits.SWEEP_POINTS else {}
