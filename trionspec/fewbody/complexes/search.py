"""The search for a good basis, by the stochastic variational method with steps along the energy's gradient.

The basis doubles from stage to stage. Each new function is the best of some seeded random draws, and then all move
downhill together. A doubling takes off more than half of the error that is left, so its gain bounds what remains.
"""

from collections.abc import Callable

import numpy as np

from trionspec.fewbody.complexes.gaussians import Hamiltonian, inverted, norms
from trionspec.fewbody.complexes.trial import Trial, lowest_state
from trionspec.model.complexes import DISTANCES, GroundState, ManyCarriers
from trionspec.model.problem import Accuracy
from trionspec.model.units import Array

_FIRST_SIZE = {2: 4, 3: 6, 4: 9, 5: 11}  # of the basis, by the number of carriers
_DOUBLINGS = {2: 2, 3: 3, 4: 4, 5: 5}  # at normal accuracy
_MORE_DOUBLINGS: dict[Accuracy, int] = {"draft": -1, "normal": 0, "fine": 1, "finest": 2}
_LEAST_ERROR = 2e-5  # of the exciton's binding: what the penalty and the spline of V leave

_DRAWS, _FRESH = 48, 12  # for each new function; all but the fresh ones are changed copies of functions in the basis
_DESCENTS, _STEPS = 3, 15  # for each stage. Each descent takes its coordinates anew from the basis that it starts at.


def basis_sizes(problem: ManyCarriers) -> list[int]:
    """Lists the number of functions in each stage."""
    count = len(problem.masses)
    return [_FIRST_SIZE[count] * 2**i for i in range(1 + _DOUBLINGS[count] + _MORE_DOUBLINGS[problem.accuracy])]


def solve_ground_state(problem: ManyCarriers, report: Callable[[int], None] = lambda done: None) -> GroundState:
    """Finds the ground state. `report` is told how many of the `basis_sizes`' functions are done, in sum."""
    hamiltonian, random = Hamiltonian(problem), np.random.default_rng(0)
    trial, energies, done = Trial(hamiltonian, _fresh(hamiltonian, 1, random)), [], 0
    for size in basis_sizes(problem):
        trial = _grown(trial, size, random)
        for descent in range(1, _DESCENTS + 1):
            trial = _descended(trial)
            report(done + size * descent // _DESCENTS)
        energies.append(trial.energy)
        done += size
    error = abs(energies[-2] - energies[-1]) + _LEAST_ERROR * hamiltonian.binding
    return GroundState(trial.energy, error, *trial.pair_distributions(DISTANCES))


def _fresh(hamiltonian: Hamiltonian, count: int, random: np.random.Generator) -> Array:
    """Draws functions Π exp(−r²/b²) over the pairs, with each b from 0.3 to 10 times the exciton's size."""
    lengths = hamiltonian.size * np.exp(random.uniform(-1.2, 2.3, (len(hamiltonian.dyads), count)))
    return np.einsum("pab,pi->abi", hamiltonian.dyads, lengths**-2)


def _changed_copies(hamiltonian: Hamiltonian, basis: Array, count: int, random: np.random.Generator) -> Array:
    """Draws functions of the basis, and squeezes or stretches two pairs of each. That finds the cusps and the tails."""
    copies = basis[..., random.integers(basis.shape[-1], size=count)]
    for _ in range(2):
        dyads = np.moveaxis(hamiltonian.dyads[random.integers(len(hamiltonian.dyads), size=count)], 0, -1)
        variances = np.einsum("abi,abi->i", dyads, inverted(copies.copy())[0])
        copies = copies + dyads * (np.exp(random.uniform(-1.5, 2.5, count)) - 1) / variances
    return copies


def _grown(trial: Trial, size: int, random: np.random.Generator) -> Trial:
    """Adds functions up to `size`, each time the draw that lowers the energy most.

    With a draw's column m of H − λS, its diagonal entry m₀, and r = mᵀc at λ = E, the gain falls as
    (m₀ − mᵀ(H − λS)⁻¹m)/r² rises. Here λ is any energy a little under E.
    """
    from scipy.linalg import solve  # SciPy is slow to import, and a cached run solves nothing

    hamiltonian, basis, overlap, matrix = trial.hamiltonian, trial.basis, trial.overlap, trial.matrix
    while (count := basis.shape[-1]) < size:
        energy, coefficients = lowest_state(matrix, overlap, hamiltonian.floor)
        copies = _changed_copies(hamiltonian, basis, _DRAWS - _FRESH, random)
        draws = hamiltonian.within_range(np.concatenate([_fresh(hamiltonian, _FRESH, random), copies], axis=-1))
        found = hamiltonian.elements(np.repeat(basis, _DRAWS, -1), np.tile(draws, count))
        overlaps = found.overlap.reshape(count, _DRAWS) * np.outer(norms(basis), norms(draws))
        couplings = overlaps * found.energy.reshape(count, _DRAWS)
        own = hamiltonian.elements(draws, draws).energy + hamiltonian.penalties(draws)

        under = energy - 0.02 * hamiltonian.binding
        columns = couplings - under * overlaps
        left = own - under - np.sum(columns * solve(matrix - under * overlap, columns, assume_a="pos"), axis=0)
        with np.errstate(divide="ignore"):  # a draw that does not couple is the worst
            best = np.argmin(left / (coefficients @ (couplings - energy * overlaps)) ** 2)
        basis = np.concatenate([basis, draws[..., [best]]], axis=-1)
        overlap, matrix = _bordered(overlap, overlaps[:, best], 1.0), _bordered(matrix, couplings[:, best], own[best])
    return Trial(hamiltonian, basis)


def _bordered(matrix: Array, column: Array, corner: float) -> Array:
    return np.block([[matrix, column[:, None]], [column, corner]])


def _descended(start: Trial) -> Trial:
    """Moves all functions downhill, by some steps of L-BFGS.

    A function moves from LLᵀ to (LY)(LY)ᵀ, which stays positive. Y is triangular, with exponentials on its diagonal.
    Its steps are longer where it weighs less in the energy, so that all functions converge alike.
    """
    from scipy.optimize import minimize

    hamiltonian, best = start.hamiltonian, start
    roots = np.linalg.cholesky(np.moveaxis(start.basis, -1, 0))
    stiffness = start.coefficients**2 * (np.diag(start.matrix) - start.energy) / hamiltonian.binding
    scales = 0.2 * (stiffness + 1e-5)[:, None, None] ** -0.35
    diagonal, below = np.eye(roots.shape[-1]), np.tri(roots.shape[-1], k=-1)

    def energy_and_slopes(steps: Array) -> tuple[float, Array]:
        nonlocal best
        moves = np.clip(steps.reshape(roots.shape) * scales, -3, 3)  # a wild trial step must not overflow
        factors = roots @ (moves * below + np.exp(moves) * diagonal)
        trial = Trial(hamiltonian, hamiltonian.within_range(np.moveaxis(factors @ factors.mT, 0, -1)))
        best = min(best, trial, key=lambda each: each.energy)
        slopes = 2 * roots.mT @ np.moveaxis(trial.gradient(), -1, 0) @ factors
        return trial.energy, (slopes * (below + np.exp(moves) * diagonal) * scales).ravel()

    options = {"maxfun": _STEPS, "maxcor": _STEPS, "ftol": 1e-12}
    minimize(energy_and_slopes, np.zeros(roots.size), jac=True, method="L-BFGS-B", options=options)
    return best
