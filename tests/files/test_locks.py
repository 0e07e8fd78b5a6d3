"""One run at a time writes a result, and a dead one holds nobody up."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import h5py
import pytest
from support import config

import trionspec
from trionspec.files import locks
from trionspec.files.atomic import write_bytes
from trionspec.model.commands import COMMANDS
from trionspec.workflows.results import outputs


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_no_two_hold_the_lock_at_once(tmp_path):
    counter = tmp_path / "counter"
    counter.write_text("0")

    def count(_):
        with locks.lock(tmp_path / ".turn"):
            before = int(counter.read_text())
            time.sleep(0.001)
            counter.write_text(str(before + 1))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count, range(60)))
    assert contents(tmp_path) == {"counter": b"60"}


@pytest.mark.parametrize("command", ["wannier", "trion", "spectrum"])
def test_of_two_configs_that_both_found_the_folder_free_one_wins(command, monkeypatch, tmp_path):
    run, claim, won = getattr(trionspec, command), outputs.claim, {}

    def overtaken(*arguments):
        folder = claim(*arguments)
        monkeypatch.undo()
        run(config("smoke", material={"band_gap_eV": 2.2}), out=tmp_path)
        won.update(contents(tmp_path))
        return folder

    monkeypatch.setattr(outputs, "claim", overtaken)
    with pytest.raises(trionspec.InputError, match=r"band_gap_eV.*--force"):
        run(config("smoke"), out=tmp_path)
    assert contents(tmp_path) == won
    assert set(won) <= set(COMMANDS[command].files)


DIES_IN_ITS_LOCK = """
import os, pathlib, sys
from trionspec.files.locks import lock
with lock(pathlib.Path(sys.argv[1])):
    os._exit(0)
"""


@pytest.mark.parametrize("where", ["here", "on another node", "before it signed"])
def test_a_crashed_run_blocks_nobody(where, monkeypatch, tmp_path):
    place = tmp_path / ".turn"
    place.mkdir()
    if where == "here":
        subprocess.run([sys.executable, "-c", DIES_IN_ITS_LOCK, place], check=True)
        assert list(place.iterdir())
        monkeypatch.setattr(locks, "_silence", lambda *_: pytest.fail("waited for a process that has ended"))
    elif where == "on another node":
        (place / ".node-1-0").touch()
        monkeypatch.setattr(locks, "_PATIENCE", 0.05)
    with locks.lock(place):
        assert len(list(place.iterdir())) == 1
    assert not place.exists()


def test_a_holder_gives_signs_of_life(monkeypatch, tmp_path):
    monkeypatch.setattr(locks, "_HEARTBEAT", 0.01)
    touched = threading.Event()
    monkeypatch.setattr(locks.os, "utime", lambda _: touched.set())
    with locks.lock(tmp_path / ".turn"):
        assert touched.wait(60)


def test_a_run_that_lost_its_lock_writes_no_more(tmp_path):
    with outputs.publishing(tmp_path, "spectrum", config("smoke"), False):
        next((tmp_path / ".spectrum.turn").iterdir()).unlink()
        with pytest.raises(trionspec.TrionspecError, match="took over"):
            write_bytes(tmp_path / "peaks.csv", b"")
    assert not (tmp_path / "peaks.csv").exists()


@pytest.mark.parametrize("outdated", [False, True])
def test_figures_of_older_numerics_go_with_their_result(outdated, tmp_path):
    trionspec.wannier(config("smoke"), out=tmp_path)
    (tmp_path / "excitons.pdf").touch()
    with h5py.File(tmp_path / "excitons.h5", "r+") as file:
        file.attrs["numerics_version"] -= outdated
    trionspec.wannier(config("smoke"), out=tmp_path)
    assert (tmp_path / "excitons.pdf").exists() != outdated
