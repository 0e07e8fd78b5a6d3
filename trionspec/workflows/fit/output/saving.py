"""Puts a finished fit into its folder. If that fails the fit is kept in another, since it may have taken an hour."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from trionspec.errors import InputError, TrionspecError
from trionspec.files.results import FileInMemory, open_result
from trionspec.model.commands import COMMANDS
from trionspec.workflows.fit.output import files, resuming
from trionspec.workflows.fit.result import FitResult, NotSaved, Overtaken
from trionspec.workflows.fit.sources import Sources
from trionspec.workflows.results import outputs


@dataclass
class Finished:
    """A fit with all that its files are written from."""

    result: FitResult
    file: FileInMemory
    sources: Sources
    template: str  # the text of the user's config
    written: tuple[Path, ...] = ()  # its files, once all but the figures are in its own folder

    def write(self, folder: Path) -> tuple[Path, ...]:
        """Writes every file but the figures. fit.h5 comes first, and vouches for the others."""
        return self.file.save(folder / files.MAIN), *self.write_text(folder)

    def write_text(self, folder: Path) -> tuple[Path, ...]:
        """Writes the tables and fitted.toml, which are small."""
        runnable = self.sources.runnable(self.result.config, folder / files.MAIN)
        return (
            files.write_parameters(folder, self.result),
            files.write_fitted(folder, runnable, self.template, self.result),
            files.write_spectra(folder, self.result),
        )


def save(finished: Finished, folder: Path, force: bool, plot: bool) -> FitResult:
    """Writes the files and the figures, and returns the result with their paths.

    Raises `NotSaved`, which holds the result and says where it is kept instead.
    """
    start = resuming.Start.of(finished.sources)
    try:
        with outputs.publishing(folder, "fit", start.config, True):
            if not force:
                resuming.refuse_to_overwrite(folder, start)
            outdated = _figures_of_datasets(folder / files.MAIN)
            finished.written = finished.write(folder)
            outputs.remove(folder, outdated)
            return replace(finished.result, files=(*finished.written, *outputs.figures(folder, "fit", plot)))
    except (TrionspecError, OSError) as error:
        written = finished.written or _kept_elsewhere(finished, folder)
        where = f"is kept in {written[0].parent}" if written else "could not be kept anywhere"
        failure = (Overtaken if isinstance(error, InputError) else NotSaved)(f"{error}\nThe finished fit {where}.")
        failure.result = replace(finished.result, files=written)
        raise failure from None


def _figures_of_datasets(main: Path) -> list[str]:
    """Lists the figures that the data sets of the earlier result in a folder may have."""
    with suppress(InputError), open_result(main) as file:
        return [f"{stem}-{name}" for name in file.get("datasets", ()) for stem in COMMANDS["fit"].figures]
    return []


def _kept_elsewhere(finished: Finished, folder: Path) -> tuple[Path, ...]:
    """Writes a fit into a new folder. Where no disk has room for fit.h5, it keeps the text files alone."""
    for write in (finished.write, finished.write_text):
        for other in _new_folders(folder):
            try:
                return write(other)
            except TrionspecError:
                shutil.rmtree(other, ignore_errors=True)
    return ()


def _new_folders(folder: Path) -> Iterator[Path]:
    """Makes a folder beside this one, and then one among the temporary files, which often lie on another disk."""
    beside = folder if folder.name in ("", "..") else folder.parent  # never above the folder that the user works in
    for number in range(2, 1000):
        try:
            (other := beside / f"{folder.name.strip('.') or 'fit'}-{number}").mkdir()
        except FileExistsError:
            continue
        except OSError:
            break
        yield other
        break
    with suppress(OSError):
        yield Path(tempfile.mkdtemp(prefix="trionspec-fit-"))
