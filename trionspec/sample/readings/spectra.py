"""The fifth step: a spectrum with its peaks, and the numbers that its warnings are made from."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trionspec.config.device import sheet_name
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.model.observables import CHI_IMAG, CHI_REAL
from trionspec.model.sheets import key_in_sheet
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.forward import Dressed, Forward, Sample, illuminated, optics_key
from trionspec.sample.helicities import splits_linear_light
from trionspec.sample.limits.causality import require_absorbing
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, absorption_of, backgrounds, mean_curves
from trionspec.sample.readings.levels import levels
from trionspec.sample.readings.nearness import nearness_to_limits
from trionspec.sample.readings.peak_reader import Reader, peak_range
from trionspec.sample.readings.quantities import CURVES, HELICITY_SUFFIXES, MISSING, PEAKS, SWING, TRION_CHARGE, layout

Quantities = dict[str, Array]  # named as in `quantities`, each with the spectra as its first axis


def read_spectra(forward: Forward, configs: Sequence[Config], doped: bool = False) -> Quantities:
    """Computes all that is stored of some configs, which must name one window and the same sheets.

    With `doped`, those at a density of zero give the bare trions of the main sheet too.
    """
    window = configs[0].spectrum.energies * MEV_PER_EV

    def span(sample: Sample) -> tuple[float, float]:
        return sample.z_range(np.append(window, np.add.outer(sample.origins, peak_range(sample))))

    return read_dressed(configs, forward.dressed(configs, window[-1], span, doped)) | read_emission(forward, configs)


def read_dressed(configs: Sequence[Config], devices: Sequence[Sequence[Dressed]]) -> Quantities:
    """Computes the curves of each config from its sheets, and reads each sheet's peaks."""
    spectra = illuminated(devices, configs[0].spectrum.energies * MEV_PER_EV, _absorbing_chi)
    readers, stored = Memory[Reader](2 * len(devices[0])), layout(configs[0], check=False)
    rows = []
    for number, (config, sheets) in enumerate(zip(configs, devices, strict=True)):
        each_helicity = spectra.of_each_helicity(number)
        row = mean_curves(each_helicity) | (_of_each_helicity(each_helicity) if splits_linear_light(config) else {})
        if (bare := spectra.microscopes[number].bare) is not None:
            row["lowest_bare_reflection"] = bare.min()
        each = [_read_sheet(sheet, readers) for sheet in sheets]
        for sheet, own, chis in zip(sheets, each, spectra.chis[number], strict=True):
            name, (_, density) = sheet_name(sheet.sample.config), carriers(sheet.sample.config)
            absorbed = [curves["absorption"] for curves in each_helicity]
            if len(sheets) > 1:
                absorbed = [_absorption_alone(spectra.microscopes[number], config, name, chi) for chi in chis]
            own["lowest_absorption"] = np.min(absorbed if splits_linear_light(config) else np.mean(absorbed, axis=0))
            chi = np.mean(chis, axis=0)
            own |= {"density_cm2": np.array(density), CHI_REAL.name: chi.real, CHI_IMAG.name: chi.imag}
            row |= {key_in_sheet(name, key): data for key, data in own.items()}
        row |= {key: np.concatenate([own[key] for own in each]) for key in (*PEAKS, SWING, MISSING, TRION_CHARGE)}
        rows.append({name: row[name] for name in stored if name in row})
    return as_columns(rows)


def _absorption_alone(microscope: Microscope, config: Config, sheet: str, chi: Array) -> Array:
    """Computes what one of several sheets absorbs, if only the backgrounds of the others are there."""
    chis = dict(zip(microscope.sheets, backgrounds(config), strict=True)) | {sheet: chi}
    return microscope.curves(*chis.values())[absorption_of(sheet)]


def _absorbing_chi(sheet: Dressed, energy: Array) -> list[Array]:
    """Computes a sheet's χ, and refuses a gain that its theory rules out."""
    sample, kept = sheet.sample, sheet.kept_chi(energy)
    if sample.scattering.theory.positive:
        require_absorbing(sample, energy, kept)
    return list(np.add(kept, sample.chi(sheet.sigmas, energy, sample.sheet.others)))


def _read_sheet(sheet: Dressed, readers: Memory[Reader]) -> Quantities:
    """Reads one sheet's peaks and levels. Of any other sheets, only the constant backgrounds are there."""
    sample, parts = sheet.sample, []
    for beam in beams(sheet):
        part = beam.sample
        filled = tuple(sea.density > 0 for doping in part.dopings for sea in doping)
        key = part.states, part.scattering, replace(part.sheet.kept, repulsion=0), part.origins, filled
        parts.append(readers.get((*key, sheet_name(part.config), optics_key(part.config)), partial(Reader, part))(beam))
    row = parts[0] | levels(sample) | nearness_to_limits(sample)
    row |= {name: np.concatenate([part[name] for part in parts]) for name in (*PEAKS, SWING, MISSING)}
    row[TRION_CHARGE] = np.full(row[SWING].size, 1.0 if carriers(sample.config)[0] == "hole" else -1.0)
    return row | {"second_maximum": np.max([part["second_maximum"] for part in parts])}


def beams(sheet: Dressed) -> list[Dressed]:
    """Splits a sheet by the parts of the light whose peaks are read apart: the helicities, if a field splits them."""
    sample = sheet.sample
    if not splits_linear_light(sample.config):
        return [sheet]
    halves = slice(0, 1), slice(1, 2)
    parts = (replace(sample, dopings=sample.dopings[own], origins=sample.origins[own]) for own in halves)
    return [replace(sheet, sample=part, sigmas=sheet.sigmas[own]) for part, own in zip(parts, halves, strict=True)]


def _of_each_helicity(parts: Sequence[Quantities]) -> Quantities:
    """Names the curves of σ+ and of σ− apart."""
    pairs = zip(HELICITY_SUFFIXES, parts, strict=True)
    return {name + suffix: part[name] for suffix, part in pairs for name in part.keys() & CURVES}


def as_columns(rows: Sequence[Quantities]) -> Quantities:
    """Stacks the readings of single spectra, so that each quantity has the spectra as its first axis."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
