"""Values to and from registers. Registers are bytes as on the wire: two each, high byte first."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from gateway.core.tags.values import TagType, ValueRefused, to_float32
from gateway.core.view import Value


class Order(StrEnum):
    """The bytes of a number as they travel, where A is the most significant."""

    ABCD = "ABCD"
    CDAB = "CDAB"
    BADC = "BADC"
    DCBA = "DCBA"


_FORMATS = {
    TagType.BOOL: struct.Struct(">H"),
    TagType.INT16: struct.Struct(">h"),
    TagType.UINT16: struct.Struct(">H"),
    TagType.INT32: struct.Struct(">i"),
    TagType.UINT32: struct.Struct(">I"),
    TagType.FLOAT32: struct.Struct(">f"),
    TagType.FLOAT64: struct.Struct(">d"),
    TagType.BCD16: struct.Struct(">H"),
    TagType.BCD32: struct.Struct(">I"),
}
_BCD = (TagType.BCD16, TagType.BCD32)


@dataclass(frozen=True, slots=True)
class Codec:
    type: TagType
    length: int = 0  # of a string, in characters
    order: Order = Order.ABCD
    swap_bytes: bool = False  # of a string

    @property
    def count(self) -> int:
        """How many registers a value takes."""
        return (self.length + 1) // 2 if self.type is TagType.STRING else _FORMATS[self.type].size // 2

    def encode(self, value: Value) -> bytes:
        """An integer must fit its type. Text is cut to length, with `?` for what Latin-1 lacks."""
        if isinstance(value, str):
            data = value[: self.length].encode("latin-1", "replace").ljust(2 * self.count, b"\0")
            return _swap_pairs(data) if self.swap_bytes else data
        if self.type is TagType.FLOAT32:
            value = to_float32(value)
        elif self.type in _BCD:
            value = int(str(int(value)), 16)
        return _REORDER[self.order](_FORMATS[self.type].pack(value))

    def decode(self, data: bytes) -> Value:
        """Raises `ValueRefused`. A string may be given fewer registers than `count`."""
        if self.type is TagType.STRING:
            text = (_swap_pairs(data) if self.swap_bytes else data).partition(b"\0")[0].decode("latin-1")
            # A PLC that pads with spaces also pads the spare byte of an odd length.
            return text.removesuffix(" ") if len(text) > self.length else text
        number: float = _FORMATS[self.type].unpack(_REORDER[self.order](data))[0]
        if self.type in _BCD:
            digits = f"{number:X}"
            if not digits.isdigit():
                raise ValueRefused(f"hex {digits} is not BCD")
            return int(digits)
        if self.type is TagType.BOOL:
            if number > 1:
                raise ValueRefused(f"{number} is neither 0 nor 1")
            return bool(number)
        return number

    def decoder(self, at: int) -> Callable[[bytes], Value]:
        """As `decode`, for a value at that byte of a longer read. It is quicker where that is done often."""
        if self.type.is_number and self.type not in _BCD and self.order is Order.ABCD:
            unpack: Callable[[bytes, int], tuple[Value]] = _FORMATS[self.type].unpack_from
            return lambda data: unpack(data, at)[0]
        end = at + 2 * self.count
        return lambda data: self.decode(data[at:end])


def to_words(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))


def from_words(*words: int) -> bytes:
    return struct.pack(f">{len(words)}H", *words)


def _swap_pairs(data: bytes) -> bytes:
    swapped = bytearray(data)
    swapped[0::2], swapped[1::2] = data[1::2], data[0::2]
    return bytes(swapped)


# Each order is its own inverse.
_REORDER: dict[Order, Callable[[bytes], bytes]] = {
    Order.ABCD: bytes,
    Order.CDAB: lambda data: _swap_pairs(data[::-1]),
    Order.BADC: _swap_pairs,
    Order.DCBA: lambda data: data[::-1],
}
