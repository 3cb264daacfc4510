"""The `web:` section of the configuration."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, field_validator

from gateway.core.settings import Duration, HostPort, Listen, Settings


def _check_host(host: str) -> str:
    if len(host) > 253 or not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*", host, re.ASCII):
        raise ValueError(
            f"{host!r} is not a host name; write it like gateway.plant.example, with no scheme and no port"
        )
    return host.lower()


Hosts = Annotated[
    tuple[Annotated[str, AfterValidator(_check_host)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class TlsSettings(Settings):
    certificate: str  # PEM files
    key: str


class WebSettings(Settings):
    listen: Listen = HostPort("127.0.0.1", 8080)
    hosts: Hosts = ()  # names that browsers use, besides addresses and this machine's own name
    tls: TlsSettings | None = None
    session_timeout: Duration = 12 * 3600.0  # with no tab open
    configure: bool = False

    @field_validator("session_timeout")
    @classmethod
    def _usable(cls, seconds: float) -> float:
        if seconds < 60:
            raise ValueError("a login would end before it could be used; give 1min or more")
        return seconds

    @property
    def url(self) -> str:
        return f"{'https' if self.tls else 'http'}://{self.listen}"
