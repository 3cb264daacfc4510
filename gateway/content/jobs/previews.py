"""Draws pages and messages that are not published yet, with the code that draws the real ones."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from gateway.config.plant import Plant, TerminalPlan
from gateway.content.drafts import users_of
from gateway.content.jobs.common_schemas import findings
from gateway.content.jobs.frames import frame_of
from gateway.content.jobs.helper_process import Workplace
from gateway.content.jobs.pages import read_page_draft
from gateway.content.jobs.revisions import stored
from gateway.content.jobs.schemas import (
    MessageTrial,
    ModelSummary,
    PageSummary,
    PageTrial,
    Preview,
    PreviewScreen,
)
from gateway.content.libraries import message_of
from gateway.content.page_sets import check_mapping_keys, read_page_content
from gateway.core.capabilities import Capabilities
from gateway.core.clock import Clock
from gateway.core.input.event_queue import EventQueue, QueuePosition
from gateway.core.input.events import Event
from gateway.core.messages.library import Library
from gateway.core.pages.fitting import fit
from gateway.core.pages.layout import Layout
from gateway.core.pages.page_set import PageSet
from gateway.core.problems import Fault, InputError, in_order
from gateway.core.refusals import require_known
from gateway.core.tags.tag import Tag
from gateway.core.tags.values import ValueRefused
from gateway.core.target import Target
from gateway.core.terminal import Terminal
from gateway.core.view import Value
from gateway.store.revisions import ContentKind
from gateway.terminals.registry import MODELS

MAX_SCREENS = 12
MAX_FAULTS = 200

Values = Mapping[str, Mapping[str, Value]]  # by terminal and tag

_STILL = Clock(lambda: 0.0, time.time)  # blinking text is lit, and long text has not begun to scroll


class Subject(NamedTuple):
    """A kind of terminal to draw on."""

    title: str
    target: Target
    plans: list[TerminalPlan]  # none if it is only being tried
    values: Mapping[str, Value]


class NoJournal:
    """Nothing that happens in a preview or a trial is kept."""

    def append(self, terminal: str, event: Event, done: Callable[[], None]) -> None:
        done()

    def save_position(self, terminal: str, position: QueuePosition, done: Callable[[], None]) -> None:
        done()


def alike(plans: Iterable[TerminalPlan]) -> list[list[TerminalPlan]]:
    groups: dict[Target, list[TerminalPlan]] = {}
    for plan in plans:
        groups.setdefault(plan.target, []).append(plan)
    return list(groups.values())[:MAX_SCREENS]


def live_values(plant: Plant, terminal: Callable[[str], Terminal], kind: ContentKind, name: str) -> Values:
    """This one runs in the gateway itself. It leaves secrets out."""
    values = {}
    for first, *_ in alike(users_of(plant, kind)[name]):
        tags, masked = terminal(first.name).tags, terminal(first.name).masked_tags
        values[first.name] = {
            tag.name: tag.value for tag in tags.values() if tag.known and tag.name not in masked
        }
    return values


def models(plant: Plant) -> list[ModelSummary]:
    return [ModelSummary(name=name, title=MODELS[name].title) for name in _capabilities(plant)]


def page(place: Workplace, name: str, trial: PageTrial, values: Values) -> Preview:
    subjects = subjects_of(place.plant, ContentKind.PAGES, name, trial.model, values)
    try:
        read = read_page_draft(place, name, trial)
    except InputError as error:
        return Preview(faults=findings(error.faults))
    preview, faults = Preview(), list(read.faults)
    if read.page_set is not None:
        pages = read.page_set.document.pages
        preview.pages = [PageSummary(number=each.number, name=each.name) for each in pages]
        for subject in subjects:
            layout = fit(read.page_set, subject.target)
            faults += map(read.document.fault, layout.problems)
            faults += [fault for plan in subject.plans[:1] for fault in check_mapping_keys(plan, layout)]
            preview.page = trial.page if trial.page in layout.pages else layout.home
            terminal = None if layout.errors else _terminal(subject, layout)
            if terminal is not None:
                terminal.show_page(preview.page or 0)
            preview.screens.append(_screen(subject, terminal))
    preview.faults = findings(in_order(faults)[:MAX_FAULTS])
    return preview


def message(place: Workplace, name: str, trial: MessageTrial, values: Values) -> Preview:
    subjects = subjects_of(place.plant, ContentKind.MESSAGES, name, trial.model, values)
    drafted, problems = message_of({"number": 1, "text": trial.text, "blink": trial.blink})
    screens = []
    for subject in subjects if drafted else ():
        library, layout = Library(filter(None, [drafted])), _layout_in_use(place, subject)
        area = layout.message_area
        found = list(subject.target.check_library(library, area.width * area.height))
        problems += found
        terminal = _terminal(subject, layout) if all(problem.warning for problem in found) else None
        if terminal is not None:
            terminal.load_library(library)
            terminal.show_message(1)
        screens.append(_screen(subject, terminal))
    faults = in_order(Fault("", None, each.cause, each.fix, each.warning) for each in problems)
    return Preview(screens=screens, faults=findings(faults))


def _capabilities(plant: Plant) -> dict[str, Capabilities]:
    """With default settings. A model that has none is there only if a terminal gives them."""
    found = {plan.model.name: plan.target.capabilities for plan in plant.terminals.values()}
    for name, model in MODELS.items():
        with suppress(ValidationError):
            found[name] = model.capabilities(model.settings())
    return {name: found[name] for name in MODELS if name in found}


def subjects_of(
    plant: Plant, kind: ContentKind, name: str, model: str | None, values: Values
) -> list[Subject]:
    in_use = [
        Subject(plans[0].model.title, plans[0].target, plans, values[plans[0].name])
        for plans in alike(users_of(plant, kind)[name])
    ]
    if model is None:
        return in_use
    known = _capabilities(plant)
    require_known("model", model, known)
    # It borrows the tags of the first terminal that uses this content.
    target, lent = (in_use[0].target, in_use[0].values) if in_use else (Target("", known[model]), {})
    tried = replace(target, label=f"a {model}", capabilities=known[model], keys={}, features={})
    return [Subject(MODELS[model].title, tried, [], lent)]


def _layout_in_use(place: Workplace, subject: Subject) -> Layout:
    """The terminal's own pages, which say where a message goes."""
    if subject.plans and (name := subject.plans[0].entry.page_set):
        read = read_page_content(stored(place, ContentKind.PAGES, name, None)[1], name)
        if read.page_set is not None and not (layout := fit(read.page_set, subject.target)).errors:
            return layout
    return fit(PageSet(), subject.target)


def sample_tags(subject: Subject) -> dict[str, Tag]:
    """Copies, which nothing in the plant watches. One that has no value is as near to zero as it can be."""
    tags = {name: Tag(name, spec) for name, spec in subject.target.tags.items()}
    for name, tag in tags.items():
        low, high = tag.spec.limits
        tag.mirror(min(max(0, low), high) if tag.spec.type.is_number else tag.spec.zero)
        with suppress(KeyError, ValueRefused):
            tag.mirror(subject.values[name])
    return tags


def _terminal(subject: Subject, layout: Layout) -> Terminal:
    tags = sample_tags(subject)
    terminal = Terminal("preview", subject.target, tags, EventQueue("preview", NoJournal(), _STILL), _STILL)
    terminal.load_pages(layout)
    return terminal


def _screen(subject: Subject, terminal: Terminal | None) -> PreviewScreen:
    frame = frame_of(terminal.view().screen, subject.target.capabilities) if terminal else None
    return PreviewScreen(title=subject.title, terminals=[plan.name for plan in subject.plans], frame=frame)
