"""A browser window, and real mouse input on the Bokeh figures and controls in it."""

import os
import shutil
from contextlib import contextmanager

TIMEOUT_S = int(
    os.environ.get("BROWSER_TIMEOUT_S", 120)
)  # generous, as every wait ends with its condition
WINDOW = {"width": 1366, "height": 768}

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

# Bokeh draws inside shadow DOM, so its views are found by the names of their models.
_FINDER = """
window.shownViews = () => [...new Set([window.Bokeh, window.meaLab?.Bokeh])].flatMap(
    Bokeh => [...(Bokeh?.index.all_views() ?? [])]).filter(
    view => view.el?.isConnected && view.el.getBoundingClientRect?.().width > 0)
window.findView = wanted => {
    const [name, place] = Array.isArray(wanted) ? wanted : [wanted, -1]
    const top = view => view.el.getBoundingClientRect().top
    return shownViews().filter(view => view.model.name == name)
        .sort((a, b) => top(a) - top(b)).at(place)
}
"""


def chromium_path():
    """Return the browser that CHROMIUM names or that is on PATH, or None."""
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextmanager
def chromium():
    """Yield a headless browser that can reach no address but 127.0.0.1."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Screen:
    """One visitor's window. `blocked` lists what it asked for beyond this machine.

    A name stands for the lowest figure or control of that name; (name, 0) for the topmost.
    """

    def __init__(self, browser, url, window=WINDOW, **options):
        self.blocked, self.script_errors = [], []
        self.page = browser.new_context(viewport=window, **options).new_page()
        self.page.set_default_timeout(TIMEOUT_S * 1000)
        self.page.add_init_script(_FINDER)
        self.page.on("request", self._note_request)
        self.page.on("pageerror", lambda error: self.script_errors.append(str(error)))
        self.page.goto(url)

    def _note_request(self, request):
        if not request.url.startswith(("http://127.0.0.1:", "file:", "data:", "blob:")):
            self.blocked.append(request.url)

    def close(self):
        self.page.context.close()

    def settle(self):
        """Wait until the page has laid out and painted what it has received.

        A view's `ready` is no use here: BokehJS drops that promise when it throttles painting.
        """
        self.page.wait_for_function("shownViews().every(view => view.has_finished())")
        self.page.evaluate(
            "async () => { for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame) }"
        )

    def answered(self):
        """Wait until every view that has Python behind it has drawn the answer to all its input."""
        self.page.locator(".mea-lab").first.wait_for()
        self.page.locator('.mea-lab:not([data-pending="0"])').first.wait_for(state="detached")

    def keys(self, *keys):
        """Press keys as fast as can be, wherever the focus is."""
        for key in keys:
            self.page.keyboard.press(key)

    def reload(self):
        self.page.reload()
        self.answered()
        self.settle()

    def covered(self):
        """Wait until a view is covered for good, and return what the cover says."""
        return self.page.locator(".mea-lab-cover:has(p)").first.inner_text()

    def element(self, name):
        """Return the element of the figure or control of this name, scrolled into the window."""
        element = self.page.wait_for_function("name => findView(name)?.el", arg=name).as_element()
        element.scroll_into_view_if_needed()
        self.settle()
        return element

    def read(self, name, expression):
        """Return a JavaScript expression of `model` and `view`, those of this name."""
        self.wait_until(name, "view.has_finished()")
        script = f"name => {{ const view = findView(name), {{model}} = view; return {expression} }}"
        return self.page.evaluate(script, name)

    def wait_until(self, name, condition):
        """Wait until a JavaScript expression, as for `read`, is true."""
        found = "const view = findView(name), model = view?.model"
        script = f"name => {{ {found}; return view && ({condition}) }}"
        self.page.wait_for_function(script, arg=name)

    def pixels(self, figure, points):
        """Return where points, in a figure's data coordinates, are in the window."""
        self.element(figure)
        return self.page.evaluate(
            """([name, points]) => {
                const view = findView(name), box = view.canvas_view.el.getBoundingClientRect()
                return points.map(([x, y]) => [
                    box.left + view.frame.x_scale.compute(x),
                    box.top + view.frame.y_scale.compute(y)
                ])
            }""",
            [figure, [list(point) for point in points]],
        )

    def hover(self, figure, x, y):
        self.page.mouse.move(*self.pixels(figure, [(x, y)])[0], steps=2)

    def click(self, figure, x, y, *, shift=False, rest_ms=0):
        self.hover(figure, x, y)
        if shift:
            self.page.keyboard.down("Shift")
        self.page.mouse.down()
        self.page.wait_for_timeout(rest_ms)
        self.page.mouse.up()
        if shift:
            self.page.keyboard.up("Shift")

    def drag(self, figure, points, *, release=True, rest_ms=0):
        first, *rest = self.pixels(figure, points)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.wait_for_timeout(rest_ms)
        for pixel in rest:
            self.page.mouse.move(*pixel, steps=3)
        if release:
            self.page.mouse.up()

    def slide(self, label, share):
        """Drag the first handle of a slider to a share, 0 to 1, of its length."""
        slider = self.element(label)
        track = slider.query_selector(".noUi-base").bounding_box()
        slider.query_selector(".noUi-handle").hover()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + share * track["width"], track["y"] + 2, steps=2)
        self.page.mouse.up()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).last.click()

    def choose(self, label, option):
        self.element(label).query_selector("select").select_option(label=option)

    def type(self, label, text):
        field = self.element(label).query_selector("input")
        field.fill(text)
        field.press("Enter")

    def wait_text(self, text):
        """Wait until a view shows this text, or a match of this pattern."""
        self.page.locator(".mea-lab").get_by_text(text).filter(visible=True).last.wait_for()

    def shown_errors(self):
        return self.page.evaluate(
            """() => shownViews().filter(view => view.el.dataset?.kind == "error")
                .map(view => view.shadow_el.querySelector("span").textContent)"""
        )

    def overflowing(self):
        """Return the figures and controls that reach beyond the sides of their card."""
        return self.page.evaluate(
            """() => shownViews().filter(view => view.model.name == "card").flatMap(card => {
                const outer = card.el.getBoundingClientRect()
                const inside = parent => (parent.child_views ?? []).flatMap(v => [v, ...inside(v)])
                return [card, ...inside(card)].filter(view => {
                    const box = view.el.getBoundingClientRect()
                    return box.width && box.right > Math.min(outer.right, innerWidth) + 1
                }).map(view => view.model.name ?? view.model.type)
            })"""
        )

    def screenshot(self, path):
        self.settle()
        self.page.screenshot(path=path)
