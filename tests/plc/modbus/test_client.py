"""The Modbus transport against pymodbus's stock server."""

import asyncio
import subprocess
from contextlib import asynccontextmanager

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.constants import ExcCodes

from gateway.core.settings import HostPort
from gateway.core.tags.values import TagType
from gateway.modbus.codec import Codec, Order
from gateway.plc.modbus.client import ModbusTransport, RtuLine
from gateway.plc.modbus.points import modbus_point
from gateway.plc.modbus.read_plan import plan_reads
from gateway.plc.modbus.settings import ModbusPlcSettings
from gateway.plc.registry import PROTOCOLS
from gateway.plc.transport import Lost, Refused
from tests.plc import test_config
from tests.plc.plant import Panel, in_virtual_time, running
from tests.plc.servers import StockPlc
from tests.support.programs import free_port, program
from tests.support.waiting import PATIENCE, until


def point(address, kind="uint16", *options):
    return modbus_point(address, Codec(TagType(kind), *options))


def transport_to(way, **settings):
    return ModbusTransport(
        ModbusPlcSettings(**{"protocol": "", "unit": 7, "timeout": PATIENCE} | settings), way
    )


@pytest.fixture
async def plc():
    stock = await StockPlc().start()
    yield stock
    await stock.stop()


@asynccontextmanager
async def opened(plc, points=(), **settings):
    transport = transport_to(HostPort("127.0.0.1", plc.port), **settings)
    await transport.open(points, (), lambda: None)
    yield transport
    await transport.close(sound=True)


async def poll(transport):
    return {str(at): value async for readings in transport.poll() for at, value in readings.items()}


async def test_each_table_is_read_in_one_request(plc):
    plc.holding[0:7] = [0xFFFE, 0, 0x0000, 0x42F7, 0x0008, 0x4142, 0x4300]
    plc.input[3], plc.coil_words[0], plc.input_words[1] = 0x1234, 0b100, 0b10
    points = [
        *(point("HR0", "int16"), point("HR2", "float32", 0, Order.CDAB), point("HR5", "string", 3)),
        *(point(address, "bool") for address in ("HR4.3", "HR4.4", "CO1", "CO2", "DI17")),
        point("IR3", "bcd16"),
    ]
    async with opened(plc, points) as transport:
        assert await poll(transport) == {
            "HR0": -2,
            "HR2": 123.5,
            "HR5": "ABC",
            "HR4.3": True,
            "HR4.4": False,
            "CO1": False,
            "CO2": True,
            "DI17": True,
            "IR3": 1234,
        }
    assert sorted(plc.requests) == [(1, 1, 2), (2, 17, 1), (3, 0, 7), (4, 3, 1)]


async def test_a_read_across_a_hole_is_split_and_a_bad_address_fails_alone(plc):
    plc.holding[9], plc.holding[14] = 9, 14
    async with opened(plc, [point(f"HR{number}") for number in (8, 9, 11, 14, 15)]) as transport:
        readings = await poll(transport)
        assert "exception 02 (illegal data address)" in str(readings.pop("HR11"))
        assert readings == {"HR8": 0, "HR9": 9, "HR14": 14, "HR15": 0}
        plc.requests.clear()
        await poll(transport)
        assert [request for request in plc.requests if request[1] != 11] == [(3, 8, 2), (3, 14, 2)]


async def test_a_busy_plc_does_not_break_up_the_reads(plc):
    plc.intercept = lambda function, address: ExcCodes.DEVICE_BUSY
    async with opened(plc, [point("HR0"), point("HR1")]) as transport:
        assert all(isinstance(reading, Refused) for reading in (await poll(transport)).values())
    assert plc.requests == [(3, 0, 2)]


@pytest.mark.parametrize(("how", "functions"), [("mask", [22, 22]), ("read-modify-write", [3, 6, 3, 6])])
async def test_a_bit_is_written_without_touching_its_neighbours(plc, how, functions):
    plc.holding[4] = 0xA5F0
    async with opened(plc, bit_writes=how) as transport:
        await transport.write({point("HR4.0", "bool"): True})
        await transport.write({point("HR4.15", "bool"): False})
    assert (plc.holding[4], [request[0] for request in plc.requests]) == (0x25F1, functions)


