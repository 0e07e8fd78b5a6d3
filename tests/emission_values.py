"""Each reference value of emission, and our answer to it. The validation page is made from these too."""

import numpy as np
from reference_values import FOLDER, MO, W
from support import deviation

import trionspec
from trionspec.fewbody.couplings import MomentumGrid, interaction_waves
from trionspec.fewbody.emission import layout_of, solve_bound_trion
from trionspec.fewbody.trions import solve_bound
from trionspec.files.cache import Cache
from trionspec.model.units import BOLTZMANN
from trionspec.sample.emission import lifetime
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.emission.spectrum import Emitter
from trionspec.sample.few_body.bound_trions import emitting_problems
from trionspec.sample.forward import Forward

SYSTEMS = {"mo": MO, "w": W}
SPECTRA = [("mo", "1e11_10K"), ("mo", "1e11_77K"), ("mo", "1e12_300K"), ("w", "1e11_30K"), ("w", "1e11_100K")]
SPECTRUM_TOLERANCE = 0.03  # of the highest peak
MOMENTA = np.array([0, 0.2, 0.4])  # 1/nm
RECOILS = np.array([3, 2, 1, 0.5])  # meV
# Each trion: its system, its position there, (M/d_1s)² in nm² at MOMENTA, and its lifetimes in ps at 4 K and 77 K.
TRIONS = {
    "Mo, 1s-": ("mo", 0, (34.9, 25.5, 11.3), (906, 1797)),
    "W, 1s-": ("w", 0, (24.9, 16.6, 5.9), (3071, 5165)),
    "W, 1s- triplet": ("w", 1, (37.2, 23.3, 7.1), (2051, 3665)),
}


def sample(system, density=0.0, temperature=10, energy=(1.56, 1.68, 601), **keys):
    """One of SYSTEMS with the references' settings. `keys` are dotted, with __ for the dot."""
    settings = {
        "doping.density_cm2": density,
        "doping.temperature_K": temperature,
        "dephasing.exciton_meV": 1.5,
        "environment.refractive_index": 2.1,
        "spectrum.energy_eV": dict(zip(("start", "stop", "num"), energy, strict=True)),
    }
    settings |= {key.replace("__", "."): value for key, value in keys.items()}
    return trionspec.load_config(
        SYSTEMS[system] | {"emission": {}}, {k: v for k, v in settings.items() if v is not None}
    )


def emitted(config):
    """What `spectrum` stores of the emission, without the cost of the absorption."""
    return {name: column[0] for name, column in read_emission(Forward(Cache.open(None)), [config]).items()}


def emitter():
    return Emitter(Forward(Cache.open(None)))


def spectrum_deviation(system, column):
    table = np.genfromtxt(FOLDER / f"emission_{system}.csv", delimiter=",", names=True)
    density, temperature = map(float, column.removesuffix("K").split("_"))
    config = sample(system, density, temperature)
    assert np.allclose(config.spectrum.energies, table["energy_eV"])
    return deviation(emitted(config)["emission"], table[column])


def strengths(system, position):
    return emitter().trions(sample(system), "electron")[position].matrix_element(MOMENTA**2) ** 2


def lifetime_ps(system, position, temperature):
    config, source = sample(system, temperature=temperature), emitter()
    trion, dipole = source.trions(config, "electron")[position], source.undoped(config).states.lines.dipoles[0]
    width = lifetime.exciton_radiative_width(config, 1650, dipole)
    return lifetime.radiative_lifetime(config, trion, 1650 - trion.binding, width)


