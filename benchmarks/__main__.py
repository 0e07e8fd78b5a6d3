import os
import platform
import sys

from benchmarks import (
    beside_release,
    commands,
    complexes,
    emission,
    explorer,
    fits,
    invert,
    samples,
    series,
    solvers,
    spectrum_fits,
    tracks,
)
from trionspec.threads import available_cores, serial_blas

GROUPS = {
    "solvers": solvers.few_body,
    "stack": solvers.stack,
    "commands": commands.everyday,
    "streaming": commands.streaming,
    "samples": samples.cold,
    "interlayer": samples.interlayer,
    "polaron": samples.polaron,
    "correlated": samples.correlated,
    "reuse": samples.reuse,
    "green": series.green,
    "terms": series.terms,
    "fields": series.fields,
    "fit": fits.gate_map,
    "fit-rydberg": spectrum_fits.rydberg,
    "fit-field": spectrum_fits.field,
    "fit-temperature": spectrum_fits.temperature,
    "emission": emission.emission_map,
    "joint": fits.two_maps,
    "track": tracks.tracks,
    "invert": invert.spectra,
    "complexes": complexes.complexes_table,
    "two-gates": fits.two_gates,
    "misfit": fits.misfit_memory,
    "explore": explorer.redraws,
    "long": spectrum_fits.long_spectrum,
    "release-spectra": beside_release.spectra,
    "release-preset": beside_release.newest_preset_fit,
    "release-fits": beside_release.fits,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(GROUPS):
        sys.exit(f"unknown: {', '.join(unknown)}. Choose from {', '.join(GROUPS)}.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its byte code
    print(f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| work | measured | target | |\n|---|---|---|---|")
    for name in names or GROUPS:
        with serial_blas():
            for row in GROUPS[name]():
                verdict = {True: "met", False: "**missed**", None: ""}[row.met]
                print(f"| {row.work} | {row.measured} | {row.target} | {verdict} |", flush=True)


main(sys.argv[1:])
