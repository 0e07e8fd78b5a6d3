"""What is stored for each spectrum, and the table of peaks. A spectrum is a sweep with no axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Annotated, Any

import numpy as np

from trionspec.config.base import points
from trionspec.config.schema import Config, declared
from trionspec.config.sheets import sheet_configs
from trionspec.config.surroundings import screening
from trionspec.files.results import Variable
from trionspec.model.axes import AXES
from trionspec.model.columns import Shown
from trionspec.model.observables import CHI_IMAG, CHI_REAL, OBSERVABLES
from trionspec.model.sheets import MAIN, key_in_sheet, line_in_sheet, sheet_of_line
from trionspec.model.states import CARRIERS, HELICITIES, TRIPLET, Missing, line_entry, peak_label
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import has_triplet, is_dark
from trionspec.sample.helicities import has_field, splits_linear_light
from trionspec.sample.microscope import absorption_of
from trionspec.sample.readings import higher_lines

HELICITY_SUFFIXES = ("_sigma_plus", "_sigma_minus")  # of the curves of each helicity
CURVES = {name + suffix: OBSERVABLES[name] for suffix in ("", *HELICITY_SUFFIXES) for name in OBSERVABLES}
PEAKS = ("peak_energy_eV", "peak_fwhm_meV", "peak_oscillator_strength")
SWING = "peak_contrast_swing"  # with a [stack]
MISSING = "peak_missing"  # 0, or the `Missing` that says why a line has no numbers
TRION_CHARGE = "peak_trion_charge"  # with several sheets: −1 where the line's sheet holds electrons, and 1 for holes
# The numbers that hold for the whole device. Every other one is stored for each sheet.
_OF_ALL_SHEETS = ("lowest_bare_reflection", "emission_temperature_K", "exciton_share")

# The names of results end in their unit.
_SUFFIXES = {"_V_per_nm": "V nm-1", "_ueV_per_T2": "ueV T-2", "_eV": "eV", "_meV": "meV", "_nm": "nm", "_K": "K"}
_SUFFIXES |= {"_cm2": "cm-2", "_fs": "fs", "_ps": "ps", "_nm2": "nm-2"}


def units(name: str) -> str:
    """The unit of a config key, an axis or a result, as result files spell it."""
    if parameter := declared(AXES[name].key if name in AXES else name):
        return parameter.unit
    if name in CURVES:
        return CURVES[name].unit
    return next((unit for suffix, unit in _SUFFIXES.items() if name.endswith(suffix)), "1")


def observables(config: Config) -> list[str]:
    """The names of the curves that a config gives."""
    return [name for name, one in OBSERVABLES.items() if not one.section or getattr(config, one.section)]


def layout(config: Config, check: bool) -> dict[str, tuple[str, ...]]:
    """Each quantity of one spectrum, with its axes. Those of a further sheet begin with `sheets.NAME.`."""
    (_, main), *others = sheet_configs(config).items()
    found = _layout_of_one_sheet(main, check)
    for name, sheet in others:
        own = {key: dims for key, dims in _layout_of_one_sheet(sheet, False).items() if is_of_one_sheet(key)}
        own |= {"density_cm2": (), CHI_REAL.name: ("energy_eV",), CHI_IMAG.name: ("energy_eV",)}
        found |= {key_in_sheet(name, key): dims for key, dims in own.items()}
    if others:
        found |= {TRION_CHARGE: ("line",)} | {absorption_of(name): ("energy_eV",) for name in (MAIN, *dict(others))}
    return found


def is_of_one_sheet(name: str) -> bool:
    """Tells whether a quantity is a level or a nearness to a limit, which each sheet has under a name of its own."""
    return not (name in CURVES or name in _OF_ALL_SHEETS or name.startswith(("peak_", "check_", "sheets.")))


def of_sheet(found: Mapping[str, Array], sheet: str) -> dict[str, Array]:
    """Gives one sheet's own quantities their plain names, and drops those of the other sheets."""
    if sheet == MAIN:
        return dict(found)
    prefix, common = key_in_sheet(sheet, ""), {name: found[name] for name in _OF_ALL_SHEETS if name in found}
    return common | {name.removeprefix(prefix): data for name, data in found.items() if name.startswith(prefix)}


