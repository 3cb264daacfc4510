"""`gateway map`."""

import csv
import io
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from gateway.cli.app import app
from gateway.core.problems import InputError
from tests.support.processes import gateway

CONFIG = """
modbus: {}
links: {a: {port: emulated}, b: {port: emulated}, c: {port: emulated}}
terminals:
  mixer: {model: vuepoint3, link: a, unit: 1, mapping: tags.yaml}
  oven: {model: vuepoint3, link: b, unit: 1, offset: 10000, mapping: tags.yaml}
  _spare: {model: vuepoint3, link: c, unit: 2}
"""
TAGS = r"""
tags:
  speed: {type: uint16, modbus: HR100, max: 3000, units: rpm, description: "=1+1\e[2J"}
  run: {type: bool, modbus: HR101.3}
  setpoint: {type: float32, modbus: HR102, order: CDAB}
  flag: {type: bool, modbus: HR104, writable: false}
  swapped: {type: int16, modbus: HR105, order: BADC}
  batch: {type: string, modbus: HR110, length: 5, swap_bytes: true}
  lamp: {type: bool, modbus: CO100}
  start: {type: bool, modbus: DI100}
  note: {type: string, length: 8}
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "tags.yaml").write_text(TAGS)
    (tmp_path / "gateway.yaml").write_text(CONFIG)
    return str(tmp_path / "gateway.yaml")


def run(config, *options):
    return CliRunner().invoke(app, ["map", config, *options], catch_exceptions=False)


def test_the_table(config, tmp_path):
    result = gateway("map", config)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert (result.returncode, lines[0]) == (0, "mixer (vuepoint3), unit 1")
    assert "setpoint HR102 40103 2 float32 CDAB read/write ns=2;s=mixer.setpoint" in lines
    assert "start DI10100 110101 bool read ns=2;s=oven.start" in lines
    assert "\x1b" not in result.stdout
    assert "OPC UA is not served" in result.stderr
    assert not (tmp_path / "data").exists()


def test_the_csv(config):
    text = run(config, "--format", "csv").stdout
    assert text.startswith(
        "terminal,name,unit,address,modicon,registers,type,order,access,node_id,description\n"
    )
    for line in (
        "mixer,speed,1,HR100,40101,1,uint16,,read/write,ns=2;s=mixer.speed,'=1+1 [2J; max 3000; rpm\n",
        "mixer,run,1,HR101.3,40102.3,1,bool,,read/write,",
        "mixer,batch,1,HR110,40111,3,string[5],BA,read/write,",
        "mixer,lamp,1,CO100,00101,,bool,,read/write,",
        "mixer,note,,,,,string[8],,read/write,ns=2;s=mixer.note,",
        "mixer,Status.EventsExpired,1,HR13,40014,1,uint16,,read,",
        "mixer,Queue.Text,1,HR28,40029,20,string[40],AB,read,",
        "mixer,Screen,,,,,string,,read,ns=2;s=mixer.Screen,",
        "oven,Command.Acknowledge,1,HR10064,410065,1,uint16,,read/write,ns=2;s=oven.Command.Acknowledge,",
    ):
        assert line in text


def test_kepware(config):
    result = run(config, "--format", "kepware", "--unit", "1")
    rows = list(csv.reader(io.StringIO(result.stdout)))
    tags = {row[0]: (row[1], row[2], row[4]) for row in rows}
    assert {len(row) for row in rows} == {17} and len(tags) == len(rows)
    assert tags["Tag Name"] == ("Address", "Data Type", "Client Access")
    assert tags["mixer.Status.State"] == ("400001", "Word", "RO")
    assert tags["mixer.Queue.Text"] == ("400029.40H", "String", "RO")
    assert tags["mixer.run"] == ("400102.3", "Boolean", "R/W")
    assert tags["mixer.flag"] == ("400105.0", "Boolean", "RO")
    assert tags["mixer.batch"] == ("400111.6L", "String", "R/W")
    assert tags["mixer.lamp"] == ("000101", "Boolean", "R/W")
    assert tags["oven.setpoint"] == ("410103", "Float", "R/W")
    assert "First DWord Low on" in result.stderr
    assert tags["mixer.Queue.Value.Word1"] == ("400026", "Word", "RO")
    assert tags["mixer.swapped.Word0"] == ("400106", "Word", "RO")
    assert "mixer.Queue.Value" not in tags and "mixer.Queue.Value" in result.stderr


def test_kepware_with_the_default_order(config):
    result = run(config, "--format", "kepware", "--unit", "2")
    assert "\nx_spare.Queue.Value,400025,Float,1,RO,100," in result.stdout
    assert "First DWord Low off" in result.stderr


def test_the_nodeset_has_every_node_of_the_csv_with_the_same_access(config):
    root = ElementTree.fromstring(run(config, "--format", "nodeset").stdout_bytes)
    levels = {node.get("NodeId"): node.get("AccessLevel") for node in root}
    rows = list(csv.DictReader(io.StringIO(run(config, "--format", "csv").stdout)))
    assert len(rows) > 100
    for row in rows:
        wanted = {"read": "1", "read/write": "3", "call": None}[row["access"]]
        assert levels[row["node_id"].replace("ns=2", "ns=1")] == wanted


@pytest.mark.parametrize("options", [("--format", "kepware"), ("--unit", "7")])
def test_the_unit_must_be_clear(config, options):
    with pytest.raises(InputError, match="give --unit with one of 1, 2"):
        run(config, *options)


def test_addresses_in_plcs_are_listed_apart_from_the_gateways_own(config, tmp_path):
    before = {name: run(config, "--format", name).stdout for name in ("csv", "table")}
    (tmp_path / "tags.yaml").write_text(TAGS.replace("order: CDAB", "order: CDAB, plc: HR2"))
    plcs = (
        "plcs: {line: {protocol: modbus-tcp, host: 127.0.0.1}, cell: {protocol: opcua, url: 'opc.tcp://a'}}"
    )
    text = CONFIG.replace("offset: 10000", "offset: 10000, plc: {name: line, offset: 50, block: HR1000}")
    text = text.replace("link: a,", "link: a, plc: {name: cell, prefix: 'ns=3;s=Mixer.'},")
    (tmp_path / "gateway.yaml").write_text(text + plcs)
    lines = run(config, "--format", "plc").stdout.splitlines()
    assert lines[:4] == [
        "terminal,name,plc,address,modicon,registers,type,order",
        "mixer,setpoint,cell,ns=3;s=Mixer.HR2,,,float32,",
        "oven,setpoint,line,HR52,40053,2,float32,CDAB",
        "oven,Status.State,line,HR1000,41001,1,uint16,",
    ]
    assert run(config, "--format", "csv").stdout == before["csv"]
    table = run(config).stdout
    assert "setpoint line HR52 40053 2 float32 CDAB" in " ".join(table.split())
    assert all(section in table for section in before["table"].split("\n\n"))
