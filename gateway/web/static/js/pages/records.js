// The journal, discarded input and the audit trail.
import { get, path, url } from "../api.js";
import { fill, h } from "../dom.js";
import { following } from "../timing.js";
import { button, download, field, heading, select, showingFaults, table } from "../widgets.js";
import { EVENT_NAMES, capital, count, dateTime, eventDetail, eventName } from "../words.js";

const PAGE_SIZE = 100;
const SUBJECTS = {
  messages: "Messages", pages: "Pages", tag: "Tag values", terminal: "Terminals", login: "Logins",
  user: "Users", token: "Tokens", pin: "PINs", certificate: "Certificates", configuration: "Reloads",
};
const ACTIONS = {
  "messages.publish": "Published messages", "pages.publish": "Published pages", "tag.write": "Set a tag",
  "terminal.show": "Changed a screen", "terminal.operate": "Operated a terminal",
  "terminal.test": "Began a commissioning test", "terminal.tested": "Ended a commissioning test",
  "terminal.disable": "Disabled a terminal", "terminal.enable": "Enabled a terminal", "configuration.reload": "Reloaded",
  "configuration.refused": "Reload refused",
  "login.ok": "Logged in", "login.failed": "Failed to log in",
  "user.add": "Added a user", "user.remove": "Removed a user", "user.role": "Changed a role", "user.password": "Changed a password",
  "token.add": "Made a token", "token.remove": "Revoked a token", "pin.set": "Set a PIN", "pin.remove": "Removed a PIN",
  "certificate.trust": "Trusted a certificate", "certificate.remove": "Removed a certificate", "certificate.renew": "Renewed a certificate",
};
const TIME = ["Time", (row) => dateTime(row.time), ".tight.muted"];
const TERMINAL = ["Terminal", (row) => h("a", { href: path`#/terminals/${row.terminal}` }, row.terminal)];

async function terminalFilter() {
  const terminals = await get("/terminals");
  return field("Terminal", select([["", "All"], ...terminals.map(({ name }) => [name, name])], { name: "terminal" }));
}

export async function journal({ root }) {
  const filters = [
    await terminalFilter(),
    field("Event", select([["", "All"], ...Object.entries(EVENT_NAMES)], { name: "kind" })),
  ];
  await searchable(root, "Journal", "What operators did, newest first", "/events", filters, [
    TIME,
    TERMINAL,
    ["Event no.", (event) => event.sequence],
    ["Event", eventName],
    ["Detail", eventDetail, ".wrap"],
    ["Code", (event) => event.code || ""],
    ["Page", (event) => event.page || ""],
  ]);
}

export async function discards({ root }) {
  await searchable(root, "Discarded input", "Presses and entries that were not passed on, and why", "/discards", [await terminalFilter()], [
    TIME,
    TERMINAL,
    ["Input", (discard) => capital(discard.input), ".wrap"],
    ["Reason", (discard) => capital(discard.reason), ".wrap"],
    ["Page", (discard) => discard.page || ""],
  ]);
}

export async function audit({ root }) {
  root.classList.add("audit");
  const filters = [field("About", select([["", "All"], ...Object.entries(SUBJECTS)], { name: "action" }))];
  await searchable(root, "Audit trail", "Who changed what, here or on the command line", "/audit", filters, [
    TIME,
    ["Who", (entry) => entry.actor],
    ["Action", (entry) => h(entry.action === "login.failed" ? "span.warn" : "span", ACTIONS[entry.action] ?? entry.action), ".tight"],
    ["What", (entry) => entry.subject, ".wrap"],
    ["Detail", (entry) => entry.detail, ".wrap"],
    ["From", (entry) => entry.via, ".tight.muted"],
  ]);
}

async function searchable(root, title, subtitle, route, filters, columns) {
  const [faults, list, footer] = [h("div"), h("div"), h("footer")];
  const file = download("Download CSV", url(`${route}.csv`));
  const form = h(
    "form.row.ends",
    { onsubmit: () => false, oninput: following(() => load([])) },
    filters,
    field("From", h("input", { type: "datetime-local", name: "since" })),
    field("To", h("input", { type: "datetime-local", name: "until" })),
    field("Text", h("input", { type: "search", name: "text", maxLength: 200 })),
  );

  function load(earlier) {
    const query = Object.fromEntries(new FormData(form));
    query.since &&= new Date(query.since) / 1000;
    query.until &&= new Date(query.until) / 1000 + 59.999; // the whole of that minute
    file.href = url(`${route}.csv`, query);
    return showingFaults(faults, async () => {
      const found = await get(route, { ...query, limit: PAGE_SIZE, before: earlier.at(-1)?.id });
      const rows = [...earlier, ...found];
      fill(list, table(columns, rows, "Nothing has been recorded that matches."));
      fill(footer, h("span.muted.small.grow", count(rows.length, "row")), found.length === PAGE_SIZE && button("Show older", () => load(rows)));
    });
  }

  fill(root, heading(title, subtitle, button("Refresh", () => load([])), file), faults, h("section.card", h("header", form), list, footer));
  await load([]);
}
