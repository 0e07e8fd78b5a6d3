"""The default window: one that holds every line, with its trion and its wings."""

from collections.abc import Iterable
from math import ceil, floor

from trionspec.config.loading import with_values
from trionspec.config.rules import half_widths
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Lines
from trionspec.sample import problems
from trionspec.sample.states import Solver

DEFAULT_POINTS = 3501


def with_window(config: Config, samples: Iterable[Config], cache: Cache) -> Config:
    """The config with a window that suits all the samples, unless it names its own."""
    if config.spectrum.window:
        return config
    spans, refusals, solver = [], [], Solver(cache)
    for sample in samples:
        try:
            spans.append(_span(sample, solver.lines(sample)))
        except InputError as error:  # such a point fails alone, later
            refusals.append(error)
    if not spans:
        raise refusals[0]
    # Whole meV, so that rounding in the last digit of a level cannot make two jobs disagree.
    start, stop = max(floor(min(low for low, _ in spans)), 1), ceil(max(high for _, high in spans))
    window = {"start": start / 1e3, "stop": stop / 1e3, "num": DEFAULT_POINTS}
    return with_values(config, {"spectrum.energy_eV": window})


def _span(config: Config, lines: Lines) -> tuple[float, float]:
    origin = problems.optical_origin(config, lines)
    wings = 5 * max(half_widths(config, config.doping.temperature_K))
    room = lines.next_energy - lines.energies[-1]
    # No trion binds by more than a fifth of its exciton's binding.
    return origin + 1.22 * lines.energies[0] - wings, origin + lines.energies[-1] + min(room / 2 + wings, 0.9 * room)
