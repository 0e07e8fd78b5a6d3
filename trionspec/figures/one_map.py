"""A sweep as one colour map, on axes that the user gives."""

from collections.abc import Mapping
from typing import Any

import h5py
from matplotlib.axes import Axes

from trionspec.figures.style import ENERGY, cell_edges, chosen_observable
from trionspec.figures.sweeps.cut import Cut
from trionspec.figures.sweeps.maps import _BOTH_CARRIERS, _colour_scale, _heights, _name_lines
from trionspec.model.axes import DENSITY, GATE


def draw(panel: Axes, file: h5py.File, quantity: str | None, at: Mapping[str, Any]) -> None:
    """Draws the whole window under the first condition, and states that condition in the title."""
    cut = Cut(file, at, observable=chosen_observable(file, quantity))
    condition = next(iter(cut.conditions))
    carriers, caption = cut.carriers_at(condition), condition
    if cut.scan not in (DENSITY.name, GATE.name) or cut.values.size == 1:  # no axis leads from one carrier to the other
        carriers, caption = carriers[:1], cut.caption(carriers[0], condition)
    maps = {carrier: cut.read(cut.observable.name, carrier, condition) for carrier in carriers}
    title = ", ".join(filter(None, (cut.title, caption)))
    if cut.values.size == 1:
        panel.plot(cut.energy, maps[carriers[0]][0])
        panel.set(xlabel=ENERGY, ylabel=cut.observable.label, title=f"{title}, {cut.label} = {cut.values[0]:.3g}")
        return
    colours = _colour_scale(maps.values(), cut.observable.signed)
    for carrier, data in maps.items():
        edges = cell_edges(cut.energy), cell_edges(_heights(cut, carrier))
        panel.pcolormesh(*edges, data, norm=colours.norm, cmap=colours.cmap, rasterized=True)
        _name_lines(panel, cut, carrier, condition, slice(None), None)
    panel.figure.colorbar(colours, ax=panel, label=cut.observable.label)
    direction = f"\n{_BOTH_CARRIERS}" if cut.scan == DENSITY.name and carriers != ["electron"] else ""
    panel.set(xlabel=ENERGY, ylabel=cut.label + direction, title=title)
