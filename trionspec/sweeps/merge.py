"""Joins the parts of a sweep into sweep.h5, one batch in memory at a time."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from trionspec.config.loading import to_toml
from trionspec.errors import TrionspecError
from trionspec.files.results import Variable, new_result
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.readings import quantities, warnings
from trionspec.sweeps.parts import Parts
from trionspec.sweeps.plan import Batch, Plan, layout

NAMED_FAILURES = 20


def name_failures(batch: Batch, reasons: tuple[str, ...]) -> Iterator[str]:
    """Yields a line for each reason for which points of a batch failed."""
    for reason in filter(None, dict.fromkeys(reasons)):
        densities = batch.scanned[[other == reason for other in reasons]]
        span = f"{densities[0]:g}" + (f" to {densities[-1]:g} ({densities.size} points)" if densities.size > 1 else "")
        values = (f"{key} = {value if isinstance(value, str) else f'{value:g}'}" for key, value in batch.values.items())
        yield f"{', '.join(values)}, {batch.axis} = {span}: {reason}"


def assemble(folder: Path, found: Parts, progress: Progress) -> None:
    """Writes sweep.h5 from the parts."""
    plan, config = found.plan, found.plan.config
    inner = quantities.inner_axes(config)
    failed = np.zeros(plan.shape, np.int8)
    failures: list[str] = []
    with new_result(folder / "sweep.h5", "sweep", to_toml(config)) as writer:
        writer.add(
            {
                name: Variable((name,), axis, "" if name == "carrier" else quantities.units(name))
                for name, axis in plan.axes.items()
            }
        )
        writer.add(inner | plan.coordinates)
        stored = layout(config, plan.check)
        datasets = {
            name: writer.reserve(
                name,
                (*plan.axes, *dims),
                (*plan.shape, *(len(inner[dim].data) for dim in dims)),
                float,
                quantities.units(name),
            )
            for name, dims in stored.items()
        }
        for dataset in datasets.values() if plan.coordinates else ():
            dataset.attrs["coordinates"] = " ".join(plan.coordinates)
        small = {name: np.empty(dataset.shape) for name, dataset in datasets.items() if "energy_eV" not in stored[name]}
        for number in plan.batches:
            progress("merging", number, len(plan.batches))
            if (part := found.read(number)) is None:
                raise TrionspecError(f"{found.folder}: part {number} has gone or is damaged. Run the sweep again.")
            batch = plan.batch(number)
            for name, dataset in datasets.items():
                small.get(name, dataset)[batch.index] = part.values[name]
            failed[batch.index] = [bool(reason) for reason in part.failures]
            failures += list(name_failures(batch, part.failures))[: NAMED_FAILURES - len(failures)]
            writer.raise_if_failed()
        for name, values in small.items():
            datasets[name][...] = values
        writer.add({"failed": Variable(tuple(plan.axes), failed, "1")})
        if config.sweep.other_sea:
            writer.annotate(other_sea=config.model.in_other_sea().sea)
        writer.add_warnings(_warnings(plan, small))
        writer.annotate(failures="\n".join(failures))
    progress("merging", len(plan.batches), len(plan.batches))


def _warnings(plan: Plan, found: Mapping[str, Array]) -> list[str]:
    return [*warnings.outside_tested_range(plan.corners()), *warnings.of_spectra(plan.config, plan.axes, found)]
