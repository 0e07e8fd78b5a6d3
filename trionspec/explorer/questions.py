"""The two things that the page asks: whether to replace a file, and the name of a line. Each tab asks for itself."""

from functools import partial

import panel as pn

from trionspec.config.sections.track import Track
from trionspec.errors import TrionspecError
from trionspec.explorer import edits, saving
from trionspec.explorer.widgets import WIDE, Wiring, button, field, message, text_pane


class Saver:
    """A field for a file's name with the button Save, and the question before a file is replaced.

    The page keeps the two apart, so that the second half of a double click cannot answer the question.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._session = wiring.session
        self._asked: str | None = None  # the file that the question names
        name = str(saving.first_name(self._session.state))
        self._path = pn.widgets.TextInput(value=name, value_input=name, css_classes=["path"], margin=5, **WIDE)
        wiring.watch(self._path, lambda _: self._ask(None), "value_input")
        save = button("Save", lambda: self._save(self._path.value_input or "", replace=False))
        self.layout = pn.Row(self._path, save, styles={"flex": "1 1 240px", "width": "auto"})
        self._text = text_pane(align="center", styles={"flex": "0 1 auto"})
        answers = button("Replace it", self._replace, color="danger"), button("Keep it", lambda: self._ask(None))
        self.question = pn.Row(self._text, *answers, visible=False, css_classes=["question"], **WIDE)

    def _replace(self) -> None:
        if self._asked is not None:
            self._save(self._asked, replace=True)

    def _save(self, name: str, replace: bool) -> None:
        session = self._session
        self._ask(None)
        try:
            path = saving.save(session.state, session.template, name, replace)
        except FileExistsError:
            session.say("note", "")
            self._ask(name)
        except TrionspecError as error:
            session.say("error", str(error))
        else:
            session.say("note", f"saved {path}" + ", without the arrays" * (session.data is not None))

    def _ask(self, name: str | None) -> None:
        self._asked, self.question.visible = name, name is not None
        self._text.object = message("warning", f"{name} exists. Replace it, or name another file.") if name else ""


class Namer:
    """The lines that are named for `track`, each with a button that removes it, and the question for another name."""

    def __init__(self, wiring: Wiring) -> None:
        self._session, self._energy_eV = wiring.session, 0.0
        self._text, self._name = text_pane(align="center"), field(width=120, margin=5, css_classes=["line-name"])
        wiring.watch(self._name, lambda _: self._answer(), "enter_pressed")
        answers = button("Name it", self._answer, color="primary"), button("Cancel", self._close)
        self.question = pn.FlexBox(self._text, self._name, *answers, align_items="center", visible=False)
        self.layout = pn.FlexBox(css_classes=["named-lines"], margin=(0, 5))

    def ask(self, energy_eV: float) -> None:
        """Asks for the name of a line at a photon energy."""
        self._energy_eV, self.question.visible = round(energy_eV, 4), True
        self._text.object = message("note", f"A name for the line at {energy_eV:.4f} eV, for Track:")

    def show(self) -> None:
        """Shows the session's state."""
        lines = (self._session.state.config.track or Track()).lines or {}
        labels = {f"{name} at {line.energy_eV:.4f} eV ×": name for name, line in lines.items()}
        if [getattr(one, "label", "") for one in self.layout] != list(labels):
            change = self._session.change
            self.layout.objects = [
                button(label, partial(change, edits.with_line, name, None)) for label, name in labels.items()
            ]

    def _answer(self) -> None:
        if self.question.visible:
            self._session.change(edits.with_line, self._name.value_input.strip(), self._energy_eV)
            self._close()

    def _close(self) -> None:
        self.question.visible = False
        self._name.param.update(value="", value_input="")
