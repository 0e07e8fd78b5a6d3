"""What screens the charges of a sheet: two half spaces, or the layers of the stack."""

from collections.abc import Iterator
from math import sqrt
from operator import attrgetter

import numpy as np

from trionspec.config.checks.mistakes import Mistake
from trionspec.config.device import Device, held_stack, is_between_sheets, sheet_name
from trionspec.config.named_files.media import media
from trionspec.config.schema import Config
from trionspec.config.sections.material import Material
from trionspec.config.sections.sheets import MAIN
from trionspec.config.sections.stack import Layer, Medium, Stack
from trionspec.config.sheets import device_of
from trionspec.model.screening import MODELS, Screening
from trionspec.model.screening.base import SURROUNDINGS, ThinSheet, both_sides
from trionspec.model.screening.keldysh import Keldysh
from trionspec.model.screening.layers import GRAPHENE, METAL, Film, Interlayer, Layered, Plane, Side
from trionspec.readers.index.materials import Permittivity, permittivity_of


def screening(config: Config, carrier: str | None = None) -> Screening:
    """Builds the config's screening. Between two sheets, `carrier` names the sheet whose like charges repel."""
    if (pair := config.interlayer) and is_between_sheets(config):
        return _between(config, *((pair.hole, pair.electron) if carrier == "hole" else (pair.electron, pair.hole)))
    return layered(config) if config.environment.by_stack else _model(config, config.material)


def _model(config: Config, material: Material, surroundings: float | None = None) -> Screening:
    model, own = MODELS[config.environment.screening], config
    if material is not config.material:
        own = config.model_copy(update={"material": material})
    return model.of(*((key is SURROUNDINGS and surroundings) or attrgetter(key.name)(own) for key in model.keys))


def _sheet(config: Config, material: Material) -> ThinSheet:
    sheet = _model(config, material, 1.0)
    assert isinstance(sheet, ThinSheet)  # the rules refuse a table
    return sheet


def layered(config: Config) -> Layered:
    """Builds the screening by the stack, whatever `environment.epsilon` says."""
    return Layered(_sheet(config, config.material), *_sides(config, sheet_name(config), by_stack=True))


def _sides(config: Config, sheet: str, by_stack: bool) -> tuple[Side, Side]:
    """Lists what lies above and below a sheet. Unless `by_stack`, all layers have the surroundings' permittivity."""
    device = Device(device_of(config).sheets, held_stack(config) or config.stack)
    stack, plain = device.stack or Stack(), None if by_stack else sum(both_sides(config.environment.epsilon)) / 2

    def part(entry: Layer | Material) -> Film | Plane:
        if isinstance(entry, Material):
            return Plane(screening_length=_sheet(config, entry).screening_length)
        value = plain or permittivity(entry) or 1.0
        if isinstance(value, str):
            return Plane(GRAPHENE if value == "graphene" else METAL * bool(entry.thickness_nm))
        return Film(*both_sides(value), entry.thickness_nm)

    far = plain or (stack.substrate and permittivity(stack.substrate)) or 1.0
    lowest = {"metal": METAL, "graphene": 1 + GRAPHENE}[far] if isinstance(far, str) else sqrt(np.prod(both_sides(far)))
    above, below = (tuple(map(part, side)) for side in device.neighbours(sheet))
    return Side(above, plain or stack.ambient_index**2), Side(below, lowest)


def _between(config: Config, own: str, other: str) -> Interlayer:
    """Takes both sheets as planes, since a slab has no single distance from another."""
    device = device_of(config)
    sheet = Keldysh(1.0, _sheet(config, device.sheets[own].material).screening_length)
    here, there, sides = device.depth(own), device.depth(other), _sides(config, own, config.environment.by_stack)
    return Interlayer(Layered(sheet, *sides), there < here, abs(there - here) - 1)


def permittivity(medium: Medium) -> Permittivity | None:
    """Gives a medium's permittivity as the charges feel it. None if it absorbs and does not state one."""
    page = medium.table.page if medium.table else None
    return medium.epsilon or permittivity_of(page, medium.index_at)


def surroundings_mistakes(config: Config) -> Iterator[Mistake]:
    """Yields what keeps the stack from screening, or two sheets from holding an exciton."""
    by_stack, pair = config.environment.by_stack, config.interlayer
    if (by_stack or pair) and not issubclass(MODELS[config.environment.screening], ThinSheet):
        yield (
            ("interlayer",) if pair else ("environment", "epsilon"),
            'needs environment.screening = "keldysh" or "slab". A table holds its own surroundings.',
        )
    if by_stack and not config.stack:
        yield ("environment", "epsilon"), '"stack" needs a [stack]. Add its layers, or give a number such as 4.5.'
    for key, medium in media(config) if by_stack else ():
        if permittivity(medium) is None:
            yield (
                (*key, "epsilon"),
                'is missing, and an absorbing index does not tell it. Give a number, "metal" or "graphene".',
            )
    sheets = [MAIN, *(config.sheets or ())]
    for carrier in ("electron", "hole") if pair else ():
        if (name := getattr(pair, carrier)) not in sheets:
            yield (
                ("interlayer", carrier),
                f"{name} is no sheet. Choose from {', '.join(sheets)}, or add it to [sheets].",
            )
    if pair and pair.electron == pair.hole:
        yield ("interlayer", "hole"), "is the electron's sheet. Name another, or remove [interlayer]."
