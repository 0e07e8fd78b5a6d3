"""Sheets in a stack, with the bindings in meV that a separate implementation gives for them."""

import trionspec

HBN = {"index": 2.1, "epsilon": [4.95, 4.10]}
VACUUM = {"index": 1.0}
SHEET = {"electron_mass": 0.4, "hole_mass": 0.4, "screening_length_nm": 4.5, "band_gap_eV": 2.0}
THICK = 1e6  # nm


def layer(medium, thickness):
    return medium | {"thickness_nm": thickness}


# Each has the layers above and below, the substrate, and the bindings of 1s, 2s, 3s and the trion.
STACKS = {
    "thick hBN on both sides": ([layer(HBN, THICK)], [], HBN, (161.27, 37.33, 16.09, 13.75)),
    "a cap of 3 nm": ([layer(HBN, 3)], [], HBN, (184.56, 56.29, 29.10, 14.09)),
    "1 nm on both sides, on oxide": (
        [layer(HBN, 1)],
        [layer(HBN, 1)],
        {"index": 2.1**0.5},
        (264.72, 108.83, 63.46, 17.04),
    ),
    "a metal 5 nm away": ([layer(HBN, THICK)], [layer(HBN, 5)], {"material": "Au"}, (136.08, 14.95, 0.76, 13.57)),
    "graphene 1 nm away": (
        [layer(HBN, THICK)],
        [layer(HBN, 1), layer({"material": "graphite", "epsilon": "graphene"}, 0.335)],
        HBN,
        (126.95, 18.64, 6.74, 12.43),
    ),
}
# MoSe₂ on WSe₂ in one medium, by its ε: 1s, 2s, 1s- and 1s+. Diffusion Monte Carlo has 76 and 3.8 at ε = 4.5.
INTERLAYER = {4.5: (76.02, 24.56, 3.85, 3.66), 4.0: (84.23, 28.85, 4.11, 3.89)}


def in_stack(above, below, substrate, keys=None):
    stack = {"above": above, "below": below, "substrate": substrate}
    environment = {"epsilon": "stack", "screening": "keldysh"}
    return trionspec.load_config({"material": SHEET, "environment": environment, "stack": stack}, keys)


def bilayer(epsilon=4.5, distance=0.648, keys=None):
    medium = {"index": epsilon**0.5}
    own = {
        "material.electron_mass": 0.38,
        "material.screening_length_nm": 3.979,
        "sheets.lower.material": {"hole_mass": 0.34, "screening_length_nm": 4.511},
        "interlayer": {"electron": "main", "hole": "lower"},
    }
    return in_stack([layer(medium, THICK)], [layer(medium, distance), {"sheet": "lower"}], medium, own | (keys or {}))


def bindings(config, states):
    """The first s states, and then the 1s trions."""
    levels = {one.label: one.binding_meV for one in trionspec.wannier(config).excitons}
    trions = [one.binding_meV for one in trionspec.trion(config).trions if one.label in ("1s-", "1s+")]
    return [*(levels[f"{n}s"] for n in range(1, states + 1)), *trions]
