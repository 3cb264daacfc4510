"""Finds Modbus addresses for tags that have none."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

from gateway.config.schema import TagEntry
from gateway.core.problems import Fault, InputError
from gateway.core.tags.values import TagType
from gateway.files.document import validate
from gateway.modbus.address import LAST_ADDRESS, Address, Table, parse_address
from gateway.modbus.block import FIRST_TAG_ADDRESS
from gateway.modbus.placement import codec_for

_WHOLE_REGISTER = 0xFFFF


def modbus_address(value: object) -> Address | None:
    with suppress(ValueError):
        return parse_address(value)
    return None


class FreeAddresses:
    def __init__(self, tags: Mapping[str, Any]) -> None:
        self._bits: dict[tuple[Table, int], int] = defaultdict(int)
        self._ends = dict.fromkeys(Table, FIRST_TAG_ADDRESS)
        for tag in tags.values():
            if isinstance(tag, dict) and (address := modbus_address(tag.get("modbus"))):
                self._mark(address, _size(tag) or 1)

    def claim(self, tag: Mapping[str, Any], address: Address) -> bool:
        """Whether it was free."""
        if is_free := self._is_free(address, size := _size(tag) or 1):
            self._mark(address, size)
        return is_free

    def take(self, tag: Mapping[str, Any], *, writable: bool) -> str | None:
        """None for a tag with a fault. A gap comes last, as a client may still write to a removed tag."""
        if (size := _size(tag)) is None:
            return None
        if tag["type"] == TagType.BOOL:
            table = Table.COILS if writable else Table.DISCRETE_INPUTS
        else:
            table = Table.HOLDING_REGISTERS if writable else Table.INPUT_REGISTERS
        end = self._ends[table]
        for number in chain(range(end, LAST_ADDRESS + 1), range(FIRST_TAG_ADDRESS, end)):
            if self._is_free(address := Address(table, number), size):
                self._mark(address, size)
                return str(address)
        raise InputError(Fault("Modbus address", None, f"no {table} address is free", "remove some tags"))

    def _is_free(self, address: Address, size: int) -> bool:
        fits = FIRST_TAG_ADDRESS <= address.number <= LAST_ADDRESS + 1 - size
        return fits and not any(self._bits.get(cell, 0) & _mask(address) for cell in address.cells(size))

    def _mark(self, address: Address, size: int) -> None:
        for cell in address.cells(size):
            self._bits[cell] |= _mask(address)
        self._ends[address.table] = max(self._ends[address.table], address.number + size)


def _mask(address: Address) -> int:
    return _WHOLE_REGISTER if address.bit is None else 1 << address.bit


def _size(tag: Mapping[str, Any]) -> int | None:
    entry, _ = validate(TagEntry, {key: tag[key] for key in ("type", "length") if key in tag})
    return codec_for(entry, entry).count if entry else None
