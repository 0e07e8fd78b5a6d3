"""The columns of the tables that a terminal and a notebook show."""

from collections.abc import Sequence
from typing import Any

Column = tuple[str, str, str]  # a row's attribute, its heading, and its format

EXCITON_COLUMNS = (
    ("label", "state", ""),
    ("binding_meV", "binding (meV)", ".3f"),
    ("error_meV", "error (meV)", ".1g"),
    ("energy_eV", "energy (eV)", ".5f"),
    ("radius_nm", "radius (nm)", ".3f"),
    ("oscillator_strength", "strength (of 1s)", ".4f"),
    ("radiative_width_meV", "radiative width (meV)", ".4f"),
    ("diamagnetic_ueV_per_T2", "diamagnetic (µeV/T²)", ".4g"),
)
_TRIONS = (
    ("label", "state", ""),
    ("carrier", "carrier", ""),
    ("spin", "spin", ""),
    ("angular_momentum", "|M|", ""),
    ("binding_meV", "binding (meV)", ".3f"),
    ("error_meV", "error (meV)", ".2g"),
    ("energy_eV", "energy (eV)", ".5f"),
    ("width_meV", "full width (meV)", ".3f"),
    ("radiative_lifetime_ps", "radiative lifetime (ps)", ".0f"),
)
_BOTH_BINDINGS = (
    ("measured_binding_meV", "measured (meV)", ".3f"),
    ("computed_binding_meV", "computed (meV)", ".3f"),
)
_PEAKS = (
    ("name", "line", ""),
    ("energy_eV", "energy (eV)", ".5f"),
    ("fwhm_meV", "full width (meV)", ".2f"),
    ("oscillator_strength", "strength (of undoped 1s)", ".4g"),
)
_SWING = ("contrast_swing", "swing (of the contrast)", ".3g")


def trion_columns(trions: Sequence[Any]) -> tuple[Column, ...]:
    """Adds the measured and the computed binding, if any differ."""
    return _TRIONS + _BOTH_BINDINGS * any(trion.binding_meV != trion.computed_binding_meV for trion in trions)


def peak_columns(has_stack: bool) -> tuple[Column, ...]:
    return (*_PEAKS, _SWING) if has_stack else _PEAKS
