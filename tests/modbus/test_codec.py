import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.core.tags.values import INTEGER_RANGES, TagType, ValueRefused
from gateway.modbus.codec import Codec, Order, from_words, to_words


@pytest.mark.parametrize(
    ("type", "order", "value", "registers"),
    [
        ("bool", "ABCD", True, "0001"),
        ("int16", "ABCD", -2, "FFFE"),
        ("uint16", "CDAB", 0x1234, "1234"),
        ("uint16", "BADC", 0x1234, "3412"),
        ("uint32", "ABCD", 0x12345678, "1234 5678"),
        ("uint32", "CDAB", 0x12345678, "5678 1234"),
        ("uint32", "BADC", 0x12345678, "3412 7856"),
        ("uint32", "DCBA", 0x12345678, "7856 3412"),
        ("int32", "CDAB", -100000, "7960 FFFE"),
        ("float32", "ABCD", 123456.0, "47F1 2000"),
        ("float32", "CDAB", 123456.0, "2000 47F1"),
        ("float32", "BADC", 123456.0, "F147 0020"),
        ("float32", "DCBA", 123456.0, "0020 F147"),
        ("float64", "ABCD", math.pi, "4009 21FB 5444 2D18"),
        ("float64", "CDAB", math.pi, "2D18 5444 21FB 4009"),
        ("float64", "BADC", math.pi, "0940 FB21 4454 182D"),
        ("float64", "DCBA", math.pi, "182D 4454 FB21 0940"),
        ("bcd16", "ABCD", 1234, "1234"),
        ("bcd32", "CDAB", 905678, "5678 0090"),
    ],
)
def test_numbers(type, order, value, registers):
    codec = Codec(TagType(type), order=Order(order))
    assert codec.encode(value) == bytes.fromhex(registers)
    assert codec.decode(bytes.fromhex(registers)) == value
    assert codec.count == len(registers.split())


@pytest.mark.parametrize(
    ("text", "swap_bytes", "registers"),
    [
        ("ABCDE", False, "4142 4344 4500"),
        ("ABCDE", True, "4241 4443 0045"),
        ("é", False, "E900 0000 0000"),
        ("", False, "0000 0000 0000"),
    ],
)
def test_strings(text, swap_bytes, registers):
    codec = Codec(TagType.STRING, 5, swap_bytes=swap_bytes)
    assert codec.encode(text) == bytes.fromhex(registers)
    assert codec.decode(bytes.fromhex(registers)) == text


def test_a_string_ends_at_its_first_nul_or_its_padding():
    codec = Codec(TagType.STRING, 5)
    assert codec.decode(b"AB\0DEF") == "AB"
    assert codec.decode(b"ABC   ") == "ABC  "


@pytest.mark.parametrize(("type", "registers"), [("bcd16", "12A4"), ("bcd32", "F0000000"), ("bool", "0002")])
def test_registers_that_are_no_value_are_refused(type, registers):
    with pytest.raises(ValueRefused):
        Codec(TagType(type)).decode(bytes.fromhex(registers))


@given(st.data(), st.sampled_from(sorted(INTEGER_RANGES)), st.sampled_from(Order))
def test_integers_survive_the_round_trip(data, type, order):
    value, codec = data.draw(st.integers(*INTEGER_RANGES[type])), Codec(type, order=order)
    assert codec.decode(from_words(*to_words(codec.encode(value)))) == value


@given(st.floats(allow_nan=False), st.sampled_from(Order))
def test_floats_survive_the_round_trip(value, order):
    codec = Codec(TagType.FLOAT64, order=order)
    assert codec.decode(codec.encode(value)) == value


@given(st.text(st.characters()), st.integers(1, 240), st.booleans())
def test_any_text_fills_its_registers_exactly(text, length, swap_bytes):
    codec = Codec(TagType.STRING, length, swap_bytes=swap_bytes)
    assert len(codec.encode(text)) == 2 * codec.count


@given(st.binary(min_size=12, max_size=12), st.sampled_from(TagType), st.sampled_from(Order))
def test_a_decoder_finds_the_same_value_within_a_longer_read(data, type, order):
    def outcome(decode, data):
        try:
            return repr(decode(data))
        except ValueRefused as refusal:
            return str(refusal)

    codec = Codec(type, 5, order)
    assert outcome(codec.decoder(2), data) == outcome(codec.decode, data[2:][: 2 * codec.count])
