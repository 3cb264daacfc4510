"""Node-RED as a contender, tuned as far as it goes.

It runs headless with synchronous delivery, polls its holding registers every millisecond, and lets OPC UA
publish every millisecond. Its variables come from a nodeset, as those report on change and others are sampled
every 500 ms. Terminal i has its key count and code at input register 4i, and its value at holding register i.
"""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.rig.modbus import Modbus, Register
from benchmarks.rig.service import free_ports

PROGRAM = Path(__file__).with_name("node_modules") / "node-red" / "red.js"
_NAMESPACE = 5

_SETTINGS = """
// The OPC UA node has no bind-address option and looks up the host's name: keep both local.
const net = require("net"), listen = net.Server.prototype.listen;
net.Server.prototype.listen = function (options, ...rest) {
  return listen.call(this, typeof options === "object" ? {...options, host: "127.0.0.1"} : options, ...rest);
};
require("os").hostname = () => "localhost";
require(%(opcua)s).Subscription.minimumPublishingInterval = 1;
module.exports = {
  flowFile: "flows.json", credentialSecret: false, runtimeSyncDelivery: true,
  uiHost: "127.0.0.1", uiPort: %(port)d, httpAdminRoot: false, httpNodeRoot: false,
  telemetry: {enabled: false, updateNotification: false},
  editorTheme: {palette: {catalogues: []}},
  externalModules: {autoInstall: false, palette: {allowInstall: false}, modules: {allowInstall: false}},
};
"""
# The server node's `address` counts blocks of four registers.
_ON_KEY = """
const count = context.count = ((context.count || 0) + 1) & 0xffff, code = msg.payload[0];
node.send([
  {payload: {register: "input", address: %(line)d, value: [count >> 8, count & 255, 0, code],
             disableMsgOutput: true}},
  {payload: {messageType: "Variable", namespace: %(namespace)d, variableName: "T%(line)d",
             datatype: "UInt32", variableValue: count * 65536 + code}}], false);
"""
# The server node reports no writes. The cheapest way round is to fetch its live buffer once, and compare.
_DISPLAY = r"""
const live = msg.payload.subarray(0, 2 * %(count)d), shown = Buffer.alloc(live.length);
setInterval(() => {
  if (live.equals(shown)) return;
  const out = [];
  for (let i = 0; i < %(count)d; i++) {
    const value = live.readUInt16BE(2 * i);
    if (value !== shown.readUInt16BE(2 * i)) out[i] = {payload: "\x1b[2;10H" + String(value).padStart(5)};
  }
  live.copy(shown);
  node.send(out, false);
}, 1);
"""
_NODESET = """<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
<NamespaceUris><Uri>urn:terminals</Uri></NamespaceUris>%s</UANodeSet>"""
_VARIABLE = """
<UAVariable NodeId="ns=1;s=T{0}" BrowseName="1:T{0}" DataType="i=7" MinimumSamplingInterval="0">
<DisplayName>T{0}</DisplayName><References><Reference ReferenceType="i=40">i=63</Reference>
<Reference ReferenceType="i=35" IsForward="false">i=85</Reference></References>
<Value><UInt32>0</UInt32></Value></UAVariable>"""


class NodeRed:
    name = "Node-RED"
    status = Register(1, 0)

    def __init__(self, folder: Path, ports: Sequence[str]) -> None:
        self.modbus_port, self.opcua_port, editor_port = free_ports(3)
        settings, nodesets = folder / "settings.js", folder / "nodeset"
        self.command: Sequence[str | Path] = ["node", PROGRAM, "--no-telemetry", "-u", folder, "-s", settings]
        opcua = json.dumps(str(PROGRAM.parents[1] / "node-opcua"))
        settings.write_text(_SETTINGS % {"opcua": opcua, "port": editor_port})
        nodesets.mkdir()
        (nodesets / "terminals.xml").write_text(_NODESET % "".join(map(_VARIABLE.format, range(len(ports)))))
        flow = [*self._servers(nodesets, len(ports)), *_terminals(ports)]
        (folder / "flows.json").write_text(json.dumps(flow))

    def value_register(self, line: int) -> Register:
        return Register(1, line)

    def shows(self, line: int, value: int, received: bytearray) -> bool:
        return received.endswith(b"\x1b[2;10H%5d" % value)

    def latest_key(self, client: Modbus, line: int) -> tuple[int, int]:
        count, code = client.read(Register(1, 4 * line), 2)
        return count, code

    def next_key(self, client: Modbus, after: int) -> tuple[int, int]:
        return self.latest_key(client, 0)

    def key_node(self, line: int) -> str:
        return f"ns={_NAMESPACE};s=T{line}"

    def key_count(self, node_value: int) -> int:
        return node_value >> 16

    def _servers(self, nodesets: Path, count: int) -> Iterator[dict[str, Any]]:
        sizes = {f"{table}BufferSize": 10000 for table in ("coils", "holding", "input", "discrete")}
        yield {"id": "tab", "type": "tab"}
        yield (
            _node("modbus", "modbus-server", [["display"], [], [], [], []])
            | sizes
            | {
                "hostname": "127.0.0.1",
                "serverPort": self.modbus_port,
                "responseDelay": 1,
                "delayUnit": "ms",
                "showErrors": True,
            }
        )
        yield _node("opcua", "OpcUa-Server", [[]]) | {
            "port": self.opcua_port,
            "endpoint": "",
            "allowAnonymous": True,
            "endpointNone": True,
            "registerToDiscovery": False,
            "constructDefaultAddressSpace": False,
            "maxSessions": 20,
            "nodesetDir": str(nodesets),
        }
        yield _node("once", "inject", [["modbus"]]) | {
            "once": True,
            "onceDelay": 0.01,
            "props": [{"p": "payload"}],
            "payloadType": "json",
            "payload": '{"register": "coils", "address": 0, "value": 0}',
        }
        yield _function("display", [[f"out{line}"] for line in range(count)], _DISPLAY % {"count": count})


def _terminals(ports: Sequence[str]) -> Iterator[dict[str, Any]]:
    single_keys = {"serialbaud": 9600, "out": "count", "newline": "1", "bin": "bin"}
    for line, port in enumerate(ports):
        yield {"id": f"port{line}", "type": "serial-port", "serialport": port} | single_keys
        yield _node(f"in{line}", "serial in", [[f"key{line}"]]) | {"serial": f"port{line}"}
        yield _function(
            f"key{line}", [["modbus"], ["opcua"]], _ON_KEY % {"line": line, "namespace": _NAMESPACE}
        )
        yield _node(f"out{line}", "serial out", []) | {"serial": f"port{line}"}


def _node(name: str, kind: str, wires: list[list[str]]) -> dict[str, Any]:
    return {"id": name, "type": kind, "z": "tab", "x": 0, "y": 0, "wires": wires}


def _function(name: str, wires: list[list[str]], code: str) -> dict[str, Any]:
    return _node(name, "function", wires) | {"outputs": len(wires), "func": code}
