"""The few-body problems that a config poses, and their solutions through the cache."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import isnan, sqrt

import numpy as np

from trionspec.config.device import is_between_sheets
from trionspec.config.schema import Config
from trionspec.config.surroundings import screening
from trionspec.errors import InputError
from trionspec.fewbody.eigenbasis import solve_eigenbasis
from trionspec.fewbody.excitons import ExchangeTooStrong, natural_scales
from trionspec.fewbody.levels import solve_excitons, solve_trions
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Eigenbasis, Lines
from trionspec.model.levels import ExcitonLevels, TrionLevels
from trionspec.model.problem import LOW_MOMENTA, Accuracy, LowWaves, Partner, ThreeBody, TwoBody
from trionspec.model.units import BOLTZMANN, MEV_PER_EV
from trionspec.threads import serial_solvers, solver_threads

LEAST_BINDING = 1.0  # meV: under this, a stack is said to bind no exciton
# The grazing angular momentum up to which the low waves serve. At 0.4, which is 80 K in WSe₂, they err by 0.6 %.
_SLOW: dict[Accuracy, float] = {"draft": 0.4, "normal": 0.4, "fine": 0.0, "finest": 0.0}

# Told what is being done, how many steps of it are done, and of how many.
Progress = Callable[[str, int, int], None]


def silent(task: str, done: int, total: int) -> None:
    """Reports no progress."""


def given[Value](value: Value | None) -> Value:
    """Narrows the type of a key that the config's rules have required."""
    if value is None:
        raise TypeError("a required config key is missing; make configs with trionspec.load_config")
    return value


def three_body(config: Config, carrier: str | None, accuracy: Accuracy | None = None) -> ThreeBody:
    """Poses the three-body problem for a carrier of the same mass and exchange as the exciton's own."""
    masses = given(config.material.electron_mass), given(config.material.hole_mass)
    doped, other = masses[::-1] if carrier == "hole" else masses
    channels = None if isinstance(config.model.channels, str) else config.model.channels
    accuracy, exchange = accuracy or config.numerics.accuracy, config.material.exchange_meV
    posed = ThreeBody(
        doped, other, screening(config, carrier), channels, config.model.lines, accuracy, exchange=exchange
    )
    is_layered = config.environment.by_stack or is_between_sheets(config)
    if is_layered and natural_scales(posed.reduced_mass, posed.screening)[1] < LEAST_BINDING:
        raise InputError(
            f"{config._origin}: stack: binds no exciton by as much as {LEAST_BINDING:g} meV. Put more of a dielectric "
            "between the sheet and a metal, or less between two sheets that share an exciton."
        )
    return posed


def is_dark(config: Config, carrier: str | None) -> bool:
    """Whether the carriers are electrons in the dark conduction band."""
    return config.material.doped_conduction_band == "dark" and carrier != "hole"


def has_triplet(config: Config) -> bool:
    """Whether electrons in the dark band form two trions."""
    return is_dark(config, "electron") and config.material.intervalley_exchange_meV > 0


def valley_problems(
    config: Config, carrier: str | None, accuracy: Accuracy | None = None
) -> tuple[ThreeBody, ThreeBody]:
    """The problems of a carrier from the exciton's own valley, and of one from the other."""
    like, material = three_body(config, carrier, accuracy), config.material

    def beside(mass: float, exchange: float) -> ThreeBody:
        return (
            like
            if (mass, exchange) == (like.doped_mass, like.exchange)
            else replace(like, partner=Partner(mass, exchange))
        )

    if is_dark(config, carrier):
        mass = material.dark_electron_mass or like.doped_mass
        return beside(mass, 0.0), beside(mass, material.intervalley_exchange_meV)
    other = beside(like.doped_mass, 0.0)
    return (like if other is like else replace(like, identical=True)), other


def optical_problems(
    config: Config, carrier: str, accuracy: Accuracy | None = None, only_1s: bool = False
) -> tuple[ThreeBody, ...]:
    """Poses `valley_problems` with the waves that the config's spectra need. `only_1s` is that of `Scattering`."""
    posed = valley_problems(config, carrier, accuracy)
    if only_1s and _grazing_momentum(posed[0], config.doping.temperature_K) < _SLOW[posed[0].accuracy]:
        return tuple(LowWaves(**vars(problem)) for problem in posed)
    return tuple(replace(problem, averaged=config.model.theory.recoil != "resolved") for problem in posed)


def _grazing_momentum(problem: ThreeBody, temperature: float) -> float:
    """Estimates the angular momentum with which a thermal carrier grazes the 1s exciton."""
    radius = natural_scales(problem.reduced_mass, problem.screening)[0]
    return radius * sqrt(BOLTZMANN * temperature / problem.relative_kinetic)


def binding_keys(config: Config, carrier: str | None) -> tuple[str, ...]:
    """The keys of [material] that hold the measured bindings of this carrier's trions."""
    if carrier == "hole":
        return ("positive_trion_binding_meV",)
    return ("negative_trion_binding_meV", "triplet_trion_binding_meV")[: 2 if has_triplet(config) else 1]


def bindings_in_use(config: Config, carrier: str | None, computed: Sequence[float]) -> list[float]:
    """For each of those keys the measured binding, or else the computed one, moved as far as the first."""
    bindings: list[float] = []
    for name, own in zip(binding_keys(config, carrier), computed, strict=True):
        if (measured := getattr(config.material, name)) and isnan(own):
            raise InputError(f"{config._origin}: material.{name}: this model binds no such trion to move. Remove it.")
        moved = bindings[0] - computed[0] if bindings and not isnan(computed[0]) else 0.0
        bindings.append(measured or own + moved)
    return bindings


