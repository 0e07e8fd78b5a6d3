"""The layout of tracks.h5 and of its tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trionspec.config.loading import to_toml
from trionspec.config.schema import Config
from trionspec.files.results import FileInMemory, Variable, write_csv
from trionspec.model.observables import OBSERVABLES
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.readings.quantities import units
from trionspec.tracking.tracks import Tracks
from trionspec.workflows import outputs
from trionspec.workflows.track.result import ERROR_OF, TrackPoint, TrackResult, as_row

MAIN, TABLE, THEORY, *_ = outputs.FILES["track"]


def main_file(config: Config, data: Measurement, found: Tracks, result: TrackResult, digest: str) -> FileInMemory:
    """Writes tracks.h5 into memory. It holds the data as fit.h5 does, and the lines' numbers after `line_`."""
    file, observable, over_both = FileInMemory(), OBSERVABLES[data.quantity], ("spectrum", "energy_eV")
    unit = "counts" if data.counts or observable.in_counts else observable.unit
    residual = np.where(found.spikes, np.nan, data.values - found.model)
    maps = {"data": data.values, "model": found.model, "residual": residual, "data_error": data.errors}
    with file.writing("track", to_toml(config)) as writer:
        writer.annotate(quantity=data.quantity, axis=data.axis_name or "", counts=int(data.counts), arrays=digest)
        writer.annotate(residual_rms=result.residual_rms, relative_residual=result.relative_residual)
        for name, lines in (("notes", result.notes), ("warnings", result.warnings)):
            writer.annotate(**{name: "\n".join(lines).encode("utf-8", "replace").decode()})
        writer.add({"energy_eV": Variable(("energy_eV",), data.energy_eV, "eV")})
        writer.add({"spectrum": Variable(("spectrum",), np.arange(len(data.values)))})
        writer.add({"pixel_weights": Variable(("energy_eV",), data.pixel_weights, "1")})
        if data.axis_name:
            writer.add({data.axis_name: Variable(("spectrum",), data.axis, units(data.axis_name))})
        writer.add({name: Variable(over_both, values, unit) for name, values in maps.items() if values is not None})
        writer.add({"spike": Variable(over_both, found.spikes.astype(np.int8), "1")})
        writer.add({"line": Variable(("line",), np.array(result.lines, str))})
        writer.add({"line_sheets": Variable(("line",), np.array([", ".join(own) for own in found.sheets], str))})
        writer.add(
            _numbers("line", result.tracks, [*result.numbers, *map(ERROR_OF.__getitem__, result.numbers)], result)
        )
        writer.add(_numbers("theory", result.theory, result.numbers, result) if result.theory else {})
        writer.add({"parameter": Variable(("parameter",), np.array([row.key for row in result.parameters], str))})
        for name in ("value", "error"):
            column = np.array([getattr(row, name) for row in result.parameters], float)
            writer.add({f"fitted_{name}": Variable(("parameter",), column)})
    return file


def _numbers(
    prefix: str, points: Sequence[TrackPoint], names: Sequence[str], result: TrackResult
) -> dict[str, Variable]:
    shape, variables = (len(result.data), len(result.lines)), {}
    for name in names:
        values = np.array([getattr(point, name) for point in points], float).reshape(shape)
        variables[f"{prefix}_{name}"] = Variable(
            ("spectrum", "line"), values, "counts eV" if "area" in name else units(name)
        )
    return variables


def write_tables(folder: Path, result: TrackResult, axis: str | None) -> list[Path]:
    """Writes tracks.csv, and tracks_theory.csv if there is a theory."""
    header = [*filter(None, [axis]), *as_row(TrackPoint(None, ""), result.numbers)]
    tables = {folder / TABLE: result.tracks} | ({folder / THEORY: result.theory} if result.theory else {})
    for path, points in tables.items():
        write_csv(
            path, header, ([one.axis_value] * bool(axis) + [*as_row(one, result.numbers).values()] for one in points)
        )
    if not result.theory:
        outputs.remove(folder, [THEORY])
    return list(tables)
