"""Computes docs/checks.md, the appendix of the validation. `make validation` writes it."""

from functools import partial
from itertools import groupby
from operator import itemgetter

import complexes_values
import device_values
import emission_values
import momentum_grid
import polaron_values
import reference_series
import reference_values as reference
from reference_values import trions
from support import PAPER_CHANNELS, config, deviation, preset

import trionspec


def table(header, rows):
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def verdict(met):
    return "met" if met else "**missed**"


def by_system(rows):
    """Joins the rows of one system, each of which holds the system, a state, both values, a verdict and a source."""
    for system, own in groupby(sorted(rows, key=itemgetter(0)), itemgetter(0)):
        _, states, ours, theirs, met, sources = zip(*own, strict=True)
        listed = (", ".join(column) for column in (states, ours, theirs))
        yield [system, *listed, verdict(all(met)), "; ".join(dict.fromkeys(filter(None, sources)))]


def level_table(rows):
    return table(["system", "states", "trionspec", "reference", "", "source"], by_system(rows))


def energies(computed):
    rows = []
    for row in reference.ENERGIES:
        if row["origin"].startswith("computed") != computed:
            continue
        ours, expected, tolerance = reference.level(row), float(row["value_meV"]), float(row["tolerance_meV"])
        system = "MoSe₂ slab"
        if row["screening"] == "keldysh":
            system = "masses {electron_mass}, {hole_mass}; r₀ {screening_length_nm} nm".format(**row)
        system += f"; ε {row['epsilon']}" + (f"; channels {row['channels']}" if row["channels"] else "")
        met, source = abs(ours.binding_meV - expected) <= tolerance, "" if computed else row["origin"]
        rows.append([system, row["quantity"], f"{ours.binding_meV:.3f}", row["value_meV"], met, source])
    return level_table(rows)


def other_quantities():
    rows = (
        [
            name,
            ", ".join(f"{value:.4g}" for value in ours),
            ", ".join(f"{a:g} ± {b:g}" for a, b in zip(*theirs, strict=True)),
        ]
        for (name, theirs), ours in zip(reference.OTHERS.items(), reference.other_quantities(), strict=True)
    )
    return table(["MoSe₂ in hBN", "trionspec", "reference"], rows)


def exchange():
    rows = []
    for row in reference.EXCHANGE:
        ours, _, (under, over) = reference.with_exchange(row)
        system = "r₀ {screening_length_nm}, κ {epsilon}; masses {electron_mass}, {dark}, {hole_mass}; "
        system += "J {exchange_meV}, J′ {intervalley_exchange_meV}"
        system = system.format(**row, dark=row["dark_electron_mass"] or "–")
        met, published = -under <= ours - float(row["value_meV"]) <= over, row["origin"].partition("; ")[2]
        rows.append([system, row["quantity"], f"{ours:.2f}", row["value_meV"], met, published])
    return level_table(rows)


def devices():
    def cells(ours, expected):
        return [f"{a:.2f} ({b:.2f})" for a, b in zip(ours, expected, strict=True)]

    keys = {"doping.carrier": "electron", "model.lines": ["1s"]}
    stacks = [
        [name, *cells(device_values.bindings(device_values.in_stack(*stack, keys), 3), expected)]
        for name, (*stack, expected) in device_values.STACKS.items()
    ]
    between = [
        [f"{epsilon:g}", *cells(device_values.bindings(device_values.bilayer(epsilon), 2), expected)]
        for epsilon, expected in device_values.INTERLAYER.items()
    ]
    return table(["surroundings", "1s", "2s", "3s", "1s⁻"], stacks), table(["ε", "1s", "2s", "1s⁻", "1s⁺"], between)


def chevy():
    ours = [f"{reference.chevy(ratio):.4f}" for ratio in reference.CHEVY]
    return table(
        ["E_F/E_B", *map(str, reference.CHEVY)],
        [["trionspec", *ours], ["Chevy, ± 0.001", *map(str, reference.CHEVY.values())]],
    )


