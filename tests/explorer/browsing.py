"""A tab of Chromium on the page, and a forward with a delay. Every wait is for a condition."""

import re
import socket
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
from playwright.sync_api import expect
from support import wait_until

PATIENCE = 120_000  # ms, for a loaded machine
expect.set_options(timeout=PATIENCE)

_MODEL = "window.Bokeh?.documents.at(-1)?.get_model_by_name(name)"


class Tab:
    """Playwright's page, with the parts of ours. It notes each script error, and each request that leaves the host."""

    def __init__(self, browser, url):
        self.page, self.faults = browser.new_page(), []
        self.page.set_default_timeout(PATIENCE)
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        home = "/".join(url.split("/")[:3]) + "/"
        self.page.route(lambda other: not other.startswith(home), self._refuse)
        self.page.goto(url)

    def _refuse(self, route):
        self.faults.append(route.request.url)
        route.abort()

    def __getattr__(self, name):
        return getattr(self.page, name)

    def key(self, name):
        return self.locator(".key-" + re.sub(r"\W", "-", name))

    def field(self, name):
        return self.key(name).locator("input[type=text]")

    def box(self, name):
        return self.key(name).get_by_role("checkbox")

    def button(self, label):
        return self.get_by_role("button", name=label, exact=True)

    def type(self, name, text):
        enter(self.field(name), text)

    def add(self, name):
        option = self.locator(".adder option", has_text=re.compile(rf"^{re.escape(name)}( \(.*)?$"))
        self.locator(".adder select").select_option(label=option.text_content())
        self.button("Add").click()
        self.key(name).wait_for()

    def says(self, words):
        (found := self.get_by_text(words).first).wait_for()
        return found

    def save(self, path):
        self.locator(".path input").fill(str(path))
        self.button("Save").click()
        self.says(f"saved {path}")
        return path.read_text()

    def column(self, name, column):
        """A column of one of the plots' sources, as the browser has it. Of a map it gives the one image, flat."""
        script = f"([name, column]) => Array.from({_MODEL}?.data[column] ?? [], one => one.length ? [...one] : one)"
        values = self.evaluate(script, [name, column])
        return ["".join(one) for one in values] if column == "name" else np.ravel(values)

    def shows(self, name, column, expected, tolerance=1e-4):
        def agrees():
            found = self.column(name, column)
            return found.size == np.size(expected) and np.abs(found - np.ravel(expected)).max() < tolerance

        self.until(agrees)

    def drawn(self, unlike=None):
        """Waits for a model's curve other than this one, and returns it."""
        self.until(lambda: (found := self.column("curves", "model")).size and not np.array_equal(found, unlike))
        return self.column("curves", "model")

    def until(self, condition):
        """Waits while the browser's events go on, and leaves the processor to others between two looks."""
        return wait_until(lambda: condition() or self.wait_for_timeout(100), PATIENCE / 1000)

    def click_plot(self, name, x, y):
        """Clicks at a point of a plot, in its own coordinates."""
        script = f"""([name, x, y]) => {{
            const view = Bokeh.index.find_one({_MODEL}), corner = view.el.getBoundingClientRect()
            return [corner.left + view.frame.x_scale.compute(x), corner.top + view.frame.y_scale.compute(y)]
        }}"""
        self.mouse.click(*self.evaluate(script, [name, x, y]))

    def drag(self, slider, share):
        """Drags the handle of a slider to a share of its length."""
        slider.locator(".noUi-handle").hover()
        track = slider.locator(".noUi-base").bounding_box()
        self.mouse.down()
        self.mouse.move(track["x"] + share * track["width"], track["y"], steps=3)
        self.mouse.up()


def enter(field, text):
    field.fill(str(text))
    field.press("Enter")


@contextmanager
def forwarded(port, delay):
    """Passes another port of the loopback address on to this one, as `ssh -L` does, and yields its number."""
    listener, ends = socket.create_server(("127.0.0.1", 0)), []

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 22):
                time.sleep(delay)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def accept():
        with suppress(OSError):
            while True:
                ends.extend(pair := (listener.accept()[0], socket.create_connection(("127.0.0.1", port))))
                for direction in (pair, pair[::-1]):
                    threading.Thread(target=pump, args=direction, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    try:
        yield listener.getsockname()[1]
    finally:
        for end in (listener, *ends):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
