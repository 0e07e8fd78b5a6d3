"""The default window: one that holds every line, with its trion and its wings."""

from collections.abc import Iterable
from math import ceil, floor

import numpy as np

from trionspec.config.loading import with_values
from trionspec.config.rules import carriers, half_widths
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Lines
from trionspec.sample.emission.spectrum import Emitter
from trionspec.sample.few_body import problems
from trionspec.sample.few_body.states import StateSource
from trionspec.sample.forward import Forward
from trionspec.sample.helicities import valley_zeeman
from trionspec.sample.sheet import at_this_density, half_width, lines_in_field, series_of

DEFAULT_POINTS = 3501


def with_window(config: Config, samples: Iterable[Config], cache: Cache) -> Config:
    """The config with a window that suits all sheets of all the samples, unless it names its own."""
    if config.spectrum.window:
        return config
    spans, refusals, source, emitter = [], [], StateSource(cache), Emitter(Forward(cache))
    for sample in samples:
        try:
            spans += [_span(sheet, source.lines(sheet)) for sheet in sheet_configs(sample).values()]
            spans += [line.span(energy) for line, energy in emitter.added_lines(sample)]
        except InputError as error:  # such a point fails alone, later
            refusals.append(error)
    if not spans:
        raise refusals[0]
    # Whole meV, so that rounding in the last digit of a level cannot make two jobs disagree.
    start, stop = max(floor(min(low for low, _ in spans)), 1), ceil(max(high for _, high in spans))
    window = {"start": start / 1e3, "stop": stop / 1e3, "num": DEFAULT_POINTS}
    return with_values(config, {"spectrum.energy_eV": window})


def _span(config: Config, at_zero_field: Lines) -> tuple[float, float]:
    """The photon energies in meV between which one sample has its lines."""
    origin, lines = problems.optical_origin(config, at_zero_field), lines_in_field(config, at_zero_field)
    binding, blur = -at_zero_field.energies[0], 2 * config.dephasing.inhomogeneous_fwhm_meV
    wings = 5 * max(half_widths(config, config.doping.temperature_K)) + blur
    first, last, shift = origin + lines.energies[0], origin + lines.energies[-1], at_this_density(config, "shift")
    room, (carrier, density) = lines.next_energy - lines.energies[-1], carriers(config)
    material, dark = config.material, problems.is_dark(config, carrier)
    # No trion binds by more than a fifth of its exciton's binding, counted from the deepest exciton that there is.
    heavier = max((material.dark_electron_mass or 0) / problems.given(material.electron_mass), 1) if dark else 1
    depth = binding * (1.22 * heavier**0.25 - 1) + material.exchange_meV
    depth = max(depth, *(1.2 * (getattr(material, key) or 0) for key in problems.binding_keys(config, carrier)))
    fall = climb = 0.0
    if config.model.theory.polaron:  # in meV: more than the branches of any preset move
        fall, climb = np.array([10 if dark else 3, 12]) * density / 1e12
    climb += max(at_this_density(config, "repulsion"), 0)
    tops = [last + min(room / 2 + wings + max(shift, 0), 0.9 * room), first + climb + shift + (wings if climb else 0)]
    if config.model.continuum:  # past the gap, and in a field past 4s
        fourth = series_of(config, config.field.magnetic_T).energies[3]
        tops.append(origin + max(fourth, 0) + binding / 8 + 2 * half_width(config, "excited_meV") + blur + shift)
    if material.b_splitting_meV and material.b_strength:
        tops.append(first + material.b_splitting_meV + 2 * half_width(config, "b_exciton_meV") + blur + shift)
    zeeman = abs(valley_zeeman(config, 1))
    return first - depth - fall + min(shift, 0) - wings - zeeman, max(tops) + zeeman
