"""The one data set that `track` or `invert` works on, and the folder for its result."""

from trionspec.config.loading import require
from trionspec.config.schema import Config
from trionspec.config.sections.track import Track
from trionspec.errors import InputError
from trionspec.files.results import open_result
from trionspec.hints import Data
from trionspec.model.commands import COMMANDS
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.fit.sources import Source, Sources, read_sources
from trionspec.workflows.results import outputs
from trionspec.workflows.results.outputs import PathLike


def one_dataset(
    config: Config, data: Data, command: str, out: PathLike | None, force: bool
) -> tuple[Sources, Source, list[str]]:
    """Reads the data, picks those of `track.dataset`, and claims the folder. Also gives the notes on them."""
    if data is None:
        require(config, command)
    sources = read_sources(config, data)
    require(sources.config, command)
    name = (config.track or Track()).dataset or next(iter(sources.each))
    if name not in sources.each:
        raise InputError(f"{config._origin}: track.dataset: {name} is none of {', '.join(sources.each)}. Name one.")
    own = sources.each[name]
    if out is not None:
        folder = outputs.claim(out, command, sources.config, force, room_for(own.measurement))
        if not force and (main := folder / COMMANDS[command].files[0]).exists():
            with open_result(main) as file:
                if file.attrs["arrays"] != sources.digest:
                    raise InputError(f"{main}: holds the result of other data. Choose another --out, or add --force.")
    picked = [f"the data set {name} is taken; track.dataset picks another"] if sources.is_joint else []
    return sources, own, [*own.measurement.notes, *picked]


def room_for(data: Measurement) -> int:
    """Estimates how many bytes the result of these data takes."""
    return 250 * data.values.size + 2_000_000
