"""The `spectrum` workflow: one density, one temperature, one carrier."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from trionspec.caveats import ranked
from trionspec.config.loading import notices, require, to_toml, with_values
from trionspec.config.rules import carriers, displacement
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.files.results import FileInMemory, Variable
from trionspec.hints import Axes, Scale
from trionspec.model.gates import DISPLACEMENT
from trionspec.model.problem import FINER
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.chi_terms import chi_terms
from trionspec.sample.emission.readings import added_line_energies
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sample.limits import validity
from trionspec.sample.readings import quantities, warnings
from trionspec.sample.readings.quantities import CURVES, Check, Peak
from trionspec.sample.readings.spectra import Quantities, read_spectra
from trionspec.sample.window import with_window
from trionspec.threads import serial_blas
from trionspec.workflows.results import notes, outputs
from trionspec.workflows.results.base import Result, publish
from trionspec.workflows.results.notebook import Table, progress_bar
from trionspec.workflows.results.outputs import PathLike
from trionspec.workflows.results.tables import ResultTable

if TYPE_CHECKING:
    from trionspec.response.propagation import Trace


@dataclass(frozen=True)
class SpectrumResult(Result):
    """What `spectrum` returns. Each curve runs over `energy_eV`, and for linear light is the mean of the helicities.

    Attributes:
        energy_eV: The photon energies, rising.
        absorption: The fraction of the incident power that the sheet itself absorbs, or all sheets together.
        reflection: The fraction that is reflected.
        transmission: The fraction that enters the lower half space or the substrate.
        chi_nm: The main sheet's complex susceptibility χ, a length.
        reflectance_contrast: R/R₀ − 1. None without a [stack].
        peaks: The energy, width, strength and swing of each line.
        check: The changes at the next finer accuracy. None unless asked for.
        warnings: Each reason to doubt the numbers.
        files: The files that were written.
        emission: The photoluminescence per eV, of unit area over the window. None without [emission].
        chi_terms_nm: The terms that add up to `chi_nm`, by name: the lines of `model.lines` with their trions, and
            the continuum, the B series, the background and each extra line if the config has them.
        displacement_V_per_nm: D/ε₀ between two gates, positive if it points towards the top gate. None with fewer.
    """

    energy_eV: Array
    absorption: Array
    reflection: Array
    transmission: Array
    chi_nm: Array
    reflectance_contrast: Array | None
    peaks: tuple[Peak, ...]
    check: Check | None
    warnings: tuple[str, ...]
    files: tuple[Path, ...]
    emission: Array | None = None
    chi_terms_nm: dict[str, Array] = field(default_factory=dict)
    displacement_V_per_nm: float | None = None

    def plot(
        self,
        ax: Axes | None = None,
        *,
        quantity: str | None = None,
        terms: bool = False,
        scale: Scale = "linear",
        normalise: bool = False,
        derivative: bool = False,
        **style: Any,
    ) -> Axes:
        """Draws one curve over photon energy. On empty axes it also names the lines.

        Args:
            ax: The axes of matplotlib to draw on. Without them, a new figure is made.
            quantity: A column of spectrum.csv, such as "reflection". The default is the reflectance contrast, or the
                absorption if there is no [stack].
            terms: Whether to draw Im χ with each of its terms.
            scale: "log" for a logarithmic scale.
            normalise: Whether to divide the curve by its largest magnitude.
            derivative: Whether to draw its derivative over energy.
            **style: Goes to `Axes.plot`, as in `color="black"` or `label="undoped"`.

        Returns:
            The axes.
        """
        from trionspec.figures.look import Look
        from trionspec.figures.spectrum import draw

        look = Look({}, scale, normalise, derivative)
        return self._plot(draw, ax, quantity=quantity, terms=terms, look=look, style=style)

    def _title(self) -> str:
        first, (low, high) = self.peaks[0], self.energy_eV[[0, -1]]
        doping = f"{first.density_cm2:g} {first.carrier}s per cm²" if first.density_cm2 else "no carriers"
        doping += " in the main sheet" * (first.sheet != self.peaks[-1].sheet)
        field = "" if self.displacement_V_per_nm is None else f", and D/ε₀ = {self.displacement_V_per_nm:.4g} V/nm"
        return f"Spectrum from {low:.4g} to {high:.4g} eV, with {doping} at {first.temperature_K:g} K{field}"

    def _tables(self) -> Iterator[Table]:
        named = [replace(peak, line=peak.name, varied={}) for peak in self.peaks]
        yield ResultTable.of(Peak, named).shown("Lines")


def spectrum(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    method: Literal["frequency", "time"] = "frequency",
    check: bool = False,
    progress: Progress = progress_bar,
) -> SpectrumResult:
    """Computes the spectrum at the config's [doping] and [field].

    Args:
        config: From `load_config`.
        out: The folder for the result files. Without it, nothing is written.
        cache: The cache's folder, in place of $TRIONSPEC_CACHE or your own.
        plot: Whether to draw the figures too: into `out`, or without it under a notebook's cell.
        force: Whether to replace the result of a different config in `out`.
        method: "time" propagates a pulse, in place of solving at each frequency.
        check: Whether to repeat the work at the next finer accuracy, and report the changes.
        progress: Called with a task's name, its steps done and its steps in all. The default is a bar in a notebook.

    Returns:
        The curves, the peaks and the warnings.

    Raises:
        InputError: The config lacks a key or does not suit the method, or `out` holds another config's result.
        TrionspecError: The spectrum could not be computed or written.

    Examples:
        >>> config = trionspec.load_config({"material": {"preset": "MoSe2/hBN-v4"}})
        >>> line = trionspec.spectrum(config).peaks[0]
        >>> line.line, round(line.energy_eV, 3)
        ('1s', 1.644)
    """
    require(config, "spectrum")
    _require_method(config, method)
    store = Cache.open(cache)
    with serial_blas():
        carrier, density = carriers(config)
        if config.doping.gate_V is None:
            config = with_values(config, {"doping.carrier": carrier})
        config = with_window(config, [config], store)
        notes.of_preset(config)
        notes.of_media(config, store)
        require(config, "spectrum")
        energy = config.spectrum.energies
        folder = None if out is None else outputs.claim(out, "spectrum", config, force, 200 * energy.size + 500_000)
        finer = FINER[config.numerics.accuracy]
        forward = Forward(store, progress=progress)
        found, trace = _solve(forward, config, method)
        chi = found["chi_real_nm"][0] + 1j * found["chi_imag_nm"][0]
        terms, added = chi_terms(forward.sample(config), energy, chi), added_line_energies(forward, config)
        if check:
            found |= quantities.compare(found, _solve(Forward(store, finer, progress), config, method)[0], energy)

    point = {"carrier": carrier, "temperature_K": config.doping.temperature_K, "density_cm2": density}
    axes = {name: np.array([value]) for name, value in point.items()}
    between_gates = {} if (gate_field := displacement(config)) is None else {DISPLACEMENT: np.array([gate_field])}
    result = SpectrumResult(
        energy_eV=energy,
        absorption=found["absorption"][0],
        reflection=found["reflection"][0],
        transmission=found["transmission"][0],
        chi_nm=chi,
        reflectance_contrast=found["reflectance_contrast"][0] if config.stack else None,
        peaks=tuple(quantities.peak_rows(between_gates | axes, quantities.line_entries(config), found)),
        check=Check.of(found, finer),
        warnings=ranked(
            [
                *notices(config, "spectrum"),
                *warnings.outside_tested_range([config]),
                *warnings.of_spectra(config, axes, found),
                *(validity.of_time_trace(config) if trace else ()),
            ]
        ),
        files=(),
        emission=found["emission"][0] if config.emission else None,
        chi_terms_nm=terms,
        displacement_V_per_nm=gate_field,
    )
    result = replace(result, _file=_main_file(config, result, found, trace, added))
    tables = [] if folder is None else _tables(config, result, found, trace)
    return publish(result, "spectrum", config, tables, folder, force, plot)


def _require_method(config: Config, method: str) -> None:
    if method not in ("frequency", "time"):
        raise InputError(f'method: {method!r} is unknown. Use "frequency" or "time".')
    theory = config.model.theory
    if method == "frequency" or theory.positive:
        return
    if theory.polaron:
        raise InputError(
            f'{config._origin}: model.scattering = "polaron" has a causal time trace only with model.own_valley = '
            '"quasiparticle". Set that, or use --method frequency, or the paper\'s model: model.recoil = "mean" with '
            'model.resummation = "matrix".'
        )
    if theory.recoil == "resolved" or theory.resummation != "matrix":
        raise InputError(
            f'{config._origin}: model.recoil = "{theory.recoil}" with model.resummation = "{theory.resummation}" has '
            'no equations of motion. --method time serves the paper\'s model: set model.recoil to "mean" or '
            '"mean-printed" and model.resummation to "matrix", or use --method frequency.'
        )


def _solve(forward: Forward, config: Config, method: str) -> tuple[Quantities, Trace | None]:
    if method == "frequency":
        return read_spectra(forward, [config]), None
    from trionspec.sample.pulse import read_pulse  # SciPy is slow to import

    return read_pulse(forward, config)


def _signals(trace: Trace) -> dict[str, Array]:
    return {
        "time_fs": trace.time,
        "field_real": trace.field.real,
        "field_imag": trace.field.imag,
        "polarization_real_nm": trace.polarization.real,
        "polarization_imag_nm": trace.polarization.imag,
    }


def _main_file(
    config: Config, result: SpectrumResult, found: Quantities, trace: Trace | None, added: dict[str, float]
) -> FileInMemory:
    """Makes spectrum.h5. `added` holds the energy of each line of `emission.lines`."""
    file, terms = FileInMemory(), np.array(list(result.chi_terms_nm.values()))
    with file.writing("spectrum", to_toml(config)) as writer:
        writer.add_warnings(result.warnings)
        writer.annotate(method="time" if trace else "frequency")
        writer.annotate(carrier=carriers(config)[0], density_cm2=carriers(config)[1])
        if result.displacement_V_per_nm is not None:
            writer.annotate(displacement_V_per_nm=result.displacement_V_per_nm)
        writer.add(quantities.inner_axes(config))
        layout = quantities.layout(config, result.check is not None)
        writer.add({name: Variable(dims, found[name][0], quantities.units(name)) for name, dims in layout.items()})
        writer.add(
            {
                "term": Variable(("term",), list(result.chi_terms_nm)),
                "term_chi_real_nm": Variable(("term", "energy_eV"), terms.real, "nm"),
                "term_chi_imag_nm": Variable(("term", "energy_eV"), terms.imag, "nm"),
            }
        )
        if added:
            lines = {"emission_line": list(added), "emission_line_eV": list(added.values())}
            writer.add(ResultTable.of_arrays(lines).variables("emission_line"))
        if trace:
            writer.add(ResultTable.of_arrays(_signals(trace)).variables("time_fs"))
            writer.annotate(carrier_energy_eV=trace.carrier / MEV_PER_EV)
    return file


def _tables(config: Config, result: SpectrumResult, found: Quantities, trace: Trace | None) -> list[ResultTable | None]:
    """Makes spectrum.csv, peaks.csv and time_trace.csv."""
    curves = {"energy_eV": result.energy_eV} | {name: found[name][0] for name in CURVES if name in found}
    curves |= {name: axis.data for name, axis in quantities.inner_axes(config).items() if name == "wavelength_nm"}
    over_time = ResultTable.of_arrays(_signals(trace)) if trace else None
    return [ResultTable.of_arrays(curves), ResultTable.of(Peak, result.peaks), over_time]
