import os
import subprocess
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import mea_lab as ml

CHECKOUT = Path(__file__).parents[1]


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (CHECKOUT / "binder" / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines)
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    for requirement in map(Requirement, [*project["dependencies"], "notebook>=7.7"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_a_failed_download_does_not_fail_the_image(tmp_path):
    for name, script in {"mea-lab": "exit 1", "python": 'echo "$NUMBA_CPU_NAME $*"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    said = subprocess.check_output(["bash", "binder/postBuild"], cwd=CHECKOUT, env=environment)
    assert said == b"generic -P -m mea_lab.cli.warming\n"


def test_the_citation_gives_this_version():
    assert f"\nversion: {ml.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text("utf-8")
