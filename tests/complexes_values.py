"""Each reference value of the complexes, and our answer to it. The validation page is made from these too."""

from functools import cache

import trionspec
from trionspec.files.cache import Cache
from trionspec.sample.complexes.states import fetch_complexes
from trionspec.sample.complexes.table import line_table

WSE2, WS2, MOSE2 = "WSe2/hBN-v4", "WS2/hBN-v3", "MoSe2/hBN-v4"
# How far each line lies under 1s in meV, without Δ_c, from a separate program.
SEPARATE = {
    WSE2: (30.23, 22.23, 43.43, 42.58, 15.64, 25.54, 45.1),
    WS2: (34.07, 26.44, 45.58, 45.63, 18.76, 29.53, 47.2),
}
LINES = "dark", "intervalley", "dark-", "dark+", "biexciton", "biexciton same valley", "biexciton-"
# In vacuum, with equal masses: the mass, r₀ in nm, and the biexciton's binding from that program and from Monte Carlo.
BIEXCITONS = [
    (0.34, 4.511, 20.21, 20.0),
    (0.50, 4.147, 22.50, 22.7),
    (0.54, 5.171, 18.40, 17.7),
    (0.32, 3.789, 23.60, 23.3),
]
_QUOTED = "†"
_TABLE_1 = "doi:10.1038/s41467-020-17608-4, table 1"


def material(preset, accuracy="normal", **keys):
    return trionspec.load_config({"material": {"preset": preset} | keys, "numerics": {"accuracy": accuracy}})


@cache
def table(preset, accuracy="normal"):
    return {row.label: row for row in line_table(material(preset, accuracy), Cache.open(None))}


def without_splitting(preset, label, accuracy="normal"):
    """A line's distance under 1s, as SEPARATE gives it."""
    is_dark = label in LINES[:4]
    return table(preset, accuracy)[label].below_1s_meV - is_dark * material(preset).material.conduction_splitting_meV


def binding_in_vacuum(mass, length, carriers="c d' h h'", accuracy="normal"):
    """The binding of some carriers of one mass, without exchange, and its error."""
    keys = {"electron_mass": mass, "hole_mass": mass, "band_gap_eV": 2.5, "screening_length_nm": length}
    sections = {"environment": {"epsilon": 1, "screening": "keldysh"}, "numerics": {"accuracy": accuracy}}
    cluster = tuple(carriers.split())
    return fetch_complexes(trionspec.load_config({"material": keys} | sections), [cluster], Cache.open(None)).binding(
        cluster
    )


def two_routes(preset, accuracy="normal"):
    """Each bound trion by its label: the row of `complexes`, and that of `trion`, which shares no basis with it."""
    config = trionspec.load_config(
        {"material": {"preset": preset}, "model": {"lines": ["1s"]}, "numerics": {"accuracy": accuracy}}
    )
    ours = table(preset, accuracy)
    return {row.label: (ours[row.label], row) for row in trionspec.trion(config).trions if row.label in ours}


def prediction_rows():
    """For the validation page: the quantity, our value, the measured one, and its source. Nothing here was fitted."""
    w = table(WSE2)

    def under(label, upper="1s"):
        return f"{w[label].below_1s_meV - w[upper].below_1s_meV:.1f}"

    return [
        [
            "WSe₂: `dark` under `intervalley` (meV)",
            under("dark", "intervalley"),
            "about 7",
            "Li et al., ACS Nano 13, 14107",
        ],
        [
            "`dark-`, `dark+` under `dark`",
            f"{under('dark-', 'dark')}, {under('dark+', 'dark')}",
            "14 to 16",
            "Liu et al. (2019), on gate-tunable dark trions",
        ],
        ["`biexciton` under 1s", under("biexciton"), "17 to 20", _QUOTED],
        ["`biexciton-` under 1s", under("biexciton-"), "49 to 52", _QUOTED],
        ["g of `dark`", f"{w['dark'].g:.1f}", "-9.4", _TABLE_1],
        ["g of `intervalley`", f"{w['intervalley'].g:.1f}", "about -12.5", _QUOTED],
        [
            "MoSe₂: `biexciton` under 1s (meV)",
            f"{table(MOSE2)['biexciton'].below_1s_meV:.1f}",
            "about 20",
            "arXiv:1609.02008",
        ],
    ]


def validation_rows():
    """For the validation page: the quantity, our value, and what it is held against."""

    def listed(values, style=".2f"):
        return ", ".join(format(value, style) for value in values)

    rows = []
    for preset, expected in SEPARATE.items():
        ours = [without_splitting(preset, label) for label in LINES]
        rows.append(
            [
                f"{preset}: {', '.join(LINES)} under 1s, without Δ_c (meV)",
                listed(ours),
                f"{listed(expected, 'g')}, a separate program",
            ]
        )
    masses, lengths, _, monte_carlo = zip(*BIEXCITONS, strict=True)
    ours = [binding_in_vacuum(*system)[0] for system in zip(masses, lengths, strict=True)]
    quantity = f"the biexciton's binding in vacuum, for masses {listed(masses)} and r₀ {listed(lengths, 'g')} nm (meV)"
    source = "diffusion Monte Carlo (Mayers et al., arXiv:1508.01224, read second-hand)"
    rows.append([quantity, listed(ours), f"{listed(monte_carlo, '.1f')}, {source}"])
    pairs = [pair for preset in (WSE2, MOSE2) for pair in two_routes(preset).values()]
    worst = max(abs(ours.below_1s_meV - trion.binding_meV) for ours, trion in pairs)
    rows.append([f"{len(pairs)} trions: the largest distance from those of `trion` (meV)", f"{worst:.3f}", "0"])
    return rows
