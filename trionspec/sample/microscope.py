"""The optics of a config: its stack or its two half spaces, as the objective sees them."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy

import numpy as np

from trionspec.config import paths
from trionspec.config.device import sheet_name
from trionspec.config.named_files.media import media
from trionspec.config.schema import Config
from trionspec.config.sections import stack
from trionspec.config.sheets import device_of
from trionspec.model.observables import ABSORPTION, CHI_IMAG, CHI_REAL, CONTRAST, REFLECTION, TRANSMISSION
from trionspec.model.screening.base import both_sides
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.optics.stack import Chi, Entry, OpticalLayer, Surroundings, surroundings

NO_REFLECTION = 1e-20  # under this R₀ is rounding error, and the contrast is NaN
_CHI_STEP = 1e-4  # nm, for a derivative by differences
_SLIDE = 1e4  # nm: thicker than any film that is grown or exfoliated


def half_spaces(config: Config) -> tuple[float, float]:
    """Gives n₁ on the light's side and n₂, for what takes the surroundings as two half spaces.

    They are 1 if the config names neither. Where the stack screens the charges, they are those of the two layers that
    touch the sheet.
    """
    environment = config.environment
    if environment.refractive_index is not None and not config.stack:
        return both_sides(environment.refractive_index)
    if config.stack and environment.by_stack:
        return _touching_indices(config, config.stack)
    top, bottom = both_sides(environment.epsilon or 1.0)
    return top**0.5, bottom**0.5


def _touching_indices(config: Config, given: stack.Stack) -> tuple[float, float]:
    """Looks up n over and under the sheet, near its 1s line."""
    line = np.array([config.material.exciton_energy_eV or config.material.band_gap_eV or 1.0])

    def nearest(side: Sequence[object], end: stack.Medium | None) -> float:
        medium = next((entry for entry in side if isinstance(entry, stack.Layer) and entry.thickness_nm), end)
        return np.asarray(medium.index_at(line)).real.item() if medium else given.ambient_index

    above, below = device_of(config).neighbours(sheet_name(config))
    return nearest(above, None), nearest(below, given.substrate)


class Microscope:
    """Turns the sheets' χ at fixed photon energies, in meV, into what is measured. Making one costs more than using it.

    Each method takes one argument for each sheet, in the order of `sheets`. The config's own sheet comes first. Sheets
    that are left off at the end are transparent. The config needs no material.
    """

    def __init__(self, config: Config, energy: Array) -> None:
        self.sheets = _own_sheet_first(config)
        downward = [entry.sheet for entry in device_of(config).column if isinstance(entry, stack.SheetPlace)]
        self._downward = [self.sheets.index(name) for name in downward]
        self._depths = [downward.index(name) for name in self.sheets]
        self._optics = _surroundings(config, energy, reference=False)
        self.wave_number = self._optics.wave_number  # k₀ in 1/nm
        self.bare: Array | None = None  # R₀, without any sheet
        if config.stack:
            same = all(medium.in_reference for _, medium in media(config) if isinstance(medium, stack.Layer))
            optics = self._optics if same else _surroundings(config, energy, reference=True)
            self.bare = optics.reflection(*self._from_top(()))
            self._divisor = np.where(self.bare > NO_REFLECTION, self.bare, np.nan)

    def __call__(self, *chis: Sequence[Array]) -> dict[str, Array]:
        """Computes each curve from χ of each sheet and helicity.

        The absorption is that of all sheets, and χ that of the first. The helicities do not mix, so linear light sees
        their mean power.
        """
        return mean_curves([self.curves(*one) for one in by_helicity(chis)])

    def observe(self, name: str, *chis: Sequence[Array]) -> Array:
        """Computes one of those curves."""
        first, *others = (self.curve(name, *one) for one in by_helicity(chis))
        return sum(others, first) / (1 + len(others))

    def curve(self, name: str, *chis: Chi) -> Array:
        """Computes one curve for one helicity."""
        if name not in (REFLECTION.name, CONTRAST.name):
            return self.curves(*chis)[name]
        reflection = self._optics.reflection(*self._from_top(chis))
        return reflection if name == REFLECTION.name else reflection / self._divisor - 1

    def curves(self, *chis: Chi) -> dict[str, Array]:
        """Computes each curve for one helicity. With several sheets, each one's absorption is among them."""
        light = self._optics.collected(*self._from_top(chis))
        absorbed = [
            self.wave_number * chi.imag * light.at_sheets[depth] for chi, depth in zip(chis, self._depths, strict=False)
        ]
        curves = {
            ABSORPTION.name: sum(absorbed[1:], absorbed[0]),
            REFLECTION.name: light.reflected,
            TRANSMISSION.name: light.transmitted,
            CHI_REAL.name: np.asarray(chis[0]).real,
            CHI_IMAG.name: np.asarray(chis[0]).imag,
        }
        if self.bare is not None:
            curves[CONTRAST.name] = light.reflected / self._divisor - 1
        if len(self.sheets) > 1:
            curves |= {absorption_of(name): own for name, own in zip(self.sheets, absorbed, strict=False)}
        return curves

    def intensities(self, *chis: Chi) -> list[Array]:
        """Computes |E_sheet/E_incident|² of each sheet for one helicity. A sheet absorbs k₀ Im χ times that."""
        found = self._optics.collected(*self._from_top(chis)).at_sheets
        return [found[depth] for depth in self._depths]

    def linearised(self, name: str, *chis: Chi) -> tuple[Array, list[Array]]:
        """Computes one curve for one helicity, and for each χ the g with which the curve changes by Re(g δχ)."""
        if name in (REFLECTION.name, CONTRAST.name) and self._optics.is_coherent:
            curve, found = self._optics.reflection_with_slopes(*self._from_top(chis))
            slopes = [found[depth] for depth in self._depths[: len(chis)]]
            if name == CONTRAST.name:
                return curve / self._divisor - 1, [slope * (1 / self._divisor) for slope in slopes]
            return curve, slopes
        curve = self.curve(name, *chis)

        def change(sheet: int, step: complex) -> Array:
            return self.curve(name, *chis[:sheet], chis[sheet] + step, *chis[sheet + 1 :]) - curve

        return curve, [(change(i, _CHI_STEP) - 1j * change(i, 1j * _CHI_STEP)) / _CHI_STEP for i in range(len(chis))]

    def at(self, energies: Array) -> Microscope:
        """Makes a microscope for some of the energies, picked by their indices."""
        part = copy(self)
        part._optics, part.wave_number = self._optics.at(energies), self.wave_number[energies]
        if self.bare is not None:
            part.bare, part._divisor = self.bare[energies], self._divisor[energies]
        return part

    def _from_top(self, chis: Sequence[Chi]) -> list[Chi]:
        if len(chis) > len(self.sheets):
            raise TypeError(f"{len(chis)} χ were given for the sheets {', '.join(self.sheets)}")
        return [chis[sheet] if sheet < len(chis) else 0j for sheet in self._downward]


