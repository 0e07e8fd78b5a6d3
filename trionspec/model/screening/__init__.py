"""The screened interaction W(q) = 2π (e²/4πε₀) / (q ε(q)), and the models of ε(q) by their names in a config."""

import numpy as np

from trionspec.model.screening import keldysh, slab, table
from trionspec.model.screening.base import Screening
from trionspec.model.units import COULOMB, Array

MODELS: dict[str, type[Screening]] = {"slab": slab.Slab, "keldysh": keldysh.Keldysh, "table": table.Tabulated}


def interaction(screening: Screening, q: Array) -> Array:
    """W(q) in meV nm², for q in 1/nm."""
    return 2 * np.pi * COULOMB / (q * screening.epsilon(q))


__all__ = ["MODELS", "Screening", "interaction"]
