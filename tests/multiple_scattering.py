"""An exciton among point scatterers, solved exactly, beside the correlated sea's ladder for the same scatterers."""

from types import SimpleNamespace

import numpy as np
from scipy.special import erfc, kv

from trionspec.manybody.correlated import ladder, plasma
from trionspec.manybody.correlated.averages import Averages
from trionspec.manybody.fermi import FermiSea
from trionspec.model.screening.keldysh import Keldysh
from trionspec.model.units import KINETIC

MASS, BINDINGS, GAMMA = 0.51, (26.3, 900.0), 1.2  # M_r, the two valleys' bindings and γ: about MoSe₂'s electrons
COUNT, CHAINS = 200, 3
BOX = np.sqrt(np.pi * COUNT)  # in a
SEA = {"temperature": 4.0, "mass": 0.8}
SCREENING = Keldysh(4.4, 3.9)


def contact(energy, binding):
    """The T-matrix of a point scatterer, in meV nm²."""
    return 4 * np.pi * KINETIC / MASS / np.log(-binding / energy)


def plasma_positions(coupling, random):
    """Draws (chain, carrier, 2) positions in a by Metropolis. The far tail of 1/r is damped, as in Wolf's method."""
    positions = random.uniform(0, BOX, (CHAINS, COUNT, 2))
    for moved in np.tile(np.arange(COUNT), 60):
        old = positions[:, moved]
        trial = old + random.uniform(-1, 1, old.shape)
        apart = (np.array([trial, old])[:, :, None] - positions + BOX / 2) % BOX - BOX / 2
        r = np.hypot(apart[..., 0], apart[..., 1])
        r[..., moved] = BOX
        after, before = coupling * (erfc(5 * r / BOX) / r).sum(axis=-1)
        accepted = np.log(random.uniform(size=CHAINS)) < before - after
        positions[accepted, moved] = trial[accepted] % BOX
    return positions


def exact(density, z, seed=0):
    """Gives Im X of an exciton at rest in a periodic box, for a density in nm⁻² and z in meV from the undoped line."""
    random, a = np.random.default_rng([2201, seed]), plasma.cell_radius(density)
    coupling = plasma.coupling(density, screening=SCREENING, **SEA)
    images = BOX * (np.indices((3, 3)).reshape(2, -1).T - 1)
    grid, total = np.geomspace(0.02, 3 * BOX, 4000) * a, np.zeros(z.size)
    for positions in plasma_positions(coupling, random):
        apart = (positions[:, None] - positions + BOX / 2) % BOX - BOX / 2
        r = a * np.linalg.norm(apart + images[:, None, None], axis=-1)
        cells, bindings = np.searchsorted(grid, r), random.permutation(np.resize(BINDINGS, COUNT))
        for i, energy in enumerate(z + 1j * GAMMA):
            free = -MASS / (2 * np.pi * KINETIC) * kv(0, grid * np.sqrt(-energy * MASS / KINETIC))
            free[0] = 0  # a scatterer's own T holds its returns to itself
            waves = np.linalg.solve(np.diag(1 / contact(energy, bindings)) - free[cells].sum(axis=0), np.ones(COUNT))
            total[i] -= (1 / energy + density * waves.mean() / energy**2).imag / CHAINS
    return total


def approximate(density, z, hole=1.0):
    """Gives the same by the ladder. `hole` scales its Π."""
    energy, q = z + 1j * GAMMA, np.geomspace(0.003, 10, 120)
    t_matrices = [contact(energy, binding)[:, None, None] for binding in BINDINGS]
    propagator = ladder._propagator(SimpleNamespace(relative_kinetic=KINETIC / MASS), q, energy)
    valleys = tuple(Averages(t, t, t[:, 0], 0.0) for t in t_matrices)
    sea = FermiSea(density=density / 2, **SEA)
    rungs = ladder.Ladder(z, valleys, q, propagator, np.full((q.size, 1), hole), SCREENING)
    return (1 / (rungs.self_energy((sea, sea), z[0], z[-1])(z)[:, 0] - energy)).imag
