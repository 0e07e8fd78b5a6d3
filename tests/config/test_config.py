"""Configs as people write them, and what they are told when one is wrong."""

import codecs
import tracemalloc

import pytest
from support import CONFIGS, SMOKE, config

import trionspec
from trionspec.config.loading import resolved

TEXT = SMOKE.read_text() + "# Échantillon de Müller, 5 µm\n"
BASE = '[material]\npreset = "MoSe2"\n[environment]\nepsilon = 4.5\n'


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("MoSe2", " mose2").replace("electron", "Electron ").replace('"2p"', '" 2P"').encode(),
        TEXT.replace("MoSe2", "MoSe₂").replace("draft", "DRAFT").encode(),
    ],
    ids=["bom", "utf16", "utf16be", "utf16 unmarked", "cp1252", "crlf", "case", "subscript"],
)
def test_every_way_of_saving_gives_the_same_config(data, tmp_path):
    (tmp_path / "saved.toml").write_bytes(data)
    assert resolved(trionspec.load_config(tmp_path / "saved.toml")) == resolved(config("smoke"))


@pytest.mark.parametrize("path", sorted(CONFIGS.iterdir()), ids=lambda path: path.name)
def test_shipped_configs_serve_every_command(path):
    has_spectra = not trionspec.load_config(path).interlayer
    for command in ("wannier", "trion", *["spectrum", "sweep"] * has_spectra):
        assert trionspec.load_config(path, command=command)._source.notices == ()


SLIPS = [
    ("material.band_gap_eV", "2180", "2.18"),
    ("material.electron_mass", "4.5e-31", "kg"),
    ("material.thickness_nm", "6.68e-10", "metres"),
    ("doping.density_cm2", "1", "1e12"),
    ("doping.density_cm2", "1e15", "m⁻²"),
    ("doping.density_cm2", "-1e11", 'carrier = "hole"'),
    ("sweep.density_cm2", "{ start = -1e12, stop = 1e12, num = 5 }", 'carrier = "hole"'),
    ("doping.temperature_K", "-263", "kelvin"),
    ("doping.temperature_K", "nan", "finite"),
    ("doping.temperature_K", "inf", "finite"),
    ("doping.temperature_K", "true", "not a number"),
    ("doping.temperature_K", '"10 K"', "without quotes"),
    ("wannier.max_n", '"2"', "without quotes"),
    ("doping.carrier", '"electrons"', 'Did you mean "electron"'),
    ("doping.densty_cm2", "1e11", "doping.density_cm2"),
    ("doping.epsilon", "4", "[environment]"),
    ("spectrum.energy_eV", "{ start = 580, stop = 690, num = 100 }", "nm"),
    ("spectrum.energy_eV", "{ start = 2.1, stop = 1.8, num = 100 }", "rise"),
    ("spectrum.energy_eV", "{ start = 1.8, stop = 2.1, num = 900000 }", "limit"),
    ("model.channels", '["1s", "1p"]', "no exciton state"),
    ("model.lines", '["2s"]', '["1s", "2s"]'),
    ("sweep.vary", '{ "environment.epsilom" = [1, 2] }', "environment.epsilon?"),
    ("sweep.vary", '{ "environment.epsilon" = [0.2, 2] }', "out of range"),
    ("sweep.vary", '{ "doping.density_cm2" = [0, 1e11] }', "sweep.density_cm2"),
    ("sweep.vary", '{ "model.recoil" = [1, 2] }', "resolved"),
]


@pytest.mark.parametrize(("key", "value", "hint"), SLIPS, ids=[f"{key}={value}" for key, value, _ in SLIPS])
@pytest.mark.parametrize("by_flag", [False, True], ids=["file", "--set"])
def test_a_slip_names_the_file_the_key_and_the_remedy(key, value, hint, by_flag, cli, tmp_path):
    base = 'material.preset = "MoSe2"\nenvironment.epsilon = 4.5\n'
    (tmp_path / "mine.toml").write_text(base + f"{key} = {value}\n" * (not by_flag))
    result = cli("sweep", "mine.toml", *["--set", f"{key}={value}"] * by_flag)
    assert (result.code, result.out) == (2, "")
    (line,) = result.err.splitlines()
    assert line.startswith(f"error: mine.toml: {key}")
    assert hint in line
    assert ("--set" in line) == by_flag
    assert not (tmp_path / "runs").exists()