def spectra():
    """Each group's largest deviations, around 1s and above it, from pairs of deviations and their limits."""
    correlated = map(polaron_values.correlated_beside_reference, polaron_values.CORRELATED)
    groups = {
        "the dilute theory, for the paper's MoSe₂": [
            (reference.deviations(*case), limits) for *case, limits in reference.SPECTRA
        ],
        "the Fermi polaron, and exchange": [
            (reference.doped_deviations(*case), reference.DOPED_TOLERANCES) for _, *case in reference.DOPED_SPECTRA
        ],
        "the correlated sea": [([deviation(*pair)], [0.05]) for pair in correlated],
        "χ with the continuum, B, and 30 T": [
            (reference_series.deviations(case), reference_series.TOLERANCES) for case in ("series", "b", "field")
        ],
    }
    rows = []
    for name, cases in groups.items():
        worst = [max((found[i] for found, _ in cases if len(found) > i), default=None) for i in (0, 1)]
        met = all(value < limit for case in cases for value, limit in zip(*case, strict=False))
        rows.append([name, str(len(cases)), *("–" if x is None else f"{100 * x:.2g} %" for x in worst), verdict(met)])
    return table(["", "spectra", "around 1s", "above", ""], rows)


def levels_in_a_field():
    rows = []
    for field, expected in reference_series.LEVELS.items():
        pairs = zip(reference_series.s_levels(field), expected, strict=True)
        rows.append([f"{field} T", *(f"{-level.binding_meV:.2f} ({value:.2f})" for level, value in pairs)])
    pairs = zip(reference_series.s_levels(0), reference_series.DIAMAGNETIC, strict=True)
    rows.append(["µeV/T²", *(f"{level.diamagnetic_ueV_per_T2:.4g} ({value:g})" for level, value in pairs)])
    return table(["", "1s", "2s", "3s", "4s"], rows)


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
    for name, carrier, density in (
        ("MoSe2", "electron", 1e11),
        ("MoSe2", "electron", 1e12),
        ("MoSe2/hBN", "electron", 1e11),
        ("MoSe2/hBN", "electron", 1e12),
    ):
        sections = {"doping": {"carrier": carrier, "density_cm2": density}}
        sample = partial(config, "mose2_hbn") if name == "MoSe2" else partial(preset, name)
        normal, fine = (trionspec.spectrum(sample(**sections, numerics={"accuracy": a})) for a in ("normal", "fine"))
        border = normal.peaks[0].energy_eV / 2 + normal.peaks[2].energy_eV / 2
        apart = reference.by_window(normal.energy_eV, normal.absorption, fine.absorption, border)
        changes = [f"{100 * value:.1f} %" for value in apart]
        shifts = [f"{1e3 * (b.energy_eV - a.energy_eV):+.3f}" for a, b in zip(normal.peaks, fine.peaks, strict=True)]
        theory = "dilute" if name == "MoSe2" else "polaron"
        rows.append([f"`{name}`, {theory}, {density:.0e} per cm²", *changes, *shifts])
    return table(["electrons at 10 K", "1s window", "2s window", "1s", "1s trion", "2s", "2s trion"], rows)


