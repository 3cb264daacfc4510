// Every terminal, PLC and link. Only the screens in view are fetched and drawn.
import { may, path, peek } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { askToReload } from "../reload.js";
import { Screen } from "../screen.js";
import { isDead, stateBadge, stateName, troubles } from "../states.js";
import { following, poll } from "../timing.js";
import { button, card, heading, table } from "../widgets.js";
import { capital, count, some } from "../words.js";
import { droppedNotice, endpointTable, newlyDropped } from "./overview-notices.js";

const SCREENS_AT_A_TIME = 64;

export function overview({ root, signal, reload }) {
  const tiles = new Map();
  const inView = new Set();
  const [figures, grid, links] = [h(".figures"), h(".tiles"), h("div")];
  const [lostPlcs, plcTable] = [h("div", { hidden: true }), h("div")];
  const plcCard = Object.assign(card("PLCs", "", null, plcTable), { hidden: true });
  const [dropped, endpoints] = [h("div"), h("div")];
  const none = h("p.empty", { hidden: true });
  const search = h("input", { type: "search", placeholder: "Find a terminal", "aria-label": "Find a terminal", oninput: filter });
  const onlyTroubled = h("input", { type: "checkbox", onchange: filter });
  const mayReload = may("admin");
  fill(
    root,
    heading("Overview", "Every terminal, PLC and link, live", h("label.check", onlyTroubled, "Needs attention"), search),
    lostPlcs, dropped, figures, grid, none, plcCard, card("Links", "", mayReload && button("Reload configuration…", askToReload), links),
  );
  plcCard.before(card("Where clients connect", "For a SCADA system or a PLC", h("a.button", { href: "#/map" }, "Addresses and tags"), endpoints));
  poll(signal, 10000, async () => {
    const found = await peek("/endpoints");
    refill(endpoints, found, () => endpointTable(found));
  });

  async function drawScreens() {
    const names = [...inView];
    while (names.length) {
      const frames = await peek("/screens", { terminal: names.splice(0, SCREENS_AT_A_TIME) });
      for (const [name, frame] of Object.entries(frames)) tiles.get(name).screen.show(frame);
    }
  }
  const drawSoon = following(() => drawScreens().catch(() => {}), 30); // the poll reports a failure
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target.dataset.name);
    drawSoon();
  }, { rootMargin: "200px" });
  signal.addEventListener("abort", () => watcher.disconnect());

  function addTile(name) {
    const [screen, about] = [new Screen(240 * devicePixelRatio), h(".about")];
    const element = h("a.tile.card", { href: path`#/terminals/${name}`, "data-name": name }, screen.element, about);
    tiles.set(name, { element, screen, about });
    grid.append(element);
    watcher.observe(element);
  }

  function filter() {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const { element, terminal } of tiles.values()) {
      const text = [terminal.name, terminal.title, terminal.link, stateName(terminal)].join(" ").toLowerCase();
      element.hidden = !words.every((word) => text.includes(word)) || (onlyTroubled.checked && !concerns(terminal).length);
    }
    none.textContent = tiles.size ? "No terminal matches." : "There are no terminals yet.";
    none.hidden = [...tiles.values()].some(({ element }) => !element.hidden);
  }

  poll(signal, 700, async () => {
    const [terminals, lines, plcs] = await Promise.all([peek("/terminals"), peek("/links"), peek("/plcs")]);
    if (signal.aborted) return;
    if (tiles.size && String([...tiles.keys()]) !== String(terminals.map(({ name }) => name))) return reload();
    for (const terminal of terminals) {
      if (!tiles.has(terminal.name)) addTile(terminal.name);
      updateTile(tiles.get(terminal.name), terminal);
    }
    filter();
    const totals = totalsOf(terminals, lines);
    refill(figures, totals, () => totals.map(([name, value, tone]) => h(".card", h("span.muted.small", name), h(`strong${tone}`, value))));
    refill(links, lines, () => table(LINK_COLUMNS, lines));
    showPlcs(plcs);
    showDropped(terminals.filter(newlyDropped));
    await drawScreens();
  });

  function showDropped(terminals) {
    const latest = () => [...tiles.values()].map(({ terminal }) => terminal);
    refill(dropped, terminals.map((each) => [each.name, newlyDropped(each)]), () => terminals.length > 0 && droppedNotice(terminals, latest));
  }

  function showPlcs(plcs) {
    const warnings = plcs.filter(({ state }) => state === "lost").map(({ name, cause }) => `PLC ${name} is lost: ${cause}`);
    refill(lostPlcs, warnings, () => h("ul.faults", { role: "alert" }, warnings.map((words) => h("li", words))));
    const rows = plcs.map(({ cycle_seconds, ...plc }) => ({ ...plc, cycle: cycleTime(cycle_seconds) }));
    refill(plcTable, rows, () => table(PLC_COLUMNS, rows));
    [lostPlcs.hidden, plcCard.hidden] = [!warnings.length, !plcs.length];
  }
}

