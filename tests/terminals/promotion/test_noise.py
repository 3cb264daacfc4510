"""Noise in Advanced Control Mode."""

import pytest

from gateway.core.input.reports import KeyDown
from gateway.terminals.registry import MODELS
from tests.support.bench import Bench


@pytest.mark.parametrize("noise", [b"\x7f", b"\xda"])
def test_a_held_key_that_comes_again_amid_noise_is_no_new_press(noise):
    bench = Bench(MODELS["promotion-45"]).show("READY").run(5)
    bench.emulator.press(ord("A"), bench.now)
    bench.run(0.3).driver.receive(noise + b"A", bench.now)
    assert bench.run(1).inputs == [KeyDown(ord("A"), held=True)]


def test_nor_at_the_end_of_more_bytes_than_an_operator_can_send():
    bench = Bench(MODELS["promotion-45"]).show("READY").run(5)
    bench.emulator.press(ord("A"), bench.now)
    bench.run(0.3).driver.receive(b"\x7f", bench.now)
    bench.run(0.3).driver.receive(b"A" * 66, bench.now)
    assert bench.run(1).inputs == [KeyDown(ord("A"), held=True)]
