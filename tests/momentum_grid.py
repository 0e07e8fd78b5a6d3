"""A second route: the paper's printed momentum-space equations on a plain grid.

These are its Wannier equation, its trion equation with the matrices S and W of its appendix C, and its screening
function as printed. Nothing here is imported from trionspec, and no Gaussian appears.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigvals

KINETIC, COULOMB = 38.0998, 1439.96455


def printed_interaction(epsilon, slab=13.3, thickness=0.668, gap=0.3):
    e1, e2 = (1 - epsilon) / (1 + epsilon), (slab - 1) / (slab + 1)

    def w(k):
        far, near, both = e1 * np.exp(-(thickness + 2 * gap) * k), e2 * np.exp(-thickness * k), np.exp(-2 * gap * k)
        screening = slab * (1 - far - near + e1 * e2 * both) / (1 + far + near + e1 * e2 * both)
        return 2 * np.pi * COULOMB / (k * screening)

    return w


def half_line(count, scale):
    """Gauss-Legendre points on k > 0, with the weights of ∫k dk/2π."""
    x, weight = np.polynomial.legendre.leggauss(count)
    k = scale * (1 + x) / (1 - x)
    return k, weight * 2 * scale / (1 - x) ** 2 * k / (2 * np.pi)


def excitons(mass, w, m, count):
    """Energies, and the radial functions as callables, for one angular momentum."""
    k, measure = half_line(count, 1.0)
    x, weight = np.polynomial.legendre.leggauss(48)
    angle, weight = np.pi * ((x + 1) / 2) ** 3, 1.5 * weight * ((x + 1) / 2) ** 2  # crowded where k′ meets k
    distance = np.sqrt((k[:, None, None] - k[:, None]) ** 2 + 4 * np.outer(k, k)[..., None] * np.sin(angle / 2) ** 2)
    strength = w(distance)
    kernel, isotropic = strength @ (weight * np.cos(m * angle)), strength @ weight
    # The singular diagonal: subtract a smooth function that equals φ at k′ = k, and add its integral back.
    p, p_measure = half_line(400, 1.0)
    turn = np.linspace(0, np.pi, 200, endpoint=False) + np.pi / 400

    def bump(at, centre):
        return (2 * (centre**2 + 1) / (at**2 + centre**2 + 2)) ** 2

    exact = [
        (p_measure * (1 + c) ** 2 * w(p * (1 + c)))
        @ bump(np.abs(c + (1 + c) * p[:, None] * np.exp(1j * turn)), c).mean(axis=1)
        for c in k
    ]
    root = np.sqrt(measure)
    attraction = root[:, None] * kernel * root + np.diag(exact - (isotropic * bump(k, k[:, None])) @ measure)
    energies, vectors = np.linalg.eigh(np.diag(KINETIC * k**2 / mass) - attraction)

    def radial(state):
        spline = CubicSpline(k / (1 + k), vectors[:, state] / root)
        return lambda at: spline(at / (1 + at))

    return energies, radial


def trion_binding(electron, hole, w, radial_points, angles, inner_points, exciton_points=96):
    """The singlet 1s trion with the channels 1s, 2s and 2p±. Wave vectors are complex numbers."""
    total = electron + hole
    alpha, beta, mass = electron / total, hole / total, electron * hole / total
    (s_energy, s_state), (p_energy, p_state) = (excitons(mass, w, m, exciton_points) for m in (0, 1))
    shapes = s_state(0), s_state(1), p_state(0)
    energy, m = np.array([s_energy[0], s_energy[1], p_energy[0], p_energy[0]]), np.array([0, 0, 1, -1])

    def phi(k):
        size = np.abs(k)
        one, two, p = (shape(size) for shape in shapes)
        p = p * k / np.maximum(size, 1e-300)
        return np.stack([one, two, p, p.conj()], axis=-1)

    q, measure = half_line(radial_points, 0.5)
    # By mirror symmetry half a turn will do, and the matrices are real.
    x, weight = np.polynomial.legendre.leggauss(angles)
    theta, weight = np.pi * (x + 1) / 2, weight / 2
    size, area = half_line(inner_points, 0.8)
    k = np.outer(size, np.exp(2j * np.pi * (np.arange(inner_points) + 0.5) / inner_points)).ravel()
    area = np.repeat(area, inner_points) / inner_points
    weighted, singular = phi(k).conj().T * area, area * w(np.abs(k))

    overlap, kernel = np.zeros((2, 4, q.size, 4, q.size))
    for i, q1 in enumerate(q):
        for j, q2 in enumerate(q[:, None] * np.exp(1j * theta)):
            transfer, first, second = (q1 - q2)[:, None], -alpha * q1 - q2, -q1 - alpha * q2
            direct = weighted @ (phi(k - beta * transfer) - phi(k + alpha * transfer)) * w(np.abs(transfer))[..., None]
            centred = k + first[:, None]  # on the singularity of W
            bra = (phi(centred).conj() * singular[:, None]).transpose(0, 2, 1)
            exchange = bra @ (phi(centred - beta * transfer) - phi(second)[:, None])
            project = (weight[:, None] * np.exp(-1j * theta[:, None] * m) * measure[j])[:, None, :]
            overlap[:, i, :, j] = (phi(first).conj()[:, :, None] * phi(second)[:, None, :] * project).sum(0).real
            kernel[:, i, :, j] = ((direct + exchange) * project).sum(0).real
    overlap = np.eye(4 * q.size) + overlap.reshape(4 * q.size, -1)
    free = (energy[:, None] + KINETIC * q**2 * (1 / total + 1 / electron)).ravel()
    levels = eigvals(overlap * free + kernel.reshape(4 * q.size, -1), overlap)
    return s_energy[0] - levels.real.min()
