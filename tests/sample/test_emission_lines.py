"""[emission.lines] in `spectrum` and `sweep`: where each line lies, how much light it has, and what is refused."""

import numpy as np
import pytest
from complexes_values import MOSE2, WSE2, table
from emission_values import emitted, emitter
from support import dataset

import trionspec
from trionspec.model.units import BOHR_MAGNETON
from trionspec.sample.emission.spectrum import shares

GATE = {"gate.density_cm2_per_V": 1e11, "gate.electron_onset_V": 0.5, "gate.hole_onset_V": -0.5}
WINDOW = {"spectrum.energy_eV": {"start": 1.5, "stop": 1.8, "num": 3001}}
DEFECT = {"energy_eV": 1.6, "half_width_meV": 4, "shape": "gaussian", "area": 0.5}


def sample(lines, keys=None, preset=WSE2):
    sections = {"material": {"preset": preset}, "numerics": {"accuracy": "draft"}, "emission": {"lines": lines}}
    return trionspec.load_config(sections, {"doping.temperature_K": 10} | (keys or {}))


def components(config):
    """The energy in meV and the light of each component, by its line's label."""
    source, found = emitter().source(config), {}
    for one, share in zip(source.components, shares(source), strict=True):
        found.setdefault(one.line.label, []).append((one.energy, share))
    return {label: np.array(rows).T for label, rows in found.items()}


def test_a_line_of_the_table_follows_the_exciton_and_a_plain_one_stays():
    lines = {"dark- Gamma": {"offset_meV": -2}, "defect": DEFECT}
    moved = {"doping.density_cm2": 1e12, "material.electron_shift_meV": -5, "doping.temperature_K": 100}
    found = components(sample(lines, moved))
    assert found["1s"][0] < 1723 - 15
    assert found["1s"][0] - found["dark- Gamma"][0] == pytest.approx(
        table(WSE2, "draft")["dark- Gamma"].below_1s_meV + 2
    )
    assert found["defect"][0] == [1600]


@pytest.mark.parametrize("keys", [{}, {"emission.exciton_share": 0.3, "doping.density_cm2": 1e11}])
def test_an_area_counts_from_that_of_1s_and_the_trions_and_takes_nothing_from_them(keys):
    alone, beside = (components(sample(lines, keys)) for lines in ({}, {"defect": DEFECT}))
    assert beside.pop("defect")[1] == [0.5]
    assert {label: each[1].sum() for label, each in beside.items()} == {
        label: each[1].sum() for label, each in alone.items()
    }
    assert sum(each[1].sum() for each in alone.values()) == pytest.approx(1)


@pytest.mark.parametrize(("shape", "tail"), [("gaussian", 0), ("lorentzian", 0), ("tailed", 6)])
def test_the_spectrum_holds_the_line_with_its_shape_and_its_area(shape, tail):
    """A faint sheet does not colour the light, so only the factor ħω is left."""
    line = DEFECT | {"shape": shape, "half_width_meV": 0.5} | ({"tail_meV": tail} if tail else {})
    faint = WINDOW | {"material.dipole_gamma_eV_nm": 1e-3, "dephasing.exciton_meV": 0.5}
    config = sample({"defect": line}, faint)
    energy = config.spectrum.energies
    light, own = emitted(config)["emission"] / energy, np.abs(energy - 1.6) < 0.06
    assert light[own].sum() / light[~own].sum() == pytest.approx(0.5, rel=0.02)
    assert np.average(energy[own], weights=light[own]) == pytest.approx(1.6 - tail / 1e3, abs=2e-4)
    wing = np.interp(1.605, energy, light) / light[own].max()
    assert (wing < 1e-3) == (shape == "gaussian")


@pytest.mark.parametrize(
    ("volts", "shown"),
    [
        (-2, {"dark", "dark+"}),
        (0, {"dark", "dark- K"}),
        (1, {"dark", "dark-", "dark- K"}),
        (2, {"dark", "dark-", "defect"}),
    ],
)
def test_a_charged_line_needs_its_carriers_unless_where_says_otherwise(volts, shown):
    lines = {"dark": {}, "dark-": {}, "dark+": {}, "dark- K": {"where": {"gate_V": [0, 1]}}}
    lines["defect"] = DEFECT | {"where": {"gate_V": [1.5, 9], "temperature_K": [0, 20]}}
    assert components(sample(lines, GATE | {"doping.gate_V": volts})).keys() & lines.keys() == shown


