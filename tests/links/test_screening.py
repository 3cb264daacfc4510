"""Bursts and ages, for every family on a line of its own."""

import pytest

from gateway.core.clock import Clock
from gateway.core.input.reports import Discarded, Input, KeyDown, State, StateChanged
from gateway.links.pauses import PauseWatch
from gateway.links.pump import Pump
from gateway.links.screening import Screening
from gateway.terminals.contract import DriverContext, LineSpec
from gateway.terminals.rca.keyboard import Keyboard
from gateway.terminals.registry import MODELS
from tests.support.bench import Bench

ANSWERING = [
    ("vuepoint3", {}),
    ("deeco-m5-640", {}),
    ("promotion-45", {"mode": "standard"}),
    ("promotion-45", {}),
    ("maple-map450d", {}),
    ("vt100", {}),
]
answering = pytest.mark.parametrize(("model", "settings"), ANSWERING)
every_family = pytest.mark.parametrize(
    ("model", "settings"), [*ANSWERING, ("rca-vp3300", {}), ("vt100", {"answers": False})]
)
S = ord("S")


class Screened(Bench):
    """S is the key of a button."""

    def __init__(self, model, settings, **options):
        super().__init__(MODELS[model], **settings)
        self.reports.clear()
        self.paused_for = self.unacknowledged = 0.0
        context = DriverContext(self.settings, self.capabilities, LineSpec(), 0.0, self.reports.append)
        self.screening = Screening(
            MODELS[model].driver, context, S.__eq__, paused_for=lambda: self.paused_for, **options
        )
        self.driver, self.pump = self.screening.driver, Pump(self.screening)
        self.screening.watch_port(self)
        self.pump.connect(self.now)
        self.show("READY").run(12)

    def unacknowledged_for(self):
        return self.unacknowledged

    def tap(self, key=S):
        self.emulator.press(key, self.now)
        self.run(0.1).emulator.release(key, self.now)
        return self

    def stall(self, seconds, during=lambda bench: None):
        """Input is held up, and then comes at once."""
        held = bytearray()
        self.to_host = held.extend
        during(self.run(0.05))
        self.run(seconds).plug_in()
        self.pump.receive(bytes(held), self.now)
        return self.run(3)

    def of_kind(self, kind):
        return [report for report in self.reports if isinstance(report, kind)]


@every_family
def test_a_typed_key_is_fresh_and_no_burst(model, settings):
    [key] = Screened(model, settings).tap().run(0.2).of_kind(Input)
    assert (key.code, key.burst, key.waited < 0.1) == (S, "", True)


@answering
@pytest.mark.parametrize("seconds", [0.5, 2, 7, 60])
def test_late_answers_are_never_input(model, settings, seconds):
    bench = Screened(model, settings).stall(seconds)
    assert (bench.of_kind(Input), bench.of_kind(StateChanged)[-1].state) == ([], State.ONLINE)


@answering
def test_a_key_that_waited_past_the_limit_is_discarded_and_the_next_counts(model, settings):
    bench = Screened(model, settings).stall(6, Screened.tap)
    assert (bench.of_kind(Input), bool(bench.of_kind(Discarded))) == ([], True)
    assert [key.code for key in bench.tap().run(0.3).of_kind(Input)] == [S]


@pytest.mark.parametrize("model", ["vuepoint3", "deeco-m5-640"])
def test_a_key_that_waited_less_carries_its_age(model):
    [key] = Screened(model, {}, max_delay=10).stall(1.3, Screened.tap).of_kind(Input)
    assert 1.4 <= key.waited <= 2.1


@every_family
def test_a_key_that_waited_for_a_paused_process_is_discarded(model, settings):
    bench = Screened(model, settings)
    bench.paused_for = 6
    assert bench.tap().run(0.2).of_kind(Input) == []
    assert [each.reason[:21] for each in bench.of_kind(Discarded)] == ["it may have waited 6."]


def test_where_nothing_answers_tcp_tells_of_a_stall():
    bench = Screened("rca-vp3300", {}, remote=True)
    bench.unacknowledged = 4
    bench.run(0.5).unacknowledged = 0
    assert bench.run(2).tap().of_kind(Input) == []  # sent again some time after the network came back
    assert bench.run(1).tap(ord("x")).of_kind(Input) == [KeyDown(ord("x"))]


@every_family
def test_a_scanners_text_arrives_whole_as_a_burst(model, settings):
    bench = Screened(model, settings)
    for byte in b"SKU4712":
        bench.run(0.001).pump.receive(bytes([byte]), bench.now)
    keys = bench.run(1).of_kind(Input)
    assert bytes(key.code for key in keys) == b"SKU4712"
    assert all(key.burst for key in keys)


@answering
def test_a_banner_makes_no_input(model, settings):
    bench = Screened(model, settings)
    bench.unplug()
    bench.run(1.5).emulator.power_cycle(bench.now)
    bench.plug_in()
    bench.pump.receive(b"SELF TEST PASSED", bench.now)
    assert bench.run(5).of_kind(Input) == []


