"""The quantities that a lab steps from spectrum to spectrum. Sweeps, fits, readers and figures read them here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Axis:
    """A quantity that is stepped, with all that is known of it beside its key's declaration."""

    name: str  # in [sweep], in `measured.axes` and in result files
    key: str  # the config key that holds its value for one spectrum; empty if the theory does not know the axis
    label: str  # in a figure
    unit: str  # the same
    spellings: frozenset[str]  # the words, in small letters, by which a file's header names it
    unit_spellings: Mapping[str, float]  # the same for its units, each with the factor that converts it to `unit`
    symbols: frozenset[str]  # words that name it only beside one of its units, as the T of "T (K)"
    plausible: tuple[float, float]  # a file's largest magnitude lies in this range, or is 0, unless its unit is another
    signed: bool = True  # whether a file may hold negative values


FIELD = Axis(
    "magnetic_T",
    "field.magnetic_T",
    "magnetic field",
    "T",
    frozenset({"magnetic", "bfield"}),
    {"t": 1.0, "tesla": 1.0, "mt": 1e-3, "millitesla": 1e-3, "gauss": 1e-4, "oe": 1e-4, "koe": 0.1, "kg": 0.1},
    frozenset({"b", "bz", "h", "z", "μ", "field", "fields", "magnet"}),
    (0, 200),
)
TEMPERATURE = Axis(
    "temperature_K",
    "doping.temperature_K",
    "temperature",
    "K",
    frozenset({"temperature", "temperatures", "temp"}),
    {"k": 1.0, "kelvin": 1.0, "mk": 1e-3, "mkelvin": 1e-3, "millikelvin": 1e-3},
    frozenset({"t"}),
    (0, 1000),
    signed=False,
)
DENSITY = Axis(
    "density_cm2",
    "doping.density_cm2",
    "density",
    "cm⁻²",
    frozenset({"density", "densities", "doping"}),
    {},
    frozenset({"n"}),
    (1e4, 5e13),
)
GATE = Axis(
    "gate_V",
    "doping.gate_V",
    "gate voltage",
    "V",
    frozenset({"gate", "vg", "vbg", "vtg", "vgate", "backgate", "topgate", "voltage", "voltages"}),
    dict.fromkeys(("v", "volt", "volts"), 1.0)
    | dict.fromkeys(("mv", "mvolt", "mvolts", "millivolt", "millivolts"), 1e-3)
    | {"μv": 1e-6, "kv": 1e3},
    frozenset({"g", "bg", "tg", "t"}),
    (0, 500),
)
# A file's only gate is GATE whatever it is called. These spellings tell the second gate from the first.
TOP_GATE = replace(
    GATE,
    name="top_gate_V",
    key="doping.top_gate_V",
    label="top gate voltage",
    spellings=frozenset({"vtg", "tg", "top", "topgate"}),
)
VOLTAGES = GATE.name, TOP_GATE.name

# In the order of a sweep's dimensions.
AXES = {axis.name: axis for axis in (FIELD, TEMPERATURE, DENSITY, TOP_GATE, GATE)}

# The axis of the helicities. It holds words, so it has no `Axis`.
POLARIZATION = "polarization"
POLARIZATIONS = ("sigma+", "sigma-", "linear")

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}  # of units
# Results have columns and arrays of these names beside their axes.
_TAKEN = {"spectrum", "energy_eV", "wavelength_nm", "pixel_weights", "data", "data_error", "error", "model", "residual"}
_TAKEN |= {"spike", "line", "flag", "area", "parameter", "value", "dataset", "carrier", "energy", "axis"}
_TAKEN |= {"gain", "baseline", "noise", "misfit", "term", "key", "start", "unit", "at_bound", "axis_value", "precision"}
_TAKEN |= {"residual_rms", "shape", "law"}


def name_problem(name: str) -> str:
    """Says why an axis cannot have this name, or nothing if it can."""
    if not name.isidentifier():
        return f"{name!r} is not made of letters, digits and underlines."
    return f"{name!r} is a name that the results use for something else." if name in _TAKEN else ""


def axis_named(name: str) -> Axis:
    """Gives the axis of this name. One that the theory does not know, such as `power_uW`, has no key.

    The part of such a name after its last underline is taken for its unit.
    """
    if name in AXES:
        return AXES[name]
    label, _, unit = name.rpartition("_") if "_" in name else (name, "", "")
    own, base = (PREFIXES[unit[0]], unit[1:]) if unit[1:] and unit[0] in PREFIXES else (1.0, unit)
    factors = {"": 1.0} | PREFIXES if base.isalpha() else {}
    units = {prefix + base.lower(): float(f"{factor / own:g}") for prefix, factor in factors.items()}
    return Axis(name, "", label.replace("_", " "), unit, frozenset(), units, frozenset(), (0, 1e100))
