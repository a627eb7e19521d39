"""Driving a view without a browser, through the same link that a page uses."""

import json
import secrets

import bokeh
from bokeh import events


class Shown:
    """A page that shows a view, whose figures, controls and parts are found by name.

    Each input waits for the work that it starts beside the view, unless `patient` is off. While
    `blind` is on, the page takes no notice of frames, like one whose kernel is busy.
    """

    def __init__(self, view, *, second_tab=False):
        self.shown_card = view._card if second_tab else view._new_card()
        self.card, self.link = self.shown_card.layout, self.shown_card.link
        self.page, self.n_inputs, self.revision, self.frames = secrets.token_hex(4), 0, 0, []
        self.patient, self.blind = True, False
        self.post([], hello=bokeh.__version__)

    def send_frame(self, content):
        frame = json.loads(content[4 : 4 + int.from_bytes(content[:4], "little")])
        self.frames.append(frame)
        self.content = content
        if not self.blind:
            self.revision = frame["revision"]

    def post(self, inputs, **more):
        message = {"page": self.page, "answered": 0, "inputs": inputs, **more}
        self.link.receive(json.dumps(message, default=lambda value: value.tolist()), self)

    def numbered(self, **given):
        self.n_inputs += 1
        return given | {"number": self.n_inputs, "seen": self.revision}

    def enter(self, **given):
        self.wait()
        self.post([self.numbered(**given)])
        self.wait()

    def wait(self):
        while self.patient and (alive := [t for t in self._threads if t.is_alive()]):
            alive[0].join(120)
            assert not alive[0].is_alive(), "The work beside the view hangs."

    @property
    def _threads(self):
        return self.shown_card.prompts.threads

    def __getitem__(self, name):
        self.wait()
        [part] = self.card.select({"name": name})
        return part

    def __contains__(self, name):
        self.wait()
        return any(self.card.select({"name": name}))

    @property
    def error(self):
        status = self["status"]
        return status.text if status.html_attributes.get("data-kind") == "error" else None

    @property
    def alerts(self):
        """The errors and warnings that stand on the page."""
        standing = {}
        for alert in (alert for frame in self.frames for alert in frame.get("alerts", [])):
            if alert["page"] in (None, self.page):
                standing[alert["cause"]] = alert["text"]
        return list(filter(None, standing.values()))

    @property
    def prompts(self):
        """The text of each open question, offer and job."""
        return [prompt["text"] for prompt in self.data("prompts")["open"]]

    def answer(self, label):
        [number] = [p["number"] for p in self.data("prompts")["open"] if label in p["buttons"]]
        self.input("prompts", "press", number=number, label=label)

    def send(self, name, kind, **values):
        model = self[name]
        given = {"model": model.id, "name": kind.event_name, "picture": model.tags}
        self.enter(kind="gesture", values=values, **given)

    def set(self, name, value):
        holder = "active" if hasattr(self[name], "active") else "value"
        self.enter(kind="value", model=self[name].id, name=holder, value=value)

    def press(self, name):
        self.send(name, events.ButtonClick)

    def click(self, name, x, y, **modifiers):
        self.send(name, events.Tap, x=x, y=y, modifiers=modifiers)

    def key(self, *names):
        for name in names:
            self.enter(kind="key", name=name)

    def input(self, part, name, /, **values):
        self.enter(kind="part", model=self[part].id, name=name, values=values)

    def data(self, part):
        return self.link.parts[self[part].id].data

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
