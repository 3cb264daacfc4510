"""The rows of `gateway map`: each value of a terminal, with its register and its node."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from gateway.config.plant import Plant, TerminalPlan
from gateway.content.jobs.helper_process import Workplace
from gateway.core.tags.values import type_label
from gateway.files.sheets.apostrophes import needs_apostrophe
from gateway.modbus.checks import seats
from gateway.modbus.map_rows import layout_of
from gateway.modbus.points import describe, points
from gateway.modbus.units import Seat
from gateway.opcua import names
from gateway.opcua.map_rows import standard_rows

_TABLE_COLUMNS = {
    "name": "Name",
    "address": "Wire",
    "modicon": "Modicon",
    "registers": "Regs",
    "type": "Type",
    "order": "Order",
    "access": "Access",
    "node_id": "NodeId",
    "description": "Description",
}


class Row(NamedTuple):
    """Of the register map. The fields are the columns of the CSV."""

    terminal: str
    name: str
    unit: str
    address: str
    modicon: str
    registers: str
    type: str
    order: str
    access: str
    node_id: str
    description: str


def rows_of(plan: TerminalPlan, seat: Seat | None) -> list[Row]:
    """First what has a register, then what only OPC UA serves."""
    rows = {row.name: row for row in _nodes(plan)}
    placed = [
        rows.pop(point.name)._replace(
            unit=str(plan.entry.unit), address=str(point.address), **layout_of(point.address, point.codec)
        )
        for point in (points(seat) if seat else ())
    ]
    return [*placed, *rows.values()]


def rows_by_terminal(plant: Plant, terminals: Iterable[str]) -> dict[str, list[Row]]:
    seated = {seat.name: seat for seat in seats(plant)}
    return {name: rows_of(plant.terminals[name], seated.get(name)) for name in terminals}


def as_table(rows: Sequence[object], columns: Mapping[str, str] = _TABLE_COLUMNS) -> str:
    """Plain columns that are never cut or wrapped, so that `grep` finds whole lines."""
    lines = [list(columns.values())]
    lines += [[_printable(getattr(row, field)) for field in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def as_csv(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_not_a_formula, row) for row in rows)
    return text.getvalue()


def _nodes(plan: TerminalPlan) -> Iterator[Row]:
    def row(name: str, type_name: str, access: str, description: str) -> Row:
        node_id = names.node_id(plan.name, name)
        return Row(plan.name, name, "", "", "", "", type_name, "", access, node_id, description)

    for columns in standard_rows(plan.target.capabilities):
        yield row(*columns)
    for name, tag in plan.mapping.tags.items():
        access = "read/write" if tag.clients_may_write else "read"
        yield row(name, type_label(tag.type, tag.length), access, describe(tag))


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text).strip()


def _not_a_formula(text: str) -> str:
    text = _printable(text)
    is_at_risk = text.startswith(("=", "+", "-", "@", "'")) and needs_apostrophe(text)
    return f"'{text}" if is_at_risk else text


def list_rows(place: Workplace, terminals: Sequence[str]) -> list[Row]:
    """A job for the console's helper process. Each terminal's own tags come first."""
    return [
        row
        for name, rows in rows_by_terminal(place.plant, terminals).items()
        for row in sorted(rows, key=lambda row: row.name not in place.plant.terminals[name].mapping.tags)
    ]


def export_rows(place: Workplace, terminals: Sequence[str]) -> bytes:
    """In the order of `gateway map`, on which a program that reads it may count."""
    rows = chain.from_iterable(rows_by_terminal(place.plant, terminals).values())
    return as_csv([Row._fields, *rows]).encode("utf-8-sig")
