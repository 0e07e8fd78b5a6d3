"""One spectrum by the paper's second way: a pulse is propagated, in place of the second and third step."""

import numpy as np

from trionspec.manybody import dilute
from trionspec.manybody.mean_field import mean_fields
from trionspec.model.units import Array
from trionspec.response import disorder
from trionspec.response.propagation import BlochSystem, Trace, propagate
from trionspec.sample.forward import Sample
from trionspec.sample.microscope import half_spaces
from trionspec.sample.readings.spectra import Quantities, Reader, as_columns, beams, combined
from trionspec.threads import serial_blas


def read_pulse(sample: Sample) -> tuple[Quantities, Trace]:
    """Propagates a pulse through the kept lines. The other terms of χ are added to their transform.

    The trace of linear light is the mean of its two helicities. It has no disorder, and none of the other terms.
    """
    parts = [beam for beam, _ in beams(sample)]
    readers = [Reader(beam) for beam in parts]
    energy = np.concatenate([reader.energy for reader in readers])
    rows, traces = zip(*(_read_beam(*pair, energy) for pair in zip(parts, readers, strict=True)), strict=True)
    return as_columns([combined(sample, rows)]), Trace.mean([trace for own in traces for trace in own])


def _read_beam(sample: Sample, read: Reader, covered: Array) -> tuple[Quantities, list[Trace]]:
    """All beams take one pulse, which spans the photon energies `covered`."""
    sheet, kept = sample.sheet, sample.sheet.kept
    fields = mean_fields(sample.states, sample.dopings)
    margin, index_sum = disorder.margin(sheet.disorder), sum(half_spaces(sample.config))
    low, high = covered.min() - margin, covered.max() + margin
    traces = []
    for doping, field, origin in zip(sample.dopings, fields, sample.origins, strict=True):
        poles, v = dilute.mean_poles(sample.states, doping, sample.theory.recoil)
        excitons = np.diag(origin + kept.poles + kept.repulsion) + field.hartree_fock
        damped, dipoles = origin + poles - 1j * sample.theory.gamma, kept.lines.dipoles
        system = BlochSystem.couple(excitons, damped, v, dipoles - field.blocking, kept.strength * dipoles)
        with serial_blas():  # SciPy brings a BLAS of its own, which can only be limited once it is loaded
            traces.append(propagate(system, index_sum, low, high, kept.narrowest))
    chis = [disorder.blurred(trace.susceptibility, read.energy, sheet.disorder, kept.narrowest) for trace in traces]
    return read(sample, chis, fields[0]), traces
