"""Measured spectra in a result file. Every command that takes a measurement stores it in this one way."""

import json
from collections.abc import Mapping

import numpy as np

from trionspec.files.results import ResultWriter, Variable
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.results.tables import axis_column

MAP = "spectrum", "energy_eV"  # the dimensions of a map


def unit_of(data: Measurement) -> str:
    """Gives the unit of the measured values, as result files spell it."""
    observable = OBSERVABLES[data.quantity]
    return "counts" if data.counts or observable.in_counts else observable.unit


def add_measurement(
    writer: ResultWriter, data: Measurement, maps: Mapping[str, Array | None], spikes: Array, group: str = "/"
) -> None:
    """Writes the data with their axes, further maps in the same unit such as "model", and the mask of the spikes.

    An axis's values may repeat, so the spectra are stored by their number, and each axis is a dataset over that.
    """
    names = {"axis": next(iter(data.axes), ""), "axes": " ".join(data.axes), "fixed": json.dumps(dict(data.fixed))}
    writer.annotate(group, quantity=data.quantity, counts=int(data.counts), **names)
    variables = {
        "energy_eV": Variable(("energy_eV",), data.energy_eV, "eV"),
        "spectrum": Variable(("spectrum",), np.arange(len(data.values))),
        "pixel_weights": Variable(("energy_eV",), data.pixel_weights, "1"),
    }
    for name, values in data.axes.items():
        variables[name] = Variable(("spectrum",), values, axis_column(name, values).unit)
    for name, shown in {"data": data.values, "data_error": data.errors, **maps}.items():
        if shown is not None:
            variables[name] = Variable(MAP, shown, unit_of(data))
    writer.add(variables | {"spike": Variable(MAP, spikes.astype(np.int8), "1")}, group)
