"""The dashboard in real Chromium, watched for console errors and requests to other hosts."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.twin import PATIENCE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WIDE, NARROW = {"width": 1440, "height": 900}, {"width": 360, "height": 740}
VIEWS = ("Overview", "Plan", "Past rounds", "Look ahead", "Scorecard")

# Playwright itself turns off the first-run page, sync, updates and background networking.
_FLAGS = ["--disable-gpu", "--disable-quic"]
_MILLISECONDS = 1000 * PATIENCE / 2

expect.set_options(timeout=_MILLISECONDS)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


class Dashboard:
    """One tab. `complaints` holds what went wrong in it, and `requests` every address asked for."""

    def __init__(self, browser, url, token=None, **options):
        credentials = {"username": "", "password": token} if token else None
        self.context = browser.new_context(
            **{"viewport": WIDE, "http_credentials": credentials, **options}
        )
        self.context.set_default_timeout(_MILLISECONDS)
        self.url, self.page = url.rstrip("/"), self.context.new_page()
        self.complaints, self.requests = [], []
        self.page.on("pageerror", lambda error: self.complaints.append(error.stack))
        self.page.on("console", self._note_message)
        self.context.on("request", self._note_request)

    def _note_message(self, message):
        if message.type in ("error", "warning"):
            self.complaints.append(f"{message.text} at {message.location['url']}")

    def _note_request(self, request):
        self.requests.append(request.url)
        if not request.url.startswith(f"{self.url}/"):
            self.complaints.append(f"a request to another host: {request.url}")

    def excuse(self, pattern):
        """Chromium logs each refusal and each lost connection, also those that a test asks for."""
        self.complaints[:] = [each for each in self.complaints if not re.search(pattern, each)]

    def __call__(self, selector):
        return self.page.locator(selector)

    def open(self, run="none"):
        self.page.goto(f"{self.url}/#run={run}")
        expect(self("#welcome" if run == "none" else "#run")).to_be_visible()

    @property
    def run(self):
        """The id of the run in view."""
        return re.search(r"run=([\w-]+)", self.page.url)[1]

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).first

    def field(self, label):
        """A visible field, by the start of its label."""
        pattern = re.compile(rf"^\s*{label}")
        scope = self("dialog[open]") if self("dialog[open]").count() else self("main")
        return scope.get_by_label(pattern).filter(visible=True).first

    def submit(self, name):
        """Send a dialog, and wait for the run that it opens."""
        before = self.page.url
        self.button(name).click()
        expect(self.page).not_to_have_url(before)
        expect(self("dialog[open]")).to_have_count(0)

    def choose_file(self, content, name="sales.csv"):
        self.button("Open a file").click()
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self("#upload-file").set_input_files(file)

    def drop(self, content, name="dropped.csv"):
        transfer = self.page.evaluate_handle(
            """([text, name]) => {
                const transfer = new DataTransfer();
                transfer.items.add(new File([text], name));
                return transfer;
            }""",
            [content.decode(), name],
        )
        self("body").dispatch_event("drop", {"dataTransfer": transfer})

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=name, exact=True).click()
        return Path(download.value.path())

    def view(self, name):
        tab = self("#tabs").get_by_role("link", name=name)
        tab.click()
        expect(tab).to_have_attribute("aria-current", "page")
        self.settle()

    def settle(self):
        expect(self("[aria-busy=true]:visible")).to_have_count(0)

    def chart(self, title):
        heading = self.page.get_by_role("heading", name=title, exact=True)
        return self(".chart:visible").filter(has=heading)

    def row(self, panel, header):
        """The cells of a table's row."""
        heading = self.page.get_by_role("rowheader", name=header, exact=True)
        return self(f"{panel} tr").filter(has=heading).locator("td")

    def overflow(self):
        """By how many pixels the page is wider than the screen."""
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")


def shown(value):
    """The page gives three or four digits."""
    return pytest.approx(value, rel=0.006, abs=0.006)


def figure(text):
    """The first number in a text from the page."""
    return float(re.search(r"-?[\d,]*\.?\d+", text)[0].replace(",", ""))
