"""Maps over any axes, the options of `plot`, and names that keep clear of each other."""

from itertools import combinations

import h5py
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, SymLogNorm
from matplotlib.figure import Figure
from support import config

import trionspec
from trionspec.figures.labels import add_name
from trionspec.figures.lines import Line, visible_peaks
from trionspec.figures.look import PLAIN, Look
from trionspec.figures.maps import draw_map, draw_plane
from trionspec.figures.scans import planes, scans
from trionspec.figures.style import line_style

ENERGY = np.linspace(1.6, 1.7, 501)
GATE, TOP = (grid.ravel() for grid in np.meshgrid(np.linspace(-4, 4, 9), np.linspace(-2, 2, 5)))


def panel():
    return Figure().subplots()


def lorentzian(centre, half_width=0.002):
    return 1 / (1 + ((ENERGY - centre) / half_width) ** 2)


def drawn(axes):
    """The edges of the rows of a map, and the number of the spectrum in each row."""
    count, ax = len(next(iter(axes.values()))), panel()
    values = np.arange(count)[:, None] * np.ones(ENERGY.size)
    draw_map(ax, ENERGY, values, scans(axes, count)[0], PLAIN.colours("emission", values))
    return ax, ax.collections[0].get_coordinates()[:, 0, 1], ax.collections[0].get_array()[:, 0].tolist()


def test_cells_meet_half_way_and_the_outer_ones_are_whole():
    _, edges, rows = drawn({"gate_V": np.array([3.0, 0.0, 1.0])})
    assert (edges.tolist(), rows) == ([-0.5, 0.5, 2, 4], [1, 2, 0])


def test_powers_in_even_ratios_get_cells_of_one_height():
    ax, edges, _ = drawn({"power_uW": np.array([0.01, 1.0, 100.0])})
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "power (uW)")
    assert edges.tolist() == pytest.approx([1e-3, 0.1, 10, 1e3])


def test_an_axis_that_comes_back_keeps_the_order_measured():
    ax, _, rows = drawn({"gate_V": np.array([0.0, 1, 2, 1, 0])})
    assert rows == [0, 1, 2, 3, 4]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1", "2", "1", "0"]


def test_helicities_that_alternate_get_a_scan_each():
    axes = {"polarization": np.array(["sigma+", "sigma-"] * 3), "magnetic_T": np.repeat([0.0, 4, 8], 2)}
    assert {scan.title: scan.rows.tolist() for scan in scans(axes, 6)} == {"σ⁺": [0, 2, 4], "σ⁻": [1, 3, 5]}
    assert planes(axes, 6) == []


def test_a_grid_is_cut_along_its_finer_axis_though_the_other_jitters():
    axes = {"top_gate_V": TOP + np.random.default_rng(0).normal(0, 1e-4, TOP.size), "gate_V": GATE}
    assert [set(TOP[scan.rows]) for scan in scans(axes, 45)] == [{-2}, {0}, {2}]
    (scan,) = scans(axes, 45, {"gate_V": 0.9})
    assert (scan.title, scan.steps.label, set(GATE[scan.rows])) == ("gate 1 V", "top gate voltage (V)", {1})
    with pytest.raises(trionspec.InputError, match="Use one of top_gate_V, gate_V"):
        scans(axes, 45, {"angle_deg": 1})


def test_gates_that_move_together_are_one_scan_and_no_plane():
    axes = {"gate_V": GATE[:9], "top_gate_V": -0.7 * GATE[:9]}
    assert ([scan.rows.size for scan in scans(axes, 9)], planes(axes, 9)) == ([9], [])


@pytest.mark.parametrize("is_serpentine", [False, True])
def test_a_tilted_raster_is_cut_along_its_lines(is_serpentine):
    fast = GATE * (1 - 2 * (TOP % 2) * is_serpentine)
    axes = {"gate_V": fast + 0.37 * TOP, "top_gate_V": TOP - 0.23 * fast}
    found = scans(axes, 45)
    assert [TOP[scan.rows].tolist() for scan in found] == [[-2] * 9, [0] * 9, [2] * 9]
    assert (found[1].title, found[1].is_sorted) == ("top gate voltage 0.92 to −0.92 V", True)


def test_a_temperature_that_only_wanders_leaves_a_scan_whole():
    axes = {"gate_V": np.linspace(-4, 4, 60), "temperature_K": np.random.default_rng(2).normal(4, 0.1, 60)}
    assert [scan.rows.size for scan in scans(axes, 60)] == [60]


