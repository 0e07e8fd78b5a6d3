"""Looks at a finished fit: every reason to doubt it, and what finer numerics would change."""

from collections.abc import Iterator

import numpy as np

from trionspec.fitting.errors import limits_of_emission, limits_of_theory
from trionspec.fitting.model import emission
from trionspec.fitting.model.factory import make_model
from trionspec.fitting.problem import assumptions
from trionspec.model.observables import EMISSION
from trionspec.model.problem import FINER
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sample.readings import quantities
from trionspec.sample.readings.quantities import Check
from trionspec.workflows.fit.one_dataset import Solution
from trionspec.workflows.fit.posed import Posed, PosedFit


def warnings(posed: PosedFit, solution: Solution, forward: Forward) -> list[str]:
    """Lists the warnings about the fit and about the theory at the best point."""
    datasets: dict[str, list[str]] = {}  # by the warning
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        for warning in _of_theory(one, fit.point, forward):
            datasets.setdefault(warning, []).append(one.name)
    named = [
        text if len(names) >= len(posed.datasets) else posed.sources.about(", ".join(names), text)
        for text, names in datasets.items()
    ]
    return [*solution.warnings(), *named]


def _of_theory(posed: Posed, point: Array, forward: Forward) -> Iterator[str]:
    problem = posed.problem
    yield from assumptions.mirrored_g(problem, point)
    if problem.observable is EMISSION:
        yield from limits_of_emission.warnings(problem, posed.start, point)
        yield from emission.theory_warnings(problem, point, forward)
    else:
        ends = limits_of_theory.extremes(problem, point)
        yield from limits_of_theory.warnings(ends, limits_of_theory.read(forward, ends), len(problem.places) > 1)


def notes(posed: PosedFit, solution: Solution) -> list[str]:
    """Lists what the fitted values mean, where that is not what a reader would take them for."""
    pairs = zip(posed.datasets, solution.fits, strict=True)
    return list(
        dict.fromkeys(note for one, fit in pairs for note in assumptions.of_temperature(one.problem, fit.point))
    )


def checked(
    posed: PosedFit, solution: Solution, forward: Forward, progress: Progress
) -> tuple[Check | None, list[str]]:
    """Repeats the best model one level finer. Gives the changes of its spectra, and warns of values that would move."""
    finer, changes = FINER[posed.config.numerics.accuracy], []
    if not finer:
        return None, []
    finer_forward = Forward(forward.cache, finer, progress)
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        if one.problem.observable is not EMISSION:
            ends = limits_of_theory.extremes(one.problem, fit.point)
            pairs = zip(limits_of_theory.read(forward, ends), limits_of_theory.read(finer_forward, ends), strict=True)
            changes += [quantities.compare(*pair, ends[0].spectrum.energies) for pair in pairs]
    stacked = {name: np.array([change[name] for change in changes]) for name in (changes[0] if changes else ())}
    models = [make_model(one.problem, forward.cache, finer) for one in posed.datasets] if solution.values else []
    return Check.of(stacked, finer), list(solution.moves(models, finer)) if models else []
