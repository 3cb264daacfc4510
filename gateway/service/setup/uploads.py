"""Takes an uploaded tag list into a terminal's mapping."""

from dataclasses import replace
from pathlib import Path

from gateway.config.tag_sheets import CHOOSABLE_COLUMNS, MappingDocument, Tags, TagSheet, read_tag_sheet
from gateway.config.vendors import read_any_table
from gateway.config.vendors.common.other_tags import Numbering
from gateway.config.vendors.common.tag_list import TagList
from gateway.content.jobs.schemas import SheetOutline, SheetRow
from gateway.content.tag_import import checked_tags, combined, import_tag_bytes, name_beside
from gateway.core.problems import Fault, InputError
from gateway.files.fault_summary import shorten
from gateway.files.sheets.columns import ColumnChoice, likely_header_row
from gateway.files.sheets.grid import MAX_COLUMNS, NoHeader
from gateway.files.sheets.table import read_grid
from gateway.files.yaml_reader import VARIABLE
from gateway.modbus.address import Table
from gateway.modbus.block import FIRST_TAG_ADDRESS
from gateway.service.setup.addresses import FreeAddresses, modbus_address
from gateway.service.setup.edits import require_plain
from gateway.service.setup.tag_files import read_tags, writable_mapping, write_tags
from gateway.service.setup.working_copy import WorkingCopy, keys_of
from gateway.web.schemas.setup import Sheet, TagUpload

_EDITED_IN_PLACE = 1000  # tags


def outline_of(sheet: Sheet) -> SheetOutline:
    try:
        table = read_any_table("tags", sheet.data, sheet.file, ("name", "type"))
        faults = [] if isinstance(table, TagList) else read_tag_sheet(sheet.data, sheet.file).faults
        if not all(fault.warning for fault in faults):  # our headings, over another maker's values
            read_grid(sheet.data, sheet.file, ("name", "type"), lambda top: None)
    except NoHeader as error:
        if not (top := error.top):
            raise
        rows = [SheetRow(number=row, cells=[cell[:80] for cell in cells[:MAX_COLUMNS]]) for row, cells in top]
        choices = list(dict.fromkeys(["name", "type", "plc", "table", "modbus", *CHOOSABLE_COLUMNS]))
        return SheetOutline(known=False, rows=rows, header_row=likely_header_row(top), choices=choices)
    return SheetOutline(known=True)


def take_upload(copy: WorkingCopy, upload: TagUpload) -> list[Fault]:
    """Gives the warnings."""
    choice = ColumnChoice.parse(upload.columns, upload.header_row)
    numbering = Numbering(upload.table, upload.first) if choice else None
    sheet = read_tag_sheet(upload.data, upload.file, choice, numbering)
    for name, tag in sheet.tags.items():
        require_plain([name, tag], f"{upload.file}, row {sheet.rows[name]}")
    mapping, present = writable_mapping(copy, upload.terminal), read_tags(copy, upload.terminal)
    if upload.source == "master":
        sheet = _served(sheet, present, merge=upload.merge)
    elif upload.source == "plc" and "plc" not in keys_of(
        copy.data(copy.config)["terminals"][upload.terminal]
    ):
        raise InputError(Fault("PLC", None, f"terminal '{upload.terminal}' has none", "choose one"))
    whole = combined(present, sheet, merge=upload.merge)
    if len(whole.tags) > _EDITED_IN_PLACE and not VARIABLE.search(repr(present)):
        return _import_many(copy, mapping, sheet, merge=upload.merge)
    # Checked on their own first, so that a fault names its row.
    listed = MappingDocument("", str(mapping))
    listed.take_tags(replace(whole, tags=sheet.tags))
    checked_tags(listed)
    write_tags(copy, upload.terminal, whole.tags)
    return listed.faults


def _import_many(copy: WorkingCopy, mapping: Path, sheet: TagSheet, *, merge: bool) -> list[Fault]:
    """This can move the tags to a sheet, but would write out the value of a variable."""
    beside = mapping.with_name(name_beside(mapping.name))
    result = import_tag_bytes(
        copy.read(mapping) or b"", str(mapping), sheet, merge=merge, beside=copy.read(beside)
    )
    if result.difference:
        copy.set_text(mapping, result.text)
    if result.beside:
        copy.write(beside, result.beside[1])
    return result.warnings


def _served(sheet: TagSheet, present: Tags, *, merge: bool) -> TagSheet:
    """The tags at addresses of the gateway that a master can write, and as near the list's as they can be."""
    tags = {name: dict(tag) for name, tag in sheet.tags.items()}
    listed = {name: modbus_address(tag.pop("plc", None)) for name, tag in tags.items()}
    for name, tag in tags.items():
        tag.pop("owner", None)
        if "modbus" not in tag:
            tag.pop("writable", None)  # to the list's reader it was read-only, but the master is its source
            old = present.get(name, {})
            if "modbus" in old and all(old.get(key) == tag.get(key) for key in ("type", "length")):
                tag["modbus"] = old["modbus"]  # where the master writes it now
    free = FreeAddresses((present if merge else {}) | tags)
    wishes = {name: at for name, at in listed.items() if at and at.writable and "modbus" not in tags[name]}
    low: set[Table] = {at.table for at in listed.values() if at and at.number < FIRST_TAG_ADDRESS}
    notes = [
        Fault(
            sheet.file,
            None,
            f"the gateway keeps addresses below {FIRST_TAG_ADDRESS} for itself, so {table}0 becomes "
            f"{table}{FIRST_TAG_ADDRESS}, and so on",
            f"add {FIRST_TAG_ADDRESS} to these addresses in the master",
            warning=True,
        )
        for table in sorted(low & {at.table for at in wishes.values()})
    ]
    for name, at in wishes.items():
        if free.claim(tags[name], address := at.shifted(FIRST_TAG_ADDRESS * (at.table in low))):
            tags[name]["modbus"] = str(address)
    moved = []
    for name, tag in tags.items():
        if "modbus" not in tag and (given := free.take(tag, writable=True)):
            tag["modbus"] = given
            if wanted := sheet.tags[name].get("plc"):
                why = "is taken" if name in wishes else "is not one that a master can write"
                cause = f"the address of '{name}', {wanted}, {why}, so it gets {given}"
                moved.append(Fault(sheet.file, sheet.rows[name], cause, "write it there", warning=True))
    return replace(
        sheet,
        tags=tags,
        faults=[*sheet.faults, *notes, *shorten(moved)],
        complete_keys=sheet.complete_keys | {"plc", "owner", "writable"},
    )
