"""Inverts one spectrum from one start. Each round finds the sizes of the prior, and descends under that prior."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy.linalg import solve_triangular

from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import FINEST, Likelihood
from trionspec.fitting.linear_terms import LinearFit, LinearTerms
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import FreeKey, Prior
from trionspec.fitting.search.descent import Minimum, descend
from trionspec.inversion.lines import lines_in, lorentzians
from trionspec.inversion.model import FreeChi, Scaling
from trionspec.inversion.polygon import Polygon
from trionspec.inversion.prior import likeliest, terms_on
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.tracking.oscillators import Optics

_MOST_ROUNDS, _STEPS = 6, 6
_NEGLIGIBLE = 1.0  # a fall of χ² at which a descent ends. With some hundred keys, that is a tenth of an error in each.
_SETTLED = 5.0  # a fall of the deviance at which the rounds end
NO_PRIOR = 10.0  # scales: how far a key without a prior is taken to be unknown


@dataclass(frozen=True)
class Spectrum:
    """One measured spectrum in its stack. Arrays are (1, energy), with NaN where a point does not count."""

    optics: Optics
    values: Array
    errors: Array | None
    terms: LinearTerms


class Start(NamedTuple):
    """Where a round begins."""

    lines: Array
    shared: Array  # the values of the optics' keys
    nodes: Array = np.zeros(1)
    deviation: Array = np.zeros(1)  # from the lines at those nodes, in nm


@dataclass(frozen=True)
class Inverted:
    """One spectrum with a χ that reproduces it."""

    spectrum: Spectrum
    part: Likelihood
    minimum: Minimum
    with_optics: Inverted | None = None  # the fit that gave the optics' keys, if they come from this spectrum

    @property
    def model(self) -> FreeChi:
        return cast(FreeChi, self.part.dataset.model)

    @property
    def linear(self) -> LinearFit:
        return self.part.linear_fit(self.minimum.values[:, None])

    @property
    def shared(self) -> Array:
        """The values of the optics' keys."""
        return self.minimum.values[len(self.model.factor) :]

    @property
    def chi(self) -> Array:
        """χ at the measured energies, without the constant χ_b."""
        return self.model.linearised(self.minimum.values)[0]

    @cached_property
    def deviance(self) -> float:
        """−2 ln of the evidence, in Laplace's approximation. It grows with the residual and with χ's intricacy."""
        gram, weights = self.minimum.jacobian.gram.corner, self.part.noise.weights(self.part.used)
        volume = np.linalg.slogdet(gram + np.eye(len(gram)) / NO_PRIOR**2)[1]
        return float(self.minimum.cost + volume - 2 * np.log(weights[self.part.used]).sum())

    @cached_property
    def start(self) -> Start:
        """The same χ, as the start of another round."""
        return self.start_at(self.model.polygon.nodes, self.model.uncut(self.minimum.values))

    def start_at(self, nodes: Array, imag: Array) -> Start:
        """Makes a start of any Im χ, with a line on each peak that these data would show."""
        energy, slope = self.spectrum.optics.energy, self.model.linearised(self.minimum.values)[2]
        per_nm = np.abs(self.linear.scaled(slope) * self.part.noise.weights(self.part.used))[0]
        inside = (nodes >= energy[0]) & (nodes <= energy[-1])
        lines = lines_in(nodes[inside], np.maximum(imag[inside], 0), np.interp(nodes[inside], energy, per_nm))
        lines = lines if lines.size else self.model.polygon.lines
        return Start(lines, self.shared, nodes, imag - lorentzians(lines, nodes))


def invert_from(spectrum: Spectrum, start: Start, frees_optics: bool, bar: float = np.inf) -> Inverted:
    """Finds the χ that lies nearest to a start. It gives up once its deviance will not come down to `bar`.

    If the optics' keys are free, they are fitted first, under a lenient prior. Under the usual one they would move by
    many errors, only to make the lines more like Lorentzians.
    """
    if not (frees_optics and start.shared.size):
        return _settled(spectrum, start, False, bar)
    lenient = _settled(spectrum, _round(spectrum, start, False).start, True, bar)  # a rough χ would send them astray
    return replace(_settled(spectrum, lenient.start, False, bar), with_optics=lenient)


