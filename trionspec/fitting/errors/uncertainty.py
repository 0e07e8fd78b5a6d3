"""The covariance of the fitted values, and what the data leave open.

To first order each value is a weighted sum of the whitened data, with the weights J (JᵀJ)⁻¹. Its error is the noise in
that sum, as the residual of each data set shows it. A prior counts as one more measurement.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from trionspec.fitting.errors.residual_noise import ResidualNoise
from trionspec.fitting.jacobian import Jacobian
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.search.descent import Minimum
from trionspec.fitting.search.starts import FAR
from trionspec.model.units import Array

# Eigenvalues of JᵀJ with its diagonal scaled to 1. For two keys, that is 1 less the size of their correlation.
DEGENERATE = 0.01
_SINGULAR = 1e-6  # what the finite steps of the Jacobian alone could give
_NO_EFFECT = 1e-7  # of the data's range: a key whose scale moves the model by less has no effect
_LEANS = 1e-3  # a value with more of its square along a singular direction is not determined
_TAKES_PART = 0.03  # of a soft direction's square
_OPEN = 100  # scales: a larger error says nothing. The covariance gives a singular direction this width.
_LOOSE = 0.1  # scales: a key with a smaller error is pinned down, however it is correlated


class Uncertainty:
    """The errors at a minimum over all keys. Arrays run over the values of `Parameters`.

    Inside, each value is counted in units of its scale.
    """

    def __init__(self, minimum: Minimum) -> None:
        self._minimum, self._jacobian, self._unknowns = minimum, minimum.jacobian, minimum.jacobian.unknowns
        self.objective, self._scale = self._unknowns.objective, self._unknowns.objective.parameters.scale
        self._order = self._unknowns.spread(np.arange(self._unknowns.size))  # the unknown of each value
        gram = self._jacobian.gram.dense()[np.ix_(self._order, self._order)]
        lengths = np.sqrt(np.diag(gram))
        self._acts = lengths > _NO_EFFECT * min(part.span for part in self.objective.parts)
        self._lengths = np.where(self._acts, lengths, 1.0)
        normalised = gram / np.outer(self._lengths, self._lengths) * np.outer(self._acts, self._acts)
        eigenvalues, vectors = np.linalg.eigh(normalised)
        regular = eigenvalues >= _SINGULAR
        self._singular, self._soft = vectors[:, ~regular], vectors[:, eigenvalues < DEGENERATE]
        root = vectors[:, regular] / self._lengths[:, None] / np.sqrt(eigenvalues[regular])
        self._inverse = root @ root.T

        root_by_unknown = root[self._unknowns.entries] * self._unknowns.real[:, None]
        self.noises = [ResidualNoise(minimum, number, root_by_unknown) for number in range(len(self.objective.parts))]
        self._covariance = self._covariance_of_noise()
        white = np.diag(self._inverse) * minimum.cost / self.objective.point_count
        ratios = np.diag(self._covariance)[white > 0] / white[white > 0]
        self.inflation = float(np.sqrt(np.max(ratios, initial=1.0)))  # of the errors, over those of white noise
        # A fit that stopped short of its minimum is off by that much too, but along a singular direction it is free.
        remaining = self._inverse @ gram @ minimum.remaining[self._order]
        self._covariance += np.outer(remaining, remaining)
        self.distrusted = np.zeros(self._scale.size, bool)  # the values that `distrust` was told of

    def _change(self, step: Array) -> Array:
        """Computes how the residual changes with a step of the values."""
        return self._jacobian.change(step[self._unknowns.entries] * self._unknowns.real)

    def _variance(self, weights: Array) -> float:
        """Estimates the variance of Σ weights·noise, for weights that are laid out as a residual."""
        parts, priors = self.objective.split(weights)
        return sum(noise.variance(part) for noise, part in zip(self.noises, parts, strict=True)) + priors @ priors

    def _covariance_of_noise(self) -> Array:
        """Takes each variance from the estimate that gives most, and the correlations from the estimates' sum."""
        jacobian, inverse = self._jacobian, self._inverse
        variances, smooth, clustered = np.empty(len(inverse)), np.zeros_like(inverse), np.zeros_like(inverse)
        for entry, column in enumerate(inverse):
            variances[entry] = self._variance(weights := self._change(column))
            parts, priors = self.objective.split(weights)
            smooth[entry] = priors * jacobian.prior_slopes[self._order]
            for number, (noise, part) in enumerate(zip(self.noises, parts, strict=True)):
                smooth[entry] += jacobian.gradient_in(number, noise.covariance_times(part))[self._order]
                clustered[entry] += jacobian.gradient_in(number, noise.scatter.clustered_times(part))[self._order]
        smooth, clustered = smooth @ inverse, clustered @ inverse
        # The clusters are few and their correlations rough, so they count only as far as they show more noise.
        more = np.diag(clustered) > np.maximum(np.diag(smooth), 0)
        share = np.max(1 - np.diag(smooth)[more] / np.diag(clustered)[more], initial=0.0)
        return _correlation(smooth + share * clustered) * np.sqrt(np.outer(variances, variances))

    @property
    def errors(self) -> Array:
        """One standard deviation of each value. It is infinite for a value that the data do not determine."""
        undetermined = (np.sum(self._singular**2, axis=1) > _LEANS) | self.distrusted
        errors = np.sqrt(np.diag(self._covariance))
        return np.where(undetermined | (errors > _OPEN), np.inf, errors) * self._scale

    @property
    def covariance(self) -> Array:
        """(value, value) in the keys' own units. A singular direction is given a width far beyond any first guess."""
        directions = np.linalg.qr(self._singular / self._lengths[:, None])[0] * _OPEN
        return (self._covariance + directions @ directions.T) * np.outer(self._scale, self._scale)

    @property
    def correlation(self) -> Array:
        """The same, divided by the errors."""
        return _correlation(self.covariance)

    def propagated(self, derivatives: Array, entries: Array) -> float:
        """Computes the error of a quantity from its derivatives by some values. One value may stand twice.

        It is infinite if the quantity changes along a singular direction, or depends on distrusted values alone.
        """
        entries, position = np.unique(entries, return_inverse=True)
        gradient = np.bincount(position, derivatives) * self._scale[entries]
        normalised = gradient / self._lengths[entries]
        leans = np.sum((normalised @ self._singular[entries]) ** 2) > _LEANS * np.sum(normalised**2)
        distrusted = gradient.any() and not gradient[~self.distrusted[entries]].any()
        if leans or distrusted or gradient[~self._acts[entries]].any():
            return np.inf
        return float(np.sqrt(max(gradient @ self._covariance[np.ix_(entries, entries)] @ gradient, 0.0)))

    @property
    def without_effect(self) -> Array:
        """Marks the values that do not change the model."""
        return ~self._acts

    @cached_property
    def at_bound(self) -> Array:
        """Marks the values that lie on a bound, or near one that the next step would reach."""
        parameters, values, remaining = self.objective.parameters, self._minimum.values, self._minimum.remaining
        below, above = (values - parameters.low) / self._scale, (parameters.high - values) / self._scale
        pushed = np.minimum(below + remaining[self._order], above - remaining[self._order]) < 1e-9
        return (np.minimum(below, above) < 1e-4) | (pushed & (np.minimum(below, above) < 0.05))

    def loose_keys(self) -> Array:
        """Marks the keys that the data do not pin down far better than a first guess."""
        return self._by_key(self.errors > _LOOSE * self._scale) > 0

    def degenerate_groups(self) -> list[list[int]]:
        """Finds groups of keys that make up for each other, unless they are pinned down all the same."""
        groups, loose = list[set[int]](), self.loose_keys()
        for vector in self._soft.T * self._acts:
            takes_part = self._by_key(vector**2) > _TAKES_PART
            if np.sum(loose & takes_part) > 1:
                members = set(np.flatnonzero(takes_part).tolist())
                linked = [group for group in groups if group & members]
                groups = [*(group for group in groups if not group & members), members.union(*linked)]
        return [sorted(group) for group in groups]

    def left_by_linear_terms(self) -> Array:
        """Finds for each key the share of its effect, as a sum of squares, that gain and baseline cannot mimic."""
        held = Jacobian.at(self._unknowns, self._minimum.values, terms_held=True)
        left, whole = (self._by_key(one.gram.diagonal[self._order]) for one in (self._jacobian, held))
        return left / np.where(whole > 0, whole, np.inf)

    def influence(self, key: int, number: int) -> Array:
        """Finds how much each (row, energy) point of a data set counts for a key's value in the point's own row."""
        entries, slots = self.objective.parameters.entries[key], self._unknowns.entries[self._unknowns.slots[number]]
        return np.einsum("kse,ks->se", self._jacobian.parts[number], self._inverse[entries, slots])

    def distrust(self, marked: Array) -> None:
        """Withdraws the errors of the marked values.

        Each value is then known no better than a first guess, and the values that follow it are widened with it.
        """
        for entry in np.flatnonzero(marked & ~self.distrusted):
            self.distrusted[entry] = True
            if self._inverse[entry, entry] > 0:
                following = self._inverse[entry] / self._inverse[entry, entry]
                self._covariance += np.outer(following, following)

    def allow_for(self, rival: Minimum) -> None:
        """Widens the covariance until a rival that is n standard deviations worse lies no more than n errors away."""
        self.widen(rival.values, max(self.excess(rival), 1.0))

    def widen(self, other: Array, excess: float = 1.0) -> None:
        """Widens the covariance until some other values lie within the root of `excess` errors.

        A key whose line has left the window can end anywhere. So without bounds, a gap counts as far as a search looks.
        """
        parameters = self.objective.parameters
        reach = np.array([np.inf if parameters.keys[key].bounded else 2 * FAR for key in parameters.key_of])
        gap = np.clip((other - self._minimum.values) / self._scale, -reach, reach)
        self._covariance += np.outer(gap, gap) / excess

    def excess(self, rival: Minimum) -> float:
        """Computes how much worse a rival fits, as a χ² that allows for the noise in the shape that parts the two."""
        difference = rival.residual - self._minimum.residual
        variance = self._variance(difference) / (difference @ difference or 1.0)
        return (rival.cost - self._minimum.cost) / variance if variance else 0.0

    def shifts(self, models: Sequence[SpectrumModel]) -> Array:
        """Estimates how far the values would move under other models of the data sets, such as finer ones."""
        pairs = zip(self.objective.parts, models, strict=True)
        other = self.objective.with_parts(replace(part, dataset=replace(part.dataset, model=m)) for part, m in pairs)
        change = other.residual(self._minimum.values) - self._minimum.residual
        return -self._inverse @ self._jacobian.gradient(change)[self._order] * self._scale

    def _by_key(self, numbers: Array) -> Array:
        """Adds up some numbers of the values for each key."""
        return np.bincount(self.objective.parameters.key_of, numbers)


def _correlation(covariance: Array) -> Array:
    """Scales a covariance to a diagonal of ones. A value without variance is correlated with no other."""
    deviations = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    deviations[deviations == 0] = np.inf
    correlation = np.clip((covariance + covariance.T) / 2 / np.outer(deviations, deviations), -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    return correlation
