"""The layers of a stack screen the charges, within one sheet and between two."""

import json
import logging

import numpy as np
import pytest
import xarray
from device_values import HBN, INTERLAYER, STACKS, THICK, VACUUM, bilayer, bindings, in_stack, layer
from scipy.linalg import solve_banded
from support import by_line

import trionspec
from trionspec.config.loading import to_toml
from trionspec.config.surroundings import screening
from trionspec.errors import InputError
from trionspec.model.screening.layers import GRAPHENE
from trionspec.sample.few_body.interlayer import pair_config

OPTICAL = {
    "material.dipole_gamma_eV_nm": 0.22,
    "material.exciton_energy_eV": 1.64,
    "dephasing.exciton_meV": 2.0,
    "spectrum.energy_eV": {"start": 1.58, "stop": 1.85, "num": 271},
}
QUICK = {"model.channels": ["1s", "2s", "2p"], "model.scattering": "dilute", "numerics.accuracy": "draft"}
CAP = "stack.above.0.thickness_nm"
Q = np.array([0.05, 0.3, 2.0])


@pytest.mark.parametrize("name", STACKS)
def test_the_bindings_in_five_stacks(name):
    *stack, expected = STACKS[name]
    config = in_stack(*stack, {"doping.carrier": "electron", "model.lines": ["1s"]})
    assert bindings(config, 3) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("epsilon", INTERLAYER)
def test_interlayer_excitons_and_trions(epsilon):
    assert bindings(bilayer(epsilon), 2) == pytest.approx(INTERLAYER[epsilon], abs=0.03)


def poisson(q, films, planes, source, grounded):
    """Solves −(ε_⊥ φ′)′ + ε_∥ q² φ + planes = 2q δ(z − source) by finite differences, so that φ is 1/ε(q).

    `films` are (end, ε_∥, ε_⊥) by rising z, and `planes` map a height to what it adds to ε. The first end is open.
    """
    step = 0.002
    z = np.arange(round(films[0][0] / step) - 500, round(films[-1][0] / step) + 1) * step
    film = np.searchsorted([end for end, *_ in films], z[:-1] + step / 2)
    along, across = np.array([own[1:] for own in films])[film].T
    diagonal = np.zeros(z.size)
    for part in (diagonal[:-1], diagonal[1:]):
        part += across / step + along * q**2 * step / 2
    diagonal[0] += q * np.sqrt(along[0] * across[0])
    diagonal[-1] += 1e12 if grounded else q * np.sqrt(along[-1] * across[-1])
    for height, added in planes.items():
        diagonal[np.abs(z - height).argmin()] += q * added
    bands = np.array([np.append(0, -across / step), diagonal, np.append(-across / step, 0)])
    potential = solve_banded((1, 1), bands, 2 * q * (np.arange(z.size) == np.abs(z - source).argmin()))
    return lambda height: potential[np.abs(z - height).argmin()]


@pytest.mark.parametrize("grounded", [False, True], ids=["on oxide", "on a metal"])
def test_both_sheets_feel_what_poissons_equation_gives(grounded):
    skew, graphene = {"index": 2, "epsilon": [7.0, 2.0]}, {"index": 2, "epsilon": "graphene"}
    below = [
        layer(HBN, 0.7),
        layer(skew, 0.5),
        {"sheet": "lower"},
        layer(skew, 1.0),
        layer(graphene, 0.3),
        layer(HBN, 2),
    ]
    keys = {"sheets.lower.material.screening_length_nm": 3.0, "interlayer": {"electron": "main", "hole": "lower"}}
    config = in_stack([layer(HBN, 1.5)], below, {"material": "Au"} if grounded else {"index": 1.5}, keys)
    films = [(-1.5, 1, 1), (0.7, 4.95, 4.1), (2.2, 7, 2), (4.2, 4.95, 4.1), *[(5, 2.25, 2.25)] * (not grounded)]
    down, up = (screening(pair_config(config), carrier) for carrier in ("electron", "hole"))
    for i, q in enumerate(Q):
        planes = {0: 2 * 4.5 * q, 1.2: 2 * 3.0 * q, 2.2: GRAPHENE}
        from_main, from_lower = (poisson(q, films, planes, source, grounded) for source in (0, 1.2))
        assert 1 / screening(config).epsilon(Q)[i] == pytest.approx(from_main(0), rel=1e-4)
        assert 1 / up.within_sheet.epsilon(Q)[i] == pytest.approx(from_lower(1.2), rel=1e-4)
        assert 1 / np.array([down.epsilon(Q)[i], up.epsilon(Q)[i]]) == pytest.approx(from_main(1.2), rel=1e-4)


def test_a_slab_in_a_stack_feels_what_poissons_equation_gives():
    slab = {"environment.screening": "slab", "material.dielectric_constant": 15, "material.thickness_nm": 0.6}
    config = in_stack([layer(HBN, 1.5)], [layer(HBN, 2)], {"material": "Au"}, slab)
    films = [(-2.1, 1, 1), (-0.6, 4.95, 4.1), (-0.3, 1, 1), (0.3, 15, 15), (0.6, 1, 1), (2.6, 4.95, 4.1)]
    expected = [1 / poisson(q, films, {}, 0, grounded=True)(0) for q in Q]
    assert screening(config).epsilon(Q) == pytest.approx(expected, rel=1e-4)


