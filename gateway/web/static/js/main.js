// Starts the console, and shows the page that the address names.
import { accountBox, logInAgain } from "./account.js";
import { Refusal, get, may, session } from "./api.js";
import { fill, h, icon } from "./dom.js";
import { access } from "./pages/access.js";
import { apiReference } from "./pages/api-reference.js";
import { commission } from "./pages/commission.js";
import { messages } from "./pages/messages.js";
import { overview } from "./pages/overview.js";
import { pageSets } from "./pages/page-sets.js";
import { audit, discards, journal } from "./pages/records.js";
import { registerMap } from "./pages/register-map.js";
import { setup } from "./pages/setup.js";
import { terminal } from "./pages/terminal.js";
import { faultList, toast } from "./widgets.js";
import { capital } from "./words.js";

// A page is `async ({root, name, signal, guard, reload}) => {}`. It may set `guard.isDirty`.
const SECTIONS = [
  ["terminals", "Overview", "viewer", (page) => (page.name ? terminal : overview)(page), "M4 4h7v7H4zM13 4h7v7h-7zM4 13h7v7H4zM13 13h7v7h-7z"],
  ["messages", "Messages", "viewer", messages, "M4 5h16v11H10l-4 4v-4H4zM8 9h8M8 12h5"],
  ["pages", "Pages", "viewer", pageSets, "M3 5h18v12H3zM8 21h8M7 9h6M7 13h10"],
  ["journal", "Journal", "viewer", journal, "M12 3a9 9 0 1 0 .01 0M12 7v5l3 2"],
  ["discards", "Discarded", "viewer", discards, "M12 3a9 9 0 1 0 .01 0M6 6l12 12"],
  ["map", "Register map", "viewer", registerMap, "M4 5h16v14H4zM4 10h16M4 14.5h16M10 5v14"],
  ["setup", "Set-up", "admin", setup, "M4 7h9M17 7h3M4 17h3M11 17h9M15 5v4M9 15v4"],
  ["commission", "Commissioning", "admin", commission, "M4 5h16v14H4zM8 12l3 3 5-6"],
  ["audit", "Audit trail", "admin", audit, "M6 3h12v18H6zM9 8h6M9 12h6M9 16h3"],
  ["access", "Access", "admin", access, "M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3M12 15v2"],
  ["api", "API", "viewer", apiReference, "M8 7l-5 5 5 5M16 7l5 5-5 5"],
];

// Each view's place in the manual, under docs/. `section/` is for the view of one thing in that section.
const HELP = {
  "terminals": "web.md",
  "terminals/": "web.md#terminals",
  "commission": "commissioning.md",
  "messages": "guides/admin.md#change-a-few-messages",
  "pages": "designer.md",
  "setup": "setup.md",
  "journal": "events.md#events",
  "discards": "events.md#7-discarded-input-is-accounted-for",
  "map": "modbus.md#tag-addresses",
  "audit": "security.md#audit-trail",
  "access": "security.md#users-and-roles",
  "api": "web.md#api",
};

const menu = document.getElementById("menu"); // on a phone the sections fold away behind it
const openMenu = (isOpen) => menu.setAttribute("aria-expanded", isOpen);
menu.addEventListener("click", () => openMenu(menu.getAttribute("aria-expanded") === "false"));
document.getElementById("nav").addEventListener("click", () => openMenu(false));

let shown = { hash: null, leave: new AbortController(), guard: {} };

async function show() {
  if (!session.role) return; // the address changed during the start, which ends by showing it
  shown.leave.abort();
  shown = { hash: location.hash, leave: new AbortController(), guard: {} };
  const [, wanted, name = ""] = location.hash.split("/");
  const allowed = SECTIONS.filter(([, , role]) => may(role));
  const [key, title, , page] = allowed.find(([each]) => each === wanted) ?? allowed[0];
  const link = ([each, text, , , outline]) =>
    h("a", { href: `#/${each}`, "aria-current": each === key ? "page" : undefined }, icon(outline), text);
  fill(document.getElementById("nav"), allowed.map(link));
  const help = (key === wanted && name && HELP[`${key}/`]) || HELP[key];
  document.getElementById("help").href = help ? `/manual/docs/${help}` : "/manual/";
  const root = h(".page");
  fill(document.getElementById("main"), root);
  try {
    const subject = key === wanted ? decodeURIComponent(name) : "";
    document.title = `${subject || title} · Terminal Gateway`;
    await page({ root, name: subject, signal: shown.leave.signal, guard: shown.guard, reload: show });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    fill(root, h("h1", title), faultList(error.faults));
  }
}

addEventListener("hashchange", () => {
  if (shown.guard.isDirty?.() && !confirm("Leave, and lose the changes that you have not published?")) {
    history.replaceState(null, "", shown.hash);
  } else {
    scrollTo(0, 0);
    show();
  }
});
addEventListener("beforeunload", (event) => {
  if (shown.guard.isDirty?.()) event.preventDefault();
});
addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  const [{ cause, fix }] = event.reason.faults;
  toast(`${capital(cause)}; ${fix}`, "bad");
});
let loggingIn = null;
addEventListener("loggedout", () => {
  loggingIn ??= logInAgain().finally(() => (loggingIn = null));
});

Object.assign(session, await get("/session"));
fill(document.getElementById("account"), accountBox());
show();
