// The tabs beside a terminal's mirror.
import { may, path, peek, send, url } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { poll } from "../timing.js";
import { badge, button, dialog, download, faultList, field, select, table, tableRow } from "../widgets.js";
import { dateTime, eventDetail, eventName, timeOfDay } from "../words.js";

const TRAFFIC_ROWS = 300;
const QUALITIES = { good: ["Good"], stale: ["Out of date", "warn"], unset: ["No value yet"] };

const complain = (element) => (error) => refill(element, error.faults, () => h(".padded", faultList(error.faults)));

export function tagsPanel(route, element, signal) {
  const latest = new Map();
  const cells = new Map(); // only these are redrawn, so that a button is not replaced under a finger
  const changing = (tag, part) => cells.get(tag.name)[part];
  const columns = [
    ["Tag", (tag) => h("span", { title: [tag.description, tag.type, tag.node_id].filter(Boolean).join("\n") }, tag.name)],
    ["Value", (tag) => changing(tag, "value"), ".wrap"],
    ["Address", (tag) => [tag.modbus, tag.plc && `PLC ${tag.plc}`].filter(Boolean).join(", ") || tag.node_id, ".mono.muted"],
    ["Status", (tag) => changing(tag, "quality")],
    ["", (tag) => tag.writable && may("operator") && button("Set", () => askForValue(route, latest.get(tag.name)), ".quiet"), ".actions"],
  ];
  poll(signal, 500, async () => {
    const tags = await peek(`${route}/tags`);
    refill(element, tags.map((tag) => [tag.name, tag.writable, tag.modbus, tag.plc]), () => {
      for (const tag of tags) cells.set(tag.name, { value: h("b"), quality: h("span") });
      return table(columns, tags, "This terminal has no tags.");
    });
    for (const tag of tags) {
      latest.set(tag.name, tag);
      refill(changing(tag, "value"), tag.shown, () => tag.shown);
      refill(changing(tag, "quality"), tag.quality, () => badge(...QUALITIES[tag.quality]));
    }
  }, complain(element));
}

function valueInput(tag) {
  if (tag.type === "string") return h("input", { name: "value", value: tag.value ?? "" });
  if (tag.type === "bool") return select([["1", tag.states[1] ?? "On"], ["0", tag.states[0] ?? "Off"]], { name: "value", value: tag.value ? "1" : "0" });
  return h("input", { name: "value", type: "number", step: "any", required: true, value: tag.scaled ?? "" });
}

/** Offers an integer's states by name, and any other number too. */
function stateInput(tag) {
  const other = field("Number", valueInput(tag));
  const choice = select([...Object.entries(tag.states), ["", "Another number"]], { name: "state", value: tag.value in tag.states ? String(tag.value) : "" });
  choice.onchange = () => (other.hidden = other.lastChild.disabled = choice.value !== "");
  choice.onchange();
  return [field("Value", choice), other];
}

function askForValue(route, tag) {
  const hasStates = tag.type !== "bool" && Object.keys(tag.states).length > 0;
  function written({ state, value }) {
    if (state) return { value: Number(state) };
    return tag.type === "string" ? { value } : { value: Number(value), scaled: true };
  }
  return dialog({
    title: `Set ${tag.name}`,
    content: [
      tag.description && h("p.muted", tag.description),
      hasStates ? stateInput(tag) : field(tag.units ? `Value, in ${tag.units}` : "Value", valueInput(tag)),
      tag.limits && !hasStates && h("p.muted.small", `${tag.limits} ${tag.units}`),
    ],
    verb: "Set",
    action: (form) => send("PUT", route + path`/tags/${tag.name}`, written(form)),
  });
}

export function eventsPanel(terminal, element, signal) {
  const columns = [
    ["Time", (event) => dateTime(event.time), ".tight.muted"],
    ["Event no.", (event) => event.sequence],
    ["Event", eventName],
    ["Detail", eventDetail, ".wrap"],
  ];
  let newest = null;
  poll(signal, 400, async () => {
    if (newest === terminal.latest_sequence) return;
    const events = await peek("/events", { terminal: terminal.name, limit: 50 });
    newest = events[0]?.sequence ?? terminal.latest_sequence;
    refill(element, events, () => table(columns, events, "The journal has no events of this terminal."));
  }, complain(element));
}

export function trafficPanel(route, terminal, element, signal) {
  const columns = [
    ["Time", (line) => timeOfDay(line.time), ".tight.muted"],
    ["Direction", (line) => (line.sent ? "To terminal" : h("b", "From terminal")), ".tight"],
    ["Meaning and bytes", (line) => [h("div", line.text), h(".mono.muted", line.hex)], ".wrap"],
  ];
  const body = h("tbody");
  const paused = h("input", { type: "checkbox" });
  const save = download("Save capture", url(`${route}/capture`));
  fill(
    element,
    h(".tools.row", h("label.check", paused, "Pause"), h("span.muted.small.grow", `Link ${terminal.link}, newest first`), save),
    h(".tools.small.muted", "To replay it: ", h("code", terminal.replay_command)),
    h(".scroll.traffic", h("table", h("thead", h("tr", columns.map(([title]) => h("th", title)))), body)),
  );
  let after = 0;
  poll(signal, 500, async () => {
    if (paused.checked) return;
    for (const line of await peek(`${route}/traffic`, { after })) {
      body.prepend(tableRow(columns, line));
      after = line.serial;
    }
    while (body.rows.length > TRAFFIC_ROWS) body.lastChild.remove();
  });
}
