"""One spectrum by the paper's second way: a pulse is propagated, in place of the second and third step."""

import numpy as np

from trionspec.optics import dilute, disorder
from trionspec.optics.mean_field import mean_fields
from trionspec.optics.propagation import BlochSystem, Trace, propagate
from trionspec.sample.forward import Sample
from trionspec.sample.microscope import half_spaces
from trionspec.sample.readings import Quantities, Reader, stacked
from trionspec.threads import serial_blas


def read_pulse(sample: Sample) -> tuple[Quantities, Trace]:
    """The trace of linear light is the mean of its two helicities. It has no disorder and no background."""
    sheet, lines, origin = sample.sheet, sample.states.lines, sample.origin + sample.shift
    read, fields = Reader(sample), mean_fields(sample.states, sample.dopings)
    reach, index_sum = disorder.reach(sheet.disorder), sum(half_spaces(sample.config))
    low, high = read.energy.min() - reach, read.energy.max() + reach
    traces = []
    for doping, field in zip(sample.dopings, fields, strict=True):
        poles, v = dilute.mean_poles(sample.states, doping, sample.theory.recoil)
        excitons = np.diag(origin + lines.energies - 1j * sheet.gamma) + field.hartree_fock
        damped = origin + poles - 1j * sample.theory.gamma
        system = BlochSystem.couple(excitons, damped, v, lines.dipoles - field.blocking, sheet.strength * lines.dipoles)
        with serial_blas():  # SciPy brings a BLAS of its own, which can only be limited once it is loaded
            traces.append(propagate(system, index_sum, low, high, sample.narrowest))
    chis = [
        disorder.blurred(trace.susceptibility, read.energy, sheet.disorder, sample.narrowest) + sheet.background
        for trace in traces
    ]
    return stacked([read(sample, chis, fields[0])]), Trace.mean(traces)
