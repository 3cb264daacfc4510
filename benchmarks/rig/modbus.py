"""A Modbus TCP client thin enough that the server is what gets measured."""

import socket
import struct
from typing import NamedTuple

_PATIENCE_SECONDS = 20


class Register(NamedTuple):
    unit: int
    address: int

    def plus(self, registers: int) -> "Register":
        return Register(self.unit, self.address + registers)


def request(function: int, at: Register, *words: int, data: bytes = b"") -> bytes:
    pdu = struct.pack(f">BH{len(words)}H", function, at.address, *words) + data
    return struct.pack(">HHHB", 1, 0, len(pdu) + 1, at.unit) + pdu


class Modbus:
    """One request is in flight at a time."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=_PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A timeout in Python would cost a poll before every call. The kernel's costs nothing.
        self.socket.settimeout(None)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", _PATIENCE_SECONDS, 0))
        self.send = self.socket.sendall

    def reply(self) -> bytes:
        frame = self.socket.recv(260)
        if len(frame) < 9 or len(frame) != 6 + frame[5] or frame[7] & 0x80:
            raise ConnectionError(f"a bad Modbus reply: {frame.hex(' ')}")
        return frame

    def read(self, at: Register, count: int) -> tuple[int, ...]:
        """Input registers."""
        self.send(request(4, at, count))
        return struct.unpack(f">{count}H", self.reply()[9:])

    def write_then_read(self, write_at: Register, value: int, at: Register, count: int) -> tuple[int, ...]:
        self.send(request(23, at, count, write_at.address, 1, data=struct.pack(">BH", 2, value)))
        return struct.unpack(f">{count}H", self.reply()[9:])

    def close(self) -> None:
        self.socket.close()
