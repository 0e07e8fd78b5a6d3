"""What `trionspec materials` prints: the presets of the sheet, and the named materials of the stack."""

from dataclasses import asdict

from trionspec.cli.terminal import print_json, print_table
from trionspec.model.presets import Sourced, kinds, presets, replaced_by
from trionspec.readers.index.materials import named_materials


def report(as_json: bool) -> None:
    """Prints the presets with the source of each number, and then the named materials."""
    if as_json:
        rows = ({"name": name, **{k: asdict(v) for k, v in keys.items()}} for name, keys in presets().items())
        layers_named = map(asdict, named_materials())
        return print_json(
            {"materials": rows, "kinds": kinds(), "replaced_by": replaced_by(), "stack_materials": layers_named}
        )
    sources = list(dict.fromkeys(_source(entry) for keys in presets().values() for entry in keys.values()))

    def cell(entry: Sourced | None) -> str:
        if entry is None:
            return "-"
        mark = " fitted" if entry.fitted_to else ""
        return f"{_value(entry.value)}{mark} [{sources.index(_source(entry)) + 1}]"

    current = [name for name in presets() if kinds()[name] == "real samples" and name not in replaced_by()]
    computed = [name for name in presets() if kinds()[name] != "real samples"]
    for group in (current, list(replaced_by()), computed):
        shown = {name: presets()[name] for name in group}
        names = dict.fromkeys(key for keys in shown.values() for key in keys)
        rows_of_keys = (
            [name.removeprefix("material."), *(cell(keys.get(name)) for keys in shown.values())] for name in names
        )
        print_table(["material.preset", *(_heading(name) for name in shown)], rows_of_keys)
        print()
    for number, source in enumerate(sources, 1):
        print(f"[{number}] {source}")
    print(
        "GW gaps put the lines some tenths of an eV too high: set material.exciton_energy_eV to the measured 1s line.\n"
    )
    layers = ([m.name, m.page, "{:.0f} to {:.0f}".format(*m.range_nm), m.source] for m in named_materials())
    print_table(("layer material", "page", "range (nm)", "source"), layers, left=(0, 1, 3))
    print("The pages are from refractiveindex.info (CC0). Any other page there serves too, as shelf/book/page.\n")
    screening = ([m.name, _permittivity(m.epsilon), m.epsilon_source] for m in named_materials())
    print_table(("layer material", "epsilon", "source"), screening, left=(0, 2))
    print('They screen the charges if environment.epsilon = "stack". Two values are in the plane and across it.')


def _permittivity(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_permittivity, value))
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def _source(entry: Sourced) -> str:
    return f"fitted to {entry.fitted_to}: {entry.source}" if entry.fitted_to else entry.source


def _heading(name: str) -> str:
    remark = f"replaced by {replaced_by()[name]}" if name in replaced_by() else kinds()[name]
    return f"{name}\n({remark})"


def _value(value: object) -> str:
    """Formats a preset's value. A law has a line for each of its terms."""
    if isinstance(value, dict):
        return "\n".join(f"{term} {number:.3g}" for term, number in value.items())
    return str(value).lower() if isinstance(value, bool) else str(value)
