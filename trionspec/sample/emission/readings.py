"""What a spectrum or a sweep stores of the emission."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from trionspec.config.schema import Config
from trionspec.model.observables import EMISSION
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission.lines import Exciton, carrier_temperature
from trionspec.sample.emission.spectrum import Detector, Emitter, shares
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
        spectra = detectors.get(optics_key(config), partial(Detector, config, energy)).spectra(source)
        row = {
            EMISSION.name: spectra.mean(axis=0),
            "emission_temperature_K": carrier_temperature(config),
            "exciton_share": shares(source)[[isinstance(one.line, Exciton) for one in source.components]].sum(),
        }
        if splits_linear_light(config):
            row |= {EMISSION.name + suffix: each for suffix, each in zip(HELICITY_SUFFIXES, spectra, strict=True)}
        rows.append(row)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def added_line_energies(forward: Forward, config: Config) -> dict[str, float]:
    """Gives the photon energy in eV of each line of [emission.lines] that shows, as the mean over its components."""
    added = Emitter(forward).added_lines(config)
    return {line.label: float(np.mean([at for own, at in added if own is line])) / MEV_PER_EV for line, _ in added}
