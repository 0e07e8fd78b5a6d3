"""What a notebook shows: tables, progress bars and figures. Users' text is escaped, so it never becomes markup."""

import sys
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from typing import Any

from trionspec.caveats import Rank, ranked

_WARNING_STYLES = {
    Rank.DO_NOT_QUOTE: "border-left: 6px solid #C1272D; font-weight: bold",
    Rank.DOUBT: "border-left: 3px solid #E69F00",
    Rank.NOTE: "border-left: 3px solid #999999; opacity: 0.75",
}
_MOST_ROWS = 60
_REDRAW_INTERVAL = 0.1  # seconds
# A notebook reads text between dollar signs as a formula, unless it stands in one of these classes.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


def _shell() -> Any:
    """The IPython shell of the notebook that this runs in. None in a script and in a terminal."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell if hasattr(shell, "kernel") else None


def in_notebook() -> bool:
    """Whether this runs in a notebook."""
    return _shell() is not None


def display(mime_type: str, contents: str | bytes, **options: Any) -> Any:
    """Shows something under the running cell."""
    return sys.modules["IPython.display"].display({mime_type: contents}, raw=True, **options)


@dataclass(frozen=True)
class Table:
    """A table of plain text. Its first `left` columns are set left, and the others right."""

    caption: str
    headings: Sequence[str]
    rows: Iterable[Sequence[str]]
    left: int = 1

    def html(self) -> str:
        """Writes the table, cut off after a screenful or two. One without rows is left out."""
        rows = list(islice(self.rows, _MOST_ROWS + 1))
        if not rows:
            return ""
        if len(rows) > _MOST_ROWS:
            rows[-1] = ["…"] * len(self.headings)
        caption = f'<caption style="caption-side: top; text-align: left">{escape(self.caption)}</caption>'
        body = "".join(self._row("td", row) for row in rows)
        return f"<table>{caption}<thead>{self._row('th', self.headings)}</thead><tbody>{body}</tbody></table>"

    def _row(self, tag: str, cells: Sequence[str]) -> str:
        sides = ["left"] * self.left + ["right"] * len(cells)
        written = (
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=False)
        )
        return f"<tr>{''.join(written)}</tr>"


def view(title: str, tables: Iterable[Table], warnings: Iterable[str]) -> str:
    """Writes a result as HTML. Its warnings stand above its numbers."""
    doubts = "".join(
        f'<p style="{_WARNING_STYLES[one.rank]}; padding-left: 0.6em">warning: {one.rank.mark}{escape(one)}</p>'
        for one in ranked(warnings)
    )
    body = "".join(table.html() for table in tables)
    return f'<div class="{_NO_FORMULAS}"><p><b>{escape(title)}</b></p>{doubts}{body}</div>'


class _Bars:
    """The progress bars under one cell. Each task has one, however often the cell runs that task."""

    def __init__(self, cell: int) -> None:
        self.cell = cell
        self._tasks: dict[str, tuple[int, int]] = {}
        self._handle: Any = None
        self._drawn_at = 0.0

    def update(self, task: str, done: int, total: int) -> None:
        is_new = task not in self._tasks
        self._tasks[task] = done, total
        if is_new or done == total or time.monotonic() > self._drawn_at + _REDRAW_INTERVAL:
            self.draw()

    def draw(self) -> None:
        html = "".join(
            f'<div><progress value="{done}" max="{total}"></progress> {escape(task)}: {done} of {total}</div>'
            for task, (done, total) in self._tasks.items()
        )
        if self._handle is None:
            self._handle = display("text/html", html, display_id=True)
        else:
            self._handle.update({"text/html": html}, raw=True)
        self._drawn_at = time.monotonic()


_bars: _Bars | None = None
_bars_lock = threading.Lock()


def progress_bar(task: str, done: int, total: int) -> None:
    """The default `progress` of every public function: a bar in a notebook, and nothing anywhere else."""
    global _bars
    if not total or (shell := _shell()) is None:
        return
    with _bars_lock:
        if _bars is None or _bars.cell != shell.execution_count:
            _bars = _Bars(shell.execution_count)
        _bars.update(task, done, total)
