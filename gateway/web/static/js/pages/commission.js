// The commissioning test. It runs in the gateway, so this page can be loaded again in the middle of it.
import { get, path, peek, send, session, url } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { stateBadge } from "../states.js";
import { poll } from "../timing.js";
import { badge, button, card, download, faultList, heading, showingFaults, table } from "../widgets.js";
import { capital, dateTime, label } from "../words.js";

const POLL_MILLISECONDS = 300;
const HIDDEN_MILLISECONDS = 5000;
const sentence = (text) => capital(text) + (/[.?]$/.test(text) ? "" : ".");
const isUnderWay = (about) => Boolean(about.test) && about.test.state !== "ended";

export async function commission({ root, name, signal }) {
  root.classList.add("commission");
  if (!name) return chooseTerminal(root);
  const route = path`/terminals/${name}/commissioning`;
  let about = await get(route);
  if (signal.aborted) return;
  const [faults, stage, history] = [h("div"), h(".stack"), h("div")];
  const back = h("a.button", { href: path`#/terminals/${name}` }, "Open the terminal");
  fill(root, heading(`Test ${name}`, `${about.title} · link ${about.link}`, back), faults, stage, history);

  let asked = 0;
  async function refresh() {
    const turn = ++asked;
    const latest = await peek(route);
    if (turn === asked) show((about = latest));
  }
  const act = (step, body) => showingFaults(faults, () => send("POST", route + step, body).then(refresh));

  function show({ test, ...facts }) {
    if (isUnderWay(about)) {
      refill(stage, [test.state, test.question, test.question ? null : test.remarks.at(-1)], () => runningCard(about, act));
    } else {
      refill(stage, [facts, test?.started], () => [test && verdictCard(about, route), startCard(about, act)]);
    }
    const remarks = test?.remarks ?? [];
    refill(history, remarks, () => remarks.length > 0 && card("Steps so far", "Newest first", null, remarkList(remarks)));
  }

  show(about);
  poll(signal, POLL_MILLISECONDS, refresh, (error) => fill(faults, faultList(error.faults)));
  attend(route, signal, () => isUnderWay(about));
}

/** The gateway ends a test that nobody watches. A hidden tab still counts, and a closed one says so. */
function attend(route, signal, isNeeded) {
  const timer = setInterval(() => document.hidden && isNeeded() && peek(route).catch(() => {}), HIDDEN_MILLISECONDS);
  function leave() {
    const headers = session.csrf_token ? { "X-CSRF-Token": session.csrf_token } : {};
    if (isNeeded()) fetch(url(`${route}/leave`), { method: "POST", headers, keepalive: true }).catch(() => {});
  }
  addEventListener("pagehide", leave, { signal });
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    leave();
  });
}

async function chooseTerminal(root) {
  const real = (await get("/terminals")).filter((terminal) => !terminal.emulated);
  const columns = [
    ["Terminal", (terminal) => [h("b", terminal.name), h(".muted.small", terminal.title)], ".wrap"],
    ["State", stateBadge],
    ["", (terminal) => h("a.button", { href: path`#/commission/${terminal.name}` }, "Test…"), ".actions"],
  ];
  const none = "Every terminal here is emulated, so there is no unit to test.";
  fill(root, heading("Commissioning", "Test a real terminal, and find the settings that it needs"), h("section.card", table(columns, real, none)));
}

function startCard({ terminal, neighbours, stand_ins, warning, obstacle, test }, act) {
  if (obstacle) return h("p.note.muted", `No test can start: ${obstacle}.`);
  const start = button("Start the test", () => act("", { neighbours }), ".primary");
  const agreed = h("input", { type: "checkbox", onchange: () => (start.disabled = !agreed.checked) });
  start.disabled = neighbours.length > 0;
  const points = [
    "Stand at the terminal with this page open. You are asked what its screen shows, and to press its keys.",
    ...(stand_ins.includes(terminal)
      ? ["Its tablet carries on meanwhile. No press on the terminal itself reaches a PLC until you hand it back."]
      : [
          "The terminal is out of service meanwhile: no press reaches a PLC, and it shows no alarm.",
          "It goes back into service when the test ends, or soon after this page is closed. From then on its keys act again.",
        ]),
  ];
  const shared = `${neighbours.join(", ")} ${neighbours.length > 1 ? "are" : "is"} on the same link, which the test needs for itself.`;
  return card(test ? "Test it again" : "Before you start", "", null, h(
    ".padded.stack",
    h("ul.points", points.map((point) => h("li", point))),
    warning && h("p.note.warn", warning),
    neighbours.length > 0 && h(
      ".note.warn",
      h("p", shared, " Tell the operators to press nothing until it has ended: a key there can spoil the test."),
      h("label.check", agreed, "Take the whole link out of service"),
    ),
    h(".row", start),
  ));
}

