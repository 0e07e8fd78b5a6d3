"""Whether a name in [fit] is a number of the sample, and whether it acts on a data set."""

from collections.abc import Iterable, Sequence

from pydantic import ValidationError

from trionspec.config import paths
from trionspec.config.checks.mistakes import explain
from trionspec.config.parameters import Parameter, Role, Step
from trionspec.config.rules import idle_keys
from trionspec.config.schema import SAMPLE_SECTIONS, Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.sheets import MAIN, key_in_sheet, split_sheet
from trionspec.config.sheets import first_step
from trionspec.config.values import nearest
from trionspec.fitting.problem.coordinates import is_density, key_of_axis
from trionspec.fitting.problem.problem import observable_of
from trionspec.fitting.problem.start_values import NoEffect, reached_sheets, value_at
from trionspec.model.axes import DENSITY
from trionspec.model.observables import OBSERVABLES


def declaration(name: str, config: Config) -> Parameter:
    """Looks up a key's declaration, or raises a ValueError that says why it is no number of this sample."""
    key, sheet = paths.split(name), split_sheet(name)[0]
    if key[0] not in SAMPLE_SECTIONS or len(key) < 2:
        sections = ", ".join(f"[{section}]" for section in SAMPLE_SECTIONS)
        raise ValueError(f"cannot be fitted. Name a number of {sections}.")
    if sheet != MAIN and sheet not in (config.sheets or {}):
        guess = f" Did you mean sheets.{near}?" if (near := nearest(sheet, config.sheets or ())) else ""
        raise ValueError(f"names a sheet that the config does not have. Add [sheets.{sheet}], or remove it.{guess}")
    if value_at(config, name) is None:
        _require_known_key(key, config)
    if (parameter := declared(name)) is None:
        raise ValueError("is no number that can be fitted. Name one such as stack.below.0.thickness_nm.")
    return parameter


def _require_known_key(key: paths.Key, config: Config) -> None:
    """Raises a ValueError if the config could not hold a key, with the schema's own guess at what was meant."""
    section = {str(key[0]): config.to_dict().get(str(key[0]))}
    try:
        Config.model_validate(paths.replaced(section, key, 1.0))
    except ValidationError as error:
        for finding, (_, message) in zip(error.errors(), explain(error), strict=True):
            if finding["type"] == "extra_forbidden":
                raise ValueError(message) from None
    except ValueError as error:  # a layer or a line that is not there, though another data set may have it
        raise NoEffect(str(error)) from None


def require_effect(
    name: str, parameter: Parameter, spectra: Sequence[Config], axes: Iterable[str], doped: bool
) -> None:
    """Raises `NoEffect` for a key that does nothing or is set by something else, and a ValueError if it is too slow."""
    first, (sheet, own_name) = spectra[0], split_sheet(name)
    fit, sheets = first.fit or Fit(), reached_sheets(first, name)
    for other in OBSERVABLES.values():
        if not other.from_chi and other is not observable_of(first) and paths.split(name)[0] == other.section:
            raise NoEffect(f"has no effect, as it acts on {other.name} alone. Remove it.")
    if first_step(first, name) is Step.STATES and doped:
        raise ValueError(
            "needs new three-body states at every step of a doped fit, which would take hours. Fit it to an undoped "
            "spectrum, and move the trions with material.negative_trion_binding_meV and positive_trion_binding_meV."
        )
    if parameter.role is Role.TRION_BINDING and not doped:
        raise NoEffect("has no effect, as none of these spectra holds that trion. Remove it.")
    gated = [one.gate is not None and one.doping.gate_V is not None for one in sheets]
    has_own_densities = any(is_density(key) and split_sheet(key)[0] == sheet for key in fit.per_spectrum)
    if parameter.role in (Role.CAPACITANCE, Role.VOLTAGE) and (not any(gated) or has_own_densities):
        raise NoEffect(
            f"has no effect unless a [gate] sets the density, in a map over gate_V or at doping.gate_V, with "
            f"{key_in_sheet(sheet, DENSITY.key)} not free. Remove it."
        )
    if name in fit.per_spectrum:
        if parameter.role is Role.DENSITY:
            return
    elif parameter.role is Role.DENSITY and gated[0]:
        raise NoEffect("is set by the gate. Free the keys of [gate], or move it to fit.per_spectrum.")
    elif name in map(key_of_axis, axes):
        gate = "Free the keys of [gate], or move" if parameter.sets_density else "Move"
        raise NoEffect(f"is set by the axis of the map. {gate} it to fit.per_spectrum.")
    # What is idle depends on which keys are free, and a sheet knows its own under their plain names.
    seen_alone = fit.model_copy(update={"free": tuple(split_sheet(key)[1] for key in fit.moved)})
    reasons = [idle_keys(one.model_copy(update={"fit": seen_alone})).get(paths.split(own_name)[:2]) for one in sheets]
    if all(reasons):
        raise NoEffect(f"has no effect {reasons[0]}. Remove it.")
