"""Solvers alone, in process, beside the second routes of the tests."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import momentum_grid
import numpy as np
import tmm

from benchmarks.measure import Row, seconds
from trionspec.fewbody import excitons
from trionspec.fewbody.layouts import BOUND, Layout
from trionspec.fewbody.trions import bound_trion, solve_bound
from trionspec.model.problem import ThreeBody
from trionspec.model.screening.slab import Slab
from trionspec.model.units import HBAR_C
from trionspec.optics.stack import OpticalLayer, pupil, surroundings

ELECTRONS = ThreeBody(0.49, 0.59, Slab(4.5, 4.5, 13.3, 0.668, 0.3))
HOLES = replace(ELECTRONS, doped_mass=0.59, other_mass=0.49)
ACCURACY = 0.05  # meV
# Radial points, angles, inner points and points of the exciton's grid, by rising cost.
GRIDS = [(8, 6, 12, 48), (12, 8, 16, 48), (16, 12, 16, 48), (16, 12, 20, 48), (20, 12, 20, 48), (20, 16, 24, 48)]


def forget() -> None:
    excitons.converged_excitons.cache_clear()
    excitons.natural_scales.cache_clear()
    excitons.exchange_height.cache_clear()


def with_error(problem: ThreeBody) -> float:
    """As the `trion` command solves it."""
    forget()
    trion = bound_trion(problem)
    return trion.binding.real if trion else np.nan


def few_body() -> Iterator[Row]:
    """Each side runs at its cheapest setting that is accurate for both carriers: one alone can hit by chance."""
    paper = [replace(problem, channels=("1s", "2s", "2p"), accuracy="fine") for problem in (ELECTRONS, HOLES)]
    exact = np.array([with_error(problem) for problem in paper])
    w = momentum_grid.printed_interaction(4.5)

    def in_gaussians(layout: Layout) -> float:
        forget()
        return np.abs([solve_bound(problem, layout)[1] for problem in paper] - exact).max()

    def on_grid(grid: tuple[int, ...]) -> float:
        return np.abs([momentum_grid.trion_binding(p.doped_mass, p.other_mass, w, *grid) for p in paper] - exact).max()

    layout, our_error = next((layout, error) for layout in BOUND if (error := in_gaussians(layout)) < ACCURACY)
    grid, error = next((grid, error) for grid in GRIDS if (error := on_grid(grid)) < ACCURACY)
    fast, slow = seconds(lambda: in_gaussians(layout)), seconds(lambda: on_grid(grid), 3)
    yield Row(
        "the paper's 1s⁻ and 1s⁺, cold, beside the momentum grid",
        f"{slow / fast:.0f}×: {fast:.3f} s to {our_error:.3f} meV against {slow:.1f} s to {error:.3f} meV",
        "≥ 20×",
        slow / fast >= 20,
    )
    taken = seconds(lambda: [with_error(replace(problem, accuracy="draft")) for problem in paper])
    yield Row("the same at `draft`, with error bars", f"{slow / taken:.0f}×: {taken:.2f} s")
    taken = seconds(lambda: with_error(ELECTRONS))
    yield Row("one converged 1s trion with its error, cold", f"{taken:.2f} s", "0.3 s", taken <= 0.3)


def stack() -> Iterator[Row]:
    energy = np.linspace(1600, 1800, 2001)
    chi, thin = 400 / (1700 - energy - 1j), 1e-6
    above, below, substrate = (
        [OpticalLayer(2.2, 10.0)],
        [OpticalLayer(2.2, 30.0), OpticalLayer(1.46, 285.0)],
        3.7 + 0.008j,
    )

    def ours(aperture: float) -> np.ndarray:
        return surroundings(energy, 1.0, above, below, substrate, aperture).response(chi)["reflection"]

    def theirs(aperture: float) -> np.ndarray:
        """On the very angles that we take."""
        sines, weights = pupil(energy / HBAR_C, 1.0, [*above, *below, OpticalLayer(substrate, 0, False)], aperture)
        thicknesses, angles = [np.inf, 10, thin, 30, 285, np.inf], np.arcsin(np.sqrt(sines))

        def reflection(chi: complex, wavelength: float) -> float:
            indices = [1, 2.2, np.sqrt(1 + chi / thin), 2.2, 1.46, substrate]
            kinds = "sp" if aperture else "s"
            rays = [
                [tmm.coh_tmm(kind, indices, thicknesses, angle, wavelength)["R"] for angle in angles] for kind in kinds
            ]
            return weights @ np.mean(rays, axis=0)

        return np.array(list(map(reflection, chi, 2 * np.pi * HBAR_C / energy, strict=True)))

    for aperture, target in ((0, 100), (0.8, 50)):
        fast, slow = seconds(partial(ours, aperture), 51), seconds(partial(theirs, aperture), 1 if aperture else 5)
        apart = np.abs(ours(aperture) - theirs(aperture)).max()
        yield Row(
            f"a stack at 2001 energies and an aperture of {aperture}, beside `tmm`",
            f"{slow / fast:.0f}×: {1e3 * fast:.1f} ms against {slow:.2f} s, equal to {apart:.0e}",
            f"≥ {target}×",
            bool(slow / fast >= target and apart < 1e-6),
        )
