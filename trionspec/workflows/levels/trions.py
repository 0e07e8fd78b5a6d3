"""The trions of one config: which problems are solved, and the row that each state gets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, cast

import numpy as np

from trionspec.caveats import ranked
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.model.columns import Shown
from trionspec.model.levels import ExcitonLevels, TrionLevel, TrionLevels
from trionspec.model.problem import ThreeBody
from trionspec.model.states import CARRIERS, Spin, trion_label
from trionspec.sample.emission import lifetime
from trionspec.sample.few_body import bound_trions, problems
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.limits import validity


@dataclass(frozen=True)
class Trion:
    """One trion: a bound state under 1s, or a resonance under an excited line.

    Attributes:
        label: Such as "1s-" or "2s+" for the singlet with M = 0, and "1s- triplet".
        carrier: "electron" or "hole": the kind of which it holds two.
        spin: "singlet" or "triplet".
        angular_momentum: |M|, the total angular momentum.
        binding_meV: How far it lies under the exciton that names it. A measured binding replaces the computed one.
        energy_eV: Its photon energy at rest, with the thermal shift and at zero field. Between two sheets it is None,
            unless `interlayer.exciton_energy_eV` gives that of the exciton.
        width_meV: The full width by autoionisation. It is 0 for a bound trion.
        error_meV: The numerical error of the computed binding.
        width_error_meV: The numerical error of the width.
        computed_binding_meV: The binding that the model gives.
        measured_binding_meV: The binding that the config gives, or None.
        radiative_lifetime_ps: The mean over a Boltzmann gas of these trions at `doping.temperature_K`, in a medium of
            the surroundings' mean index. It is None for a resonance, for a state that does not emit, and where the
            config gives no dipole or no index.
        varied: In the result's `sweep`, the value of each key of `sweep.vary`. Else None.
    """

    label: Annotated[str, Shown("state")]
    carrier: Annotated[str, Shown("carrier")]
    spin: Annotated[str, Shown("spin")]
    angular_momentum: Annotated[int, Shown("|M|")]
    binding_meV: Annotated[float, Shown("binding (meV)", ".3f")]
    energy_eV: Annotated[float | None, Shown("energy (eV)", ".5f")]
    width_meV: Annotated[float, Shown("full width (meV)", ".3f")]
    error_meV: Annotated[float, Shown("error (meV)", ".2g", after="binding_meV")]
    width_error_meV: float
    computed_binding_meV: Annotated[float | None, Shown("computed (meV)", ".3f", after="radiative_lifetime_ps")] = None
    measured_binding_meV: Annotated[float | None, Shown("measured (meV)", ".3f", after="radiative_lifetime_ps")] = None
    radiative_lifetime_ps: Annotated[float | None, Shown("radiative lifetime (ps)", ".0f")] = None
    varied: Mapping[str, float] | None = None


@dataclass(frozen=True)
class _Solved:
    """The levels of one three-body problem, with each spin as the labels give it."""

    problem: ThreeBody
    levels: TrionLevels
    relabelled: bool  # it holds only the states of the problem's first spin


@dataclass(frozen=True)
class FoundTrions:
    """The rows of one config, and what was solved for them."""

    trions: tuple[Trion, ...]
    states: tuple[TrionLevel, ...]  # of each row
    unbound: tuple[str, ...]
    warnings: tuple[str, ...]
    excitons: ExcitonLevels
    levels: tuple[tuple[str, TrionLevels], ...]  # of each three-body problem, with its carrier


def find_trions(config: Config, cache: Cache, progress: Progress) -> FoundTrions:
    """Solves the trions of `doping.carrier`, or of both carriers if that is not set."""
    carriers = (config.doping.carrier,) if config.doping.carrier else CARRIERS
    excitons, solved = problems.exciton_levels(config, cache), _solve(config, carriers, cache, progress)
    trions = tuple(row for carrier, each in solved.items() for row in _trions(config, carrier, each, excitons, cache))
    labels = {row.label for row in trions}
    return FoundTrions(
        trions=trions,
        states=tuple(state for each in solved.values() for _, state in _states(each)),
        unbound=tuple(label for label in _sought(config, solved) if label not in labels),
        warnings=ranked(_warnings(config, excitons, trions)),
        excitons=excitons,
        levels=tuple((carrier, one.levels) for carrier, each in solved.items() for one in each),
    )


def _pose(config: Config, carrier: str) -> list[tuple[ThreeBody, str | None]]:
    """Poses one carrier's problems, each with the spin by which its trions are labelled.

    Without exchange one problem holds both spins, which keep their own labels. Otherwise each valley has its problem.
    """
    own, other = problems.valley_problems(config, carrier)
    if own == other:
        return [(own, "singlet" if own.partner else None)]
    singlet, triplet = (own, other) if problems.is_dark(config, carrier) else (other, own)
    return [(singlet, "singlet"), (triplet, "triplet")]


def _solve(config: Config, carriers: Sequence[str], cache: Cache, progress: Progress) -> dict[str, list[_Solved]]:
    """Solves the problems of all carriers side by side."""
    posed = [(carrier, *each) for carrier in carriers for each in _pose(config, carrier)]
    every = problems.trion_levels(config, [problem for _, problem, _ in posed], cache, progress)
    solved: dict[str, list[_Solved]] = {carrier: [] for carrier in carriers}
    for (carrier, problem, spin), levels in zip(posed, every, strict=True):
        labelled = _relabelled(problem, levels, spin) if spin else levels
        solved[carrier].append(_Solved(problem, labelled, relabelled=bool(spin)))
    return solved


def _relabelled(problem: ThreeBody, levels: TrionLevels, spin: str) -> TrionLevels:
    """Keeps the states of the problem's first spin under the given label. Of a triplet only 1s has a name."""
    states = [state for state in levels.states if state.spin == problem.spins[0]]
    named = tuple(replace(state, spin=spin) for state in states if spin == "singlet" or state.line == "1s")
    return replace(levels, states=named, continua=(replace(levels.continua[0], spin=spin),))


