"""The demo's plant. Its PLC is scanned by hand, so no test waits for the process."""

import shutil
from contextlib import asynccontextmanager, closing

import pytest
from pymodbus.client import AsyncModbusTcpClient

from gateway.bundled import bundled
from gateway.core.problems import InputError
from gateway.service import demo_files
from gateway.service.demo_plc import DemoPlc
from gateway.service.startup import running
from tests.support.programs import free_port


def copy(folder):
    return demo_files.copy_demo(folder, {section: free_port() for section in ("modbus", "opcua", "web")})


@asynccontextmanager
async def demo(folder):
    plant = copy(folder)
    async with running(plant, demo=True) as gateway:
        with closing(AsyncModbusTcpClient("127.0.0.1", port=plant.modbus.listen.port, timeout=30)) as client:
            await client.connect()
            yield gateway, client


def test_the_copy_is_writable_and_on_loopback_whatever_the_installed_files_are(tmp_path, monkeypatch):
    for folder in ("config", "mappings"):
        shutil.copytree(bundled(folder), tmp_path / "package" / folder)
    config = tmp_path / "package/config/demo.yaml"
    config.write_text(config.read_text().replace("127.0.0.1", "0.0.0.0"))
    installed = sorted((tmp_path / "package").rglob("*"))
    for path in filter(lambda path: path.is_file(), installed):
        path.chmod(0o444)
    monkeypatch.setattr(demo_files, "bundled", lambda folder: tmp_path / "package" / folder)

    plant = copy(tmp_path / "copy")

    assert {face.listen.host for face in (plant.modbus, plant.opcua, plant.web)} == {"127.0.0.1"}
    assert plant.web.configure and not plant.faults
    assert plant.data_dir.resolve().is_relative_to(tmp_path / "copy")
    assert all(path.stat().st_mode & 0o200 for path in (tmp_path / "copy").rglob("*"))
    assert sorted((tmp_path / "package").rglob("*")) == installed


async def test_the_mixer_stands_if_a_changed_mapping_makes_its_setpoint_no_number(tmp_path):
    async with demo(tmp_path) as (gateway, client):
        mapping = tmp_path / "mappings/demo/mixer.yaml"
        mapping.write_text(mapping.read_text().replace("CDAB", "ABCD"))
        await gateway.reload()
        await client.write_registers(102, [0x42F0, 0x7FC0])  # 120.25, and not a number the other way round
        plc = DemoPlc(client)
        plc._running = True
        await plc.scan(0)
        assert (await client.read_holding_registers(100, count=2)).registers == [0, 1]


async def test_the_alarm_comes_with_a_machine_removed_and_no_reload_moves_the_listeners(tmp_path):
    async with demo(tmp_path) as (gateway, client):

        async def read(unit, address):
            return (await client.read_holding_registers(address, device_id=unit)).registers[0]

        config = tmp_path / "config/demo.yaml"
        text = config.read_text()
        config.write_text(text.replace("127.0.0.1", "127.0.0.2"))
        with pytest.raises(InputError, match="restart"):
            await gateway.reload()
        config.write_text(
            text.replace("  mixer: {model", "  # mixer: {model").replace("  panel:", "  # panel:")
        )
        await gateway.reload()

        plc = DemoPlc(client)
        for count in range(0, 195, 5):
            await plc.scan(count)
        assert (await read(8, 103), await read(8, 107), await read(8, 70)) == (179, 0, 0b001)
        await plc.scan(195)
        assert (await read(8, 103), await read(8, 107), await read(8, 70)) == (180, 1, 0b011)
        assert (await read(2, 100), await read(4, 70), await read(5, 100)) == (400, 0b100, 10)

        for again in (text.replace("  pack1:", "  # pack1:"), text):
            config.write_text(again)
            await gateway.reload()
            await plc.scan(1)
        assert await read(5, 100) == 10
