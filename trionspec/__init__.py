"""Excitons, trions and doping-dependent absorption of atomically thin semiconductors.

The names in `__all__` are the public interface. Submodules are internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trionspec.errors import InputError, TrionspecError
from trionspec.version import __version__

if TYPE_CHECKING:
    from trionspec.config.schema import Config
    from trionspec.explorer.run import Explorer, explore
    from trionspec.figures import plot
    from trionspec.sample.complexes.table import Complex
    from trionspec.sample.readings.quantities import Check, Peak
    from trionspec.workflows.complexes import ComplexResult, complexes
    from trionspec.workflows.configs import load_config
    from trionspec.workflows.fit.parameter import FitParameter
    from trionspec.workflows.fit.result import FitDataSet, FitResult, FitSpectrum
    from trionspec.workflows.fit.run import fit
    from trionspec.workflows.invert.reflect import reflect
    from trionspec.workflows.invert.result import InvertResult
    from trionspec.workflows.invert.run import invert
    from trionspec.workflows.merge import SweepResult, merge
    from trionspec.workflows.read import read
    from trionspec.workflows.spectrum import SpectrumResult, spectrum
    from trionspec.workflows.sweep import sweep
    from trionspec.workflows.track.result import TrackLaw, TrackPoint, TrackResult
    from trionspec.workflows.track.run import track
    from trionspec.workflows.trion import Trion, TrionResult, trion
    from trionspec.workflows.wannier import Exciton, ExcitonResult, wannier

__all__ = [
    "Check",
    "Complex",
    "ComplexResult",
    "Config",
    "Exciton",
    "ExcitonResult",
    "Explorer",
    "FitDataSet",
    "FitParameter",
    "FitResult",
    "FitSpectrum",
    "InputError",
    "InvertResult",
    "Peak",
    "SpectrumResult",
    "SweepResult",
    "TrackLaw",
    "TrackPoint",
    "TrackResult",
    "Trion",
    "TrionResult",
    "TrionspecError",
    "__version__",
    "complexes",
    "explore",
    "fit",
    "invert",
    "load_config",
    "merge",
    "plot",
    "read",
    "reflect",
    "spectrum",
    "sweep",
    "track",
    "trion",
    "wannier",
]

# Names are imported on first use, so that `trionspec --help` does not wait for NumPy.
_HOMES = {
    "config.schema": ("Config",),
    "explorer.run": ("Explorer", "explore"),
    "figures": ("plot",),
    "sample.complexes.table": ("Complex",),
    "workflows.complexes": ("ComplexResult", "complexes"),
    "workflows.configs": ("load_config",),
    "workflows.fit.run": ("fit",),
    "workflows.fit.result": ("FitDataSet", "FitResult", "FitSpectrum"),
    "workflows.fit.parameter": ("FitParameter",),
    "workflows.invert.run": ("invert",),
    "workflows.invert.result": ("InvertResult",),
    "workflows.invert.reflect": ("reflect",),
    "workflows.merge": ("SweepResult", "merge"),
    "sample.readings.quantities": ("Check", "Peak"),
    "workflows.read": ("read",),
    "workflows.spectrum": ("SpectrumResult", "spectrum"),
    "workflows.sweep": ("sweep",),
    "workflows.track.run": ("track",),
    "workflows.track.result": ("TrackLaw", "TrackPoint", "TrackResult"),
    "workflows.trion": ("Trion", "TrionResult", "trion"),
    "workflows.wannier": ("Exciton", "ExcitonResult", "wannier"),
}

if not TYPE_CHECKING:  # a type checker must still catch a misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"trionspec.{module}"), name)
        raise AttributeError(f"module 'trionspec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