def test_two_sheets_in_one_place_bind_as_one_with_both_screening_lengths():
    together = bindings(bilayer(distance=0, keys={"doping.carrier": "hole"}), 2)
    keys = {"material.electron_mass": 0.38, "material.hole_mass": 0.34, "material.screening_length_nm": 3.979 + 4.511}
    alone = in_stack([], [], HBN, keys | {"environment.epsilon": 4.5, "doping.carrier": "hole", "model.lines": ["1s"]})
    assert together == pytest.approx(bindings(alone, 2), abs=0.02)


def test_a_bilayer_from_the_command_line(cli, tmp_path):
    (tmp_path / "pair.toml").write_text(to_toml(bilayer(keys={"environment.epsilon": 4.5})))
    (first, *_) = json.loads(cli("trion", "pair.toml", "--json", "--out", "a").out)["trions"]
    assert first["energy_eV"] is None and first["binding_meV"] == pytest.approx(3.85, abs=0.03)
    assert 0 < first["error_meV"] < 0.1 and (tmp_path / "a/trions.png").exists()
    table = cli("wannier", "a/trions.h5", "--set", "interlayer.exciton_energy_eV=1.35", "--out", "a").out
    assert "1.35000" in table and "missing" not in cli("wannier", "pair.toml", "--out", "b").out
    assert "interlayer" in cli("wannier", "pair.toml", "--out", "a").err
    assert "does not show the states of [interlayer]" in " ".join(trionspec.spectrum(bilayer(keys=OPTICAL)).warnings)


@pytest.mark.parametrize("density", [0, 3e11])
def test_lines_that_a_near_gate_unbinds_are_named(density):
    config = in_stack([layer(HBN, THICK)], [layer(HBN, 0.5)], {"material": "graphite"}, OPTICAL | QUICK)
    levels = trionspec.wannier(config)
    assert [one.label for one in levels.excitons] == ["1s"] and "2s" in levels.unbound and "2s" in levels.warnings[-1]
    result = trionspec.spectrum(trionspec.load_config(config, {"doping.density_cm2": density}))
    assert "leaves 2s unbound" in " ".join(result.warnings) and result.absorption.min() > -1e-3
    assert by_line(result)["1s"].energy_eV == pytest.approx(1.64, abs=0.005)


def test_a_sweep_over_a_thickness_follows_the_screening():
    config = in_stack([layer(HBN, 3)], [], HBN, OPTICAL | {"sweep.vary": {CAP: [3, THICK]}})
    lines = [peak.energy_eV for peak in trionspec.sweep(config).peaks if peak.line == "2s"]
    assert 1e3 * (np.array(lines) - 1.64) == pytest.approx([184.56 - 56.29, 161.27 - 37.33], abs=0.3)


@pytest.mark.parametrize("density", [0, 3e11])
def test_a_fit_follows_the_screening_unless_it_is_doped(density):
    keys = OPTICAL | QUICK | {"doping.density_cm2": density}
    config = in_stack([layer(HBN, 4)], [layer({"index": 1.46}, 285)], {"index": 3.7}, keys)
    made = trionspec.spectrum(config)
    noise = 1e-4 * np.random.default_rng(0).normal(size=made.energy_eV.size)
    data = xarray.DataArray(
        made.reflectance_contrast + noise, {"energy_eV": made.energy_eV}, name="reflectance_contrast"
    )
    start = {"fit.free": [CAP], "fit.starts": 0, CAP: 8} | ({"measured.window_eV": [1.58, 1.7]} if density else {})
    result = trionspec.fit(trionspec.load_config(config, start), data)
    assert ("kept the screening" in " ".join(result.warnings)) == bool(density)
    assert result[CAP].value == pytest.approx(4, abs=3 if density else 0.02)
    assert screening(result.config) == screening(trionspec.load_config(config, {CAP: result[CAP].value}))


@pytest.mark.parametrize(("cap", "is_noted"), [(3, True), (100, False)])
def test_a_note_says_if_the_stack_would_screen_otherwise(cap, is_noted, caplog):
    with caplog.at_level(logging.INFO, "trionspec"):
        trionspec.spectrum(in_stack([layer(HBN, cap)], [], HBN, OPTICAL | {"environment.epsilon": 4.5}))
    assert ("would move 2s by +4 meV" in caplog.text) == is_noted == ("would move" in caplog.text)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stack": None}, 'environment.epsilon: "stack" needs a .stack.'),
        ({"stack.substrate": {"index": [4, 2]}}, "stack.substrate.epsilon.*: is missing"),
        ({"stack.substrate": {"material": "Au"}}, "stack: binds no exciton"),
        ({"environment.epsilon": "stak"}, "stack"),
        ({"interlayer": {"electron": "main", "hole": "lower"}}, "interlayer.hole.*: lower is no sheet"),
        ({"interlayer": {"electron": "main", "hole": "main"}}, "interlayer.hole.*: is the electron's sheet"),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        trionspec.wannier(in_stack([], [], VACUUM, keys))
