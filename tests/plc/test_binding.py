"""A binding's short way through a reading must show what its long way would."""

import random
from contextlib import suppress
from unittest import mock

import pytest

from gateway.core.tags.tag import Tag, TagSpec
from gateway.core.tags.values import TagType, ValueRefused
from gateway.modbus.codec import Codec
from gateway.plc.binding import Binding, Notice, Role, Surroundings
from gateway.plc.fault_log import FaultLog
from gateway.plc.modbus.points import modbus_point
from gateway.plc.outbox import Outbox
from gateway.plc.transport import Refused


class LongWay(Binding):
    def read(self, reading):
        self._follows_plc = False
        super().read(reading)


def history(kind, seed):
    """All that can be seen of a binding after each of many random steps."""
    chance, seen, outbox = random.Random(seed), [], Outbox(1)

    def now():
        return len(seen) / 10

    tags = [Tag(f"up_to_{most}", TagSpec(type="uint16", max=most)) for most in (9, 5)]
    for tag in tags:
        tag.watch(lambda tag: seen.append((tag.name, tag.value, tag.good)))
    faults = FaultLog("line", now)
    around = Surroundings(outbox, faults, now, lambda: None, lambda *told, let_go: seen.append(told))
    binding = kind(modbus_point("HR0", Codec(TagType.UINT16)), "speed", tags, around)

    def answer(is_taken):
        if write := outbox.ready(now()):
            binding.sending(write)
            binding.confirmed(write) if is_taken else binding.failed(write, Notice.REFUSED, "no")

    steps = {
        lambda: binding.read(chance.choice([0, 1, 2, 3, 3, 3, 7, 12, Refused("no")])): 20,
        lambda: chance.choice(tags).set(chance.randrange(4), chance.choice([None, "mixer"])): 2,
        lambda: answer(chance.random() < 0.7): 6,
        lambda: binding.set_role(chance.choice([Role.PLC, Role.PLC, *Role])): 1,
        lambda: binding.bind("speed", tags[: chance.randint(1, 2)]): 1,
        lambda: chance.choice([binding.interrupted, binding.disconnected])(): 1,
        binding.connected: 3,
        binding.correct: 2,
    }
    for step in chance.choices(list(steps), list(steps.values()), k=1000):
        with suppress(ValueRefused):
            step()
        write = outbox.ready(now())
        seen.append(([(tag.value, tag.good, tag.refusal) for tag in tags], write and write.value))
        seen.append(sorted(faults._standing))
    return seen


@pytest.mark.parametrize("seed", range(3))
def test_the_short_way_changes_nothing_but_the_work(seed):
    with mock.patch.object(Binding, "_take", autospec=True, side_effect=Binding._take) as long_way:
        expected = history(LongWay, seed)
        readings = long_way.call_count
        long_way.reset_mock()
        assert history(Binding, seed) == expected
    assert long_way.call_count < readings
