"""Computes docs/validation.md and its appendix: `make validation`."""

import os
import sys
import tempfile
from pathlib import Path

import checks_page
import complexes_values
import polaron_values
from checks_page import table
from measured_values import measured_rows, warm_and_field_rows
from reference_values import trions
from support import PAPER_CHANNELS

# Trion bindings in meV as Katsch & Knorr print them, for electrons and for holes.
PRINTED = [("1s", "vacuum", 1, (28, 27)), ("1s", "hBN", 4.5, (19, 19)), ("2s", "hBN", 4.5, (21, 22))]

# The data of these fits belong to others and do not come with the project, so their results are written down.
FITS = (Path(__file__).parent / "measured_fits.md").read_text(encoding="utf-8")


def beside_the_paper():
    rows = []
    for line, name, epsilon, printed in PRINTED:
        models = [trions(channels, epsilon) for channels in (PAPER_CHANNELS, "converged")]
        ours = [" / ".join(f"{model[line + sign].binding_meV:.2f}" for sign in "-+") for model in models]
        rows.append([f"{line} trion, {name}", "{} / {}".format(*printed), *ours])
    return table(["electrons / holes", "printed", "the paper's equations", "converged"], rows)


def over_density():
    densities, seas = list(polaron_values.OVER_DENSITY), {"correlated": "correlated", "quasiparticle": "ideal"}
    found = {sea: [polaron_values.lines(form, density) for density in densities] for form, sea in seas.items()}
    quantities = ("the trion's strength", ".3f"), ("the trion in meV", ".1f"), ("the exciton in meV", "+.1f")
    rows = [
        [quantity if index == 0 else "", sea, *(format(one[column], digits) for one in values)]
        for column, (quantity, digits) in enumerate(quantities)
        for index, (sea, values) in enumerate(found.items())
    ]
    return table(["", "sea", *(f"{density / 1e12:g}" for density in densities)], rows)


def page():
    return f"""\
# Validation

This page holds trionspec beside the laboratory, and an [appendix](checks.md) checks its numerics. `make validation`
computes both, except for the [fits of measured spectra](#fits-of-measured-spectra).

## What we miss

- **No measured reflectance gate map has tested the doped spectrum.** If you have one, [`invert`](how-to/invert.md) and
  [`track`](track.md) draw it beside the theory.
- Holes in WSe₂ lift our exciton [much more than is reported](theory/limits.md#the-correlated-sea).
- At 10¹² electrons per cm², the upper trion of WSe₂ is half as high as the lower one. Samples show them alike.
- The [dark trions and biexcitons](#complexes) of WSe₂ lie up to 7 meV too near the exciton. The biexciton of MoSe₂ lies
  13 meV too deep, so its preset's exchange fails that test.
- 2p lies too far under 2s in WSe₂. We lack the Berry phase, which moves the p states.
- The radius of WS₂'s 2s is a little too large.
- The paper's equations do not give [the trions that it prints](#the-papers-trions).

## Measured values

A value that a preset was fitted to is no test of it, so read the rows marked "predicted". Spectra are at 4 K, and
energies in meV unless a unit is given.

{table(["quantity", "trionspec", "measured", "kind", "source"], [*measured_rows(), *warm_and_field_rows()])}

† Commonly quoted, and not checked against a source.

## The doped spectrum

The table is for electrons in MoSe₂ at 4 K, over the density in 10¹² cm⁻², in
[both seas](theory/index.md#which-theory-to-pick). No number is fitted to it. The strength is the area of Im χ within
5 meV of the trion, over that of the undoped 1s line, at a half width of 0.5 meV.
Energies count from that line.

{over_density()}

In measured maps the strength moves steadily to the trion, which stays in place (arXiv:1603.09215), and the exciton
climbs by 7 meV for each 10¹² cm⁻². The last column is past the correlated sea's limit.

At 7 T and 2.5·10¹² cm⁻², the trions of the two helicities lie 8.5 meV apart in the correlated sea,
and 21 in the ideal one.

## Complexes

These are predictions: the masses and both exchanges come from the bright trions. Δ_c is fitted to the dark exciton, so
that line is no test. The measured values are quoted second-hand.

{table(["quantity", "trionspec", "measured", "source"], complexes_values.prediction_rows())}

## The paper's trions

{beside_the_paper()}

The middle column keeps the paper's channels, 1s, 2s and 2p±. Its bindings, in meV, differ from the printed ones for a
reason that is not known: the paper gives no grids. Nothing here is tuned towards the print.

{FITS}"""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TRIONSPEC_CACHE"] = os.environ.get("TRIONSPEC_TEST_CACHE", cache)
        for name, text in (("validation.md", page), ("checks.md", checks_page.page)):
            Path(sys.argv[1], name).write_text(text(), encoding="utf-8")
