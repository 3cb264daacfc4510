"""What is measured of one contender. Every measure checks the answer that it times."""

import asyncio
import bisect
import itertools
import math
import random
import select
import statistics
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from time import perf_counter as now
from typing import Any

from asyncua import Client, ua

from benchmarks.peer.contender import Contender
from benchmarks.rig.figures import milliseconds
from benchmarks.rig.modbus import Modbus, Register, request
from benchmarks.rig.ptys import Ptys, key_code
from benchmarks.rig.service import Service

Figures = dict[str, float]

BURST = 1000
ROUNDS, _PER_ROUND, _READ_SECONDS = 20, 50, 0.15
_SETTLING_SECONDS = 0.4  # after a pause, for the timers that fell due in it
_PATIENCE_SECONDS = 20


class Subject:
    """A contender that is running. `effort` scales the time that each measure takes."""

    def __init__(self, contender: Contender, service: Service, ptys: Ptys, effort: float) -> None:
        self.service = service
        self._contender, self._ptys, self._effort = contender, ptys, effort
        self._url = f"opc.tcp://127.0.0.1:{contender.opcua_port}/"
        self._random, self._values = random.Random(1), itertools.count(1)
        self._figures: Figures = {}
        self._times: dict[str, list[float]] = defaultdict(list)
        self._rates: dict[str, list[float]] = defaultdict(list)

    def begin(self, stack: ExitStack) -> None:
        contender, service = self._contender, self.service
        self._figures["start"] = asyncio.run(self._opcua_answers()) - service.started_at
        if any(each.laddr.ip != "127.0.0.1" for each in service.process.net_connections()):
            raise RuntimeError(f"{contender.name} has a socket beyond loopback")
        self._client = stack.enter_context(
            closing(service.connect_modbus(contender.modbus_port, contender.status))
        )
        self._idle()
        self._figures["burst"] = self._burst(self._client)

    def settle(self) -> None:
        self._ptys.listen(_SETTLING_SECONDS)

    def sample_queue(self) -> None:
        """It comes before `sample`, which leaves keys in the queues."""
        self._times["key_queue"] += self._key_to_queue(self._client)

    def sample(self) -> None:
        self._times["key_modbus"] += self._key_to_modbus(self._client)
        self._times["write"] += self._write_to_serial(self._client)
        for name, start in (
            ("reads", self._contender.value_register(0)),
            ("status_reads", self._contender.status),
        ):
            for clients in (1, 8):
                self._rates[f"{name}_{clients}"].append(self._read_rate(clients, start))

    def finish(self) -> None:
        self._times["key_opcua"] = asyncio.run(self._key_to_opcua())
        counted = [self._contender.latest_key(self._client, line)[0] for line in range(len(self._ptys))]
        if counted != self._ptys.keys_typed:
            raise RuntimeError(f"{self._contender.name} lost keys")
        self._figures["memory_loaded"] = self.service.mebibytes

    @property
    def figures(self) -> Figures:
        times = {
            f"{name}_p{p}": milliseconds(each, p) for name, each in self._times.items() for p in (50, 99)
        }
        return self._figures | times | {name: statistics.mean(each) for name, each in self._rates.items()}

    def _random_lines(self, count: int) -> list[int]:
        return [self._random.randrange(len(self._ptys)) for _ in range(math.ceil(count * self._effort))]

    async def _opcua_answers(self) -> float:
        while True:
            self.service.check_starting()
            try:
                async with Client(self._url, timeout=20) as client:
                    await client.get_node(self._contender.key_node(len(self._ptys) - 1)).read_value()
                    return now()
            except (OSError, ua.UaError):
                await asyncio.sleep(0.02)

    def _idle(self) -> None:
        self._ptys.listen(3)
        before, seconds = self.service.cpu_seconds, 10 * self._effort
        self._ptys.listen(seconds)
        self._figures["cpu_idle"] = 100 * (self.service.cpu_seconds - before) / seconds
        self._figures["memory_idle"] = self.service.mebibytes

    def _burst(self, client: Modbus) -> int:
        """How many keys of one write a client gets, each in order and with its own code."""
        self._ptys.press(0, BURST)
        got, last, gives_up_at = 0, 0, now() + _PATIENCE_SECONDS
        while last < BURST and now() < gives_up_at:
            count, code = self._contender.next_key(client, last)
            if count > last:
                got, last = got + (code == key_code(count)), count
        return got

    def _key_to_modbus(self, client: Modbus) -> list[float]:
        latest_key = self._contender.latest_key
        return [
            self._time_key(line, partial(latest_key, client, line)) for line in self._random_lines(_PER_ROUND)
        ]

    def _key_to_queue(self, client: Modbus) -> list[float]:
        times = []
        for _ in self._random_lines(_PER_ROUND):
            next_key = partial(self._contender.next_key, client, self._ptys.keys_typed[0])
            next_key()  # the acknowledgement is not part of the next key's time
            times.append(self._time_key(0, next_key))
        return times

    def _time_key(self, line: int, poll: Callable[[], tuple[int, int]]) -> float:
        self._ptys.listen(self._random.uniform(0.002, 0.008))
        began, ended = self._ptys.time_key(line, poll)
        return ended - began

    def _write_to_serial(self, client: Modbus) -> list[float]:
        ptys, times, written = self._ptys, [], {}
        for line, value in zip(self._random_lines(_PER_ROUND), self._values, strict=False):
            ptys.listen(self._random.uniform(0.001, 0.011))
            began, ended = ptys.time_output(
                line, client, request(6, self._contender.value_register(line), value)
            )
            times.append(ended - began)
            written[line] = value
        for line, value in written.items():
            ptys.await_that(partial(self._contender.shows, line, value, ptys.received[line]), "a value shows")
        return times

    def _read_rate(self, count: int, start: Register) -> float:
        """Ten holding registers a read, with one request in flight on each connection."""
        clients = {
            each.socket.fileno(): each for each in (Modbus(self._contender.modbus_port) for _ in range(count))
        }
        frame, done = request(3, start, 10), 0
        with select.epoll() as poll:
            for descriptor, client in clients.items():
                poll.register(descriptor, select.EPOLLIN)
                client.send(frame)
            began = now()
            while (seconds := now() - began) < _READ_SECONDS * self._effort:
                for descriptor, _ in poll.poll(1):
                    clients[descriptor].reply()
                    clients[descriptor].send(frame)
                    done += 1
        for client in clients.values():
            client.reply()
            client.close()
        return done / seconds

    async def _key_to_opcua(self) -> list[float]:
        """Keys do not wait for each other. A key's time ends at the first notification that includes it."""
        contender, ptys = self._contender, self._ptys
        notified: list[list[tuple[int, float]]] = [[] for _ in range(len(ptys))]
        typed = []

        class Handler:
            def datachange_notification(self, node: Any, value: int, data: object) -> None:
                notified[lines[node]].append((contender.key_count(value), now()))

        async with Client(self._url) as client:
            lines = {client.get_node(contender.key_node(line)): line for line in range(len(ptys))}
            subscription = await client.create_subscription(1, Handler())
            await subscription.subscribe_data_change(list(lines), queuesize=2 * BURST, sampling_interval=0)
            await asyncio.sleep(1)
            for line in self._random_lines(ROUNDS * _PER_ROUND):
                ptys.take_all()
                await asyncio.sleep(self._random.uniform(0.002, 0.016))
                began = now()
                typed.append((line, ptys.press(line)[0], began))
            await asyncio.sleep(0.5)
            # More load, for the memory that it leaves: a burst, then as many keys at about 9600 baud.
            ptys.press(0, BURST)
            for _ in range(round(BURST * self._effort)):
                await asyncio.sleep(0.001)
                ptys.press(0)
            await asyncio.sleep(1.5)
        return [
            notified[line][bisect.bisect_left(notified[line], (count,))][1] - began
            for line, count, began in typed
        ]
