"""The few-body problems that a config poses, and their solutions through the cache."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.fewbody.eigenbasis import solve_eigenbasis
from trionspec.fewbody.levels import solve_excitons, solve_trions
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Eigenbasis, Lines
from trionspec.model.levels import ExcitonLevels, TrionLevels
from trionspec.model.problem import Accuracy, ThreeBody, TwoBody
from trionspec.model.screening import Keldysh, Screening, Slab
from trionspec.model.units import MEV_PER_EV
from trionspec.threads import serial_blas, solver_threads

# Told what is being done, how many steps of it are done, and of how many.
Progress = Callable[[str, int, int], None]


def silent(task: str, done: int, total: int) -> None:
    """The progress of those who want none."""


def given(value: float | None) -> float:
    """A key that the config's rules have required."""
    if value is None:
        raise TypeError("a required config key is missing; make configs with trionspec.load_config")
    return value


def both_sides(value: float | tuple[float, float] | None) -> tuple[float, float]:
    return value if isinstance(value, tuple) else (given(value), given(value))


def half_spaces(config: Config) -> tuple[float, float]:
    """n₁ on the light's side and n₂, where no [stack] is in play."""
    environment = config.environment
    if environment.refractive_index is not None and not config.stack:
        return both_sides(environment.refractive_index)
    top, bottom = both_sides(environment.epsilon)
    return top**0.5, bottom**0.5


def screening(config: Config) -> Screening:
    material, environment = config.material, config.environment
    top, bottom = both_sides(environment.epsilon)
    if environment.screening == "keldysh":
        return Keldysh((top + bottom) / 2, given(material.screening_length_nm))
    return Slab(top, bottom, given(material.dielectric_constant), given(material.thickness_nm), environment.air_gap_nm)


def three_body(config: Config, carrier: str | None, accuracy: Accuracy | None = None) -> ThreeBody:
    masses = given(config.material.electron_mass), given(config.material.hole_mass)
    doped, other = masses[::-1] if carrier == "hole" else masses
    channels = None if isinstance(config.model.channels, str) else config.model.channels
    return ThreeBody(
        doped, other, screening(config), channels, config.model.lines, accuracy or config.numerics.accuracy
    )


def optical_problem(config: Config, accuracy: Accuracy | None = None) -> ThreeBody:
    """The problem behind the config's doped spectra."""
    return replace(three_body(config, config.doping.carrier, accuracy), averaged=config.model.recoil != "resolved")


def exciton_levels(config: Config, cache: Cache, max_n: int = 4, accuracy: Accuracy | None = None) -> ExcitonLevels:
    """At least the states up to 4f, so that every command shares one entry."""
    pair = three_body(config, "electron", accuracy)
    problem = TwoBody(pair.reduced_mass, pair.screening, max(max_n, 4), pair.accuracy)
    return cache.fetch(ExcitonLevels, problem, lambda: solve_excitons(problem))


def bright_lines(config: Config, cache: Cache, accuracy: Accuracy | None = None) -> Lines:
    levels, labels = exciton_levels(config, cache, accuracy=accuracy), config.model.lines
    kept = [levels.labels.index(label) for label in labels]
    following = levels.energies[levels.labels.index(f"{len(labels) + 1}s")]
    return Lines(labels, levels.energies[kept], levels.dipoles[kept], float(following))


def trion_levels(config: Config, carrier: str, cache: Cache, progress: Progress) -> TrionLevels:
    problem = three_body(config, carrier)

    def solve() -> TrionLevels:
        import scipy.linalg  # noqa: F401  # its own BLAS must be loaded before it can be limited

        with serial_blas():
            return solve_trions(problem, partial(progress, f"trions of {carrier}s"))

    return cache.fetch(TrionLevels, problem, solve)


def eigenbasis(problem: ThreeBody, cache: Cache, progress: Progress = silent, threads: int | None = None) -> Eigenbasis:
    report = partial(progress, f"three-body states ({problem.accuracy})")
    return cache.fetch(Eigenbasis, problem, lambda: solve_eigenbasis(problem, report, threads or solver_threads()))


def energy_origin(config: Config, ground_state: float) -> float:
    """The photon energy in meV that z = 0 stands for: the gap, or what puts 1s at exciton_energy_eV."""
    if config.material.exciton_energy_eV is not None:
        return config.material.exciton_energy_eV * MEV_PER_EV - ground_state
    return given(config.material.band_gap_eV) * MEV_PER_EV


def optical_origin(config: Config, lines: Lines) -> float:
    """The same, for work that needs every line at a positive photon energy."""
    origin = energy_origin(config, lines.energies[0])
    if origin + lines.energies[0] <= 0:
        raise InputError(
            f"{config._origin}: material.band_gap_eV: {origin / MEV_PER_EV:g} eV is less than the exciton's binding of "
            f"{-lines.energies[0] / MEV_PER_EV:.3g} eV. Raise the gap, or check the masses and the screening."
        )
    return origin
