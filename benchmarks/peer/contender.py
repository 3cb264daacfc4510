"""What the measures need to know of a service. The two differ in nothing else."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from benchmarks.rig.modbus import Modbus, Register


class Contender(Protocol):
    name: str
    command: Sequence[str | Path]
    modbus_port: int
    opcua_port: int
    status: Register  # ten registers that hold the state of the first terminal

    def __init__(self, folder: Path, ports: Sequence[str]) -> None: ...

    def value_register(self, line: int) -> Register:
        """A write here shows on the terminal."""

    def shows(self, line: int, value: int, received: bytearray) -> bool:
        """Whether the bytes put the value on the screen. It may empty `received`."""

    def latest_key(self, client: Modbus, line: int) -> tuple[int, int]:
        """The count of keys and the last code, in one request."""

    def next_key(self, client: Modbus, after: int) -> tuple[int, int]:
        """The first terminal's key that follows count `after`, or the nearest thing on offer."""

    def key_node(self, line: int) -> str: ...

    def key_count(self, node_value: int) -> int: ...