def absorption_of(sheet: str) -> str:
    """Names the curve of what one of several sheets absorbs. Unlike other names, it also spells out the main sheet."""
    return f"sheets.{sheet}.{ABSORPTION.name}"


def _own_sheet_first(config: Config) -> tuple[str, ...]:
    return tuple(dict.fromkeys([sheet_name(config), *device_of(config).sheets]))


def backgrounds(config: Config) -> list[complex]:
    """Lists the constant χ of each sheet in nm, in the order that the config's `Microscope` takes them."""
    sheets = device_of(config).sheets
    values = (sheets[name].material.background_nm for name in _own_sheet_first(config))
    return [complex(*value) if isinstance(value, tuple) else complex(value) for value in values]


def by_helicity(chis: Sequence[Sequence[Array]]) -> list[tuple[Array, ...]]:
    """Regroups χ from (sheet, helicity) to (helicity, sheet). A sheet that has one χ has it in both helicities."""
    return [tuple(own[min(helicity, len(own) - 1)] for own in chis) for helicity in range(max(map(len, chis)))]


def mean_curves(each: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Averages each curve over the helicities."""
    return {name: sum((one[name] for one in each[1:]), each[0][name]) / len(each) for name in each[0]}


def _surroundings(config: Config, energy: Array, reference: bool) -> Surroundings:
    """Builds the optics around the sheets, or with `reference` those of the place where R₀ is measured."""
    if not (given := config.stack) or not given.substrate:
        top, bottom = half_spaces(config)
        return surroundings(energy, top, (), (), bottom)
    electronvolts = energy / MEV_PER_EV

    def entries(side: Sequence[stack.Layer | stack.SheetPlace]) -> Iterator[Entry]:
        for layer in side:
            if isinstance(layer, stack.SheetPlace):
                yield None
            elif layer.in_reference or not reference:
                yield OpticalLayer(layer.index_at(electronvolts), layer.thickness_nm, layer.coherent)

    above, below, substrate = [*entries(given.above)], [*entries(given.below)], given.substrate.index_at(electronvolts)
    return surroundings(energy, given.ambient_index, above, below, substrate, given.numerical_aperture)


def known(config: Config, energy: Array) -> Array:
    """Tells at which photon energies every layer's index is known."""
    inside = np.ones(energy.size, bool)
    for _, medium in media(config):
        inside &= (energy >= medium.span[0] * MEV_PER_EV) & (energy <= medium.span[1] * MEV_PER_EV)
    return inside


def unresolved_fringes(config: Config, energy: Array) -> Iterator[str]:
    """Yields a warning for each coherent layer whose fringes these photon energies cannot follow."""
    step = np.diff(energy).max() if energy.size > 1 else 1.0
    for key, layer in media(config):
        if not (isinstance(layer, stack.Layer) and layer.coherent and layer.thickness_nm):
            continue
        index = np.asarray(layer.index_at(energy / MEV_PER_EV))
        period = np.pi * HBAR_C / (index.real.max() * layer.thickness_nm)
        opaque = (energy * index.imag).min() * layer.thickness_nm / HBAR_C > 5
        # Two points to a fringe alias it. A slide's fringes look like noise long before that.
        if not opaque and period < step * (12 if layer.thickness_nm > _SLIDE else 2):
            name = paths.joined(key)
            yield (
                f"{name} is coherent and {layer.thickness_nm:g} nm thick, so its fringes are {period:.2g} meV apart, "
                f"too fine for energy steps of {step:.2g} meV. Give a slide or a wafer coherent = false, or use a "
                "finer window."
            )
