"""A PLC over Modbus TCP or RTU, through pymodbus's client."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

from pymodbus.pdu import ModbusPDU

from gateway.core.settings import HostPort
from gateway.core.view import Value
from gateway.links.ports.openers import opener_for
from gateway.links.ports.port import Opener, explain
from gateway.links.settings import PortSettings
from gateway.modbus.address import Address, Table
from gateway.modbus.codec import to_words
from gateway.plc.last_check import check_before_sending
from gateway.plc.modbus.connection import ModbusConnection, open_device
from gateway.plc.modbus.read_plan import Span, plan_reads
from gateway.plc.modbus.rtu_replies import RtuReplies
from gateway.plc.modbus.settings import ModbusPlcSettings
from gateway.plc.points import Point
from gateway.plc.transport import Lost, NotApplied, NotSent, Readings, Refused

RETRY_REFUSED_SECONDS = 1.0
MERGE_AGAIN_SECONDS = 60.0  # a program download may have made the PLC refuse reads for a while

_LONGEST_EXCHANGE = 272  # bytes of an RTU request and its reply
_SHORTEST_SILENCE = 0.00175  # between RTU frames above 19200 baud
_DEAF_SECONDS = 0.01  # a request this soon after a reply may have found the device not listening yet
_ILLEGAL_FUNCTION, _BUSY = 0x01, 0x06
_EXCEPTIONS = {
    0x01: "illegal function",
    0x02: "illegal data address",
    0x03: "illegal data value",
    0x04: "server device failure",
    0x06: "server device busy",
}
# The request was passed on or put off, so it may yet take effect.
_NO_VERDICT = {0x05: "acknowledge", 0x0A: "gateway path unavailable", 0x0B: "gateway target did not respond"}
_Request = Callable[..., Awaitable[ModbusPDU]]
_READS: dict[Table, tuple[int, _Request]] = {
    Table.COILS: (1, ModbusConnection.read_coils),
    Table.DISCRETE_INPUTS: (2, ModbusConnection.read_discrete_inputs),
    Table.HOLDING_REGISTERS: (3, ModbusConnection.read_holding_registers),
    Table.INPUT_REGISTERS: (4, ModbusConnection.read_input_registers),
}
_WRITES: dict[int, _Request] = {
    5: ModbusConnection.write_coil,
    6: ModbusConnection.write_register,
    15: ModbusConnection.write_coils,
    16: ModbusConnection.write_registers,
    22: ModbusConnection.mask_write_register,
}


@dataclass(frozen=True)
class RtuLine:
    port: str | HostPort  # a serial port, or a device server in raw TCP mode
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1
    echo: bool = False
    rs485: Literal["off", "kernel", "rts"] = "off"

    @property
    def byte_seconds(self) -> float:
        return (9 + (self.parity != "N") + self.stop_bits) / self.baud


class _ExceptionReply(Refused):
    def __init__(self, code: int, subject: str) -> None:
        super().__init__(f"exception {code:02X} ({_EXCEPTIONS.get(code, 'not a standard one')}) to {subject}")
        self.code = code


class _Busy(_ExceptionReply, NotApplied):
    pass


class ModbusTransport:
    def __init__(
        self, settings: ModbusPlcSettings, way: HostPort | RtuLine, opener: Opener | None = None
    ) -> None:
        """`opener` replaces the port that `way` names."""
        # pymodbus logs an error at every bad reply; the session logs the outage once.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._settings, self._way, self._opener = settings, way, opener or _opener_for(way)
        byte_seconds = way.byte_seconds if isinstance(way, RtuLine) else 0.0
        self._timeout = settings.timeout + _LONGEST_EXCHANGE * byte_seconds
        silence = max(3.5 * byte_seconds, _SHORTEST_SILENCE) if byte_seconds else 0.0
        self._pause = max(silence, settings.pause)
        # What it learns of the line outlasts a connection.
        self._rtu = RtuReplies(self._timeout, echo=way.echo) if isinstance(way, RtuLine) else None
        self._lacks = set() if settings.single_writes else {5, 6}  # functions
        self._now = asyncio.get_running_loop().time
        self._client: ModbusConnection | None = None
        self._on_news: Callable[[], None] = lambda: None
        self._hangs_up_after: int | None = None  # replies on one connection, the last time that it did
        self._quiet_until = self._merge_at = float("-inf")
        self._merged: list[Span] = []
        self._spans: list[Span] = []
        self._resting_until: dict[Span, float] = {}

    async def open(
        self, watched: Collection[Point], write_only: Collection[Point], on_news: Callable[[], None]
    ) -> None:
        await self.watch(watched, write_only)
        self._on_news = on_news
        await self._connect()

    async def watch(self, watched: Collection[Point], write_only: Collection[Point]) -> None:
        self._merged = plan_reads(watched, self._settings.max_read, self._settings.max_gap)
        self._merge_at = float("-inf")

    async def close(self, *, sound: bool) -> None:
        client, self._client = self._client, None
        if client is not None and client.port is not None:
            with suppress(Exception):  # an unplugged port can fail in any way
                await client.port.close()

    async def poll(self) -> AsyncGenerator[Readings, None]:
        self._connection()  # even if no read is due
        if self._now() >= self._merge_at:
            self._spans, self._merge_at = self._merged, self._now() + MERGE_AGAIN_SECONDS
            self._resting_until.clear()
        ahead, self._spans = self._spans[::-1], []
        while ahead:
            span = ahead.pop()
            readings: Readings = {}
            parts: tuple[Span, ...] = ()
            if not self._resting_until or self._now() >= self._resting_until.get(span, float("-inf")):
                try:
                    readings = span.decode(await self._read(span.table, span.start, span.count))
                except _ExceptionReply as refusal:
                    if refusal.code == _BUSY:
                        readings = dict.fromkeys(span.points, refusal)
                    elif not (parts := span.split()):
                        readings = dict.fromkeys(span.points, refusal)
                        self._resting_until[span] = self._now() + RETRY_REFUSED_SECONDS
            ahead += reversed(parts)
            if not parts:
                self._spans.append(span)
            yield readings

    async def write(self, values: Mapping[Point, Value]) -> None:
        first = min(values, key=lambda point: point.address.number)
        address, start = first.address, first.address.number
        if address.table is Table.COILS:
            await self._write_one(5, 15, start, bool(values[first]))
        elif address.bit is not None:
            await self._write_bit(start, 1 << address.bit, bool(values[first]))
        else:
            end = max(point.address.number + point.codec.count for point in values)
            data = bytearray(2 * (end - start))
            for point, value in values.items():
                at = 2 * (point.address.number - start)
                data[at : at + 2 * point.codec.count] = point.codec.encode(value)
            await self._write_registers(start, to_words(bytes(data)))

    async def _connect(self) -> ModbusConnection:
        client = self._client = ModbusConnection(self._timeout, self._pause, self._rtu, self._on_closed)
        try:
            async with asyncio.timeout(self._timeout):
                client.port = await self._opener(client)
        except (OSError, UnicodeError) as error:
            place = self._way.port if isinstance(self._way, RtuLine) else self._way
            raise NotSent(f"cannot open {place}: {explain(error)}") from error
        return client

    def _on_closed(self) -> None:
        """It is no news of a device that keeps hanging up, or each poll would ask for the next."""
        client, before = self._client, self._hangs_up_after
        self._hangs_up_after = client.replies if client and client.hung_up else None
        if before is None or self._hangs_up_after is None:
            self._on_news()

    async def _read(self, table: Table, start: int, count: int) -> list[int]:
        subject = f"a read of {count} from {Address(table, start)}"
        reply = await self._exchange(*_READS[table], subject, address=start, count=count)
        values: list[int] = list(reply.bits if table.holds_bits else reply.registers)
        if len(values) != (-(-count // 8) * 8 if table.holds_bits else count):
            raise Lost(f"{len(values)} values came in reply to {subject}")
        return values

    async def _write_bit(self, register: int, mask: int, on: bool) -> None:
        keep, put = 0xFFFF ^ mask, mask * on
        if self._settings.bit_writes == "read-modify-write":
            try:
                [word] = await self._read(Table.HOLDING_REGISTERS, register, 1)
                if self._rtu and self._rtu.reply_may_be_old:  # it would undo what the PLC has done since
                    [word] = await self._read(Table.HOLDING_REGISTERS, register, 1)
            except Lost as loss:
                raise NotSent(str(loss)) from loss
            await self._write_registers(register, [word & keep | put])
            return
        try:
            await self._write(22, register, and_mask=keep, or_mask=put)
        except _ExceptionReply as refusal:
            if refusal.code != _ILLEGAL_FUNCTION:
                raise
            raise Refused(f"{refusal}; use a coil, or set `bit_writes: read-modify-write`") from None

    async def _write_registers(self, start: int, words: list[int]) -> None:
        if len(words) == 1:
            await self._write_one(6, 16, start, words[0])
        else:
            await self._write(16, start, values=words)

    async def _write_one(self, single: int, multiple: int, address: int, value: int) -> None:
        """With whichever function the PLC has. Exception 01 means that nothing was written."""
        ways = [
            partial(self._write, single, address, value=value),
            partial(self._write, multiple, address, values=[value]),
        ]
        usual, other = ways[::-1] if single in self._lacks else ways
        try:
            await usual()
        except _ExceptionReply as refusal:
            if refusal.code != _ILLEGAL_FUNCTION or not self._settings.single_writes:
                raise
            await other()
            self._lacks ^= {single}

    async def _write(self, function: int, address: int, **fields: object) -> None:
        subject = f"function {function} at address {address}"
        reply = await self._exchange(function, _WRITES[function], subject, address=address, **fields)
        # Not the value: some servers echo what the register holds after their program has seen it.
        if reply.address != address:
            raise Lost(f"address {reply.address} came in reply to {subject}")

    async def _exchange(self, function: int, request: _Request, subject: str, **fields: object) -> ModbusPDU:
        if (wait := self._quiet_until - self._now()) > 0:
            await asyncio.sleep(wait)
        client, is_write = self._connection(), function in _WRITES
        # A write that crossed the device's next close would be in doubt.
        if client.hung_up or (is_write and client.replies == self._hangs_up_after):
            await self.close(sound=True)
            client = await self._connect()
        if is_write:
            check_before_sending()
        may_ask_again = not is_write and client.replies > 0
        hasty = self._rtu and not self._settings.pause and self._now() < self._quiet_until + _DEAF_SECONDS
        try:
            reply = await request(client, device_id=self._settings.unit, **fields)
        except TimeoutError as error:
            hint = " (if that is usual, try `pause: 50ms`)" if hasty else ""
            raise Lost(f"no answer to {subject}{hint}") from error
        except Lost:
            if may_ask_again and client.hung_up:
                return await self._exchange(function, request, subject, **fields)
            raise
        if self._pause:
            self._quiet_until = self._now() + self._pause
        if reply.function_code & 0x7F != function:
            raise Lost(f"function {reply.function_code & 0x7F} came in reply to {subject}")
        if not reply.isError():
            return reply
        if (code := reply.exception_code) in _NO_VERDICT:
            raise Lost(f"exception {code:02X} ({_NO_VERDICT[code]}) to {subject}")
        raise (_Busy if code == _BUSY else _ExceptionReply)(code, subject)

    def _connection(self) -> ModbusConnection:
        if self._client is None:
            raise NotSent("the connection was closed")
        self._client.check_open()
        return self._client


def _opener_for(way: HostPort | RtuLine) -> Opener:
    place = way.port if isinstance(way, RtuLine) else way
    if isinstance(place, HostPort):
        return partial(open_device, place)
    assert isinstance(way, RtuLine)
    return opener_for(
        PortSettings(port=place, baud=way.baud, format=f"8{way.parity}{way.stop_bits}", rs485=way.rs485)
    )
