"""Solves every sector that a spectrum needs, and hands it over as plain data."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from trionspec.fewbody.basis import Basis
from trionspec.fewbody.born import born_terms
from trionspec.fewbody.couplings import MomentumGrid, Wave, hartree_fock, interaction_waves
from trionspec.fewbody.eigensolver import stray
from trionspec.fewbody.layouts import BLOCKED_MOMENTA, EXCHANGE_MOMENTA, LEVEL, SPECTRUM, suited
from trionspec.fewbody.potential import geometric
from trionspec.fewbody.sectors import Eigenstates, Sectors, thresholds
from trionspec.fewbody.trions import companion, find_resonance
from trionspec.model.eigenbasis import STRAY_TOLERANCE, Born, Eigenbasis, Sector
from trionspec.model.problem import (
    DESIGN_TEMPERATURE,
    EXCHANGE_RANGE,
    LOW_MOMENTA,
    MAX_DENSITY,
    MAX_TEMPERATURE,
    THERMAL_TAIL,
    LowWaves,
    ThreeBody,
)
from trionspec.model.states import Spin
from trionspec.model.units import BOLTZMANN, KINETIC, Array

_DENSER = (0.85, 0.72, 0.62)  # powers of the ratio of neighbouring exponents
_FAINTEST = 0.3  # a trion catches carriers within at least this many exciton radii
_HIGHEST_MOMENTUM = 32  # beyond it R^M exp(−bR²) is too narrow for geometric exponents


def solve_eigenbasis(
    problem: ThreeBody, report: Callable[[int, int], None] = lambda *_: None, threads: int = 1
) -> Eigenbasis:
    """Solves the three-body problem for its poles and their couplings to the lines.

    `report` is told how many of how many angular momenta are done. They are shared out among the threads.
    """
    level = LEVEL[problem.accuracy]
    layout, shells = suited(SPECTRUM[level], problem), len(problem.lines)
    if shells > 2:  # 3d lies just under 3s, and binds its trion by a further 7 %
        layout = replace(layout, max_m=max(layout.max_m, 2))
    basis = Basis(problem, layout)
    if problem.averaged or isinstance(problem, LowWaves):
        momenta, tail = range(1 if problem.averaged else LOW_MOMENTA + 1), {}
    else:
        momenta = range(_last_with_exchange(problem, level) + 1)
        tail = _tail(basis, momenta.stop, level)
    weights = {momentum: (2 if momentum else 1) * tail.get(momentum, 1.0) for momentum in (*momenta, *tail)}
    report(0, len(weights))
    grid = _momentum_grid(basis, level)
    aligned = _alignment(basis, level)
    trions = np.full(shells, np.nan, complex)

    def solve(momentum: int) -> Iterator[tuple[Sector, float]]:
        spins: tuple[Spin, ...] = ("either",) if momentum in tail else problem.spins
        for spin, solution in zip(spins, sectors.result().solve(momentum, *spins), strict=True):
            if (denser := _denser(solution, momentum, spin)) is solution:
                source = solution.combined(direct.result(), swapped.result())
            else:
                source = denser.symmetrised(interaction_waves, grid)
            poles, factors = _causal(denser.energies, basis)
            if momentum == 0 and spin != "triplet":
                trions[:] = aligned(_trion_poles(denser, poles))
            couplings = np.tensordot(denser.vectors * factors, source, (0, 0))
            sector = Sector(momentum, spin, weights[momentum], aligned(poles), couplings)
            yield sector, stray(denser.energies, basis.guarded)

    solved: list[tuple[Sector, float]] = []
    pool = ThreadPoolExecutor(threads)
    try:
        direct = pool.submit(interaction_waves, basis, _waves(basis, weights), grid, False)
        sectors = pool.submit(Sectors, basis, momenta, tuple(tail))
        swapped = pool.submit(interaction_waves, basis, _waves(basis.other, momenta), grid, True)
        born = pool.submit(_born, basis, grid, level, aligned(basis.lines.energies))
        every = pool.map(lambda momentum: list(solve(momentum)), weights)
        for done, found in enumerate(every, 1):
            solved += found
            report(done, len(weights))
        terms = born.result()
    finally:
        pool.shutdown(cancel_futures=True)

    k = grid.values / problem.rho
    return Eigenbasis(
        sea_mass=problem.sea_mass,
        rho=problem.rho,
        k=k,
        wave_functions=basis.lines.momentum_space(k),
        hartree_fock=hartree_fock(basis.lines, basis.attraction, basis.potential, k),
        trions=trions,
        thresholds=aligned(thresholds(basis)),
        line_radius=basis.line_radius,
        stray=max(height for _, height in solved),
        sectors=tuple(sector for sector, _ in solved),
        contact=np.pi * EXCHANGE_RANGE**2 * basis.other.exchange_height,
        born=terms,
    )


def _waves(basis: Basis, momenta: Iterable[int]) -> list[Wave]:
    return [block.wave for momentum in momenta for block in basis.blocks(momentum)]


def _denser(solution: Eigenstates, momentum: int, spin: Spin) -> Eigenstates:
    """The solution itself, or one with closer exponents in R if a pole lies above the axis.

    The discrete continuum gives the width of a narrow resonance a ripple, which falls fast with their spacing.
    """
    basis, best = solution.basis, solution
    swaps = bool(solution.sign or solution.other_blocks)
    for power in _DENSER:
        if stray(best.energies, basis.guarded) <= STRAY_TOLERANCE:
            break
        closer = Basis(basis.problem, replace(basis.layout, outer_ratio=basis.layout.outer_ratio**power))
        sectors = Sectors(closer, range(momentum, momentum + swaps), () if swaps else (momentum,))
        best = min(best, next(sectors.solve(momentum, spin)), key=lambda one: stray(one.energies, basis.guarded))
    return best


def _born(basis: Basis, grid: MomentumGrid, level: int, lines: Array) -> tuple[Born, ...]:
    if basis.problem.averaged:
        return ()
    q = geometric(0.04 / basis.line_radius, grid.last, 2 ** (1 / (1 + level)))
    highest = 0 if isinstance(basis.problem, LowWaves) else BLOCKED_MOMENTA[level]  # the correlated sea has no more
    return born_terms(basis, q, highest + 1, lines)


def _alignment(basis: Basis, level: int) -> Callable[[Array], Array]:
    """Makes the function that moves energies onto the excitons' own levels.

    The three-body basis is poorer at the cusp than the excitons' own. Its poles move with its thresholds.
    """
    own = basis.lines.energies
    exact = basis.converged(0, 4, level).energies[: own.size]
    return lambda energies: energies + np.interp(energies.real, own, exact - own)


def _last_with_exchange(problem: ThreeBody, level: int) -> int:
    """The highest M at which the carrier can still enter the exciton, and swap places with its own.

    The centrifugal barrier over the exciton's binding goes as M² μ/M_r = M² (1 − α²). Without exchange, a heavy
    carrier that passes it is caught in false states, whose poles can lie above the axis.
    """
    reach = min((1 - problem.alpha * problem.swapped.alpha) ** -0.5, 2.0)
    if reach > 1.25:  # even a draft cannot do with fewer then
        level = max(level, LEVEL["normal"])
    return int(EXCHANGE_MOMENTA[level] * reach) * max(len(problem.lines) - 1, 1)  # 3s is twice as wide as 2s


def _momentum_grid(basis: Basis, level: int) -> MomentumGrid:
    """Lays out the momenta Q of the couplings.

    From well under what the widest Gaussian resolves, to the end of the largest sea that is allowed.
    """
    problem = basis.problem
    thermal = THERMAL_TAIL * BOLTZMANN * MAX_TEMPERATURE * problem.sea_mass / KINETIC
    largest = problem.rho * np.sqrt(4 * np.pi * MAX_DENSITY + thermal)
    return MomentumGrid(0.05 / basis.outer_ranges[-1], 2 * largest, 1 + level)


def _tail(basis: Basis, first: int, level: int) -> dict[int, float]:
    """Angular momenta that sample all M ≥ first, each with the number of M that it stands for.

    A distant carrier polarises the exciton, with a potential ∝ 1/R⁴ whose partial waves fall only as 1/M³.
    M³ times the wave is smooth: it is taken as linear between the samples and as constant beyond the last.
    """
    thermal_momentum = np.sqrt(BOLTZMANN * DESIGN_TEMPERATURE / basis.problem.relative_kinetic)
    last = min(max((2 + 2 * level) * thermal_momentum * basis.line_radius, 2 * first), _HIGHEST_MOMENTUM)
    count = int(np.ceil(np.log(last / first) / np.log(1 + 0.8 / level))) + 1
    samples = np.unique(np.rint(np.geomspace(first, last, count)))
    every = np.arange(first, 100 * last)
    return {
        int(sample): float(np.sum(np.interp(every, samples, samples == sample) * (sample / every) ** 3))
        for sample in samples
    }


def _causal(energies: Array, basis: Basis) -> tuple[Array, Array]:
    """Poles with Im E ≤ 0, and the factors that their couplings take.

    A state under the first threshold is real, and its imaginary part is the basis's error. Far above the
    lines, where the basis is no more than a quadrature, some poles land above the axis. They are mirrored,
    with a residue that keeps what they add to Σ at the lines.
    """
    lines = basis.lines.energies
    bound = np.abs(energies.imag) < 0.1 * (basis.lowest_threshold - energies.real)
    poles = np.where(bound, energies.real, energies.real - 1j * np.abs(energies.imag))
    far = (energies.imag > 0) & ~bound & (np.abs(energies - lines.mean()) > np.ptp(lines) / 2)
    factors = np.ones_like(poles)
    factors[far] = np.sqrt((poles[far] - lines.mean()) / (energies[far] - lines.mean()))
    return poles, factors


def _trion_poles(solution: Eigenstates, poles: Array) -> Array:
    basis = solution.basis
    trions = np.full(len(basis.problem.lines), np.nan, complex)
    # A false pole can lie under the trion, but light hardly couples to it. `find_resonance` explains the measure.
    depth = basis.threshold - poles.real
    bright = np.abs(solution.couplings_at_rest[:, 0]) > _FAINTEST * basis.radius * depth
    bound = poles[(poles.imag == 0) & (poles.real < basis.lowest_threshold) & (depth < -basis.threshold) & bright]
    if bound.size:
        trions[0] = bound[0]
    if trions.size > 1:
        other = companion(basis.problem, basis.layout)
        for line in range(1, trions.size):
            if found := find_resonance(solution, other, line):
                trions[line] = poles[found[0]]
    return trions
