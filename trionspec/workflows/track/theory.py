"""The model's own map at the places of a measurement, so that it can be tracked as the data were."""

from dataclasses import replace

import numpy as np

from trionspec.config.schema import Config
from trionspec.files.cache import Cache
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.problem.coordinates import placed
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.theories import theory_of
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward


def theory_map(
    config: Config, data: Measurement, noise: Array, cache: Cache, progress: Progress
) -> tuple[Measurement, list[str]]:
    """Computes the config's spectra as they would be measured, and the warnings on the theory's range.

    Nothing is fitted but the linear terms. The map has no noise, but states that of the data as its errors. So it shows
    a faint line only where the data could.
    """
    forward = Forward(cache, progress=progress)
    problem, start = pose(placed(config, data).config, data, forward)
    theory = theory_of(problem.observable)
    theory.prepare(problem, start, forward)
    dataset = DataSet.of(problem, theory.model(problem, cache), data, start)
    model = Likelihood.of(dataset).without_spikes().linear_fit(start).model
    known = np.isfinite(data.values + noise)
    made = replace(data, values=np.where(known, model, np.nan), errors=np.where(known, noise, np.nan))
    return made, list(theory.warnings(problem, start, start, forward))
