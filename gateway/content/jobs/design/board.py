"""The designer's jobs: make edits in the YAML, and draw one page with its parts and faults."""

import json
import re
import time
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import Any

from gateway.content.drafts import users_of
from gateway.content.jobs.design.marks import marks, place_of, unplaced
from gateway.content.jobs.design.page_edits import home_of, in_reading_order, put_page, remove_page
from gateway.content.jobs.design.part_edits import PageEditor, button_codes, keep_codes
from gateway.content.jobs.design.parts import parts_of
from gateway.content.jobs.design.salvage import buttons_of, listed, salvage
from gateway.content.jobs.design.schemas import (
    Board,
    BoardScreen,
    Choices,
    Drawing,
    Edit,
    KeyChoice,
    OnScreen,
    PageTab,
    PartSummary,
    Put,
    PutPage,
    Remove,
    RemovePage,
    TagChoice,
    Type,
)
from gateway.content.jobs.design.text_grid import TextGrid, placeholder_in, unescaped
from gateway.content.jobs.frames import frame_of
from gateway.content.jobs.helper_process import Workplace
from gateway.content.jobs.pages import images_of
from gateway.content.jobs.previews import MAX_FAULTS, Subject, Values, models, sample_tags, subjects_of
from gateway.content.page_sets import check_mapping_keys
from gateway.core.input.keys import function_key, key_name
from gateway.core.pages.canvas import Canvas
from gateway.core.pages.fitting import fit
from gateway.core.pages.formatting import fill
from gateway.core.pages.layout import Layout
from gateway.core.pages.page_fitting import PageFitter
from gateway.core.pages.page_set import Page, PageSet, PageSetDocument
from gateway.core.pages.rendering import draw_page
from gateway.core.problems import Fault, InputError, Problem
from gateway.core.tags.tag import TagSpec
from gateway.core.target import Target
from gateway.files.document import Document, validate
from gateway.files.user_files import check_size
from gateway.files.yaml_editor import rewrite
from gateway.files.yaml_reader import MAX_YAML_BYTES
from gateway.files.yaml_spans import read_as_written
from gateway.store.revisions import ContentKind

_HALF_CHARACTER = re.compile("[\ud800-\udfff]")  # no answer could hold one


def screens_for(place: Workplace, name: str, wanted: OnScreen, values: Values) -> tuple[list[Subject], int]:
    """Each kind of terminal in use and any model that is asked for, and which of them is meant."""
    subjects = subjects_of(place.plant, ContentKind.PAGES, name, None, values)
    if wanted.model or not subjects:
        model = wanted.model or models(place.plant)[0].name
        return subjects + subjects_of(place.plant, ContentKind.PAGES, name, model, values), len(subjects)
    names = [[plan.name for plan in subject.plans] for subject in subjects]
    return subjects, next((at for at, group in enumerate(names) if wanted.terminal in group), 0)


def draw(place: Workplace, name: str, drawing: Drawing, values: Values) -> Board:
    subjects, grid = screens_for(place, name, drawing, values)
    encoded = drawing.text.encode(errors="replace")
    board = Board(text=encoded.decode(), faults=[], page=drawing.page, grid=grid)
    try:
        check_size(encoded, name, MAX_YAML_BYTES)
        document = _read(board.text, name)
    except InputError as error:
        if drawing.edits:
            raise
        board.faults = unplaced(error.faults)
        return board
    board.page = max(0, min(board.page, len(document.at("pages") or []) - 1))
    for edit in drawing.edits:
        _apply(edit, board, name, subjects[grid].target)
    if drawing.edits:
        document = _read(board.text, name)
    _show(board, document, subjects, images_of(place, name, drawing.images))
    return board


def choices(place: Workplace, name: str) -> Choices:
    plans = users_of(place.plant, ContentKind.PAGES)[name]
    specs = {tag: spec for target in {plan.target: 0 for plan in plans} for tag, spec in target.tags.items()}
    kinds = {(plan.model.title, plan.target.capabilities.keys) for plan in plans}
    codes = {function_key(number) for number in range(1, 9)}.union(*(keys for _, keys in kinds))
    return Choices(
        tags=[_tag_choice(tag, specs[tag]) for tag in sorted(specs, key=str.casefold)],
        keys=[
            KeyChoice(name=key_name(code), lacking=sorted({title for title, has in kinds if code not in has}))
            for code in sorted(codes, key=_key_order)
        ],
    )


def _key_order(code: int) -> tuple[bool, bool, int]:
    return code < function_key(1), key_name(code).startswith("CTRL"), code


def _tag_choice(name: str, spec: TagSpec) -> TagChoice:
    ends = [None if end is None else float(spec.to_shown(end)) for end in (spec.min, spec.max)]
    low, high = ends if spec.scale > 0 else reversed(ends)
    return TagChoice(
        name=name,
        type=spec.type,
        units=spec.units,
        description=spec.description,
        has_states=bool(spec.states),
        min=low,
        max=high,
    )


