"""Up to which density each theory holds, and the warnings beyond."""

from collections.abc import Iterator, Mapping

import numpy as np

from trionspec.caveats import do_not_quote
from trionspec.config.schema import Config
from trionspec.model.theory import ADDED
from trionspec.model.units import Array

BLOCKED_LIMIT = 0.3
DILUTE_LIMIT = 0.05  # E_F over the trion's binding
ADDED_LIMIT = 0.1  # the same, for the polaron that adds the two valleys' Σ
POLARON_LIMIT = 0.5
CROWDED_LIMIT = 0.4  # the blocked fraction of the polaron's 1s line
CELL_LIMIT = 0.5  # of a carrier's cell in the correlated sea, that a trion fills
NARROW_LIMIT = 0.3  # the same, from where the trion is too narrow
THIN_LIMIT = 0.1  # the same, under which the exciton climbs by no more than about 3 meV
TRIPLET_LIMIT = 5e11  # cm⁻², of electrons in a dark band, from where the ideal sea loses the upper trion
WARM_LIMIT = 5  # kT over γ_T in the correlated sea, whose Π has no recoil to broaden it
DARK_LIMIT = 1e12  # cm⁻²
_FALSE_BRANCH = ' The matrix form then draws false peaks around the other lines too: use resummation = "resonant".'


