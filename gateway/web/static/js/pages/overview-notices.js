// What the overview tells besides states: where clients connect, and which events they have missed.
import { path } from "../api.js";
import { h } from "../dom.js";
import { button, table } from "../widgets.js";
import { capital, count } from "../words.js";

const ENDPOINT_COLUMNS = [
  ["Protocol", (endpoint) => h("b", endpoint.protocol)],
  ["Address", (endpoint) => h("code", endpoint.address), ".wrap"],
  ["Open to", (endpoint) => capital(endpoint.clients)],
];
export const endpointTable = (endpoints) => table(ENDPOINT_COLUMNS, endpoints, "Neither the Modbus server nor the OPC UA server is switched on.");

// The gateway's count never goes back, so each browser remembers how much of it has been seen.
const seenKey = (name) => `dropped.${name}`;

export function newlyDropped({ name, events_dropped }) {
  const seen = Number(localStorage.getItem(seenKey(name)));
  return seen <= events_dropped ? events_dropped - seen : events_dropped;
}

/** `latest` gives the terminals as they are when the button is pressed. */
export function droppedNotice(terminals, latest) {
  function dismiss() {
    for (const { name, events_dropped } of latest()) localStorage.setItem(seenKey(name), events_dropped);
  }
  const one = (terminal, index) => [index > 0 && ", ", h("a", { href: path`#/terminals/${terminal.name}` }, terminal.name)];
  const total = terminals.reduce((sum, terminal) => sum + newlyDropped(terminal), 0);
  const words = h(
    "span.grow",
    `No PLC or client collected ${count(total, "event")} before the queue was full, on `,
    terminals.slice(0, 5).map(one),
    terminals.length > 5 && ` and ${terminals.length - 5} more`,
    ". Dropped events are not sent again, but they are in the journal.",
  );
  return h(".note.warn.row", { role: "alert" }, words, button("Dismiss", dismiss));
}
