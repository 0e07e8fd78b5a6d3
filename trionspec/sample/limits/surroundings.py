"""How much a choice of screening matters: the plain permittivity against the stack, or one stack against another."""

from collections.abc import Iterator

from trionspec.caveats import note
from trionspec.config.device import DerivedConfig, held_stack
from trionspec.config.named_files.media import media
from trionspec.config.schema import Config
from trionspec.config.surroundings import layered, permittivity, screening
from trionspec.fewbody.excitons import converged_excitons, natural_scales
from trionspec.model.screening import Screening
from trionspec.model.screening.base import ThinSheet
from trionspec.sample.few_body.problems import LEAST_BINDING, three_body

_WORTH_A_NOTE = 2.0  # meV, of 2s
_HELD_SHIFT, _HELD_STRENGTH = 0.3, 0.005  # meV of 2s, and the share of the strength of 1s


def _changes(config: Config, other: Screening) -> tuple[float, float]:
    """Estimates by how many meV another screening moves the 2s line, and by what share the strength of 1s."""
    mass = three_body(config, "electron").reduced_mass
    own, moved = (converged_excitons(mass, one, 0, 4, 0) for one in (screening(config), other))
    shifts = moved.energies - own.energies
    held = shifts[0] if config.material.exciton_energy_eV else 0.0
    return float(shifts[1] - held), float((moved.dipoles[0] / own.dipoles[0]) ** 2 - 1)


def plain_against_stack(config: Config) -> Iterator[str]:
    """Yields a note if the config's stack would screen much otherwise than its plain permittivity does."""
    if not (config.stack and isinstance(screening(config), ThinSheet)):
        return
    if all(permittivity(medium) for _, medium in media(config)):
        other = layered(config)
        binds = natural_scales(three_body(config, "electron").reduced_mass, other)[1] > LEAST_BINDING
        if binds and abs(shift := _changes(config, other)[0]) > _WORTH_A_NOTE:
            yield note(
                f"the layers of the stack would move 2s by {shift:+.0f} meV, if they screened the charges in place of "
                'environment.epsilon. Set environment.epsilon = "stack" for that.'
            )


def held_against_fitted(config: Config) -> Iterator[str]:
    """Warns if the stack that a doped fit has found screens otherwise than the one that it started from."""
    if held_stack(config):
        fitted = DerivedConfig.of(config, screening_stack=None)
        shift, strength = _changes(config, screening(fitted))
        if abs(shift) > _HELD_SHIFT or abs(strength) > _HELD_STRENGTH:
            yield (
                f"this doped fit kept the screening of the stack that it started from. The fitted stack would move "
                f"2s by {shift:+.2g} meV, and the strength of 1s by {100 * strength:+.2g} %. Fit again "
                "from the fitted values, which takes the new screening."
            )