@pytest.mark.parametrize(("polarization", "sign"), [("sigma+", 1), ("sigma-", -1)])
def test_in_a_field_each_line_moves_by_its_own_g_and_a_dark_one_shows_both_valleys(polarization, sign):
    lines = {"dark": {"g": -9.4}, "intervalley K": {}, "defect": DEFECT | {"g": 6}, "band": DEFECT}
    without, found = (
        components(sample(lines, {"field.magnetic_T": b, "spectrum.polarization": polarization})) for b in (0, 2)
    )
    g = {label: (found[label][0] - without[label][0]) / BOHR_MAGNETON for label in lines}
    assert g["dark"] == pytest.approx([-9.4, 9.4], abs=0.05)  # the rest is the exciton's diamagnetic shift
    assert g["intervalley K"] == pytest.approx([-13.92 * sign], abs=0.05)
    assert (g["defect"], g["band"]) == (pytest.approx([6 * sign]), [0])
    assert found["dark"][1] == pytest.approx([0.05, 0.05])


def test_the_default_window_holds_the_lines_and_the_figure_names_them(tmp_path):
    lines = {"biexciton": {}, "defect": DEFECT | {"energy_eV": 1.45, "where": {"gate_v": [0, 1]}}}
    extra = {"material.extra_lines": [{"energy_eV": 2.9, "dephasing_meV": 150, "strength": 8}]}
    result = trionspec.spectrum(sample(lines, extra, MOSE2), out=tmp_path)
    assert result.energy_eV[0] <= 1.43
    warnings = "\n".join(result.warnings)
    assert "material.extra_lines absorb, and do not emit" in warnings
    assert "emission.lines.defect.where: these spectra have no gate_v" in warnings
    named = {text.get_text(): text.xy[0] for text in result.figures()["emission"].axes[1].texts}
    assert named == pytest.approx({"biexciton": 1.611, "defect": 1.45}, abs=5e-4)


def test_a_sweep_can_vary_a_lines_key(tmp_path):
    varied = {"sweep.vary": {"emission.lines.my defect.energy_eV": [1.55, 1.58]}, "sweep.carrier": "electron"}
    config = sample({"my defect": DEFECT | {"area": 50}}, WINDOW | varied, MOSE2)
    trionspec.sweep(config, out=tmp_path, jobs=1)
    peaks = config.spectrum.energies[dataset(tmp_path, "emission").argmax(axis=-1).ravel()]
    assert peaks == pytest.approx([1.55, 1.58], abs=2e-4)


@pytest.mark.parametrize(
    ("lines", "keys", "words"),
    [
        ({"biexiton": {}}, {}, 'emission.lines.biexiton: .* Did you mean "biexciton"'),
        ({"dark": {}}, {"material.preset": MOSE2}, "emission.lines.dark: is none of this material's lines: biexciton"),
        ({"dark": {}}, {"material.preset": "WSe2/hBN-v3"}, "dark: needs material.conduction_splitting_meV"),
        ({"dark- K": {}}, {"material.preset": "WS2/hBN-v3"}, "needs material.replica_phonons_meV.K"),
        ({"dark": {}}, {"material.hole_g": 0, "field.magnetic_T": 5}, "emission.lines.dark.g: is missing"),
        ({"1s-": {}}, {}, "1s- emits already"),
        ({"a.b": DEFECT}, {}, "cannot stand in a dotted key"),
        ({"defect": DEFECT | {"tail_meV": 3}}, {}, "go together"),
        ({"defect": DEFECT | {"where": {"gate_V": [2, 1]}}}, {}, "Put the lowest first"),
        ({"defect": 1.6}, {}, "emission.lines.defect"),
        (["dark"], {}, "Write a table of lines"),
        ({"biexciton": {}}, {"material.preset": MOSE2, "material.exchange_meV": 60}, "does not bind that complex"),
    ],
)
def test_a_bad_line_is_refused(lines, keys, words):
    with pytest.raises(trionspec.InputError, match=words):
        trionspec.spectrum(sample(lines, keys))
