"""n,k tables as they are downloaded or exported."""

import numpy as np
import pytest

from trionspec import InputError
from trionspec.tables.index_table import read_index_table

ROWS = [(500.5, 4.29, 0.07), (650.0, 3.85, 0.016), (800.25, 3.69, 0.0065)]
EV_NM = 1239.84198


def rows(separator=",", unit="nm", columns=(0, 1, 2), comma=False, order=1):
    convert = {"nm": lambda x: x, "um": lambda x: x / 1e3, "eV": lambda x: EV_NM / x}[unit]
    cells = [[f"{value:.10g}" for value in (convert(x), n, k)] for x, n, k in ROWS[::order]]
    return "".join(separator.join(row[i].replace(".", "," if comma else ".") for i in columns) + "\n" for row in cells)


GOOD = {
    "comma": "wavelength_nm,n,k\n" + rows(),
    "semicolon with decimal comma": "Wavelength (nm);n;k\n" + rows(";", comma=True),
    "tab with decimal comma": "λ [nm]\tn\tk\n" + rows("\t", comma=True),
    "spaces": "Wavelength (nm)   n   k\n" + rows("   "),
    "commented header": "# Energy(eV) n k\n" + rows(" ", "eV"),
    "title and empty rows": "Silicon, 300 K, run 2\n\nwavelength_nm,n,k\n,,\n" + rows().replace("\n", "\n\n"),
    "falling": "nm,n,k\n" + rows(order=-1),
    "micrometres": "Wavelength (µm),n,k\n" + rows(unit="um"),
    "columns in another order": "k,energy_eV,n\n" + rows(unit="eV", columns=(2, 0, 1)),
    "row of units": "Wavelength\tn\tk\nnm\t\t\n" + rows("\t"),
    "refractiveindex.info": "wl,n\n" + rows(unit="um", columns=(0, 1)) + "\nwl,k\n" + rows(unit="um", columns=(0, 2)),
    "quoted": '"nm","n","k"\n' + "".join(f'"{row}"\n' for row in rows('","', comma=True).splitlines()),
}


def read(tmp_path, text, unit=None, encoding="utf-8"):
    (tmp_path / "si.csv").write_text(text, encoding=encoding)
    return np.array(read_index_table(tmp_path / "si.csv", unit))


EXPECTED = np.array([(EV_NM / x, n, k) for x, n, k in ROWS[::-1]]).T


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_same_table_in_any_dress(name, encoding, tmp_path):
    assert read(tmp_path, GOOD[name], encoding=encoding) == pytest.approx(EXPECTED, rel=1e-8)


def test_a_micro_sign_from_a_windows_code_page(tmp_path):
    assert read(tmp_path, GOOD["micrometres"], encoding="cp1252") == pytest.approx(EXPECTED, rel=1e-8)


@pytest.mark.parametrize("header", ["", "wavelength,n,k\n", "x,n,k\n"])
def test_an_unstated_unit_is_refused_until_the_config_states_it(header, tmp_path):
    with pytest.raises(InputError, match='unit = "nm"'):
        read(tmp_path, header + rows(unit="um"))
    assert read(tmp_path, header + rows(unit="um"), "um") == pytest.approx(EXPECTED, rel=1e-8)


def test_n_and_k_on_different_wavelengths_meet_where_both_are_known(tmp_path):
    energy, n, k = read(tmp_path, "eV,n\n1,2\n3,4\n\neV,k\n2,0.1\n4,0.3\n")
    assert (list(energy), list(n), list(k)) == ([2, 3], [3, 4], pytest.approx([0.1, 0.2]))


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("nm,n,k\n" + rows(comma=True), "line 2.*decimal commas"),
        ("nm,n,k\n500,4.2,0.1\n600,n/a,0.1\n700,4,0\n", "line 3"),
        ("nm,n,k\n500,4.2,0.1\n#N/A,4.1,0.1\n700,4,0\n", "line 3"),
        ("nm,n,k\n#DIV/0!,4.2,0.1\n600,4.1,0.1\n700,4,0\n", "line 2"),
        ("wl,n\n0.5,4.2\n0.7,3.8\nwl,kk\n0.55,0.1\n0.65,0.1\n", "line 5.*no header"),
        ("nm,n,k\n500,4.2,-0.1\n600,4,-0.1\n", "line 2.*negative"),
        ("nm,n,k\n500,4.2,0.1\n500,4.3,0.1\n600,4,0\n", "two values"),
        ("nm;n;k\n900;3,6;0\n1.000;3,5;0\n", "thousands"),
        ("eV,eps1,eps2\n1,12,0\n2,15,0.1\n", "which columns"),
        ("nm,n_o,k_o,n_e,k_e\n500,2.2,0,1.7,0\n600,2.1,0,1.7,0\n", "more than one"),
        ("nm,n,k\n500,4.2,0.1\n", "two rows"),
        ("", "no column"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(text, hint, tmp_path):
    with pytest.raises(InputError, match=f"si.csv: .*{hint}"):
        read(tmp_path, text)


def test_a_unit_that_contradicts_the_header_is_refused(tmp_path):
    with pytest.raises(InputError, match="header says nm"):
        read(tmp_path, GOOD["comma"], "eV")
