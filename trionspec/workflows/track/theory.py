"""The theory beside the tracks: its own map, tracked as the data were, and the lines of its complexes."""

from dataclasses import dataclass, field, replace

import numpy as np

from trionspec.caveats import note, prefixed
from trionspec.config.rules import has_material
from trionspec.config.schema import Config
from trionspec.config.sections.sheets import MAIN
from trionspec.config.sections.track import Track
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.problem.coordinates import at_fixed_coordinates
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.theories import theory_of
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.complexes.table import line_table
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.tracking.finishing import Flag
from trionspec.tracking.naming import Wanted
from trionspec.tracking.oscillators import ENERGY
from trionspec.tracking.posing import wanted_lines
from trionspec.tracking.tracks import Tracks, find_tracks


@dataclass
class Comparison:
    """What the config asks to have drawn beside the tracks, as far as it could be computed."""

    tracks: Tracks | None = None
    other_sea: Tracks | None = None
    complexes: dict[str, float] = field(default_factory=dict)  # each line's energy in eV
    warnings: list[str] = field(default_factory=list)


def compared(
    config: Config, of_theory: Config, data: Measurement, found: Tracks, cache: Cache, progress: Progress
) -> Comparison:
    """Computes the theory of `of_theory`, and tracks it under `config`, as the data were."""
    asked, result = config.track or Track(), Comparison()
    if not (has_material(config) and asked.theory):
        idle = [f"track.{key}" for key in ("other_sea", "complexes") if getattr(asked, key)]
        result.warnings += [note(f"{key} has no effect without a material and track.theory.") for key in idle]
        return result

    def tracked(theory: Config, whose: str) -> Tracks:
        made, limits = theory_map(theory, data, found.noise, cache, progress)
        result.warnings += prefixed(f"of {whose}: ", limits)
        return find_tracks(config, made, wanted, lambda task, *steps: progress(f"{task} of {whose}", *steps))

    missing, key = "the theory is", "theory"
    try:
        if wanted := _as_wanted(config, data, found):
            result.tracks = tracked(of_theory, "the theory")
        if wanted and asked.other_sea:
            missing, key = "the other sea is", "other_sea"
            if not of_theory.model.theory.polaron:
                raise InputError("Only the polaron has two seas. Choose a preset that uses it.")
            other = of_theory.model_copy(update={"model": of_theory.model.in_other_sea()})
            result.other_sea = tracked(other, f"the {other.model.sea} sea")
        if asked.complexes:
            missing, key = "the complexes are", "complexes"
            lines = line_table(of_theory, cache, progress)
            result.complexes = {line.label: line.energy_eV for line in lines if line.energy_eV is not None}
    except TrionspecError as error:
        result.warnings.append(f"{missing} not drawn. {' '.join(str(error).split())} Or set track.{key} = false.")
    return result


def _as_wanted(config: Config, data: Measurement, found: Tracks) -> dict[str, Wanted]:
    """Describes the measured lines, so that the theory's get the same names. If some are named, only those count."""
    sheets, named, wanted = [MAIN, *(config.sheets or ())], wanted_lines(config, data) or {}, {}
    for i, name in enumerate(named or found.names):
        energies = found.numbers[found.flags[:, i] != Flag.BACKGROUND, i, ENERGY]
        if np.isfinite(energies).any():
            where = named[name].where if named else np.ones(len(data.values), bool)
            home = tuple(map(sheets.index, found.sheets[i]))
            wanted[name] = Wanted(float(np.nanmedian(energies)), home, found.shapes[i], where, where)
    return wanted


def theory_map(
    config: Config, data: Measurement, noise: Array, cache: Cache, progress: Progress
) -> tuple[Measurement, list[str]]:
    """Computes the config's spectra as they would be measured, and the warnings on the theory's range.

    Nothing is fitted but the linear terms. The map has no noise, but states that of the data as its errors. So it shows
    a faint line only where the data could.
    """
    forward = Forward(cache, progress=progress, top=data.energy_eV[-1] * MEV_PER_EV)
    problem, start = pose(at_fixed_coordinates(config, data).config, data, forward)
    theory = theory_of(problem.observable)
    theory.prepare(problem, start, forward)
    dataset = DataSet.of(problem, theory.model(problem, cache), data, start)
    model = Likelihood.of(dataset).without_spikes().linear_fit(start).model
    known = np.isfinite(data.values + noise)
    made = replace(data, values=np.where(known, model, np.nan), errors=np.where(known, noise, np.nan))
    return made, list(theory.warnings(problem, start, start, forward))