def summed_over_lines(posed, lines=slice(None)):
    """Q, and M(Q)/d_1s as Σ_ν d_ν u_Tν(Q) / (E_T − ε_ν − ε_Q) over some s states, by default all."""
    solution, _ = solve_bound(posed.problem, layout_of(posed), posed.spin, posed.momentum)
    basis, grid = solution.basis, MomentumGrid(0.05, 0.8, 2)
    basis.lines = states = basis.excitons(0).select(lines)
    couplings = np.tensordot(solution.vectors[:, 0], solution.symmetrised(interaction_waves, grid), (0, 0))
    if solution.sign:  # ⟨ψ|(1 + sP) V⟩ is √2 times the coupling of the normalised state
        couplings = couplings / np.sqrt(2)
    free = states.energies[:, None] + posed.problem.relative_kinetic * grid.values**2
    return grid.values, states.dipoles @ (couplings / (solution.energies[0] - free)) / states.dipoles[0]


def two_forms(posed):
    """The deviation of that sum from the transform of the wave function."""
    q, summed = summed_over_lines(posed)
    return deviation(summed, solve_bound_trion(posed).matrix_element(q**2))


def excess_of_two_lines(system):
    """The lowest trion's strength from 1s and 2s alone over its whole strength, at RECOILS."""
    posed = emitting_problems(sample(system), "electron")[0]
    q, summed = summed_over_lines(posed, slice(2))
    excess = (summed / solve_bound_trion(posed).matrix_element(q**2)) ** 2
    return np.interp(RECOILS, posed.problem.relative_kinetic * q**2, excess)


def detailed_balance(system, temperature=30):
    """The dilute absorption times exp(−ħω/kT) over the emission, at RECOILS down the tail of the lowest trion.

    Both are taken relative to the exciton's peak, less the undoped sheet's. Detailed balance holds between transitions,
    and not between broadened lines, so the dephasing and the radiative width are made small.
    """
    line = 1.65 - emitter().trions(sample(system), "electron")[0].binding / 1e3
    energy = np.append(line - RECOILS / 1e3, 1.65)
    keys = {"material__dipole_gamma_eV_nm": 1e-3, "dephasing__exciton_meV": 0.02, "spectrum__energy_eV": list(energy)}
    doped, undoped = (trionspec.spectrum(sample(system, density, temperature, **keys)) for density in (1e8, 0))
    absorbed = (doped.chi_nm - undoped.chi_nm).imag / undoped.chi_nm[-1].imag
    light = (doped.emission / doped.emission[-1] - undoped.emission / undoped.emission[-1]) * 1.65 / energy
    return (absorbed * np.exp(1e3 * (1.65 - energy) / (BOLTZMANN * temperature)))[:-1] / light[:-1]


def validation_rows():
    """For the validation page: the quantity, our value, and what it is held against."""

    def listed(values, style):
        return ", ".join(format(value, style) for value in values)

    rows = []
    for name, (system, position, at_momenta, lifetimes) in TRIONS.items():
        ours = [lifetime_ps(system, position, temperature) for temperature in (4, 77)]
        quantity = f"{name}: (M/d_1s)² at Q = 0, 0.2, 0.4 per nm (nm²)"
        rows.append([quantity, listed(strengths(system, position), ".1f"), listed(at_momenta, ".1f")])
        rows.append([f"{name}: radiative lifetime at 4 K, 77 K (ps)", listed(ours, ".0f"), listed(lifetimes, ".0f")])
    worst = max(spectrum_deviation(*case) for case in SPECTRA)
    quantity = f"{len(SPECTRA)} spectra from 10 to 300 K: the largest deviation over the highest peak"
    rows.append([quantity, f"{100 * worst:.2f} %", f"at most {100 * SPECTRUM_TOLERANCE:g} %"])
    worst = max(two_forms(posed) for system in SYSTEMS for posed in emitting_problems(sample(system), "electron"))
    rows.append(["M(Q) as a sum over all s states: its deviation from the transform", f"{100 * worst:.2f} %", "0"])
    for system in SYSTEMS:
        quantity = f"{system.title()}: absorption × exp(−ħω/kT) over emission, {listed(RECOILS, 'g')} meV down the tail"
        expected = f"{listed(excess_of_two_lines(system), '.3f')}, since the absorption keeps two lines"
        rows.append([quantity, listed(detailed_balance(system), ".3f"), expected])
    return rows
