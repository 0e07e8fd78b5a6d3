"""The one state that all tabs show, what has been computed of it, and the work on it. It outlives every tab."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from trionspec.config.loading import changed_copy
from trionspec.errors import InputError, TrionspecError
from trionspec.explorer import edits
from trionspec.explorer.drawing import Curve, Drawer, Map, Picture, Reading
from trionspec.explorer.state import State
from trionspec.explorer.worker import Worker
from trionspec.files.cache import Cache
from trionspec.hints import Data
from trionspec.workflows.fit.output.toml_file import read_template
from trionspec.workflows.fit.run import fit
from trionspec.workflows.track.run import track

_AT_REST = 0.25  # seconds without a new value, after which the slow work begins


class _Unwanted(Exception):
    """The user has moved on from what is being computed."""


@dataclass(frozen=True)
class Task:
    """What is being computed, and how far it is."""

    name: str
    done: int = 0
    total: int = 0


class Session:
    """Tabs read its attributes under `lock`, and each of `listeners` is called when one of them has changed.

    A change is taken at once, so the fields and Save always agree. If the model cannot be drawn with it, it is undone.
    """

    def __init__(self, first: State, data: Data, cache: Cache) -> None:
        self.state, self.data, self.template = first, data, read_template(first.config)
        self.curve: Curve | None = None  # these three lag behind the state
        self.reading: Reading | None = None
        self.map: Map | None = None
        self.job = ""  # "fit" or "track". While one runs, the state cannot be changed.
        self.task: Task | None = None
        self.message = "note", ""  # its kind, and its text
        self.lock = threading.RLock()
        self.listeners: set[Callable[[], None]] = set()
        self.worker, self._cache, self._drawer = Worker(), cache, Drawer(first, cache, self._progress)
        self._before: list[State] = []  # the states to go back to, from the last one that was drawn
        self._drawing: State | None = None  # the state whose spectrum is being computed

    # What the user does

    def change(self, edit: Callable[..., State], *arguments: Any, **keywords: Any) -> None:
        """Applies a function of `edits` to the state, or says why not."""
        with self._changing():
            try:
                if self.job:
                    raise InputError(f"nothing can be changed while `{self.job}` runs. Wait for it, or stop it.")
                state = edit(self.state, *arguments, **keywords)
            except InputError as error:
                self.say("error", str(error))
                return
            self._before.append(self.state)
            self.state, self.message = state, ("note", "")
            self.redraw()

    def start(self, job: str) -> None:
        """Runs "fit" or "track" from the present state."""
        with self._changing():
            if not self.job:
                self.job, self.task, self.message = job, Task(f"starting `{job}`"), ("note", "")
                self.worker.submit(partial(self._run, job, self.state))

    def stop(self) -> None:
        """Gives up the job that runs. The page is free at once, and draws when the job has come to its next step."""
        with self._changing():
            if self.job:
                self.message = "note", f"`{self.job}` was stopped, and the values are as before."
                self.job, self.task = "", Task(f"stopping `{self.job}`")
                self.redraw()

    def say(self, kind: str, text: str) -> None:
        """Shows a "note" or an "error" until the next change, less the words that would blame the config's file."""
        with self._changing():
            self.message = kind, text.replace(f"{self.state.config._origin}: ", "").replace(" (from --set)", "")

    def redraw(self) -> None:
        """Has the present state drawn."""
        self.worker.submit(partial(self._draw, self.state))

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self.lock:
            yield
            for listener in list(self.listeners):
                listener()

    # What the worker does

    def _draw(self, state: State) -> None:
        with self._reported():
            self._drawing = state
            if self.curve is None or state.needs_other_states(self.curve.state):
                if self.curve and self.worker.is_overtaken(_AT_REST):
                    return
                self._progress("the few-body states", 0, 0)
            picture = self._drawer.picture(state)
            curve = picture.curve()
            with self._changing():
                self.curve, self.task, self._drawing = curve, None, None
                if state is self.state:
                    self._before.clear()
            if not self.worker.is_overtaken(_AT_REST):
                self._draw_the_rest(picture)

    def _draw_the_rest(self, picture: Picture) -> None:
        state, reading = picture.state, picture.reading()
        with self._changing():
            self.reading = reading
        if state.cut and not (self.map and self.map.state.map_inputs == state.map_inputs):
            self.map = picture.map(state.cut, partial(self._progress, "the model's map"))

    def _run(self, job: str, state: State) -> None:
        options: dict[str, Any] = {"cache": self._cache.folder, "progress": self._progress}
        with self._reported():
            if job == "fit":
                state = edits.after_fit(state, fit(state.config, self.data, **options))
            else:
                config = changed_copy(state.config, {"track.theory": False, "track.dataset": state.dataset})
                state = replace(state, tracks=track(config, self.data, **options))
            with self._changing():
                self._give_way()
                self.state, self._before, self.job, self.task = state, [], "", None
                self.redraw()

    @contextmanager
    def _reported(self) -> Iterator[None]:
        """Ends the task of some work, and deals with its failure. Work that has been overtaken may fail in silence."""
        failure = ""
        try:
            yield
        except Exception as error:
            is_known = isinstance(error, TrionspecError)
            failure = str(error) if is_known else f"a fault in trionspec ({type(error).__name__}): {error}"
        finally:
            was_drawing, self._drawing = self._drawing, None
        with self._changing():
            if self.worker.is_overtaken():
                return
            if failure and was_drawing and self.curve and self._before:
                self.state, failure = self._before.pop(), f"{failure}\nThe change was not taken."
            if failure:
                self.say("error", failure)
            if self.job or (was_drawing and was_drawing is not self.state):
                self.redraw()
            self.job, self.task = "", None

    def _progress(self, task: str, done: int, total: int) -> None:
        with self._changing():
            self._give_way()
            self.task = Task(task, done, total)

    def _give_way(self) -> None:
        """Ends work that newer work has overtaken, unless that would only solve the same few-body states again."""
        if self.worker.is_overtaken() and (not self._drawing or self._drawing.needs_other_states(self.state)):
            raise _Unwanted
