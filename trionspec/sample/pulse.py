"""One spectrum by the paper's second way: a pulse is propagated, in place of solving at each frequency."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.manybody import dilute
from trionspec.manybody.mean_field import mean_fields
from trionspec.manybody.self_energy import SelfEnergy, self_energies, with_room_for_shifts
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.response import disorder
from trionspec.response.propagation import BlochSystem, Trace, propagate
from trionspec.response.pulse_transform import pulse_band, transform
from trionspec.response.susceptibility import susceptibility
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.forward import Dressed, Forward, Sample
from trionspec.sample.microscope import half_spaces
from trionspec.sample.readings.peak_reader import peak_energies
from trionspec.sample.readings.spectra import Quantities, beams, read_dressed
from trionspec.threads import serial_blas


@dataclass(frozen=True, eq=False)
class Pulsed(Dressed):
    """A sheet whose kept lines are the transform of a time trace. Its Σ holds the mean field alone."""

    traces: Mapping[Hashable, Trace]  # by the filling and the origin of each helicity

    def kept_chi(self, energy: Array) -> list[Array]:
        sheet, helicities = self.sample.sheet, zip(self.sample.dopings, self.sample.origins, strict=True)
        chis = (self.traces[helicity].susceptibility for helicity in helicities)
        return [disorder.blurred(chi, energy, sheet.disorder, sheet.kept.narrowest) for chi in chis]


def read_pulse(forward: Forward, config: Config) -> tuple[Quantities, Trace]:
    """Propagates a pulse through the kept lines of each sheet. The other terms of χ are added to their transform.

    The trace is the main sheet's, and the mean over its helicities. It has no disorder, and none of the other terms.
    """
    sheets = [_pulsed(forward.sample(sheet, top=np.inf)) for sheet in sheet_configs(config).values()]
    found = read_dressed([config], [sheets]) | read_emission(forward, [config])
    return found, Trace.mean(list(sheets[0].traces.values()))


def _pulsed(sample: Sample) -> Pulsed:
    """Sends one pulse through all beams. It spans the window, and the energies at which the peaks are read."""
    sigmas = [SelfEnergy(field) for field in mean_fields(sample.states, sample.dopings)]
    parts = [beam.sample for beam in beams(Dressed(sample, sigmas))]
    covered = np.concatenate([sample.config.spectrum.energies * MEV_PER_EV, *map(peak_energies, parts)])
    margin, index_sum = disorder.margin(sample.sheet.disorder), sum(half_spaces(sample.config))
    propagated = _through_polaron if sample.scattering.theory.polaron else _through_papers_model
    with serial_blas():  # SciPy brings a BLAS of its own, which can only be limited once it is loaded
        span = covered.min() - margin, covered.max() + margin
        traces = [trace for part in parts for trace in propagated(part, index_sum, *span)]
    helicities = zip(sample.dopings, sample.origins, strict=True)
    return Pulsed(sample, sigmas, dict(zip(helicities, traces, strict=True)))


def _through_papers_model(sample: Sample, index_sum: float, low: float, high: float) -> list[Trace]:
    """Gives the trace of each helicity, for a pulse from `low` to `high` in meV."""
    kept, traces = sample.sheet.kept, []
    fields = mean_fields(sample.states, sample.dopings)
    for filling, field, origin in zip(sample.dopings, fields, sample.origins, strict=True):
        poles, v = dilute.mean_poles(sample.states, filling, sample.scattering.theory.recoil)
        excitons = np.diag(origin + kept.poles + kept.repulsion) + field.hartree_fock
        damped, dipoles = origin + poles - 1j * sample.scattering.gamma, kept.lines.dipoles
        system = BlochSystem.couple(excitons, damped, v, dipoles - field.blocking, kept.strength * dipoles)
        traces.append(propagate(system, index_sum, low, high, kept.narrowest))
    return traces


def _through_polaron(sample: Sample, index_sum: float, low: float, high: float) -> list[Trace]:
    """Gives the same for the polaron, whose trace is a Fourier transform."""
    bottom, top = pulse_band(low, high)
    span = bottom - max(sample.origins), top - min(sample.origins)
    span = with_room_for_shifts(sample.states, sample.dopings, sample.scattering, *span)
    sigmas = self_energies(sample.states, sample.dopings, sample.scattering, *span)
    kept = sample.sheet.kept
    chis = (
        partial(susceptibility, (kept,), 0.0, sigma, origin=at)
        for sigma, at in zip(sigmas, sample.origins, strict=True)
    )
    return [transform(chi, index_sum, low, high, kept.narrowest) for chi in chis]
