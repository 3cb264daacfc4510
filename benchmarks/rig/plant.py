"""A plant of like terminals for `gateway run`, with every setting at its default."""

import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.rig.modbus import Register
from benchmarks.rig.service import free_ports
from gateway.terminals.registry import MODELS

RCA, VUEPOINT = "rca-vp3300", "vuepoint3"
LATEST, QUEUE, ACKNOWLEDGE, VALUE = 8, 16, 64, 100
_UNITS, _BLOCK = 200, 200  # terminals past the last unit share one, at an offset

_MAPPING = """\
tags:
  value: {type: uint16, modbus: HR100, initial: 0}
  total: {type: uint32, modbus: HR102, initial: 0}
  level: {type: float32, modbus: HR104, initial: 0}
  batch: {type: string, modbus: HR106, length: 8, initial: A17}
"""
_PAGES = """\
pages:
  - number: 1
    text: |
      MIXER    Batch {batch:8}
      Speed    {value:5d} rpm
      Level    {level:5.1f} %
      Total    {total:9d} kg
"""


def register_of(line: int, address: int) -> Register:
    return Register(1 + line % _UNITS, line // _UNITS * _BLOCK + address)


class Plant:
    def __init__(self, folder: Path, ports: Sequence[str], model: str = RCA) -> None:
        self.model = model
        self.modbus_port, self.opcua_port = free_ports(2)
        self.config = folder / "gateway.yaml"
        self.command = [str(Path(sys.executable).with_name("gateway")), "run", str(self.config)]
        lines = [
            f'modbus: {{listen: "127.0.0.1:{self.modbus_port}"}}',
            f'opcua: {{listen: "127.0.0.1:{self.opcua_port}"}}',
            "page_sets: {main: pages.yaml}",
            "links:",
            *(f"  line{n}: {{port: {port}, baud: 9600, flow: rtscts}}" for n, port in enumerate(ports)),
            "terminals:",
            *(self._terminal(line) for line in range(len(ports))),
        ]
        self.config.write_text("\n".join(lines) + "\n")
        (folder / "mapping.yaml").write_text(_MAPPING)
        (folder / "pages.yaml").write_text(_PAGES)

    def _terminal(self, line: int) -> str:
        unit, offset = register_of(line, 0)
        seat = f"model: {self.model}, link: line{line}, unit: {unit}, offset: {offset}"
        return f"  t{line}: {{{seat}, mapping: mapping.yaml, page_set: main}}"


class Display:
    """An emulator that is fed what a line has carried, to see whether the right value arrived."""

    def __init__(self, model: str) -> None:
        self._emulator = MODELS[model].emulator(MODELS[model].settings())
        self._time = 0.0

    def shows(self, value: int, received: bytearray) -> bool:
        """Empties `received`."""
        for byte in received:
            self._time += 1  # never so fast that it overruns
            self._emulator.receive(bytes([byte]), self._time)
        received.clear()
        return self._emulator.screen.text()[1][9:14] == f"{value:5d}"
