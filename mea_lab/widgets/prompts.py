"""What a view puts before the user: a question, an offer, or the progress of work beside it."""

import itertools
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..core.checks import warn, warning_listener
from ..core.parallel import progress_listener
from .link.inputs import Turns
from .link.parts import Part

SCRIPTS = Path(__file__).with_name("scripts")
Buttons = Mapping[str, Callable[[], object]]

_PROGRESS_EVERY_S = 0.2


@dataclass(eq=False)
class Prompt:
    """A line of text with buttons, any of which ends it. `share` is of the work done, 0 to 1."""

    kind: str
    text: str
    buttons: Buttons
    share: float | None = None
    number: int = field(default_factory=itertools.count().__next__)


class _Cancelled(BaseException):
    """Unwinds work that nobody waits for any more, past any handler of errors."""


class Prompts:
    """The open prompts of one card.

    Attributes
    ----------
    threads : list of Thread
        Those that may still be at work.
    """

    def __init__(
        self,
        turns: Turns,
        reporting: Callable[[], AbstractContextManager[None]],
        say: Callable[[str], None],
    ) -> None:
        self._turns, self._reporting, self._say = turns, reporting, say
        self._open: list[Prompt] = []
        self.threads: list[threading.Thread] = []
        files = [SCRIPTS / "prompts.js", SCRIPTS / "prompts.css"]
        self.part = Part("prompts", files, {"press": self._press}, "auto")
        self.part.box.styles = {"z-index": "100"}
        self._draw()

    @property
    def keys(self) -> Buttons:
        """The keys that answer an open question."""
        for prompt in self._open:
            if prompt.kind == "question":
                answers = (partial(self._answer, prompt, label) for label in prompt.buttons)
                return dict(zip(("enter", "escape"), answers, strict=True))
        return {}

    def ask(self, question: str, label: str, action: Callable[[], object]) -> Prompt:
        """Call `action` only if the very next turn is a press of the button `label`, or Enter."""
        asked_in = self._turns.n_turns

        def agree() -> None:
            if self._turns.n_turns != asked_in + 1:
                raise ValueError("Nothing was done, as something has changed since that was asked.")
            action()

        buttons = {label: agree, "Cancel": self._cancelled}
        return self.open(Prompt("question", question, buttons))

    def start(self, label: str, work: Callable[[], Any], then: Callable[[Any], object]) -> Prompt:
        """Run `work` on a thread, and give its result to `then` unless the prompt is closed."""
        job = self.open(Prompt("job", f"{label}…", {"Cancel": self._cancelled}))
        run = partial(self._run, job, work, then, self._reporting())
        thread = threading.Thread(target=run, daemon=True)
        self.threads = [*(each for each in self.threads if each.is_alive()), thread]
        thread.start()
        return job

    def open(self, prompt: Prompt) -> Prompt:
        """Show a prompt, and return it."""
        self._open.append(prompt)
        self._draw()
        return prompt

    def close(self, prompt: Prompt) -> None:
        """Take a prompt away, if it is still there. That cancels a job."""
        if prompt in self._open:
            self._open.remove(prompt)
            self._draw()

    def _cancelled(self) -> None:
        self._say("Cancelled. Nothing was changed.")

    def _run(self, job: Prompt, work: Callable[[], Any], then: Callable, reporting: Any) -> None:
        notes: list[str] = []
        label, shown_at = job.text, 0.0

        def report(step: str, done: int, total: int | None) -> None:
            nonlocal shown_at
            if job not in self._open:
                raise _Cancelled
            if time.monotonic() - shown_at > _PROGRESS_EVERY_S:
                shown_at = time.monotonic()
                with self._turns.look():
                    job.text = f"{label} {step}" + (f": {done} of {total}" if total else "")
                    job.share = done / total if total else None
                    self._draw()

        progress_listener.set(report)
        warning_listener.set(notes.append)
        result = failure = None
        try:
            result = work()
        except _Cancelled:
            return
        except Exception as error:
            failure = error
        with self._turns.look():
            if job in self._open:
                with self._turns.turn(), reporting:
                    self.close(job)
                    if failure is not None:
                        raise failure
                    for note in notes:
                        warn(note)
                    then(result)

    def _press(self, given: Mapping[str, Any]) -> None:
        for prompt in self._open:
            if prompt.number == given["number"]:
                return self._answer(prompt, given["label"])
        raise ValueError("That button came too late: what it belonged to was over.")

    def _answer(self, prompt: Prompt, label: str) -> None:
        self.close(prompt)
        prompt.buttons[label]()

    def _draw(self) -> None:
        self.part.show(open=[vars(each) | {"buttons": list(each.buttons)} for each in self._open])
