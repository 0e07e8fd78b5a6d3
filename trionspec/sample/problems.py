"""The few-body problems that a config poses, and their solutions through the cache."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter

from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.fewbody.eigenbasis import solve_eigenbasis
from trionspec.fewbody.levels import solve_excitons, solve_trions
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Eigenbasis, Lines
from trionspec.model.levels import ExcitonLevels, TrionLevels
from trionspec.model.problem import Accuracy, ThreeBody, TwoBody
from trionspec.model.screening import MODELS, Screening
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


def screening(config: Config) -> Screening:
    model = MODELS[config.environment.screening]
    return model.of(*(attrgetter(key.name)(config) for key in model.keys))


def three_body(config: Config, carrier: str | None, accuracy: Accuracy | None = None) -> ThreeBody:
    masses = given(config.material.electron_mass), given(config.material.hole_mass)
    doped, other = masses[::-1] if carrier == "hole" else masses
    channels = None if isinstance(config.model.channels, str) else config.model.channels
    return ThreeBody(
        doped, other, screening(config), channels, config.model.lines, accuracy or config.numerics.accuracy
    )


def optical_problems(config: Config, carrier: str, accuracy: Accuracy | None = None) -> tuple[ThreeBody, ThreeBody]:
    """The problems behind the doped spectra: of the carriers in the exciton's own valley, and of those in the other."""
    problem = replace(three_body(config, carrier, accuracy), averaged=config.model.recoil != "resolved")
    return problem, problem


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