function runningCard({ terminal, neighbours, stand_ins, test }, act) {
  const { question, remarks, state } = test;
  const latest = remarks.at(-1);
  let now = [h("p.now", "Working…"), latest?.kind === "note" && h("p.muted", latest.text)];
  if (state === "stopping") now = [h("p.now", "Ending, and putting back what was moved…"), latest?.kind === "note" && h("p", latest.text)];
  else if (question) now = [introduction(remarks), wording(question.text), answerForm(question, act)];
  else if (latest?.kind === "task") now = [h("p.muted", "At the terminal"), h("p.now", latest.text), h("p.muted.small", "The test goes on by itself.")];
  const stop = state === "running" && button("Stop the test", () => act("/stop"));
  const stopped = [terminal, ...neighbours].filter((name) => !stand_ins.includes(name)).join(", ");
  return card("Test under way", stopped && `Out of service: ${stopped}`, stop, h(".padded.stack", { "aria-live": "polite" }, now));
}

/** What follows the question itself explains the answers, a sentence for each. */
function wording(text) {
  const [asked, rest = ""] = text.split(/(?<=\?) (.*)/s);
  return [h("p.now", asked), rest && h("ul.points", rest.split(/(?<=\.) /).map((part) => h("li", capital(part))))];
}

/** What was said since the last step, which the question may be about. */
function introduction(remarks) {
  const before = remarks.slice(0, -1);
  return before.slice(before.findLastIndex(({ kind }) => kind !== "note") + 1).slice(-3).map(({ text }) => h("p", text));
}

function answerForm({ number, choices, least, most }, act) {
  const give = (answer) => act("/answer", { question: number, answer });
  if (choices.length) return h(".row.answers", choices.map((choice) => button(capital(choice), () => give(choice))));
  const input = h("input", { type: "number", min: least, max: most, required: true, placeholder: `${least} to ${most}`, "aria-label": "Your answer" });
  function onsubmit(event) {
    event.preventDefault();
    give(input.value);
  }
  return h("form.row.answers", { onsubmit }, input, h("button.primary", "Answer"));
}

const remarkList = (remarks) =>
  h("ol.remarks", remarks.map(({ kind, text }) => h(`li.said-${kind}`, kind === "answer" ? `You answered: ${text}` : text)).reverse());

function verdictCard({ terminal, link, neighbours, test }, route) {
  const { settings, link: linkSettings, measured, cautions, problems, tested } = test.verdict;
  const changes = [...settingRows(`Terminal ${terminal}`, settings), ...settingRows(`Link ${link}`, linkSettings)];
  const passed = tested && !problems.length;
  const state = passed ? (cautions.length ? badge("Passed in part", "warn") : badge("Passed")) : tested ? badge("Failed", "bad") : badge("Not finished", "warn");
  function review() {
    sessionStorage.setItem("setup.proposal", JSON.stringify({ terminal, settings, link: linkSettings }));
    location.hash = "#/setup";
  }
  return card("Result", `Started ${dateTime(test.started)}`, state, h(
    ".padded.stack",
    passed && h("p.passed", `The terminal works with ${changes.length ? "the settings below" : "the settings that it has"}.`),
    problems.map((problem) => h("p.note", sentence(problem))),
    cautions.map((caution) => h("p.note.warn", sentence(caution))),
    changes.length > 0 && [
      h("div", h("h3", "Settings that it needs"), h("p.muted.small", "The gateway uses its old settings until you apply these.")),
      table([["For", (row) => row[0]], ["Setting", (row) => row[1]], ["Value", (row) => h("b", row[2]), ".wrap"]], changes),
    ],
    Object.keys(linkSettings).length > 0 && neighbours.length > 0 && h("p.note.warn", `The link's settings also hold for ${neighbours.join(", ")}.`),
    Object.keys(measured).length > 0 && table([["Measured", (row) => capital(row[0])], ["", (row) => row[1]]], Object.entries(measured)),
    h(".row", changes.length > 0 && button("Review in set-up", review, ".primary"), test.has_report && download("Download the report", url(`${route}/report`))),
  ));
}

function settingRows(owner, settings) {
  const words = (value) => ({ null: "Remove it", true: "Yes", false: "No" })[JSON.stringify(value)] ?? (typeof value === "object" ? JSON.stringify(value) : String(value));
  return Object.entries(settings).flatMap(([key, value]) => (key === "network" ? settingRows(owner, value) : [[owner, label(key), words(value)]]));
}
