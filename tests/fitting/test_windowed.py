"""A fit around 1s gives the excited lines no Σ of their own."""

import numpy as np
from support import deviation, preset

from trionspec.files.cache import Cache
from trionspec.sample.forward import Forward


def test_the_second_sigma_is_dropped_only_where_it_does_not_show():
    config = preset("MoSe2/hBN-v2", doping={"density_cm2": 1e12}, numerics={"accuracy": "draft"})
    cache, energy = Cache.open(None), np.linspace(1.58, 1.69, 200)
    near, far = (Forward(cache, top=top) for top in (1690, 1700))
    assert near.sample(config).scattering.excess == 0 < far.sample(config).scattering.excess
    spared, exact = (model.spectra([config], energy)["absorption"] for model in (near, Forward(cache)))
    assert deviation(spared, exact) < 1e-4