def page():
    in_stacks, between_sheets = devices()
    return f"""\
# Appendix: numerical checks

These checks show that we solve our equations. [Validation](validation.md) says how well those describe a sample.
`make validation` computes this page. Bindings are in meV, at `accuracy = "normal"`.
[tests/reference](../tests/reference/README.md) gives the parameters and the tolerances.

## Exact and published values

{energies(computed=False)}

## Second routes

{second_routes()}
- The union of two arrangements, which unlike carriers need, gives the singlet and the triplet of like ones to 10⁻⁶.
- On the energy shell, the Born terms of the polaron's T-matrix sum to the Hartree–Fock term. As the density falls, the
  polaron leaves the dilute theory as its square.
- G(z) meets the closed form of 2D hydrogen to 5·10⁻⁴, and its Landau fan that of a plain real grid to 0.4 %. The
  levels of its finite elements and of the Gaussian basis agree to 0.002 meV, up to 60 T. Both meet the two exact levels
  of 2D hydrogen in a field.
- Stacks agree with `tmm` to 2·10⁻⁶, for s and p light through an objective and with thick layers, and conserve energy.
  Two sheets agree with two thin films in `tmm`, and in one place they equal one sheet with the sum of their χ.
- The screening by a stack agrees with a finite-difference solution of Poisson's equation to 10⁻⁴.
- A sea that acts as a constant potential moves the quasiparticle's spectrum, and leaves its shape.
- The correlated sea is the dilute theory to first order in density, within 1 %. Its S(Q) gives the potential energy of
  Totsuji's fit to Monte Carlo, quoted from memory, to 1.5 %.
- `tests/multiple_scattering.py` solves the scattering off a plasma of 200 points exactly. At 10¹² cm⁻² that puts the
  trion and the exciton at −26.5 and 3.1 meV, and our approximation at −26.6 and 3.3.
- With a contact interaction the polaron is Chevy's ansatz. Its attractive branch z/E_B, beside plain quadrature:

{chevy()}

## A separate implementation

These references come from another program for the same equations. They are checks, not published results.

{energies(computed=True)}

{other_quantities()}

† With the paper's channels, then converged.

Spectra are compared by their largest deviation over the highest peak of the window.

{spectra()}

With exchange or unlike carriers the reference keeps s and p channels, so ours may lie up to 0.1 meV deeper. The
masses are m_e, dark m_e and m_h.

{exchange()}

The s levels in a field, in meV from the gap of zero field, with the reference in brackets. They are for μ = 0.2,
r₀ = 4.5 nm and κ = 4.5.

{levels_in_a_field()}

## Devices

A sheet with masses of 0.4 and r₀ = 4.5 nm, screened by its own layers. The reference, in brackets, comes from the
separate implementation.

{in_stacks}

Electrons in MoSe₂ and holes in WSe₂, 0.648 nm apart in one medium, as in `configs/bilayer.toml`. For ε = 4.5, the
diffusion Monte Carlo of Danovich et al. (arXiv:1802.06005, read second-hand) binds the exciton by 76 meV and the
negative trion by 3.8.

{between_sheets}

## Emission

Mo and W are the two systems above with J = 15. Their references come from the separate
implementation.

{table(["quantity", "trionspec", "expected"], emission_values.validation_rows())}

## Complexes

{table(["quantity", "trionspec", "expected"], complexes_values.validation_rows())}

## How far a spectrum has converged

The change from `normal` to `fine`, measured in the same way, and the shift of each peak in meV. Spectra at `normal`
keep s and p channels, and `fine` adds d. That binds the narrow 2s trion a little deeper, which is most of the change
in its window. For a trion's binding use `trionspec trion`, which keeps d at `normal`.

{convergence()}

## Other materials

`make test-wide` draws 24 seeded materials from the [tested range](theory/limits.md#where-the-theory-ends), and 12
more with exchange, of which every other one has a dark band. Spectra are tested on half of them and 2s trions on a
sixth, since those take minutes. `make test` takes the first few.

- The error bars of excitons and of bound trions at `draft` and `normal`, and of 2s trions at `normal`, must cover the
  distance to `fine`.
- The absorption must not be negative from 0 to 300 K, in the dilute theory and in the polaron, while a fifth of 2s is
  blocked. For `MoSe2/hBN` and `WSe2/hBN` that holds up to 5·10¹² cm⁻².
- At a Fermi energy of 0.45 of the trion's binding and 0 K, no spectrum with `own_valley = "quasiparticle"` may go under
  zero. None of the 18 draws does, and none is refused.
- The correlated sea must stay positive from 0 to 300 K while
  [γ_T is at least kT/5](theory/limits.md#the-correlated-sea). Two draws with heavy carriers turn acausal under kT/8,
  and a run refuses them.
- No pole among the lines may lie more than 0.01 meV above the real axis. One case misses this, and is marked as a known
  failure: WSe₂ with a 3s line at `draft` has a state 0.12 meV above it, at |M| = 5 and just under 3d. It is mirrored,
  and a run warns of it if the dephasing is under 1.2 meV. `normal` is free of it.
"""