def exciton_levels(
    config: Config, cache: Cache, max_n: int = 4, accuracy: Accuracy | None = None, field: float = 0.0
) -> ExcitonLevels:
    """The excitons in a field in T. They reach at least to 4f, so that every command shares one cache entry."""
    pair = three_body(config, "electron", accuracy)
    problem = TwoBody(pair.reduced_mass, pair.screening, max(max_n, 4), pair.accuracy, pair.exchange, abs(field))

    def solve() -> ExcitonLevels:
        with within_reach(config, "exchange_meV"):
            return solve_excitons(problem)

    return cache.fetch(ExcitonLevels, problem, solve)


@contextmanager
def within_reach(config: Config, name: str) -> Iterator[None]:
    """Within the block, an exchange that cannot be reached is blamed on the key `name` of [material]."""
    try:
        yield
    except ExchangeTooStrong as error:
        raise InputError(
            f"{config._origin}: material.{name}: exchange can lift this exciton by at most {error.args[0]:.3g} meV, "
            "since it acts only within one lattice constant. Lower it, or check the masses and the screening."
        ) from None


def share_past_table(config: Config, levels: ExcitonLevels) -> float:
    """How much of the 1s exciton lies at momenta for which ε(q) is a guess."""
    k, density = levels.k, levels.k * levels.momentum_space[0] ** 2 / (2 * np.pi)
    beyond = k > screening(config).last_q
    return float(np.trapezoid(density[beyond], k[beyond]))


def bright_lines(config: Config, cache: Cache, accuracy: Accuracy | None = None) -> Lines:
    """The kept lines of `model.lines`, at zero field."""
    levels, labels = exciton_levels(config, cache, accuracy=accuracy), config.model.lines
    kept = [levels.labels.index(label) for label in labels]
    following = levels.energies[levels.labels.index(f"{len(labels) + 1}s")]
    return Lines(
        labels, levels.energies[kept], levels.dipoles[kept], float(following), share_past_table(config, levels)
    )


def trion_levels(config: Config, posed: Sequence[ThreeBody], cache: Cache, progress: Progress) -> list[TrionLevels]:
    """Fetches the trions of some problems. Those that the cache lacks are solved side by side."""
    if unsolved := [problem for problem in dict.fromkeys(posed) if not cache.holds(TrionLevels, problem)]:
        progress("trion problems", 0, len(unsolved))
        pool = ThreadPoolExecutor(solver_threads())
        try:
            with serial_solvers(), within_reach(config, "intervalley_exchange_meV"):
                # Unlike carriers take longest, and go first.
                futures = {p: pool.submit(solve_trions, p) for p in sorted(unsolved, key=lambda p: not p.partner)}
                for done, (problem, future) in enumerate(futures.items(), 1):
                    cache.fetch(TrionLevels, problem, future.result)
                    progress("trion problems", done, len(unsolved))
        finally:
            pool.shutdown(cancel_futures=True)
    return [cache.fetch(TrionLevels, problem, partial(solve_trions, problem)) for problem in posed]


def eigenbasis(problem: ThreeBody, cache: Cache, progress: Progress = silent, threads: int | None = None) -> Eigenbasis:
    """Fetches an eigenbasis from the cache, or solves it."""

    def solve() -> Eigenbasis:
        if isinstance(problem, LowWaves) and cache.holds(Eigenbasis, problem.whole):
            whole = eigenbasis(problem.whole, cache, progress, threads)
            return replace(whole, sectors=tuple(one for one in whole.sectors if one.momentum <= LOW_MOMENTA))
        report = partial(progress, f"three-body states ({problem.accuracy})")
        with serial_solvers():
            return solve_eigenbasis(problem, report, threads or solver_threads())

    return cache.fetch(Eigenbasis, problem, solve)


def gap_at_0_K(config: Config, ground_state: float) -> float:
    """The gap in meV, given ε_1s at zero field: band_gap_eV, or what puts 1s at exciton_energy_eV."""
    material = config.material
    if material.exciton_energy_eV is not None:
        return material.exciton_energy_eV * MEV_PER_EV - ground_state
    return given(material.band_gap_eV) * MEV_PER_EV


def thermal_shift(config: Config) -> float:
    """By how many meV the config's temperature moves the gap."""
    law = config.material.thermal_shift
    return law.at(config.doping.temperature_K) if law else 0.0


def energy_origin(config: Config, ground_state: float) -> float:
    """The photon energy in meV that z = 0 stands for: the gap at the config's temperature."""
    return gap_at_0_K(config, ground_state) + thermal_shift(config)


def optical_origin(config: Config, lines: Lines) -> float:
    """Gives `energy_origin`, and refuses a 1s line that lies under a photon energy of zero."""
    origin = energy_origin(config, lines.energies[0])
    if origin + lines.energies[0] <= 0:
        raise InputError(
            f"{config._origin}: material.band_gap_eV: {origin / MEV_PER_EV:g} eV is less than the exciton's binding of "
            f"{-lines.energies[0] / MEV_PER_EV:.3g} eV. Raise the gap, or check the masses and the screening."
        )
    return origin


def in_eV(energy: float) -> float | None:
    """Turns a photon energy from meV to eV. One that is not known, as between two sheets, becomes None."""
    return None if isnan(energy) else float(energy) / MEV_PER_EV
