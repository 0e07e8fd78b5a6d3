"""The warnings of `limits.validity`, for every sheet of a config."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from trionspec.caveats import prefixed
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.model.sheets import MAIN
from trionspec.model.units import Array
from trionspec.sample.limits import validity
from trionspec.sample.readings.quantities import of_sheet


def in_each_sheet(config: Config, warn: Callable[[str, Config], Iterable[str]]) -> Iterator[str]:
    """Yields the warnings on each sheet, from its name and its config. One that holds for them all comes once."""
    found = {name: list(warn(name, sheet)) for name, sheet in sheet_configs(config).items()}
    for name, warnings in found.items():
        for warning in warnings:
            if not all(warning in others for others in found.values()):
                yield from prefixed(f'in the sheet "{name}", ', [warning])
            elif name == MAIN:
                yield warning


def outside_tested_range(configs: Iterable[Config]) -> Iterator[str]:
    """Warns of the numbers for which the numerics of spectra are not tested. The configs must have the same sheets."""
    configs = list(configs)
    sheets = [sheet_configs(config) for config in configs]
    return in_each_sheet(
        configs[0], lambda name, _: validity.outside_tested_range([each[name] for each in sheets], optical=True)
    )


def of_spectra(config: Config, axes: Mapping[str, Array], found: Mapping[str, Array]) -> Iterator[str]:
    """Warns of spectra that leave the theory. `found` holds each quantity over `axes`, with NaN for a failed point."""
    return in_each_sheet(config, lambda name, sheet: validity.of_spectra(sheet, axes, of_sheet(found, name)))
