"""What a run says of its input before it starts: what was fitted, and what was understood of each table."""

import logging
from collections import defaultdict

from trionspec.config.device import is_between_sheets
from trionspec.config.loading import fitted_keys
from trionspec.config.named_files.media import describe_media
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.model.units import MEV_PER_EV
from trionspec.sample.few_body import problems
from trionspec.sample.limits.surroundings import plain_against_stack

log = logging.getLogger("trionspec")


def of_preset(config: Config) -> None:
    """Logs which values of the preset are fitted, and to what."""
    by_target = defaultdict(list)
    for key, target in fitted_keys(config).items():
        by_target[target].append(key.partition(".")[2])
    if by_target:
        listed = "; ".join(f"{', '.join(keys)} to {target}" for target, keys in by_target.items())
        log.info("%s has fitted values, so these are no predictions: %s.", config.material.preset, listed)


def of_media(config: Config, cache: Cache) -> None:
    """Logs what was understood of each layer's index, with n and k at the 1s line."""
    if config.stack:
        try:
            line = problems.bright_lines(config, cache).energies[0]
        except InputError:  # such a point of a sweep fails alone, later
            return
        for text in describe_media(config, (problems.energy_origin(config, line) + line) / MEV_PER_EV):
            log.info("%s", text)
        of_screening(config)


def of_screening(config: Config) -> None:
    """Logs it if the stack would screen otherwise than the config says."""
    if is_between_sheets(config) and not config.environment.by_stack:
        log.info("all layers screen with environment.epsilon, and the two sheets screen each other.")
    for text in plain_against_stack(config):
        log.info("%s", text)
