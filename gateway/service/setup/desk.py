"""Set-up for the console: the helper process prepares a change, and a reload writes and applies it."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.content.jobs.helper_process import Worker
from gateway.content.jobs.schemas import SheetOutline
from gateway.core.problems import InputError
from gateway.core.refusals import Refused
from gateway.service.running_gateway import Gateway
from gateway.service.setup import jobs
from gateway.service.setup.probing import probe
from gateway.web.schemas.setup import (
    Configuration,
    Forms,
    HeldBack,
    PortChoice,
    ProbeRequest,
    ProbeResult,
    Proposal,
    Review,
    Sheet,
    TagTable,
)


class Desk:
    def __init__(self, gateway: Gateway, worker: Worker) -> None:
        self._gateway, self._worker = gateway, worker
        self._version_key = secrets.token_bytes(32)
        self._busy = asyncio.Lock()

    async def configuration(self) -> Configuration:
        return await self._worker.run(jobs.configuration, self._version_key)

    async def forms(self) -> Forms:
        return await self._worker.run(jobs.forms)

    async def tags(self, terminal: str) -> TagTable:
        return await self._worker.run(jobs.tags, self._version_key, terminal)

    async def outline(self, sheet: Sheet) -> SheetOutline:
        return await self._worker.run(jobs.outline, sheet)

    async def held_back(self) -> list[HeldBack]:
        return await self._worker.run(jobs.held_back)

    async def ports(self) -> list[PortChoice]:
        return await self._worker.run(jobs.ports)

    async def review(self, proposal: Proposal) -> Review:
        return (await self._worker.run(jobs.prepare, self._version_key, proposal, for_history=False)).review

    async def apply(self, proposal: Proposal) -> Review:
        async with self._alone():
            prepared = await self._worker.run(jobs.prepare, self._version_key, proposal, for_history=True)
            if not prepared.files:
                raise Refused(422, "this changes nothing", "change a value first")
            try:
                await self._gateway.reload(files=prepared.files)
            except InputError as error:
                raise InputError(*await self._worker.run(jobs.presentable, list(error.faults))) from None
            return prepared.review

    async def probe(self, request: ProbeRequest) -> ProbeResult:
        async with self._alone():  # or a change could put a terminal on the port meanwhile
            return await probe(self._gateway, request)

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        if self._busy.locked():
            raise Refused(409, "another change or a probe is under way", "try again when it has ended")
        async with self._busy:
            yield
