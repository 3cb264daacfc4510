"""Gives running terminals their page sets and libraries, and each new revision of them."""

import logging
from collections.abc import Callable, Collection, Mapping
from contextlib import AsyncExitStack, suppress
from functools import partial

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from gateway.config.plant import Plant
from gateway.content.drafts import users_of
from gateway.content.foreign_messages import adapt
from gateway.content.libraries import ReadLibrary, check_against_terminals
from gateway.content.library_updates import changes_between
from gateway.content.page_sets import fit_to_terminals, read_page_content
from gateway.content.startup import InUse, StartingContent
from gateway.core.messages.library import Library, Message
from gateway.core.pages.layout import Layout
from gateway.core.problems import InputError, raise_errors
from gateway.core.target import Target
from gateway.core.terminal import Terminal
from gateway.service.database_polling import OnLoop, poll_database
from gateway.service.schedules import Schedules, Timetable, run_schedules, timetable_of
from gateway.store.audit import Actor, acting_as
from gateway.store.database import Database
from gateway.store.revisions import Content, ContentKind, Revisions, StaleRevision

log = logging.getLogger(__name__)

_FAULTS_LOGGED = 3
_MESSAGES_FREED_PER_TURN = 1000


def import_changed_files(content: StartingContent, database: Database, via: str = "start-up") -> None:
    """All of them, or none."""
    if not (content.to_import or content.declined):
        return
    imported = []
    with Revisions(database).together() as revisions:
        for (kind, name, _), digest in content.declined.items():
            revisions.pass_over(kind, name, digest)
        for file in content.to_import:
            # Whoever published in this very moment wins, and the follower brings their revision in.
            with suppress(StaleRevision), acting_as(Actor(file.origin.author, via)):
                number = revisions.publish(
                    file.kind, file.name, file.content, file.origin, after=file.after, configured=True
                )
                imported += [(file, number)] * (number != file.after)
    for file, number in imported:
        log.info("imported %s as %s revision %d", file.origin.source, file.kind.label(file.name), number)


class ContentKeeper:
    """Has one follower for each configuration in turn."""

    def __init__(
        self,
        terminals: Mapping[str, Terminal],
        database: Database,
        scheduler: AsyncIOScheduler,
        stack: AsyncExitStack,
    ) -> None:
        self.paused = False
        self._terminals, self._revisions, self._schedules = terminals, Revisions(database), Schedules()
        self._follower: RevisionFollower | None = None
        poll_database("revisions", self._poll, stack)
        run_schedules(self._schedules, scheduler, stack)

    def in_use(self) -> InUse:
        return self._follower.in_use if self._follower else InUse({}, {})

    def follow(self, plant: Plant, content: StartingContent, loaded: Collection[str]) -> None:
        """Pages are loaded only where they differ, since that drops held bits. Those `loaded` have theirs."""
        before = self.in_use().page_digests
        self._schedules.clear()
        self._follower = RevisionFollower(plant, content, self._terminals, self._revisions, self._schedules)
        for name, plan in plant.terminals.items():
            pages = plan.entry.page_set
            if pages and name not in loaded and before[pages] != content.digests[ContentKind.PAGES, pages]:
                self._terminals[name].load_pages(content.layouts[pages][plan.target])

    def _poll(self, on_loop: OnLoop) -> None:
        def if_still_wanted(work: Callable[[], None]) -> None:
            on_loop(lambda: work() if follower is self._follower else None)

        if (follower := self._follower) is not None:
            newest = self._revisions.newest_numbers()
            if not self.paused and follower is self._follower:
                follower.catch_up(newest, if_still_wanted)


