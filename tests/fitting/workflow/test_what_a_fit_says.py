"""What a value rests on, what was assumed, and that a finished fit is never lost."""

import numpy as np
import pytest
from known_samples import BINDING, DENSITY, LINE, POLISH, SAMPLE, WIDTH, measured, noisy, warned

import trionspec
from trionspec.errors import TrionspecError
from trionspec.files.results import FileInMemory
from trionspec.workflows.fit import run

G = "material.exciton_g"


def test_a_derived_value_names_the_fixed_keys_that_it_rests_on_and_shows_no_more_digits(spectrum, cli):
    gap = trionspec.fit(spectrum)["band_gap_eV"]
    assert gap.error < 1e-4
    assert {"environment.epsilon", "material.electron_mass"} <= set(gap.rests_on)
    assert len(gap.rounded()[0]) <= len("1.859")
    assert "rest on fixed keys" in cli("fit", "fit.toml", "--no-plot").out


def test_errors_do_not_depend_on_the_start(tmp_path):
    """Emission whose lines have shapes that the model lacks, with a faint bump where a trion might be."""
    energy = np.linspace(1.56, 1.68, 400)
    light = sum(
        h * np.exp(-(((energy - e) / w) ** 2)) for h, e, w in [(1, 1.64, 0.004), (0.3, 1.612, 0.007), (0.2, 1.58, 0.01)]
    )
    counts = np.random.default_rng(0).poisson(3000 * light + 20)[None]
    keys = {"measured.quantity": "emission", "fit.line_heights": "free", "fit.baseline": 0, DENSITY: 1e11}
    first, *others = (
        trionspec.fit(measured(tmp_path, counts, [LINE, WIDTH, BINDING], keys | {LINE: line}, energy=energy))
        for line in (1.64, 1.6404, 1.6392, 1.643)
    )
    for other in others:
        assert [row.error for row in other.parameters] == pytest.approx(
            [row.error for row in first.parameters], rel=0.05
        )


def test_a_fit_over_a_field_says_which_helicity_it_took(tmp_path):
    fields = [0, 4, 8]
    data = noisy({G: -4.2, "spectrum.polarization": "sigma-"}, fields, "magnetic_T")
    result = trionspec.fit(measured(tmp_path, data, [G], {G: -4}, fields, "magnetic_T"))
    assert result[G].value == pytest.approx(4.2, abs=0.05)
    assert any("taken to be σ+" in note for note in result.notes)
    assert warned(result, "has changed its sign")


def test_a_line_of_each_temperature_says_that_it_is_the_line_at_0_K(tmp_path):
    law, kelvins = {"material.thermal_shift": {"coupling": 0.5, "phonon_energy_meV": 15}}, [10, 300]
    data = noisy(law, kelvins, "temperature_K")
    result = trionspec.fit(measured(tmp_path, data, [], law | {"fit.per_spectrum": [LINE]}, kelvins, "temperature_K"))
    assert any("at 0 K" in note for note in result.notes)
    warm = trionspec.wannier(trionspec.load_config(SAMPLE, law | {"doping.temperature_K": 300})).excitons[0]
    assert result["exciton_at_temperature_eV", 1].value == pytest.approx(warm.energy_eV, abs=1e-4)
    assert result[LINE, 1].value == pytest.approx(1.64, abs=1e-4)


def test_a_fit_whose_file_cannot_be_written_is_printed_and_kept_elsewhere(spectrum, cli, tmp_path, monkeypatch):
    save = FileInMemory.save

    def refusing(file, path):
        if path.parent.name == "run":
            raise TrionspecError(f"{path}: cannot be written.")
        return save(file, path)

    monkeypatch.setattr(FileInMemory, "save", refusing)
    done = cli("fit", "fit.toml", "--out", "run")
    assert done.code == 1
    assert LINE in done.out
    assert "is kept in run-2" in done.err
    assert trionspec.load_config(tmp_path / "run-2/fit.h5").material.exciton_energy_eV == pytest.approx(1.64, abs=1e-4)


def test_the_loser_of_two_runs_in_one_folder_is_printed_and_kept_elsewhere(spectrum, cli, tmp_path, monkeypatch):
    main_file = run.main_file

    def overtaken(*arguments):
        monkeypatch.setattr(run, "main_file", main_file)
        trionspec.fit(trionspec.load_config(spectrum, {"fit.baseline": 0}), out=tmp_path / "run")
        return main_file(*arguments)

    monkeypatch.setattr(run, "main_file", overtaken)
    done = cli("fit", "fit.toml", "--out", "run")
    assert done.code == 2
    assert LINE in done.out
    assert [trionspec.load_config(tmp_path / name / "fit.h5").fit.baseline for name in ("run", "run-2")] == [0, None]


def test_a_refusal_to_overwrite_names_the_key_that_was_changed(spectrum, cli):
    cli("fit", "fit.toml", "--out", "run", "--no-plot")
    assert "a different config (fit.baseline)" in cli("fit", "fit.toml", "--out", "run", "--set", "fit.baseline=1").err


def test_a_2s_line_that_is_too_broad_is_named_as_lost(tmp_path):
    energy, broad = np.linspace(1.6, 1.9, 400), {"dephasing.excited_meV": 80}
    keys = broad | POLISH
    result = trionspec.fit(
        measured(tmp_path, noisy(broad, energy=energy), ["environment.epsilon"], keys, energy=energy)
    )
    assert warned(result, "the 2s line is lost")
    assert result["spacing_1s_2s_meV"].error is None


def test_the_figure_of_one_spectrum_names_the_lines_and_can_show_the_terms(tmp_path):
    energy, keys = np.linspace(1.6, 1.9, 300), {"model.continuum": True}
    result = trionspec.fit(measured(tmp_path, noisy(keys, energy=energy), [LINE], keys | POLISH, energy=energy))
    assert [text.get_text() for text in result.figures()["fit"].axes[0].texts][:2] == ["1s", "2s"]
    assert [line.get_label() for line in result.plot(terms=True).lines] == ["kept lines", "continuum"]
