"""How requests are cut from a stream of bytes, and Modbus TCP's way of doing it."""

import struct
from typing import Protocol

# The header to give back with the reply, the unit, and the PDU.
Request = tuple[bytes, int, bytes]

_HEADER = struct.Struct(">HHHB")
_MAX_LENGTH = 254
_PROTOCOL_AND_LENGTH = {6 + length: length.to_bytes(4) for length in range(2, _MAX_LENGTH + 1)}  # by size


class NotModbus(Exception):
    """The stream cannot be followed any further."""


class Framer(Protocol):
    def feed(self, data: bytes | memoryview, now: float) -> None: ...

    def next_request(self, now: float) -> Request | None:
        """None until one is whole. May raise `NotModbus`."""

    def frame(self, request: Request, reply: bytes) -> bytes: ...

    def deadline(self) -> float | None:
        """When `next_request` may find something though nothing more has come."""


class TcpFramer:
    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes | memoryview, now: float) -> None:
        self._buffer += data

    def sole_request(self, data: bytes) -> Request | None:
        """A short cut past `feed`, if `data` is exactly one request and nothing is left over from before."""
        if not self._buffer and data[2:6] == _PROTOCOL_AND_LENGTH.get(len(data)):
            return data[:5], data[6], data[7:]
        return None

    def next_request(self, now: float) -> Request | None:
        buffer = self._buffer
        if len(buffer) < _HEADER.size:
            return None
        _, protocol, length, unit = _HEADER.unpack_from(buffer)
        if protocol or not 2 <= length <= _MAX_LENGTH:
            raise NotModbus("it does not speak Modbus TCP; if it sends RTU frames, point it at `rtu_listen`")
        end = 6 + length
        if len(buffer) < end:
            return None
        self._buffer = buffer[end:]
        return buffer[:5], unit, buffer[7:end]

    def frame(self, request: Request, reply: bytes) -> bytes:
        # The length's high byte is always 0, so it comes back with the header.
        return request[0] + bytes((len(reply) + 1, request[1])) + reply

    def deadline(self) -> float | None:
        return None
