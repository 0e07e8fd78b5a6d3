"""Reads one file as a run would, without a config, and tells what it found and which keys name it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from trionspec.config import paths
from trionspec.config.sections.measured import Measured
from trionspec.errors import InputError
from trionspec.files.atomic import prepare_folder
from trionspec.model.axes import AXES, POLARIZATION
from trionspec.model.observables import MEASURABLE, OBSERVABLES
from trionspec.model.units import EV_NM, Array
from trionspec.readers.index.table import read_index_table
from trionspec.readers.measured.axes.naming import lacking_keys
from trionspec.readers.measured.axes.patterns import fields_of, is_pattern
from trionspec.readers.measured.axes.selection import selection_of
from trionspec.readers.measured.measurement import measurement_of, read_data, summary
from trionspec.readers.measured.quantities import COUNTS, quantity_in, scale_in, too_large
from trionspec.readers.measured.saturation import with_saturation_marked
from trionspec.readers.measured.spectra import MODEL, MeasuredKeys, RawSpectra, shown
from trionspec.readers.permittivity import peak_warning, read_permittivity
from trionspec.readers.preview import Kind, first_lines, kind_of
from trionspec.readers.text.decoding import naming
from trionspec.workflows.read import measured_section

UNNAMED = "number"  # stands in for the name of an axis that has none yet
# What a fit still needs: the warning, and the lines that stand as comments in the section.
_MISSING = {
    "reference": (
        "The values look like counts, and are shown as they stand. Give the bare substrate with --reference, or "
        "--set measured.quantity=emission for emitted light. If they are per cent, --set measured.percent=true.",
        'reference = "substrate.csv"  # or quantity = "emission"',
    ),
    "axis": (
        f"The file does not say what was stepped. Set measured.axis to one of {', '.join(reversed(AXES))}, or to a "
        "name of your own such as power_uW.",
        'axis = "gate_V"',
    ),
    "axis_values": (
        "The file has no axis values, so its spectra are shown by number. Give measured.axis_values.",
        "axis_values = { start = -1, stop = 1, num = COUNT }",
    ),
}


@dataclass(frozen=True)
class Inspection:
    """What was read from a file."""

    kind: Kind
    x: Array  # photon energies in eV, or q in 1/nm
    curves: Array  # (curve, x): the spectra, or n and k, or ε
    quantity: str  # of the spectra: an observable's name, or "counts"
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    section: str  # the TOML to paste into a config
    axes: Mapping[str, Array] = field(default_factory=dict)  # each with a value for each spectrum
    fixed: Mapping[str, float | str] = field(default_factory=dict)  # what holds for all spectra
    missing: tuple[str, ...] = ()  # the keys of [measured] without which a fit would refuse it


def inspect_file(name: str, overrides: Mapping[str, Any], kind: Kind | None = None) -> Inspection:
    """Reads a file or a pattern, with `overrides` such as {"measured.axis": "gate_V"}.

    An error about a text file shows how its first lines were split.
    """
    section = _section(name, overrides)
    kind = kind or ("measured" if section.reference or section.dark else kind_of(Path(name)))
    if kind != "measured" and (idle := section.to_dict().keys() - {"file", "quantity", "unit"}):
        raise InputError(
            f"{name}: is a table for a config, which takes no measured.{min(idle)}. Or add --kind measured."
        )
    try:
        if kind == "index":
            return _of_index_table(name, section.unit)
        return _of_permittivity(name) if kind == "permittivity" else _of_spectra(section, overrides)
    except InputError as error:
        raise InputError("\n".join([str(error), *_how_it_was_split(str(error), section)])) from None


def draw(found: Inspection, title: str, folder: Path) -> Path:
    """Writes inspect.png."""
    from trionspec.figures import inspect  # matplotlib takes half a second to import

    prepare_folder(folder, 0)
    path = folder / "inspect.png"
    with inspect.saved_figure(path, title) as figure:
        if found.kind == "index":
            inspect.draw_index(figure, found.x, *found.curves)
        elif found.kind == "permittivity":
            inspect.draw_permittivity(figure, found.x, found.curves[0])
        else:
            inspect.draw_spectra(figure, found.x, found.curves, found.quantity, found.axes)
    return path


def _section(name: str, overrides: Mapping[str, Any]) -> Measured:
    """Checks the keys as those of a config are checked."""
    data: dict[str, Any] = {"measured": {"file": name}}
    for dotted, value in overrides.items():
        key = paths.split(dotted)
        if key[0] != "measured" or not 1 < len(key) < 4 or key[1] == "file":
            raise InputError(f"--set {paths.joined(key)}: inspect takes only the keys of [measured] other than `file`.")
        with naming(f"--set {paths.joined(key)}"):
            data = paths.replaced(data, key, value)
    return measured_section(data["measured"])


def _of_spectra(section: Measured, overrides: Mapping[str, Any]) -> Inspection:
    found, keys = read_data(section.for_readers(), any_quantity=True)
    headed, where = quantity_in(found.values_names)[0], f"measured.file: {section.file}"
    section = section.model_copy(update={"quantity": keys.quantity})
    with naming(where):
        missing, warnings = _missing(found, keys), list(found.warnings)
    if "axis_values" in missing:
        keys = replace(keys, axis=UNNAMED, axis_values=np.arange(1.0, len(found.values) + 1))
    elif "axis" in missing:
        keys = replace(keys, axis=UNNAMED)
    if "reference" in missing:
        found = with_saturation_marked(found, keys.saturation)
        if count := int(np.isinf(found.values).sum()):
            warnings.append(f"{count} points are left out, where the detector was saturated.")
        keys = replace(keys, saturation=None)
        found = replace(found, values_names=(), origin=MODEL)  # so that its values are left as they stand
    read = measurement_of(replace(found, warnings=tuple(warnings)), keys, where)
    quantity = COUNTS if "reference" in missing else keys.quantity
    named = {name: values for name, values in read.axes.items() if name != UNNAMED}
    notes = (*read.notes[:-1], summary(quantity, read.energy_eV, read.values, named))
    written = section.to_dict()
    if len(named) == 1 and not (section.axes or section.at or POLARIZATION in named or fields_of(keys.file)):
        written["axis"] = next(iter(named))
    if "reference" in missing:
        del written["quantity"]
    comments = "".join(f"# {_MISSING[key][1].replace('COUNT', str(len(found.values)))}\n" for key in missing)
    for one in selection_of(found, keys, [], []).unseen:
        comments += f"# Its {one.label!r} changes too. To keep it: axes = {{ NAME = {shown(one.source)} }}\n"
    if not (headed or keys.takes_counts or found.origin or "measured.quantity" in overrides or "reference" in missing):
        comments += f"# The file does not name its quantity, so check it. It is one of {', '.join(MEASURABLE)}.\n"
    return Inspection(
        "measured",
        read.energy_eV,
        read.values,
        quantity,
        notes,
        (*read.warnings, *(_MISSING[key][0] for key in missing)),
        _toml("measured", written) + comments,
        read.axes,
        read.fixed,
        tuple(missing),
    )


def _missing(found: RawSpectra, keys: MeasuredKeys) -> list[str]:
    """The keys that a fit needs, but a first look does not."""
    missing = []
    if not (keys.takes_counts or found.columns or found.origin or scale_in(found.values_names) != 1):
        headed = quantity_in(found.values_names)[0]
        if headed == COUNTS or (headed is None and keys.percent is None and too_large(found.values, keys.quantity)):
            missing += ["reference"] if OBSERVABLES[keys.quantity].dark_value is not None else []
    return missing + lacking_keys(found, keys)


def _of_index_table(name: str, unit: str | None) -> Inspection:
    table = read_index_table(Path(name), unit)
    first, last = table.energy_eV[[0, -1]]
    energy = np.union1d(table.energy_eV, np.geomspace(first, last, 300)[1:-1])  # a formula has only its two ends
    n, k = table.at(energy)
    span = f"{first:.4g} to {last:.4g} eV ({EV_NM / last:.4g} to {EV_NM / first:.4g} nm)"
    ranges = f"n from {np.nanmin(n):.4g} to {np.nanmax(n):.4g}, k from {k.min():.3g} to {k.max():.3g}"
    warnings = []
    if (wrong := energy[~(n > 0) | (k < 0)]).size:
        warnings.append(
            f"{name}: has a negative k or no positive n between {wrong[0]:.4g} and {wrong[-1]:.4g} eV. A window that "
            "holds such a point is refused, since the index is n + ik."
        )
    layer = {"table": name} | ({"unit": unit} if unit else {})
    section = _toml("stack.substrate", layer) + "# A layer takes the same keys, and thickness_nm.\n"
    return Inspection(
        "index", energy, np.array([n, k]), "n, k", (table.source, f"{span}; {ranges}"), tuple(warnings), section
    )


def _of_permittivity(name: str) -> Inspection:
    q, epsilon = read_permittivity(Path(name))
    ranges = f"q from {q[0]:.4g} to {q[-1]:.4g} per nm, ε from {epsilon.min():.4g} to {epsilon.max():.4g}"
    note = f"{name}: ε(q) in {q.size} rows, {ranges}"
    warnings = (f"{name}: {warning}",) if (warning := peak_warning(q, epsilon)) else ()
    section = _toml("environment", {"screening": "table", "table": name})
    return Inspection("permittivity", q, epsilon[None], "epsilon", (note,), warnings, section)


def _toml(section: str, keys: Mapping[str, Any]) -> str:
    """Writes a section with each key on one line."""
    import tomlkit

    lines = [f"[{section}]\n"]
    for key, value in keys.items():
        if isinstance(value, dict):
            (inline := tomlkit.inline_table()).update(value)
            value = inline
        lines.append(tomlkit.dumps({key: value}))
    return "".join(lines)


def _how_it_was_split(message: str, section: Measured) -> list[str]:
    """The first lines of the file that a message is about, and the line that it names."""
    role = re.match(r"measured\.(reference|dark)", message)
    name = (getattr(section, role[1]) if role else None) or str(section.file)
    if is_pattern(name) and (matched := re.match(r"measured\.\w+: (.*?): ", message)):
        name = matched[1]
    line = re.search(r": line (\d+)", message)
    shown = first_lines(Path(name), int(line[1]) if line else None)
    return [f"{name} was split like this:", *(f"  {row}" for row in shown)] if shown else []
