"""With `Scattering.excess`, each line is resummed with the Σ that a plain theory gives at that line's own γ_T."""

from dataclasses import replace

import numpy as np
import pytest
from support import config

from trionspec.files.cache import Cache
from trionspec.manybody.self_energy import self_energies
from trionspec.sample.forward import Forward

EXCESS = 4.0


@pytest.mark.parametrize("scattering", ["dilute", "polaron"])
@pytest.mark.parametrize(("first", "last"), [(0, 0), (0, 1), (1, 1)], ids=["around 1s", "around both", "around 2s"])
def test_each_line_has_the_self_energy_of_its_own_width(scattering, first, last):
    doped = config("smoke", model={"scattering": scattering}, doping={"density_cm2": 3e11})
    sample = Forward(Cache.open(None)).sample(doped)
    energies, theory = sample.states.lines.energies, sample.scattering
    z = np.linspace(energies[first] - 32, energies[last] + 10, 400)

    def sigma(**changes):
        return self_energies(sample.states, sample.dopings, replace(theory, **changes), z[0], z[-1])[0]

    split, narrow, wide = sigma(excess=EXCESS), sigma(), sigma(gamma=theory.gamma + EXCESS)
    assert split.presence(z) == pytest.approx(np.broadcast_to(narrow.presence(z), np.shape(split.presence(z))))
    for line in {first, last}:
        own, other = (wide, narrow) if line else (narrow, wide)
        resummed = np.broadcast_to(own.presence(z), (2, z.size))[line] > 0
        found, expected, wrong = (one(z, line)[..., resummed] for one in (split, own, other))
        assert np.abs(found - expected).max() < 1e-3 * np.abs(wrong - expected).max()
