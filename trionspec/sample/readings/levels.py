"""The few-body levels that are stored beside each spectrum."""

import numpy as np

from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.forward import Sample


def trion_poles(sample: Sample) -> Array:
    """(line,) the z of each kept line's trion, NaN where there is none."""
    hosts = sample.states.hosts
    return hosts[0].trions.real if hosts else np.full(len(sample.states.lines.labels), np.nan)


def triplet_pole(sample: Sample) -> float:
    """The z of a dark band's second trion, or NaN."""
    hosts = sample.states.hosts
    return hosts[1].trions[0].real if len(hosts) > 1 else np.nan


def levels(sample: Sample) -> dict[str, Array]:
    """The few-body states as photon energies, without the rigid shift and the valley Zeeman term."""
    lines, trions = sample.sheet.kept.lines, trion_poles(sample)
    computed = [sample.states.lines.energies[0] - binding for _, binding in sample.states.computed] + [np.nan] * 2
    found = {
        "undoped_exciton_eV": lines.energies,
        "bare_trion_eV": trions,
        "computed_trion_eV": np.append(computed[0], trions[1:]),
        "bare_triplet_eV": triplet_pole(sample),
        "computed_triplet_eV": computed[1],
        "first_omitted_line_eV": lines.next_energy,
    }
    return {name: np.add(sample.origin, z) / MEV_PER_EV for name, z in found.items()}
