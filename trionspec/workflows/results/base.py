"""What every result can do. It does all of it from its own result file, so the layout is written down only once."""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import h5py

import trionspec
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.results import FileInMemory, FileOnDisk
from trionspec.hints import Axes, Dataset, Figure, Scale
from trionspec.model.commands import COMMANDS
from trionspec.workflows.results import notebook, outputs
from trionspec.workflows.results.notebook import Table
from trionspec.workflows.results.tables import ResultTable


@dataclass(frozen=True)
class Result:
    """The base of all results. Each kind adds its fields, `plot`, `_title` and `_tables`."""

    _file: FileInMemory | FileOnDisk | None = field(default=None, repr=False, compare=False, kw_only=True)

    def to_xarray(self) -> Dataset:
        """Gives all arrays of the result over their axes, under the names that they have in its `.h5` file.

        Returns:
            A Dataset in memory. Each array has its unit in `attrs["units"]`, and the Dataset has the config and the
            warnings in its own `attrs`.
        """
        return self._dataset("/")

    def figures(
        self,
        at: Mapping[str, float | str] | None = None,
        *,
        scale: Scale = "linear",
        normalise: bool = False,
        derivative: bool = False,
    ) -> dict[str, Figure]:
        """Draws the figures that the command saves, so that you can change them before you save them.

        Args:
            at: Fixes axes at their nearest values, as in `{"carrier": "hole"}`.
            scale: "log" shows spectra on a logarithmic scale.
            normalise: Whether to divide each spectrum by its largest magnitude.
            derivative: Whether to show each spectrum's derivative over energy.

        Returns:
            Each figure under the name of its file, without the ending.
        """
        from trionspec.figures import figures_of  # matplotlib takes half a second to import
        from trionspec.figures.look import Look
        from trionspec.figures.style import house_style

        with self._open() as file, house_style():
            return dict(figures_of(file, Look(at or {}, scale, normalise, derivative)))

    def _title(self) -> str:
        """The first line of the view in a notebook."""
        raise NotImplementedError

    def _tables(self) -> Iterable[Table]:
        """The tables of the view in a notebook."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return notebook.view(self._title(), self._tables(), getattr(self, "warnings", ()))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Keeps the arrays out of the text that a notebook stores beside the table."""
        printer.text(self._title() if notebook.in_notebook() else repr(self))

    def _open(self) -> AbstractContextManager[h5py.File]:
        if self._file is None:
            raise InputError(
                "this result holds no arrays: it is one shard of a sweep, or was pickled by an older release. "
                "Use the result of `merge`, or compute it again."
            )
        return self._file.open()

    def _save(self, path: Path) -> Path:
        """Writes the result file, which is in memory, and returns its path."""
        return cast(FileInMemory, self._file).save(path)

    def _dataset(self, group: str) -> Dataset:
        from trionspec.files.labelled import to_dataset  # no command waits for xarray

        with self._open() as file:
            return to_dataset(file[group])

    def _plot(self, draw: Callable[..., None], ax: Axes | None, **options: Any) -> Axes:
        """Calls `draw(ax, file, **options)`, on new axes of pyplot if none are given. The user's own style holds."""
        with self._open() as file:
            if ax is None:
                from matplotlib import pyplot

                ax = pyplot.subplots(layout="constrained")[1]
            draw(ax, file, **options)
        return ax


def publish[R: Result](
    result: R,
    command: str,
    config: Config,
    tables: Sequence[ResultTable | None],
    folder: Path | None,
    force: bool,
    plot: bool,
) -> R:
    """Writes a result's file, its tables and its figures into a folder that was claimed, and lists them in `files`.

    `tables` stand in the order of the command's files. None is one that this result lacks.
    """
    if folder is None:
        without_folder(result, plot)
        return result
    main, *paths = (folder / name for name in COMMANDS[command].files)
    with outputs.publishing(folder, command, config, force):
        files = [result._save(main)]
        for path, table in zip(paths, tables, strict=True):
            if table:
                files.append(table.write_csv(path))
            else:  # an earlier run may have left it, and a figure of the same name
                outputs.remove(folder, (path.name, path.stem))
        return replace(result, files=(*files, *outputs.figures(folder, command, plot)))  # type: ignore[call-arg]


def without_folder(result: Result, plot: bool) -> None:
    """Answers `plot=True` where there is no folder: a notebook shows the figures, and a script gets a warning."""
    if not plot:
        return
    if not notebook.in_notebook():
        warnings.warn(
            "plot=True has no folder to draw into, so no figure was saved. Name one with out=…, or draw the result "
            "with result.plot() or result.figures().",
            skip_file_prefixes=(str(Path(trionspec.__file__).parent) + os.sep,),
        )
        return
    from trionspec.figures.style import house_style, save

    with house_style():
        for figure in result.figures().values():
            save(figure, picture := io.BytesIO(), "png")
            width = round(100 * figure.get_figwidth())  # half of its pixels, so that it is sharp on a fine screen
            notebook.display("image/png", picture.getvalue(), metadata={"image/png": {"width": width}})
