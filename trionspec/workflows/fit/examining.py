"""Looks at a finished fit: every reason to doubt it, and what finer numerics would change."""

import numpy as np

from trionspec.fitting.problem import assumptions
from trionspec.model.problem import FINER
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sample.readings.quantities import Check
from trionspec.workflows.fit.one_dataset import Solution
from trionspec.workflows.fit.posed import PosedFit


def warnings(posed: PosedFit, solution: Solution, forward: Forward) -> list[str]:
    """Lists the warnings about the fit and about the theory at the best point."""
    datasets: dict[str, list[str]] = {}  # by the warning
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        of_theory = one.theory.warnings(one.problem, one.start, fit.point, forward)
        for warning in (*assumptions.mirrored_g(one.problem, fit.point), *of_theory):
            datasets.setdefault(warning, []).append(one.name)
    named = [
        text if len(names) >= len(posed.datasets) else posed.sources.about(", ".join(names), text)
        for text, names in datasets.items()
    ]
    return [*solution.warnings(), *named]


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
        changes += one.theory.changes(one.problem, fit.point, forward, finer_forward)
    stacked = {name: np.array([change[name] for change in changes]) for name in (changes[0] if changes else ())}
    models = [one.theory.model(one.problem, forward.cache, finer) for one in posed.datasets] if solution.values else []
    return Check.of(stacked, finer), list(solution.moves(models, finer)) if models else []
