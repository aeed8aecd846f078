"""Starts the dashboard, and uses it as a person would."""

import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect

PATIENCE = 180  # seconds; only a failing test waits this long
# The shell has no window of its own to build for each page, and so takes less time.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, _PROGRAMS)), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

# From the roots, since the document remembers the figures of earlier fits for a while.
_MODEL = "Bokeh.documents[0].roots().flatMap((root) => [...root.references()]).find((m) => m.name === name)"
_COLUMN = f"""([name, column]) => {{
  const values = {_MODEL}?.data[column] ?? []
  return Array.from(column === "image" ? values[0] ?? [] : values)
}}"""
_PIXEL = f"""([name, x, y]) => {{
  const model = {_MODEL}, view = model && Bokeh.index.find_one(model)
  if (!view?.has_finished()) return null
  const box = view.canvas_view.el.getBoundingClientRect()
  return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}}"""


def eventually(check, pause=time.sleep):
    """The first truthy value of `check()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := check()):
        assert time.monotonic() < deadline, "The awaited state never came."
        pause(0.1)
    return value


@contextmanager
def serving(command, log, **options):
    """Runs a server with its output in the file `log`, and gives its link."""
    # Never the workspace of whoever runs this.
    scratch = {"BPMM_WORKSPACE": str(log.with_name("workspace"))}
    options.setdefault("env", scratch | dict(os.environ))
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, **options)

    def link():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://(127\.0\.0\.\d|localhost):\d+/[\w?=]*", log.read_text())

    try:
        yield eventually(link)[0]
    finally:
        process.terminate()
        process.wait(PATIENCE)


class Dashboard:
    """One browser tab. `complaints` gathers its console's errors and its requests to other hosts."""

    def __init__(self, browser, link):
        self.page = page = browser.new_page(viewport={"width": 1440, "height": 900})
        self.complaints = []
        page.set_default_timeout(1000 * PATIENCE)
        expect.set_options(timeout=1000 * PATIENCE)
        host = link.split("/")[2]
        own = re.compile(rf"data:|blob:|(http|ws)://{re.escape(host)}/")
        page.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        for event in ("request", "websocket"):
            page.on(event, lambda asked: own.match(asked.url) or self.complaints.append(asked.url))
        page.goto(link)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def tab(self, name):
        tab = self.page.get_by_role("tab", name=name)
        tab.click()
        expect(tab).to_have_attribute("aria-selected", "true")

    def sees(self, text):
        # Not `expect`, which looks less often, and describes the whole page each time that it is too early.
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def sees_edge(self, name):
        expect(self.page.get_by_role("group", name=f"Edge {name}").filter(visible=True)).to_be_visible()

    def enter(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)
        self.page.keyboard.press("Enter")

    def upload(self, role, *paths):
        self.page.locator(f".upload-{role} input[type=file]").set_input_files(paths)

    def load_demo(self):
        self.button("Load demo").click()
        self.sees("36 subjects × 240 scans × 24 regions")

    def fit(self, number=1):
        self.button("Fit").click()
        self.sees(re.compile(f"^Fit {number}$"))
        self.pixel("heatmap", 0, 0)

    def download(self, button, folder):
        with self.page.expect_download() as arrival:
            self.button(button).click()
        path = folder / arrival.value.suggested_filename
        arrival.value.save_as(path)
        self.sees(f"{path.name} is in your browser")
        return path

    def until(self, check):
        return eventually(check, lambda seconds: self.page.wait_for_timeout(1000 * seconds))

    def column(self, source, name):
        """What the browser holds in a figure's data source."""
        return np.array(self.texts(source, name), float)

    def texts(self, source, name):
        return self.page.evaluate(_COLUMN, [source, name])

    def pixel(self, figure, x, y):
        """Where a point of a figure is on screen, once the layout has stopped moving."""
        seen = []

        def settled():
            seen.append(self.page.evaluate(_PIXEL, [figure, float(x), float(y)]))
            return len(seen) > 3 and seen[-4:] == seen[-1:] * 4 and seen[-1]

        return self.until(settled)

    def click(self, figure, x, y):
        self.page.mouse.click(*self.pixel(figure, x, y))

    @contextmanager
    def changing(self, *columns):
        """Waits, after the block, until each (source, column) holds other data than before it."""
        before = [self.column(*column) for column in columns]
        yield
        for column, old in zip(columns, before, strict=True):
            self.until(lambda c=column, old=old: not np.array_equal(self.column(*c), old, equal_nan=True))
