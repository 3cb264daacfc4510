"""Reads a whole configuration, and has each face check its part. It opens no port."""

from pathlib import Path

from gateway.config.listeners import check_clashes, read_server
from gateway.config.operations import MetricsSettings
from gateway.config.plant import Plant
from gateway.config.schema import GatewayFile
from gateway.config.storage import check_storage
from gateway.config.terminals import read_terminals
from gateway.config.time_zone import choose_time_zone
from gateway.core.problems import InputError, in_order, raise_errors
from gateway.files.document import Document
from gateway.files.transaction import finish_interrupted
from gateway.modbus.checks import check_modbus
from gateway.modbus.settings import ModbusSettings
from gateway.opcua.settings import OpcUaSettings
from gateway.plc.checks import check_plcs
from gateway.service.redundancy.checks import check_redundancy
from gateway.web.checks import check_web
from gateway.web.settings import WebSettings


def load_plant(path: Path) -> Plant:
    """Raises `InputError` with every fault, unless there are only warnings."""
    plant = read_plant(path)
    raise_errors(plant.faults)
    return plant


def read_plant(path: Path) -> Plant:
    """As much as can be read. Faults gather in the result; only an unreadable top level raises."""
    finish_interrupted(path)
    document = Document.read(path)
    file = document.validate(GatewayFile)
    if file is None:
        raise InputError(*in_order(document.faults))
    plant = Plant(path, document, file)
    plant.modbus = read_server(plant, ModbusSettings, "modbus")
    plant.opcua = read_server(plant, OpcUaSettings, "opcua")
    plant.web = read_server(plant, WebSettings, "web")
    plant.metrics = read_server(plant, MetricsSettings, "metrics")
    check_clashes(plant)
    check_storage(plant)
    choose_time_zone(plant)
    read_terminals(plant)
    check_modbus(plant)
    check_plcs(plant)
    check_redundancy(plant)
    check_web(plant)
    return plant


def read_locations(path: Path) -> Plant:
    """Only where the data and the metrics are, so that a fault in a terminal does not stop a backup."""
    document = Document.read(path)
    file = document.validate(GatewayFile)
    if file is None or document.failed:
        raise InputError(*in_order(document.faults))
    plant = Plant(path, document, file)
    plant.metrics = read_server(plant, MetricsSettings, "metrics")
    return plant
