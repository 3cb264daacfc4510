"""Decides which page sets and libraries a start-up uses: a file that has changed, or the database's."""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gateway.config.plant import Plant, TerminalPlan
from gateway.content.conflicts import START_UP_AUTHOR, describe, stamp_of
from gateway.content.drafts import (
    SECTIONS,
    TERMINAL_KEYS,
    Draft,
    declared,
    read_draft_content,
    read_draft_file,
    users_of,
)
from gateway.content.foreign_messages import adapt, published_numbers
from gateway.content.libraries import ReadLibrary, check_against_terminals
from gateway.content.page_sets import ReadPageSet, check_mapping_keys, fit_to_terminals, read_page_content
from gateway.content.pin_names import unset_pins
from gateway.core.messages.library import Library
from gateway.core.pages.fitting import fit
from gateway.core.pages.layout import Layout
from gateway.core.pages.page_set import PageSet
from gateway.core.problems import Fault, InputError, Problem, suggest
from gateway.core.target import Target
from gateway.store.database import Database
from gateway.store.pins import pin_hashes
from gateway.store.revisions import Content, ContentKind, Origin, Revision, Revisions

MAX_REVISIONS_TRIED = 50


@dataclass(frozen=True)
class ChangedFile:
    kind: ContentKind
    name: str
    content: Content
    origin: Origin
    after: int  # the newest revision when it was read


class Published(NamedTuple):
    """A revision that the configured file's author has not seen."""

    kind: ContentKind
    name: str
    revision: int


Choices = Mapping[Published, bool]  # whether the changed file is to replace that revision


@dataclass
class StartingContent:
    layouts: dict[str, dict[Target, Layout]] = field(default_factory=dict)  # by page set
    libraries: dict[str, ReadLibrary] = field(default_factory=dict)
    digests: dict[tuple[ContentKind, str], str] = field(default_factory=dict)
    to_import: list[ChangedFile] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    held_back: list[Published] = field(default_factory=list)  # in use, though their files have changed
    declined: dict[Published, str] = field(default_factory=dict)  # the digest of each file that lost
    superseded: list[Published] = field(default_factory=list)  # by files in `to_import`


class InUse(NamedTuple):
    """What a running gateway shows, by name."""

    page_digests: dict[str, str]
    libraries: dict[str, Library]


def starting_content(
    plant: Plant,
    database: Database | None,
    *,
    in_use: InUse | None = None,
    read_files: bool = True,
    choices: Choices | None = None,
) -> StartingContent:
    """`database` is None if there is none yet. `in_use` and `choices` are for a reload. This writes nothing.

    At a reload, a changed file replaces what was published meanwhile only if that was chosen.
    At a start it does so unless it has a fault, as a plant that ran without it must come up again.
    """
    content = _gather(plant, database, in_use, read_files, choices)
    errors = [replace(fault, warning=True) for fault in content.faults if not fault.warning]
    if choices is None and errors and content.superseded:
        kept = _gather(plant, database, in_use, read_files, {})
        if all(fault.warning for fault in kept.faults):
            return replace(kept, faults=[*kept.faults, *errors])
    return content


def _gather(
    plant: Plant,
    database: Database | None,
    in_use: InUse | None,
    read_files: bool,
    choices: Choices | None,
) -> StartingContent:
    result = StartingContent()
    pins: Collection[str] = pin_hashes(database) if database else ()
    message_rows: dict[str | None, int] = {}
    stored = Revisions(database) if database else None
    for name, draft, users in _drafts(plant, stored, result, read_files, choices):
        if stored and plant.shares_database:
            draft = _in_spite_of_others(stored, name, draft, users, in_use)
        result.digests[draft.kind, name] = draft.content.digest
        if isinstance(draft, ReadLibrary):
            result.libraries[name] = draft
            result.faults += check_against_terminals(draft, users, message_rows)
        else:
            message_rows[name] = draft.message_rows
            result.layouts[name], faults = fit_to_terminals(draft, users)
            result.faults += faults + unset_pins(draft, pins)
    for mapping in plant.mappings.values():
        result.faults += unset_pins(mapping, pins)
    for plan in plant.terminals.values():
        if plan.entry.page_set is None:
            result.faults += check_mapping_keys(plan, fit(PageSet(), plan.target))
    return result


def configured_origin(plant: Plant, file: str) -> Origin:
    comment = f"Imported from {file}, which the configuration names"
    return Origin(START_UP_AUTHOR, comment, os.path.realpath(plant.resolve(file)))