def test_all_mistakes_are_reported_at_once(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[material]\npreset = "WS2"\nband_gap_eV = 2880\n[doping]\ndensity = 1e11\ncarrier = "p"\n[modell]\n'
        '[stack]\nsubstrate = { table = "absent.csv" }\n'
    )
    result = cli("spectrum", "mine.toml")
    assert result.code == 2
    assert {line.split(": ")[2] for line in result.err.splitlines()} == {
        "material.band_gap_eV",
        "doping.density",
        "doping.carrier",
        "modell",
        "stack.substrate.table",
        "environment.epsilon",
        "dephasing.exciton_meV",
    }


def test_levels_need_only_masses_screening_and_gap(cli, tmp_path):
    (tmp_path / "bare.toml").write_text(
        "[material]\nelectron_mass = 0.4\nhole_mass = 0.5\nband_gap_eV = 2\nscreening_length_nm = 4\n"
        '[environment]\nepsilon = 3\nscreening = "keldysh"\n[numerics]\naccuracy = "draft"\n'
    )
    assert cli("wannier", "bare.toml").code == cli("trion", "bare.toml", "--no-plot").code == 0
    assert "material.dipole_gamma_eV_nm" in cli("spectrum", "bare.toml").err


def test_an_idle_key_is_pointed_out_unless_it_is_the_presets(cli):
    keldysh = ("wannier", SMOKE, "--no-plot", "--set", "environment.screening=keldysh")
    assert cli(*keldysh).err == ""
    result = cli(*keldysh, "--set", "material.thickness_nm=0.7")
    assert result.code == 0
    assert "material.thickness_nm has no effect" in result.err


def test_a_flag_that_the_command_passes_over_is_pointed_out(cli):
    def warned(command, assignment, *flags):
        return "has no effect" in cli(command, SMOKE, "--set", assignment, *flags).err

    assert warned("sweep", "doping.density_cm2=0", "--dry-run")
    assert not warned("sweep", "doping.temperature_K=77", "--dry-run")
    assert warned("sweep", "environment.epsilon=2", "--set", "sweep.vary.environment.epsilon=[1, 3]", "--dry-run")
    assert warned("spectrum", "sweep.density_cm2=0", "--no-plot")


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (BASE + "# " + "x" * 4_000_000, "4 MB"),
        (BASE + "a = " + "[" * 5000 + "]" * 5000, "limit"),
        (BASE + "a = " + "{ a = " * 9 + "1" + "}" * 9, "limit"),
        (BASE + "[spectrum]\nenergy_eV = { start = 1, stop = 2, num = 1000000000000 }", "limit"),
        (
            BASE + "[sweep]\ndensity_cm2 = { start = 0, stop = 1e12, num = 900000 }\n"
            "temperature_K = { start = 0, stop = 300, num = 900000 }",
            "limit",
        ),
        (BASE + '[model]\nchannels = ["1s", "9s"]', "limit"),
        (BASE + "[stack]\nsubstrate.index = 1\nabove = [" + "{ index = 2, thickness_nm = 1 }," * 501 + "]", "limit"),
    ],
    ids=["file", "lists", "tables", "energies", "points", "channels", "layers"],
)
def test_a_limit_is_met_before_anything_is_allocated(text, hint, cli, tmp_path):
    (tmp_path / "big.toml").write_text(text)
    cli("sweep", SMOKE, "--dry-run")  # imports are not the config's doing
    tracemalloc.start()
    result = cli("sweep", "big.toml")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.code == 2
    assert hint in result.err
    assert peak < 7e6  # less than one axis of the refused sweep


@pytest.mark.parametrize("path", [r"data\exp.csv", r"C:\Users\me\si.csv", r"data\table.csv"])
def test_a_mangled_windows_path_is_explained(path, cli, tmp_path):
    (tmp_path / "mine.toml").write_text(BASE + f'[stack]\nsubstrate = {{ table = "{path}" }}\n')
    result = cli("spectrum", "mine.toml")
    assert result.code == 2
    assert "backslash" in result.err


def test_tables_are_found_from_the_config_and_not_from_the_working_folder(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "si.csv").write_text("eV,n,k\n1,3.5,0\n3,4.5,0.1\n")
    (tmp_path / "mine.toml").write_text(BASE + "[stack]\nsubstrate = { table = 'data\\si.csv' }\n")
    assert trionspec.load_config(tmp_path / "mine.toml").stack.substrate.table.n == (3.5, 4.5)


@pytest.mark.parametrize(
    ("line", "hint"),
    [("air_gap_nm = 0,3", "decimal point"), ("screening = “slab”", "plain quotes"), ("epsilon = 4", "once")],
)
def test_broken_toml_shows_the_line(line, hint, cli, tmp_path):
    (tmp_path / "mine.toml").write_text(BASE + line + "\n", encoding="utf-8")
    result = cli("wannier", "mine.toml")
    assert result.code == 2
    assert "line 5" in result.err
    assert hint in result.err
