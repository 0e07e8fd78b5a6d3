"""What a spectrum or a sweep stores of the emission."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from trionspec.config.schema import Config
from trionspec.model.observables import EMISSION
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission.spectrum import EXCITON, Detector, Emitter, carrier_temperature, shares
from trionspec.sample.forward import Forward, optics_key
from trionspec.sample.helicities import splits_linear_light
from trionspec.sample.memory import Memory
from trionspec.sample.readings.quantities import HELICITY_SUFFIXES


def read_emission(forward: Forward, configs: Sequence[Config]) -> dict[str, Array]:
    """Computes each quantity with the spectra as its first axis. The configs must name one window.

    There is none unless they have the section [emission].
    """
    if not configs[0].emission:
        return {}
    emitter, energy = Emitter(forward), configs[0].spectrum.energies * MEV_PER_EV
    detectors: Memory[Detector] = Memory(1)
    rows = []
    for config in configs:
        source = emitter.source(config)
        line_shares = shares(source)
        spectra = detectors.get(optics_key(config), partial(Detector, config, energy)).spectra(source, line_shares)
        row = {
            EMISSION.name: spectra.mean(axis=0),
            "emission_temperature_K": carrier_temperature(config),
            "exciton_share": line_shares[[line.label == EXCITON for line in source.lines]].sum(),
        }
        if splits_linear_light(config):
            row |= {EMISSION.name + suffix: each for suffix, each in zip(HELICITY_SUFFIXES, spectra, strict=True)}
        rows.append(row)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