@pytest.mark.parametrize(("sent", "keys"), [(b"S", [S]), (b"S0102", [])])
def test_a_scan_that_the_loss_of_the_port_cuts_short_presses_no_button(sent, keys):
    bench = Screened("vuepoint3", {})
    bench.pump.receive(sent, bench.now)
    bench.screening.disconnect(bench.now, "unplugged")
    assert [each.code for each in bench.of_kind(Input)] == keys
    assert bool(bench.of_kind(Discarded)) == (not keys)


def test_three_keys_at_once_are_still_presses():
    bench = Screened("rca-vp3300", {})
    bench.pump.receive(b"Sab", bench.now)
    assert [(key.code, key.burst) for key in bench.run(0.1).of_kind(Input)] == [(S, ""), (97, ""), (98, "")]


def test_a_plain_key_of_an_rca_does_not_wait():
    bench = Screened("rca-vp3300", {})
    bench.pump.receive(b"a", bench.now)
    assert bench.of_kind(Input) == [KeyDown(97)]


def test_a_pause_shows_on_either_clock_and_only_just_after_it():
    times = {"steady": 50.0, "wall": 9000.0}
    watch = PauseWatch(Clock(lambda: times["steady"], lambda: times["wall"]))

    def after(steady, wall):
        times.update(steady=times["steady"] + steady, wall=times["wall"] + wall)
        return round(watch.paused_for(), 1)

    assert [after(0.1, 0.1), after(6, 6), after(0.2, 0.2), after(0.2, 0.2)] == [0, 6, 6.2, 0]
    assert [after(0.1, -3600), after(0.1, 30), after(4, 4)] == [0, 30, 34]


@pytest.mark.parametrize("text", [b"LOT0008\r", b"AB12\r", b"SKU100A\r", b"4006381330008\r"])
def test_a_scan_that_ends_like_a_touch_report_is_text(text):
    bench = Screened("vuepoint3", {})
    bench.pump.receive(text, bench.now)
    assert [getattr(each, "code", each) for each in bench.run(2).of_kind(Input)] == list(text)


def test_a_key_of_a_terminal_that_does_not_answer_is_discarded():
    bench = Screened("vuepoint3", {})
    bench.unplug()
    for byte in b"\0" * 12 + b"S":
        bench.run(0.5).reports.clear()
        bench.pump.receive(bytes([byte]), bench.now)
    assert (bench.run(1).inputs, [each.input for each in bench.of_kind(Discarded)]) == ([], [KeyDown(S)])


def test_a_long_poll_neither_ages_a_fresh_key_nor_hides_a_stall():
    bench = Screened("maple-map450d", {"poll": 5}).run(2.7).tap().run(1).stall(4.5, Screened.tap)
    assert ([key.waited < 0.1 for key in bench.of_kind(Input)], len(bench.of_kind(Discarded))) == ([True], 1)


@pytest.mark.parametrize("mode", [{}, {"mode": "standard"}])
def test_the_late_answer_to_a_pendants_request_is_no_keys(mode):
    bench = Screened("promotion-45", mode)
    bench.pump.receive(b"\x1b[2;12RKEY CLICK\r\n\x1b[8;24R", bench.now)
    assert (bench.run(3).inputs, bench.driver.state) == ([], State.ONLINE)


@pytest.mark.parametrize(("typed", "taken", "discards"), [(b"110", b"110", 0), (b"11111", b"1", 1)])
def test_as_an_rca_begins_to_listen_no_doubled_key_is_dropped_unseen(typed, taken, discards):
    keyboard, reports = Keyboard(0.13), []
    keyboard.begin_listening(0)
    for place, byte in enumerate(typed):
        reports += keyboard.feed(bytes([byte]), 0.5 + 0.12 * place)
    assert bytes(each.code for each in reports if isinstance(each, KeyDown)) == taken
    assert sum(isinstance(each, Discarded) for each in reports) == discards


@every_family
def test_keys_are_marked_from_the_end_of_an_outage_until_the_terminal_is_online(model, settings):
    bench = Screened(model, settings)
    bench.pump.disconnect(bench.now, "the port was lost")
    bench.pump.connect(bench.now)
    bench.run_until(lambda: bench.driver.state is not State.OFFLINE)
    assert bench.run(0.2).tap(ord("5")).of_kind(StateChanged)[-1].state is State.OFFLINE
    bench.run_until(lambda: bench.of_kind(StateChanged)[-1].state is not State.OFFLINE)
    keys = bench.tap(ord("6")).run(1).of_kind(KeyDown)
    assert [key.code for key in keys if not key.follows_outage] == [ord("6")]


@pytest.mark.parametrize(("was_in_use", "state"), [(False, State.UNVERIFIED), (True, State.OFFLINE)])
def test_a_restart_is_an_outage_too(was_in_use, state):
    bench = Bench(MODELS["rca-vp3300"])
    reports = [StateChanged(State.OFFLINE)]
    context = DriverContext(
        bench.settings, bench.capabilities, LineSpec(), 0.0, reports.append, was_in_use=was_in_use
    )
    screening = Screening(MODELS["rca-vp3300"].driver, context, S.__eq__)
    screening.connect(0.0)
    screening.receive(b"5", 0.3)
    screening.advance(0.45)
    assert (reports[-2].state, reports[-1].follows_outage) == (state, was_in_use)
