"""Presents the solver of one data set as one of several. It goes when `fitting` takes a list of data sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trionspec.errors import InputError
from trionspec.fitting import solving
from trionspec.fitting.errors import diagnostics
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.problem.problem import FreeKey
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress


@dataclass(frozen=True)
class FittedValue:
    key: FreeKey
    dataset: str | None
    spectrum: int | None
    value: float
    error: float
    at_bound: bool


class DataSetFit:
    misfit = sigma = None

    def __init__(self, found: solving.Solution) -> None:
        self._found, known = found, found.uncertainty
        self.errors = known.errors if known else np.zeros_like(found.point)
        self.at_bound = known.at_bound if known else np.zeros(found.point.shape, bool)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._found if name != "propagated" else self._found.uncertainty, name)


class Solution:
    notes: tuple[str, ...] = ()

    def __init__(self, posed: Any, found: solving.Solution) -> None:
        self.posed, self.found, fit, known = posed, found, DataSetFit(found), found.uncertainty
        self.fits = (fit,)
        self.converged, self.stop_reason, self.evaluations = found.converged, found.stop_reason, found.evaluations
        self.covariance = known.covariance if known else np.empty((0, 0))
        self.correlation = known.correlation if known else np.empty((0, 0))
        self.values = [
            FittedValue(key, None, row if key.per_spectrum else None, values[row], errors[row], at_bound[row])
            for key, values, errors, at_bound in zip(
                posed.problem.keys, fit.point, fit.errors, fit.at_bound, strict=True
            )
            for row in range(values.size if key.per_spectrum else 1)
        ]

    def warnings(self) -> Iterator[str]:
        return diagnostics.of_fit(self.posed.problem, self.posed.start, self.found)

    def moves(self, models: Sequence[SpectrumModel], finer: str) -> Iterator[str]:
        if known := self.found.uncertainty:
            yield from diagnostics.of_check(self.posed.problem.keys, known.shifts(models[0]), known.errors, finer)


class Fitter:
    def __init__(self, parts: Sequence[tuple[Any, SpectrumModel, Array]], line_eV: float, progress: Progress) -> None:
        (self._posed, model, start), *others = parts
        if others or any(key.tied_to or key.prior for key in self._posed.problem.keys):
            raise InputError("several data sets, priors and ties cannot be fitted yet.")
        self._line_eV, data = line_eV, self._posed.measurement
        self._order = np.argsort(np.zeros(1) if data.axis is None else data.axis, kind="stable")
        self._fitter = solving.Fitter(self._posed.problem, model, data.values, start, progress)

    @property
    def best(self) -> list[Array]:
        return [self._fitter.best]

    def solve(self) -> Solution:
        return Solution(self._posed, self._fitter.solve(self._order, self._line_eV))
