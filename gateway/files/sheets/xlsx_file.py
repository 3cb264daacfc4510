"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from decimal import Decimal
from itertools import islice, repeat
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from gateway.core.problems import Fault, InputError
from gateway.files.sheets.apostrophes import needs_apostrophe
from gateway.files.sheets.grid import (
    HEADER_ROWS,
    MAX_UNPACKED_BYTES,
    BrokenCell,
    Cell,
    Grid,
    HeaderFinder,
    Line,
    NumberCell,
    find_header,
    no_header,
    within_limits,
)

_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")
_NEEDS_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f]")
_PLAIN_FORMAT = re.compile(r"(0+)(?:\.(0+))?(%?)")
_EXPANDING = re.compile(rb"<!(?:ENTITY|ATTLIST)")  # a default attribute is copied into every element
_AS_TEXT = "format the cell as Text and type it again"

# They are about drop-down lists and the like, which would be lost only if we saved the workbook again.
warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")


def read_xlsx(data: bytes, file: str, required: Collection[str], find: HeaderFinder | None = None) -> Grid:
    """`find` knows the header, if it need not be the row that has the `required` headings."""
    try:
        has_formulas = _inspect(data, file)
        with closing(_open(data, values=True)) as book:
            sheet, header, others = _find_table(book, file, required, find)
            formulas = _rows(_open(data, values=False)[sheet.title]) if has_formulas else None
            lines = within_limits(_lines(sheet, formulas), file)
            return Grid(header, [line for line in lines if line[0] > header[0]], "", other_sheets=others)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part happens to raise
        cause = "it is damaged, or is not an Excel workbook"
        raise InputError(Fault(file, None, cause, "save it again as .xlsx or CSV")) from error


def _inspect(data: bytes, file: str) -> bool:
    """Refuses what would unpack to too much. True if it may hold formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB"
            raise InputError(Fault(file, None, cause, "copy only the table into a new workbook"))
        has_formulas = False
        for part in archive.infolist():
            with archive.open(part) as stream:
                content = stream.read(part.file_size)
            if _EXPANDING.search(content.replace(b"\0", b"")):  # in any part, since a sheet may have any name
                raise InputError(Fault(file, None, "it defines XML entities", "save it again from Excel"))
            has_formulas = has_formulas or ("sheet" in part.filename and bool(_FORMULA.search(content)))
    return has_formulas


def _open(data: bytes, *, values: bool) -> Any:
    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _find_table(
    book: Any, file: str, required: Collection[str], find: HeaderFinder | None
) -> tuple[Any, Line, tuple[str, ...]]:
    found, seen, others = [], list[Line](), []
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            top = list(within_limits(islice(_lines(sheet, None), HEADER_ROWS), file))
            seen = max(seen, top, key=lambda lines: sum(len(cells) for _, cells in lines))
            if (header := find(top) if find else find_header(top, required)) is not None:
                found.append((sheet, header))
            elif len(top) > 1:
                others.append(sheet.title)
    if not found:
        raise no_header(file, seen, required, seen)
    found = [each for each in found if find_header([each[1]], required)] or found
    if len(found) > 1:
        cause = f"the sheets '{found[0][0].title}' and '{found[1][0].title}' both hold such a table"
        raise InputError(Fault(file, None, cause, "join them, or hide or delete the one that is not wanted"))
    return *found[0], tuple(others)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record too small a size, which would cut the table short
    return iter(sheet.iter_rows())


def _lines(sheet: Any, formulas: Iterator[Any] | None) -> Iterator[Line]:
    for row, (cells, sources) in enumerate(zip(_rows(sheet), formulas or repeat(()), strict=False), 1):
        texts = ["" if cell.value is None else _text(cell) for cell in cells]
        for index, source in enumerate(sources):
            if source.data_type == "f" and cells[index].value is None and cells[index].data_type != "str":
                texts[index] = BrokenCell(
                    f"it is a formula with no saved result; save the file from Excel, or {_AS_TEXT}"
                )
        yield row, texts


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return BrokenCell(f"it shows the error {value}; {_AS_TEXT}")
    if isinstance(value, str):
        text = _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value) if "_x" in value else value
        return text.replace("\r\n", "\n").replace("\r", "\n")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, cell.number_format)
    return BrokenCell(f"the spreadsheet has made it a date or a time, {value}; {_AS_TEXT}")


def _number(value: float, number_format: str) -> str:
    """As the cell shows it, such as `007` or `50%`, unless that would round it."""
    exact = Decimal(repr(value))
    if plain := _PLAIN_FORMAT.fullmatch(number_format):
        digits, decimals, percent = plain.groups("")
        wanted = exact * 100 if percent else exact
        shown = f"{wanted:0{len(digits) + len(decimals) + bool(decimals)}.{len(decimals)}f}"
        if Decimal(shown) == wanted:
            return NumberCell(shown + percent)
    return NumberCell(repr(value).removesuffix(".0"))


def write_xlsx(rows: Sequence[Sequence[Cell]], title: str, text_columns: Collection[str]) -> bytes:
    """`text_columns` are formatted as Text, so that Excel leaves alone what is typed into them later."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    # With no size on record, openpyxl reads the whole sheet once more to look for one.
    sheet.calculate_dimension = lambda: f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
    for index, heading in enumerate(rows[0]):
        column = sheet.column_dimensions[get_column_letter(index + 1)]
        column.width = min(60, 3 + max(len(str(row[index] or "")) for row in rows))
        if heading in text_columns:
            column.number_format = "@"
    headings = [_text_cell(sheet, str(heading)) for heading in rows[0]]
    for cell in headings:
        cell.font = Font(bold=True)
    sheet.append(headings)
    for row in rows[1:]:
        sheet.append(list(_written(sheet, row)))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _written(sheet: Any, row: Iterable[Cell]) -> Iterator[Any]:
    for cell in row:
        if isinstance(cell, bool):
            yield "yes" if cell else "no"
        elif isinstance(cell, float) and float(f"{cell:.15g}") != cell:  # Excel keeps 15 digits
            yield _text_cell(sheet, repr(cell))
        else:
            yield _text_cell(sheet, cell) if isinstance(cell, str) else cell


def _text_cell(sheet: Any, text: str) -> Any:
    if text.startswith("'") and needs_apostrophe(text):
        text = f"'{text}"  # reading takes one off, as it must for a workbook made from our CSV
    cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
