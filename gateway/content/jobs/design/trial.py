"""Walks unpublished pages on a terminal that exists only for one request.

Each request plays all the steps again, on copies of the tags and a clock of its own. So nothing is kept
between two, and there is no link, journal or PLC that a step could reach.
"""

import math
import time
from collections import deque

from gateway.content.jobs.design.board import screens_for
from gateway.content.jobs.design.schemas import (
    EnterLine,
    Lift,
    Press,
    SetTag,
    Touch,
    Trial,
    TrialState,
    TrialStep,
    TrialTag,
)
from gateway.content.jobs.frames import frame_of
from gateway.content.jobs.helper_process import Workplace
from gateway.content.jobs.pages import read_page_draft
from gateway.content.jobs.previews import MAX_FAULTS, NoJournal, Subject, Values, sample_tags
from gateway.core.clock import Clock
from gateway.core.input.editor import parse_entry
from gateway.core.input.event_queue import EventQueue
from gateway.core.input.events import Event, Kind
from gateway.core.input.keys import key_name
from gateway.core.input.reports import Entered, KeyDown, State, StateChanged, TouchDown, TouchUp
from gateway.core.pages.fitting import fit
from gateway.core.pages.layout import Layout
from gateway.core.problems import InputError, raise_errors
from gateway.core.refusals import Refused, require_known
from gateway.core.tags.tag import Tag
from gateway.core.tags.values import TagType, ValueRefused
from gateway.core.terminal import Terminal

# Real PINs are never checked here, or a trial would be a way to guess them.
TRIAL_PIN = "1234"
_LINES_KEPT = 30
_DEADLINES_PER_WAIT = 6  # a clock or a blink on the page has no end of them


def walk(place: Workplace, name: str, trial: Trial, values: Values) -> TrialState:
    subjects, chosen = screens_for(place, name, trial, values)
    subject = subjects[chosen]
    live = {
        tag: value for tag, value in subject.values.items() if isinstance(value, str) or math.isfinite(value)
    }
    subject = subject._replace(values=live if trial.values is None else trial.values)
    read = read_page_draft(place, name, trial)
    if read.page_set is None:
        raise InputError(*read.faults[:MAX_FAULTS])
    layout = fit(read.page_set, subject.target)
    raise_errors([*read.faults, *map(read.document.fault, layout.errors)][:MAX_FAULTS])
    if not (pages := layout.document.pages):
        raise Refused(422, "there is no page to try", "add one")
    bench = _Bench(subject, layout, pages[min(trial.page, len(pages) - 1)].number, time.time() - trial.now)
    for step in trial.steps:
        bench.wait_until(step.at)
        bench.take(step)
    bench.wait_until(trial.now)
    return bench.state()


class _Bench:
    def __init__(self, subject: Subject, layout: Layout, page: int, began: float) -> None:
        self._subject, self._layout, self._page = subject, layout, page
        self._capabilities = subject.target.capabilities
        self._keys = {key_name(code): code for code in sorted(self._capabilities.keys)}
        self._now = 0.0
        self._happened: deque[str] = deque(maxlen=_LINES_KEPT)
        clock = Clock(lambda: self._now, lambda: began + self._now)
        terminal = self._terminal = Terminal(
            "trial",
            subject.target,
            sample_tags(subject),
            EventQueue("trial", NoJournal(), clock),
            clock,
            check_pin=lambda name, digits, done: done(digits == TRIAL_PIN),
        )
        terminal.load_pages(layout)
        terminal.handle(StateChanged(State.ONLINE))
        terminal.show_page(page)
        terminal.watch_events(self._on_event)
        terminal.watch_discards(lambda lost: self._tell(f"Refused {lost.input}: {lost.reason}"))
        for tag in terminal.tags.values():
            tag.watch(self._on_tag)

    def wait_until(self, moment: float) -> None:
        for _ in range(_DEADLINES_PER_WAIT):
            if (deadline := self._terminal.deadline()) is None or deadline >= moment:
                break
            self._advance(deadline)
        self._advance(moment)

    def take(self, step: TrialStep) -> None:
        terminal, has = self._terminal, self._capabilities
        view = terminal.deliver_view()
        match step:
            case Touch() if has.touch and step.row <= has.rows and step.column <= has.columns:
                sensed = step.column - (step.column - 1) % has.touch_step
                terminal.handle(TouchDown(step.row, sensed, view.scene))
            case Lift():
                terminal.handle(TouchUp())
            case Press() if step.key in self._keys:
                terminal.handle(KeyDown(self._keys[step.key]))
            case EnterLine() if has.local_entry:
                terminal.handle(Entered(step.text, masked=bool(view.entry and view.entry.masked)))
            case SetTag():
                self._set(step)
            case _:
                raise Refused(422, f"a {self._subject.title} has no such {step.do}", "use one that it has")
        self._notice_page()

    def state(self) -> TrialState:
        terminal, has, page = self._terminal, self._capabilities, self._layout.pages[self._page]
        used = {*page.rows_by_tag, *(name for each in page.buttons for name in each.button.targets.values())}
        bound = {*terminal.target.keys, *(key for each in page.buttons for key in each.button.key)}
        deadline = terminal.deadline()
        return TrialState(
            title=self._subject.title,
            frame=frame_of(terminal.view().screen, has),
            page=self._page,
            touch=has.touch,
            keys=list(self._keys),
            bound_keys=[name for name, code in self._keys.items() if code in bound],
            takes_lines=has.local_entry,
            pin=TRIAL_PIN,
            values=dict(self._subject.values),
            tags=[self._summary(terminal.tags[name]) for name in sorted(used)],
            happened=list(reversed(self._happened)),
            changes_in=None if deadline is None else max(0.0, deadline - self._now),
        )

    def _advance(self, moment: float) -> None:
        self._now = max(self._now, moment)
        self._terminal.advance()
        self._notice_page()

    def _set(self, step: SetTag) -> None:
        require_known("tag", step.tag, self._terminal.tags)
        tag = self._terminal.tags[step.tag]
        try:
            tag.set(parse_entry(step.text, tag.spec))
        except ValueRefused as refusal:
            self._tell(f"{tag.name} was not set: {refusal}")

    def _summary(self, tag: Tag) -> TrialTag:
        spec = tag.spec
        states = {0: "Off", 1: "On"} | spec.states if spec.type is TagType.BOOL else spec.states
        shown = tag.value if isinstance(tag.value, str) else f"{float(spec.to_shown(tag.value)):.10g}"
        return TrialTag(
            name=tag.name, shown=shown, units=spec.units, states=states, settable=not tag.momentary_on
        )

    def _tell(self, line: str) -> None:
        self._happened.append(line)

    def _notice_page(self) -> None:
        if (page := self._terminal.status().page) != self._page:
            self._page = page
            self._tell(f"Page {page} {self._layout.pages[page].page.name or ''}".strip() + " came up")

    def _on_tag(self, tag: Tag) -> None:
        summary = self._summary(tag)
        words = summary.states.get(int(tag.value)) if summary.states else None
        self._tell(f"{tag.name} is now {words or summary.shown} {summary.units}".strip())

    def _on_event(self, event: Event) -> None:
        match event.kind:
            case Kind.BUTTON:
                self._tell(f"Button {event.text} was pressed, with code {event.code}")
            case Kind.KEY:
                self._tell(f"Key {key_name(event.code)} was pressed")
            case Kind.TOUCH:
                self._tell(f"Row {event.row}, column {event.column} was touched")
            case Kind.ENTRY:
                self._tell(f"An entry was accepted, with code {event.code}")
