"""The demo's simulated PLC. It is an ordinary Modbus client, and leaves the event queues to the user."""

import asyncio
import itertools
import math
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing, suppress
from functools import partial

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from gateway.core.settings import HostPort

SCAN_SECONDS = 0.1
MIXER, TANK, PACKERS = 1, 2, (5, 6, 7)  # their units in the demo's configuration
PENDANT, PASTEURISER = 4, 8
FIRST_TAG = 100
_LEDS = 70
_SLOW_SCANS = 5  # temperatures and pressures change once in this many, as real instruments would report them
_BLOCKED_CENTIBAR = 180
_SAFE_DECIDEGREES = 720


class _TagMissing(Exception):
    """The user has removed a terminal or a tag. The other machines carry on."""


def _towards(value: int, wanted: int, step: int) -> int:
    return value + max(-step, min(step, wanted - value))


def _ripple(count: int, size: int, seconds: float) -> int:
    return round(size * math.sin(math.tau * count * SCAN_SECONDS / seconds))


def _bits(*flags: bool) -> int:
    return sum(flag << place for place, flag in enumerate(flags))


class DemoPlc:
    """It writes a register only when its own value changes, so that what the user writes stays to be seen."""

    def __init__(self, client: AsyncModbusTcpClient) -> None:
        self._client = client
        self._written: dict[tuple[int, int], int] = {}
        self._running = False
        self._speed = 0
        self._level = 400
        self._packed = dict.fromkeys(PACKERS, 0)
        self._milk = 40  # temperatures are in tenths of a degree
        self._holding = 740
        self._flow = 4800
        self._pressure = 140  # so the first alarm comes after 20 s
        self._treated = 1250.0

    async def scan(self, count: int) -> None:
        machines: list[Callable[[int], Awaitable[None]]] = [self._mix, self._fill_tank, self._pasteurise]
        machines += [partial(self._pack, unit) for unit in PACKERS]
        for machine in machines:
            with suppress(_TagMissing):
                await machine(count)

    async def _mix(self, count: int) -> None:
        start, stop = await self._buttons(MIXER, 2)
        self._running = (self._running or start) and not stop
        words, (ramp,) = await self._registers(MIXER, 102, 2), await self._registers(MIXER, 132, 1)
        setpoint = self._client.convert_from_registers(words, self._client.DATATYPE.FLOAT32, "little")
        assert isinstance(setpoint, float)
        wanted = round(setpoint) if self._running and math.isfinite(setpoint) else 0
        self._speed = _towards(self._speed, wanted, round(ramp * SCAN_SECONDS))
        await self._write(MIXER, 100, self._speed)
        await self._write(MIXER, 101, self._running)
        if count % _SLOW_SCANS == 0:
            await self._write(MIXER, 130, self._speed and 20 + self._speed // 7 + _ripple(count, 3, 7))
            await self._write(MIXER, 131, 420 + self._speed // 25 + _ripple(count, 4, 30))

    async def _fill_tank(self, count: int) -> None:
        (fill, drain), (limit,) = await self._buttons(TANK, 2), await self._registers(TANK, 101, 1)
        stirring = await self._switch(TANK)
        if fill and self._level < limit:
            self._level = min(limit, self._level + 15)
        if drain:
            self._level = max(0, self._level - 15)
        await self._write(TANK, 100, self._level)
        await self._write(TANK, 110, self._level * 12)
        await self._write(PENDANT, _LEDS, _bits(fill, drain, stirring, self._level >= 750))
        if count % _SLOW_SCANS == 0:
            self._milk = _towards(self._milk, (40 if stirring else 75) + _ripple(count, 3, 20), 1)
            await self._write(TANK, 111, self._milk)

    async def _pack(self, unit: int, count: int) -> None:
        (reset,), (target,) = await self._buttons(unit, 1), await self._registers(unit, 101, 1)
        packs = count % (4 * unit) == 0 and self._packed[unit] < target
        self._packed[unit] = 0 if reset else self._packed[unit] + packs
        await self._write(unit, 100, self._packed[unit])
        await self._write(unit, 110, min(100, 100 * self._packed[unit] // max(1, target)))

    async def _pasteurise(self, count: int) -> None:
        (flush,) = await self._buttons(PASTEURISER, 1)
        if flush:
            self._pressure = 20
        if count % _SLOW_SCANS:
            return
        pumping, (wanted,) = await self._switch(PASTEURISER), await self._registers(PASTEURISER, 101, 1)
        self._pressure = min(220, self._pressure + pumping)
        self._holding = _towards(self._holding, wanted + _ripple(count, 3, 12), 4)
        self._flow = _towards(self._flow, pumping * (5500 - 5 * self._pressure + _ripple(count, 40, 9)), 900)
        blocked, diverted = self._pressure >= _BLOCKED_CENTIBAR, self._holding < _SAFE_DECIDEGREES
        if not diverted:
            self._treated = (self._treated + self._flow * _SLOW_SCANS * SCAN_SECONDS / 3600) % 60000
        registers = {
            100: self._holding,
            102: self._flow,
            103: self._pressure,
            104: self._milk,
            105: 430 + _ripple(count, 4, 25),
            106: int(self._treated),
            107: _bits(blocked, diverted),
            _LEDS: _bits(pumping, blocked, diverted),
        }
        for address, value in registers.items():
            await self._write(PASTEURISER, address, value)

    async def _switch(self, unit: int) -> bool:
        return self._checked(unit, await self._client.read_coils(FIRST_TAG, device_id=unit)).bits[0]

    async def _buttons(self, unit: int, count: int) -> Sequence[bool]:
        reply = await self._client.read_discrete_inputs(FIRST_TAG, count=count, device_id=unit)
        return self._checked(unit, reply).bits[:count]

    async def _registers(self, unit: int, address: int, count: int) -> Sequence[int]:
        reply = await self._client.read_holding_registers(address, count=count, device_id=unit)
        return self._checked(unit, reply).registers

    def _checked(self, unit: int, reply: ModbusPDU) -> ModbusPDU:
        if reply.isError():
            # If the terminal comes back, it needs all its values again.
            self._written = {place: value for place, value in self._written.items() if place[0] != unit}
            raise _TagMissing
        return reply

    async def _write(self, unit: int, address: int, value: int) -> None:
        if self._written.get((unit, address)) != value:
            word = max(0, min(0xFFFF, int(value)))  # the user may have widened a setpoint's limits
            if not (await self._client.write_register(address, word, device_id=unit)).isError():
                self._written[unit, address] = value


async def simulate_plc(server: HostPort) -> None:
    """Until cancelled."""
    with closing(AsyncModbusTcpClient(server.host, port=server.port, retries=0, reconnect_delay=0)) as client:
        plc = DemoPlc(client)
        for count in itertools.count():
            if client.connected or await client.connect():
                with suppress(ModbusException):
                    await plc.scan(count)
            # pymodbus waits with `wait_for`, which in Python 3.11 swallows a cancellation that meets a reply.
            if (task := asyncio.current_task()) is not None and task.cancelling():
                return
            await asyncio.sleep(SCAN_SECONDS)
