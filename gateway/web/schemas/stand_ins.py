"""Stand-ins, and what a kiosk says and is told."""

from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from gateway.content.jobs.common_schemas import Body
from gateway.web.schemas.terminals import Tap

MAX_BURST_KEYS = 100


class HandOver(BaseModel):
    saved: bool = Field(description="False while the database is down. It holds all the same")


class Reach(BaseModel):
    reachable: bool = Field(description="False if the console listens only on the gateway's own machine")


class Pairing(Reach):
    address: str = Field(description="To open on the tablet")
    code: str = Field(description="It logs one browser in")
    seconds: float = Field(description="For which the code can be used")
    user: str
    qr: list[str] = Field(description="The address with the code, as rows of a QR code. 1 is dark")


class PairingCode(Body):
    code: str = Field(max_length=40)


class KioskTerminal(BaseModel):
    name: str
    stand_in: bool = Field(description="Whether it is handed over now")


class KioskSignal(Body):
    """`seen` is the time in the latest tick that the browser had when it happened."""

    type: Literal["alive", "down", "up"]
    seen: float = Field(ge=0)
    control: Tap | str | None = None  # or the name of a choice
    burst: str = Field(default="", max_length=MAX_BURST_KEYS)

    @model_validator(mode="after")
    def _has_its_control(self) -> Self:
        if (self.type == "alive") != (self.control is None):
            raise ValueError("only `down` and `up` have a control; give them one")
        return self
