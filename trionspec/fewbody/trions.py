"""Bound trions from a real basis, and trions under the excited lines as poles of a rotated one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trionspec.fewbody.basis import Basis
from trionspec.fewbody.eigensolver import diagonalise, has_state_under, nearest_energy
from trionspec.fewbody.hamiltonian import Matrices
from trionspec.fewbody.layouts import BOUND, LEVEL, RESONANCE, Layout, suited
from trionspec.fewbody.sectors import Eigenstates, Sectors, thresholds
from trionspec.model.problem import ThreeBody
from trionspec.model.states import Spin

_FLOOR = 2e-6  # of the 1s binding: what the fit of W leaves in any energy
_TURN = 0.05  # from the angle of a rotated basis to that of its check


@dataclass(frozen=True)
class TrionState:
    """One state of a solution, with the binding E_line − E + iΓ/2 and its error, in meV."""

    solution: Eigenstates
    index: int
    binding: complex
    error: complex  # real and imaginary part each for their own


def _error(solution: Eigenstates, radial: float, angular: complex) -> complex:
    """Adds the changes from other radial bases and from one |m| less, so that the two cannot cancel.

    Each refinement takes off more than half of what is left, which makes the last change a bound. The radial change
    of a rotated pole has an arbitrary phase, so its modulus counts for the position and the width alike.
    """
    common = abs(radial) - _FLOOR * solution.basis.threshold
    return complex(common + abs(angular.real), common + abs(angular.imag))


def solve_bound(
    problem: ThreeBody, layout: Layout, spin: Spin | None = None, momentum: int = 0
) -> tuple[Eigenstates, float]:
    """One sector in a real basis, and how far its lowest state lies under the bright 1s exciton."""
    (solution,) = _bound_sector(problem, layout, spin, momentum).solve(momentum, spin or problem.spins[0])
    return solution, solution.basis.threshold - solution.energies[0]


def _bound_sector(problem: ThreeBody, layout: Layout, spin: Spin | None, momentum: int) -> Sectors:
    if (spin or problem.spins[0]) == "triplet":  # if bound at all it is barely so, and wide
        layout = replace(layout, outer_widest=4 * layout.outer_widest, max_m=min(layout.max_m, 2))
    elif problem.screening.within_sheet is not problem.screening:  # so is a trion between two sheets
        layout = replace(layout, outer_widest=4 * layout.outer_widest)
    return Sectors(Basis(problem, layout), range(momentum, momentum + 1))


def bound_trion(problem: ThreeBody, spin: Spin | None = None, momentum: int = 0) -> TrionState | None:
    """The lowest state of one sector with its error, if it is bound."""
    level, spin = LEVEL[problem.accuracy], spin or problem.spins[0]
    sector = _bound_sector(problem, BOUND[level], spin, momentum)
    (matrices,), threshold = sector.matrices(momentum, spin), sector.basis.lowest_threshold
    if not has_state_under(matrices, threshold, 2 * threshold):
        return None
    solution = sector.diagonalised(matrices, momentum, spin)
    binding = sector.basis.threshold - solution.energies[0]
    coarser, other = solve_bound(problem, replace(BOUND[level - 1], max_m=BOUND[level].max_m), spin, momentum)
    angular = coarser.energies[0] - diagonalise(coarser.without_highest_m(), coarser.basis.guarded)[0][0]
    return TrionState(solution, 0, binding, _error(solution, binding - other, angular).real)


def _s_wave(problem: ThreeBody, layout: Layout) -> Sectors:
    return Sectors(Basis(problem, layout), range(1))


def companion(problem: ThreeBody, layout: Layout) -> Eigenstates:
    """The trions' sector in the next coarser basis and at another angle: only true poles are in both."""
    coarser = suited(RESONANCE[LEVEL[problem.accuracy] - 1], problem)
    turned = replace(coarser, max_m=layout.max_m, angle=layout.angle + _TURN)
    return next(_s_wave(problem, turned).solve(0, problem.spins[0]))


def find_resonance(solution: Eigenstates, other: Eigenstates, line: int) -> tuple[int, int] | None:
    """The trion under an excited line, as an index into each of two solutions at different angles.

    Position alone would not do, since continua pile up on thresholds nearby. A pole of a continuum turns by
    2Δθ about its threshold; the trion stays, and of the poles that stay it couples most to the line.
    """
    basis = solution.basis
    top = basis.lines.energies[line]
    energies, starts = solution.energies, thresholds(basis)
    bottom = max(basis.excitons(0).energies[basis.excitons(0).energies < top])
    turn = 2 * abs(other.basis.layout.angle - basis.layout.angle)
    # Each basis has its own small error in the line, which the trion shares.
    rivals = other.energies - other.basis.lines.energies[line] + top
    best, strongest = None, 0.0
    for index in np.flatnonzero((energies.real > bottom) & (energies.real < top)):
        pole, coupling = energies[index], abs(solution.couplings_at_rest[index, line])
        partner = np.argmin(np.abs(rivals - pole))
        lever = abs(pole - max(starts[starts < pole.real]))
        stays = abs(rivals[partner] - pole) < 0.3 * turn * lever and abs(pole.imag) < top - pole.real
        # (u / binding)² is the area within which a carrier is caught: for a trion, more than the exciton's.
        bright = coupling / abs(top - pole) > basis.lines.radii[line]
        if stays and bright and coupling > strongest:
            best, strongest = (int(index), int(partner)), coupling
    return best


def resonant_trions(solution: Eigenstates, max_m: int) -> dict[str, TrionState]:
    """The M = 0 trions of the lines above 1s, by line. Where the solution lacks `max_m`, each pole is polished."""
    basis = solution.basis
    excited = [(line, label) for line, label in enumerate(basis.problem.lines) if label != "1s"]
    if not excited:
        return {}

    def matrices(**changes: Any) -> Matrices:
        return next(_s_wave(basis.problem, replace(basis.layout, **changes)).matrices(0, basis.problem.spins[0]))

    other, turned = companion(basis.problem, basis.layout), matrices(angle=basis.layout.angle + _TURN)
    polished = max_m > basis.layout.max_m and basis.problem.channels is None
    neighbour = matrices(max_m=max_m) if polished else solution.without_highest_m()
    trions = {}
    for line, label in excited:
        if found := find_resonance(solution, other, line):
            pole, top = solution.energies[found[0]], basis.lines.energies[line]
            coarser = other.basis.lines.energies[line] - other.energies[found[1]]
            # An exact pole ignores the angle. That catches a ripple which the coarser basis happens to share.
            radial = abs(top - pole - coarser) + abs(pole - nearest_energy(turned, pole))
            angular = 0 if neighbour is solution.matrices else nearest_energy(neighbour, pole) - pole
            trions[label] = TrionState(
                solution, found[0], top - pole - angular * polished, _error(solution, radial, angular)
            )
    return trions