class RevisionFollower:
    """Keeps the terminals, which start on `content`, on the newest revisions that fit."""

    def __init__(
        self,
        plant: Plant,
        content: StartingContent,
        terminals: Mapping[str, Terminal],
        revisions: Revisions,
        schedules: Schedules,
    ) -> None:
        self.in_use = InUse({}, {})  # changed on the event loop only
        self._terminals, self._revisions, self._schedules = terminals, revisions, schedules
        self._shared = plant.shares_database
        self._users = {
            (kind, name): plans
            for kind in ContentKind
            for name, plans in users_of(plant, kind).items()
            if plans
        }
        self._digests, self._libraries = dict(content.digests), dict(content.libraries)
        self._seen: dict[tuple[ContentKind, str], int] = {}
        for kind, name in self._users:
            if kind is ContentKind.PAGES:
                self.in_use.page_digests[name] = content.digests[kind, name]
            else:
                library = content.libraries[name].library
                self._load_library(name, library, timetable_of(library))

    def catch_up(self, newest: Mapping[tuple[ContentKind, str], int], on_loop: OnLoop) -> None:
        """Blocks. It touches terminals only through `on_loop`."""
        for (kind, name), number in newest.items():
            if (kind, name) not in self._users or self._seen.get((kind, name)) == number:
                continue
            content = self._revisions.content(kind, name, number)
            self._seen[kind, name] = number
            if content.digest == self._digests[kind, name]:
                continue
            label = f"{kind.label(name)} revision {number}"
            try:
                if kind is ContentKind.PAGES:
                    on_loop(self._prepare_pages(name, content, label))
                else:
                    on_loop(self._prepare_library(name, content, label, on_loop))
            except InputError as error:
                faults = [str(fault) for fault in error.faults if not fault.warning]
                more = f" (and {len(faults) - _FAULTS_LOGGED} more)" * (len(faults) > _FAULTS_LOGGED)
                shown = " | ".join(faults[:_FAULTS_LOGGED])
                log.error("%s does not fit, so the terminals keep what they have: %s%s", label, shown, more)
            else:
                self._digests[kind, name] = content.digest
                log.info("%s is now in use", label)

    def _prepare_pages(self, name: str, content: Content, label: str) -> Callable[[], None]:
        plans = self._users[ContentKind.PAGES, name]
        layouts, faults = fit_to_terminals(read_page_content(content, label), plans)
        raise_errors(faults)
        return partial(self._load_pages, name, content.digest, layouts)

    def _prepare_library(
        self, name: str, content: Content, label: str, on_loop: OnLoop
    ) -> Callable[[], None]:
        """Only the messages that changed are read and checked, so an edit of a large library is quick."""
        running = self._libraries[name]
        changed, gone = changes_between(running.content, content, label)
        plans = self._users[ContentKind.MESSAGES, name]
        if self._shared:
            changed = adapt(changed, plans)
        raise_errors(check_against_terminals(changed, plans, {}))
        for warning in changed.faults:
            log.warning("%s", warning)
        messages = {number: each for number, each in running.library.messages.items() if number not in gone}
        messages |= changed.library.messages
        library = Library(messages[number] for number in sorted(messages))
        self._libraries[name] = ReadLibrary(content, label, library)
        return partial(self._load_library, name, library, timetable_of(library), on_loop)

    def _load_pages(self, name: str, digest: str, layouts: Mapping[Target, Layout]) -> None:
        self.in_use.page_digests[name] = digest
        for plan in self._users[ContentKind.PAGES, name]:
            self._terminals[plan.name].load_pages(layouts[plan.target])

    def _load_library(
        self, name: str, library: Library, timetable: Timetable, on_loop: OnLoop | None = None
    ) -> None:
        """With `on_loop` one terminal takes it in each turn, since each must test every trigger."""
        before = self.in_use.libraries.get(name)
        self.in_use.libraries[name] = library
        terminals = [self._terminals[plan.name] for plan in self._users[ContentKind.MESSAGES, name]]
        self._schedules.load(name, timetable, terminals)
        if on_loop is None:
            for terminal in terminals:
                terminal.load_library(library)
        else:
            self._hand_over(name, terminals[::-1], list(before.messages.values()) if before else [], on_loop)

    def _hand_over(self, name: str, waiting: list[Terminal], retired: list[Message], on_loop: OnLoop) -> None:
        """`retired` keeps the old messages, or the last terminal would free them all in one turn."""
        if waiting:
            waiting.pop().load_library(self.in_use.libraries[name])
        else:
            del retired[-_MESSAGES_FREED_PER_TURN:]
        if waiting or retired:
            on_loop(partial(self._hand_over, name, waiting, retired, on_loop))
