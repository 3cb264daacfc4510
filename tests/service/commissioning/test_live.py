"""From a configuration file, through a port, to a report file that replays."""

import asyncio
import json
import socket

import pytest

from gateway.core.problems import InputError
from gateway.links.ports.emulated_port import EmulatedPort
from gateway.service.commissioning import live
from gateway.service.commissioning.report import read_report, save_report
from gateway.service.commissioning.steps import replay
from gateway.service.loading import load_plant
from gateway.service.monitoring.status_channel import Channel
from tests.service.commissioning.installer import Person, Site
from tests.service.commissioning.test_steps import OLD_PAGES, pages_of, stocked_vuepoint
from tests.support.virtual_time import run_virtual

CONFIGURATION = """
links: {wire: {port: "socket://127.0.0.1:4999"}, sim: {port: emulated}, two: {port: "socket://127.0.0.1:4998"}}
terminals:
  secret-mixer: {model: maple-map450d, link: wire, other_readings: [wraps]}
  panel: {model: vuepoint3, link: two}
  rehearsal: {model: vt100, link: sim}
"""


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "gateway.yaml").write_text(CONFIGURATION)
    return load_plant(tmp_path / "gateway.yaml")


def run(plant, name="secret-mixer", cancel_after=None):
    async def main():
        loop, site = asyncio.get_running_loop(), Site("maple-map450d", {"terminator": "CR"})
        port = EmulatedPort(site.cable, loop.time)

        def later(seconds, action):
            loop.call_later(seconds, lambda: (action(loop.time()), port.wake()))

        if cancel_after:
            loop.call_later(cancel_after, asyncio.current_task().cancel)
        person = Person(site.emulator, later, function_keys=1)
        return await live.commission_terminal(plant, name, person, lambda settings: port.open)

    return in_virtual_time(main)


def in_virtual_time(main):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(asyncio, "to_thread", lambda work, *arguments: asyncio.sleep(0, work(*arguments)))
        return run_virtual(main())


def test_the_report_replays_and_names_nothing_of_the_plant(plant, tmp_path):
    save_report(run(plant), file := tmp_path / "report.json")
    report, text = read_report(file), file.read_text()
    assert (report.outcome.terminal["terminator"], report.outcome.problems) == ("CR", [])
    assert [word for word in ("secret-mixer", "127.0.0.1", "wraps", str(tmp_path)) if word in text] == []
    assert asyncio.run(replay(report)) == []

    before, task, after = text.partition("Press the key 9")
    file.write_text(before + task + after.replace('"received":"39"', '"received":"38"', 1))
    assert "the key 9 gave the key 8" in asyncio.run(replay(read_report(file)))[-1]
    file.write_text(text[:-200])
    with pytest.raises(InputError, match="cannot be replayed"):
        read_report(file)


@pytest.mark.parametrize(
    ("sent", "held_until", "ends_at"),
    [
        (b"5", 0.5, 2.1),
        (b"5", 4, 5.5),
        (b"5" * 150 + b"?", 30, 31.5),
        (b"\x1b[15~", 30, 31.5),
        (b"no key sends this", 30, 12.1),
    ],
)
def test_the_port_is_kept_while_a_key_still_repeats(plant, sent, held_until, ends_at):
    async def main():
        loop, site = asyncio.get_running_loop(), Site("vuepoint3", {})
        port, started = EmulatedPort(site.cable, loop.time), loop.time()

        async def open_port(receiver):
            for tenth in range(1, int(held_until * 10) + 1):
                loop.call_later(tenth / 10, receiver.on_data, bytes([sent[tenth % len(sent)]]))
            return await port.open(receiver)

        site.person.ask = lambda question: asyncio.Event().wait()
        loop.call_later(2, asyncio.current_task().cancel)
        await live.examine_terminal(plant, "panel", site.person, lambda settings: open_port, linger=10)
        return loop.time() - started

    assert in_virtual_time(main) == pytest.approx(ends_at, abs=0.15)


def test_an_interrupted_test_still_has_a_report(plant):
    report = run(plant, cancel_after=2)
    assert (report.outcome.terminal, report.outcome.tested) == ({"terminator": "CR"}, False)
    assert "interrupted" in report.outcome.problems[0]
    assert asyncio.run(replay(report)) == []


@pytest.mark.parametrize(
    ("ctrl_c_at", "refusals", "are_back"),
    [(0, None, True), (None, 2, True), (0.3, 0, True), (None, 99, False), (0.3, 99, False)],
)
def test_a_vuepoints_pages_after_ctrl_c_a_lost_port_or_both(plant, ctrl_c_at, refusals, are_back):
    site, tried = stocked_vuepoint({"pages": 6}), []

    async def main():
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        port, receivers = EmulatedPort(site.cable, loop.time), []

        async def open_port(receiver):
            if receivers:
                tried.append(loop.time())
                if len(tried) <= refusals:
                    raise OSError("secret-host refuses")
                del port.write
            receivers.append(receiver)
            return await port.open(receiver)

        def mishap(_):
            if refusals is not None:
                port.write = lambda data: None
                receivers[0].on_lost("secret-host closed it")
            if ctrl_c_at is not None:
                loop.call_later(ctrl_c_at, task.cancel)

        person = Person(site.emulator, None, pages="copy", spare_page=3, has_keyboard=False)
        person.instruct = mishap
        report = await live.commission_terminal(plant, "panel", person, lambda settings: open_port)
        site.now = loop.time()
        return report, " ".join(person.told)

    report, told = in_virtual_time(main)
    assert (pages_of(site) == OLD_PAGES) == ("are back, copied" in told) == are_back
    assert ("NOT put back" in report.outcome.problems[-1]) != are_back
    assert ctrl_c_at is None or len(tried) <= 1
    assert "secret-host" not in report.model_dump_json()
    assert asyncio.run(replay(report)) == []


@pytest.mark.parametrize(("name", "refusal"), [("rehearsal", "emulated"), ("secret-mixr", "secret-mixer")])
def test_a_terminal_that_is_not_there_is_refused(plant, name, refusal):
    with pytest.raises(InputError, match=refusal):
        run(plant, name)


@pytest.mark.parametrize(
    ("role", "state", "refusal"),
    [("active", "offline", "process 77"), ("standby", "", "standing by"), ("active", "disabled", None)],
)
def test_a_running_gateway_is_in_the_way_unless_the_terminal_is_disabled(
    plant, monkeypatch, role, state, refusal
):
    health = {"role": role, "pid": 77, "terminals": [{"name": "secret-mixer", "state": state}]}
    ours, theirs = socket.socketpair()
    body = json.dumps(health).encode()
    theirs.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body))
    monkeypatch.setattr(live, "reach_channel", lambda folder, timeout: Channel(ours))
    with theirs:
        if refusal is None:
            assert run(plant, cancel_after=2).outcome.terminal == {"terminator": "CR"}
        else:
            with pytest.raises(InputError, match=refusal):
                run(plant)
