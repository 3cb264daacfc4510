"""A serial line with its terminals, behind a port or a device server, and all that can go wrong on it."""

import asyncio
import errno
import math
import re
from collections import deque

from gateway.terminals.bus_contract import LineFaults

BATCH_BYTES = 24
HALF_A_SEQUENCE = re.compile(rb"(\x1b\[|\x9b)[\d;]*\Z")


class Line:
    """A stall delays bytes, in the network. A cut or noise loses them, on the wire."""

    def __init__(self, world, machine, plant, name):
        self._answers = all(seat.kind.answers for seat in machine.site.terminals if seat.link == name)
        entry, plans = plant.links[name], plant.terminals_on(name)
        self.world, self.machine, self.name, self.port_name = world, machine, name, entry.port
        self.remote, self.byte_seconds = entry.address is not None, entry.line.byte_seconds
        self.emulators = {plan.name: plan.model.emulator(plan.settings) for plan in plans}
        units = list(self.emulators.values())
        self.device = units[0]
        if entry.network is not None:
            self.device = plans[0].model.network.emulated_bus(units, "ETX", entry.network.wires, LineFaults())
        self.device.byte_seconds = self.byte_seconds
        self.stalled_until = {"in": -math.inf, "out": -math.inf}
        self.stalled_since = -math.inf
        self.cut_until = self.noisy_until = self.torn_until = self.refusing_until = self.off_until = -math.inf
        self.lag, self.lags_until = 0.0, -math.inf
        self._sent_at = {"in": -math.inf, "out": -math.inf}
        self.port = None
        self.is_in_mid_answer = False
        self._chance = world.random(name)
        self._keeps_input = self.remote and self._chance.random() < 0.5  # while no host is connected
        self._kept = b""
        self._free_at = {"in": -math.inf, "out": -math.inf}
        self._network = {"in": deque(), "out": deque()}
        self._device_time, self._device_due = world.now, math.inf

    async def open(self, receiver):
        process = asyncio.get_running_loop()
        await asyncio.sleep(0.002)
        if self.remote and self.world.now < max(self.stalled_until.values()):
            await asyncio.sleep(min(3, max(self.stalled_until.values()) - self.world.now))
            raise TimeoutError
        if self.world.now < self.refusing_until or not process.alive:
            raise OSError(errno.ECONNREFUSED, "refused")
        self.port = Port(self, process, receiver)
        kept, self._kept = self._kept, b""
        # A TCP port drops what comes at once. Where the terminal answers, it may come later too.
        if kept and self._chance.random() < 0.5 and self._answers:
            self._send("in", self.port, kept, None, after=0.001)
        else:
            self.port.had_stale_input = bool(kept)
        return self.port

    def stall(self, directions, seconds):
        if self.world.now >= max(self.stalled_until.values()):
            self.stalled_since = self.world.now
        for direction in directions:
            self.stalled_until[direction] = max(self.stalled_until[direction], self.world.now + seconds)

    def hang_up(self, seconds):
        self.refusing_until = self.world.now + seconds
        if port := self.port:
            self.port = None
            port.process.deliver(lambda: port.closed or port.receiver.on_lost("connection reset by peer"))

    def operate(self, terminal, action, *arguments, deed=None):
        """`deed` is told when what the terminal sends for it has reached the gateway whole."""
        self._run_device()
        if self.world.now >= self.off_until or action in ("release", "lift", "power_cycle"):
            getattr(self.emulators[terminal], action)(*arguments, self.world.now)
        self._run_device(deed)

    def speak(self, data):
        """Bytes on the terminal's wire that its emulator does not send."""
        self._run_device()
        if outlet := getattr(self.device, "outlet", None):  # they wait for the rest of a slow reply
            outlet.put(data, self.world.now)
            self._run_device()
        else:
            self._from_device(data, None)

    def write(self, port, data):
        self._send("out", port, data, None)

    def _send(self, direction, port, data, deed, after=0):
        now = self.world.now
        if now < self.lags_until or now <= self._sent_at[direction]:
            due = max(now + self.lag * (now < self.lags_until), self._sent_at[direction] + 1e-6)
            self._sent_at[direction] = due
            self.world.at(due, self._enter_network, direction, port, data, deed, after)
        else:
            self._enter_network(direction, port, data, deed, after)

    def _enter_network(self, direction, port, data, deed, after):
        waiting = self._network[direction]
        waiting.append((port, data, deed))
        if after:
            self.stalled_until[direction] = max(self.stalled_until[direction], self.world.now + after)
        if len(waiting) == 1:
            self._flow(direction)

    def _flow(self, direction):
        if self.world.now < self.stalled_until[direction]:
            self.world.at(self.stalled_until[direction], self._flow, direction)
            return
        waiting = self._network[direction]
        while waiting:
            port, data, deed = waiting.popleft()
            if port is not self.port or not port.process.alive:
                continue
            if direction == "in":
                port.arrive(data, deed)
            else:
                began, ends = self._occupy("out", data)
                self.world.at(ends, self._to_device, data, began)

    def _occupy(self, direction, data):
        began = max(self.world.now, self._free_at[direction])
        self._free_at[direction] = began + len(data) * self.byte_seconds
        return began, self._free_at[direction]

    def _survivors(self, data, began):
        """Each with the time at which it has crossed the wire."""
        timed = [(began + place * self.byte_seconds, byte) for place, byte in enumerate(data, 1)]
        dead_until = max(self.cut_until, self.off_until)
        if began >= dead_until and began >= self.noisy_until:
            return timed
        lost = 0.1 if began < self.noisy_until else 0
        return [each for each in timed if each[0] >= dead_until and self._chance.random() >= lost]

    def _to_device(self, data, began):
        for time, byte in self._survivors(data, began):
            self._device_time = max(self._device_time, min(time, self.world.now))
            self.device.receive(bytes([byte]), self._device_time)
        self._run_device()

    def _run_device(self, deed=None):
        self._device_time = now = self.world.now
        self.device.advance(now)
        if data := self.device.take_output():
            self.is_in_mid_answer = bool(HALF_A_SEQUENCE.search(data))
            self._from_device(data, deed)
        if (due := self.device.deadline()) is not None and not now < self._device_due <= due:
            self._device_due = max(due, now + 0.002)
            self.world.at(self._device_due, self._run_device)

    def _from_device(self, data, deed):
        while len(data) > BATCH_BYTES:
            self._from_device(data[:BATCH_BYTES], None)
            data = data[BATCH_BYTES:]
        began, ends = self._occupy("in", data)
        left = bytes(byte for _, byte in self._survivors(data, began))
        deed = deed if left == data else None
        if self.world.now < self.torn_until and len(left) > 1:
            place = self._chance.randrange(1, len(left))
            self.world.at(began + place * self.byte_seconds, self._tear, left[:place])
            left = left[place:]
        if left:
            self.world.at(ends, self._to_host, left, deed)

    def _tear(self, head):
        self._to_host(head, None)
        if self._chance.random() < 0.3 and self.world.now >= self.stalled_until["in"]:
            self.stall(["in"], self._chance.choice([0.01, 0.05, 0.2, 0.7]))

    def _to_host(self, data, deed):
        if self.port is not None and self.port.process.alive:
            self._send("in", self.port, data, deed)
        elif self._keeps_input:
            self._kept = (self._kept + data)[-256:]


class Port:
    ready = True

    def __init__(self, line, process, receiver):
        self.line, self.process, self.receiver = line, process, receiver
        self.closed = self.had_stale_input = False
        self._unread, self._deeds = b"", []

    def unacknowledged_for(self):
        """As TCP tells it, with a keep-alive every second."""
        line, now = self.line, self.line.world.now
        return now - math.floor(line.stalled_since) if now < max(line.stalled_until.values()) else now % 1

    def write(self, data):
        if self.process.alive and not self.closed:
            self._tell("sends", data)
            self.line.write(self, data)

    async def close(self):
        self.closed = True
        if self.line.port is self:
            self.line.port = None

    def arrive(self, data, deed):
        if not self._unread:
            self.process.deliver(self._read)
        self._unread += data
        self._deeds += [deed] if deed else []

    def _read(self):
        (data, self._unread), (deeds, self._deeds) = (self._unread, b""), (self._deeds, [])
        if not self.closed and self.process.alive:
            for deed in deeds:
                deed.reached_at = self.line.world.now
            self._tell("reads", data)
            self.receiver.on_data(data)

    def _tell(self, verb, data):
        if self.line.world.tells_traffic:
            self.line.world.tell(self.line.name, f"the gateway {verb} {data}")