def _in_spite_of_others(
    stored: Revisions, name: str, draft: Draft, users: list[TerminalPlan], in_use: InUse | None
) -> Draft:
    """What another gateway published for its own terminals must not stop this one.

    At a reload, what fits the running terminals must fit the new ones, or the fault is in the new files.
    """
    if (newest := stored.newest(draft.kind, name)) is None:
        return draft
    if isinstance(draft, ReadLibrary):
        published = published_numbers(draft.content, stored.content(draft.kind, name, newest.number))
        running = in_use.libraries[name].messages if in_use and name in in_use.libraries else {}
        return adapt(draft, users, lambda each: each.number in published and running.get(each.number) != each)
    if draft.content.digest != newest.digest or not (misfit := _first_error(draft, users)):
        return draft
    older = stored.history(draft.kind, name)[1:]
    if in_use and name in in_use.page_digests:
        older = [each for each in older if each.digest == in_use.page_digests[name] != newest.digest]
    for revision in older[:MAX_REVISIONS_TRIED]:
        label = f"{draft.kind.label(name)} revision {revision.number}"
        candidate = read_page_content(stored.content(draft.kind, name, revision.number), label)
        if not _first_error(candidate, users):
            cause = f"{misfit.cause}, so revision {revision.number} is used in place of {newest.number}"
            candidate.faults.append(replace(misfit, cause=cause, warning=True))
            return candidate
    return draft


def _first_error(pages: ReadPageSet, users: list[TerminalPlan]) -> Fault | None:
    return next((fault for fault in fit_to_terminals(pages, users)[1] if not fault.warning), None)


def _drafts(
    plant: Plant,
    stored: Revisions | None,
    result: StartingContent,
    read_files: bool,
    choices: Choices | None,
) -> Iterator[tuple[str, Draft, list[TerminalPlan]]]:
    """Page sets come first, because they decide how much room a message has."""
    for kind in (ContentKind.PAGES, ContentKind.MESSAGES):
        for name, users in users_of(plant, kind).items():
            try:
                draft = _choose(plant, kind, name, stored, result, read_files, choices)
            except InputError as error:
                result.faults += plant.document.blame(error, SECTIONS[kind], name)
                continue
            if draft is not None:
                yield name, draft, users
                continue
            for plan in users:
                fix = suggest(name, declared(plant, kind), f"name its file under `{SECTIONS[kind]}`")
                path = ("terminals", plan.name, TERMINAL_KEYS[kind])
                result.faults.append(plant.document.fault(Problem(path, f"unknown {kind.label(name)}", fix)))


def _is_unseen(newest: Revision, draft: Draft, origin: Origin, imported: str | None) -> bool:
    came_from_the_file = newest.digest in (imported, draft.content.digest) or newest.source == origin.source
    return not came_from_the_file and stamp_of(newest) not in draft.stamps


def _choose(
    plant: Plant,
    kind: ContentKind,
    name: str,
    stored: Revisions | None,
    result: StartingContent,
    read_files: bool,
    choices: Choices | None,
) -> Draft | None:
    def warn(cause: str, fix: str) -> None:
        result.faults.append(plant.document.fault(Problem((SECTIONS[kind], name), cause, fix, warning=True)))

    newest = stored.newest(kind, name) if stored else None
    if (file := declared(plant, kind).get(name)) and (read_files or newest is None):
        draft = read_draft_file(kind, plant.resolve(file), users_of(plant, kind).get(name, []))
        digest, imported = draft.content.digest, stored.imported_digest(kind, name) if stored else None
        # Each gateway has its own copy of the file, and an old copy must not undo a newer one.
        differs = plant.shares_database and newest and digest not in (imported, newest.digest)
        history = stored.history(kind, name) if stored and differs else []
        if old := next((each for each in history if each.digest == digest), None):
            warn(
                f"{file} is the old revision {old.number} of {kind.label(name)}, so it is not imported",
                f"update it with `gateway {kind} export`, or go back with `gateway {kind} rollback`",
            )
            imported = digest
        origin = configured_origin(plant, file)
        published = Published(kind, name, newest.number if newest else 0)
        if digest != imported and newest and _is_unseen(newest, draft, origin, imported):
            edit = f"{kind.label(name)} {describe(newest)}"
            if choices is None or choices.get(published):
                warn(
                    f"{file} has changed, so importing it supersedes {edit}",
                    f"to get that edit back, run `gateway {kind} rollback {name} {newest.number}` afterwards",
                )
                result.superseded.append(published)
            elif published in choices:
                result.declined[published] = imported = digest
            else:
                warn(
                    f"{file} has changed, but is not imported now, as that would discard {edit}",
                    "reload in the console, which asks which to keep, or a start takes the file if it fits",
                )
                result.held_back.append(published)
                imported = digest
        if digest != imported:
            result.to_import.append(ChangedFile(kind, name, draft.content, origin, published.revision))
        if digest != imported or newest is None or newest.digest == digest:
            return draft  # so that faults can point into the file
    if stored and newest:
        content = stored.content(kind, name, newest.number)
        return read_draft_content(kind, content, f"{kind.label(name)} revision {newest.number}")
    if name not in declared(plant, kind):
        return None
    warn(f"{kind.label(name)} has no file and no revision yet", f"run `gateway {kind} import {name} FILE`")
    return read_draft_content(kind, Content(""), kind.label(name))
