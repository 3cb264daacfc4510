"""Which ports there are, which the console may open, and which the gateway has open."""

import os
import re
import stat
import sys
from contextlib import suppress
from pathlib import Path

from gateway.config.plant import Plant
from gateway.core.problems import Fault, InputError
from gateway.core.settings import parse_host_port
from gateway.links.settings import EMULATED
from gateway.web.schemas.setup import PortChoice

_DEVICE_FOLDERS = ("/dev", "/host/dev")  # the Compose file puts the host's at the second
_DEVICE = re.compile(
    rf"({'|'.join(_DEVICE_FOLDERS)})/"
    r"(tty[A-Za-z]+\d\w*|pts/\d+|rfcomm\d+|(cu|tty)\.[\w.-]+|serial/by-(id|path)/\w[^/]*)"
)
_COM = re.compile(r"(\\\\\.\\)?COM[1-9]\d{0,2}", re.IGNORECASE)
_OPTION = r"(ign_set_control|poll_modem|timeout=[\d.]+)"
_SERVER = re.compile(
    rf"(socket|rfc2217)://([\w.-]+|\[[\da-fA-F:]+\]):\d+(\?{_OPTION}(&{_OPTION})*)?", re.ASCII
)


def require_serial(port: str) -> None:
    """A device may be unplugged, as long as its name is a serial port's. This opens nothing."""
    if not (port == EMULATED or _SERVER.fullmatch(port) or _is_serial_device(port)):
        cause = f"{port[:80]!r} is neither a serial port nor a device server"
        fix = "write it like /dev/ttyUSB0, COM3, socket://host:4001 or rfc2217://host:4001"
        raise InputError(Fault("Port", None, cause, fix))


def _is_serial_device(port: str) -> bool:
    if sys.platform == "win32":
        return bool(_COM.fullmatch(port))
    if not (port.isprintable() and os.path.isabs(port)) or ".." in Path(port).parts:
        return False
    device = os.path.realpath(port)
    with suppress(OSError):
        if not stat.S_ISCHR(os.stat(device).st_mode):
            return False
    return bool(_DEVICE.fullmatch(device))


def link_with(plant: Plant, port: str) -> str | None:
    wanted = _identity(port)
    return next((name for name, link in plant.links.items() if _identity(link.port) == wanted), None)


def _identity(port: str) -> object:
    if "://" in port:
        address = parse_host_port(port.partition("://")[2].partition("?")[0])
        return ("loopback" if address.is_loopback else address.host.lower()), address.port
    return port.upper().lstrip("\\.") if _COM.fullmatch(port) else os.path.realpath(port)


def ports_present(plant: Plant) -> list[PortChoice]:
    """An adapter goes by the name that it keeps when it is plugged in again."""
    found = _described_ports()
    for folder in map(Path, _DEVICE_FOLDERS[1:]):
        found |= {str(path): "" for kind in ("USB*", "ACM*", "S[01]") for path in folder.glob(f"tty{kind}")}
    for folder in map(Path, _DEVICE_FOLDERS):
        for lasting in folder.glob("serial/by-id/*"):
            found[str(lasting)] = found.pop(os.path.realpath(lasting), "")
    return [
        PortChoice(port=port, description=description, link=link_with(plant, port))
        for port, description in sorted(found.items())
        if _is_serial_device(port)
    ]


def _described_ports() -> dict[str, str]:
    try:
        from serial.tools.list_ports import comports
    except (ImportError, AttributeError):  # a system that it cannot ask, such as Wine; a port can be typed
        return {}
    return {each.device: "" if each.description == "n/a" else each.description for each in comports()}
