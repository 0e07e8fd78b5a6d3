"""Lets one process at a time write a result, on file systems without locks too.

The lock is a folder, since mkdir is atomic everywhere, and it holds one file that is named after its holder. A lock
whose holder has died is broken by removing that very file and then the empty folder. Neither step can hit a successor.
"""

import hashlib
import logging
import os
import random
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from trionspec.errors import TrionspecError
from trionspec.files.atomic import WriteError

log = logging.getLogger("trionspec")

_HEARTBEAT = 1.0  # seconds between a holder's signs of life
_PATIENCE = 30.0  # seconds without one, after which it counts as dead


@contextmanager
def lock(turn: Path) -> Iterator[Callable[[], None]]:
    """Waits for the lock. Yields a check that raises if it was lost, as happens to a job that was suspended."""
    mine = turn / f".{_machine()}-{os.getpid()}-{secrets.token_hex(8)}"
    over = threading.Event()

    def heartbeat() -> None:
        while not over.wait(_HEARTBEAT):
            with suppress(OSError):
                os.utime(mine)

    def require() -> None:
        if not mine.exists():
            raise TrionspecError(f"{turn.parent}: another run took over while this one stood still. Run it again.")

    try:
        _wait_for(mine)
        threading.Thread(target=heartbeat, daemon=True).start()
        yield require
    finally:
        over.set()
        with suppress(OSError):
            mine.unlink()
            turn.rmdir()


def _wait_for(mine: Path) -> None:
    turn = mine.parent
    seen: dict[tuple[Path, int], float] = {}
    start, told = time.monotonic(), False
    try:
        while not _take(mine):
            with suppress(FileNotFoundError):  # the lock has just been released
                for holder in turn.iterdir():
                    if _has_ended(holder) or _silence(holder, seen) > _PATIENCE:
                        holder.unlink()
            try:
                turn.rmdir()
            except PermissionError:
                if time.monotonic() > start + _PATIENCE and not any(turn.glob("*")):
                    raise
            except OSError:  # it is held, or gone
                pass
            if not told and time.monotonic() > start + 2 * _HEARTBEAT:
                told = True
                log.info("waiting for another run that is writing to %s.", turn.parent)
            # At random and ever more slowly, so that the tasks of an array neither collide nor flood the file server.
            time.sleep(random.uniform(0, min(_HEARTBEAT, 0.02 + (time.monotonic() - start) / 4)))
    except OSError as error:
        raise WriteError(turn, error) from None


def _take(mine: Path) -> bool:
    turn = mine.parent
    turn.parent.mkdir(parents=True, exist_ok=True)
    try:
        turn.mkdir()
        with suppress(OSError):  # whoever may write the results may break a dead run's lock
            shutil.copymode(turn.parent, turn)
        mine.write_bytes(b"")
    except FileExistsError, FileNotFoundError:  # the second if a rival found it empty
        return False
    # That rival may have made the folder anew, so that we both signed it. At least one of us sees the other.
    if list(turn.iterdir()) == [mine]:
        return True
    mine.unlink()
    return False


def _silence(holder: Path, seen: dict[tuple[Path, int], float]) -> float:
    """Measures how long a holder has given no sign of life.

    By our own clock, since the clocks of two nodes can differ.
    """
    with holder.open("rb") as file:  # opening it makes NFS ask the server
        sign = holder, os.fstat(file.fileno()).st_mtime_ns
    return time.monotonic() - seen.setdefault(sign, time.monotonic())


def _has_ended(holder: Path) -> bool:
    """Tells whether a holder's process is gone. Known at once for a process of this machine."""
    if os.name != "posix" or not holder.name.startswith(f".{_machine()}-"):
        return False
    try:
        os.kill(int(holder.name.split("-")[1]), 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _machine() -> str:
    """Names this machine. The same only where process numbers mean the same: containers can share a host name."""
    marks = [socket.gethostname()]
    with suppress(OSError):
        marks += [str(Path("/proc/self/ns/pid").readlink()), Path("/proc/sys/kernel/random/boot_id").read_text()]
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:16]
