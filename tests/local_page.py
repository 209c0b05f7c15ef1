"""Starts `oncotrend app`, and uses its page as a person would."""

import os
import re
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import expect
from support import COMMAND

PATIENCE = 120_000  # milliseconds


@dataclass
class Server:
    process: subprocess.Popen
    address: str
    temporary: Path  # its TMPDIR

    def stop(self, number=signal.SIGINT):
        """End it as Ctrl-C does, and return what else it printed."""
        self.process.send_signal(number)
        return self.process.communicate(timeout=60)[0]


@contextmanager
def started(folder, *arguments, **variables):
    temporary = folder / "temporary"
    temporary.mkdir(exist_ok=True)
    process = subprocess.Popen(
        [*COMMAND, "app", *(arguments or ("--port", "0", "--no-browser"))],
        env=os.environ | {"TMPDIR": str(temporary)} | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    try:
        printed = ""
        while not (address := re.search(r"http://\S+", printed)):
            line = process.stdout.readline()
            assert line, printed
            printed += line
        yield Server(process, address[0], temporary)
    finally:
        if process.poll() is None:
            process.terminate()
            process.communicate(timeout=60)


class Tab:
    """The page in a browser's tab. `faults` gathers its errors and its requests to elsewhere."""

    def __init__(self, browser, address, **options):
        self.page = page = browser.new_page(**options)
        page.set_default_timeout(PATIENCE)
        self.faults = []
        own = (address.partition("/?")[0], "data:", "blob:")
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("request", lambda r: r.url.startswith(own) or self.faults.append(r.url))
        page.goto(address)
        page.get_by_role("button", name="Run", exact=True).wait_for()

    def give(self, role, *files):
        self.page.locator(f"[data-upload={role}]").set_input_files(list(files))
        name = files[0]["name"] if isinstance(files[0], dict) else Path(files[0]).name
        self.says(f"#files_{role}", name)

    def says(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text, timeout=PATIENCE)

    def reads(self, text):
        self.says("#reading_state", text)

    def control(self, label):
        return self.page.get_by_label(label, exact=True)

    def choose(self, label, option):
        self.control(label).select_option(label=option)

    def type(self, label, text):
        self.control(label).fill(text)
        self.control(label).press("Enter")

    def unfold(self, title):
        self.page.locator("summary", has_text=title).first.click()

    def ask(self, chapter):
        self.page.locator(f"#question-{chapter}").check()
        self.page.locator("#chapter_form fieldset").wait_for()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def download(self, path):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name="Download the zip").click()
        download.value.save_as(path)
        return path
