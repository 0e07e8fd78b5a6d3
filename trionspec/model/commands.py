"""One record for each command that computes a result: what it reads of a config, and what it writes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    """All that the rules of a config, the output folder and `plot` must know of a command."""

    sections: tuple[str, ...]  # the sections and keys that tell one of its results from another
    files: tuple[str, ...]  # the first holds the config. It is written first, and vouches for the others.
    figures: tuple[str, ...]  # without their endings
    drawn_by: tuple[str, ...]  # the functions in `trionspec.figures` that yield the figures of its first file
    computes_chi: bool = False  # it needs the theory's χ, and so the dipole and the widths
    reads_data: bool = False  # it needs [measured] or [datasets]
    follows_vary: bool = False  # it repeats its levels over those keys of `sweep.vary` that change them

    @property
    def needs_material(self) -> bool:
        """Whether it cannot do without the theory."""
        return self.computes_chi or not self.reads_data


_LEVELS = ("material", "environment", "numerics")
_SPECTRA = (*_LEVELS, "dephasing", "model", "stack", "gate", "field", "emission", "sheets")
_DATA = (*_SPECTRA, "doping", "spectrum.polarization", "measured", "datasets", "fit")

COMMANDS = {
    "wannier": Command(
        sections=(*_LEVELS, "wannier", "field"),
        files=("excitons.h5", "excitons.csv", "excitons_sweep.csv"),
        figures=("excitons", "excitons_sweep"),
        drawn_by=("levels.excitons",),
        follows_vary=True,
    ),
    "trion": Command(
        sections=(*_LEVELS, "model.channels", "model.lines", "doping.carrier"),
        files=("trions.h5", "trions.csv", "trions_sweep.csv"),
        figures=("trions", "trions_sweep"),
        drawn_by=("levels.trions",),
        follows_vary=True,
    ),
    "complexes": Command(
        sections=_LEVELS,
        files=("complexes.h5", "complexes.csv"),
        figures=("complexes", "complexes_pairs"),
        drawn_by=("complexes.figures",),
    ),
    "spectrum": Command(
        sections=(*_SPECTRA, "doping", "spectrum"),
        files=("spectrum.h5", "spectrum.csv", "peaks.csv", "time_trace.csv"),
        figures=("spectrum", "spectrum_helicities", "time_trace", "emission"),
        drawn_by=("spectrum.figures", "emission.spectrum_figures"),
        computes_chi=True,
    ),
    "sweep": Command(
        sections=(*_SPECTRA, "doping.valley_polarization", "spectrum", "sweep"),
        files=("sweep.h5", "sweep_peaks.csv"),
        figures=(
            "sweep_spectra",
            "sweep_peaks",
            "sweep_map",
            "sweep_branches",
            "sweep_fan",
            "sweep_plane",
            "sweep_swing",
            "sweep_helicities",
            "sweep_emission",
            "sweep_emission_map",
        ),
        drawn_by=("sweeps.sweep.figures", "emission.sweep_figures"),
        computes_chi=True,
    ),
    "fit": Command(
        sections=_DATA,
        files=("fit.h5", "fit_parameters.csv", "fitted.toml", "fit_spectra.csv", "fit_stopped.toml"),
        figures=("fit", "fit_density", "fit_heights", "fit_values"),
        drawn_by=("fit.figures",),
        computes_chi=True,
        reads_data=True,
    ),
    "track": Command(
        sections=(*_DATA, "track"),
        files=("tracks.h5", "tracks.csv", "tracks_theory.csv", "tracks_laws.csv"),
        figures=("tracks", "tracks_spectra", "tracks_plane"),
        drawn_by=("tracks.figures",),
        reads_data=True,
    ),
    "invert": Command(
        sections=(*_DATA, "track"),
        files=("chi.h5", "chi.csv"),
        figures=("chi",),
        drawn_by=("invert.figures",),
        reads_data=True,
    ),
}
