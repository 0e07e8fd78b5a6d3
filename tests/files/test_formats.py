"""What a release wrote opens in every later one. Each folder of fixtures holds one format version."""

import shutil

import h5py
import numpy as np
import pytest
from support import ROOT, deviation

import trionspec
from trionspec.config.identity import differing_keys
from trionspec.version import FORMAT_VERSION

FIXTURES = ROOT / "tests" / "fixtures"
RESULTS = sorted(FIXTURES.glob("format_*/*.h5"))


def test_every_format_has_its_fixtures():
    versions = [h5py.File(path).attrs["format_version"] for path in RESULTS]
    assert versions == [1] * 4 + [2] * 5 + [3] * 5 + [4] * 6 + [5] * 8  # one for each command
    assert versions[-1] == FORMAT_VERSION


def contents(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, node: found.update({name: (node.attrs.get("units"), getattr(node, "ndim", 0))}))
        return found | dict.fromkeys(file.attrs)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_result_is_drawn_and_rerun_with_all_that_it_held(path, cli, tmp_path):
    assert all(figure.stat().st_size for figure in trionspec.plot(path, out=tmp_path / "figures", format="svg"))
    with h5py.File(path) as old:
        command = old.attrs["kind"]
        changed = differing_keys(*map(trionspec.load_config, (path, path.with_name("config.toml"))), command)
        assert command in ("fit", "track", "invert") or set(changed) <= {
            "sweep.temperature_K"
        }  # which a sweep writes out
        assert cli(command, path, "--out", tmp_path, "--no-plot").code == 0
        assert contents(path).items() <= contents(tmp_path / path.name).items()
        name = next(
            name for name in ("binding_meV", "reflectance_contrast", "model", "datasets/first/model") if name in old
        )
        with h5py.File(tmp_path / path.name) as new:
            if command == "track" and old.attrs["format_version"] == 4:  # it left out a trion that the data hold
                assert np.abs(new["line_energy_eV"][:, :2] - old["line_energy_eV"][:, :2]).max() < 3e-4
            else:
                assert deviation(new[name][()], old[name][()]) < (1e-3 if "data" in old or "datasets" in old else 1e-6)


def test_a_later_format_is_refused_and_never_misread(cli, tmp_path):
    later = shutil.copy(RESULTS[0], tmp_path)
    with h5py.File(later, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    for command in ("plot", "wannier"):
        result = cli(command, later)
        assert result.code == 2
        assert "Upgrade" in result.err
