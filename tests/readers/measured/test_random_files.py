"""Seeded files: any map in any dress reads back, and any damage gives a reading or a clear error."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import writers
from made_up import GATE, MAP, NM, matrix, points, text, turned
from support import WIDE

from trionspec import InputError, limits
from trionspec.readers.measured.measurement import read_measurement
from trionspec.readers.measured.spectra import MeasuredKeys
from trionspec.readers.text import runs
from trionspec.readers.text.table import plain_table

DRAWS = min(WIDE, 10) or 1
EXPORTS = sorted(path for path in (Path(__file__).parent / "files").glob("*.*") if path.stat().st_size < 6000)
UNITS = {"eV": lambda x: x, "meV": lambda x: 1e3 * x, "nm": lambda x: 1239.84198 / x, "THz": lambda x: 241.798924 * x}
AXES = [
    ("gate_V", "Vg", "V", 1),
    ("gate_V", "gate", "mV", 1e3),
    ("temperature_K", "T", "K", 1),
    ("magnetic_T", "B", "T", 1),
]
PIECES = [*b'0123456789 \t\n\r,;.-+eE"#%:=()[]/\\\0\xb5', *(b"nan", b"1e308", b"\n\n", b" nm", b"V", b"\xef\xbb\xbf")]


def pick(random, options):
    return options[random.integers(len(options))]


def dressed(random, energy, steps, values):
    """The text of a map in a random layout, and its axis's name."""
    unit, (name, symbol, own_unit, factor) = pick(random, list(UNITS)), pick(random, AXES)
    per_cent, order = pick(random, ["", " (%)"]), pick(random, [1, -1])
    spectral, values = UNITS[unit](energy)[::order], values[:, ::order] * (100 if per_cent else 1)
    x, y, axis, steps = f"x ({unit})", f"RC{per_cent}", f"{symbol} ({own_unit})", steps * factor
    headed = [f"{symbol} = {step:g} {own_unit}" for step in steps]
    body = matrix("", spectral, steps, values)[1:]
    rows = pick(
        random,
        [
            matrix(f"{x} \\ {axis} \\ {y}", spectral, steps, values),
            turned(matrix(f"{axis} \\ {x} \\ {y}", spectral, steps, values)),
            [[axis, x, y], *points(values, spectral, steps)],
            [
                ["flake", x, y, axis],
                *(("a b", own, value, step) for step, own, value in points(values, spectral, steps)),
            ],
            [["x", *[y] * steps.size], [unit, *[""] * steps.size], ["", *headed], *body],
            [np.repeat(headed, 2), [x, y] * steps.size, *([c for v in row[1:] for c in (row[0], v)] for row in body)],
        ],
    )
    separator, comma = pick(random, [(",", False), ("\t", False), ("\t", True), (";", False), (";", True)])
    title = pick(random, ["", "Flake 3\n\n", "# cooled twice\n", "Grating: 300\nOperator: none\n"])
    return title + text(rows, separator, comma, pick(random, ["", "NaN", "#N/A"])) + pick(random, ["", "\nEnd\n"]), name


@pytest.mark.draws
@pytest.mark.parametrize("seed", range(3 * DRAWS))
def test_any_map_in_any_dress_reads_back(seed, tmp_path):
    random = np.random.default_rng(seed)
    for _ in range(30):
        energy = np.linspace(random.uniform(1.4, 1.9), random.uniform(2, 2.4), random.integers(12, 50))
        steps = random.permutation(np.arange(0.25, 1, 0.0625))[: random.integers(3, 9)] * pick(random, [1, 100])
        steps[:2] = steps[1::-1] if np.ptp(np.sign(np.diff(steps))) == 0 else steps[:2]  # or it could be the energies
        values = random.uniform(-0.9, 0.9, (steps.size, energy.size)).round(5)
        values[random.integers(steps.size), random.integers(1, energy.size - 1)] = np.nan
        content, axis_name = dressed(random, energy, steps, values)
        encoding, newline = pick(random, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]), pick(random, ["\n", "\r\n", "\r"])
        (tmp_path / "a.txt").write_text(content, encoding, newline=newline)
        found = read_measurement(MeasuredKeys(str(tmp_path / "a.txt")))
        assert (list(found.axes), found.warnings) == ([axis_name], ())
        assert found.axes[axis_name] == pytest.approx(steps)
        assert found.energy_eV == pytest.approx(energy)
        np.testing.assert_allclose(found.values, values, atol=1e-9)


