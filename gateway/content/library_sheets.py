"""A library as a CSV or XLSX file."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from difflib import get_close_matches

from gateway.config.plant import TerminalPlan
from gateway.config.vendors import read_any_table
from gateway.config.vendors.common.alarm_list import AlarmList
from gateway.config.vendors.common.other_alarms import TRIGGER_COLUMNS, other_alarms
from gateway.content.alarm_fitting import fit_alarms
from gateway.content.conflicts import STAMP, STAMP_KEY, stamp_of
from gateway.content.libraries import (
    FIELD_COLUMNS,
    TRANSLATION,
    ReadLibrary,
    Record,
    content_of,
    lines_of,
    message_of,
    records_of,
)
from gateway.core.messages.library import Library, Message
from gateway.core.problems import Fault, InputError
from gateway.files.sheets.cells import parse_number, parse_text, parse_word, parser_for
from gateway.files.sheets.columns import ColumnChoice, read_chosen
from gateway.files.sheets.grid import NOTE
from gateway.files.sheets.languages import language_of
from gateway.files.sheets.table import SheetFormat, Table, write_table
from gateway.store.revisions import Content

_REQUIRED = ("number", "text")
_PARSERS = {name: parser_for(Message.model_fields[name]) for name in FIELD_COLUMNS} | {"schedule": parse_word}
_DEFAULTS = {name: Message.model_fields[name].default for name in FIELD_COLUMNS if name not in _REQUIRED}
CHOOSABLE_COLUMNS = (*FIELD_COLUMNS, *TRIGGER_COLUMNS, "note")  # and any translation or note
_NOT_LANGUAGES = ("id", "nr", "number", "color", "colour", "size", "length", "type", "list", "1", "2")
_OPERAND = re.compile(r"(?<=[<>=])\s*(-?\d[\d.,]*)\s*\Z")


def read_library_sheet(
    data: bytes, file: str, choice: ColumnChoice | None = None, plans: Sequence[TerminalPlan] = ()
) -> ReadLibrary:
    """Ours or another maker's. Faults gather in the result. Raises `InputError` if it holds no such table.

    Another maker's is fitted to the tags of `plans`, the terminals that use the library.
    """
    table = read_library_table(data, file, choice)
    _read_operands(table)
    if isinstance(table, AlarmList):
        fit_alarms(table, plans)
    stamps = frozenset(_take_stamps(table))
    keys = _keys(table)
    records, messages, rows = [], [], dict[int, int]()
    for row, cells in table.rows.items():
        if not any(cell.strip() for cell in cells.values()):
            continue  # emptied, but for its stamp
        faults_before = len(table.faults)
        record = _record(table, row, cells, keys)
        if "number" in record and (first := rows.setdefault(record["number"], row)) != row:
            table.fail(row, f"duplicate number {record['number']}: row {first} has it too", "renumber one")
        message, problems = message_of({"number": 1, "text": ""} | record)  # a gap hides no other fault
        for problem in problems:
            column = f"column '{problem.path[0]}': " if problem.path else ""
            table.fail(row, column + problem.cause, problem.fix)
        if message is not None and len(table.faults) == faults_before:
            records.append(record)
            messages.append(message)
    if not records and all(fault.warning for fault in table.faults):
        table.faults.append(Fault(file, table.header_row, "there are no messages", "add rows", warning=True))
    complete = table.complete_columns if isinstance(table, AlarmList) else frozenset(keys.values())
    return ReadLibrary(content_of(records), file, Library(messages), table.faults, rows, stamps, complete)


def read_library_table(data: bytes, file: str, choice: ColumnChoice | None = None) -> Table:
    """Raises `NoHeader` if the columns would have to be chosen."""
    if choice is None:
        return read_any_table("messages", data, file, _REQUIRED)
    open_ended = [name for name in choice.columns if name.startswith(TRANSLATION) or NOTE.fullmatch(name)]
    choice.require_known([*CHOOSABLE_COLUMNS, *open_ended])
    if {"trigger", "trigger_tag"} <= choice.columns.keys():
        raise InputError(Fault("column", None, "a message has one trigger", "choose trigger or trigger_tag"))
    # Another maker's priorities may run the other way.
    plain = [name for name in CHOOSABLE_COLUMNS if name != "priority"]
    return other_alarms(read_chosen(data, file, choice, _REQUIRED, plain))


def _read_operands(table: Table) -> None:
    """The number in a trigger is written as the file's other numbers are."""
    for row, cells in table.rows.items():
        found = _OPERAND.search(cells.get("trigger", ""))
        if found is None or found[1].lstrip("-").isdigit():
            continue
        is_ours = found[1].count(".") == 1 and "," not in found[1]
        try:
            number = parse_number(found[1], table.decimal_mark)
        except ValueError as error:
            if is_ours:  # as every export writes it, so it is not refused
                cause = f"in the trigger, {found[1]} is taken as decimals, but could be thousands"
                table.warn(row, cause, "write thousands with digits only, or add a 0 to decimals")
            else:
                table.refuse(row, "trigger", error)
                del cells["trigger"]
            continue
        if not is_ours:
            cells["trigger"] = f"{cells['trigger'][: found.start(1)]}{Decimal(repr(number)):f}"


