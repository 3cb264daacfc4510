"""Logins, users, tokens, PINs and certificates."""

from typing import Literal

from pydantic import BaseModel, Field

from gateway.content.jobs.common_schemas import Body
from gateway.store.users import Role

_TERMINALS = "Those that a user with the role stand-in may press"


class Login(Body):
    name: str = Field(max_length=200)
    password: str = Field(max_length=1000)


class SessionSummary(BaseModel):
    name: str
    role: Role
    csrf_token: str | None = Field(description="With a cookie, send it as X-CSRF-Token to change anything")
    version: str
    timezone: str = Field(default="", description="Of schedules, and of clocks on screens")


class PasswordChange(Body):
    current: str = Field(max_length=1000)
    new: str


class UserSummary(BaseModel):
    name: str
    role: Role
    terminals: list[str] = Field(default=[], description=_TERMINALS)


class NewUser(Body):
    name: str = Field(max_length=200)
    role: Role
    password: str
    terminals: list[str] = Field(default=[], description=_TERMINALS)


class UserChange(Body):
    role: Role | None = None
    password: str | None = None
    terminals: list[str] | None = Field(default=None, description=_TERMINALS)


class NewToken(Body):
    name: str = Field(max_length=200)
    role: Role


class TokenSummary(BaseModel):
    name: str
    role: Role
    created: float
    created_by: str


class TokenSecret(BaseModel):
    token: str = Field(description="It is shown this once")


class PinDigits(Body):
    digits: str


class CertificateSummary(BaseModel):
    thumbprint: str
    state: Literal["trusted", "rejected"]
    subject: str
    expires: float
    defect: str | None = Field(description="Why it cannot be used even if trusted")
