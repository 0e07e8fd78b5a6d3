"""Looks at a finished fit: every reason to doubt it, and what finer numerics would change."""

import numpy as np

from trionspec.fitting.errors import diagnostics
from trionspec.fitting.problem import assumptions
from trionspec.fitting.solution import Solution
from trionspec.model.problem import FINER
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sample.limits.surroundings import held_against_fitted
from trionspec.sample.readings.quantities import Check
from trionspec.workflows.fit.posed import PosedFit


def warnings(posed: PosedFit, solution: Solution, forward: Forward) -> list[str]:
    """Lists the warnings about the fit and about the theory at the best point."""
    datasets: dict[str, list[str]] = {}  # by the warning
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        of_theory = one.theory.warnings(one.problem, one.start, fit.point, forward)
        held = held_against_fitted(one.problem.shared(fit.point))
        for warning in (*assumptions.mirrored_g(one.problem, fit.point), *of_theory, *held):
            datasets.setdefault(warning, []).append(one.name)
    named = [
        text if len(names) >= len(posed.datasets) else posed.sources.about(", ".join(names), text)
        for text, names in datasets.items()
    ]
    return [*diagnostics.of_fit(solution, [one.start for one in posed.datasets]), *named]


def notes(posed: PosedFit, solution: Solution) -> list[str]:
    """Lists what the fitted values mean, where that is not what a reader would take them for."""
    pairs = zip(posed.datasets, solution.fits, strict=True)
    found = [note for one, fit in pairs for note in assumptions.of_temperature(one.problem, fit.point)]
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        if np.any(fit.part.noise.one_count):
            found.append(
                posed.sources.about(one.name, "the noise grows with the counts, and each is weighted by its own")
            )
    return list(dict.fromkeys(found))


def checked(
    posed: PosedFit, solution: Solution, forward: Forward, progress: Progress
) -> tuple[Check | None, list[str]]:
    """Repeats the best model one level finer. Gives the changes of its spectra, and warns of values that would move."""
    finer, changes = FINER[posed.config.numerics.accuracy], []
    if not finer:
        return None, []
    finer_forward = Forward(forward.cache, finer, progress, top=posed.sources.highest_meV)
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        changes += one.theory.changes(one.problem, fit.point, forward, finer_forward)
    stacked = {name: np.array([change[name] for change in changes]) for name in (changes[0] if changes else ())}
    models = [one.theory.model(one.problem, forward.cache, finer) for one in posed.datasets]
    return Check.of(stacked, finer), list(diagnostics.of_check(solution, models, finer))