def _settled(spectrum: Spectrum, start: Start, frees_optics: bool, bar: float) -> Inverted:
    found = _round(spectrum, start, frees_optics)
    for _ in range(_MOST_ROUNDS - 1):
        before, found = found, _round(spectrum, found.start, frees_optics)
        if before.deviance - found.deviance < max(_SETTLED, found.deviance - bar):
            break
    return min(before, found, key=lambda one: one.deviance)


def _round(spectrum: Spectrum, start: Start, frees_optics: bool) -> Inverted:
    """Lays nodes for the lines, finds the prior from the problem as it is linearised at the start, and descends."""
    polygon = Polygon(spectrum.optics.energy, start.lines)
    terms, count = terms_on(polygon), polygon.nodes.size
    keys = (*map(_unit_key, range(count)), *spectrum.optics.keys)
    deviation, moved = (
        np.interp(polygon.nodes, start.nodes, start.deviation),
        range(len(keys) if frees_optics else count),
    )

    # With C = 1 the keys z are u itself, so this is the Jacobian by u and by the optics' keys.
    point, model = np.append(deviation, start.shared)[:, None], FreeChi(spectrum.optics, polygon, np.eye(count))
    dataset = DataSet(polygon.energy / MEV_PER_EV, spectrum.values, keys, point, model, spectrum.terms, spectrum.errors)
    objective = Objective.of([dataset])
    parameters, part = objective.parameters, objective.parts[0].reweighted(point)
    noise = replace(part.noise, points_alike=1.0)  # what is correlated in this residual is the shape that is sought
    part = replace(part, noise=noise)
    jacobian = np.array([own[part.used] for own in part.derivatives(point, moved)]) / parameters.scale[moved, None]

    has_prior = parameters.prior_weight > 0
    centre = np.where(has_prior, parameters.prior_mean, point[:, 0])[moved]
    spread = 1 / np.where(has_prior, parameters.prior_weight, 1 / (NO_PRIOR * parameters.scale))[moved][count:]
    target = (point[moved, 0] - centre) @ jacobian - part.residual(point)[part.used]
    least = max(FINEST * part.span, float(np.mean((noise.known * noise.weights(part.used))[part.used])))
    best = likeliest(target, jacobian[:count], jacobian[count:] * spread[:, None], terms, least)
    shared = np.concatenate([centre[count:] + spread * best.others, point[len(moved) :, 0]])

    # The sharp features tell by how much each key scales the signal, and differences along the energy bring those out.
    signal = np.diff((polygon.mean + deviation) @ jacobian[:count])
    scaling = Scaling(-np.diff(jacobian[count:]) @ signal / (signal @ signal or 1.0), shared[: len(spread)])
    factor = np.linalg.cholesky(terms.lenient(best.sizes) if frees_optics else terms.total(best.sizes))
    objective = objective.changed(
        dataset=replace(dataset, model=FreeChi(spectrum.optics, polygon, factor, scaling)),
        noise=replace(noise, sigma=best.noise * noise.sigma),
    )
    # The linear problem's solution is the better start, unless the optics bends too much on the way there.
    starts = (
        np.clip(np.append(solve_triangular(factor, u, lower=True), own), parameters.low, parameters.high)
        for u, own in ((deviation, start.shared), (best.deviation, shared))
    )
    minimum = descend(objective, min(starts, key=objective.cost), _STEPS, _NEGLIGIBLE / target.size, moved)
    return Inverted(spectrum, objective.parts[0], minimum)


@cache
def _unit_key(number: int) -> FreeKey:
    return replace(FreeKey.plain(f"z {number}", -np.inf, np.inf, 1.0), prior=Prior(0.0, 1.0))
