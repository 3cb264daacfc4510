"""One terminal as the faces see it: tags, status, commands and events. It knows no family and no protocol."""

from collections.abc import Callable, Iterable, Mapping

from gateway.core.capabilities import FeatureKind
from gateway.core.clock import Clock, earliest
from gateway.core.composing import compose
from gateway.core.input.event_queue import EventQueue
from gateway.core.input.events import Discard, Event
from gateway.core.input.panel import Lock, Panel
from gateway.core.input.pins import PinChecker
from gateway.core.input.record import InputRecord
from gateway.core.input.reports import (
    Discarded,
    Entered,
    Input,
    LineError,
    LostTrack,
    Reading,
    Report,
    State,
    StateChanged,
    TouchMoved,
    Typing,
)
from gateway.core.messages.library import Library
from gateway.core.page_trial import PageTrial
from gateway.core.pages.fitting import fit
from gateway.core.pages.layout import Layout
from gateway.core.pages.page_screen import PageScreen
from gateway.core.pages.page_set import PageSet
from gateway.core.saved_state import Saved
from gateway.core.status import Command, Status, flags_for
from gateway.core.tags.tag import Tag
from gateway.core.tags.values import ValueRefused
from gateway.core.target import Target
from gateway.core.view import Value, View
from gateway.core.watchers import Unwatch, Watchers


