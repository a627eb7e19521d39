"""`python -m tests.api_page` writes the lists in docs/api.md from the docstrings."""

import inspect
from pathlib import Path

import mea_lab as ml
from tests.release.surface import attributes

PATH = Path(__file__).parents[1] / "docs" / "api.md"
MARK = "<!-- Written from here on by `python -m tests.api_page`. -->\n"


def purpose(value):
    is_constant = not (callable(value) or inspect.ismodule(value))
    return "The names that can be chosen." if is_constant else inspect.getdoc(value).split("\n")[0]


def written_anew():
    lines = ["| Class | Attributes and methods |", "|---|---|"]
    for name, members in attributes().items():
        lines.append(f"| `{name}` | {', '.join(f'`{member}`' for member in members)} |")
    packages = [name for name in ml.__all__ if inspect.ismodule(getattr(ml, name))]
    top = set(ml.__all__) - set(packages)
    sections = {"ml": (ml, top)}
    for name in packages:
        sections[f"ml.{name}"] = getattr(ml, name), set(getattr(ml, name).__all__) - top
    for title, (package, names) in sections.items():
        lines += ["", f"## `{title}`", "", "| Name | Purpose |", "|---|---|"]
        for name in sorted(names, key=lambda name: (name.lower(), name)):
            lines.append(f"| `{name}` | {purpose(getattr(package, name)).replace('|', '&#124;')} |")
    return PATH.read_text("utf-8").partition(MARK)[0] + MARK + "\n" + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(written_anew(), "utf-8")
