import json
import os
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import pytest

from gateway.web.manual.book import Book
from tests.support.operator import Operator
from tests.support.processes import GATEWAY, PATIENCE, Mbpoll, eventually, gateway
from tests.support.programs import free_port
from tests.support.site import Site

CHECKOUT = Path(__file__).parents[2]


def refused(result):
    assert result.returncode == 2
    assert "Traceback" not in result.stderr
    return result.stderr


def test_init_writes_a_configuration_that_checks_and_overwrites_nothing(tmp_path):
    assert gateway("init", tmp_path).returncode == 0
    config = tmp_path / "config" / "gateway.yaml"
    result = gateway("check", config)
    assert (result.returncode, result.stderr, (tmp_path / "data").exists()) == (0, "", False)
    config.write_text("mine")
    assert "exists already" in refused(gateway("init", tmp_path))
    assert config.read_text() == "mine"


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_fault_exits_2_with_its_line(tmp_path, command):
    site = Site(tmp_path)
    site.edit("mappings/mixer.pages.yaml", "{speed:", "{sped:")
    message = refused(gateway(command, "config/gateway.yaml", cwd=tmp_path))
    assert message == "mappings/mixer.pages.yaml:7: unknown tag 'sped'; did you mean 'speed'?\n"


@pytest.mark.parametrize(("server", "line"), [("modbus", 8), ("opcua", 9)])
def test_a_listen_port_in_use(tmp_path, server, line):
    site = Site(tmp_path)
    port = getattr(site, f"{server}_port")
    with socket.create_server(("127.0.0.1", port)):
        assert refused(gateway("run", site.config)).startswith(
            f"{site.config}:{line}: 127.0.0.1:{port} is already in use; "
        )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "gone.yaml"], "gone.yaml: it cannot be read"),
        (["replay", "vuepoint", "gone"], "did you mean 'vuepoint3'?"),
        (["replay", "vuepoint3", "gone", "--set", "page=3"], "did you mean 'pages'?"),
        (["emulate", "vuepoint3", "--port", "./gone"], "cannot open ./gone"),
        (["emulate", "vuepoint3", "--port", "pty", "--format", "8X1"], "--format: '8X1' is not a format"),
    ],
)
def test_bad_arguments(tmp_path, arguments, words):
    assert words in refused(gateway(*arguments, cwd=tmp_path))


def test_replay(tmp_path):
    capture = tmp_path / "capture.bin"
    capture.write_bytes(b"\x1bP0102HI\x1bF1\x1b!")
    rows = [row.ljust(40) for row in ["", "  HI", *[""] * 10]]
    result = gateway("replay", "vuepoint3", capture, "--png", tmp_path / "screen.png")
    assert (result.stdout.splitlines(), result.stderr) == (rows, "1 unknown: 1b 21 x1\n")
    assert (tmp_path / "screen.png").read_bytes().startswith(b"\x89PNG")
    result = gateway("replay", "vuepoint3", capture, "--json")
    assert json.loads(result.stdout) == {"rows": rows, "cursor": [2, 5], "sent": "150d"}


def test_the_demo_runs_headless_and_its_plc_reacts_on_every_family(processes, tmp_path):
    port, web_port = free_port(), free_port()
    ports = "--modbus-port", port, "--opcua-port", free_port(), "--web-port", web_port
    demo = processes.start(GATEWAY, "demo", *ports, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert f"127.0.0.1:{port}" in demo.line()
    eventually(lambda: demo.line() == "gateway ready")
    demo.shows("STOPPED")
    Operator(demo, port).touch(5, 3)
    demo.shows("RUNNING")
    demo.do("lift")
    demo.shows("Speed   120 rpm")

    demo.do("select tank3")
    demo.shows("Level  40.0 %")
    Operator(demo, port, unit=4).keys(*"55", "ENTER")
    demo.shows("Limit  55.0")
    demo.do("select tank2")
    demo.shows("Limit  55.0")
    Operator(demo, port, unit=3).touch(7, 3)
    demo.shows("Level  55.0 %")
    demo.do("lift", "select tank1")
    demo.shows("Level  55.0 %")

    demo.do("select pack2")
    demo.shows("Target   50")
    demo.do("type 7", "key ENTER")
    eventually(lambda: Mbpoll(port, unit=6).read(101) == [7])

    Mbpoll(port, unit=7).write(66, 2)
    demo.do("select pack3")
    demo.shows("Folie geht zu Ende")

    demo.do("select pasteuriser")
    demo.shows("FEED PUMP")
    operator, plc = Operator(demo, port, unit=8), Mbpoll(port, unit=8)
    operator.keys("F1")
    demo.shows("STOPPED")
    plc.write(107, 1)  # sooner than the filter would block
    demo.shows("ALARM: filter blocked")
    operator.keys("ENTER")
    eventually(lambda: plc.read(3) == [0])
    operator.keys("F3")
    demo.shows("PIN:")
    operator.keys(*"1234", "ENTER")
    demo.shows("HOLDING TEMPERATURE")

    (config,) = tmp_path.glob("gateway-demo-*/config/demo.yaml")
    config.write_text(config.read_text().replace("promotion-45", "vuepoint3").replace("  pack2:", "  pack4:"))
    httpx.post(
        f"http://127.0.0.1:{web_port}/api/reload", timeout=PATIENCE, trust_env=False
    ).raise_for_status()
    demo.do("select pack4", "select tank3")
    assert len(demo.rows()) == 12
    assert (demo.stop(), "Traceback" in demo.log) == (0, False)


def test_the_wheel_carries_its_migrations_and_examples(tmp_path, processes):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "installed")}}
    script = "from gateway.bundled import bundled; print(bundled('migrations'))"
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **outside)
    assert found.stdout.startswith(str(tmp_path))
    assert (
        gateway("check", tmp_path / "installed/gateway/_bundled/config/demo.yaml", **outside).returncode == 0
    )
    manual = Book(tmp_path / "installed/gateway/_bundled")
    assert manual.files.keys() == Book(CHECKOUT).files.keys() >= {"README.md", "docs/images/console.png"}
    assert gateway("init", "site", **outside).returncode == 0
    config = tmp_path / "site/config/gateway.yaml"
    text = config.read_text().replace("\nmodbus:", "\n#").replace("\nopcua:", "\n#")
    config.write_text(text.replace(":8080", f":{free_port()}"))
    assert processes.run(config, **outside).stop() == 0
    assert (tmp_path / "site/data/gateway.db").exists()


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("vuepoint3", [], "Found vuepoint3\n  baud: 9600"),
        ("maple-map450d", ["--addresses", "1,4"], "  address 4: maple-map450d"),
    ],
)
def test_probe(tmp_path, processes, model, options, words):
    processes.emulate(model, f"pty:{tmp_path / 'tty'}", *options)
    result = gateway("probe", tmp_path / "tty", "--addresses", "1-5", "--timeout", "500ms")
    assert (result.returncode, words in result.stdout) == (0, True), result.stdout
