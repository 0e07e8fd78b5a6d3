"""Computes docs/validation.md: `make validation`."""

import os
import sys
import tempfile
from pathlib import Path

import momentum_grid
import reference_values as reference
from support import PAPER_CHANNELS, config, deviation

import trionspec

# Trion bindings in meV as Katsch & Knorr print them, for electrons and for holes.
PRINTED = [("1s", "vacuum", 1, (28, 27)), ("1s", "hBN", 4.5, (19, 19)), ("2s", "hBN", 4.5, (21, 22))]


def table(header, rows):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def verdict(met):
    return "met" if met else "**missed**"


def energies(computed):
    rows = []
    for row in reference.ENERGIES:
        if row["origin"].startswith("computed") != computed:
            continue
        ours, expected, tolerance = reference.level(row), float(row["value_meV"]), float(row["tolerance_meV"])
        system = "MoSe₂ slab"
        if row["screening"] == "keldysh":
            system = "masses {electron_mass}, {hole_mass}; r₀ {screening_length_nm} nm".format(**row)
        rows.append(
            [
                row["quantity"] + f" ({row['channels']})" * bool(row["channels"]),
                f"{system}; ε {row['epsilon']}",
                f"{ours.binding_meV:.3f} ± {max(ours.error_meV, 0.001):.3f}",
                f"{row['value_meV']} ± {row['tolerance_meV']}",
                verdict(abs(ours.binding_meV - expected) <= tolerance),
                *[row["origin"]] * (not computed),
            ]
        )
    return table(["state", "system", "trionspec", "reference", "", *["source"] * (not computed)], rows)


def trions(channels, epsilon=4.5):
    sample = config("mose2_hbn", environment={"epsilon": epsilon}, model={"channels": channels})
    return {trion.label: trion for trion in trionspec.trion(sample).trions}


def beside_the_paper():
    rows = []
    for line, name, epsilon, printed in PRINTED:
        models = [trions(channels, epsilon) for channels in (PAPER_CHANNELS, "converged")]
        ours = [" / ".join(f"{model[line + sign].binding_meV:.2f}" for sign in "-+") for model in models]
        rows.append([f"{line} trion, {name}", "{} / {}".format(*printed), *ours])
    return table(["electrons / holes", "printed", "the paper's equations", "converged"], rows)


def other_quantities():
    first, second = trionspec.wannier(config("mose2_hbn")).excitons[:2]
    models = PAPER_CHANNELS, "converged"
    pairs = [
        ("φ(0)² of 1s, 2s (nm⁻²)", (first.phi0_squared_nm2, second.phi0_squared_nm2), "0.648, 0.0706"),
        ("radius of 1s, 2s (nm)", (first.radius_nm, second.radius_nm), "1.031, 4.28"),
        ("radiative full width of 1s (meV)", (first.radiative_width_meV,), "1.07"),
        ("full width of 2s⁻ (meV)†", [trions(channels)["2s-"].width_meV for channels in models], "0.18, 0.12 ± 0.04"),
        ("strength of 1s⁻ over N/2, for N, T → 0 (nm²)†", map(reference.trion_area, models), "63.2, 53.1"),
    ]
    rows = ([name, ", ".join(f"{value:.4g}" for value in ours), theirs] for name, ours, theirs in pairs)
    return table(["MoSe₂ in hBN", "trionspec", "reference"], rows)


def spectra():
    rows = []
    for *case, limits in reference.SPECTRA:
        found = reference.deviations(*case)
        met = all(value < limit for value, limit in zip(found, limits, strict=True))
        channels = "converged" if case[1] == "converged" else "1s 2s 2p"
        cells = [f"{100 * value:.1f} %" for value in found]
        rows.append([case[0].replace("_", " "), channels, *cells, "" if "4e11" in case[0] else verdict(met)])
    return table(["spectrum", "channels", "1s window", "2s window", ""], rows)


