"""The table of lines. A line's photon has the energy of its complex, less that of the carriers that are left behind."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Annotated

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sections.material import Material
from trionspec.files.cache import Cache
from trionspec.model.columns import Shown
from trionspec.model.complexes import Transition, charge
from trionspec.sample.complexes.states import Complexes, fetch_complexes
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.problems import Progress
from trionspec.threads import serial_blas

UNBOUND = "unbound"


@dataclass(frozen=True)
class Complex:
    """One line of emission, and the complex that emits it. A number that is not known is None.

    A carrier is named c in the optical conduction band, d in the dark one, and h if it is a hole. A prime marks the
    valley K′.

    Attributes:
        label: Such as "1s-", "biexciton" or, for a replica, "dark Gamma".
        before: The carriers of the complex, as in "c d' h h'".
        after: Those that are left once it has emitted.
        carrier: "electron" or "hole" for a line that is seen with these carriers, and None for a neutral one.
        below_1s_meV: How far the line lies under the bright exciton.
        error_meV: The numerical error of that. The model's own is some meV.
        energy_eV: The photon energy, with the thermal shift and at zero field.
        g: The g factor of the pair that emits.
        binding_meV: How far the complex lies under its `parts`.
        binding_error_meV: The numerical error of that.
        parts: Its nearest way to fall apart, as in "c h' + d' h".
        radius_nm: √⟨r²⟩ between an electron and a hole, over all such pairs.
        remark: "unbound", or the keys without which the line has no energy. It is otherwise empty.
        distances_nm: √⟨r²⟩ of each pair, by its carriers.
    """

    label: Annotated[str, Shown("line")]
    before: Annotated[str, Shown("carriers")]
    after: str
    carrier: str | None
    below_1s_meV: Annotated[float | None, Shown("under 1s (meV)", ".2f")] = None
    error_meV: Annotated[float | None, Shown("error (meV)", ".2f")] = None
    energy_eV: Annotated[float | None, Shown("energy (eV)", ".4f")] = None
    g: Annotated[float | None, Shown("g", ".1f", "1")] = None
    binding_meV: Annotated[float | None, Shown("binding (meV)", ".2f")] = None
    binding_error_meV: float | None = None
    parts: str = ""
    radius_nm: Annotated[float | None, Shown("radius (nm)", ".2f")] = None
    remark: str = ""
    distances_nm: dict[str, float] = field(default_factory=dict)


def solve_all(config: Config, cache: Cache, progress: Progress = problems.silent) -> tuple[Complexes, float]:
    """Fetches the complexes of all of a config's lines. Also gives the photon energy of 1s in meV."""
    with serial_blas():
        ground_state = problems.exciton_levels(config, cache).energies[0]
    clusters = [line.before for line in config.material.transitions.values()]
    exciton = problems.energy_origin(config, ground_state) + ground_state
    return fetch_complexes(config, clusters, cache, progress=progress), float(exciton)


def line_table(config: Config, cache: Cache, progress: Progress = problems.silent) -> tuple[Complex, ...]:
    """Computes a row for each line of a config's material."""
    return rows(config.material, *solve_all(config, cache, progress))


def rows(material: Material, found: Complexes, exciton: float) -> tuple[Complex, ...]:
    """Makes the table from the solved complexes and the photon energy of 1s in meV."""
    return tuple(_row(label, line, material, found, exciton) for label, line in material.transitions.items())


def _row(label: str, line: Transition, material: Material, found: Complexes, exciton: float) -> Complex:
    parts = " + ".join(map(" ".join, found.nearest_parts(line.before)[1:]))
    row = Complex(label, " ".join(line.before), " ".join(line.after), line.carrier, parts=parts)
    if not (binding := found.binding(line.before)):
        return replace(row, remark=UNBOUND)
    squares = dict(zip(combinations(line.before, 2), found.states[line.before].mean_squares.tolist(), strict=True))
    row = replace(
        row,
        g=material.g_factor(line),
        binding_meV=binding[0],
        binding_error_meV=binding[1],
        radius_nm=float(np.sqrt(np.mean([square for pair, square in squares.items() if not charge(pair)]))),
        distances_nm={" ".join(pair): square**0.5 for pair, square in squares.items()},
    )
    losses = material.losses(line)
    if missing := [key for key, loss in losses.items() if loss is None]:
        return replace(row, remark=f"needs {' and '.join(missing)}")
    below, error = found.depth(line)
    below += sum(filter(None, losses.values()))
    return replace(row, below_1s_meV=below, error_meV=error, energy_eV=problems.in_eV(exciton - below))
