"""The twin of a strong line: another χ that gives the same spectrum.

The field at the sheet is in proportion to 1/(χ − χ_p), where χ_p belongs to the stack. So for some χ₀, the reflection,
the transmission and the absorption each have the form

    a + b |ρ|²,    ρ = (χ − χ₀)/(χ − χ_p).

Near a line ρ = c (E − z₀)/(E − z_p). The twin has the complex conjugate of z₀, which leaves |ρ| as it is. Where its
Im χ is about positive, it starts another inversion.
"""

import numpy as np

from trionspec.inversion.one_spectrum import Inverted, Start, invert_from

# Excesses of the deviance. Under the first, neither χ is the plainer one. Under the second, a twin is still not ruled
# out, since it is the prior that decides against it rather than the data.
UNDECIDED, _RULED_OUT = 30.0, 120.0
_MOST_LINES = 2
_PASSES = 2  # over those lines. A χ that is far better than the first has twins of its own.
_PROBES_NM = (np.array([-150.0, 0.0, 150.0])[:, None] + 1j * np.array([0.0, 100.0, 300.0])).ravel()
_NEAR = 2.0  # half widths of a line in the data
_MOST_GAIN = 0.25  # of the line's height: so far the twin's Im χ may dip under 0, which the stack or a tail may mend
_MOST_AREA = 6000.0  # nm meV that a twin may add: a radiative width of 16 meV, twice that of any monolayer


def with_twins(found: list[Inverted]) -> list[Inverted]:
    """Seeks the twin of each strong line in turn, from the best χ so far. Lists all that the data allow, best first."""
    every = sorted(found, key=lambda one: one.deviance)
    for _ in range(_PASSES):
        first = every[0]
        for line in first.start.lines[:_MOST_LINES]:
            best, bar = every[0], every[0].deviance + _RULED_OUT
            if start := _twin(best, *line):
                every.append(invert_from(best.spectrum, start, best.with_optics is not None, bar))
                every.sort(key=lambda one: one.deviance)
        if first.deviance < every[0].deviance + UNDECIDED:
            break
    return [one for one in every if one.deviance < every[0].deviance + _RULED_OUT]


def _twin(found: Inverted, centre: float, half_width: float, height: float) -> Start | None:
    """Puts its twin in the stead of one line. Returns None if no sheet can have that."""
    optics, chi = found.spectrum.optics, found.chi
    detuning = optics.energy - centre
    with np.errstate(all="ignore"):  # a quantity with no χ₀ gives NaN, and so no twin
        pole, zero = _pole_and_zero(found, np.abs(detuning).argmin())
        ratio = (chi - zero) / (chi - pole)
        if not np.isfinite(ratio).all():
            return None
        # ρ E = z_p ρ + c E − c z₀ is linear in the unknowns. The points at which ρ is least tell most about z₀.
        weights = (np.abs(detuning) < _NEAR * half_width * (1 + height / abs(pole))) / np.abs(ratio)
        terms = np.array([ratio, detuning, np.ones(chi.size)]) * weights
        _, slope, constant = np.linalg.lstsq(terms.T, ratio * detuning * weights)[0]
        root = -constant / slope
        ratio *= (detuning - root.conjugate()) / (detuning - root)
        imag = np.imag((zero - ratio * pole) / (1 - ratio))
    if not (imag.min() > -_MOST_GAIN * height and np.trapezoid(imag - chi.imag, detuning) < _MOST_AREA):
        return None
    return found.start_at(optics.energy, imag)


def is_overcoupled(found: Inverted) -> bool:
    """Tells whether χ runs round χ₀, so that Im z₀ > 0. The data then leave z₀ open, and only the prior settles it."""
    with np.errstate(all="ignore"):
        phase = np.unwrap(np.angle(found.chi - _pole_and_zero(found, found.chi.imag.argmax())[1]))
    return bool(phase[-1] - phase[0] > np.pi)


def _pole_and_zero(found: Inverted, point: int | np.integer) -> tuple[np.complex128, np.complex128]:
    """Finds χ_p and χ₀ from the measured quantity Q at the probes, since Q |χ − χ_p|² is linear in 1, χ and |χ|²."""
    optics = found.spectrum.optics
    values = np.array(
        [optics.linearised(found.shared, [np.full(optics.energy.size, chi)])[0][point] for chi in _PROBES_NM]
    )
    x, y = _PROBES_NM.real, _PROBES_NM.imag
    powers = np.array([np.ones(x.size), x, y, x**2 + y**2])
    solved = np.linalg.lstsq(np.vstack([powers, -values * powers[:3]]).T, values * powers[3])[0]
    pole = -(solved[5] + 1j * solved[6]) / 2
    # With w = 1/(χ − χ_p), Q = constant + Re(c w) + b |w|². That is least at w = −c*/2b.
    b = solved[:4] @ [1, pole.real, pole.imag, abs(pole) ** 2]
    c = solved[1] + 1j * solved[2] + 2 * solved[3] * pole
    return pole, pole - 2 * b / c.conjugate()
