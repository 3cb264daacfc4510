"""Moves tags between a sheet and a YAML mapping, keeping the rest of the mapping as it was written."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from gateway.config.mapping import check_mapping
from gateway.config.schema import TagEntry
from gateway.config.tag_sheets import MappingDocument, Tags, TagSheet, read_tag_sheet, write_tag_sheet
from gateway.content.differences import Difference, compare_rows
from gateway.core.problems import Fault, InputError, in_order, raise_errors
from gateway.files.document import Document, decode_yaml, validate
from gateway.files.fault_summary import ERRORS_IN_FULL, shorten
from gateway.files.sheets.table import SheetFormat
from gateway.files.user_files import check_size
from gateway.files.yaml_reader import MAX_YAML_BYTES, YamlReader
from gateway.files.yaml_writer import in_flow

_HANDWRITING = re.compile(r"\$\{\w+|(?<!\S)# .*")  # the environment's values, and comments
_MANY_TAGS = 1000  # if fewer cannot be written, the mapping's layout is to blame and not its size


@dataclass(frozen=True)
class TagImport:
    text: str  # the whole new mapping
    difference: Difference
    warnings: list[Fault]
    # If the tags are too many for YAML: the name and bytes of a sheet, which must be put beside the mapping.
    beside: tuple[str, bytes] | None = None


def checked_tags(document: MappingDocument) -> Tags:
    """Raises `InputError` if the mapping has a fault."""
    check_mapping(document, "")
    raise_errors(document.faults)
    return dict(document.at("tags") or {})


def name_beside(file: str) -> str:
    """Of the sheet that takes a mapping's tags if they are too many for YAML."""
    return f"{PurePath(file).stem}.tags.csv"


def import_tag_bytes(
    mapping: bytes, file: str, sheet: TagSheet, *, merge: bool = False, beside: bytes | None = None
) -> TagImport:
    """As `import_tags`, from the bytes of the mapping's file. `read_tag_sheet` gives the sheet."""
    check_size(mapping, file, MAX_YAML_BYTES)
    text, warnings = decode_yaml(mapping, file)
    result = import_tags(text, file, sheet, merge=merge, beside=beside)
    lost = _lost_writing(text, result.text, file) if merge else []
    return replace(result, warnings=[*warnings, *result.warnings, *lost])


def import_tags(
    text: str, file: str, sheet: TagSheet, *, merge: bool = False, beside: bytes | None = None
) -> TagImport:
    """`text` is the present mapping, or empty for a new one. Raises `InputError`.

    A merge keeps the tags that the sheet lacks, and the keys that it has no column for.
    `beside` is what the file of `name_beside` holds, if there is one.
    """
    document = MappingDocument(text, file, environment=True)
    present = document.at("tags") or {}
    if named := present if isinstance(present, str) else None:
        own = read_tag_sheet(beside, named) if beside is not None and named == name_beside(file) else None
        if own is None or own.faults:  # such as a column of notes, which writing it anew would lose
            raise InputError(
                Fault(file, None, f"it takes its tags from {named}", "edit or replace that file")
            )
        present = own.tags
    present = present if isinstance(present, dict) else {}
    sheet = combined(present, sheet, merge=merge)
    document.take_tags(sheet)
    wanted = _meanings(checked_tags(document))
    before = _meanings(present)
    difference = compare_rows(before, wanted)
    if text and not difference:
        return TagImport(text, difference, in_order(document.faults))
    if named:
        return TagImport(
            text, difference, in_order(document.faults), (named, write_tag_sheet(sheet.tags, SheetFormat.CSV))
        )
    # A tag that is kept may lean on an anchor in one that is not. Then all are written out.
    for keep in (lambda name: before.get(name) == wanted[name], lambda name: False):
        with suppress(InputError):
            new_text = _with_tags(text, file, sheet.tags, keep)
            check_size(new_text.encode(), file, MAX_YAML_BYTES)
            result = Document(new_text, file, environment=True)
            same_rest = _without_tags(result) == _without_tags(document)
            if same_rest and _meanings(result.at("tags") or {}) == wanted:
                return TagImport(new_text, difference, in_order(document.faults))
    if len(sheet.tags) > _MANY_TAGS:
        name = name_beside(file)
        if beside is not None:
            cause = f"the tags are too many for it, and {name} is in the way of their sheet"
            raise InputError(Fault(file, None, cause, "move or rename that file"))
        bare = _with_tags(text, file, {}, lambda name: False)
        new_text = re.sub(r"^tags:", lambda key: f"tags: {in_flow(name)}", bare, count=1, flags=re.MULTILINE)
        with suppress(InputError):
            if Document(new_text, file, environment=True).at() == _without_tags(document) | {"tags": name}:
                data = write_tag_sheet(sheet.tags, SheetFormat.CSV)
                return TagImport(new_text, difference, in_order(document.faults), (name, data))
    cause = "the tags cannot be written into it, as its layout is unusual"
    raise InputError(Fault(file, None, cause, f"name the sheet in it, with `tags: {sheet.file}`"))


