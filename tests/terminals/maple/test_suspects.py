"""Telling Interactive mode's answer from the keys on either side of it."""

import pytest

from gateway.terminals.maple.suspects import Suspects


@pytest.mark.parametrize(
    ("usual", "heard", "keys"),
    [
        (b"0", b"30\r8\r", b"38\r"),  # 8 is no status
        (b"0", b"30\r0\r", b"30\r"),  # the same keys, whichever was the answer
        (b"0", b"30\r50\r", None),  # 350, or 30 and then 5
        (b"0", b"30\r1\r", None),
        (b"0", b"38\r", None),  # the answer is missing or damaged
        (b"052", b"7052\r", b"7"),
        (b"052", b"7011\r", b"7"),  # after Clear
        (b"052", b"052\r4052\r", None),
        (b"", b"10\r", b"10\r"),
    ],
)
def test_keys_pass_only_if_every_reading_leaves_the_same(usual, heard, keys):
    suspects = Suspects()
    suspects.usual_answer = usual
    for code in heard:
        suspects.add(code, 0.0)
    others, are_keys = suspects.settle(intact=True)
    assert (bytes(each.code for each in others) if are_keys else None) == keys
