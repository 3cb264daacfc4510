"""The service that is measured, in a process of its own."""

import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import perf_counter as now
from time import sleep

import psutil

from benchmarks.rig.modbus import Modbus, Register

START_SECONDS = 60


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class Service:
    def __init__(self, process: psutil.Popen, started_at: float, log: Path) -> None:
        self.process, self.started_at, self.log = process, started_at, log

    @property
    def cpu_seconds(self) -> float:
        """Of all its threads."""
        times = self.process.cpu_times()
        return float(times.user + times.system)

    @property
    def mebibytes(self) -> float:
        """Resident, with any processes that it has started."""
        family = [self.process, *self.process.children(recursive=True)]
        return float(sum(each.memory_info().rss for each in family) / 2**20)

    def check_starting(self) -> None:
        if self.process.poll() is not None or now() - self.started_at > START_SECONDS:
            raise RuntimeError(f"it did not start:\n{self.log.read_text()[-2000:]}")

    def connect_modbus(self, port: int, probe: Register) -> Modbus:
        """As soon as it answers."""
        while True:
            self.check_starting()
            try:
                client = Modbus(port)
                client.read(probe, 1)
                return client
            except ConnectionError:
                sleep(0.01)


@contextmanager
def started(command: Sequence[str | Path], folder: Path) -> Iterator[Service]:
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}  # Node-RED writes certificates there
    with (folder / "log").open("w") as log:
        started_at = now()
        process = psutil.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)
    try:
        yield Service(process, started_at, folder / "log")
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()