def of_density(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    """Yields the warnings on density. `found` holds each quantity over `axes`, with NaN for a failed point."""
    theory = config.model.theory
    yield from _of_blocked_lines(config, axes, found)
    if not theory.polaron:
        yield from _of_dilute_theory(config, axes, found)
        return
    yield from (_of_correlated_sea if theory.correlated else _of_fermi_sea)(config, axes, found)
    if (dense := found.get("dark_density_cm2", np.zeros(1)) > DARK_LIMIT).any():
        yield (
            f"there are over {DARK_LIMIT:g} electrons per cm² in the dark band{where(axes, dense)}. Samples then show "
            "states of six particles, which the polaron lacks, so it is only qualitative. Lower the density."
        )


def _of_blocked_lines(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    polaron = config.model.theory.polaron
    # The polaron's 1s line has limits of its own. Its other lines fill up long before those.
    blocked = (found["blocked_fraction"] > BLOCKED_LIMIT) & (np.arange(len(config.model.lines)) >= polaron)
    if polaron:  # a window around 1s says nothing of them
        blocked &= config.spectrum.energies[-1] >= found["undoped_exciton_eV"][..., :2].mean(axis=-1, keepdims=True)
    if blocked.any():
        lines = [
            f"the {line} line's blocked fraction reaches {np.nanmax(found['blocked_fraction'][..., i]):.2f}"
            + where(axes, blocked[..., i])
            for i, line in enumerate(config.model.lines)
            if blocked[..., i].any()
        ]
        theory = "a theory without screening by the carriers" if polaron else "a theory of first order in density"
        yield (
            f"{'; '.join(lines)}. Above {BLOCKED_LIMIT} {theory} is only qualitative: "
            "lower the density for numbers on that line."
            + (_FALSE_BRANCH if config.model.theory.resummation == "matrix" else "")
        )


def _of_dilute_theory(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    ratio = found["fermi_energy_meV"] / found["trion_binding_meV"]
    unchosen = "scattering" not in config.model.model_fields_set and config.model.theory.recoil == "resolved"
    if unchosen and (dense := ratio > DILUTE_LIMIT).any():
        yield (
            f"the Fermi energy reaches {100 * np.nanmax(ratio):.0f} % of the trion's binding{where(axes, dense)}. "
            f"Above {100 * DILUTE_LIMIT:g} % the default theory moves the lines unlike measured ones. Set "
            'model.scattering = "polaron" to follow them, or "dilute" to keep this theory without the warning.'
        )


def _of_fermi_sea(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    ratio = found["fermi_energy_meV"] / found["trion_binding_meV"]
    dark_density = found.get("dark_density_cm2", np.zeros(1))  # such electrons have no own valley to treat
    if config.model.theory == ADDED and (dense := (ratio > ADDED_LIMIT) & (dark_density == 0)).any():
        yield (
            f"the Fermi energy reaches {100 * ratio[dense].max():.0f} % of the trion's binding{where(axes, dense)}. "
            f"Above {100 * ADDED_LIMIT:g} % the trion comes out too weak, because the self-energies of the two valleys "
            'are added. Set model.own_valley = "quasiparticle", or take the newest preset of the material.'
        )
    if "bare_triplet_eV" in found and (dense := dark_density > TRIPLET_LIMIT).any():
        yield (
            f"there are over {TRIPLET_LIMIT:g} electrons per cm² in the dark band{where(axes, dense)}. In the ideal "
            'sea the upper trion then fades, while samples show two of like strength. Set model.sea = "correlated".'
        )
    if (dense := ratio > POLARON_LIMIT).any():
        yield do_not_quote(
            f"the Fermi energy reaches {np.nanmax(ratio):.2f} of the trion's binding{where(axes, dense)}. Above "
            f"{POLARON_LIMIT} the polaron is only qualitative: it has one electron–hole pair of the sea, and no "
            "screening by the carriers. Lower the density for numbers."
        )
    if (dense := found["blocked_fraction"][..., 0] > CROWDED_LIMIT).any():
        yield do_not_quote(
            f"the 1s line's blocked fraction reaches {np.nanmax(found['blocked_fraction'][..., 0]):.2f}"
            f"{where(axes, dense)}. Above {CROWDED_LIMIT} the sea reaches past the exciton's wave function, and the "
            "polaron can draw false spikes around it. Lower the density."
        )


def _of_correlated_sea(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    filling = found["cell_filling"]
    reached = f"a trion fills {np.fmax.reduce(filling, axis=None):.2f} of a carrier's cell"
    if (dense := filling > CELL_LIMIT).any():
        yield do_not_quote(
            f"{reached}{where(axes, dense)}. Above {CELL_LIMIT} the correlated sea fails, and its trion falls too "
            f'fast. Well before that it is too narrow. Lower the density, or compare with model.sea = "ideal".'
        )
    elif (dense := filling > NARROW_LIMIT).any():
        yield (
            f"{reached}{where(axes, dense)}. Above {NARROW_LIMIT} the correlated sea draws it too narrow, and its "
            "true height is lower by about a third. Its energy and its strength hold better."
        )
    if (warm := (found["thermal_energy_over_dephasing"] > WARM_LIMIT) & (filling > THIN_LIMIT)).any():
        yield (
            f"the trions' dephasing is less than kT/{WARM_LIMIT}{where(axes, warm)}. The correlated sea then draws a "
            "false cusp that can outgrow the exciton. Give the dephasing of a sample at that temperature, or set "
            'model.sea = "ideal".'
        )
    holes = found.get("dark_density_cm2", np.ones(1)) == 0  # stored only where the electrons' band is dark
    if (dense := holes & (filling > THIN_LIMIT)).any():
        yield (
            f"there are holes in a tungsten-like sheet{where(axes, dense)}. In WSe₂ the correlated sea lifts the "
            "exciton by 12 meV at 1e12 holes per cm², and the ideal one by 8, where nearly no shift is measured "
            "(arXiv:1606.07101). Do not rely on the exciton's shift."
        )


def where(axes: Mapping[str, Array], mask: Array) -> str:
    """The range of a sweep in which something holds."""
    if mask.size == 1:
        return ""
    spans = []
    for position, (name, axis) in enumerate(axes.items()):
        hit = axis[np.moveaxis(mask, position, 0).reshape(axis.size, -1).any(axis=1)]
        if name == "carrier":
            spans += [f"{hit[0]}s"] if hit.size < axis.size else []
        elif axis.size > 1:
            spans.append(f"{name} {hit.min():.3g}" + (f" to {hit.max():.3g}" if hit.size > 1 else ""))
    return f" at {mask.sum()} of {mask.size} points" + (f" ({', '.join(spans)})" if spans else "")
