"""One PLC from start-up to shutdown: connects, and has writes and polls take turns on the connection."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress

from gateway.core.clock import earliest
from gateway.plc.back_off import FIRST_RETRY_SECONDS as FIRST_RETRY_SECONDS
from gateway.plc.back_off import LAST_RETRY_SECONDS as LAST_RETRY_SECONDS
from gateway.plc.back_off import BackOff
from gateway.plc.binding import Role
from gateway.plc.fault_log import FaultLog
from gateway.plc.health import PlcHealth, Vitals
from gateway.plc.outbox import Outbox
from gateway.plc.sender import Sender
from gateway.plc.served_points import Roster
from gateway.plc.station import Station
from gateway.plc.transport import Lost, NotSent, Readings, Transport

log = logging.getLogger(__name__)

REOPEN_SECONDS = 0.5  # a connection that the PLC closed is no outage if a new one opens this soon
WRITES_BETWEEN_READS = 8
DRAIN_SECONDS = 0.5  # for the last pulse to run its length at shutdown
STOP_SECONDS = 1.5


class PlcSession:
    """Make it in the event loop. Call `mark_poll_due` once a poll period."""

    def __init__(
        self, name: str, transport: Transport, stations: Sequence[Station], *, max_delay: float
    ) -> None:
        self.name, self.online = name, False
        self._transport = transport
        self._loop = asyncio.get_running_loop()
        self._woken = asyncio.Event()
        self._poll_due = self._stopping = False
        self._task: asyncio.Task[None] | None = None
        self._outbox, self._faults = Outbox(max_delay), FaultLog(name, self._loop.time)
        self._roster = Roster(self._outbox, self._faults, self.wake)
        self._sender = Sender(transport, self._outbox, self._roster, max_delay)
        self._back_off, self._vitals = BackOff(), Vitals()
        self._reopening: asyncio.TimerHandle | None = None
        self._caught_up = self._has_connected = False  # on this connection; on any
        self.serve(stations)

    def health(self, protocol: str) -> PlcHealth:
        return PlcHealth(
            name=self.name,
            protocol=protocol,
            state=self._vitals.state,
            cause=self._vitals.cause,
            cycle_seconds=self._vitals.cycle_seconds,
            failed_writes=self._faults.failed_writes,
        )

    def serve(self, stations: Sequence[Station]) -> None:
        """Serve these from now on. The connection stays, and so do the presses on points that stay."""
        self._roster.serve(stations, online=self.online)
        self.wake()

    def release(self) -> None:
        """After `stop`, once another session has its tags: they are no longer stale on its account."""
        for binding in self._roster.bindings.values():
            binding.release()

    def start(self) -> None:
        self._task = asyncio.create_task(self._run(), name=f"PLC {self.name}")

    async def stop(self) -> None:
        """Clears the momentary bits, if the PLC answers in time."""
        self._stopping = True
        self.wake()
        if self._task is not None:
            await asyncio.wait([self._task], timeout=STOP_SECONDS)
            if self._task.cancel():
                await asyncio.wait([self._task], timeout=DRAIN_SECONDS)
        self._roster.stop_watching()
        if left_on := [str(point) for point, each in self._roster.bindings.items() if each.may_be_on]:
            log.error("PLC %s: could not clear %s before stopping", self.name, ", ".join(left_on))

    def mark_poll_due(self) -> bool:
        """Polls that fall due during a poll make one more, not a backlog."""
        self._poll_due = True
        return self.online

    def wake(self) -> None:
        self._woken.set()

    async def _run(self) -> None:
        try:
            while True:
                last_attempt = self._stopping
                retry_at = await self._use_one_connection()
                while not self._stopping and self._loop.time() < retry_at:
                    await self._sleep_until(retry_at)
                owes_a_clear = any(each.may_be_on for each in self._roster.correctable)
                if self._stopping and (last_attempt or not owes_a_clear):
                    return
        finally:
            self._sender.stop_expiry()
            self._go_offline()

    async def _use_one_connection(self) -> float:
        """Returns when to try the next."""
        sound = self._caught_up = False
        self._back_off.attempt(self._loop.time())
        if not self.online:
            self._roster.leaving = []
        self._roster.points_changed = bool(self._roster.leaving)
        try:
            await self._transport.open(*self._roster.points(), self._on_news)
            self._end_reopening()
            self._sender.stop_expiry()
            if not self._stopping:
                await self._catch_up()
                await self._serve()
            await self._sign_off()
            sound = True
        except Lost as loss:
            if self._caught_up and isinstance(loss, NotSent):
                self._reopen_unnoticed(str(loss))
            else:
                self._lose(str(loss))
        except Exception as error:  # whatever it is, bits must drop and the PLC must be tried again
            log.debug("PLC %s: unexpected failure", self.name, exc_info=True)
            self._lose(repr(error))
        finally:
            retry_at = self._back_off.next_attempt_at(self._loop.time(), closed_in_order=self.online)
            self._sender.start_expiry()
            await self._transport.close(sound=sound)
        return retry_at

    async def _follow_points(self) -> None:
        self._roster.points_changed = False
        while self._roster.leaving:
            await self._roster.leaving.pop().sign_off(self._transport)
        await self._transport.watch(*self._roster.points())
        self._vitals.forget_readings()
        self._poll_due = True

    def _on_news(self) -> None:
        self._poll_due = True
        self.wake()

    def _reopen_unnoticed(self, cause: str) -> None:
        """Many PLCs close a connection that is idle. Nothing is in doubt, so tags and holds carry on."""
        log.debug("PLC %s: %s; connecting again", self.name, cause)
        self._reopening = self._loop.call_later(REOPEN_SECONDS, self._lose, cause)
        for block in self._roster.blocks:
            block.forget()

    def _end_reopening(self) -> None:
        if self._reopening is not None:
            self._reopening.cancel()

    def _lose(self, cause: str) -> None:
        self._end_reopening()
        self._faults.fail("the connection", cause)
        self._vitals.lost(cause)
        self.online = False
        for binding in self._roster.bindings.values():
            binding.interrupted()
        for block in self._roster.blocks:
            block.disconnected()
        self._sender.start_expiry()

    def _go_offline(self) -> None:
        """For good: whatever has not been sent never will be."""
        self._end_reopening()
        self.online = False
        for binding in self._roster.bindings.values():
            binding.disconnected()
        for block in self._roster.blocks:
            block.disconnected()

    async def _clear_bits(self) -> None:
        """Those that we know we set go first. If a press waits, the rest are left to the next poll."""
        in_a_hurry = self._outbox.expiry() is not None
        for binding in sorted(self._roster.correctable, key=lambda binding: not binding.may_be_on):
            if binding.may_be_on or (binding.role is Role.MOMENTARY and not in_a_hurry):
                binding.correct()
        while await self._sender.send_next(clears_only=True):
            pass

    async def _catch_up(self) -> None:
        """A press that waits goes only once the PLC has answered a read, since its CPU may have stopped."""
        await self._clear_bits()
        self._vitals.forget_readings()
        self._poll_due, poll = False, self._transport.poll()
        while await self._read_next(poll):
            for _ in range(WRITES_BETWEEN_READS):
                if not await self._sender.send_next():
                    break
        self.online = self._caught_up = True
        self._vitals.connected()
        for binding in self._roster.bindings.values():
            binding.connected()
        if self._faults.succeed("the connection", quietly=True) or not self._has_connected:
            log.info("PLC %s is connected", self.name)
        self._has_connected = True

    async def _serve(self) -> None:
        poll = None
        while not self._stopping:
            self._woken.clear()
            if self._roster.points_changed:
                poll = None
                await self._follow_points()
            for binding in self._roster.correctable:
                binding.correct()
            written = 0
            while written < WRITES_BETWEEN_READS and (
                await self._sender.send_next() or await self._write_block()
            ):
                written += 1
            if poll is None and self._poll_due:
                self._poll_due, poll = False, self._transport.poll()
            if poll is not None:
                poll = poll if await self._read_next(poll) else None
            elif not written:
                clears_due = (binding.clear_due_at for binding in self._roster.correctable)
                await self._sleep_until(earliest(self._outbox.deadline(), *clears_due))

    async def _sign_off(self) -> None:
        if self.online:
            await self._drain()
        self._go_offline()
        await self._clear_bits()
        await self._drain()  # the clears that a busy PLC has put off
        for block in self._roster.blocks:
            await block.sign_off(self._transport)

    async def _drain(self) -> None:
        drained_by = self._loop.time() + DRAIN_SECONDS
        while self._outbox and self._loop.time() < drained_by:
            if not await self._sender.send_next():
                await self._sleep_until(earliest(self._outbox.deadline(), drained_by))

    async def _read_next(self, poll: AsyncGenerator[Readings, None]) -> bool:
        """False once the poll is complete."""
        readings = await anext(poll, None)
        if readings is None:
            self._back_off.polled(now := self._loop.time())
            self._vitals.polled(now)
            self._faults.review()
            for block in self._roster.blocks:
                block.polled()
            return False
        self._vitals.read(readings)
        for point, reading in readings.items():
            if (binding := self._roster.bindings.get(point)) is not None:
                binding.read(reading)
        for block in self._roster.blocks:
            block.read(readings)
        return True

    async def _write_block(self) -> bool:
        for block in self._roster.blocks:
            if await block.write_next(self._transport):
                # It goes last, so that a busy terminal cannot starve the others.
                self._roster.blocks.sort(key=lambda each: each is block)
                return True
        return False

    async def _sleep_until(self, deadline: float | None) -> None:
        # Event loops round timers to a millisecond, and one that fired early would spin.
        with suppress(TimeoutError):
            async with asyncio.timeout_at(None if deadline is None else max(deadline, 0) + 0.001):
                await self._woken.wait()
        self._woken.clear()
