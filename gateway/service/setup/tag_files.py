"""Reads and writes a terminal's tags, be they in its mapping or in a sheet."""

from pathlib import Path

from gateway.config.tag_sheets import Tags, read_tag_sheet, write_tag_sheet
from gateway.content.tag_import import name_beside
from gateway.core.problems import Fault, InputError
from gateway.files.sheets.table import SheetFormat
from gateway.service.setup.working_copy import WorkingCopy, keys_of


def read_tags(copy: WorkingCopy, terminal: str) -> Tags:
    if (mapping := copy.mapping_of(terminal)) is None:
        return {}
    if sheet := copy.sheet_of(mapping):
        return read_tag_sheet(copy.read(sheet) or b"", str(sheet)).tags
    return {name: keys_of(tag) for name, tag in keys_of(copy.data(mapping).get("tags")).items()}


def write_tags(copy: WorkingCopy, terminal: str, tags: Tags) -> None:
    mapping = writable_mapping(copy, terminal)
    if sheet := copy.sheet_of(mapping):
        copy.write(sheet, write_tag_sheet(tags, SheetFormat.CSV))
    else:
        copy.set_data(mapping, copy.data(mapping) | {"tags": tags})


def writable_mapping(copy: WorkingCopy, terminal: str) -> Path:
    """Writing a user's own spreadsheet anew would lose its layout and its notes."""
    mapping = copy.mapping_of(terminal)
    assert mapping is not None
    if sheet := copy.sheet_of(mapping):
        is_ours = sheet == mapping.with_name(name_beside(mapping.name))
        if not is_ours or read_tag_sheet(copy.read(sheet) or b"", str(sheet)).faults:
            cause = "these tags are kept in a spreadsheet, which the console does not rewrite"
            raise InputError(Fault(str(sheet), None, cause, "edit that file, and reload"))
    return mapping
