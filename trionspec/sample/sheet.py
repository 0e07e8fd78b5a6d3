"""One sample at one temperature: everything from the eigenbasis to the spectra of a set of densities."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trionspec.config.base import points
from trionspec.config.media import media
from trionspec.config.rules import half_widths
from trionspec.config.schema import Config
from trionspec.config.stack import Medium
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache
from trionspec.model.eigenbasis import Eigenbasis
from trionspec.model.problem import Accuracy
from trionspec.model.units import MEV_PER_EV, NM2_PER_CM2, Array
from trionspec.optics import peaks, self_energy
from trionspec.optics.fermi import FermiSea
from trionspec.optics.self_energy import MeanField, Valleys
from trionspec.optics.stack import Index, Surroundings, surroundings
from trionspec.optics.susceptibility import RESPONSES, optical_strength
from trionspec.sample import problems
from trionspec.sample.problems import Progress, given, silent
from trionspec.sample.quantities import NO_REFLECTION
from trionspec.threads import serial_blas

if TYPE_CHECKING:
    from trionspec.optics.propagation import Trace

Quantities = dict[str, Array]  # named as in `quantities`, each with the densities as its first axis


class Sheet:
    """The config must name its window, and gives the carrier and the temperature."""

    def __init__(
        self,
        config: Config,
        cache: Cache,
        doped: bool,
        accuracy: Accuracy | None = None,
        progress: Progress = silent,
    ) -> None:
        self._config = config
        self._lines = lines = problems.bright_lines(config, cache, accuracy)
        self._origin = problems.optical_origin(config, lines)
        self._gamma_x, self._gamma_t = half_widths(config, config.doping.temperature_K)
        self._gamma = min(self._gamma_x, self._gamma_t)
        if self._gamma <= 0:
            raise InputError(f"{config._origin}: dephasing: the law gives no width here. Raise its `constant`.")
        gap, dipole = given(config.material.band_gap_eV), given(config.material.dipole_gamma_eV_nm)
        self._strength = optical_strength(dipole * MEV_PER_EV, gap * MEV_PER_EV)
        self._problem = problems.optical_problem(config, accuracy)
        self._basis: Eigenbasis | None = problems.eigenbasis(self._problem, cache, progress) if doped else None
        self._trions = self._basis.trions.real if self._basis else np.full(len(lines.labels), np.nan)

        thresholds = self._basis.thresholds if self._basis else lines.energies
        # A singlet trion needs a carrier that is not the exciton's own kind: a full valley may offer none.
        partners = [np.dot(d.partners("singlet"), (d.own.density, d.other.density)) for d in self._dopings(np.ones(1))]
        visible = self._trions if any(partners) else np.full_like(self._trions, np.nan)
        self._slots = peaks.slots(lines, visible, thresholds, self._gamma_x, self._gamma_t)
        anchors = np.append(lines.energies, self._trions[np.isfinite(self._trions)])
        low = max(min(slot.low for slot in self._slots), anchors.min() - 0.9 * (self._origin + anchors.min()))
        high = max(slot.high for slot in self._slots) + 10 * max(self._gamma_x, self._gamma_t)
        window = points(config.spectrum.energy_eV or ()) * MEV_PER_EV
        # Peaks are read from a grid of our own, which is computed along with the user's.
        self._energy = np.append(window, self._origin + peaks.peak_grid(anchors, low, high, self._gamma))
        self._window, self._own = slice(window.size), slice(window.size, None)
        self._z = self._energy - self._origin
        self._optics, self._known = _surroundings(config, self._energy)

    def in_frequency(self, densities: Array) -> Quantities:
        dopings = self._dopings(densities)
        field = self._mean_field(dopings)
        return self._quantities(self._susceptibilities(dopings, field), dopings, field, densities.size)

    def in_time(self, density: float) -> tuple[Quantities, "Trace"]:
        """By propagating a pulse. The trace of linear light is the mean of its two helicities."""
        # SciPy is slow to import, and brings a BLAS of its own that can only be limited afterwards.
        from trionspec.optics.propagation import BlochSystem, Trace, propagate

        dopings = self._dopings(np.array([density]))
        field = self._mean_field(dopings)
        lines, index_sum = self._lines, sum(problems.half_spaces(self._config))
        traces = []
        for doping, hartree_fock, blocking in zip(dopings, field.hartree_fock, field.blocking, strict=True):
            poles, v = np.empty(0), np.empty((0, len(lines.labels)))
            if self._basis:
                poles, v = self_energy.mean_poles(self._basis, doping, self._config.model.recoil)
            excitons = np.diag(self._origin + lines.energies - 1j * self._gamma_x) + hartree_fock
            damped = self._origin + poles - 1j * self._gamma_t
            system = BlochSystem.couple(excitons, damped, v, lines.dipoles - blocking, self._strength * lines.dipoles)
            with serial_blas():
                traces.append(propagate(system, index_sum, self._energy.min(), self._energy.max(), self._gamma))
        chis = (trace.susceptibility(self._energy) for trace in traces)
        return self._quantities(chis, dopings, field, 1), Trace.mean(traces)

    def _dopings(self, densities: Array) -> list[Valleys]:
        """For each density, the valleys as each helicity of the light sees them. σ+ excites K."""
        config = self._config
        imbalance = config.doping.valley_polarization
        helicities = {"sigma+": [1], "sigma-": [-1], "linear": [1, -1] if imbalance else [1]}[
            config.spectrum.polarization
        ]
        dark = config.material.doped_conduction_band == "dark" and config.doping.carrier != "hole"

        def sea(density: float, sign: int) -> FermiSea:
            share = (1 + sign * imbalance) / 2
            return FermiSea(self._problem.doped_mass, share * density / NM2_PER_CM2, config.doping.temperature_K)

        return [Valleys(sea(n, sign), sea(n, -sign), not dark) for n in densities.tolist() for sign in helicities]

    def _mean_field(self, dopings: list[Valleys]) -> MeanField:
        if self._basis:
            return self_energy.mean_field(self._basis, dopings)
        shape = len(dopings), len(self._lines.labels)
        return MeanField(np.zeros((*shape, shape[1])), np.zeros(shape), np.zeros(shape))

    def _susceptibilities(self, dopings: list[Valleys], field: MeanField) -> Iterator[Array]:
        model, z = self._config.model, self._z
        g = 1 / (self._lines.energies[:, None] - z - 1j * self._gamma_x)
        respond = RESPONSES[model.resummation](g, self._lines.dipoles)
        sigmas = np.zeros((len(dopings), 1, 1, z.size))
        if self._basis:
            sigmas = self_energy.three_body(self._basis, dopings, z, self._gamma_t, model.recoil)
        for sigma, hartree_fock, blocking in zip(sigmas, field.hartree_fock, field.blocking, strict=True):
            yield self._strength * respond(sigma + hartree_fock[:, :, None], blocking)

    def _quantities(self, chis: Iterator[Array], dopings: list[Valleys], field: MeanField, count: int) -> Quantities:
        helicities = len(dopings) // count
        rows = [self._spectrum([next(chis) for _ in range(helicities)]) for _ in range(count)]
        result = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        if not np.isfinite(result["absorption"]).all():
            raise TrionspecError("the spectrum is not finite. Check the config against the ranges in docs/theory.md.")
        basis, each = self._basis, np.ones(count)
        result["blocked_fraction"] = field.blocked_fraction[::helicities]
        result["undoped_exciton_eV"] = np.outer(each, self._origin + self._lines.energies) / MEV_PER_EV
        result["bare_trion_eV"] = np.outer(each, self._origin + self._trions) / MEV_PER_EV
        result["first_omitted_line_eV"] = each * (self._origin + self._lines.next_energy) / MEV_PER_EV
        result["stray_pole"] = each * (basis.stray / self._gamma_t if basis else 0)
        resolved = basis and self._config.model.recoil == "resolved"
        result["partial_wave_load"] = np.array(
            [
                self_energy.partial_wave_load(basis, doping) if basis and resolved else 0.0
                for doping in dopings[::helicities]
            ]
        )
        return result

    def _spectrum(self, chis: list[Array]) -> Quantities:
        """The two helicities do not mix at normal incidence, so linear light sees the mean of their powers."""
        responses = [self._optics.response(chi) | {"chi_real_nm": chi.real, "chi_imag_nm": chi.imag} for chi in chis]
        mean = {name: np.mean([response[name] for response in responses], axis=0) for name in responses[0]}
        absorption = np.where(self._known, mean["absorption"], np.nan)
        own = self._own
        energy, width, area = peaks.measure(self._z[own], mean["chi_imag_nm"][own], absorption[own], self._slots).T
        row = {name: curve[self._window].copy() for name, curve in mean.items()}
        if self._config.stack:
            bare = np.abs(self._optics.reflection[self._window]) ** 2
            row["reflectance_contrast"] = row["reflection"] / np.where(bare > NO_REFLECTION, bare, np.nan) - 1
            row["lowest_bare_reflection"] = bare.min()
        return row | {
            "peak_energy_eV": (self._origin + energy) / MEV_PER_EV,
            "peak_fwhm_meV": width,
            "peak_oscillator_strength": area / (np.pi * self._strength * self._lines.dipoles[0] ** 2),
            "lowest_absorption": row["absorption"].min(),
        }


def _surroundings(config: Config, energy: Array) -> tuple[Surroundings, Array]:
    """The optics around the sheet, and at which energies every n,k table has data."""
    known, electronvolts = np.ones(energy.size, bool), energy / MEV_PER_EV
    if not (stack := config.stack) or not stack.substrate:
        top, bottom = problems.half_spaces(config)
        return surroundings(energy, top, (), (), bottom), known

    def index(medium: Medium) -> Index:
        if table := medium.table:
            return np.interp(electronvolts, table.energy_eV, np.array(table.n) + 1j * np.array(table.k))
        return complex(*medium.index) if isinstance(medium.index, tuple) else given(medium.index)

    for _, medium in media(config):
        if medium.table:
            known &= (electronvolts >= medium.table.energy_eV[0]) & (electronvolts <= medium.table.energy_eV[-1])
    above, below = ([(index(layer), layer.thickness_nm) for layer in side] for side in (stack.above, stack.below))
    return surroundings(energy, stack.ambient_index, above, below, index(stack.substrate)), known
