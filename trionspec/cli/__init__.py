"""The command line: Typer commands, Rich tables and exit codes. Knows nothing of the numerics."""

import errno
import os
import sys

from trionspec.cli import complexes, explore, fit, inspect, invert, terminal, track  # noqa: F401  # these register their commands
from trionspec.cli.commands import app
from trionspec.cli.signals import Stopped, stoppable, stopped_message
from trionspec.cli.streams import Guarded, guarded_streams
from trionspec.errors import InputError, TrionspecError
from trionspec.garbage import collect_rarely
from trionspec.threads import start_no_blas_threads

_CLOSED_PIPE = 141  # 128 + SIGPIPE, as for any other program in front of `head`


def main() -> None:
    """Runs a command, and exits with 0, with 2 for bad input, 128 + the signal when stopped, and else with 1."""
    collect_rarely()
    start_no_blas_threads()
    with guarded_streams() as stdout:
        try:
            _run(stdout)
        except SystemExit as ended:
            if not (error := stdout.error):
                raise
            # A reader that has had enough is no fault. Windows reports that as EINVAL.
            if error.errno in (errno.EPIPE, errno.EINVAL):
                sys.exit(ended.code or _CLOSED_PIPE)
            terminal.say(f"error: the output cannot be written ({error.strerror or error}). Check where stdout goes.")
            sys.exit(ended.code or 1)


def _run(stdout: Guarded) -> None:
    try:
        with stoppable():
            try:
                app(prog_name="trionspec")
            finally:
                stdout.flush()
    except TrionspecError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except Stopped as stopped:
        _fail(stopped_message(), stopped.args[0])
    except MemoryError:
        _fail("out of memory. Ask for fewer energies or --jobs, or for more memory.", 1)
    except OSError as error:
        where = error.filename or "the output"
        _fail(f"{where}: {error.strerror or error}.", 2 if error.errno == errno.ENAMETOOLONG else 1)
    except Exception as error:
        if os.environ.get("TRIONSPEC_TRACEBACK"):
            raise
        _fail(f"a fault in trionspec ({type(error).__name__}: {error}). TRIONSPEC_TRACEBACK=1 shows where.", 1)


def _fail(message: str, code: int) -> None:
    for line in message.splitlines():
        terminal.say(f"error: {line}")
    sys.exit(code)