async def test_a_plc_without_function_22_is_not_guessed_at(plc):
    plc.intercept = lambda function, address: ExcCodes.ILLEGAL_FUNCTION if function == 22 else None
    async with opened(plc) as transport:
        with pytest.raises(Refused, match="bit_writes: read-modify-write"):
            await transport.write({point("HR4.0", "bool"): True})
    assert len(plc.requests) == 1


@pytest.mark.parametrize(
    ("garble", "cause"),
    [
        (lambda reply: b"", "no answer"),
        (lambda reply: reply[:4] + bytes.fromhex("0003 07 85 0B"), "gateway target"),
        (lambda reply: reply[:4] + bytes.fromhex("0006 07 05 0009 FF00"), "address 9 came"),
        (lambda reply: reply[:4] + bytes.fromhex("0005 07 03 02 0001"), "function 3 came"),
    ],
)
async def test_a_write_with_no_true_answer_is_sent_once_and_is_not_confirmed(plc, garble, cause):
    plc.garble = garble
    async with opened(plc, timeout=0.3 if cause == "no answer" else PATIENCE) as transport:
        with pytest.raises(Lost, match=cause):
            await transport.write({point("CO3", "bool"): True})
    await until(lambda: plc.coil(3))
    assert len(plc.requests) == 1


async def test_a_short_reply_is_not_taken_for_data(plc):
    plc.garble = lambda reply: reply[:4] + bytes.fromhex("0005 07 03 02 0001")
    async with opened(plc, [point("HR0", "uint32")]) as transport:
        with pytest.raises(Lost, match="1 values came"):
            await poll(transport)


@pytest.fixture
def pty_pair(tmp_path):
    ends = [tmp_path / "plc", tmp_path / "gateway"]
    with subprocess.Popen([program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]) as socat:
        yield ends
        socat.terminate()


@pytest.mark.parametrize("rs485", ["kernel", "rts"])
async def test_a_link_switches_rs485_direction(pty_pair, tmp_path, request, monkeypatch, rs485):
    await until(lambda: all(end.exists() for end in pty_pair))
    plc = await StockPlc().start(str(pty_pair[0]))
    plc.holding[0], levels, modes = 1200, [], []
    request.getfixturevalue("wired")
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda self: levels.append(self.rts))
    monkeypatch.setattr(serial.Serial, "_reconfigure_port", lambda self, **_: modes.append(self.rs485_mode))
    plant = test_config.read(
        tmp_path,
        ("port: ttyPLC", f"port: {pty_pair[1]}, rs485: {rs485}"),
        (test_config.TCP, f"protocol: modbus-rtu, link: wire, unit: 7, timeout: {PATIENCE}"),
    )
    plan = plant.plcs["line"]
    transport = PROTOCOLS["modbus-rtu"].transport(plant, plan, plan.settings)
    await transport.open([point("HR0")], (), lambda: None)
    assert await poll(transport) == {"HR0": 1200}
    await transport.close(sound=True)
    await plc.stop()
    assert modes[-1].rts_level_for_tx if rs485 == "kernel" else levels == [False, True, False]


@pytest.mark.parametrize("way", ["tcp", "rtu", "rtu over tcp"])
async def test_the_whole_job_and_a_restart_of_the_plc(way, request):
    plc, panel, device = StockPlc(), Panel(), None
    line = HostPort("127.0.0.1", plc.port)
    if way == "rtu":
        ends = request.getfixturevalue("pty_pair")
        await until(lambda: all(end.exists() for end in ends))
        device, line = str(ends[0]), RtuLine(str(ends[1]), 115200)
    elif way == "rtu over tcp":
        line = RtuLine(line, 115200)
    framer = FramerType.SOCKET if way == "tcp" else FramerType.RTU
    await plc.start(device, framer)
    plc.holding[0], plc.coil_words[0] = 1200, 0b11
    async with running(
        transport_to(line, timeout=3), [panel], [panel.station(block="HR1000")], 0.02, PATIENCE
    ):
        await until(lambda: panel.text[0] == "Speed  1200")
        assert plc.coil_words[0] == 0
        panel.type("7", "ENTER", "F4").down("F1")
        await until(lambda: plc.coil(0) and plc.holding[1016])
        assert plc.holding[2:6] == [0x40E0, 0x0000, 0, 1]
        assert plc.holding[1016:1018] + plc.holding[1023:1029] == [1, 5, 1, 0x40E0, 0, 0, 0, 0x3700]
        plc.holding[1064] = 1
        await until(lambda: plc.holding[1016:1019] == [2, 1, 260])

        await plc.stop()
        await until(lambda: panel.text[0] == "Speed ?????")
        await plc.start(device, framer)
        await until(lambda: (plc.holding[5], plc.holding[1000], plc.holding[1016]) == (1, 1, 2))
        assert (panel.text[0], plc.coil(0)) == ("Speed     0", 0)
        panel.down("F2")
        await until(lambda: plc.coil(1))
    assert (plc.coil(1), plc.holding[1000]) == (0, 0)
    await plc.stop()


