"""The three-body basis φ_ν(r) χ_b(R), laid out from the problem's own lengths and energies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trionspec.fewbody.channels import ChannelPotentials
from trionspec.fewbody.excitons import (
    Excitons,
    converged_excitons,
    exchange_height,
    natural_scales,
    normalisation,
    solve_wannier,
)
from trionspec.fewbody.integrals import Form
from trionspec.fewbody.layouts import Layout
from trionspec.fewbody.potential import Potential, geometric
from trionspec.model.problem import DESIGN_TEMPERATURE, ThreeBody
from trionspec.model.screening import Screening
from trionspec.model.states import quantum_numbers
from trionspec.model.units import BOLTZMANN, Array

INNER: Form = (1.0, 0.0)  # r, from carrier 3 to carrier 1
OUTER: Form = (0.0, 1.0)  # R, from the exciton's centre of mass to carrier 2


@dataclass(frozen=True)
class Block:
    """The basis functions with one m, and so with l = M − m."""

    m: int
    l: int
    channels: Excitons
    keep: Array  # (channel, b) which products belong to the basis
    mirrored: bool  # at M = 0 only the sum of (m, −m) and (−m, m) couples to light, and stands for both

    @property
    def wave(self) -> tuple[int, int]:
        return self.m, self.l


class Basis:
    """One arrangement: geometric exponents for r (`inner`) and R (`outer`), and the fit of W that goes with them.

    `other` is the arrangement in which the carriers 1 and 2 have changed places. For like carriers it is this one.
    """

    def __init__(self, problem: ThreeBody, layout: Layout, other: Basis | None = None) -> None:
        self.problem, self.layout = problem, layout
        lines = problem.lines if layout.angle else ()
        named = [quantum_numbers(label) for label in ("1s", *lines, *(problem.channels or ()))]
        if layout.angle:
            named.append((2, 0))  # the first continuum above 1s is part of any spectrum
        radius, largest = self._radius(1, 0), max(self._radius(n, m) for n, m in named)
        self.radius = radius  # of 1s
        self.line_radius = self._radius(len(problem.lines), 0)

        inner = (layout.inner_tightest * radius, layout.inner_widest * largest)
        shells = max(n for n, _ in named)
        self.inner = geometric(inner[0] ** -2, inner[1] ** -2, layout.inner_ratio ** min(1, (2 / shells) ** 0.5))

        tightest, widest = layout.outer_tightest * radius, layout.outer_widest * largest
        if layout.lowest_energy:
            thermal_length = np.sqrt(problem.relative_kinetic / (BOLTZMANN * DESIGN_TEMPERATURE))
            tightest = layout.outer_tightest * min(radius, thermal_length)
            widest = max(widest, np.sqrt(problem.relative_kinetic / layout.lowest_energy))
        self.outer = geometric(tightest**-2, widest**-2, layout.outer_ratio)
        self.outer_ranges = self.outer**-0.5
        if layout.angle:
            self.outer = self.outer * np.exp(-2j * layout.angle)

        self._excitons: dict[int, Excitons] = {}
        self._lengths = min(inner[0], tightest), max(inner[1], widest)
        self._other = other or (Basis(problem.swapped, layout, self) if problem.partner else None)

    @property
    def other(self) -> Basis:
        return self._other or self

    @cached_property
    def potential(self) -> Potential:
        """W, between unlike charges. Both arrangements have the same fit of it."""
        return self._fit(self.problem.screening)

    @cached_property
    def repulsion(self) -> Potential:
        """W between the two like charges."""
        screening = self.problem.screening
        return self.potential if screening.within_sheet is screening else self._fit(screening.within_sheet)

    def _fit(self, screening: Screening) -> Potential:
        lengths = (*self._lengths, *self.other._lengths)
        return Potential.fit(screening, min(lengths), max(lengths), self.layout.fit_ratio)

    @cached_property
    def exchange_height(self) -> float:
        return exchange_height(self.problem.reduced_mass, self.problem.screening, self.problem.exchange)

    @cached_property
    def attraction(self) -> Potential:
        """W − U, within this arrangement's exciton."""
        return self.potential.less_exchange(self.exchange_height)

    def converged(self, m: int, max_n: int, level: int) -> Excitons:
        """This arrangement's excitons in a basis that is made for them alone."""
        problem = self.problem
        return converged_excitons(problem.reduced_mass, problem.screening, m, max_n, level, problem.exchange)

    def _radius(self, n: int, m: int) -> float:
        """The radius of a state. One that a metal leaves unbound counts as little wider than hydrogen's."""
        widest = (2 * n - 1) ** 2 * self.converged(0, max(n, 4), 1).radii[0]
        return min(self.converged(m, max(n, 4), 1).radii[n - m - 1], widest)

    def excitons(self, m: int) -> Excitons:
        """Every eigenvector of the Wannier equation in this basis."""
        if m not in self._excitons:
            mass = self.problem.reduced_mass
            floor = -3 * natural_scales(mass, self.problem.screening)[1]
            self._excitons[m] = solve_wannier(mass, self.attraction, self.inner, m, floor)
        return self._excitons[m]

    @cached_property
    def lines(self) -> Excitons:
        return self.excitons(0).select(slice(len(self.problem.lines)))

    @property
    def threshold(self) -> float:
        """ε_1s in this basis. Bindings count from it, so that the basis's error at the cusp cancels."""
        return self.excitons(0).energies[0]

    @property
    def lowest_threshold(self) -> float:
        """A state under it is bound. Exchange puts it under the bright 1s."""
        return min(self.threshold, self.other.threshold)

    @property
    def guarded(self) -> tuple[float, float]:
        """The energies that the lines answer for: from there to half way from the last to the next s state."""
        last = len(self.problem.lines)
        return self.lowest_threshold, self.excitons(0).energies[last - 1 : last + 1].mean()

    def channels(self, max_m: int, max_energy: float) -> list[Excitons]:
        """The problem's own list of channels by |m|, or else all within the two limits."""
        if self.problem.channels is None:
            states = [self.excitons(m) for m in range(max_m + 1)]
            kept = [s.select(s.energies < -max_energy * self.threshold) for s in states]
            return [s for s in kept if s.energies.size]
        named = sorted(map(quantum_numbers, self.problem.channels))
        return [
            self.excitons(m).select([n - m - 1 for n, mm in named if mm == m]) for m in sorted({m for _, m in named})
        ]

    def blocks(self, momentum: int) -> list[Block]:
        """The functions of one total angular momentum M ≥ 0, by rising |m|."""
        # The centrifugal barrier keeps the carrier out of the exciton, where the high channels act.
        max_energy = max(self.layout.max_energy / (1 + momentum) ** (1.5 if self.problem.partner else 3), 1.0)
        max_m = self.layout.max_m if momentum <= 2 else 1
        return [
            Block(m, momentum - m, channels, self._keep(channels, momentum), mirrored=momentum == 0 and m > 0)
            for channels in self.channels(max_m, max_energy)
            for m in ([channels.m, -channels.m] if momentum and channels.m else [channels.m])
        ]

    def _keep(self, channels: Excitons, momentum: int) -> Array:
        """Picks the (channel, b) products that belong to the basis.

        Channels far above the last line hold no continuum in the window, and need no wide Gaussians.
        """
        keep = np.ones((channels.energies.size, self.outer.size), bool)
        if self.layout.angle and self.problem.channels is None:
            last = max(2, len(self.problem.lines))
            top, following = self.excitons(0).energies[last - 1 : last + 1]
            closed = channels.energies > 0.8 * following
            radius = self._radius(last, 0) * (1 + channels.energies[closed, None] / abs(top)) ** -0.25
            keep[closed] = self.outer_ranges < self.layout.closed_reach * radius
            if momentum > 4:  # a carrier deep inside a swollen exciton would have swapped places with its own
                keep[closed] &= self.outer_ranges * np.sqrt(momentum) > channels.radii[closed, None]
        if momentum > 2:
            keep &= self.outer_ranges > self.outer_ranges[0] * np.sqrt(momentum)
        return keep

    def outer_norm(self, block: Block) -> Array:
        return normalisation(self.outer, abs(block.l))

    @property
    def swapped(self) -> tuple[Form, Form]:
        """r′ and R′, of the other arrangement."""
        alpha, other = self.problem.alpha, self.other.problem.alpha
        return (alpha, 1.0), (1 - alpha * other, -other)

    @property
    def repelled(self) -> Form:
        """r₂ − r₁ = R − βr."""
        return (self.problem.alpha - 1, 1.0)

    @property
    def attracted(self) -> Form:
        """r₂ − r₃ = R + αr."""
        return (self.problem.alpha, 1.0)

    @property
    def interaction(self) -> list[tuple[Array, Array, Form]]:
        """V as Gaussians c exp(−t |w·z|²), in triples (c, t, w). It leaves out `offset`."""
        terms = (1, self.repulsion, self.repelled), (-1, self.other.attraction, self.attracted)
        return [(sign * potential.weights, potential.exponents, w) for sign, potential, w in terms]

    @property
    def offset(self) -> float:
        """The constant of V. It is zero within one sheet, and all but zero between two."""
        return self.repulsion.constant - self.potential.constant

    @cached_property
    def channel_potentials(self) -> ChannelPotentials:
        """V as the free carrier feels it, between the exciton's Gaussians."""
        return ChannelPotentials(self.inner, self.interaction)
