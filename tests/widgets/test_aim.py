"""An edit hits what its user meant, or the user is told; and what is told stays."""

import random

import numpy as np
import pytest

import mea_lab as ml
from tests.widgets.showing import Shown


def spike_list(n_units=12, spacing_um=10):
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(n_units), rng.integers(20, 60, n_units))
    positions = [(0, spacing_um * k) for k in range(n_units)]
    times = rng.uniform(0, 60, len(labels))
    return ml.Sorting(times, labels, electrodes=labels, positions=positions)


class User(Shown):
    """Someone whose input and whose frames are both held up on the way."""

    def __init__(self, view, **options):
        super().__init__(view, **options)
        self.n_drawn, self.n_answered, self.drawn_data = 0, 0, {}
        self.unanswered, self.on_the_way, self.desk = [], [], self["desk"].id
        self.draw(1)

    def draw(self, n_frames):
        for frame in self.frames[self.n_drawn :][:n_frames]:
            self.n_drawn, self.seen = self.n_drawn + 1, frame["revision"]
            self.drawn_data |= (frame["parts"][self.desk] or {}).get("data", {})
            self.n_answered = frame.get("answered", {}).get(self.page, self.n_answered)
        self.unanswered = [each for each in self.unanswered if each["number"] > self.n_answered]

    def expected(self):
        """Return the picked and chosen units that follow from the screen and from own input."""
        order, shown = self.drawn_data["units"]["units"], self.drawn_data["controls"]
        picked, chosen = shown["picked"], shown["chosen"]
        for each in self.unanswered:
            name, unit, before = each["name"], each.get("values", {}).get("unit"), picked
            if name == "down" and picked:
                picked = [order[min(order.index(picked[-1]) + 1, len(order) - 1)]]
            elif name == "pick":
                picked = [unit]
            elif name == "choose":
                chosen = chosen if unit in picked else [unit]
            elif name != "alt+n":
                return None  # nobody can foresee it
            chosen = chosen if picked == before else []
        return picked, chosen

    def act(self, rng):
        if (aim := self.expected()) is None:
            return
        unit = rng.choice(self.drawn_data["units"]["units"])
        name = rng.choice(
            ["down", "pick", "choose", "choose", "order", "space", *["alt+n", "g"] * 2]
        )
        values = {"column": "count"} if name == "order" else {"unit": unit}
        given = {"kind": "key", "name": name}
        if name in ("pick", "choose", "order"):
            given |= {"kind": "part", "model": self.desk, "values": values}
        self.unanswered.append(self.numbered(**given) | {"seen": self.seen})
        self.on_the_way.append((self.unanswered[-1], *aim))


@pytest.mark.parametrize("seed", range(4))
def test_random_input_from_two_views_and_a_cell_edits_only_what_was_meant(seed):
    rng, app = random.Random(seed), ml.explore(spike_list(spacing_um=1))
    users = [User(app), User(app, second_tab=True) if seed % 2 else User(ml.explore(app.state))]
    n_done = n_refused = 0
    for _ in range(60):
        if rng.random() < 0.2:
            app.state.pick([rng.choice(app.sorting.unit_ids)])
        while len(app.sorting.edits) > 4:
            app.state.undo()
        user = rng.choice(users)
        user.draw(rng.choice([0, 1000, 1000]))
        for step in rng.choices(["act", "deliver", "draw"], [4, 3, 2], k=12):
            if step == "act":
                user.act(rng)
            elif step == "draw":
                user.draw(1)
            elif user.on_the_way:
                (given, picked, chosen), before = user.on_the_way.pop(0), app.sorting
                user.post([given])
                if user.shown_card.says("error"):
                    error = user.shown_card.status.text
                    assert app.sorting is before and error in user.alerts
                    n_refused += "not applied" in error
                elif given["name"] == "g":
                    assert app.sorting.edits[-1].units == (*picked, *chosen)
                elif given["name"] == "alt+n":
                    assert app.sorting.tags == before.tags | dict.fromkeys(picked, "noise")
                n_done += app.sorting is not before
    assert min(n_done, n_refused) >= 5


@pytest.mark.parametrize("blind", [False, True])
def test_keys_that_run_past_a_question_do_nothing_and_leave_it_open(blind):
    shown = Shown(app := ml.explore(spike_list(spacing_um=1000)))
    shown.blind = blind
    shown.key("space", "g", "alt+g")
    assert (app.sorting.edits, len(shown.prompts)) == ((), 1)
    assert "Answer the question" in shown.alerts[0]
    shown.revision = shown.frames[-1]["revision"]
    shown.key("enter")
    assert (app.sorting.edits[0].action, shown.prompts, shown.alerts) == ("merge", [], [])


def test_a_question_lapses_when_its_subject_may_have_changed():
    shown = Shown(app := ml.explore(spike_list(spacing_um=1000)))
    shown.key("space", "g")
    app.sorting = tagged = app.sorting.tag(0, "good")
    shown.key("enter")
    assert (app.sorting, "Nothing was done" in shown.error) == (tagged, True)


def test_an_error_stays_and_drops_what_was_typed_before_it_showed():
    shown = Shown(app := ml.explore(spike_list()))
    shown.blind = True
    shown.key("g", "alt+g")
    shown.revision = shown.frames[-1]["revision"]
    shown.key("down", "alt+n")
    assert app.sorting.tags == {1: "noise"}
    assert "Choose a unit" in shown.alerts[0] and "not applied" in shown.alerts[1]


def test_an_error_goes_when_its_control_is_used_again(cutouts):
    shown = Shown(app := ml.explore(cutouts[0], method="pca"))
    app.state.options = {"n_components": -1}
    shown.press("Sort")
    shown.key("down")
    assert len(shown.alerts) == 1
    app.state.options = {}
    shown.press("Sort")
    assert shown.alerts == []


def test_each_edit_is_told_and_so_is_a_tag_that_it_ends():
    shown = Shown(app := ml.explore(spike_list()))
    shown.key("alt+g")
    assert (shown["status"].text, shown.alerts) == ("Unit 0 is tagged good.", [])
    shown.input("desk", "choose", unit=1)
    shown.key("g", "down")
    count = len(app.sorting.train(12))
    assert shown.alerts == [
        f"{count} spikes went from units 0, 1 to unit 12. "
        "That ended the tag of unit 0 (good). Tag again."
    ]
