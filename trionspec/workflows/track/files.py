"""The layout of tracks.h5 and of its tables."""

from collections.abc import Mapping, Sequence

import numpy as np

from trionspec.config.loading import to_toml
from trionspec.config.schema import Config
from trionspec.files.results import FileInMemory, Variable
from trionspec.readers.measured.measurement import Measurement
from trionspec.tracking.laws import TrackLaw
from trionspec.tracking.tracks import Tracks
from trionspec.workflows.results.measured import add_measurement
from trionspec.workflows.results.tables import ResultTable
from trionspec.workflows.track.result import TrackPoint, TrackResult, columns_of


def main_file(
    config: Config,
    data: Measurement,
    found: Tracks,
    result: TrackResult,
    complexes: Mapping[str, float],
    digest: str,
) -> FileInMemory:
    """Writes tracks.h5 into memory. It holds the data as fit.h5 does, and the lines' columns after `line_`."""
    file, residual = FileInMemory(), np.where(found.spikes, np.nan, data.values - found.model)

    def over_lines(prefix: str, points: Sequence[TrackPoint], names: Sequence[str]) -> dict[str, Variable]:
        table, shape = ResultTable.of(TrackPoint, points, names), (len(result.data), len(result.lines))
        return table.variables("spectrum", "line", shape=shape, prefix=prefix)

    with file.writing("track", to_toml(config)) as writer:
        maps = {"model": found.model, "baseline": found.baseline, "residual": residual}
        add_measurement(writer, data, maps, found.spikes)
        writer.annotate(residual_rms=result.residual_rms, relative_residual=result.relative_residual)
        writer.annotate(arrays=digest, notes="\n".join(result.notes))
        writer.add_warnings(result.warnings)
        each = {"line": result.lines, "line_shape": found.shapes, "line_sheets": [*map(", ".join, found.sheets)]}
        writer.add({name: Variable(("line",), np.array(words, str)) for name, words in each.items()})
        writer.add(over_lines("line_", result.tracks, [*columns_of(result.numbers), "flag"]))
        for prefix, points in (("theory_", result.theory), ("other_sea_", result.other_sea)):
            writer.add(over_lines(prefix, points, result.numbers) if points else {})
        if result.laws:
            laws = ResultTable.of(TrackLaw, result.laws).variables("law", prefix="law_")
            writer.add({"law": laws.pop("law_law"), **laws})
        if complexes:
            table = ResultTable.of_arrays({"complex": list(complexes), "complex_energy_eV": list(complexes.values())})
            writer.add(table.variables("complex"))
        writer.add({"parameter": Variable(("parameter",), np.array([row.key for row in result.parameters], str))})
        for name in ("value", "error"):
            column = np.array([getattr(row, name) for row in result.parameters], float)
            writer.add({f"fitted_{name}": Variable(("parameter",), column)})
    return file


def table_of(result: TrackResult, points: Sequence[TrackPoint], *more: str) -> ResultTable:
    """Makes the table of some points, with a column for each axis, and `more` fields in front of the line's name."""
    names = [*more, "line", *columns_of(result.numbers), "shape", "flag"]
    axes = {name: values for name, values in result.axes.items() if name not in names}
    return ResultTable.of(TrackPoint, points, names).over(axes)


def tables(result: TrackResult) -> list[ResultTable | None]:
    """Makes the tables of the tracks, of the theory and of the laws. The last two may be lacking."""
    return [
        table_of(result, result.tracks),
        table_of(result, result.theory) if result.theory else None,
        ResultTable.of(TrackLaw, result.laws) if result.laws else None,
    ]
