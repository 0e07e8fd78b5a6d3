"""Σ for the spectra of a fit, each time by the cheapest route that is good enough for its purpose.

residual   exact, or in a large map with the polaron interpolated in density, γ_T and the trions' bindings
Jacobian   the same, but γ_T by analyticity, and a density that is not interpolated along a tangent
search     that of an anchor point, between few nodes, with the trions moved by a stretch of z, and γ_T by analyticity

The correlated sea's 1s line is cheap, and is computed at each spectrum's own density on every route.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from trionspec.config.loading import axis_key
from trionspec.config.parameters import Role, Step
from trionspec.config.rules import carriers
from trionspec.config.schema import Config, declared
from trionspec.fitting.model.sigma.density_nodes import ROUGH, DensityNodes
from trionspec.fitting.model.sigma.estimated_sigma import stretched, trion_moves, widened
from trionspec.fitting.model.sigma.lattice import Lattice
from trionspec.fitting.model.sigma.store import Compute, Request, SelfEnergyStore
from trionspec.fitting.problem.problem import FreeKey, Problem
from trionspec.manybody.polaron.resolution import RESOLUTIONS
from trionspec.manybody.self_energy import Scattering, SelfEnergy, handover, line_dressings, with_excited
from trionspec.model.theory import QUASIPARTICLE
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.forward import Forward, Sample
from trionspec.sample.memory import Memory

Sigmas = list[SelfEnergy]  # of one spectrum, for each helicity

_MOST_WIDENED = 0.35  # of γ_T, in the search: Σ then errs by a few per cent at a pole
FEWEST_INTERPOLATED = 16  # spectra: fewer are computed sooner one by one
# In meV beyond the z that a spectrum reads: what the Jacobian's steps need, and what spares later steps a new Σ.
_SLACK, _MARGIN, _SEARCH_MARGIN = 0.5, 2.0, 16.0


def interpolates(problem: Problem) -> bool:
    """Tells whether a fit has many spectra whose seas differ, and whose Σ differ by nothing else."""
    stepped = {axis_key(name) for place in problem.conditions for name in place}
    own = [key for key in problem.keys if key.per_spectrum]
    parameters = [*filter(None, map(declared, stepped))]
    if any(parameter.role is Role.TEMPERATURE for parameter in parameters) or any(map(problem.is_slow, own)):
        return False
    config = problem.config
    # With a carrier's g, a field fills the valleys differently in each spectrum.
    uneven = bool(config.material.electron_g or config.material.hole_g) and bool(stepped)
    densities = [*parameters, *(key.parameter for key in own)]
    seas_differ = uneven or any(parameter.sets_density for parameter in densities)
    return seas_differ and config.model.theory.polaron and len(problem.conditions) >= FEWEST_INTERPOLATED


class SelfEnergies:
    """Finds Σ for each of some samples and each helicity."""

    def __init__(self, problem: Problem, forward: Forward) -> None:
        self._problem, self._forward = problem, forward
        self._energy = problem.energy_eV[[0, -1]] * MEV_PER_EV
        self._is_correlated = problem.config.model.theory.correlated
        self._interpolates = interpolates(problem) and not forward.needs_only_1s(problem.config)
        self._densities_move = any(key.moves_density for key in problem.keys)
        self._trion_widths = [i for i, k in enumerate(problem.keys) if k.role is Role.WIDTH and problem.is_slow(k)]
        capacity = 300 if self._interpolates else 100
        if self._is_correlated or not self._interpolates:
            capacity += 8 * len(problem.conditions)
        self._store, self._rough = SelfEnergyStore(capacity, _MARGIN), SelfEnergyStore(capacity, _SEARCH_MARGIN)
        self._lattice = Lattice(problem, forward, SelfEnergyStore(2 * capacity, _MARGIN))
        self._anchors: Memory[Sample] = Memory(4 * len(problem.conditions))

    def is_computed_anew(self, key: FreeKey) -> bool:
        """Tells whether `near` answers a step in this key with a Σ that has errors of its own."""
        on_lattice = key.is_binding and self._interpolates and not self._is_correlated
        derived = key.moves_density or key.role is Role.WIDTH or on_lattice
        return self._problem.doped and key.step <= Step.SELF_ENERGY and not derived

    def at(self, samples: Sequence[Sample]) -> list[Sigmas]:
        """Finds Σ to the accuracy of the config."""
        return _fetched(self._store, [self._requests(sample, sample.scattering, _SLACK) for sample in samples])

    def near(self, samples: Sequence[Sample], bases: Sequence[Sample], along_density: bool) -> list[Sigmas]:
        """Finds Σ of samples that are each a small step from a base, well enough for a difference quotient."""
        pairs = list(zip(samples, bases, strict=True))
        if along_density and not self._interpolates:
            requests = [self._on_tangent(sample, base) for sample, base in pairs]
        else:
            requests = [self._requests(sample, base.scattering, 0.0) for sample, base in pairs]
        return [
            [widened(sigma, base.scattering, sample.scattering, points=2) for sigma in sigmas]
            for sigmas, (sample, base) in zip(_fetched(self._store, requests), pairs, strict=True)
        ]

    def anchored(self, samples: Sequence[Sample], rows: Sequence[int], point: Array, anchor: Array) -> list[Sigmas]:
        """Finds Σ roughly. It follows the densities, the bindings and in part γ_T. All else is the anchor's."""
        requests = []
        for sample, row in zip(samples, rows, strict=True):
            if sample.states.valleys:
                carrier = carriers(sample.config)[0]
                make = partial(self._anchor, anchor, row, carrier)
                requests.append(self._rough_requests(sample, self._anchors.get((anchor.tobytes(), row, carrier), make)))
            else:
                requests.append(self._requests(sample, sample.scattering, _SLACK))
        found, before = [], self._scatterings_before_widening(samples, rows, point, anchor)
        for i, sigmas in enumerate(_fetched(self._rough, requests)):
            states, scattering = requests[i][0].states, requests[i][0].scattering
            wanted = _changed(scattering, before[i], samples[i].scattering)
            found.append(
                [stretched(widened(s, scattering, wanted, points=5), states, samples[i].states) for s in sigmas]
            )
        return found

    def _scatterings_before_widening(
        self, samples: Sequence[Sample], rows: Sequence[int], point: Array, anchor: Array
    ) -> list[Scattering]:
        """Gives the samples' scatterings with the trions' own widths set back to the anchor's.

        What γ_X does to γ_T is not followed: it moves at every step, and widening would slow the whole search.
        """
        back = point.copy()
        back[self._trion_widths] = anchor[self._trion_widths]
        if not np.array_equal(back, point):
            samples = [self._forward.sample(config) for config in self._problem.configs(back, rows)]
        return [sample.scattering for sample in samples]

    def _requests(self, sample: Sample, scattering: Scattering, slack: float) -> list[Request]:
        low, high = sample.z_range(self._energy)
        request = partial(Request, sample.states, scattering, low=low - slack, high=high + slack)
        exact = [request([(doping, 1.0)]) for doping in sample.dopings]
        if not (self._interpolates and sample.states.valleys):
            return exact
        nodes = DensityNodes.matching(scattering.resolution)
        cell = self._lattice.cell(sample, _of_fermi_sea(scattering))
        return [_between_nodes(one, nodes, cell.scattering.gamma, cell.self_energies) for one in exact]

    def _on_tangent(self, sample: Sample, base: Sample) -> list[Request]:
        """One more Σ serves every key that moves the density. It is far enough off to stand clear of Σ's own errors."""
        (carrier, density), start = carriers(sample.config), carriers(base.config)[1]
        if not density:
            return self._requests(sample, base.scattering, 0.0)
        stop = 1.02 * start + 2e9
        first, second = (self._forward.sample(_at_density(sample.config, carrier, n), True) for n in (start, stop))
        share = (density - start) / (stop - start)
        return [
            Request(sample.states, base.scattering, [(one, 1 - share), (other, share)], *sample.z_range(self._energy))
            for one, other in zip(first.dopings, second.dopings, strict=True)
        ]

    def _anchor(self, anchor: Array, row: int, carrier: str) -> Sample:
        config = self._problem.configs(anchor, [row])[0]
        sample = self._forward.sample(_at_density(config, carrier, carriers(config)[1]), True)
        return replace(sample, scattering=replace(sample.scattering, resolution=RESOLUTIONS["draft"]))

    def _rough_requests(self, sample: Sample, fixed: Sample) -> list[Request]:
        (low, high), (old, new) = sample.z_range(self._energy), trion_moves(fixed.states, sample.states)
        slack = _SLACK + 2 * _MOST_WIDENED * fixed.scattering.gamma
        low, high = low + min(old - new) - slack, high + max(old - new) + slack
        request = partial(Request, fixed.states, fixed.scattering, low=low, high=high)
        if not (self._densities_move or self._interpolates) and len(fixed.dopings) == len(sample.dopings):
            return [request([(doping, 1.0)]) for doping in fixed.dopings]

        at_anchor = partial(replace, temperature=fixed.config.doping.temperature_K)
        exact = [request([((at_anchor(own), at_anchor(other)), 1.0)]) for own, other in sample.dopings]
        return [_between_nodes(one, ROUGH, fixed.scattering.gamma) for one in exact]


