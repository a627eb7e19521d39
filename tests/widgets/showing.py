"""Driving a view's figures and controls without a browser."""

from bokeh import events
from bokeh.document import Document


class Shown:
    """A view with its figures built, whose parts are found by name."""

    def __init__(self, view):
        self.card = view.__panel__().object
        Document().add_root(self.card)

    def __getitem__(self, name):
        [part] = self.card.select({"name": name})
        return part

    def __contains__(self, name):
        return any(self.card.select({"name": name}))

    @property
    def error(self):
        status = self["status"]
        return status.text if status.html_attributes.get("data-kind") == "error" else None

    def send(self, name, kind, **values):
        self[name]._trigger_event(kind(self[name], **values))

    def press(self, name):
        self.send(name, events.ButtonClick)

    def click(self, name, x, y, **modifiers):
        self.send(name, events.Tap, x=x, y=y, modifiers=modifiers)

    def drawn(self, name, renderer=0):
        return self[name].renderers[renderer].data_source.data

    def notices(self, name):
        return [label.text for label in self[name].center if getattr(label, "text", "")]


def run(code, **given):
    """Return the sorting that a script leaves behind."""
    exec(code, given)
    return given["sorting"]


def box_around(points, margin=0.0):
    """Return the corners of a rectangle around points of shape (n, 2)."""
    (left, bottom), (right, top) = points.min(axis=0) - margin, points.max(axis=0) + margin
    return [(left, bottom), (right, bottom), (right, top), (left, top)]