def _states(solved: Sequence[_Solved]) -> list[tuple[_Solved, TrionLevel]]:
    """Lists one carrier's states by line, each with the problem that it solves."""
    return sorted(((each, state) for each in solved for state in each.levels.states), key=lambda pair: pair[1].line)


def _label(line: str, carrier: str, spin: str) -> str:
    label = trion_label(line, carrier)
    return f"{label} triplet" if spin == "triplet" else label


def _sought(config: Config, solved: dict[str, list[_Solved]]) -> Iterator[str]:
    """Names the states that were looked for."""
    for carrier, each in solved.items():
        yield from (_label(line, carrier, "singlet") for line in config.model.lines)
        if any(continuum.spin == "triplet" for one in each for continuum in one.levels.continua):
            yield _label("1s", carrier, "triplet")


def _line_energies(config: Config, excitons: ExcitonLevels) -> dict[str, float]:
    """Gives each exciton's photon energy in meV, by its label."""
    origin = problems.energy_origin(config, excitons.energies[0])
    return dict(zip(excitons.labels, (origin + excitons.energies).tolist(), strict=True))


def _trions(
    config: Config, carrier: str, solved: Sequence[_Solved], excitons: ExcitonLevels, cache: Cache
) -> Iterator[Trion]:
    """Makes the rows of one carrier, with the measured bindings in place."""
    states, line_energies = _states(solved), _line_energies(config, excitons)
    keys = dict(zip((("1s", "singlet"), ("1s", "triplet")), problems.binding_keys(config, carrier), strict=False))
    computed = {(state.line, state.spin): state.binding for _, state in states}
    in_use = problems.bindings_in_use(config, carrier, [computed.get(name, np.nan) for name in keys])
    bindings = computed | dict(zip(keys, in_use, strict=True))
    for host, state in states:
        name = state.line, state.spin
        yield Trion(
            label=_label(state.line, carrier, state.spin),
            carrier=carrier,
            spin=state.spin,
            angular_momentum=state.momentum,
            binding_meV=bindings[name],
            energy_eV=problems.in_eV(line_energies[state.line] - bindings[name]),
            width_meV=state.width,
            error_meV=state.error,
            width_error_meV=state.width_error,
            computed_binding_meV=state.binding,
            measured_binding_meV=getattr(config.material, keys[name]) if name in keys else None,
            radiative_lifetime_ps=_lifetime(
                config, carrier, host, replace(state, binding=bindings[name]), excitons, cache
            ),
        )


def _lifetime(
    config: Config, carrier: str, host: _Solved, state: TrionLevel, excitons: ExcitonLevels, cache: Cache
) -> float | None:
    """Computes the radiative lifetime in ps of a bound trion, where the config allows it."""
    line_energy = _line_energies(config, excitons)["1s"]
    if state.line != "1s" or line_energy <= state.binding or not lifetime.can_radiate(config):
        return None
    spin = host.problem.spins[0] if host.relabelled else cast(Spin, state.spin)
    bound = bound_trions.fetch_bound_trion(
        config, bound_trions.bound_problem(host.problem, spin, state.momentum), cache
    )
    # The two carriers of a triplet share the exciton's band and valley, so either can emit. A dark band's cannot.
    pairs = 2 if spin == "triplet" and not problems.is_dark(config, carrier) else 1
    width = pairs * lifetime.exciton_radiative_width(config, line_energy, float(excitons.dipoles[0]))
    return lifetime.radiative_lifetime(config, bound, line_energy - state.binding, width)


def _warnings(config: Config, excitons: ExcitonLevels, trions: Sequence[Trion]) -> Iterator[str]:
    yield from validity.of_levels(config, excitons, _line_energies(config, excitons)["1s"])
    yield from validity.of_unbound_lines(config)
    yield from validity.of_bindings([found.binding_meV - (found.computed_binding_meV or 0) for found in trions])
    if config.field.magnetic_T:
        yield (
            f"these trions are those of zero field, and field.magnetic_T = {config.field.magnetic_T:g} does not enter "
            "them. `trionspec spectrum` gives their lines in the field."
        )
