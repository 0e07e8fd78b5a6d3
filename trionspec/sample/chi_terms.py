"""The terms of χ one by one, under the names that results and figures give them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from trionspec.manybody.mean_field import mean_fields
from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response.terms import Term
from trionspec.sample.forward import Sample


def chi_terms(sample: Sample, energy_eV: Array, chi: Array) -> dict[str, Array]:
    """Splits a sample's χ, the mean over its helicities, into its terms. Each is (energy,) and complex, in nm.

    The kept lines are what the other terms leave of χ. So Σ is not needed again, whichever method gave it.
    """
    no_sigma = [SelfEnergy(field) for field in mean_fields(sample.states, sample.dopings)]
    others = [np.mean(sample.chi(no_sigma, energy_eV * MEV_PER_EV, (term,)), axis=0) for term in sample.sheet.others]
    return dict(zip(_names(sample.sheet.terms), [chi - sum(others), *others], strict=True))


def _names(terms: Sequence[Term]) -> list[str]:
    """Numbers the terms that share a name, from 0 as the config counts its extra lines."""
    names = [getattr(term, "name", type(term).__name__) for term in terms]
    counts = Counter(names)
    return [f"{name} {names[:i].count(name)}" if counts[name] > 1 else name for i, name in enumerate(names)]