@lru_cache(maxsize=4)  # the same text comes again with the next edit, and for live values
def _read(text: str, name: str) -> Document:
    """Raises `InputError` unless it is at least a list of pages."""
    document = Document(text, name)
    data, pages = document.at(), document.at("pages")
    if half := _HALF_CHARACTER.search(json.dumps(data, ensure_ascii=False)):
        cause = f"the escape \\u{ord(half[0]):x} is half of a character"
        raise InputError(Fault(name, None, cause, "write the character itself in its place"))
    is_list = isinstance(pages, list) and all(isinstance(page, dict) for page in pages)
    if not (isinstance(data, dict | None) and (pages is None or is_list)):
        raise InputError(*map(document.fault, validate(PageSetDocument, data)[1][:MAX_FAULTS]))
    return document


def _apply(edit: Edit, board: Board, name: str, target: Target) -> None:
    data = read_as_written(board.text, name) or {}
    board.chosen = board.next_column = None
    if isinstance(edit, PutPage):
        board.page = put_page(data, board.page, edit)
    elif isinstance(edit, RemovePage):
        remove_page(data, board.page, board.notes)
        board.page = max(0, board.page - 1)
    else:
        data["pages"] = listed(data, "pages") or [{"number": 1}]
        before = deepcopy(data)
        editor = PageEditor(data["pages"][board.page], target, board.notes)
        match edit:
            case Type():
                board.next_column = editor.type(edit)
            case Remove():
                editor.remove(edit.id)
            case Put():
                board.chosen = editor.put(edit)
                if edit.id and edit.id.startswith("button:") and board.chosen != edit.id:
                    board.text = rewrite(board.text, name, _renamed(before, data, board.page))
    if pages := listed(data, "pages"):
        pages[board.page] = in_reading_order(pages[board.page])
    board.text = rewrite(board.text, name, data)
    if "<<" in board.text:  # buttons that are no longer inherited are written out in another order
        written = read_as_written(board.text, name)
        for page, meant in zip(listed(written, "pages"), pages, strict=True):
            keep_codes(page, button_codes(meant))
        board.text = rewrite(board.text, name, written)


def _renamed(before: dict[str, Any], after: dict[str, Any], index: int) -> dict[str, Any]:
    """A key that changes alone keeps its comments and its place, which is the button's code."""
    page = before["pages"][index]
    page["buttons"] = dict(zip(buttons_of(after["pages"][index]), buttons_of(page).values(), strict=True))
    return before


def _show(board: Board, document: Document, subjects: list[Subject], images: Mapping[str, bytes]) -> None:
    data = document.at() or {}
    read = salvage(data)
    pages, home = read.document.pages, home_of(read.document)
    board.pages = [
        PageTab(number=page.number, name=page.name or "", pin=page.pin or "", home=index == home)
        for index, page in enumerate(pages)
    ]
    parts = parts_of(data["pages"][board.page] if pages else {}, subjects[board.grid].target)
    board.parts = [
        PartSummary(
            id=part.id, kind=part.kind, title=part.title, place=place_of(part.area), settings=part.settings
        )
        for part in parts
    ]
    problems, elsewhere = list(read.problems), []
    for index, subject in enumerate(subjects):
        layout = fit(PageSet(read.document, images), subject.target)
        problems += [read.as_written(_reworded(problem, layout, images)) for problem in layout.problems]
        elsewhere += [fault for plan in subject.plans[:1] for fault in check_mapping_keys(plan, layout)]
        fits = not any(problem.path[:2] == ("pages", board.page) for problem in layout.errors)
        canvas = _drawn(pages[board.page] if pages else Page(number=1), images, subject)
        frame, terminals = frame_of(canvas.screen, subject.target.capabilities), subject.plans
        names = [plan.name for plan in terminals]
        board.screens.append(BoardScreen(title=subject.title, terminals=names, frame=frame, fits=fits))
        if index == board.grid:
            board.message_area = place_of(layout.message_area)
    problems.sort(key=lambda problem: (problem.path[:2] != ("pages", board.page), problem.warning))
    found = [*marks(problems, document, board.page, parts), *unplaced(dict.fromkeys(elsewhere))]
    board.faults = found[:MAX_FAULTS]


def _reworded(problem: Problem, layout: Layout, images: Mapping[str, bytes]) -> Problem:
    match problem.path:
        case ("pages", int(page), "images", int(image), "file"):
            if (file := layout.document.pages[page].images[image].file) not in images:
                return replace(
                    problem, cause=f"the page set has no image {file}", fix="add it in the text view"
                )
    return problem


def _drawn(page: Page, images: Mapping[str, bytes], subject: Subject) -> Canvas:
    """As the terminal would draw it, but also where it has faults."""
    target, tags, now = subject.target, sample_tags(subject), time.time()
    characters = target.capabilities.characters
    fitter = PageFitter(page, images, target)
    layout = fitter.fit()
    layout.bars = [bar for bar in layout.bars if bar.high > bar.low]
    canvas, grid = Canvas(target.capabilities, layout.background), TextGrid(page.text, target)
    for row in {int(each.path[1]) + 1 for each in fitter.problems if each.path[0] == "text"}:
        for area, cell in grid.pieces(row):
            if cell != " ":
                value = placeholder_in(cell)
                canvas.write(row, area.column, fill(value or unescaped(cell), tags, characters, now))
    draw_page(canvas, layout, tags, characters, now)
    return canvas
