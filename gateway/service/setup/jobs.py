"""Set-up's work in the console's helper process. None of it changes the configuration."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from gateway.config.plant import Plant
from gateway.content.jobs.common_schemas import findings
from gateway.content.jobs.helper_process import Workplace
from gateway.content.jobs.schemas import SheetOutline
from gateway.content.startup import starting_content
from gateway.core.problems import Fault, InputError, in_order, raise_errors
from gateway.core.refusals import Refused
from gateway.files.fault_summary import shorten
from gateway.files.transaction import FileChange
from gateway.files.user_files import reading_as_if
from gateway.service.loading import read_plant
from gateway.service.reload.changes import plan_change
from gateway.service.reload.reloader import KEPT_DISABLED
from gateway.service.reload.restarts import restart_faults
from gateway.service.setup.differences import rows_of
from gateway.service.setup.edits import NOUNS, give_mapping, make_edit
from gateway.service.setup.forms import all_forms
from gateway.service.setup.history import History
from gateway.service.setup.ports import ports_present
from gateway.service.setup.secrets import masked
from gateway.service.setup.tag_files import read_tags
from gateway.service.setup.uploads import outline_of, take_upload
from gateway.service.setup.working_copy import WorkingCopy, keys_of
from gateway.service.terminals import KEPT_STAND_IN
from gateway.store.audit import current_actor
from gateway.store.journal import load_retained
from gateway.store.revisions import Revisions
from gateway.web.schemas.setup import (
    Configuration,
    Forms,
    HeldBack,
    PortChoice,
    Proposal,
    Review,
    Sheet,
    TagTable,
)

_ROWS_SHOWN = 500
_FAULTS_SHOWN = 200
_WARNINGS_OF_A_KIND = 30  # or the new names of a long list would crowd out the rest


@dataclass(frozen=True)
class Prepared:
    review: Review
    files: list[FileChange]


def forms(place: Workplace) -> Forms:
    return all_forms()


def ports(place: Workplace) -> list[PortChoice]:
    return ports_present(place.plant)


def held_back(place: Workplace) -> list[HeldBack]:
    try:
        held = starting_content(read_plant(place.plant.path), place.database, choices={}).held_back
    except InputError:
        return []  # the reload reports it
    return [HeldBack(kind=kind.value, name=name, revision=revision) for kind, name, revision in held]


def outline(place: Workplace, sheet: Sheet) -> SheetOutline:
    return outline_of(sheet)


def configuration(place: Workplace, key: bytes) -> Configuration:
    with _working_copy(place) as copy:
        data, version = copy.data(copy.config), copy.version(key)
        links, plcs, terminals = (
            {name: masked(keys_of(entry)) for name, entry in keys_of(data.get(section)).items()}
            for section in ("links", "plcs", "terminals")
        )
        faults = [*_notices(copy, place.plant), *in_order(read_plant(copy.config).faults)]
        return Configuration(
            version=version,
            links=links,
            plcs=plcs,
            terminals=terminals,
            page_sets=list(keys_of(data.get("page_sets"))),
            libraries=list(keys_of(data.get("libraries"))),
            faults=findings(copy.presentable(faults[:_FAULTS_SHOWN])),
            history=History(place.plant.data_dir).changes(),
        )


def tags(place: Workplace, key: bytes, terminal: str) -> TagTable:
    with _working_copy(place) as copy:
        mapping = copy.mapping_of(terminal)
        return TagTable(
            version=copy.version(key),
            tags={name: masked(tag) for name, tag in read_tags(copy, terminal).items()},
            terminals=[name for name, file in copy.mappings().items() if mapping and file == mapping],
        )


def presentable(place: Workplace, faults: list[Fault]) -> list[Fault]:
    with _working_copy(place) as copy:
        copy.version(b"")  # which reads every file, and so learns their variables
        return copy.presentable(faults)


def prepare(place: Workplace, key: bytes, proposal: Proposal, *, for_history: bool) -> Prepared:
    with _working_copy(place) as copy:
        if proposal.base != copy.version(key):
            cause = "the configuration has changed since you opened it, by another admin or in the files"
            raise Refused(409, cause, "review your change again, to see it against what is there now")
        history = History(place.plant.data_dir)
        summary, warnings = _make(copy, proposal, place, history)
        interrupted, faults = _check(copy, place)
        files = copy.changes()
        rows = [row for change in files for row in rows_of(copy, change)]
        warnings = [*_notices(copy, place.plant), *shorten(warnings, _WARNINGS_OF_A_KIND), *in_order(faults)]
        review = Review(
            summary=summary,
            rows=rows[:_ROWS_SHOWN],
            rows_left_out=len(rows[_ROWS_SHOWN:]),
            interrupted=interrupted,
            warnings=findings(copy.presentable(warnings[:_FAULTS_SHOWN])),
        )
        if for_history and files:
            files += history.record(copy, time.time(), current_actor()[0], summary)
        return Prepared(review, files)


@contextmanager
def _working_copy(place: Workplace) -> Iterator[WorkingCopy]:
    copy = WorkingCopy(place.plant.path)
    try:
        copy.load()
        yield copy
    except InputError as error:
        errors = [fault for fault in error.faults if not fault.warning] or error.faults
        raise InputError(*copy.presentable(errors[:_FAULTS_SHOWN])) from None


def _make(
    copy: WorkingCopy, proposal: Proposal, place: Workplace, history: History
) -> tuple[str, list[Fault]]:
    stored = {name for _, name in Revisions(place.database).newest_numbers()}
    parts, warnings = [], []
    if proposal.undo is not None:
        parts.append(f"undo change {proposal.undo} ({history.undo(copy, proposal.undo)})")
    for edit in proposal.edits:
        copy.scrub.learn_secrets(edit.values)
        before = copy.changes()
        make_edit(copy, edit, stored)
        owner = f" of {edit.terminal}" * (edit.section == "tags")
        parts += [f"{edit.action} {NOUNS[edit.section]} {edit.name}{owner}"] * (copy.changes() != before)
    if upload := proposal.upload:
        give_mapping(copy, upload.terminal, stored)
        warnings = take_upload(copy, upload)
        parts.append(f"import {upload.file} into the tags of {upload.terminal}")
    summary = ", ".join(parts)[:300] or "no change"
    return summary[0].upper() + summary[1:], warnings


def _check(copy: WorkingCopy, place: Workplace) -> tuple[list[str], list[Fault]]:
    """As the reload will. Gives the terminals that it would interrupt, and the warnings."""
    running = place.plant
    with reading_as_if({change.path: change.after for change in copy.changes()}):
        plant = read_plant(running.path)
        content = starting_content(plant, place.database, choices={})
    faults = [*plant.faults, *content.faults, *([] if plant.failed else restart_faults(running, plant))]
    raise_errors(faults)
    differing = plan_change(running, plant, content).terminals
    faults += _left_over([name for name in plant.terminals if name not in running.terminals], place)
    imported = {file.name for file in content.to_import}
    return [
        name
        for name, plan in running.terminals.items()
        if name in differing
        or name not in plant.terminals
        or plan.entry.page_set in imported
        or running.links[plan.entry.link] != plant.links[plan.entry.link]
    ], faults


def _left_over(added: list[str], place: Workplace) -> Iterator[Fault]:
    """A terminal continues from what is stored under its name, which can keep it off its line."""
    retained = load_retained(place.database) if added else {}
    for name in added:
        if retained.get((name, KEPT_STAND_IN)):
            cause = f"an earlier terminal '{name}' was handed to a stand-in, so this one starts that way"
            yield Fault("", None, cause, "hand it back on its page, or choose another name", warning=True)
        if isinstance(retained.get((name, KEPT_DISABLED)), str):
            cause = f"an earlier terminal '{name}' was disabled, so this one starts that way"
            yield Fault("", None, cause, "enable it on its page, or choose another name", warning=True)


def _notices(copy: WorkingCopy, plant: Plant) -> Iterator[Fault]:
    if not os.access(copy.config.parent, os.W_OK):
        cause = "the gateway may not write to the folder of its configuration"
        yield Fault("", None, cause, "give that folder to the gateway's user", warning=True)
    if plant.file.redundancy is not None:
        cause = "a change made here reaches only this gateway's files, and a standby has its own"
        yield Fault("", None, cause, "copy the files to each standby, and reload it", warning=True)
