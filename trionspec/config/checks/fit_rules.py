"""The mistakes in [fit], [measured] and [datasets] that show without the data, and the rules for a fitted.toml."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from trionspec import limits
from trionspec.caveats import do_not_quote, note
from trionspec.config import paths, values
from trionspec.config.base import points
from trionspec.config.checks.mistakes import Mistake
from trionspec.config.datasets import MEASURED, fit_of, home_of, measured_sections, setting_mistakes
from trionspec.config.paths import Key
from trionspec.config.schema import Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.model.axes import AXES
from trionspec.model.commands import COMMANDS
from trionspec.model.observables import CONTRAST, OBSERVABLES, Observable

# How the first line of a fitted.toml begins.
RESULT_HEADING, STOPPED_HEADING = WRITTEN_BY_A_FIT = "# The result of", "# The best point of a fit that was STOPPED."


def size_limit(path: Path) -> int:
    """Gives the most bytes that a config may have. One that a fit wrote holds the rows of all its n,k tables."""
    with suppress(OSError, ValueError):
        if path.is_file():  # a pipe must not lose its first bytes
            with path.open(encoding="utf-8", errors="replace") as file:
                if file.readline(100).startswith(WRITTEN_BY_A_FIT):
                    return limits.MEASURED_BYTES
    return limits.FILE_BYTES


def unread_values(config: Config, command: str | None) -> Iterator[str]:
    """Warns of each key whose fitted values, one for each spectrum or data set, a command will not use."""
    if command not in ("spectrum", "sweep") or not config.fit:
        return
    swept = {AXES[name].key: points(axis) for name in AXES if (axis := getattr(config.sweep, name))}
    for name, own in (config.fit.per_spectrum_values or {}).items():
        in_sweep = name in swept and set(own) <= set(swept[name])
        if len(own) > 1 and (command == "spectrum" or not in_sweep):
            yield do_not_quote(
                f"{config._origin}: {name} has a value for each spectrum in fit.per_spectrum_values, which only `fit` "
                "reads. This run takes one value for all, so it differs from the fitted model in fit.h5."
            )
    for name in config.fit.per_dataset:
        settings = {dataset: (keys.set or {}).get(name) for dataset, keys in (config.datasets or {}).items()}
        if listed := [f"{value} in {dataset}" for dataset, value in settings.items() if value is not None]:
            in_use = paths.get(config.to_dict(), paths.split(name))
            rank = note if config.measured or in_use in settings.values() else do_not_quote
            yield rank(
                f"{config._origin}: {name} has a value for each data set ({', '.join(listed)}), which only `fit` "
                f"reads. This run takes {'its default' if in_use is None else in_use}. To compute one data set, give "
                "the keys of its `set` with --set."
            )


def fit_mistakes(config: Config, command: str | None) -> Iterator[Mistake]:
    """Yields each mistake with its key. `fitting.problem.posing` finds those that need the data."""
    yield from setting_mistakes(config)
    if config.measured and MEASURED in (config.datasets or {}):
        yield ("datasets", MEASURED), "is the name of the data in [measured]. Choose another."
    if not (command and COMMANDS[command].reads_data):
        return
    if not (config.measured or config.datasets):
        yield ("measured", "file"), "is missing. Name the measured spectrum or map."
    for name in measured_sections(config):
        yield from _dataset_mistakes(config, name)
    fit = config.fit or Fit()
    for table in ("bounds", "priors"):
        yield from _not_among(("fit", table), getattr(fit, table), fit.names, "free")
    yield from _tie_mistakes(fit)
    if config.datasets and not config.measured and fit.per_spectrum_values:
        yield ("fit", "per_spectrum_values"), "are those of [measured]. Move them to the `fit` of their data set."


def _dataset_mistakes(config: Config, name: str) -> Iterator[Mistake]:
    home, fit = home_of(config, name), fit_of(config, name)
    observable = OBSERVABLES[measured_sections(config)[name].quantity]
    settings = ((config.datasets or {})[name].set or {}) if home else {}
    if observable is CONTRAST and not (config.stack or any(paths.split(key)[0] == "stack" for key in settings)):
        yield (
            ("stack",),
            "is missing, and a reflectance contrast needs it. Add a [stack] with at least its substrate, as in "
            f'substrate = {{ material = "SiO2" }}, or set {paths.joined((*home, "measured", "quantity"))} to what was '
            "measured.",
        )
    for term, text in _linear_term_mistakes(fit, observable):
        inherited = bool(home) and paths.get(config.to_dict(), (*home, "fit", term)) is None
        advice = f" It comes from [fit], and holds for {name} too: give it in the `fit` of the data sets that need it."
        yield (*home, "fit", term), text + advice * inherited
    yield from _not_among((*home, "fit", "per_spectrum_values"), fit.per_spectrum_values, fit.per_spectrum)
    for key in settings:
        if key in (fit.tied or {}):
            yield (*home, "set"), f"{key} is tied to another key in fit.tied. Remove it here or there."
        elif key in fit.names and fit.list_of(key) == "free":
            yield (
                (*home, "set"),
                f"{key} is in fit.free, which gives all data sets one value. Remove it here, or move it to "
                "fit.per_dataset, where this value is its start.",
            )


def _not_among(
    table: Key, names: Iterable[str] | None, among: Sequence[str], home: str = "per_spectrum"
) -> Iterator[Mistake]:
    """Yields a mistake for each key of a table that the list `home` of [fit] does not free."""
    for name in names or ():
        if name not in among:
            guess = f" Did you mean {near}?" if (near := values.nearest(name, among)) else ""
            yield table, f"{name} is not in fit.{home}. Add it there, or remove it here.{guess}"


def _tie_mistakes(fit: Fit) -> Iterator[Mistake]:
    ties, table = fit.tied or {}, ("fit", "tied")
    for name, source in ties.items():
        own, other = declared(name), declared(source)
        if not (own and other):
            wrong = source if own else name
            yield table, f"{wrong} is no number of the sample. Name one, such as stack.below.0.thickness_nm."
        elif name == source:
            yield table, f"{name} is tied to itself. Name the key whose value it takes."
        elif name in fit.names:
            yield table, f"{name} takes the value of {source}, so it cannot be free too. Free {source} alone."
        elif source in ties:
            yield table, f"{name} follows {source}, which is tied itself. Tie both to the key that is free."
        elif own.unit != other.unit:
            yield table, f"{name} is in {own.unit}, and {source} in {other.unit}. Tie keys of one unit."
        elif source not in fit.names:
            yield table, f"{name} follows {source}, which is not in fit.free. Add it there, or give both one value."


def _linear_term_mistakes(fit: Fit, observable: Observable) -> Iterator[tuple[str, str]]:
    """Yields each key of [fit] that does not suit what was measured, with the reason."""
    if fit.gain is not None and observable.dark_value is None:
        yield (
            "gain",
            f"multiplies light that was counted, and {observable.name} is worked out from that. Remove it, and free "
            "material.dipole_gamma_eV_nm for the lines' strength.",
        )
    if fit.line_heights == "free" and observable.from_chi:
        yield (
            "line_heights",
            f"is for emission. In {observable.name} the theory sets each line's height. Remove it, or set "
            'measured.quantity = "emission".',
        )
    elif fit.line_heights == "free" and fit.gain:
        yield (
            "gain",
            'cannot vary with energy beside line_heights = "free", since the heights already take that up. Remove it.',
        )
