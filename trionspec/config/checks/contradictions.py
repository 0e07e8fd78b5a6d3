"""Keys that make no sense together. Each is refused by its name."""

from collections.abc import Iterator
from itertools import product

from trionspec.config.base import AxisValues, Range, ends
from trionspec.config.checks.mistakes import Mistake
from trionspec.config.schema import Config
from trionspec.config.values import DENSITY
from trionspec.model.axes import VOLTAGES

DARK_KEYS = (
    "dark_electron_mass",
    "intervalley_exchange_meV",
    "triplet_trion_binding_meV",
    "conduction_splitting_meV",
    "replica_phonons_meV",
)


def contradictions(config: Config) -> Iterator[Mistake]:
    """Yields each key that contradicts another, with the remedy."""
    yield from _bands(config)
    yield from _theory(config)
    yield from _voltages(config)
    yield from _gate(config)
    yield from _valley_filling(config)
    if config.spectrum.energy_eV and config.spectrum.wavelength_nm:
        yield ("spectrum", "wavelength_nm"), "stands in place of spectrum.energy_eV. Keep one of the two."
    if (stack := config.stack) and stack.numerical_aperture >= stack.ambient_index:
        yield (
            ("stack", "numerical_aperture"),
            f"must be less than stack.ambient_index, {stack.ambient_index:g}. Lower it, or give the immersion's index.",
        )


def _bands(config: Config) -> Iterator[Mistake]:
    material = config.material
    if material.doped_conduction_band != "dark":
        for name in filter(lambda name: getattr(material, name), DARK_KEYS):
            yield ("material", name), 'needs the dark band. Set material.doped_conduction_band = "dark", or remove it.'
    elif material.triplet_trion_binding_meV and not material.intervalley_exchange_meV:
        yield (
            ("material", "triplet_trion_binding_meV"),
            "needs material.intervalley_exchange_meV above 0, which sets the two negative trions apart. Add that, or "
            "remove this.",
        )


def _theory(config: Config) -> Iterator[Mistake]:
    model = config.model
    for name, needed in (("recoil", "resolved"), ("resummation", "resonant")):
        if model.scattering == "polaron" and getattr(model, name) != needed:
            yield (
                ("model", "scattering"),
                f'"polaron" blocks the states of each carrier and each line apart, which model.{name} = '
                f'"{getattr(model, name)}" cannot. Set that to "{needed}", or use scattering = "dilute".',
            )
    if config.sweep.other_sea and model.scattering != "polaron":
        yield ("sweep", "other_sea"), 'compares the two seas of the polaron. Set model.scattering = "polaron".'
    for name, plain in (("own_valley", "added"), ("sea", "ideal")):
        if (value := getattr(model, name)) != plain and model.scattering != "polaron":
            yield (
                ("model", name),
                f'"{value}" is a form of the polaron. Set model.scattering = "polaron", or {name} = "{plain}".',
            )


def _valley_filling(config: Config) -> Iterator[Mistake]:
    if config.doping.valley_polarization and (config.field.magnetic_T or config.sweep.magnetic_T):
        for name in filter(lambda name: getattr(config.material, name), ("electron_g", "hole_g")):
            yield (
                ("doping", "valley_polarization"),
                f"cannot stand beside a field and material.{name}, which fill the valleys themselves. Remove it, or "
                f"set material.{name} = 0.",
            )


def _voltages(config: Config) -> Iterator[Mistake]:
    gate = config.gate
    for name, section in (("doping", config.doping), ("sweep", config.sweep)):
        if section.gate_V is None and section.top_gate_V is None:
            continue
        key = name, "top_gate_V" if section.top_gate_V is not None and not section.gate_V else "gate_V"
        for other in filter(lambda other: getattr(section, other), ("carrier", "density_cm2")):
            yield key, f"stands in place of {name}.{other}. Keep one of the two."
        if not gate:
            yield key, "needs a [gate]. Add one with density_cm2_per_V, or with thickness_nm and epsilon."
            continue
        if section.top_gate_V and not (gate.top_ratio or gate.top_thickness_nm):
            yield (name, "top_gate_V"), "needs the top gate's capacitance. Add gate.top_ratio or gate.top_thickness_nm."
        corners = product(*(_voltage_range(getattr(section, one), getattr(config.doping, one)) for one in VOLTAGES))
        density, voltage = max((gate.gates.doping(*both)[1], gate.gates.voltage(*both)) for both in corners)
        if density > DENSITY.high:
            yield key, f"gives {density:.3g} cm⁻² at {voltage:g} V, past the limit of {DENSITY.high:g}. Check [gate]."


def _voltage_range(voltage: AxisValues | float | None, otherwise: float | None) -> tuple[float, float]:
    """Gives the lowest and the highest value of one gate's voltage, which may be an axis."""
    return ends(voltage if isinstance(voltage, Range | tuple) else (voltage or otherwise or 0.0,))


def _gate(config: Config) -> Iterator[Mistake]:
    if not (gate := config.gate):
        return
    if gate.top_thickness_nm and gate.top_ratio:
        yield ("gate", "top_thickness_nm"), "stands in place of gate.top_ratio. Keep one of the two."
    elif gate.top_thickness_nm and not gate.thickness_nm:
        yield ("gate", "top_thickness_nm"), "needs gate.thickness_nm to compare with. Give that, or gate.top_ratio."
    plate = [name for name in ("thickness_nm", "epsilon") if getattr(gate, name)]
    if gate.density_cm2_per_V and plate:
        yield ("gate", plate[0]), "stands in place of gate.density_cm2_per_V. Keep one of the two."
    elif not gate.density_cm2_per_V and len(plate) < 2:
        yield ("gate", "density_cm2_per_V"), "is missing. Add it, or both gate.thickness_nm and gate.epsilon."
    if gate.hole_onset_V > gate.electron_onset_V:
        yield (
            ("gate", "hole_onset_V"),
            f"lies above gate.electron_onset_V, at {gate.hole_onset_V:g} V against {gate.electron_onset_V:g} V. Holes "
            "come at the lower voltage: give both onsets.",
        )
