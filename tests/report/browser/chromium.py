"""Opens local pages in headless Chromium, with no network, and notes whatever goes wrong."""

from contextlib import contextmanager

from tests.support.tools import tool

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PATIENCE_MS = 120_000


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    program = tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


class Report:
    """An open page. `faults` has its console errors, dialogs and requests for anything else."""

    def __init__(self, browser, path, width=1280, height=900):
        self.faults = []
        self._address = path.resolve().as_uri()
        context = browser.new_context(viewport={"width": width, "height": height}, offline=True)
        context.set_default_timeout(PATIENCE_MS)
        self.page = context.new_page()
        self.page.on("console", self._logged)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", self._asked)
        self.page.on("request", self._requested)
        self.page.goto(self._address)
        self.settle()

    def settle(self):
        """Wait until every plot is drawn."""
        self.page.locator("body:not([aria-busy=true])").wait_for()

    def plot(self, title):
        """The first plot whose title has this text."""
        heading = self.page.locator("h4", has_text=title)
        return self.page.locator(".plot", has=heading).first

    def figure(self, title):
        """What Plotly was given for that plot: its `data` and `layout`."""
        canvas = self.plot(title).locator(".canvas")
        return canvas.evaluate("({data, layout}) => ({data, layout})")

    def point_at(self, title, x, y):
        """Move the mouse to a place given in the plot's own units, and return it in pixels."""
        canvas = self.plot(title).locator(".canvas")
        canvas.evaluate("canvas => canvas.scrollIntoView({block: 'center'})")
        place = canvas.evaluate(
            """(canvas, [x, y]) => {
                const {xaxis, yaxis} = canvas._fullLayout, box = canvas.getBoundingClientRect();
                return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
            }""",
            [float(x), float(y)],
        )
        self.page.mouse.move(*place)
        return place

    def hover(self, title, x, y):
        """The text that appears at that place."""
        self.point_at(title, x, y)
        return self.plot(title).locator(".hovertext").first.text_content()

    def click(self, title, x, y):
        self.hover(title, x, y)
        self.page.mouse.down()
        self.page.mouse.up()
        self.settle()

    def close(self):
        self.page.context.close()

    def _logged(self, message):
        if message.type == "error":
            self.faults.append(message.text)

    def _asked(self, dialog):
        self.faults.append(f"a dialog: {dialog.message}")
        dialog.dismiss()

    def _requested(self, request):
        if request.url != self._address and not request.url.startswith(("data:", "blob:")):
            self.faults.append(f"a request for {request.url}")
