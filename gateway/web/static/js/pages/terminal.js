// One terminal: its mirror, and beside it its tags, events and traffic.
import { get, may, path, send } from "../api.js";
import { keepFocus, keypad, senseKeyboard, senseTouch } from "../controls.js";
import { fill, h, refill } from "../dom.js";
import { Live } from "../live.js";
import { Screen } from "../screen.js";
import { isDead, stateBadge, troubles } from "../states.js";
import { button, dialog, field, heading, tabs } from "../widgets.js";
import { capital } from "../words.js";
import { standInButtons } from "./stand-in.js";
import { eventsPanel, tagsPanel, trafficPanel } from "./terminal-panels.js";

const NOTICE_MILLISECONDS = 6000;

export async function terminal({ root, name, signal, reload }) {
  const route = path`/terminals/${name}`;
  const about = await get(route);
  if (signal.aborted) return;
  const operable = about.emulated && !about.stand_in && may("operator");
  const screen = new Screen();
  const veil = h(".veil", "Connecting…");
  const notice = h("p.note.notice", { hidden: true, role: "alert" });
  const [state, service, alarms, facts, leds] = [h("span"), h("span"), h(".stack.close"), h("dl.facts"), h(".leds")];
  screen.element.classList.add("mirror");
  screen.element.append(veil);

  function showStatus(status) {
    if (["model", "link", "unit", "emulated", "stand_in"].some((key) => status[key] !== about[key])) return reload();
    Object.assign(about, status);
    refill(service, status.state === "disabled", () => may("admin") && serviceButton(route, status));
    refill(state, status.state, () => stateBadge(status));
    refill(alarms, troubles(status), () => troubles(status).map(([tone, words]) => h(`p.note.${tone}`, words)));
    fill(facts, factsOf(status).map(([term, value]) => h("div", h("dt", term), h("dd", value))));
    screen.element.classList.toggle("dead", isDead(status));
  }

  let noticeTimer;
  const live = new Live(name, signal, {
    tick(tick) {
      veil.hidden = true;
      if (tick.frame) screen.show(tick.frame);
      if (tick.terminal) showStatus(tick.terminal);
      refill(leds, tick.leds, () => Array.from({ length: about.leds }, (_, bit) => led(bit + 1, (tick.leds >> bit) & 1)));
    },
    lost() {
      Object.assign(veil, { hidden: false, textContent: "No connection to the gateway. This screen is out of date." });
    },
    notice(text) {
      Object.assign(notice, { hidden: false, textContent: `${capital(text)}.` });
      clearTimeout(noticeTimer);
      noticeTimer = setTimeout(() => (notice.hidden = true), NOTICE_MILLISECONDS);
    },
  });
  if (operable && about.touch) senseTouch(screen, live);
  if (operable) senseKeyboard(screen.element, about.keys, live);

  const fullScreen = () => (document.fullscreenElement ? document.exitFullscreen() : operating.requestFullscreen());
  const operating = h(
    "section.card.operating",
    h("header", state, h("span.muted.small.grow", hint(about, operable)), leds, document.fullscreenEnabled && button("Full screen", fullScreen, ".quiet")),
    screen.element,
    operable && about.keys.length > 0 && keypad(about, live),
    notice,
  );
  if (operable) keepFocus(screen.element, operating);
  const panels = { Tags: (...place) => tagsPanel(route, ...place), Events: (...place) => eventsPanel(about, ...place) };
  if (may("operator")) panels.Traffic = (...place) => trafficPanel(route, about, ...place);
  const place = [about.title, `link ${about.link}`, about.unit !== null && `unit ${about.unit}`];
  const link = (text, section, target) => target && h("a.button", { href: path`#/${section}/${target}` }, text);
  showStatus(about);
  fill(
    root,
    heading(
      name,
      place.filter(Boolean).join(" · "),
      may("operator") && button("Show…", () => askToShow(route)),
      link("Pages", "pages", about.page_set),
      link("Messages", "messages", about.library),
      link("Register map", "map", name),
      standInButtons(about, reload),
      service,
    ),
    alarms,
    h(".split", operating, h(".stack", h("section.card", facts), tabs(panels, signal))),
  );
}

const led = (number, lit) => h(lit ? "i.lit" : "i", { role: "img", "aria-label": `LED ${number} is ${lit ? "on" : "off"}` });

function hint({ emulated, stand_in, touch }, operable) {
  if (stand_in) return "Handed to a tablet. This is what it shows";
  if (!emulated) return "View only: what the gateway sends to it";
  if (!operable) return "Emulated. An operator can use it from here";
  return touch ? "Emulated. Touch the screen, or use the keys" : "Emulated. Use the keys";
}

const factsOf = (status) => [
  ["Page", status.page || "None"],
  ["Message", status.message || "None"],
  ["Events waiting", status.events_waiting],
  ["Events dropped", status.events_dropped],
  ["Inputs discarded", status.inputs_discarded],
  ["Link errors", status.link_errors],
];

function serviceButton(route, { name, state }) {
  if (state === "disabled") return button("Enable", () => send("POST", `${route}/enable`));
  return button("Disable…", () =>
    dialog({
      title: `Take ${name} out of service?`,
      content: [
        h("p", "Its held bits drop, and it takes no input until it is enabled."),
        field("Reason", h("input", { name: "reason", maxLength: 200 })),
      ],
      verb: "Disable",
      action: (form) => send("POST", `${route}/disable`, form),
    }),
  );
}

function askToShow(route) {
  const number = (name) => h("input", { name, type: "number", min: 0, max: 65535 });
  return dialog({
    title: "Show a page or a message",
    content: h(".pairs", field("Page, or 0 to go back", number("page")), field("Message, or 0 to clear", number("message"))),
    verb: "Show",
    action: ({ page, message }) => send("POST", `${route}/show`, { page: Number(page) || null, back: page === "0", message: message || null }),
  });
}