def second_routes():
    w, ours, paper = momentum_grid.printed_interaction(4.5), trions(PAPER_CHANNELS), config("katsch_knorr")
    grid = [momentum_grid.trion_binding(*masses, w, 20, 16, 24) for masses in ((0.49, 0.59), (0.59, 0.49))]
    apart = deviation(*(trionspec.spectrum(paper, method=method).absorption for method in ("time", "frequency")))
    return f"""\
- `tests/momentum_grid.py` solves the paper's printed momentum-space equations on a plain grid, and shares no integral
  with trionspec. It binds 1s⁻ and 1s⁺ by {grid[0]:.3f} and {grid[1]:.3f} meV, against our \
{ours["1s-"].binding_meV:.3f} and {ours["1s+"].binding_meV:.3f} meV.
- For `configs/katsch_knorr.toml`, `--method time` and the frequency result differ by {apart:.0e} of the peak."""


def convergence():
    rows = []
    for carrier, density, temperature in (("electron", 1e11, 10), ("electron", 1e12, 10), ("hole", 1e11, 10)):
        doping = {"carrier": carrier, "density_cm2": density, "temperature_K": temperature}
        normal, fine = (
            trionspec.spectrum(config("mose2_hbn", doping=doping, numerics={"accuracy": accuracy}))
            for accuracy in ("normal", "fine")
        )
        apart = reference.by_window(normal.energy_eV, normal.absorption, fine.absorption)
        changes = [f"{100 * value:.1f} %" for value in apart]
        shifts = [f"{1e3 * (b.energy_eV - a.energy_eV):+.3f}" for a, b in zip(normal.peaks, fine.peaks, strict=True)]
        rows.append([f"{density:.0e} {carrier}s per cm², {temperature} K", *changes, *shifts])
    return table(["MoSe₂ in hBN", "1s window", "2s window", "1s", "1s trion", "2s", "2s trion"], rows)


def page():
    return f"""\
# Validation

`make validation` computes this page. Bindings are in meV, at `accuracy = "normal"`, with our `error_meV`. A reference
value stands with the tolerance that the tests hold it to.

## Exact and published values

{energies(computed=False)}

## The paper's trions

{beside_the_paper()}

The middle column keeps the paper's channels, 1s, 2s and 2p±. It differs from the printed one for a reason that is not
known: the paper gives no grids. Nothing here is tuned towards the print.

## Second routes

{second_routes()}

## A separate implementation

These references come from another program for the same equations. They are checks, not published results.

{energies(computed=True)}

{other_quantities()}

† With the paper's channels, then converged.

Spectra are compared by their largest deviation over the highest peak of the window, below and above 1.99 eV.
[tests/reference](../tests/reference/README.md) gives the parameters and the tolerances. At 4·10¹¹ cm⁻² the matrix
form has failed in both programs.

{spectra()}

## How far a spectrum has converged

The change from `normal` to `fine`, measured in the same way, and the shift of each peak in meV. Spectra at `normal`
keep s and p channels, and `fine` adds d. That binds the narrow 2s trion a little deeper, which is most of the change
in its window. For a trion's binding use `trionspec trion`, which keeps d at `normal`.

{convergence()}

## Other materials

`make test-wide` draws 24 seeded materials from the [tested range](theory.md#where-the-theory-ends), and `make test`
the first few of them.

- The error bars of excitons and of bound trions at `draft` and `normal`, and of 2s trions at `normal`, must cover the
  distance to `fine`.
- The default absorption must not be negative at a blocked fraction of a fifth, from 0 to 300 K.
- No pole among the lines may lie more than 0.01 meV above the real axis. One draw misses this, and is marked as a
  known failure: a mass ratio of 4.7 with r₀ = 14.8 nm puts a narrow |M| = 5 pole 0.024 meV above it.
  [Such a pole is mirrored](theory.md#numerics), with a warning where it could show.
"""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TRIONSPEC_CACHE"] = cache
        Path(sys.argv[1]).write_text(page(), encoding="utf-8")
