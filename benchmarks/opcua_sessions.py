"""The memory of `gateway run` over many OPC UA sessions, half of them dropped without closing.

python -m benchmarks.opcua_sessions [--sessions 1000] [--max-sessions 100]
"""

import argparse
import asyncio
import logging
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from asyncua import Client, ua

from benchmarks.rig.service import free_ports

GATEWAY = Path(sys.executable).with_name("gateway")
NODES = ["speed", "start", "Screen", "Status.State", "Status.Heartbeat", "Queue.Sequence", "Latest.Sequence"]
SAMPLES = 10
MAX_SECONDS = 600


class Ignore:
    def datachange_notification(self, *_: object) -> None: ...

    def event_notification(self, *_: object) -> None: ...


def write_site(folder: Path, port: int, max_sessions: int) -> Path:
    subprocess.run([GATEWAY, "init", folder], check=True, capture_output=True)
    config = folder / "config" / "gateway.yaml"
    others = re.sub(r"(?m)^(modbus|opcua|web):.*\n", "", config.read_text())
    config.write_text(f'opcua: {{listen: "127.0.0.1:{port}", max_sessions: {max_sessions}}}\n{others}')
    return config


def resident_mib(pid: int) -> float:
    return psutil.Process(pid).memory_info().rss / 2**20


async def visit(url: str, number: int) -> None:
    """Subscribe and write. Even visitors then leave properly, and odd ones cut the connection."""
    client = Client(url, timeout=20)
    await client.connect()
    subscription = await client.create_subscription(100, Ignore())
    await subscription.subscribe_data_change([client.get_node(f"ns=2;s=mixer.{name}") for name in NODES])
    await subscription.subscribe_events(evtypes=client.get_node("ns=2;s=type:OperatorEvent"))
    await client.get_node("ns=2;s=mixer.speed").write_value(number % 65536, ua.VariantType.UInt16)
    if number % 2:
        client.uaclient.protocol.transport.abort()
        await asyncio.sleep(0)
    await client.disconnect()


async def measure(url: str, pid: int, sessions: int) -> None:
    print(f"sessions  resident MiB\n{0:8}  {resident_mib(pid):.1f}")
    async with asyncio.timeout(MAX_SECONDS):
        for number in range(1, sessions + 1):
            await visit(url, number)
            if number % max(1, sessions // SAMPLES) == 0:
                print(f"{number:8}  {resident_mib(pid):.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=1000)
    parser.add_argument("--max-sessions", type=int, default=100)
    options = parser.parse_args()
    logging.disable(logging.CRITICAL)  # the client complains of each cut connection
    (port,) = free_ports(1)
    with tempfile.TemporaryDirectory() as folder:
        config = write_site(Path(folder), port, options.max_sessions)
        with subprocess.Popen([GATEWAY, "run", config], stdout=subprocess.PIPE, text=True) as service:
            try:
                if not service.stdout or service.stdout.readline() != "gateway ready\n":
                    sys.exit("the gateway did not start")
                asyncio.run(measure(f"opc.tcp://127.0.0.1:{port}", service.pid, options.sessions))
            finally:
                service.terminate()


if __name__ == "__main__":
    main()
