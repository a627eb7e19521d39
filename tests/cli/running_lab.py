"""``mea-lab lab`` as a process of its own, with Jupyter's settings in a scratch folder."""

import json
import os
import secrets
import urllib.request
from contextlib import contextmanager

from tests.browser.harness import free_port, server


@contextmanager
def running_lab(command, home):
    """Yield a function that gets a path from the server; `command` is started in `home`."""
    decoy = home / "jupyter" / "kernels" / "python3"
    decoy.mkdir(parents=True)
    (decoy / "kernel.json").write_text(json.dumps({"argv": ["other"], "display_name": "Other"}))
    port, token = free_port(), secrets.token_hex(16)
    variables = dict.fromkeys(
        ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"), str(home / "jupyter")
    )
    variables |= {"JUPYTER_TOKEN": token, "PATH": os.defpath}  # no environment is activated
    address = f"http://127.0.0.1:{port}"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(path, *, authorised=True):
        headers = {"Authorization": f"token {token}"} if authorised else {}
        return opener.open(urllib.request.Request(address + path, headers=headers), timeout=120)

    command = [*command, "--no-browser", "--port", str(port), "--ServerApp.port_retries=0"]
    with server(command, f"{address}/api", home / "lab.log", cwd=home, env=os.environ | variables):
        yield get


def kernel_python(get):
    return json.load(get("/api/kernelspecs/python3"))["spec"]["argv"][0]