def _layout_of_one_sheet(config: Config, check: bool) -> dict[str, tuple[str, ...]]:
    suffixes = ("", *HELICITY_SUFFIXES) if splits_linear_light(config) else ("",)
    numbers = ["bare_triplet_eV", "computed_triplet_eV"] if has_triplet(config) else []
    numbers += ["fermi_energy_meV", "trion_binding_meV", "first_omitted_line_eV"]
    numbers += ["lowest_absorption", "stray_pole", "partial_wave_load", "second_maximum"]
    if is_dark(config, "electron"):
        numbers.append("dark_density_cm2")
    if config.model.theory.correlated:
        numbers += ["cell_filling", "thermal_energy_over_dephasing"]
    if screening(config).last_q < np.inf:
        numbers.append("share_past_table")
    if config.stack:
        numbers.append("lowest_bare_reflection")
    if has_field(config):
        numbers += ["valley_polarization", "landau_resolution"]
    if config.emission:
        numbers += ["emission_temperature_K", "exciton_share"]
    if check:
        numbers += ["check_change", "check_relative", "check_energy_eV", "check_peak_shift_meV"]
    return {
        **dict.fromkeys((name + suffix for suffix in suffixes for name in observables(config)), ("energy_eV",)),
        **dict.fromkeys((*PEAKS, MISSING, SWING) if config.stack else (*PEAKS, MISSING), ("line",)),
        **dict.fromkeys(("blocked_fraction", "undoped_exciton_eV", "bare_trion_eV", "computed_trion_eV"), ("exciton",)),
        **dict.fromkeys(numbers, ()),
    }


def line_entries(config: Config) -> list[str]:
    """The axis `line`: the lines of the main sheet, and then those of each further one, as in "lower: 1s"."""
    return [line_in_sheet(name, line) for name, sheet in sheet_configs(config).items() for line in _lines(sheet)]


def _lines(config: Config) -> list[str]:
    """Each kept line and its trion, a triplet trion, the higher lines, and all that for each beam."""
    names = [name for line in config.model.lines for name in (line, f"{line} trion")]
    if has_triplet(config):
        names.append(TRIPLET)
    names += higher_lines.names(config)
    beams = HELICITIES.values() if splits_linear_light(config) else [None]
    return [line_entry(name, helicity) for helicity in beams for name in names]


def inner_axes(config: Config) -> dict[str, Variable]:
    """The axes of one spectrum's quantities."""
    energies = {"energy_eV": Variable(("energy_eV",), config.spectrum.energies, "eV")}
    if wavelengths := config.spectrum.wavelength_nm:
        energies["wavelength_nm"] = Variable(("energy_eV",), np.sort(points(wavelengths))[::-1], "nm")
    entries = line_entries(config)
    lines = {"line": Variable(("line",), entries)}
    if config.sheets:
        lines["sheet"] = Variable(("line",), [sheet_of_line(entry)[0] for entry in entries])
    return energies | lines | {"exciton": Variable(("exciton",), list(config.model.lines))}


def compare(result: Mapping[str, Array], finer: Mapping[str, Array], energy: Array) -> dict[str, Array]:
    """For each spectrum, how far the next finer accuracy moves its absorption and its peaks."""
    change = np.abs(finer["absorption"] - result["absorption"])
    shifts = np.abs(finer["peak_energy_eV"] - result["peak_energy_eV"])
    return {
        "check_change": change.max(axis=1),
        "check_relative": change.max(axis=1) / np.abs(result["absorption"]).max(axis=1),
        "check_energy_eV": energy[change.argmax(axis=1)],
        "check_peak_shift_meV": 1e3 * np.nan_to_num(shifts).max(axis=1),
    }


