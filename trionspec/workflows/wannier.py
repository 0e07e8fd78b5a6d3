"""The `wannier` workflow: exciton levels and wave functions."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from trionspec.config.loading import notices, require, to_toml
from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory, Variable, write_csv
from trionspec.model.levels import ExcitonLevels
from trionspec.model.states import quantum_numbers
from trionspec.model.units import BOHR_MAGNETON, Array, diamagnetic_curvature
from trionspec.sample.emission import lifetime
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.interlayer import pair_config
from trionspec.sample.limits import validity
from trionspec.sample.readings.quantities import columns
from trionspec.threads import serial_blas
from trionspec.workflows import notes, outputs
from trionspec.workflows.columns import EXCITON_COLUMNS
from trionspec.workflows.notebook import Table
from trionspec.workflows.outputs import PathLike
from trionspec.workflows.result import Result, without_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    """

    label: str
    angular_momentum: int
    binding_meV: float
    energy_eV: float | None
    error_meV: float
    radius_nm: float
    oscillator_strength: float
    phi0_squared_nm2: float
    radiative_width_meV: float | None
    diamagnetic_ueV_per_T2: float | None = None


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
    """

    excitons: tuple[Exciton, ...]
    r_nm: Array
    real_space: Array
    k_per_nm: Array
    momentum_space: Array
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    unbound: tuple[str, ...] = ()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the ladder of levels.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.

        Returns:
            The axes.
        """
        from trionspec.figures.levels import exciton_ladder

        return self._plot(exciton_ladder, ax)

    def _title(self) -> str:
        return f"Excitons, with 1s bound by {self.excitons[0].binding_meV:.1f} meV"

    def _tables(self) -> Iterator[Table]:
        yield Table.of("Levels", EXCITON_COLUMNS, self.excitons)


def wannier(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
) -> ExcitonResult:
    """Solves the Wannier equation for the excitons with n ≤ `wannier.max_n`, in the config's field.

    With [interlayer] they are those between its two sheets.

    Args:
        config: From `load_config`. It needs the masses, the gap and the screening.
        out: The folder for the result files. Without it, nothing is written.
        cache: The cache's folder, in place of $TRIONSPEC_CACHE or your own.
        plot: Whether to draw the figure too: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.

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
    store, max_n, posed = Cache.open(cache), config.wannier.max_n, pair_config(config)
    with serial_blas():
        at_zero_field = problems.exciton_levels(posed, store, max_n)
        levels = problems.exciton_levels(posed, store, max_n, field=config.field.magnetic_T)
        notes.of_screening(posed)
    every = list(_excitons(posed, levels, at_zero_field))
    is_bound = at_zero_field.energies < -validity.BARELY_BOUND * config.environment.by_stack
    rows, excitons = zip(*((row, one) for row, one in every if is_bound[row]), strict=True)
    unbound = tuple(one.label for row, one in every if not is_bound[row])
    line = problems.energy_origin(posed, at_zero_field.energies[0]) + levels.energies[0]
    warnings = [*notices(config, "wannier"), *validity.of_levels(posed, levels, line)]
    if unbound:
        warnings.append(f"the stack screens so strongly that it leaves {', '.join(unbound)} unbound.")
    waves = levels.r, levels.real_space[list(rows)], levels.k, levels.momentum_space[list(rows)]
    result = ExcitonResult(excitons, *waves, tuple(warnings), (), unbound)
    result = replace(result, _file=_main_file(config, result))
    if folder is None:
        without_folder(result, plot)
        return result
    main, table, _ = (folder / name for name in outputs.FILES["wannier"])
    with outputs.publishing(folder, "wannier", config, force):
        result._save(main)
        write_csv(table, [field.name for field in fields(Exciton)], map(astuple, excitons))
        return replace(result, files=(main, table, *outputs.figures(folder, "wannier", plot)))


def _main_file(config: Config, result: ExcitonResult) -> FileInMemory:
    """Makes excitons.h5."""
    file = FileInMemory()
    with file.writing("wannier", to_toml(config)) as writer:
        writer.annotate(warnings="\n".join(result.warnings), unbound="\n".join(result.unbound))
        writer.add(columns(Exciton, result.excitons, "label"))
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
    field, pair = config.field.magnetic_T, problems.three_body(config, "electron")
    origin = problems.energy_origin(config, at_zero_field.energies[0])
    orbital_zeeman = BOHR_MAGNETON * field * (1 / pair.doped_mass - 1 / pair.other_mass)
    diamagnetic = 1e3 * diamagnetic_curvature(pair.reduced_mass, 1.0) * at_zero_field.radii**2
    for row, label in enumerate(levels.labels):
        shell, size = quantum_numbers(label)
        if shell > config.wannier.max_n:
            continue
        split = {f"{label}+": size, f"{label}-": -size} if field and size else {label: size}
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
