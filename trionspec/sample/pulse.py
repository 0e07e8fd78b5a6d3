"""One spectrum by the paper's second way: a pulse is propagated, in place of solving at each frequency."""

from functools import partial

import numpy as np

from trionspec.manybody import dilute
from trionspec.manybody.mean_field import mean_fields
from trionspec.manybody.self_energy import self_energies, with_room_for_shifts
from trionspec.model.units import Array
from trionspec.response import disorder
from trionspec.response.propagation import BlochSystem, Trace, propagate
from trionspec.response.pulse_transform import pulse_band, transform
from trionspec.response.susceptibility import susceptibility
from trionspec.sample.forward import Sample
from trionspec.sample.limits.causality import require_absorbing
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
    sheet = sample.sheet
    margin, index_sum = disorder.margin(sheet.disorder), sum(half_spaces(sample.config))
    propagated = _through_polaron if sample.theory.polaron else _through_papers_model
    with serial_blas():  # SciPy brings a BLAS of its own, which can only be limited once it is loaded
        traces = propagated(sample, index_sum, covered.min() - margin, covered.max() + margin)
    chis = [disorder.blurred(one.susceptibility, read.energy, sheet.disorder, sheet.kept.narrowest) for one in traces]
    if sample.theory.quasiparticle:
        window = slice(sample.config.spectrum.energies.size)
        require_absorbing(sample, read.energy[window], [chi[window] for chi in chis])
    return read(sample, chis, mean_fields(sample.states, sample.dopings)[0]), traces


def _through_papers_model(sample: Sample, index_sum: float, low: float, high: float) -> list[Trace]:
    """Gives the trace of each helicity, for a pulse from `low` to `high` in meV."""
    kept, traces = sample.sheet.kept, []
    fields = mean_fields(sample.states, sample.dopings)
    for filling, field, origin in zip(sample.dopings, fields, sample.origins, strict=True):
        poles, v = dilute.mean_poles(sample.states, filling, sample.theory.recoil)
        excitons = np.diag(origin + kept.poles + kept.repulsion) + field.hartree_fock
        damped, dipoles = origin + poles - 1j * sample.theory.gamma, kept.lines.dipoles
        system = BlochSystem.couple(excitons, damped, v, dipoles - field.blocking, kept.strength * dipoles)
        traces.append(propagate(system, index_sum, low, high, kept.narrowest))
    return traces


def _through_polaron(sample: Sample, index_sum: float, low: float, high: float) -> list[Trace]:
    """Gives the same for the polaron, whose trace is a Fourier transform."""
    bottom, top = pulse_band(low, high)
    span = bottom - max(sample.origins), top - min(sample.origins)
    span = with_room_for_shifts(sample.states, sample.dopings, sample.theory, *span)
    sigmas = self_energies(sample.states, sample.dopings, sample.theory, *span)
    kept = sample.sheet.kept
    chis = (
        partial(susceptibility, (kept,), 0.0, sigma, origin=at)
        for sigma, at in zip(sigmas, sample.origins, strict=True)
    )
    return [transform(chi, index_sum, low, high, kept.narrowest) for chi in chis]