def _between_nodes(exact: Request, nodes: DensityNodes, gamma: float, compute: Compute | None = None) -> Request:
    """Turns the request for one filling into one for the nodes around it, which are laid out for a γ_T."""
    scattering, ((filling, _),) = exact.scattering, exact.weights
    begin, end = handover(exact.states.lines)
    if scattering.theory.correlated and (scattering.only_1s or exact.high <= begin):
        return exact
    tabulated = replace(exact, weights=nodes.weights(filling, gamma), tabulated=True, compute=compute)
    if not scattering.theory.correlated:
        return tabulated
    ground = replace(exact, scattering=replace(scattering, only_1s=True), low=min(exact.low, begin), high=end)
    return replace(tabulated, scattering=_of_fermi_sea(scattering), low=max(exact.low, begin), ground=ground)


def _of_fermi_sea(scattering: Scattering) -> Scattering:
    """Gives the scattering that is tabulated. Of a correlated sea that is the one of the lines above 1s."""
    return replace(scattering, theory=QUASIPARTICLE) if scattering.theory.correlated else scattering


def _changed(scattering: Scattering, before: Scattering, after: Scattering) -> Scattering:
    """Changes the widths of a theory by as much as two others differ, as far as a rough Σ can be continued."""

    def limited(change: float, gamma: float) -> float:
        return min(max(change, -_MOST_WIDENED * gamma), _MOST_WIDENED * gamma)

    ground = after.gamma - before.gamma
    excited = limited(ground + after.excess - before.excess, scattering.gamma + scattering.excess)
    ground = limited(ground, scattering.gamma)
    return replace(scattering, gamma=scattering.gamma + ground, excess=scattering.excess + (excited - ground))


def _fetched(store: SelfEnergyStore, requests: list[list[Request]]) -> list[Sigmas]:
    flat = [request for own in requests for request in own]
    fetched = store.fetch([*map(_with_room_for_the_shift, flat)])
    grounds = iter(store.fetch([request.ground for request in flat if request.ground]))
    sigmas = (
        with_excited(next(grounds), sigma) if request.ground else sigma
        for request, sigma in zip(flat, fetched, strict=True)
    )
    return [list(islice(sigmas, len(own))) for own in requests]


def _with_room_for_the_shift(request: Request) -> Request:
    """Widens the range of a request, since a dressed 1s line reads its Σ at z − δ."""
    if request.scattering.theory != QUASIPARTICLE:
        return request
    dressings = line_dressings(request.states, [filling for filling, _ in request.weights], request.scattering)
    shift = sum(weight * dressing.real for (_, weight), dressing in zip(request.weights, dressings, strict=True))
    return replace(request, low=request.low - max(shift, 0), high=request.high - min(shift, 0))


def _at_density(config: Config, carrier: str, density: float) -> Config:
    doping = config.doping.model_copy(update={"gate_V": None, "carrier": carrier, "density_cm2": density})
    return config.model_copy(update={"doping": doping})
