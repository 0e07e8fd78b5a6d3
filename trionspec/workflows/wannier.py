"""The `wannier` workflow: exciton levels and wave functions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from trionspec.caveats import ranked
from trionspec.config.loading import notices, require, to_toml
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory, Variable
from trionspec.hints import Axes
from trionspec.model.columns import Shown
from trionspec.model.levels import ExcitonLevels
from trionspec.model.states import quantum_numbers
from trionspec.model.units import BOHR_MAGNETON, Array, diamagnetic_curvature
from trionspec.sample.emission import lifetime
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.interlayer import pair_config
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.limits import validity
from trionspec.threads import serial_blas
from trionspec.workflows.levels.varied import follow
from trionspec.workflows.results import notes, outputs
from trionspec.workflows.results.base import Result, publish
from trionspec.workflows.results.notebook import Table, progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.results.tables import ResultTable


@dataclass(frozen=True)
class Exciton:
    """One level of the exciton.

    Attributes:
        label: Such as "1s" or "2p". A field splits the levels with m ≠ 0, into "2p+" and "2p-" for instance.
        angular_momentum: |m|, or m itself in a field.
        binding_meV: How far it lies under the gap of zero field. A field can make it negative.
        energy_eV: Its photon energy, with the thermal shift and without the valley Zeeman term. Between two sheets
            it is None, unless `interlayer.exciton_energy_eV` gives that of 1s.
        error_meV: The numerical error of both energies.
        radius_nm: √⟨r²⟩.
        oscillator_strength: φ(0)², relative to 1s.
        phi0_squared_nm2: φ(0)² in nm⁻².
        radiative_width_meV: The full width between the two half spaces. None without a dipole or their index.
        diamagnetic_ueV_per_T2: e²⟨r²⟩/8μ at zero field: a weak field lifts the level by this times B².
        varied: In the result's `sweep`, the value of each key of `sweep.vary`. Else None.
    """

    label: Annotated[str, Shown("state")]
    angular_momentum: int
    binding_meV: Annotated[float, Shown("binding (meV)", ".3f")]
    energy_eV: Annotated[float | None, Shown("energy (eV)", ".5f")]
    error_meV: Annotated[float, Shown("error (meV)", ".1g", after="binding_meV")]
    radius_nm: Annotated[float, Shown("radius (nm)", ".3f")]
    oscillator_strength: Annotated[float, Shown("strength (of 1s)", ".4f")]
    phi0_squared_nm2: float
    radiative_width_meV: Annotated[float | None, Shown("radiative width (meV)", ".4f")]
    diamagnetic_ueV_per_T2: Annotated[float | None, Shown("diamagnetic (µeV/T²)", ".4g")] = None
    varied: Mapping[str, float] | None = None


@dataclass(frozen=True)
class ExcitonResult(Result):
    """What `wannier` returns.

    Attributes:
        excitons: The levels, shell by shell.
        r_nm: The distances of `real_space`.
        real_space: (exciton, r) the radial wave functions in 1/nm, with ∫d²r |φ|² = 1.
        k_per_nm: The momenta of `momentum_space`.
        momentum_space: (exciton, k) the same in nm, with ∫d²k/(2π)² |φ|² = 1.
        warnings: Each reason to doubt the numbers.
        files: The files that were written.
        unbound: The labels of the levels that a metal in the stack leaves unbound.
        sweep: The levels at each point of `sweep.vary`.
    """

    excitons: tuple[Exciton, ...]
    r_nm: Array
    real_space: Array
    k_per_nm: Array
    momentum_space: Array
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    unbound: tuple[str, ...] = ()
    sweep: tuple[Exciton, ...] = ()

    def plot(self, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
        """Draws the ladder of levels, or one of their numbers over `sweep.vary`.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.
            quantity: A column such as "binding_meV", to be drawn over the varied key.

        Returns:
            The axes.
        """
        from trionspec.figures import levels, varied_levels

        return self._plot(varied_levels.draw, ax, name=quantity) if quantity else self._plot(levels.exciton_ladder, ax)

    def _title(self) -> str:
        return f"Excitons, with 1s bound by {self.excitons[0].binding_meV:.1f} meV"

    def _tables(self) -> Iterator[Table]:
        yield ResultTable.of(Exciton, self.excitons).shown("Levels")
        yield ResultTable.of(Exciton, self.sweep).shown("Levels over sweep.vary")


def wannier(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    progress: Progress = progress_bar,
) -> ExcitonResult:
    """Solves the Wannier equation for the excitons with n ≤ `wannier.max_n`, in the config's field.

    With [interlayer] they are those between its two sheets. They are also solved at each point of `sweep.vary`.

    Args:
        config: From `load_config`. It needs the masses, the gap and the screening.
        out: The folder for the result files. Without it, nothing is written.
        cache: The cache's folder, in place of $TRIONSPEC_CACHE or your own.
        plot: Whether to draw the figure too: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        progress: Called with a task's name, its steps done and its steps in all. The default is a bar in a notebook.

    Returns:
        The levels and their wave functions.

    Raises:
        InputError: The config lacks a key, or `out` holds another config's result.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}})
        >>> round(trionspec.wannier(config).excitons[0].binding_meV)
        215
    """
    require(config, "wannier")
    notes.of_preset(config)
    folder = None if out is None else outputs.claim(out, "wannier", config, force)
    store = Cache.open(cache)

    def levels_at(point: Config) -> tuple[tuple[Exciton, ...], tuple[str, ...]]:
        found = _solve(point, store)
        return found.excitons, found.warnings

    with serial_blas():
        result = _solve(config, store)
        notes.of_screening(pair_config(config))
        swept = follow(config, "wannier", levels_at, result.warnings, progress)
    result = replace(
        result, sweep=swept.levels, warnings=ranked([*notices(config, "wannier"), *result.warnings, *swept.warnings])
    )
    table = ResultTable.of(Exciton, result.excitons)
    result = replace(result, _file=_main_file(config, result, table.variables("label") | swept.variables()))
    return publish(result, "wannier", config, [table, swept.table()], folder, force, plot)


def _solve(config: Config, cache: Cache) -> ExcitonResult:
    max_n, posed = config.wannier.max_n, pair_config(config)
    at_zero_field = problems.exciton_levels(posed, cache, max_n)
    levels = problems.exciton_levels(posed, cache, max_n, field=config.field.magnetic_T)
    every = list(_excitons(posed, levels, at_zero_field))
    is_bound = at_zero_field.energies < -validity.BARELY_BOUND * config.environment.by_stack
    rows, excitons = zip(*((row, one) for row, one in every if is_bound[row]), strict=True)
    unbound = tuple(one.label for row, one in every if not is_bound[row])
    line = problems.energy_origin(posed, at_zero_field.energies[0]) + levels.energies[0]
    screened = [f"the stack screens so strongly that it leaves {', '.join(unbound)} unbound."] if unbound else []
    warnings = ranked([*validity.of_levels(posed, levels, line), *screened])
    waves = levels.r, levels.real_space[list(rows)], levels.k, levels.momentum_space[list(rows)]
    return ExcitonResult(excitons, *waves, warnings, (), unbound)


def _main_file(config: Config, result: ExcitonResult, tables: Mapping[str, Variable]) -> FileInMemory:
    """Makes excitons.h5."""
    file = FileInMemory()
    with file.writing("wannier", to_toml(config)) as writer:
        writer.add_warnings(result.warnings)
        writer.annotate(unbound="\n".join(result.unbound))
        writer.add(tables)
        writer.add(
            {
                "r_nm": Variable(("r_nm",), result.r_nm, "nm"),
                "k_per_nm": Variable(("k_per_nm",), result.k_per_nm, "nm-1"),
                "real_space": Variable(("label", "r_nm"), result.real_space, "nm-1"),
                "momentum_space": Variable(("label", "k_per_nm"), result.momentum_space, "nm"),
            }
        )
    return file


def _excitons(config: Config, levels: ExcitonLevels, at_zero_field: ExcitonLevels) -> Iterator[tuple[int, Exciton]]:
    """Yields each exciton with its row in `levels`. A field splits those with m ≠ 0 by m (ħeB/2)(1/m_e − 1/m_h)."""
    tesla, pair = config.field.magnetic_T, problems.three_body(config, "electron")
    origin = problems.energy_origin(config, at_zero_field.energies[0])
    orbital_zeeman = BOHR_MAGNETON * tesla * (1 / pair.doped_mass - 1 / pair.other_mass)
    diamagnetic = 1e3 * diamagnetic_curvature(pair.reduced_mass, 1.0) * at_zero_field.radii**2
    for row, label in enumerate(levels.labels):
        shell, size = quantum_numbers(label)
        if shell > config.wannier.max_n:
            continue
        split = {f"{label}+": size, f"{label}-": -size} if tesla and size else {label: size}
        for name, m in split.items():
            energy, dipole = float(levels.energies[row] + m * orbital_zeeman), levels.dipoles[row]
            exciton = Exciton(
                label=name,
                angular_momentum=m,
                binding_meV=-energy,
                energy_eV=problems.in_eV(origin + energy),
                error_meV=float(levels.errors[row]),
                radius_nm=float(levels.radii[row]),
                oscillator_strength=float((dipole / levels.dipoles[0]) ** 2),
                phi0_squared_nm2=float(dipole**2),
                radiative_width_meV=_radiative_width(config, origin + energy, dipole),
                diamagnetic_ueV_per_T2=float(diamagnetic[row]),
            )
            yield row, exciton


def _radiative_width(config: Config, energy: float, dipole: Array) -> float | None:
    """The full radiative width in meV, or None for a config that cannot give one."""
    if energy <= 0 or not lifetime.can_radiate(config):
        return None
    return float(lifetime.exciton_radiative_width(config, energy, float(dipole)))
