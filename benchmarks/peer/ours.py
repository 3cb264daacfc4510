"""The gateway as a contender: RCA terminals, which like the peer's take a byte for a key and never answer."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from benchmarks.rig.modbus import Modbus, Register
from benchmarks.rig.plant import ACKNOWLEDGE, LATEST, QUEUE, VALUE, Display, Plant, register_of


class Ours(Plant):
    name = "gateway"

    def __init__(self, folder: Path, ports: Sequence[str]) -> None:
        super().__init__(folder, ports)
        self.status = register_of(0, 0)
        self._displays: dict[int, Display] = defaultdict(lambda: Display(self.model))

    def value_register(self, line: int) -> Register:
        return register_of(line, VALUE)

    def shows(self, line: int, value: int, received: bytearray) -> bool:
        return self._displays[line].shows(value, received)

    def latest_key(self, client: Modbus, line: int) -> tuple[int, int]:
        sequence, _, code = client.read(register_of(line, LATEST), 3)
        return sequence, code

    def next_key(self, client: Modbus, after: int) -> tuple[int, int]:
        sequence, _, code = client.write_then_read(
            register_of(0, ACKNOWLEDGE), after, register_of(0, QUEUE), 3
        )
        return sequence, code

    def key_node(self, line: int) -> str:
        return f"ns=2;s=t{line}.Latest.Sequence"

    def key_count(self, node_value: int) -> int:
        return node_value