def test_a_number_stands_at_its_point_of_the_plane_in_any_order():
    order, ax = np.random.default_rng(1).permutation(45), panel()
    (plane,) = planes({"gate_V": GATE[order], "top_gate_V": TOP[order]}, 45)
    draw_plane(ax, plane, (GATE + 10 * TOP)[order], "sum")
    assert np.array_equal(ax.collections[0].get_array(), (GATE + 10 * TOP).reshape(5, 9))


def test_the_derivative_is_over_energy_also_on_an_uneven_grid():
    energy = 1240 / np.linspace(780, 720, 50)
    assert Look(derivative=True).spectra(energy, energy**2)[1:-1] == pytest.approx(2 * energy[1:-1])


def test_each_spectrum_is_normalised_by_itself_or_by_its_model():
    values, look = np.array([[1.0, -4], [np.nan, 2], [0, 0]]), Look(normalise=True)
    assert np.array_equal(look.spectra(ENERGY[:2], values), [[0.25, -1], [np.nan, 1], [0, 0]], equal_nan=True)
    assert look.spectra(ENERGY[:2], values[:1], like=np.array([[2.0, 1]])).tolist() == [[0.5, -2]]


def test_a_log_scale_keeps_both_signs_of_a_contrast_but_not_the_noise_of_counts():
    look, values = Look(scale="log"), np.array([-0.1, 1, 10])
    assert isinstance(look.colours("reflectance_contrast", values).norm, SymLogNorm)
    assert isinstance(look.colours("emission", values).norm, LogNorm)


def test_names_neither_overlap_nor_leave_the_panel():
    ax = panel()
    for number in range(12):
        add_name(ax, f"line {number}", (0.9 + 0.005 * number, 0.9), (0, 3), ha="center")
    FigureCanvasAgg(ax.figure).draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.bbox.padded(3).count_contains(box.corners()) == 4 for box in boxes)


def test_many_lines_stay_apart():
    assert len({(style["color"], style["marker"]) for style in map(line_style, range(35))}) == 35


def test_a_line_is_named_only_on_a_curve_that_shows_it():
    found = {
        "absorption": lorentzian(1.68, 0.02) + np.array([[0.5], [0.01]]) * lorentzian(1.65),
        "peak_energy_eV": np.array([[1.65, 1.68]] * 2),
        "peak_fwhm_meV": np.array([[4.0, 40.0]] * 2),
    }
    peaks = visible_peaks([Line(0, "3s", None), Line(1, "B", None)], ENERGY, slice(None), found.get)
    assert np.isfinite(peaks).tolist() == [[True, True], [False, True]]


@pytest.fixture(scope="module")
def two_gates(tmp_path_factory):
    sample = config("smoke", gate={"density_cm2_per_V": 1e11, "top_ratio": 2}).to_dict()
    sample["sweep"] = {"gate_V": [-1, 0, 1, 2], "top_gate_V": [1, 0, -1]}
    return trionspec.sweep(trionspec.load_config(sample), out=tmp_path_factory.mktemp("gates"))


def test_two_gates_get_cuts_and_the_doping_over_their_plane(two_gates):
    figures = two_gates.figures()
    assert {f"top gate {volts} V\ngate voltage (V)" for volts in ("−1", "0", "1")} <= {
        ax.get_ylabel() for ax in figures["sweep_map"].axes
    }
    density = figures["sweep_plane"].axes[0].collections[0].get_array()
    assert density.tolist() == pytest.approx(np.add.outer([-1, 0, 1, 2], [-2, 0, 2]))


def test_the_options_reach_the_map_and_the_command(two_gates, cli, tmp_path):
    ax = two_gates.plot(panel(), at={"top_gate_V": 0}, derivative=True, normalise=True)
    with h5py.File(two_gates.files[0]) as file:
        slope = np.gradient(file["absorption"][0, 1], file["energy_eV"][()], axis=1)
    assert np.allclose(ax.collections[0].get_array(), slope / np.abs(slope).max(axis=1, keepdims=True))
    trionspec.spectrum(config("smoke"), out="one")
    assert cli("plot", "one", "--format", "svg", "--scale", "log", "--normalise", "--derivative").code == 0
    assert "d/dE of absorption" in (tmp_path / "one/spectrum.svg").read_text(encoding="utf-8")
    with pytest.raises(trionspec.InputError, match='Use "linear" or "log"'):
        two_gates.plot(panel(), scale="logarithmic")
