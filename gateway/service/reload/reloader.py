"""Changes a running gateway: reloads its files, and takes terminals out of service and back.

All that can fail comes first, off the event loop. The change itself is then made in one turn of the loop.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from gateway.config.plant import Plant
from gateway.content.startup import Choices, Published, starting_content
from gateway.core.problems import Fault, InputError, Problem, raise_errors, suggest
from gateway.core.watchers import Watchers
from gateway.files.transaction import FileChange, replacing
from gateway.files.user_files import reading_as_if
from gateway.links.ports.port import in_thread
from gateway.plc.startup import PlcClients, load_libraries
from gateway.service.content import ContentKeeper, import_changed_files
from gateway.service.loading import read_plant
from gateway.service.redundancy.checks import claims
from gateway.service.redundancy.ownership import Ownership
from gateway.service.reload.changes import Change, load_stored, plan_change
from gateway.service.reload.restarts import restart_faults
from gateway.service.start_checks import claim_names, log_warnings
from gateway.service.terminals import Roster
from gateway.service.wiring.line_manager import LineManager
from gateway.store.database import Database
from gateway.store.writer import Writer

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_REASON_LENGTH = 200
BUSY_SECONDS = 10.0  # the longest wait for another change to end
READ_SECONDS = 120.0
COMMIT_SECONDS = 2.0
_FAULTS_LOGGED = 20
KEPT_DISABLED = "Status.Disabled"  # kept among a terminal's retained values; no tag's name has a dot


@dataclass(frozen=True)
class Reloaded:
    added: list[str]
    changed: list[str]
    removed: list[str]
    imported: list[str]  # page sets and libraries
    warnings: list[Fault]
    held_back: list[Published] = field(default_factory=list)  # in use, though their files have changed
    kept: list[Published] = field(default_factory=list)  # likewise, and chosen over their files

    def __str__(self) -> str:
        lists = {"added": self.added, "changed": self.changed, "removed": self.removed}
        parts = [
            f"{verb} {', '.join(names)}"
            for verb, names in (lists | {"imported": self.imported}).items()
            if names
        ]
        for each in (*self.held_back, *self.kept):
            parts.append(f"kept the published {each.kind.label(each.name)}, not its file")
        return "; ".join(parts) or "no terminal changed"


@dataclass(frozen=True)
class Parts:
    database: Database
    writer: Writer
    tenure: Ownership
    roster: Roster
    content: ContentKeeper
    plcs: PlcClients
    switchboard: LineManager


class Reloader:
    def __init__(self, parts: Parts, first: Change) -> None:
        self.plant = first.plant
        self.watchers: Watchers[[Plant]] = Watchers()
        self._parts = parts
        self._by_hand: dict[str, str] = {}  # the reason for each terminal that was disabled at run time
        self.lent: dict[str, str] = {}  # the reason for each port that something else is using
        self._one_at_a_time = asyncio.Lock()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._stopped = False
        parts.plcs.prepare(first.plant)
        self._apply_to_terminals(first)

    def connect(self) -> None:
        """Open the lines and reach the PLCs."""
        self._parts.plcs.serve(self.plant)
        self._parts.switchboard.connect(self.plant, self.disabled)

    def stop(self) -> None:
        self._stopped = True
        for task in self._tasks:
            task.cancel()

    @property
    def disabled(self) -> dict[str, str]:
        return self._disabled_in(self.plant)

    async def reload(self, *, files: Sequence[FileChange] = (), choices: Choices | None = None) -> Reloaded:
        """`files` are written as a part of it. Raises `InputError`, and then nothing has changed."""
        try:
            return await self._to_its_end(self._reload(files, choices or {}))
        except InputError as error:
            log_refusal(error)
            raise

    async def set_disabled(self, name: str, reason: str | None) -> bool:
        """None enables. Returns whether the database has it yet. Raises `InputError`."""
        if reason is not None and not (len(reason) <= MAX_REASON_LENGTH and reason.isprintable()):
            fix = f"give one line of up to {MAX_REASON_LENGTH} characters"
            raise InputError(Fault("reason", None, "it cannot be recorded", fix))
        async with self._turn():
            self._check_switchable(name, enabling=reason is None)
            if reason is None:
                self._by_hand.pop(name, None)
            else:
                self._by_hand[name] = reason
            self._parts.writer.retain(name, KEPT_DISABLED, False if reason is None else reason)
            self._rewire()
        await self._parts.switchboard.closed()
        return await self._parts.writer.flushed(COMMIT_SECONDS)

    async def lend_port(self, port: str, reason: str | None) -> None:
        """None takes it back. It holds at once, cannot be refused, and is not stored."""
        if reason is None:
            self.lent.pop(port, None)
        else:
            self.lent[port] = reason
        if not self._stopped:
            self._rewire()
            await self._parts.switchboard.closed()

    async def set_stand_in(self, name: str, wanted: bool) -> bool:
        """Returns whether the database has it yet. Raises `InputError`."""
        async with self._turn():
            self._check_switchable(name, enabling=False)
            self._parts.roster.set_stand_in(name, wanted)
            self._rewire()
        await self._parts.switchboard.closed()
        return await self._parts.writer.flushed(COMMIT_SECONDS)

    def _rewire(self) -> None:
        """Makes the lines and stand-ins follow what is disabled, lent and handed over."""
        switchboard, disabled = self._parts.switchboard, self.disabled
        switchboard.disconnect(self.plant, disabled)
        switchboard.connect(self.plant, disabled)
        self.watchers.tell(self.plant)

    def _check_switchable(self, name: str, *, enabling: bool) -> None:
        if name not in self.plant.terminals:
            fix = suggest(name, self.plant.terminals, "check the name")
            raise InputError(Fault("terminal", None, f"there is no terminal {name!r}", fix))
        if enabling and self.plant.terminals[name].entry.disabled:
            cause = f"terminal '{name}' is disabled in the configuration"
            problem = Problem(("terminals", name, "disabled"), cause, "remove this key, and reload")
            raise InputError(self.plant.document.fault(problem))

    async def _to_its_end(self, work: Coroutine[Any, Any, T]) -> T:
        """A caller that goes away must not leave a change half made."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return await asyncio.shield(task)

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        try:
            await asyncio.wait_for(self._one_at_a_time.acquire(), BUSY_SECONDS)
        except TimeoutError:
            raise self._refusal("a reload is still under way", "try again when it has ended") from None
        try:
            if self._stopped:
                raise self._refusal("the gateway is stopping", "try again when it is running")
            yield
        finally:
            self._one_at_a_time.release()

    async def _reload(self, files: Sequence[FileChange], choices: Choices) -> Reloaded:
        parts = self._parts
        async with self._turn():
            # A terminal that comes back must find all that it wrote before.
            if not await parts.writer.flushed(COMMIT_SECONDS):
                raise self._refusal("the database is down", "reload when it is back")
            try:
                change = await asyncio.wait_for(in_thread(partial(self._read, files, choices)), READ_SECONDS)
            except TimeoutError:
                raise self._refusal("reading took too long", "check the files and the database") from None
            try:
                parts.plcs.prepare(change.plant)
                await in_thread(partial(self._commit, change, files))
                await parts.plcs.stop_changed(change.plant)
                return self._apply(change)
            finally:
                parts.content.paused = False
                # Another gateway may have a terminal only once its last events are in the journal.
                if not self._stopped and await parts.writer.flushed(COMMIT_SECONDS):
                    parts.tenure.keep_only(claims(self.plant))

    def _read(self, files: Sequence[FileChange], choices: Choices) -> Change:
        """Blocks, and changes nothing."""
        database, in_use = self._parts.database, self._parts.content.in_use()
        with reading_as_if({each.path: each.after for each in files}), database.faults():
            plant = read_plant(self.plant.path)
            content = starting_content(plant, database, in_use=in_use, choices=choices)
            raise_errors(
                [*plant.faults, *content.faults, *([] if plant.failed else restart_faults(self.plant, plant))]
            )
        load_libraries(plant)
        return plan_change(self.plant, plant, content)

    def _commit(self, change: Change, files: Sequence[FileChange]) -> None:
        """Blocks."""
        parts = self._parts
        with parts.database.faults():
            claim_names(change.plant, parts.tenure)
            # Only now is it certain that no other gateway is still writing them.
            load_stored(change, parts.database)
            parts.content.paused = True  # the new pages may not fit the terminals as they still are
            with replacing(self.plant.path, files):
                import_changed_files(change.content, parts.database, via="reload")

    def _apply(self, change: Change) -> Reloaded:
        parts, running, plant = self._parts, self.plant, change.plant
        parts.switchboard.disconnect(plant, self._disabled_in(plant))
        self._apply_to_terminals(change)
        self.connect()
        self.watchers.tell(plant)
        parts.plcs.forget_stopped()
        changed = [
            name
            for name, plan in plant.terminals.items()
            if name in running.terminals
            and (name in change.terminals or running.links[plan.entry.link] != plant.links[plan.entry.link])
        ]
        result = Reloaded(
            change.added,
            changed,
            change.removed,
            [file.kind.label(file.name) for file in change.content.to_import],
            log_warnings(plant, change.content),
            change.content.held_back,
            list(change.content.declined),
        )
        log.info("reloaded: %s", result)
        return result

    def _apply_to_terminals(self, change: Change) -> None:
        for name in change.removed:
            self._by_hand.pop(name, None)
        for name in change.added:
            if isinstance(reason := change.retained.get((name, KEPT_DISABLED)), str):
                self._by_hand[name] = reason
        self._parts.roster.apply(change)
        self._parts.content.follow(change.plant, change.content, loaded=change.terminals.keys())
        self.plant = change.plant

    def _disabled_in(self, plant: Plant) -> dict[str, str]:
        ports = {
            name: plant.links[plan.entry.link].port
            for name, plan in plant.terminals.items()
            if name not in self._parts.roster.stand_ins  # which need none
        }
        return {name: self.lent[port] for name, port in ports.items() if port in self.lent} | {
            name: "by the configuration" if plan.entry.disabled else self._by_hand[name] or "for maintenance"
            for name, plan in plant.terminals.items()
            if plan.entry.disabled or name in self._by_hand
        }

    def _refusal(self, cause: str, fix: str) -> InputError:
        return InputError(Fault(str(self.plant.path), None, cause, fix))


def log_refusal(error: InputError) -> None:
    faults = [fault for fault in error.faults if not fault.warning]
    log.error("the reload was refused, and the running configuration stays in place")
    for fault in faults[:_FAULTS_LOGGED]:
        log.error("%s", fault)
    if faults[_FAULTS_LOGGED:]:
        log.error("and %d more faults, which `gateway check` lists", len(faults) - _FAULTS_LOGGED)