@given(
    st.lists(st.tuples(st.integers(0, 400), st.sampled_from(["uint16", "int32", "float64"])), min_size=1),
    st.integers(4, 125),
    st.integers(0, 20),
)
def test_every_point_is_read_whole_and_once_within_the_limits(placed, max_read, max_gap):
    points = {point(f"HR{number}", kind) for number, kind in placed}
    spans = plan_reads(points, max_read, max_gap)
    assert sum(len(span.points) for span in spans) == len(points)
    assert {each for span in spans for each in span.points} == points
    for span in spans:
        used = {each.address.number + step for each in span.points for step in range(each.codec.count)}
        picture = "".join("#" if span.start + step in used else " " for step in range(span.count))
        assert picture.count("#") == len(used)
        assert span.count <= max_read
        assert " " * (max_gap + 1) not in picture
        if parts := span.split():
            assert parts[0].points + parts[1].points == span.points


class Scripted:
    """A port whose device answers every request with these pieces."""

    ready = True

    def __init__(self, *pieces):
        self.pieces, self.sent = pieces, []

    async def open(self, receiver):
        self.receiver = receiver
        return self

    def write(self, data):
        self.sent.append(data.hex(" "))
        for delay, piece in enumerate(self.pieces):
            asyncio.get_running_loop().call_later(delay / 1000, self.receiver.on_data, bytes.fromhex(piece))

    async def close(self):
        pass


async def scripted(way, port, points=()):
    transport = ModbusTransport(ModbusPlcSettings(protocol="", unit=1, timeout=0.3), way, port.open)
    await transport.open(points, (), lambda: None)
    return transport


@pytest.mark.parametrize(
    ("echo", "pieces"),
    [
        (False, ["01 03 02 00 2a 39 9b"]),
        (False, ["01", "03", "02 00", "2a 39", "9b"]),
        (False, ["00", "01 03 02 00 2a 39 9b 00"]),
        (True, ["01 03 00 00", "00 01 84 0a 01 03", "02 00 2a 39 9b"]),
    ],
)
@in_virtual_time
async def test_an_rtu_reply_is_found_however_it_comes(echo, pieces):
    port = Scripted(*pieces)
    assert await poll(await scripted(RtuLine("none", 115200, echo=echo), port, [point("HR0")])) == {"HR0": 42}
    assert port.sent == ["01 03 00 00 00 01 84 0a"]


@in_virtual_time
async def test_the_echo_of_a_write_does_not_confirm_it():
    transport = await scripted(RtuLine("none", 115200, echo=True), Scripted("01 05 00 00 ff 00 8c 3a"))
    with pytest.raises(Lost, match="no answer"):
        await transport.write({point("CO0", "bool"): True})


@in_virtual_time
async def test_a_reply_to_another_transaction_is_passed_over():
    port = Scripted("0009 0000 0005 01 03 02 0007 0001 00", "00 0005 01 03 02 002a")
    assert await poll(await scripted(HostPort("none", 502), port, [point("HR0")])) == {"HR0": 42}


async def test_a_refused_connection_says_so():
    with pytest.raises(Lost, match="connection refused"):
        await transport_to(HostPort("127.0.0.1", free_port())).open((), (), lambda: None)


@pytest.mark.parametrize("way", [HostPort("none", 502), RtuLine("none", 115200)])
@pytest.mark.parametrize("during_the_request", [False, True])
@in_virtual_time
async def test_a_lost_port_says_why(way, during_the_request):
    port = Scripted()
    transport = await scripted(way, port, [point("HR0")])
    if during_the_request:
        asyncio.get_running_loop().call_soon(port.receiver.on_lost, "the device is gone")
    else:
        port.receiver.on_lost("the device is gone")
    with pytest.raises(Lost, match="the device is gone"):
        await poll(transport)
