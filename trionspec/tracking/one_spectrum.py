"""Some lines fitted to one spectrum, weighted so that χ² tells which of them the data show.

The covariance is the noise plus a small misfit of each line's shape, as `fitting.noise.weights` holds one. No line has
its ideal shape, and without that term a bright one would be taken for many. The noise is read from the residual's
median roughness, so a line that is still missing hardly adds to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.noise.counts import shot_noise
from trionspec.fitting.noise.weights import MisfitCurves, Noise
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.descent import descend
from trionspec.fitting.smoothing import bridged, point_noise
from trionspec.model.units import Array
from trionspec.tracking.oscillators import Line
from trionspec.tracking.spectra import Spectra, model_of

_SHAPE_ERROR = 0.03  # of a line's light
_KNOTS = np.linspace(-3, 3, 13)  # of the curves of that error, in asinh(detuning / half width)
_BINS = 40  # into which a residual is added up, to see noise that neighbouring points share
_FRINGES = 2, 3, 5, 8  # points in a bin: the half periods of a camera's fringes, which larger bins average out
_CORRELATED = 1.6  # a ratio of the bins' noise to that of white noise, which counts in full. Chance gives 1.3.
_STEPS, _CHI2_TOLERANCE = 15, 1.0


@dataclass(frozen=True)
class Fitted:
    """One spectrum with some lines."""

    spectra: Spectra
    row: int
    frees_shared: bool
    objective: Objective
    values: Array

    @classmethod
    def start(cls, spectra: Spectra, row: int, lines: Sequence[Line], shared: Array, frees: bool = False) -> Fitted:
        """Takes the lines as they are. With `frees`, each later fit moves the shared keys too."""
        objective = spectra.objective({row: lines}, shared, frees)
        return cls(spectra, row, frees, objective, objective.parameters.start).reweighted()

    def with_lines(self, lines: Sequence[Line]) -> Fitted:
        """Fits other lines to the same spectrum. The weights stay, so that the costs compare."""
        lines = [line for line in lines if line.strength > 0]
        objective = self.spectra.objective({self.row: lines}, self.shared, self.frees_shared)
        objective, values = objective.changed(noise=self.part.noise), objective.parameters.start
        if lines:
            values = descend(objective, values, _STEPS, _CHI2_TOLERANCE / objective.point_count).values
        return replace(self, objective=objective, values=values)

    def reweighted(self) -> Fitted:
        """Takes the weights from the present lines and their residual."""
        optics, curves = self.spectra.optics, []
        for line, light in zip(self.lines, self.lights, strict=True):
            position = np.arcsinh((optics.energy - line.energy) / optics.seen_half_width(line))
            curves.append(_SHAPE_ERROR * light * np.exp(-(((position - _KNOTS[:, None]) / np.diff(_KNOTS)[0]) ** 2)))
        misfit = MisfitCurves(np.vstack(curves), [csr_array((0, optics.energy.size))]) if curves else None
        noise = Noise(self._noise()[None], misfit=misfit)
        return replace(self, objective=self.objective.changed(noise=noise))

    def with_ideal_shapes(self) -> Fitted:
        """Weights by the noise alone."""
        return replace(self, objective=self.objective.changed(noise=replace(self.part.noise, misfit=None)))

    def _noise(self) -> Array:
        """Finds each point's noise from the residual's roughness, to which a missing line adds little."""
        spectra, data = self.spectra, self.part.data
        residual, weights = data - self.model, spectra.terms.pixel_weights
        if spectra.errors is not None:
            sigma = np.where(self.part.used[0], spectra.errors[self.row], 1.0)
        elif spectra.are_counts and (shot := shot_noise(residual, self.model[None], weights)):
            sigma = shot.sigma[0]
        else:
            sigma = np.array(point_noise(residual))
        sigma = np.maximum(sigma, spectra.least_noise)
        scaled, most = bridged(residual)[0] / sigma, max(residual.size // _BINS, 1)
        ratio = max(
            point_noise(scaled[: scaled.size // size * size].reshape(-1, size).sum(axis=1)) / np.sqrt(size)
            for size in {most, *(size for size in _FRINGES if size < most)}
        )
        return sigma * np.full(scaled.size, np.clip(2 * ratio - _CORRELATED, 1.0, max(ratio, 1.0)))

    @property
    def part(self) -> Likelihood:
        return self.objective.parts[0]

    @cached_property
    def lines(self) -> list[Line]:
        return model_of(self.objective).lines(self.values)

    @property
    def shared(self) -> Array:
        return model_of(self.objective).shared(self.values)

    @property
    def model(self) -> Array:
        return self.part.linear_fit(self.values[:, None]).model[0]

    def slope(self, sheets: Sequence[int]) -> Array:
        """Gives the g with which one more weak oscillator δ in these sheets would add Re(g δ) to the model."""
        slopes = np.array(model_of(self.objective).slopes(self.values))[None, list(sheets)].sum(axis=1)
        return self.part.linear_fit(self.values[:, None]).scaled(slopes)[0]

    @cached_property
    def lights(self) -> Array:
        """(line, energy): what each line adds to the model, to first order."""
        optics = self.spectra.optics
        each = [self.slope(one.sheets) * one.strength * optics.unit_line(one.shape, one.numbers) for one in self.lines]
        return np.real(each).reshape(-1, optics.energy.size)

    @cached_property
    def residual(self) -> Array:
        """Model less data, whitened."""
        return self.part.residual(self.values[:, None])[0]

    @property
    def cost(self) -> float:
        """χ², without any priors."""
        return float(self.residual @ self.residual)

    @cached_property
    def jacobian(self) -> Array:
        """(key, energy) of the residual, with each key in units of its scale."""
        if not self.values.size:
            return np.empty((0, self.residual.size))
        return Jacobian.at(Unknowns(self.objective, range(self.values.size), self.values), self.values).parts[0][:, 0]

    def significances(self) -> list[Array]:
        """Estimates by how much χ² would rise if each number of each line were 0, while all others follow."""
        ends = np.cumsum([line.numbers.size for line in self.lines])
        gram = (own := self.jacobian[: ends[-1]]) @ own.T
        variances = np.diag(np.linalg.inv(gram + np.diag(1e-10 * np.diag(gram) + 1e-10)))
        return np.split(self.values[: ends[-1]] ** 2 / variances, ends[:-1])
