"""Makes, reconfigures and removes the running terminals."""

from functools import partial

from gateway.core.clock import Clock
from gateway.core.input.event_queue import EventQueue
from gateway.core.saved_state import Saved, SavedState
from gateway.core.stand_in.unit import StandIn
from gateway.core.terminal import Terminal
from gateway.service.pins import PinVerifier
from gateway.service.reload.changes import Change, TerminalChange
from gateway.service.runner import TerminalRunner
from gateway.service.tags import TagFactory
from gateway.store.writer import Writer

KEPT_STAND_IN = "Status.StandIn"  # kept among a terminal's retained values; no tag's name has a dot


class Roster:
    """A terminal stays the same object for as long as its name is in the configuration."""

    def __init__(
        self, terminals: dict[str, Terminal], writer: Writer, pins: PinVerifier, clock: Clock
    ) -> None:
        self.terminals = terminals
        self.runners: dict[str, TerminalRunner] = {}
        self.stand_ins: dict[str, StandIn] = {}  # of the terminals that are handed over
        self._writer, self._pins, self._clock = writer, pins, clock
        self._tags = TagFactory(writer)

    def apply(self, change: Change) -> None:
        # Every bit drops first, so that no new tag inherits a press.
        for name in filter(self.terminals.__contains__, change.terminals):
            self.terminals[name].let_go()
        for name in change.removed:
            self.runners.pop(name).stop()
            self.terminals.pop(name).close()
            self.stand_ins.pop(name, None)
        for name, wanted in change.terminals.items():
            if name in self.terminals:
                self._reconfigure(self.terminals[name], wanted, change)
            else:
                self.terminals[name] = self._make(wanted, change)
                self.runners[name] = TerminalRunner(self.terminals[name], self._clock)
                if change.retained.get((name, KEPT_STAND_IN)):
                    self.stand_ins[name] = StandIn(self.terminals[name], self._clock)
        self._tags.keep_only(change.tag_keys)
        for name in change.plant.terminals:  # into the order of the file
            self.terminals[name] = self.terminals.pop(name)

    def set_stand_in(self, name: str, wanted: bool) -> None:
        """The lines must follow in the same turn. Whoever gave a PIN may not be at the other screen."""
        if wanted == (name in self.stand_ins):
            return
        if wanted:
            self.stand_ins[name] = StandIn(self.terminals[name], self._clock)
        else:
            del self.stand_ins[name]
        self.terminals[name].forget_pins()
        self._writer.retain(name, KEPT_STAND_IN, wanted)

    def stop(self) -> None:
        for runner in self.runners.values():
            runner.stop()

    def _make(self, wanted: TerminalChange, change: Change) -> Terminal:
        plan, limits = wanted.plan, wanted.plan.entry.queue
        queue = EventQueue(
            plan.name,
            self._writer,
            self._clock,
            change.queues[plan.name],
            size=limits.size,
            max_age=limits.max_age,
            committed_only=change.plant.file.redundancy is not None,
            saved=SavedState(
                {
                    key: change.retained[plan.name, key]
                    for key in Saved
                    if (plan.name, key) in change.retained
                },
                partial(self._writer.retain, plan.name),
            ),
        )
        queue.set_database_down(self._writer.down, from_memory=self._writer.from_memory)
        terminal = Terminal(
            plan.name,
            plan.target,
            self._tags.tags_for(wanted.tags, {}, change.retained),
            queue,
            self._clock,
            model=plan.model.name,
            watchdog=plan.entry.watchdog,
            check_pin=partial(self._pins.check, plan.name),
        )
        terminal.load_pages(wanted.layout)
        terminal.load_library(wanted.library)
        terminal.watch_discards(partial(self._writer.add_discard, plan.name))
        terminal.resume(record_lost=change.record_lost)
        return terminal

    def _reconfigure(self, terminal: Terminal, wanted: TerminalChange, change: Change) -> None:
        plan = wanted.plan
        terminal.queue.set_limits(plan.entry.queue.size, plan.entry.queue.max_age)
        terminal.reconfigure(
            plan.target,
            self._tags.tags_for(wanted.tags, terminal.tags, change.retained),
            wanted.layout,
            wanted.library,
            model=plan.model.name,
            watchdog=plan.entry.watchdog,
        )