class Terminal:
    def __init__(
        self,
        name: str,
        target: Target,
        tags: Mapping[str, Tag],
        queue: EventQueue,
        clock: Clock,
        *,
        model: str = "",
        watchdog: float = 0.0,
        check_pin: PinChecker = lambda name, digits, done: done(False),
    ) -> None:
        self.name, self.model, self.target, self.tags, self.queue = name, model, target, tags, queue
        self.state, self.reason = State.OFFLINE, "not connected yet"
        self.link_errors = 0
        self.revision = 0  # rises whenever its watchers are called
        self.readings: dict[str, Value] = {}
        self.commands = dict.fromkeys(Command, 0)  # as last written
        self.input_tags = frozenset[str]()  # those that only this terminal's operator writes
        self.on_beep: Callable[[], None] = lambda: None
        self.on_trigger: Callable[[str, Value], None] = lambda feature, value: None
        self._clock, self._watchdog, self._check_pin = clock, watchdog, check_pin
        self._watchers: Watchers[[]] = Watchers()
        self._client_page = 0  # the latest that one has asked for, by register or by method
        self._record = InputRecord(queue, clock, lambda text: self.notify(text))
        self._started = clock.monotonic()
        self._watchdog_ends = self._started + watchdog if watchdog else None
        self._source_stale = False
        self._unknown_page = False
        self._view: View | None = None
        self._view_good_until: float | None = None
        self._delivered: View | None = None
        layout = fit(PageSet(), target)
        self._panel = Panel(
            name,
            target,
            layout,
            tags,
            clock,
            emit=self._record.add,
            beep=self._beep,
            check_pin=self._verify_pin,
            record=self._record,
        )
        self._page_trial = PageTrial(self._panel)
        queue.on_change = self._tell_watchers
        self._follow_tags()
        self.load_pages(layout)

    def resume(self, *, record_lost: bool = False) -> None:
        """Carry on from what the last run saved. `record_lost` if it could not save what it offered."""
        self.command(Command.LOCK, int(self.queue.saved.get(Saved.LOCK)))
        self._record.resume(record_lost=record_lost)

    def reconfigure(
        self,
        target: Target,
        tags: Mapping[str, Tag],
        layout: Layout,
        library: Library,
        *,
        model: str,
        watchdog: float,
    ) -> None:
        """Held bits drop. Its queue, commands, page, messages and watchers carry on."""
        self._leave_tags()
        if model != self.model:
            self.readings = {}
        if watchdog != self._watchdog:
            timed_out = self._watchdog and self._watchdog_ends is None
            self._watchdog_ends = self._clock.monotonic() + watchdog if watchdog and not timed_out else None
        before = self.tags
        self.model, self.target, self.tags, self._watchdog = model, target, tags, watchdog
        self._panel.retarget(target, tags, layout, library)
        self._follow_tags()
        self._pages_loaded(layout)
        self._mark_client_tags(stale=bool(watchdog) and self._watchdog_ends is None)
        self._clear_watchdog_marks(tag for name, tag in before.items() if tags.get(name) is not tag)

    def close(self) -> None:
        """For a terminal that is taken away, and whose shared tags live on."""
        self._leave_tags()
        self._clear_watchdog_marks(self.tags.values())

    def watch(self, watcher: Callable[[], None]) -> Unwatch:
        """Be called when anything but the heartbeat may have changed. Calls come in bursts."""
        return self._watchers.add(watcher)

    def watch_events(self, watcher: Callable[[Event], None]) -> Unwatch:
        """Be called once for each event, at once and in order."""
        return self._record.event_watchers.add(watcher)

    def watch_discards(self, watcher: Callable[[Discard], None]) -> Unwatch:
        return self._record.discard_watchers.add(watcher)

    @property
    def discarded(self) -> int:
        """How many inputs were not allowed to act."""
        return self._record.discarded

    @property
    def panel(self) -> Panel:
        """To look at. Input goes through `handle`."""
        return self._panel

    @property
    def heartbeat(self) -> int:
        return int(self._clock.monotonic() - self._started) % 65536

    def status(self) -> Status:
        panel, position = self._panel, self.queue.position
        flags = flags_for(
            self._unknown_page or self._page_trial.unknown,
            panel.messages.unknown,
            bool(self._stale_tags or self._source_stale or (self._watchdog and self._watchdog_ends is None)),
            self.queue.database_down,
            panel.desk.under_way,
            self.queue.overflowing,
            self.queue.record_lost,
        )
        return Status(
            self.state,
            self.heartbeat,
            panel.navigation.number,
            panel.messages.shown_number,
            flags,
            self.link_errors % 65536,
            self.queue.waiting,
            position.dropped % 65536,
            position.expired % 65536,
            self.discarded % 65536,
        )

    def view(self) -> View:
        if self._view is None:
            features = {feature: tag.value for feature, tag in self._state_tags.items() if tag.known}
            self._view, self._view_good_until = compose(
                self._panel, self._clock, self._drawn, self.commands[Command.LEDS], features
            )
        return self._view

    def deliver_view(self) -> View:
        """The view, for the driver. What it reports from now on answers this one."""
        self._delivered = self.view()
        return self._delivered

    def command(self, command: Command, value: int) -> None:
        """Write a command register. PLCs rewrite them on every scan, so an unchanged value does nothing."""
        if not 0 <= value <= command.maximum:
            raise ValueRefused(f"{value} is outside 0 to {command.maximum}")
        if value == self.commands[command]:
            return
        self.commands[command] = value
        if command in (Command.PAGE, Command.REPEAT):
            self.show_page(self.commands[Command.PAGE])
        if command in (Command.MESSAGE, Command.REPEAT):
            self.show_message(self.commands[Command.MESSAGE])
        match command:
            case Command.ACKNOWLEDGE:
                self.queue.acknowledge(value)
            case Command.BEEP if value:
                self._beep()
            case Command.LOCK:
                self._panel.set_lock(Lock(value))
                self.queue.saved.put(Saved.LOCK, value)
            case Command.WATCHDOG if self._watchdog:
                self._watchdog_ends = self._clock.monotonic() + self._watchdog
                self._mark_client_tags(stale=False)
        self._changed()

    def show_page(self, number: int) -> bool:
        """False if there is no such page. 0 asks nothing."""
        self._unknown_page = number != 0 and number not in self._panel.navigation.layout.pages
        self._page_trial.show(0)
        if number and not self._unknown_page:
            self._page_trial.forget()
            self._panel.show_page(number)
            self._panel.opened_with.pop(number, None)  # a client needs none
            self._client_page = number
        self._changed()
        return not self._unknown_page

    def show_message(self, number: int) -> bool:
        """False if there is no such message. 0 clears."""
        self._panel.messages.request(number)
        self._changed()
        return not self._panel.messages.unknown

    def try_page(self, number: int) -> None:
        """For the console. 0 asks nothing."""
        self._page_trial.show(number)
        self._changed()

    def end_page_trial(self) -> None:
        self._page_trial.end(self.commands[Command.PAGE])
        self._changed()

    def try_message(self, number: int) -> None:
        """For the console. It joins the other messages, and 0 takes away only this one."""
        self._panel.messages.try_out(number)
        self._changed()

    def post_message(self, number: int) -> None:
        self._panel.messages.post(number)
        self._changed()

    def notify(self, text: str) -> None:
        """Beep, and show the operator a short notice for a few seconds."""
        self._panel.notify(text)
        self._changed()

    def discard(self, what: str, reason: str, notice: str) -> None:
        """Count and journal an input that went no further, and tell the operator."""
        self._panel.discard(what, reason, notice)

    def acts_on(self, key: int) -> bool:
        """Whether the key could do more than make its event."""
        return self._panel.acts_on(key)

    def mark_source_stale(self, stale: bool) -> None:
        """Sets the stale flag for commands that cannot be polled, as a stale tag sets it for itself."""
        if stale != self._source_stale:
            self._source_stale = stale
            self._tell_watchers()

    def takes_secret(self) -> bool:
        """Whether raw input from about now could give a PIN away."""
        return self._panel.desk.takes_secret

    @property
    def masked_tags(self) -> frozenset[str]:
        """Those that some page hides as they are typed."""
        pages = self._panel.navigation.layout.pages.values()
        return frozenset(name for page in pages for name in page.masked_tags)

    def let_go(self) -> None:
        """Drop every held bit and any half-typed entry."""
        self._panel.let_go()
        self._changed()

    def forget_pins(self) -> None:
        self._panel.forget_pins(self._client_page)
        self._changed()

    @property
    def momentary_tags(self) -> frozenset[str]:
        return frozenset(action.momentary for action in self._panel.actions if action.momentary)

    @property
    def latched_tags(self) -> frozenset[str]:
        """Those in which a button leaves a request. A preset for a value that has other sources is none."""
        actions, pages = self._panel.actions, self._panel.navigation.layout.pages.values()
        values = {field.entry.tag for page in pages for field in page.entries}
        values |= {action.step.tag for action in actions if action.step}
        values |= {name for name, tag in self.tags.items() if tag.spec.retain or tag.spec.initial}
        latches = {name for action in actions for name in action.latches} - values
        return frozenset(
            latches | {each.set for each in actions if each.set and not self.tags[each.set].spec.initial}
        )

    def load_pages(self, layout: Layout) -> None:
        self._panel.load(layout)
        self._pages_loaded(layout)

    def _pages_loaded(self, layout: Layout) -> None:
        actions = self._panel.actions
        entries = {placed.entry.tag for page in layout.pages.values() for placed in page.entries}
        driven = entries | {name for action in actions for name in action.targets.values()}
        self.input_tags = self.momentary_tags | {name for name in driven if not self.tags[name].writable}
        # A bit that no button has set yet, or a count of no presses, is a real zero.
        for name in {name for action in actions for name in (*action.bits.values(), action.count) if name}:
            if not self.tags[name].known:
                low, high = self.tags[name].spec.limits
                self.tags[name].mirror(min(max(0, low), high))
        # A bit that was left on as a state, and is now momentary, would look like a press that never ends.
        self._mark_momentary(self.momentary_tags)
        for name in self.momentary_tags:
            if self.tags[name].value and not self.tags[name].held:
                self.tags[name].mirror(False)
        if self._unknown_page:
            self.show_page(self.commands[Command.PAGE])
        self._changed()

    def load_library(self, library: Library) -> None:
        self._panel.messages.load(library)
        self._changed()

    def handle(self, report: Report) -> None:
        self._record.waited = report.waited if isinstance(report, Input) else 0.0
        self._record.had_effect = False
        try:
            self._handle(report)
        finally:
            self._record.waited = 0.0

    def _handle(self, report: Report) -> None:
        match report:
            case Discarded():
                self._panel.refuse(report)
            case StateChanged():
                self.state, self.reason = report.state, report.reason
                if report.state in (State.OFFLINE, State.DISABLED):
                    self._panel.let_go()
            case LostTrack():
                self._panel.let_go()
            case TouchMoved():
                if not self._panel.slide(report):
                    return
            case Typing():
                self._panel.desk.typing_locally = report.active
            case LineError():
                self.link_errors += 1
                self._tell_watchers()
                return
            case Reading():
                self._take_reading(report)
                self._tell_watchers()
                return
            case Entered() if self._asks_something_else():
                self._panel.desk.discard_line(report)
            case _:
                if not self._panel.handle(report):
                    self._tell_watchers()
                    return
        self._changed()

    def advance(self) -> None:
        """Call this at `deadline`."""
        self._panel.advance()
        self.queue.expire()
        if self._watchdog_ends is not None and self._clock.monotonic() >= self._watchdog_ends:
            self._watchdog_ends = None
            self._mark_client_tags(stale=True)
        self._changed()

    def deadline(self) -> float | None:
        self.view()
        return earliest(
            self._panel.deadline(), self.queue.deadline(), self._watchdog_ends, self._view_good_until
        )

    def _follow_tags(self) -> None:
        self._drawn = PageScreen(self.target.capabilities, self.tags)
        self._state_tags = {name: self.tags[tag] for name, tag in self._bound(FeatureKind.STATE).items()}
        triggers = self._bound(FeatureKind.TRIGGER)
        self._triggers = {name: self.tags[tag].value for name, tag in triggers.items()}
        self._stale_tags = {name for name, tag in self.tags.items() if tag.stale}
        self._unwatch_tags = [tag.watch(self._on_tag) for tag in self.tags.values()]

    def _mark_momentary(self, names: frozenset[str]) -> None:
        for name, tag in self.tags.items():
            (tag.momentary_on.add if name in names else tag.momentary_on.discard)(self.name)

    def _leave_tags(self) -> None:
        self.let_go()
        self._mark_momentary(frozenset())
        while self._unwatch_tags:
            self._unwatch_tags.pop()()

    def _clear_watchdog_marks(self, tags: Iterable[Tag]) -> None:
        for tag in tags:
            tag.mark_stale((self.name, "watchdog"), False)

    def _asks_something_else(self) -> bool:
        """The question has changed, and the driver has not been told yet."""
        old, new = self._delivered, self.view()
        return old is not None and (old.scene, old.entry) != (new.scene, new.entry)

    def _bound(self, kind: FeatureKind) -> dict[str, str]:
        """The tag of each feature of this kind that the terminal has."""
        has = self.target.capabilities.features
        return {
            name: tag for name, tag in self.target.features.items() if name in has and has[name].kind is kind
        }

    def _take_reading(self, reading: Reading) -> None:
        self.readings[reading.name] = value = reading.value
        if (name := self.target.features.get(reading.name)) is not None:
            tag = self.tags[name]
            low, high = tag.spec.limits
            if isinstance(value, str):
                tag.set(value[: tag.spec.length])
            else:
                tag.set(min(max(value if tag.spec.type.is_float else round(value), low), high))

    def _mark_client_tags(self, *, stale: bool) -> None:
        for name, tag in self.tags.items():
            from_plc = tag.writable or tag.forward is not None
            tag.mark_stale((self.name, "watchdog"), stale and from_plc and name not in self.input_tags)

    def _on_tag(self, tag: Tag) -> None:
        (self._stale_tags.add if tag.stale else self._stale_tags.discard)(tag.name)
        self._record.had_effect |= tag.operator == self.name
        self._drawn.on_tag(tag.name)
        self._panel.messages.on_tag(tag.name)
        for feature, before in self._triggers.items():
            if self.target.features[feature] == tag.name:
                self._triggers[feature] = tag.value
                # Each press of a button counts, though it writes the value that is there already.
                if tag.value and tag.good and (tag.value != before or tag.operator is not None):
                    self.on_trigger(feature, tag.value)
        self._changed()

    def _verify_pin(self, name: str, digits: str, done: Callable[[bool], None]) -> None:
        def checked(matches: bool) -> None:
            done(matches)
            self._changed()

        self._check_pin(name, digits, checked)

    def _beep(self) -> None:
        self.on_beep()

    def _changed(self) -> None:
        self._view = None
        self._panel.messages.cover(self._panel.hides_messages)
        self._tell_watchers()

    def _tell_watchers(self) -> None:
        self.revision += 1
        self._watchers.tell()