def mutated(random, data):
    data = bytearray(data)
    for _ in range(random.integers(1, 4)):
        start, piece = random.integers(len(data) + 1), pick(random, PIECES)
        end = start + pick(random, [0, 1, 1, 1, 5, 40, len(data)] if random.random() < 0.5 else [1])
        data[start:end] = pick(
            random, [b"", data[start:end] * 2, *[bytes([piece]) if isinstance(piece, int) else piece] * 4]
        )
    return bytes(data)


def require_a_reading_or_a_clear_error(path, random, **keys):
    whole = path.read_bytes()
    for _ in range(15 * DRAWS):
        Path("mutant").write_bytes(mutated(random, whole))
        more = pick(random, [{}, {"axis": "gate_V"}, {"axis": "gate_V", "axis_values": np.arange(3.0)}])
        more |= pick(random, [{}, {"quantity": "emission"}, {"reference": str(path), "quantity": "reflection"}])
        try:
            found = read_measurement(MeasuredKeys("mutant", **keys, **more))
        except InputError as error:
            message = str(error)
            assert message.startswith("measured."), message
            assert message.endswith("."), message  # a library's own words do not, or have no remedy behind them
            assert ". " in message, message
        else:
            assert found.values.shape == (*({own.size for own in found.axes.values()} or [1]), found.energy_eV.size)
            assert np.all(np.diff(found.energy_eV) > 0)
            assert not np.isinf(found.values).any()


@pytest.mark.draws
@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: path.name)
def test_a_damaged_export(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    require_a_reading_or_a_clear_error(path, np.random.default_rng(list(path.name.encode())))


@pytest.mark.draws
@pytest.mark.parametrize("kind", ["winspec", "lightfield", "andor", "mat", "h5"])
def test_a_damaged_binary_file(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arrays = {"wavelength_nm": NM, "data": MAP, "gate_V": GATE}
    if kind == "mat":
        scipy.io.savemat("whole", arrays, appendmat=False, do_compression=True)
    elif kind == "h5":
        with h5py.File("whole", "w") as file:
            file.update(arrays)
    else:
        getattr(writers, kind)("whole", np.arange(900, 960).reshape(3, 1, 20), (700, 0.5))
    require_a_reading_or_a_clear_error(Path("whole"), np.random.default_rng(list(kind.encode())))


@pytest.mark.draws
@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_runs_give_what_single_rows_give(separator, monkeypatch):
    def outcome(content):
        try:
            table = plain_table(content)
            return table.lines, np.nan_to_num(table.numbers([1, 2, 3]), nan=-7).tolist(), len(table.runs)
        except ValueError:
            return None, None, 0

    random, with_runs = np.random.default_rng(ord(separator)), 0
    whole = text((("flake", *row, "ok") for row in points()[:40]), separator, separator == ";").encode()
    for _ in range(60 * DRAWS):
        content = mutated(random, whole).decode("latin-1").replace("\r", "\n").replace("\0", "")
        fast = outcome(content)
        with monkeypatch.context() as patch:
            patch.setattr(runs, "_ROWS_BEFORE", 1000)
            slow = outcome(content)
        with_runs += fast[2] > 0
        assert slow[0] is None or fast[:2] == slow[:2], content
    assert with_runs > 10


def test_too_many_lines_are_refused_before_the_text_is_read(measure, monkeypatch):
    monkeypatch.setattr(limits, "MEASURED_POINTS", 100)
    monkeypatch.setattr("trionspec.readers.measured.files.read_text", lambda *_: pytest.fail("it was read"))
    with pytest.raises(InputError, match="past the limit of 100"):
        measure("0,1.6,0.1\r\n" * 20_000)


@pytest.mark.parametrize("note", ["2026-01-01 12:00:00", '"flake 3, left"', None])
def test_a_column_of_text_leaves_few_rows_to_read_one_by_one(note):
    notes = [note or ("spike" if i % 3 else "") for i in range(126)]
    table = plain_table(text((*row, own) for row, own in zip(points(), notes, strict=True)))
    assert table.numbers([0, 1, 2]) == pytest.approx(np.array(points()))
    assert len(table.rows) < 10