def combined(present: Tags, sheet: TagSheet, *, merge: bool) -> TagSheet:
    """The sheet, with all the tags that the mapping will have."""
    tags = _updated(present, sheet) if merge or sheet.outline else sheet.tags
    # This is done once, so each new name is worth its line.
    faults = shorten([*sheet.faults, *_reordered(present, tags, sheet)], ERRORS_IN_FULL)
    return replace(sheet, tags=present | tags if merge else tags, faults=faults)


def _updated(present: dict[str, Any], sheet: TagSheet) -> Tags:
    """The sheet's tags, each on top of the present one of its name."""
    result = {}
    for name, tag in sheet.tags.items():
        if isinstance(old := present.get(name), dict):
            given = {key: value for key, value in tag.items() if key not in sheet.weak_keys}
            tag = {key: value for key, value in old.items() if key in given or key not in sheet.complete_keys}
            tag |= given
            unplaced = "plc" in given and not {"plc", "modbus"} & old.keys()
            if unplaced or tag.get("type") != old.get("type"):  # so no order was ever chosen for it
                tag = sheet.tags[name] | tag
        result[name] = tag
    return result


def _reordered(present: dict[str, Any], tags: Tags, sheet: TagSheet) -> Iterator[Fault]:
    """A PLC's order is also the one in which our own clients get the tag."""
    for name, tag in tags.items():
        if "modbus" in tag and "modbus" not in sheet.tags[name]:
            for key, default in (("order", "ABCD"), ("swap_bytes", False)):
                if tag.get(key, default) != present[name].get(key, default):
                    cause = f"the `{key}` of '{name}' changes, also for Modbus clients at {tag['modbus']}"
                    yield Fault(sheet.file, sheet.rows[name], cause, "change it in them too", warning=True)


def _lost_writing(text: str, new_text: str, file: str) -> list[Fault]:
    """A tag that changes is written anew, on one line and with the values that it has here."""
    kept = set(_HANDWRITING.findall(new_text))
    lost = [
        Fault(file, number, f"{found[:60]!r} is not kept", "write it again if you need it", warning=True)
        for number, line in enumerate(text.split("\n"), 1)
        for found in _HANDWRITING.findall(line)
        if found not in kept
    ]
    return shorten(lost, ERRORS_IN_FULL)


def _without_tags(document: Document) -> dict[str, Any]:
    return {key: value for key, value in (document.at() or {}).items() if key != "tags"}


def _meanings(tags: dict[str, Any]) -> Tags:
    """So that 40101 equals HR100, and a default that is spelt out equals none."""
    result: Tags = {}
    for name, data in tags.items():
        entry, problems = validate(TagEntry, data)
        usable = entry is not None and not problems
        result[name] = (
            entry.model_dump(mode="json", exclude_defaults=True) if entry and usable else {"faulty": data}
        )
    return result


def _with_tags(text: str, file: str, tags: Tags, keep: Callable[[str], bool]) -> str:
    lines = text.removesuffix("\n").split("\n") if text else []
    places = YamlReader(text, file, environment=True).lines
    starts = {path: line - 1 for path, line in places.items() if path}
    top = starts.get(("tags",), len(lines))
    following = min(
        (line for path, line in starts.items() if len(path) == 1 and line > top), default=len(lines)
    )
    end = _above_comments(lines, following, top)
    old = sorted(
        (line, str(path[1])) for path, line in starts.items() if path[:1] == ("tags",) and len(path) == 2
    )
    if old and old[0][0] == top:  # all on the line of `tags:`
        old = []
    indent = " " * (len(lines[old[0][0]]) - len(lines[old[0][0]].lstrip()) if old else 2)
    bounds = [*(_above_comments(lines, line, top) for line, _ in old), end]
    blocks = {
        name: (lines[bounds[n] : line], lines[line : bounds[n + 1]]) for n, (line, name) in enumerate(old)
    }
    written = [lines[top] if old and re.fullmatch(r"tags:\s*(#.*)?", lines[top]) else "tags:"]
    for name, tag in tags.items():
        comments, body = blocks.get(name, ([], []))
        if not (body and keep(name)):
            remark = re.search(r"}(\s+#[^}]*)$", body[0]) if body else None
            body = [f"{indent}{in_flow(name)}: {in_flow(tag)}{remark[1] if remark else ''}"]
        written += comments + body
    return "\n".join([*lines[:top], *written, *lines[end:]]) + "\n"


def _above_comments(lines: list[str], index: int, top: int) -> int:
    """Where the comments and blank lines that lead up to a line begin."""
    while index - 1 > top and lines[index - 1].strip()[:1] in ("", "#"):
        index -= 1
    return index
