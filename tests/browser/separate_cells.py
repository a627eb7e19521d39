"""A stand-in for Colab: a real kernel, and a front end that gives each cell a page of its own.

As there, a widget exists only where it is shown, and buffers arrive as Uint8Array.
"""

import base64
import queue
import time
from contextlib import contextmanager

from jupyter_client.manager import run_kernel

from tests.browser.gestures import TIMEOUT_S, Screen

_WIDGET = "application/vnd.jupyter.widget-view+json"
_FRONT_END = """() => {
    const listeners = new Set(), outputs = {}
    const bytesOf = text => Uint8Array.from(atob(text), letter => letter.charCodeAt(0))
    window.hear = (content, buffers) => [...listeners].forEach(
        listener => listener(content, buffers.map(bytesOf)))
    window.put = (name, data) => {
        const output = outputs[name] ??= document.body.appendChild(document.createElement("div"))
        const png = data["image/png"]
        const html = png ? `<img src="data:image/png;base64,${png}">` : data["text/html"]
        output.innerHTML = `<div>${html ?? ""}</div>`
        output.querySelector(".mea-lab-caption")?.setAttribute("data-was", data["text/plain"])
        return output.firstChild
    }
    window.start = async (id, state) => {
        const layout = {on: (_, f) => listeners.add(f), off: (_, f) => listeners.delete(f)}
        const model = {
            get: name => (name == "layout" ? layout : state[name]),
            on() {},
            send: (content, _, buffers = []) =>
                toKernel(id, content, buffers.map(each => [...new Uint8Array(each)])),
        }
        const script = URL.createObjectURL(new Blob([state._esm], {type: "text/javascript"}))
        const {default: widget} = await import(script)
        widget.initialize({model})
        widget.render({model, el: put(id, {})})
    }
}"""


@contextmanager
def separate_cells(browser):
    """Yield a `Host`."""
    with run_kernel(kernel_name="python3") as kernel:
        host = Host(browser, kernel)
        try:
            yield host
        finally:
            for screen in host.screens:
                screen.close()


class Host:
    def __init__(self, browser, kernel):
        self.browser, self.kernel = browser, kernel
        self.screens, self.states, self.pages = [], {}, {}  # pages by layout and by display id

    def run(self, code):
        """Run a cell to its end, and return the `Screen` with its outputs."""
        self.screens.append(screen := Screen(self.browser, "about:blank"))
        screen.page.expose_function("toKernel", self._to_kernel)
        screen.page.evaluate(_FRONT_END)
        request = self.kernel.execute(code)
        while True:
            message = self.kernel.get_iopub_msg(timeout=TIMEOUT_S)
            self._take(message)
            is_idle = message["content"].get("execution_state") == "idle"
            if is_idle and message["parent_header"]["msg_id"] == request:
                return screen

    def until(self, screen, condition):
        """Carry messages until a JavaScript expression is true."""
        deadline = time.monotonic() + TIMEOUT_S
        while not screen.page.evaluate(condition):
            assert time.monotonic() < deadline, f"Still false: {condition}"
            for other in self.screens:
                other.page.evaluate("null")  # lets its calls of toKernel through
            try:
                self._take(self.kernel.get_iopub_msg(timeout=0.1))
            except queue.Empty:
                continue

    def _to_kernel(self, widget, content, buffers):
        data = {"comm_id": widget, "data": {"method": "custom", "content": content}}
        socket = self.kernel.shell_channel.socket
        self.kernel.session.send(socket, "comm_msg", data, buffers=list(map(bytes, buffers)))

    def _take(self, message):
        kind, content, page = message["msg_type"], message["content"], self.screens[-1].page
        assert kind != "error", content["evalue"]
        if kind == "comm_open":
            self.states[content["comm_id"]] = content["data"]["state"]
        elif kind == "comm_msg" and content["data"]["method"] == "custom":
            buffers = [base64.b64encode(buffer).decode() for buffer in message["buffers"]]
            if page := self.pages.get(content["comm_id"]):
                page.evaluate("a => hear(...a)", [content["data"]["content"], buffers])
        elif kind == "display_data" and _WIDGET in content["data"]:
            state = self.states[widget := content["data"][_WIDGET]["model_id"]]
            self.pages[state["layout"].removeprefix("IPY_MODEL_")] = page
            page.evaluate("a => start(...a)", [widget, state])
        elif kind in ("display_data", "update_display_data"):
            name = content["transient"].get("display_id", message["msg_id"])
            page = self.pages.setdefault(name, page)
            page.evaluate("a => void put(...a)", [name, content["data"]])
