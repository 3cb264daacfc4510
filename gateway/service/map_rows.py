"""The rows of `gateway map`: each value of a terminal, with its register and its node."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence

from gateway.config.modbus import seats
from gateway.config.plant import Plant, TerminalPlan
from gateway.core.values import TagType
from gateway.modbus.address import Address
from gateway.modbus.codec import Codec, Order
from gateway.modbus.points import describe, points
from gateway.modbus.units import Seat
from gateway.opcua import names
from gateway.web.schemas.terminals import Row as Row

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
_NODE_TYPES = {"Float": "float32", "Double": "float64", "Boolean": "bool"}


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


def layout_of(address: Address | None, codec: Codec) -> dict[str, str]:
    """The columns that say how a value lies in registers. With no address it has only a type."""
    return {
        "modicon": address.modicon() if address else "",
        "registers": str(codec.count) if address and not address.table.holds_bits else "",
        "type": _type(codec.type, codec.length),
        "order": _order(codec) if address else "",
    }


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

    for node in (*names.STANDARD_NODES, *names.diagnostic_nodes(plan.target.capabilities)):
        type_name = _NODE_TYPES.get(node.data_type, node.data_type.lower())
        yield row(node.suffix, type_name, node.access, node.description)
    for method in names.METHODS:
        yield row(method.suffix, "method", "call", method.description)
    for name, tag in plan.mapping.tags.items():
        access = "read/write" if tag.clients_may_write else "read"
        yield row(name, _type(tag.type, tag.length), access, describe(tag))


def _type(tag_type: TagType, length: int | None) -> str:
    return f"{tag_type}[{length}]" if length else str(tag_type)


def _order(codec: Codec) -> str:
    if codec.type is TagType.STRING:
        return "BA" if codec.swap_bytes else "AB"
    if codec.count == 1:
        return "BA" if codec.order in (Order.BADC, Order.DCBA) else ""
    return str(codec.order)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text).strip()


def _not_a_formula(text: str) -> str:
    text = _printable(text)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
