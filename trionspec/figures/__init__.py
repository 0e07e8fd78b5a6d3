"""Figures, drawn from result files alone. No display is needed."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Literal

import h5py

from trionspec.errors import InputError
from trionspec.figures.look import Look, Scale
from trionspec.figures.style import Figures, house_style, save
from trionspec.files.atomic import prepare_folder, replacing
from trionspec.files.results import axis_names, open_result, stored_axes
from trionspec.model.commands import COMMANDS


def plot(
    result: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    format: Literal["png", "pdf", "svg"] = "png",
    at: Mapping[str, float | str] | None = None,
    scale: Scale = "linear",
    normalise: bool = False,
    derivative: bool = False,
) -> list[Path]:
    """Draws the figures of a result file, or of all result files in a folder.

    It needs the file alone, and no display. A figure of the same name is replaced.

    Args:
        result: An `.h5` file that trionspec wrote, or the folder that holds some.
        out: The folder for the figures. Without it, they stand beside their result file.
        format: "png", "pdf" or "svg". The last two keep text as text, for editing.
        at: Fixes axes at their nearest values, as in `{"environment.epsilon": 4.5, "carrier": "hole"}`. Without it, a
            varied key of a sweep is drawn at its first value.
        scale: "log" shows spectra on a logarithmic scale. For values of both signs it is linear around zero.
        normalise: Whether to divide each spectrum by its largest magnitude.
        derivative: Whether to show each spectrum's derivative over energy.

    Returns:
        The paths of the figures.

    Raises:
        InputError: `result` is no result file, the format is unknown, or `at` names an axis that it lacks.
        TrionspecError: A figure cannot be written.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}})
        >>> excitons = trionspec.wannier(config, out="runs/levels")
        >>> [path.name for path in trionspec.plot("runs/levels", format="pdf")]
        ['excitons.pdf']
    """
    if format not in ("png", "pdf", "svg"):
        raise InputError(f'format: {format!r} is unknown. Use "png", "pdf" or "svg".')
    source, look = Path(result), Look(at or {}, scale, normalise, derivative)
    in_folder = (source / command.files[0] for command in COMMANDS.values())
    paths = [path for path in in_folder if path.exists()] if source.is_dir() else [source]
    if not paths:
        raise InputError(f"{source}: holds no result file. Name an .h5 file that trionspec wrote.")
    written, axes = [], {path: _axes_of(path) for path in paths}
    for path in paths:
        of_others = set[str]().union(*axes.values()) - axes[path]  # an axis that no result has stays, and is refused
        own = replace(look, at={name: value for name, value in look.at.items() if name not in of_others})
        folder = path.parent if out is None else Path(out)
        with open_result(path) as file, house_style():
            prepare_folder(folder, 0)
            for stem, figure in figures_of(file, own):
                written.append(folder / f"{stem}.{format}")
                with replacing(written[-1]) as temporary:
                    save(figure, temporary, format)
    return written


def _axes_of(path: Path) -> set[str]:
    """Names the axes of a result that `at` can fix."""
    with open_result(path) as file:
        swept = (axis for name in ("failed", "sweep_binding_meV") if name in file for axis in axis_names(file[name]))
        return {*swept, *(axis for part in (file, *file.get("datasets", {}).values()) for axis in stored_axes(part))}


def figures_of(file: h5py.File, look: Look) -> Figures:
    """Draws every figure of one result file."""
    for name in COMMANDS[file.attrs["kind"]].drawn_by:
        module, _, function = name.rpartition(".")
        yield from getattr(import_module(f"trionspec.figures.{module}"), function)(file, look)
