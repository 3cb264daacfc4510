"""What the console needs to change the configuration. Any call may raise `InputError` or `Refused`."""

from typing import Protocol

from gateway.content.jobs.schemas import SheetOutline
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


class SetupDesk(Protocol):
    async def configuration(self) -> Configuration: ...

    async def forms(self) -> Forms: ...

    async def tags(self, terminal: str) -> TagTable: ...

    async def outline(self, sheet: Sheet) -> SheetOutline: ...

    async def review(self, proposal: Proposal) -> Review: ...

    async def apply(self, proposal: Proposal) -> Review: ...

    async def held_back(self) -> list[HeldBack]: ...

    async def ports(self) -> list[PortChoice]: ...

    async def probe(self, request: ProbeRequest) -> ProbeResult: ...
