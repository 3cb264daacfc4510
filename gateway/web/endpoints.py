"""Where clients connect to the gateway."""

from collections.abc import Iterator

from gateway.config.plant import Plant
from gateway.core.settings import HostPort
from gateway.modbus.settings import ModbusSettings
from gateway.opcua.settings import OpcUaSettings
from gateway.web.schemas.terminals import Endpoint

_THIS_COMPUTER = "programs on the gateway's own computer"


def endpoints(plant: Plant, reached_as: str) -> Iterator[Endpoint]:
    """`reached_as` is the host that the asker used, which stands in for "every address"."""

    def shown(address: HostPort) -> HostPort:
        return address._replace(host=reached_as) if address.host in ("0.0.0.0", "::") else address

    if modbus := plant.modbus:
        for protocol, address in (("Modbus TCP", modbus.listen), ("Modbus RTU over TCP", modbus.rtu_listen)):
            if address is not None:
                clients = _modbus_clients(modbus, address)
                yield Endpoint(protocol=protocol, address=str(shown(address)), clients=clients)
        if modbus.serial is not None:
            link = plant.links[modbus.serial.link]
            clients = "the master on that line" + ", which can only read" * modbus.serial.read_only
            yield Endpoint(
                protocol="Modbus RTU", address=f"{link.port}, {link.baud} {link.format}", clients=clients
            )
    if opcua := plant.opcua:
        url = opcua.url if opcua.advertise else f"opc.tcp://{shown(opcua.listen)}"
        yield Endpoint(protocol="OPC UA", address=url, clients=_opcua_clients(opcua))


def _modbus_clients(modbus: ModbusSettings, address: HostPort) -> str:
    if address.is_loopback:
        return _THIS_COMPUTER
    writers, readers = (
        ", ".join(str(each.network_address if each.num_addresses == 1 else each) for each in networks)
        for networks in (modbus.allow, modbus.read_only)
    )
    return "; ".join(filter(None, (writers or _THIS_COMPUTER, readers and f"only to read: {readers}")))


def _opcua_clients(opcua: OpcUaSettings) -> str:
    who = _THIS_COMPUTER if opcua.listen.is_loopback else "any computer"
    return f"{who}, with a trusted certificate" if opcua.secured else who