@dataclass(frozen=True)
class Check:
    """The largest changes on going to the next finer accuracy, as `check=True` asks for.

    Attributes:
        accuracy: The finer level.
        largest_change: The largest change of the absorption, as a fraction of the incident power.
        energy_eV: The photon energy at which it changes most.
        relative_to_peak: The largest change over the same spectrum's highest absorption.
        peak_shift_meV: The largest shift of a peak.
    """

    accuracy: str
    largest_change: float
    energy_eV: float
    relative_to_peak: float
    peak_shift_meV: float

    @classmethod
    def of(cls, quantities: Mapping[str, Array], accuracy: str) -> Check | None:
        """Sums up the stored changes of any number of spectra. None if there are none."""
        change = np.ravel(quantities.get("check_change", np.nan))
        if np.isnan(change).all():
            return None
        worst = np.nanargmax(change)
        relative, shift = (float(np.nanmax(quantities[name])) for name in ("check_relative", "check_peak_shift_meV"))
        return cls(
            accuracy,
            float(change[worst]),
            float(np.ravel(quantities["check_energy_eV"])[worst]),
            relative,
            shift,
        )


@dataclass(frozen=True)
class Peak:
    """One line of one spectrum. Its numbers are None where it cannot be told apart.

    Attributes:
        carrier: "electron" or "hole", in the main sheet.
        temperature_K: The spectrum's temperature.
        density_cm2: The density of carriers in the main sheet.
        line: A name such as "1s", "1s-", "B" or "gap". In a field, linear light adds " sigma+" or " sigma-".
        energy_eV: The line's maximum in the absorption. The gap has this number alone.
        fwhm_meV: Its full width there, radiative broadening included.
        oscillator_strength: Its area in Im χ, relative to the undoped 1s line at zero field.
        varied: The values of the sweep's further axes: those of `sweep.vary`, the gate and the field.
        contrast_swing: The highest less the lowest reflectance contrast that the line causes. None without a [stack].
        sheet: "main", or the name of one of [sheets]. Its lines are read without those of the other sheets.
        missing: Why the line has no numbers: "outside the window", "merged" with a neighbour or a continuum, "too
            weak", or for a trion "no carriers" or "not bound". Empty if it has them.
    """

    carrier: str
    temperature_K: float
    density_cm2: float
    line: Annotated[str, Shown("line")]
    energy_eV: Annotated[float | None, Shown("energy (eV)", ".5f")]
    fwhm_meV: Annotated[float | None, Shown("full width (meV)", ".2f")]
    oscillator_strength: Annotated[float | None, Shown("strength (of undoped 1s)", ".4g")]
    varied: Mapping[str, float] = field(default_factory=dict)
    contrast_swing: Annotated[float | None, Shown("swing (of the contrast)", ".3g")] = None
    sheet: str = MAIN
    missing: Annotated[str, Shown("missing")] = ""

    @property
    def name(self) -> str:
        """The line's name, after that of its sheet if that is not the main one: "1s-", or "lower: 1s-"."""
        return line_in_sheet(self.sheet, self.line)

    def row(self) -> dict[str, Any]:
        """Gives the peak as a row of the CSV and JSON output."""
        return {**self.varied, **{name: value for name, value in vars(self).items() if name != "varied"}}


def peak_rows(grid: Mapping[str, Array], entries: Sequence[str], quantities: Mapping[str, Array]) -> Iterator[Peak]:
    """Yields the peaks of every spectrum, with each trion after its exciton.

    `grid` holds for every spectrum its further axes, then the carrier, the temperature and the density.
    """
    absent = np.full_like(quantities[PEAKS[0]], np.nan)
    table = np.stack([quantities.get(name, absent) for name in (*PEAKS, SWING, MISSING, TRION_CHARGE)], axis=-1)
    sheets, lines = zip(*map(sheet_of_line, entries), strict=True)
    families = [(sheet, line.split()[0]) for sheet, line in zip(sheets, lines, strict=True)]
    order = sorted(range(len(entries)), key=lambda i: families.index(families[i]))
    labels = {carrier: [peak_label(line, carrier) for line in lines] for carrier in CARRIERS}
    for i, measured in enumerate(table.reshape(-1, *table.shape[-2:])):
        *varied, carrier, temperature, density = (values.item(i) for values in grid.values())
        keys = dict(zip(grid, varied, strict=False))
        for entry, (*numbers, missing, charge) in zip(order, measured[order].tolist(), strict=True):
            if label := labels[carrier if isnan(charge) else CARRIERS[charge > 0]][entry]:
                energy, width, strength, swing = (None if isnan(number) else number for number in numbers)
                rest = keys, swing, sheets[entry], Missing.in_words(missing)
                yield Peak(carrier, temperature, density, label, energy, width, strength, *rest)
