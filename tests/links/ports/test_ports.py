"""Real descriptors and sockets. A pty has no wires, so line settings are checked as handed to pyserial."""

import asyncio
import errno
import fcntl
import os
import sys
import termios
import tty

import pytest
import serial

from gateway.links.ports import serial_setup
from gateway.links.ports.openers import opener_for
from gateway.links.ports.posix_port import open_posix
from gateway.links.ports.threaded_port import open_threaded
from gateway.links.settings import PortSettings

TIOCGEXCL = 0x80045440


class Inbox:
    def __init__(self):
        self.data, self.lost = asyncio.Queue(), asyncio.Event()

    def on_data(self, data):
        self.data.put_nowait(data)

    def on_damage(self, suspect):
        self.data.put_nowait(b"<%b>" % suspect)

    async def up_to(self, end):
        received = b""
        while end not in received:
            received += await self.data.get()
        return received

    def on_lost(self, reason):
        self.lost.set()


@pytest.fixture
def pty():
    master, slave = os.openpty()
    with open(master, "r+b", buffering=0) as far_end:
        yield far_end, os.ttyname(slave)
    os.close(slave)


@pytest.mark.parametrize("opener", [open_posix, open_threaded])
async def test_every_byte_passes_both_ways_and_an_unplug_is_noticed(pty, opener):
    far_end, name = pty
    inbox = Inbox()
    port = await opener(PortSettings(port=name, flow="xonxoff"), inbox)
    far_end.write(b"\x13\r\x11\x03")
    received = b""
    while len(received) < 4:
        received += await inbox.data.get()
    port.write(b"\x11\n")
    assert (received, await asyncio.to_thread(far_end.read, 9)) == (b"\x13\r\x11\x03", b"\x11\n")
    far_end.close()
    await inbox.lost.wait()
    await port.close()


async def test_a_pty_opens_again_whatever_the_format(pty):
    settings = PortSettings(port=pty[1], format="7E1", flow="dsr", rs485=True)
    for _ in range(2):
        port = await open_posix(settings, Inbox())
        assert port.ready
        await port.close()


async def test_a_port_that_another_gateway_holds_is_refused(pty):
    first = await open_posix(PortSettings(port=pty[1]), Inbox())
    with pytest.raises(OSError, match="another program has it open"):
        await open_posix(PortSettings(port=pty[1]), Inbox())
    await first.close()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a port is claimed")
@pytest.mark.parametrize("opener", [open_posix, open_threaded])
async def test_a_real_port_keeps_others_out_until_it_is_closed(pty, wired, opener):
    other = os.open(pty[1], os.O_RDWR | os.O_NOCTTY)
    port = await opener(PortSettings(port=pty[1]), Inbox())
    while_open = fcntl.ioctl(other, TIOCGEXCL, bytes(4))
    await port.close()
    assert (any(while_open), any(fcntl.ioctl(other, TIOCGEXCL, bytes(4)))) == (True, False)
    os.close(other)


def test_a_port_that_another_program_has_claimed_is_said_to_be_so(monkeypatch):
    def refuse(path, flags):
        raise OSError(errno.EBUSY, "busy")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="another program has it open"):
        patch.setattr(os, "open", refuse)
        serial_setup.open_serial(PortSettings(port="/dev/absent"))


@pytest.mark.parametrize("opener", [open_posix, open_threaded])
async def test_the_kernel_marks_damage_and_a_good_ff_is_no_mark(pty, wired, opener):
    far_end, name = pty
    tty.setraw(far_end)
    inbox = Inbox()
    port = await opener(PortSettings(port=name), inbox)
    flags = termios.INPCK | termios.PARMRK | termios.IGNPAR | termios.BRKINT
    assert termios.tcgetattr(far_end)[0] & flags == termios.INPCK | termios.PARMRK
    far_end.write(b"\xff\x001.")
    assert await inbox.up_to(b".") == b"\xff\x001."
    # A pty makes no errors. With marking switched off behind the port's back, it carries one as written.
    attributes = termios.tcgetattr(far_end)
    attributes[0] &= ~termios.PARMRK
    termios.tcsetattr(far_end, termios.TCSANOW, attributes)
    far_end.write(b"1\xff\x0023.")
    assert await inbox.up_to(b".") == b"1<2>3."
    await port.close()


@pytest.mark.parametrize("opener", [open_posix, open_threaded])
async def test_a_port_knows_when_its_name_stands_for_another_device(pty, tmp_path, opener):
    (name := tmp_path / "panel").symlink_to(pty[1])
    port = await opener(PortSettings(port=str(name)), Inbox())
    seen = [port.is_replaced()]
    name.unlink()
    seen.append(port.is_replaced())
    name.symlink_to(os.devnull)
    assert [*seen, port.is_replaced()] == [False, False, True]
    await port.close()


async def test_a_far_end_that_does_not_read_stops_output_without_blocking(pty):
    port = await open_posix(PortSettings(port=pty[1]), Inbox())
    for _ in range(100):
        port.write(bytes(4096))
    assert not port.ready
    await port.close()


@pytest.mark.parametrize("text", ["7E1", "7O2", "8M1", "8S1", "8N1.5"])
def test_line_settings_reach_pyserial(pty, wired, text):
    with serial_setup.open_serial(PortSettings(port=pty[1], baud=1200, format=text, flow="rtscts")) as port:
        assert f"{port.bytesize}{port.parity}{port.stopbits:g}" == text
        assert (port.baudrate, port.rtscts, port.xonxoff) == (1200, True, False)
        assert termios.tcgetattr(port.fileno())[0] & (termios.INPCK | termios.PARMRK) == termios.INPCK


def test_the_kernel_is_asked_to_switch_rs485_direction(pty, wired):
    with serial_setup.open_serial(PortSettings(port=pty[1], rs485=True)) as port:
        assert port.rs485_mode.rts_level_for_tx


def test_rts_is_raised_only_while_sending(pty, wired, monkeypatch):
    levels = []
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda self: levels.append(self.rts))
    with serial_setup.open_serial(PortSettings(port=pty[1], rs485="rts")) as port:
        port.write(b"x")
    assert levels == [False, True, False]


async def test_the_kernels_queue_is_checked_after_every_write(pty, monkeypatch):
    port = await open_posix(PortSettings(port=pty[1]), Inbox())
    assert port.ready
    port.write(b"x")
    for queued, ready in ((500, False), (500, False), (0, True)):
        monkeypatch.setattr(serial.Serial, "out_waiting", queued)
        assert port.ready is ready
    await port.close()


async def test_output_waits_for_dsr(pty, wired, monkeypatch):
    port = await open_posix(PortSettings(port=pty[1], flow="dsr"), Inbox())
    for level in (False, True, False):
        monkeypatch.setattr(serial.Serial, "dsr", level)
        assert port.ready is level
    await port.close()


async def test_keys_that_a_device_server_kept_are_not_replayed():
    async def device_server(reader, writer):
        writer.write(b"old")
        writer.write(await reader.read(3))
        writer.close()

    async with await asyncio.start_server(device_server, "127.0.0.1", 0) as server:
        inbox = Inbox()
        port = await opener_for(
            PortSettings(port=f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        )(inbox)
        port.write(b"new")
        assert await inbox.data.get() == b"new"
        await inbox.lost.wait()
        await port.close()