function concerns(terminal) {
  const missed = newlyDropped(terminal);
  return [...troubles(terminal), ...(missed ? [["warn", `${count(missed, "event")} dropped`]] : [])];
}

function updateTile(tile, terminal) {
  const found = concerns(terminal);
  tile.terminal = terminal;
  tile.element.classList.toggle("alarmed", terminal.state === "offline");
  tile.screen.element.classList.toggle("dead", isDead(terminal));
  const place = [`Link ${terminal.link}`, terminal.unit !== null && `unit ${terminal.unit}`];
  refill(tile.about, [terminal.state, terminal.title, found, place], () => [
    h(".row", h("h3.grow", terminal.name), stateBadge(terminal)),
    h("p.muted.small", terminal.title),
    h("p.muted.small", place.filter(Boolean).join(" · ")),
    found.map(([tone, words]) => h(`.small.${tone}`, words)),
  ]);
}

function totalsOf(terminals, links) {
  const offline = terminals.filter((terminal) => terminal.state === "offline").length;
  const warned = terminals.filter((terminal) => concerns(terminal).some(([tone]) => tone === "warn")).length;
  const inService = links.filter((link) => link.state !== "disabled");
  const up = inService.filter((link) => link.state !== "down").length;
  return [
    ["Terminals", terminals.length, ""],
    ["Offline", offline, offline ? ".bad" : ""],
    ["With warnings", warned, warned ? ".warn" : ""],
    ["Links up", `${up} of ${inService.length}`, up < inService.length ? ".bad" : ""],
  ];
}

/** To two figures, so that jitter does not redraw the table under a selection. */
function cycleTime(seconds) {
  if (seconds === null) return "–";
  return seconds < 1 ? `${Number((seconds * 1000).toPrecision(2))} ms` : `${Number(seconds.toPrecision(2))} s`;
}

const PLC_TONES = { connected: "", connecting: ".warn", lost: ".bad", unused: "" };
const PROTOCOLS = { "modbus-tcp": "Modbus TCP", "modbus-rtu": "Modbus RTU", opcua: "OPC UA", s7: "Siemens S7", logix: "Allen-Bradley Logix" };
const PLC_COLUMNS = [
  ["PLC", (plc) => h("b", plc.name)],
  ["State", (plc) => h(`span.badge.state${plc.state === "connected" && plc.cause ? ".warn" : PLC_TONES[plc.state]}`, capital(plc.state))],
  ["Protocol", (plc) => PROTOCOLS[plc.protocol] ?? plc.protocol, ".tight"],
  ["Read every", (plc) => plc.cycle, ".tight"],
  ["Failed writes", (plc) => plc.failed_writes],
  ["Problem", (plc) => capital(plc.cause), ".wrap"],
];

const LINK_STATES = { up: ["Up", ""], partial: ["Some offline", ".warn"], down: ["Down", ".bad"], disabled: ["Disabled", ""] };
const LINK_COLUMNS = [
  ["Link", (link) => h("b", link.name)],
  ["State", (link) => h(`span.badge.state${LINK_STATES[link.state][1]}`, LINK_STATES[link.state][0])],
  ["Port", (link) => link.port, ".mono.wrap"],
  ["Settings", (link) => `${link.baud} baud, ${link.format}${link.polled ? ", shared bus" : ""}`, ".tight"],
  ["Terminals", (link) => (link.terminals.length > 4 ? count(link.terminals.length, "terminal") : some(link.terminals, 4))],
];
