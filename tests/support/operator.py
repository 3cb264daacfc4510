"""Operates an emulator in another process no faster than the gateway follows, however slow the host is."""

import json

from pymodbus.client import ModbusTcpClient

from tests.support.waiting import PATIENCE, eventually

STATE, BEEP = 0, 68
# The longest exchange is a VuePoint's after a lift: the last report, an arming and two answers.
ROUNDS_TO_SETTLE = 5
SLOWEST_SCAN = 0.4  # on a slow host a VuePoint seems slow too, and a touch this soon could be the last one


class Operator:
    """Bytes keep their order, so a beep that was asked for over Modbus shows how far the line has got."""

    def __init__(self, terminal, modbus_port, unit=1):
        self._terminal, self._port, self._unit = terminal, modbus_port, unit

    def settle(self):
        """Until the gateway knows what is on the glass, and that no finger is. Input then counts."""
        for _ in range(ROUNDS_TO_SETTLE):
            self._round_trip()
            self._terminal.do("wait 0.05")  # the driver's own pause between two steps

    def touch(self, row, column):
        self.settle()
        if self._terminal.was_touched:
            self._terminal.do(f"wait {SLOWEST_SCAN}")
            self.settle()
        self._terminal.was_touched = True
        self._terminal.do(f"touch {row} {column}")

    def keys(self, *names):
        """One at a time, since keys that a stall brings together are a burst."""
        self.settle()
        for name in names:
            self._terminal.do(f"key {name}")
            self._round_trip()

    def _round_trip(self):
        with ModbusTcpClient("127.0.0.1", port=self._port, retries=0, timeout=PATIENCE) as plc:

            def read(address):
                return plc.read_holding_registers(address, device_id=self._unit).registers[0]

            eventually(lambda: read(STATE) == 1)
            before = self._bells()
            assert not plc.write_register(BEEP, read(BEEP) + 1, device_id=self._unit).isError()
        eventually(lambda: self._bells() > before)

    def _bells(self):
        return json.loads(self._terminal.ask("screen"))["bells"]
