"""Real JupyterLab and headless Chromium, on loopback and cut off from every other address.

    python -m tests.browser.harness NOTEBOOK FOLDER [--dark]

runs a copy of a notebook, reports what went wrong in it, and saves pictures of all of it.
"""

import argparse
import ast
import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import nbformat

from tests.browser.gestures import TIMEOUT_S, WINDOW, Screen, chromium

_NOTEBOOK = "window.jupyterapp.shell.currentWidget"
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def server(command, url, log, **options):
    """Run a command until the block ends, entering it once `url` answers."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with Path(log).open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        deadline = time.monotonic() + TIMEOUT_S
        while True:
            try:
                direct.open(url, timeout=TIMEOUT_S).close()
                break
            except OSError:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"No server came up:\n{Path(log).read_text()}") from None
                time.sleep(0.2)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def jupyterlab(browser, environment=None, *, app="jupyterlab", prefix=""):
    """Yield a `Lab` whose files and settings are in a temporary folder.

    `app` may be "notebook", for Notebook 7. A hub serves under a `prefix` such as "/user/a".
    """
    with tempfile.TemporaryDirectory() as temporary:
        home, port, token = Path(temporary), free_port(), secrets.token_hex(16)
        (home / "work").mkdir()
        for plugin, values in _SETTINGS.items():
            path = home / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
            path.parent.mkdir(parents=True)
            path.write_text(json.dumps(values))
        folders = {
            "JUPYTERLAB_SETTINGS_DIR": "settings",
            "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
            "JUPYTER_CONFIG_DIR": "config",
            "JUPYTER_RUNTIME_DIR": "runtime",
            "IPYTHONDIR": "ipython",
            "MEA_LAB_STATE": "state",
        }
        variables = {name: str(home / folder) for name, folder in folders.items()}
        command = [
            sys.executable, "-m", app, "--no-browser", "--allow-root",
            "--expose-app-in-browser", "--ip=127.0.0.1", f"--port={port}",
            "--ServerApp.port_retries=0", "--LabApp.extension_manager=readonly",
            f"--ServerApp.base_url={prefix}/",
        ]  # fmt: skip
        address = f"http://127.0.0.1:{port}{prefix}"
        with server(
            command,
            f"{address}/api/status?token={token}",
            home / "lab.log",
            cwd=home / "work",
            env=os.environ | variables | {"JUPYTER_TOKEN": token} | (environment or {}),
        ):
            yield Lab(browser, address, token, home / "work", app)


class Lab:
    """A running JupyterLab, with one notebook open at a time."""

    def __init__(self, browser, address, token, folder, app):
        self.browser, self.address, self.token, self.folder = browser, address, token, folder
        self.app, self.notebook = app, None

    def open(self, cells_or_path, *, dark=False, name=None):
        """Open a copy of a notebook, or a new one with these code cells, and run all of it."""
        if isinstance(cells_or_path, str | Path):
            name = Path(shutil.copy(cells_or_path, self.folder)).name
        else:
            name = name or f"{secrets.token_hex(4)}.ipynb"
            cells = [nbformat.v4.new_code_cell(source) for source in cells_or_path]
            kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
            nbformat.write(
                nbformat.v4.new_notebook(cells=cells, metadata=kernel), self.folder / name
            )
        self.reopen(name)
        if self.app != "notebook":
            self.notebook.set_theme(dark=dark)
        self.notebook.run_all()
        return self.notebook

    def reopen(self, name):
        """Open a notebook of the folder with a new kernel, and run nothing."""
        self.close()
        own = (
            "notebooks" if self.app == "notebook" else f"lab/workspaces/{secrets.token_hex(4)}/tree"
        )
        self.notebook = Notebook(self.browser, f"{self.address}/{own}/{name}?token={self.token}")
        self.notebook.wait_for_kernel()
        return self.notebook

    def close(self):
        """Close the open notebook and end its kernel."""
        if self.notebook is not None:
            notebook, self.notebook = self.notebook, None
            notebook._finished("() => window.jupyterapp.serviceManager.sessions.shutdownAll()")
            notebook.close()


class Notebook(Screen):
    """A notebook in the browser."""

    def wait_for_kernel(self):
        self.page.wait_for_function(
            """() => {
                const notebook = window.jupyterapp?.shell.currentWidget
                const kernel = notebook?.sessionContext?.session?.kernel
                return kernel?.connectionStatus == "connected" && kernel.status == "idle"
            }"""
        )
        self.page.wait_for_selector("#jupyterlab-splash", state="detached")

    def command(self, name, arguments=None):
        """Run one of JupyterLab's commands to its end."""
        script = "async ([name, args]) => { await window.jupyterapp.commands.execute(name, args) }"
        self._finished(script, [name, arguments or {}])

    def _finished(self, function, argument=None):
        """Return the result of an async function, for which Playwright would wait for ever."""
        return self.page.evaluate(
            f"""argument => Promise.race([({function})(argument), new Promise((_, fail) =>
                setTimeout(fail, {1000 * TIMEOUT_S}, new Error("It hangs.")))])""",
            argument,
        )

    def set_theme(self, *, dark):
        wanted = "JupyterLab Dark" if dark else "JupyterLab Light"
        if self.page.evaluate("document.body.dataset.jpThemeName") != wanted:
            self.command("apputils:change-theme", {"theme": wanted})
            self.page.wait_for_selector(f'body[data-jp-theme-name="{wanted}"]', state="attached")
            self.page.wait_for_selector("#jupyterlab-splash", state="detached")

    def run_all(self):
        self.command("notebook:run-all-cells")
        self.wait_until_drawn()

    def run_cell(self, index):
        self.page.evaluate(f"() => {{ {_NOTEBOOK}.content.activeCellIndex = {index} }}")
        self.command("notebook:run-cell")
        self.wait_until_drawn()

    def restart_and_run_all(self):
        self.restart()
        self.run_all()

    def restart(self):
        self._finished(f"async () => {{ await {_NOTEBOOK}.sessionContext.restartKernel() }}")
        self.wait_for_kernel()

    def wait_until_drawn(self):
        """Wait until every figure and view has taken the place of its picture."""
        self.wait_for_kernel()
        self.page.wait_for_function(
            """() => [...document.querySelectorAll(".mea-lab-caption")].every(
                caption => !caption.checkVisibility())"""
        )
        self.page.locator('.mea-lab[data-pending="hello"]').first.wait_for(state="detached")
        self.settle()

    def start(self, code):
        """Have the kernel run code, and return as soon as it has begun."""
        self._finished(
            f"""code => new Promise(begun => {{
                const run = {_NOTEBOOK}.sessionContext.session.kernel.requestExecute({{code}})
                run.onIOPub = message => message.header.msg_type == "execute_input" && begun()
                run.done.catch(() => null)
            }})""",
            code,
        )

    def save(self):
        """Save the notebook, once the pictures of its views are current."""
        self.page.wait_for_function(
            """[...window.meaLab?.outputs?.values() ?? []].every(
                ({keeper}) => !(keeper?.isBehind && keeper.page))"""
        )
        self.command("docmanager:save")

    def reload(self):
        """Save the notebook, and load the browser's page again."""
        self.save()
        self.page.reload()
        self.wait_for_kernel()

    def evaluate(self, expression):
        """Return the value of an expression, as a later cell sees it; it must be a literal."""
        ask = f"""async code => (await {_NOTEBOOK}.sessionContext.session.kernel.requestExecute(
            {{code: "", silent: true, user_expressions: {{value: code}}}}).done).content"""
        code = f"repr(({expression}))"
        reply = self._finished(ask, code)["user_expressions"]["value"]
        assert reply["status"] == "ok", f"{reply['ename']}: {reply['evalue']}"
        return ast.literal_eval(ast.literal_eval(reply["data"]["text/plain"]))

    def wait_for(self, condition):
        """Wait until a Python expression is true in the kernel."""
        deadline = time.monotonic() + TIMEOUT_S
        while not self.evaluate(f"bool({condition})"):
            assert time.monotonic() < deadline, f"Still false: {condition}"
            self.page.wait_for_timeout(100)

    def outputs(self):
        """Return (cell index, output type or stream name, text) for each output."""
        return self.page.evaluate(
            f"""() => [...{_NOTEBOOK}.model.cells].flatMap((cell, index) =>
                (cell.outputs?.toJSON() ?? []).map(output => [
                    index,
                    output.name ?? output.output_type,
                    [output.text ?? output.traceback?.join("\\n") ?? output.data?.["text/plain"]]
                        .flat().join(""),
                ]))"""
        )

    def problems(self):
        """Return the errors and warnings in cells, and the errors that views show."""
        in_cells = [output for output in self.outputs() if output[1] in ("error", "stderr")]
        texts = [f"cell {index}: {_TERMINAL_COLOUR.sub('', text)}" for index, _, text in in_cells]
        return texts + self.shown_errors()

    def show_cell(self, index):
        """Scroll the output of a cell to the top of the window."""
        self.page.evaluate(
            f"{_NOTEBOOK}.content.widgets.at({index}).outputArea.node.scrollIntoView()"
        )
        self.settle()

    def screenshot_all(self, folder, height=1700):
        """Save the whole notebook as pages of this height, and return their paths."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.page.set_viewport_size(WINDOW | {"height": height})
        scroller = self.page.locator(".jp-Notebook .jp-WindowedPanel-outer").first
        end = scroller.evaluate(
            """node => [...node.querySelectorAll(".jp-Cell")].at(-1).getBoundingClientRect().bottom
                + node.scrollTop - node.getBoundingClientRect().top"""
        )
        paths = []
        for top in range(0, int(end), scroller.evaluate("node => node.clientHeight") - 40):
            scroller.evaluate("(node, top) => { node.scrollTop = top }", top)
            self.settle()
            paths.append(Path(folder) / f"page{len(paths) + 1:02}.png")
            scroller.screenshot(path=paths[-1])
        self.page.set_viewport_size(WINDOW)
        return paths


def screenshot_figures(figures, path, width=920):
    """Save Bokeh figures, one below the other, as a PNG file."""
    from bokeh.embed import file_html
    from bokeh.layouts import column

    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "figures.html"
        page.write_text(file_html(column(list(figures), sizing_mode="stretch_width"), "inline"))
        screen = Screen(browser, page.as_uri(), window={"width": width, "height": 200})
        screen.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        screen.settle()
        screen.page.screenshot(path=path, full_page=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dark", action="store_true")
    arguments = parser.parse_args()
    with chromium() as browser, jupyterlab(browser) as lab:
        notebook = lab.open(arguments.notebook, dark=arguments.dark)
        print(*notebook.problems(), sep="\n")
        print("Blocked requests:", notebook.blocked, "\nScript errors:", notebook.script_errors)
        print(*notebook.screenshot_all(arguments.folder), sep="\n")
        lab.close()


if __name__ == "__main__":
    main()
