"""What each function code does to a unit. Requests and replies are PDUs: a function code and its data.

pymodbus decodes the requests that are more than an address and a word. It lets some malformed ones through,
so each function checks the rest.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from gateway.core.event_queue import EventQueue
from gateway.modbus.address import Table
from gateway.modbus.address_space import AddressSpace
from gateway.modbus.codec import from_words
from gateway.modbus.identity import identify
from gateway.modbus.refusal import ExceptionCode, Refusal

SETTLE_SECONDS = 0.5

_MAX_READ_REGISTERS, _MAX_WRITE_REGISTERS, _MAX_EXCHANGE_REGISTERS, _MAX_WRITE_COILS = 125, 123, 121, 1968
_COIL_VALUES = (b"\x00\x00", b"\xff\x00")
_READ = struct.Struct(">BHH")
_HOLDING = Table.HOLDING_REGISTERS

P = TypeVar("P", bound=ModbusPDU)


@dataclass(frozen=True, slots=True)
class Deferred:
    """The reply to a write that acknowledged. Send it once `ready`, or after `SETTLE_SECONDS`."""

    queues: Sequence[EventQueue]
    reply: Callable[[], bytes]

    @property
    def ready(self) -> bool:
        return all(queue.settled for queue in self.queues)


Reply = bytes | Deferred


def _malformed() -> Refusal:
    return Refusal(ExceptionCode.ILLEGAL_VALUE, "the request is malformed, or its count is out of range")


def _require(well_formed: bool) -> None:
    if not well_formed:
        raise _malformed()


def _decode(request: P, pdu: bytes) -> P:
    try:
        request.decode(pdu[1:])
    except (ValueError, struct.error):
        raise _malformed() from None
    return request


def _once_settled(queues: Sequence[EventQueue], reply: Callable[[], bytes]) -> Reply:
    return deferred if queues and not (deferred := Deferred(queues, reply)).ready else reply()


def _read_bits(table: Table, space: AddressSpace, pdu: bytes) -> Reply:
    request = _decode(bit_message.ReadCoilsRequest(), pdu)
    _require(len(pdu) == 5)
    bits = [bool(low) for low in space.read(table, request.address, request.count)[1::2]]
    return pdu[:1] + bit_message.ReadCoilsResponse(bits=bits).encode()


def _read_registers(table: Table, space: AddressSpace, pdu: bytes) -> Reply:
    function, start, count = _READ.unpack(pdu) if len(pdu) == 5 else (0, 0, 0)
    if not 1 <= count <= _MAX_READ_REGISTERS:
        raise _malformed()
    return bytes((function, 2 * count)) + space.read(table, start, count)


def _write_coil(space: AddressSpace, pdu: bytes) -> Reply:
    request = _decode(bit_message.WriteSingleCoilRequest(), pdu)
    _require(pdu[3:] in _COIL_VALUES)
    space.write(Table.COILS, request.address, from_words(*request.bits))
    return pdu


def _write_coils(space: AddressSpace, pdu: bytes) -> Reply:
    request = _decode(bit_message.WriteMultipleCoilsRequest(), pdu)
    _require(request.count <= _MAX_WRITE_COILS)
    _require(request.byte_count == request.data_byte_count == (request.count + 7) // 8)
    space.write(Table.COILS, request.address, from_words(*request.bits))
    return pdu[:5]


def _write_register(space: AddressSpace, pdu: bytes) -> Reply:
    _require(len(pdu) == 5)
    return _once_settled(space.write(_HOLDING, int.from_bytes(pdu[1:3]), pdu[3:]), lambda: pdu)


def _write_registers(space: AddressSpace, pdu: bytes) -> Reply:
    request, data = _decode(register_message.WriteMultipleRegistersRequest(), pdu), pdu[6:]
    _require(1 <= request.count <= _MAX_WRITE_REGISTERS)
    _require(request.byte_count == len(data) == 2 * request.count)
    return _once_settled(space.write(_HOLDING, request.address, data), lambda: pdu[:5])


def _mask_register(space: AddressSpace, pdu: bytes) -> Reply:
    request = _decode(register_message.MaskWriteRegisterRequest(), pdu)
    _require(len(pdu) == 7)
    before, touched = int.from_bytes(space.read(_HOLDING, request.address, 1)), request.and_mask ^ 0xFFFF
    after = from_words(before & request.and_mask | request.or_mask & touched)
    return _once_settled(space.write(_HOLDING, request.address, after, touched), lambda: pdu)


def _write_then_read(space: AddressSpace, pdu: bytes) -> Reply:
    request, data = _decode(register_message.ReadWriteMultipleRegistersRequest(), pdu), pdu[10:]
    _require(request.write_count <= _MAX_EXCHANGE_REGISTERS)
    _require(request.write_byte_count == len(data) == 2 * request.write_count)
    start, count = request.read_address, request.read_count
    space.locate(_HOLDING, start, count)  # a refused read must not leave its write behind
    return _once_settled(
        space.write(_HOLDING, request.write_address, data),
        lambda: bytes((pdu[0], 2 * count)) + space.read(_HOLDING, start, count),
    )


Function = Callable[[AddressSpace, bytes], Reply]

READ_FUNCTIONS: dict[int, Function] = {
    1: partial(_read_bits, Table.COILS),
    2: partial(_read_bits, Table.DISCRETE_INPUTS),
    3: partial(_read_registers, Table.HOLDING_REGISTERS),
    4: partial(_read_registers, Table.INPUT_REGISTERS),
    43: lambda space, pdu: identify(pdu),
}
FUNCTIONS: dict[int, Function] = READ_FUNCTIONS | {
    5: _write_coil,
    6: _write_register,
    15: _write_coils,
    16: _write_registers,
    22: _mask_register,
    23: _write_then_read,
}
