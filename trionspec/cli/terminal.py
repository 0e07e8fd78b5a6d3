"""Progress and warnings on stderr, results on stdout. Users' text is never read as markup."""

import json
import logging
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from trionspec.caveats import note, ranked

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_PLAIN_INTERVAL = 5.0  # seconds between progress lines in a log


def say(line: str) -> None:
    """Prints a line on stderr."""
    print(line, file=sys.stderr, flush=True)


class Session(logging.Handler):
    """Shows the progress of one command, and passes on what the library logs."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._quiet = quiet
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}
        self._last_line = ("", 0.0)

    def __enter__(self) -> Self:
        logger = logging.getLogger("trionspec")
        logger.addHandler(self)
        logger.setLevel(logging.WARNING if self._quiet else logging.INFO)
        return self

    def __exit__(self, *exception: object) -> None:
        logging.getLogger("trionspec").removeHandler(self)
        if self._bars:
            self._bars.stop()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.warn([note(record.getMessage())])  # of the cache or a folder: those of the numbers come with a result
        else:
            say(record.getMessage())

    def warn(self, warnings: Iterable[str]) -> None:
        """Prints each new warning, the heaviest first. Even under --quiet: a doubt must never pass in silence."""
        for warning in ranked(warnings):
            if warning not in self.warnings:
                self.warnings.append(warning)
                say(f"warning: {warning.rank.mark}{warning}")

    def progress(self, task: str, done: int, total: int) -> None:
        if self._quiet or not total:
            return
        if not sys.stderr.isatty():
            if task != self._last_line[0] or done == total or time.monotonic() > self._last_line[1] + _PLAIN_INTERVAL:
                self._last_line = task, time.monotonic()
                say(f"{task}: {done} of {total}")
            return
        if self._bars is None:
            self._bars = _progress_bars()
        if task not in self._tasks:
            self._tasks[task] = self._bars.add_task(task)
        self._bars.update(self._tasks[task], completed=done, total=total)


def _progress_bars() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bars.start()
    return bars


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    """Prints a table. Columns are set right, but for those in `left`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        table.add_column(header, justify="left" if i in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 400).print(table)


def print_json(document: Mapping[str, Any]) -> None:
    """Prints a JSON object. An iterator among its values is written item by item, as a list.

    Its "warnings" come by rank, and "warning_ranks" names the rank of each.
    """
    if "warnings" in document:
        warnings = ranked(document["warnings"])
        document = {**document, "warnings": warnings, "warning_ranks": [one.rank.word for one in warnings]}
    write = sys.stdout.write
    for i, (name, value) in enumerate(document.items()):
        write(f"{',' if i else '{'}\n {json.dumps(name)}: ")
        if isinstance(value, Iterator):
            write("[")
            for j, item in enumerate(value):
                write(f"{',' if j else ''}\n  {json.dumps(item, allow_nan=False)}")
            write("]")
        else:
            write(json.dumps(value, allow_nan=False, default=str))
    write("\n}\n")
