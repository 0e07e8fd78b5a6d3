"""The section [emission]. Even empty, it adds the photoluminescence to a spectrum."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from trionspec.config import values
from trionspec.config.base import Read, Table
from trionspec.config.parameters import Parameter, Role, Scale, Step
from trionspec.config.paths import Key
from trionspec.config.sections.lines import Where, line_name
from trionspec.config.sections.material import Material
from trionspec.config.values import Number, choice, nearest
from trionspec.model.complexes import TRANSITIONS

_MOST_LINES = 24


def _lattice_temperature(config: Any) -> float:
    return float(config.doping.temperature_K)


def _even_share(config: Any) -> float:
    """Gives a fit its start. The share of equilibrium will not do, as it differs from spectrum to spectrum."""
    return 0.5


_TEMPERATURE = Parameter(
    "K", values.TEMPERATURE, Scale(5, 0.5), Step.SUSCEPTIBILITY, Role.TEMPERATURE, implied=_lattice_temperature
)
_SHARE = Parameter("1", Number(0, 1), Scale(0.2), Step.SUSCEPTIBILITY, implied=_even_share)
_ENERGY = Parameter("eV", values.PHOTON_ENERGY, Scale(0.005), Step.SUSCEPTIBILITY, Role.ONE_LINE)
_OFFSET = Parameter("meV", Number(-100, 100, "meV"), Scale(2.5), Step.SUSCEPTIBILITY, Role.ONE_LINE)
_WIDTH = Parameter("meV", values.DEPHASING, Scale(0.2, 0.5), Step.SUSCEPTIBILITY, Role.WIDTH)
_AREA = Parameter("1", Number(0, 1e6, "relative to 1s and the trions"), Scale(0.05, 0.5), Step.SUSCEPTIBILITY)
_G = Parameter("1", Number(-100, 100), Scale(1), Step.SUSCEPTIBILITY)


class EmissionLine(Table):
    """A line beside 1s and its trions. With `energy_eV` it is a plain one, and else it is one of `complexes`."""

    energy_eV: Annotated[float | None, _ENERGY] = None
    offset_meV: Annotated[float, _OFFSET] = 0.0
    half_width_meV: Annotated[float, _WIDTH] = 2.0
    area: Annotated[float, _AREA] = 0.1
    shape: Annotated[str, Read(choice("lorentzian", "gaussian", "tailed"))] = "lorentzian"
    tail_meV: Annotated[float | None, _WIDTH] = None
    g: Annotated[float | None, _G] = None
    where: Where = None

    @model_validator(mode="after")
    def _has_a_tail_if_tailed(self) -> Self:
        if (self.shape == "tailed") != (self.tail_meV is not None):
            raise ValueError('shape = "tailed" and tail_meV, the length of the tail, go together. Give both or none.')
        return self


def _named(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError(f"{values.shown(value)} will not do. Write a table of lines, as in {{ biexciton = {{}} }}.")
    if len(value) > _MOST_LINES:
        raise ValueError(f"{len(value)} lines are past the limit of {_MOST_LINES}. List fewer.")
    for name in map(line_name, value):
        if name.isdigit() or name != name.strip() or set(name) & set(".:[]"):
            raise ValueError(f"{name!r} cannot stand in a dotted key. Use a word, without . : [ ] or outer spaces.")
        if name.startswith("1s") and name in TRANSITIONS["dark"]:
            raise ValueError(f"{name} emits already. Move it with the keys of [material], or name your line otherwise.")
    return value


class Emission(Table):
    temperature_K: Annotated[float | None, _TEMPERATURE] = None
    exciton_share: Annotated[float | None, _SHARE] = None
    lines: Annotated[dict[str, EmissionLine] | None, BeforeValidator(_named)] = None

    @property
    def table_lines(self) -> dict[str, EmissionLine]:
        """The lines that take their energy from `complexes`."""
        return {name: line for name, line in (self.lines or {}).items() if line.energy_eV is None}

    def mistakes(self, material: Material, in_field: bool) -> Iterator[tuple[Key, str]]:
        """Yields each line for which the material gives no energy or no g, with the remedy."""
        known = {label: line for label, line in material.transitions.items() if not label.startswith("1s")}
        for name, given in self.table_lines.items():
            key = "emission", "lines", name
            if not (line := known.get(name)):
                guess = f' Did you mean "{near}"?' if (near := nearest(name, known)) else ""
                yield key, f"is none of this material's lines: {', '.join(known)}.{guess} Any other needs energy_eV."
            elif missing := [needed for needed, loss in material.losses(line).items() if loss is None]:
                yield key, f"needs {' and '.join(missing)}. Add that, or give the line's energy_eV."
            elif in_field and line.is_dark and material.g_factor(line) is None and given.g is None:
                yield (*key, "g"), "is missing, and a field needs it. Give it, or material.electron_g and hole_g."
