"""One client's TCP connection. Its requests are answered in order, and it can hold up only itself."""

import asyncio
from collections.abc import Callable
from typing import cast

from gateway.modbus.framing import Framer, NotModbus, Request, TcpFramer
from gateway.modbus.functions import SETTLE_SECONDS, Deferred
from gateway.modbus.responder import Client, Responder

REQUESTS_PER_TURN = 32  # then the loop's other work gets a turn
_READ_BYTES = 2048
_UNSENT_BYTES = 16384  # past this, a client that does not read its replies is not read either


class Connection(asyncio.BufferedProtocol):
    _transport: asyncio.Transport
    _client: Client

    def __init__(
        self,
        responder: Responder,
        framer: Framer,
        admit: Callable[["Connection", str], Client | None],
        forget: Callable[["Connection"], None],
        in_charge: Callable[[], bool] = lambda: True,
    ) -> None:
        self._in_charge = in_charge
        self._responder, self._framer, self._admit, self._forget = responder, framer, admit, forget
        self._sole_request = framer.sole_request if isinstance(framer, TcpFramer) else lambda data: None
        self._loop = asyncio.get_running_loop()
        self._buffer = memoryview(bytearray(_READ_BYTES))
        self._waiting: tuple[Request, Deferred] | None = None
        self._timer: asyncio.Handle | None = None
        self._reading = self._writing = True
        self.idle_since = self._loop.time()
        self.has_asked = False

    def close(self, reason: str = "") -> None:
        if reason:
            self._responder.log.warn(f"{self._client.name}: connection closed: {reason}")
        self._forget(self)
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        peer = transport.get_extra_info("peername")
        if peer is None or (client := self._admit(self, peer[0])) is None:
            self._transport.abort()
            return
        self._client = client
        self._transport.set_write_buffer_limits(_UNSENT_BYTES)

    def connection_lost(self, exc: Exception | None) -> None:
        self._waiting = None
        self._cancel_timer()
        self._forget(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        data, now = bytes(self._buffer[:nbytes]), self._loop.time()
        # Nearly every read brings one whole request, on a connection with nothing else to do.
        at_ease = self._timer is None and self._reading and self._writing and self._in_charge()
        if at_ease and (request := self._sole_request(data)) is not None:
            if not self._answer(request, now):
                self._pause()
        else:
            self._framer.feed(data, now)
            self._serve()

    def pause_writing(self) -> None:
        self._writing = False

    def resume_writing(self) -> None:
        self._writing = True
        self._loop.call_soon(self._serve)

    def _serve(self) -> None:
        if self._waiting is not None:
            return
        self._cancel_timer()
        now = self._loop.time()
        for _ in range(REQUESTS_PER_TURN):
            if self._has_ended():
                return
            if not self._writing:
                break
            try:
                request = self._framer.next_request(now)
            except NotModbus as error:
                self.close(str(error))
                return
            if request is None:
                self._await_input()
                return
            if not self._answer(request, now):
                break
        else:
            self._timer = self._loop.call_soon(self._serve)
        self._pause()

    def _answer(self, request: Request, now: float) -> bool:
        """False if the reply has to wait."""
        self.idle_since, self.has_asked = now, True
        reply = self._responder.answer(self._client, request[1], request[2])
        if isinstance(reply, Deferred):
            self._defer(request, reply)
            return False
        self._transport.write(self._framer.frame(request, reply))
        return True

    def _pause(self) -> None:
        if self._reading and not self._transport.is_closing():
            self._reading = False
            self._transport.pause_reading()

    def _has_ended(self) -> bool:
        if not self._in_charge():
            self.close()
        return self._transport.is_closing()

    def _await_input(self) -> None:
        if not self._reading:
            self._reading = True
            self._transport.resume_reading()
        if (deadline := self._framer.deadline()) is not None:
            self._timer = self._loop.call_at(deadline, self._serve)

    def _defer(self, request: Request, deferred: Deferred) -> None:
        def on_settled() -> None:
            if deferred.ready:  # not at once, because the queue is in the middle of a change
                self._loop.call_soon(self._release, deferred)

        self._waiting = request, deferred
        self._timer = self._loop.call_later(SETTLE_SECONDS, self._release, deferred)
        for queue in deferred.queues:
            queue.when_settled(on_settled)

    def _release(self, deferred: Deferred) -> None:
        if self._waiting is None or self._waiting[1] is not deferred or self._has_ended():
            return
        request, self._waiting = self._waiting[0], None
        self._transport.write(self._framer.frame(request, deferred.reply()))
        self._serve()

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
