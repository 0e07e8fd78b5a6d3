"""The magnetic field as an axis, emission and Im χ as quantities, and the coordinates that a file fixes."""

import h5py
import numpy as np
import pytest
from made_up import ENERGY, GATE, MAP, NM, holds, matrix, points, text
from support import ROOT

from trionspec import InputError

FIELD = {"axis": "magnetic_T"}
EMISSION = {"quantity": "emission"}


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("B (T)", 1), ("magnetic_T", 1), ("Field [T]", 1), ("B (mT)", 1e3), ("Magnetic field (G)", 1e4), ("H (kOe)", 10)],
)
def test_a_magnetic_field_by_its_heading(heading, factor, measure):
    found = measure(f"{heading},eV,contrast\n" + text(points(axis=GATE * factor)))
    assert holds(found)
    assert list(found.axes) == ["magnetic_T"]


@pytest.mark.parametrize(
    "content",
    [
        "T,eV,contrast\n" + text(points()),
        "Field,eV,contrast\n" + text(points()),
        text(matrix("eV", axis=[f"{step} T" for step in GATE])),
    ],
    ids=["T", "field", "tesla"],
)
def test_a_bare_T_or_field_is_never_guessed(content, measure):
    with pytest.raises(InputError, match=r"measured\.axis"):
        measure(content)
    assert holds(measure(content, **FIELD))


def test_im_chi_is_no_fraction(measure):
    content = "eV,chi_imag_nm\n" + text(zip(ENERGY, 40 * MAP[0], strict=True))
    assert holds(measure(content, quantity="chi_imag_nm"), 40 * MAP[0], None)


def test_light_that_is_flat_over_energy_comes_out_flat(measure):
    edges = np.polyval([-2e-5, 0.3, 600], np.arange(-0.5, 1000))
    wavelength, counts = np.polyval([-2e-5, 0.3, 600], np.arange(1000)), -1e6 * np.diff(1239.84198 / edges)
    files = {"data.csv": text(zip(wavelength.round(2), counts + 600, strict=True)), "dark.csv": "590,600\n900,600\n"}
    found = measure(files, dark="dark.csv", window_eV=[1.5, 2], **EMISSION)
    assert np.ptp(found.values) < 1e-4 * found.values.mean()
    assert np.median(found.pixel_weights) == pytest.approx(1)
    with_dark = measure(window_eV=[1.5, 2], **EMISSION)
    assert with_dark.values - found.values == pytest.approx(600 * found.pixel_weights[None])


def test_missing_pixels_do_not_widen_their_neighbours(measure):
    wavelength = np.delete(np.arange(700.0, 760), [20, 21, 22])
    found = measure(text((own, 100) for own in wavelength), **EMISSION)
    assert found.pixel_weights == pytest.approx((wavelength[::-1] / np.median(wavelength)) ** 2)


def test_emission_over_energy_is_left_as_it_is_and_takes_no_reference(measure):
    found = measure({"data.csv": text(zip(ENERGY, 900 + MAP[0], strict=True)), "bare.csv": "1.5,1\n2,1\n"}, **EMISSION)
    assert holds(found, 900 + MAP[0], None)
    with pytest.raises(InputError, match="takes no reference"):
        measure(reference="bare.csv", **EMISSION)


def test_a_fit_gives_its_weights_back(measure):
    with h5py.File("fit.h5", "w") as file:
        file.update(energy_eV=ENERGY, data=MAP[:1], pixel_weights=NM / 750)
        file.attrs.update(kind="fit", quantity="emission", axis="")
    found = measure(file="fit.h5", **EMISSION)
    assert holds(found, MAP[0], None)
    assert found.pixel_weights == pytest.approx(NM / 750)


def test_a_sweep_tells_what_is_the_same_for_all_its_spectra(measure):
    at = {"stack.below.0.thickness_nm": 285, "carrier": "hole"}
    found = measure(file=ROOT / "tests/fixtures/format_1/sweep.h5", at=at)
    with h5py.File(ROOT / "tests/fixtures/format_1/sweep.h5") as file:
        assert found.fixed == at | {"temperature_K": file["temperature_K"][0]}
