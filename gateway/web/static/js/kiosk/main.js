// The kiosk: logs a tablet in, finds its terminal, and comes back to it after any outage.
import { Refusal, peek, send } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { button, field, showingFaults } from "../widgets.js";
import { Station, logOut } from "./station.js";

const RETRY_MILLISECONDS = 1000;
const main = document.getElementById("main");
const asked = () => new URLSearchParams(location.hash.slice(1));
const lobby = (state, build) => refill(main, state, () => h(".lobby", build()));
let station = null;

/** Gives a promise that is kept once someone has logged in. A code in the address is tried at once. */
function logIn(code) {
  return new Promise((resolve) => {
    const faults = h("div");
    const form = (route, ...content) => {
      const element = h("form", content);
      element.onsubmit = async (event) => {
        event.preventDefault();
        if (await showingFaults(faults, () => send("POST", route, Object.fromEntries(new FormData(element))))) resolve();
      };
      return element;
    };
    const byCode = form(
      "/kiosk/login",
      field("Code", h("input.digits", { name: "code", value: code ?? "", inputMode: "numeric", autocomplete: "off", required: true })),
      h("button.primary", "Connect"),
    );
    const byName = form(
      "/session",
      field("Name", h("input", { name: "name", autocomplete: "username", autocapitalize: "none", required: true })),
      field("Password", h("input", { name: "password", type: "password", autocomplete: "current-password", required: true })),
      h("button", "Log in"),
    );
    main.shownState = null;
    fill(
      main,
      h(
        ".lobby",
        h("h1", "Stand in for a terminal"),
        h("p.muted", "Type the code that the console shows when an admin hands a terminal to a tablet."),
        byCode,
        faults,
        h("details", h("summary", "Use a name and password instead"), byName),
      ),
    );
    if (code) byCode.requestSubmit();
  });
}

function chooser(terminals) {
  const link = ({ name, stand_in }) =>
    h("a.button", { href: `#${new URLSearchParams({ terminal: name })}` }, name, h("span.muted.small", stand_in ? "Handed over" : "Not handed over"));
  const inOrder = [...terminals].sort((one, other) => other.stand_in - one.stand_in);
  return [
    h("h1", terminals.length ? "Which terminal?" : "No terminal for this login"),
    terminals.length ? inOrder.map(link) : h("p.muted", "Ask an admin to name one for it, under Access."),
    button("Log out", logOut),
  ];
}

/** Ends when the connection does. */
async function attend() {
  const code = asked().get("code");
  if (code) {
    history.replaceState(null, "", location.pathname);
    leaveStation();
    await logIn(code);
  }
  const terminals = await peek("/kiosk/terminals");
  const terminal = terminals.length === 1 ? terminals[0] : terminals.find(({ name }) => name === asked().get("terminal"));
  if (terminal?.name !== station?.name) leaveStation();
  if (!terminal) return lobby(terminals, () => chooser(terminals));
  if (!station) {
    station = new Station(terminal.name, terminals.length > 1);
    main.shownState = null;
    fill(main, station.element);
  }
  if (terminal.stand_in) await station.attend();
  else station.cover("Not handed over", "The terminal itself is in charge. This screen starts when an admin hands it over.");
}

function leaveStation() {
  station?.close();
  station = null;
}

let hurry = () => {};
addEventListener("hashchange", () => {
  if (asked().get("code")) location.reload();
  station?.connection?.close();
  hurry();
});
document.addEventListener("visibilitychange", () => hurry());

for (;;) {
  const began = performance.now();
  try {
    if (!document.hidden) await attend();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.status === 401) {
      leaveStation();
      await logIn();
      continue;
    }
    if (station) station.coverLost();
    else lobby("lost", () => [h("h1", "No connection"), h("p.muted", "The gateway does not answer. Trying again…")]);
  }
  await new Promise((resolve) => setTimeout((hurry = resolve), began + RETRY_MILLISECONDS - performance.now()));
}
