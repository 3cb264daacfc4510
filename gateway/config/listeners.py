"""Reads the sections of the servers, and checks the addresses that they listen on."""

import re
import socket
from contextlib import suppress
from ipaddress import IPv6Address
from typing import TypeVar

from gateway.config.plant import Plant
from gateway.core.settings import HostPort, Settings, parse_host_port

S = TypeVar("S", bound=Settings)

_ADDRESS_KEYS = ("listen", "rtu_listen")


def read_server(plant: Plant, model: type[S], section: str) -> S | None:
    """None if the section is missing or at fault."""
    if section not in plant.file.model_fields_set:
        return None
    data = plant.document.at(section)
    for key in _ADDRESS_KEYS:
        if isinstance(data, dict) and key in model.model_fields and (host := _bad_host(data.get(key))):
            fix = "give an address of this machine, like 127.0.0.1, or 0.0.0.0 for all of them"
            plant.document.fail((section, key), f"{host!r} is neither an IP address nor a host name", fix)
            # Or it would also be taken for an address off loopback, with all that such a one needs.
            data = {other: value for other, value in data.items() if other != key}
    return plant.document.validate(model, section, data=data)


def check_clashes(plant: Plant) -> None:
    owners: dict[HostPort, str] = {}
    for title, section, key in (
        ("Modbus", "modbus", "listen"),
        ("OPC UA", "opcua", "listen"),
        ("Modbus", "modbus", "rtu_listen"),
        ("the console", "web", "listen"),
        ("the metrics server", "metrics", "listen"),
    ):
        address = getattr(getattr(plant, section), key, None)
        if address in owners:
            cause = f"{owners[address]} listens on {address} too"
            plant.document.fail((section, key), cause, "use another port")
        elif address is not None:
            owners[address] = title


def _bad_host(value: object) -> str | None:
    """One that no resolver could accept. Other faults are left to the section's own checks."""
    try:
        host = parse_host_port(value).host
    except ValueError:
        return None
    with suppress(ValueError, OSError):
        if ":" in host:
            IPv6Address(host)
        elif re.fullmatch(r"[0-9.]+", host):
            socket.inet_aton(host)  # as the system does, it takes short forms such as 127.1
        elif not re.fullmatch(r"[\w.-]+|\*", host):
            return host
        return None
    return host
