// Every register and node, to hand to whoever programs the PLC.
import { get, path, url } from "../api.js";
import { fill, h } from "../dom.js";
import { button, card, download, heading, select, table } from "../widgets.js";

const ALL = "*";
const COLUMNS = [
  ["Name", (row) => [h("div", row.name), h(".muted.small", row.description)]],
  ["Address", (row) => row.address, ".mono"],
  ["Modicon no.", (row) => row.modicon, ".mono"],
  ["Registers", (row) => row.registers],
  ["Type", (row) => `${row.type} ${row.order}`, ".tight"],
  ["Clients may", (row) => row.access, ".tight"],
  ["OPC UA NodeId", (row) => row.node_id, ".mono"],
];

export async function registerMap({ root, name, signal }) {
  const terminals = await get("/terminals");
  if (!terminals.length) return fill(root, heading("Register map"), h("p.empty", "There are no terminals yet."));
  const chosen = name === ALL ? terminals : [terminals.find((each) => each.name === name) ?? terminals[0]];
  const chooser = select([...terminals.map((each) => [each.name, each.name]), [ALL, "All terminals"]], {
    "aria-label": "Terminal",
    value: name === ALL ? ALL : chosen[0].name,
    onchange: () => (location.hash = path`#/map/${chooser.value}`),
  });
  const printer = Object.assign(button("Print", () => print()), { disabled: true });
  const file = download("Download CSV", url("/map.csv", { terminal: name === ALL ? "" : chosen[0].name }));
  const cards = h(".stack");
  fill(root, heading("Register map", "A terminal's own tags come first. Addresses count from 0, and Modicon numbers from 1", chooser, file, printer), cards);
  for (const terminal of chosen) {
    const rows = await get(path`/terminals/${terminal.name}/map`);
    if (signal.aborted) return;
    const unit = terminal.unit === null ? "no Modbus unit" : `Modbus unit ${terminal.unit}`;
    cards.append(card(terminal.name, `${terminal.title} · ${unit}`, null, table(COLUMNS, rows)));
  }
  printer.disabled = false;
}