def _take_stamps(table: Table) -> Iterable[str]:
    for row, cells in table.rows.items():
        if stamp := cells.pop(STAMP_KEY, "").strip().lower():
            if not STAMP.fullmatch(stamp):
                table.refuse(row, STAMP_KEY, f"an export did not write {stamp[:40]!r}; empty the cell")
            yield stamp


def _keys(table: Table) -> dict[str, str]:
    """Under which key each column is stored. A column that we do not know is kept, unless it is misspelt."""
    keys: dict[str, str] = {}
    unused = [name for name in _PARSERS if name not in table.columns]
    for column in table.columns:
        note, language = f"note_{column}", language_of(column)
        if column in _PARSERS or column.startswith(TRANSLATION) or NOTE.fullmatch(column):
            keys[column] = column
            if column.removeprefix(TRANSLATION) in _NOT_LANGUAGES and column.startswith(TRANSLATION):
                cause = f"the column '{column}' is taken as the text in a language of that name"
                table.warn(table.header_row, cause, f"name it note_{column} if it is not")
        elif column == STAMP_KEY:
            continue
        elif not language and (near := get_close_matches(column, unused, n=1, cutoff=0.7)):
            fix = f"did you mean '{near[0]}'? If not, name it {note}"
            table.fail(table.header_row, f"unknown column '{column}'", fix)
        elif note in table.columns or not NOTE.fullmatch(note):
            table.fail(table.header_row, f"unknown column '{column}'", "rename or remove it")
        else:
            keys[column] = note
            cause = f"unknown column '{column}' is kept as {note}, and has no effect"
            fix = f"name it {TRANSLATION}{language} if it is that translation, or else {note}"
            if not language or TRANSLATION + language in table.columns:
                others = "".join(f"{name}, " for name in _DEFAULTS if name in unused)
                fix = f"name it {note}, or one of {others}{TRANSLATION}LANGUAGE"
            table.faults.append(Fault(table.file, table.header_row, cause, fix, warning=True))
    return keys


def _record(table: Table, row: int, cells: dict[str, str], keys: dict[str, str]) -> Record:
    record: Record = {}
    for column, cell in cells.items():
        if column in keys and (column == "text" or not cell.isspace()):
            try:
                value = _PARSERS.get(column, parse_text)(cell, table.decimal_mark)
            except ValueError as error:
                table.refuse(row, column, error)
                continue
            if value != _DEFAULTS.get(column):
                record[keys[column]] = value
    if not cells.get("number", "").strip():
        table.fail(row, "the number is empty", "give one from 1 to 65535, or delete the row")
    if "text" not in cells:
        table.fail(row, "the text is empty", "type it, or delete the row")
    return record


def write_library_sheet(content: Content, sheet_format: SheetFormat) -> bytes:
    """Every standard column is there, so that an admin sees what can be filled in."""
    records = records_of(lines_of(content)).values()
    others = sorted({column for record in records for column in record} - set(FIELD_COLUMNS))
    translations = [column for column in others if column.startswith(TRANSLATION)]
    notes = [column for column in others if column not in translations]
    stamp = {STAMP_KEY: stamp_of(content)}
    return write_table(
        [*_REQUIRED, *translations, *_DEFAULTS, *notes, STAMP_KEY],
        (record | stamp for record in records),
        sheet_format,
        title="Messages",
        text_columns={"text", "trigger", "schedule", *others},
    )
