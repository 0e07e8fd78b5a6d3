"""A data set with fewer energies, so that a very long spectrum is searched as quickly as a usual one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trionspec.fitting.dataset import DataSet
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.model.reduced_mass import through_reduced_mass
from trionspec.fitting.problem.problem import Problem
from trionspec.model.units import Array

_MOST_ENERGIES = 2500


def binned(dataset: DataSet, make_model: Callable[[Problem], SpectrumModel]) -> DataSet | None:
    """Averages each run of neighbouring energies. Returns None if the data set is short enough as it is."""
    if (size := dataset.energy_eV.size // _MOST_ENERGIES) < 2:
        return None
    firsts = np.arange(0, dataset.energy_eV.size - size + 1, size)

    def mean(values: Array) -> Array:
        counts = np.add.reduceat(np.isfinite(values), firsts, axis=-1, dtype=int)
        return np.add.reduceat(np.nan_to_num(values), firsts, axis=-1) / np.where(counts, counts, np.nan)

    weights = None if dataset.terms.pixel_weights is None else mean(dataset.terms.pixel_weights)
    problem = replace(dataset.problem, energy_eV=mean(dataset.energy_eV), pixel_weights=weights)
    return replace(
        dataset,
        energy_eV=problem.energy_eV,
        values=mean(dataset.values),
        errors=None if dataset.errors is None else mean(dataset.errors) / np.sqrt(size),
        model=through_reduced_mass(make_model(problem), problem),
        terms=replace(dataset.terms, pixel_weights=weights),
        posed=problem,
    )
