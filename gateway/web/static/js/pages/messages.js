// A message library as a table. Edits gather in the browser, and are published together.
import { Refusal, get, may, path, send, url } from "../api.js";
import { fill, h } from "../dom.js";
import { chooseContent, review, showHistory } from "../publishing.js";
import { following } from "../timing.js";
import { button, dialog, download, field, fileButton, heading, select, toast } from "../widgets.js";
import { count } from "../words.js";
import { Edits, cellInput } from "./message-edits.js";
import { messagePanel } from "./message-panel.js";
import { uploadLibrary } from "./message-upload.js";

const PAGE_SIZE = 50;
const COLUMNS = { text: "Text", priority: "Priority", beep: "Beep", blink: "Blink", acknowledge: "Ack" };

export async function messages({ root, name, guard, reload }) {
  const [libraries, models] = await Promise.all([get("/libraries"), get("/models")]);
  const { chosen, chooser, usage } = chooseContent(libraries, name, "messages");
  if (!chosen) {
    fill(root, heading("Messages"), h("p.card.empty", "There are no messages yet. Give a terminal a message library first."));
    return;
  }
  const route = path`/libraries/${chosen.name}`;
  const edits = new Edits(showPending);
  const panel = messagePanel(route, models, edits);
  const [subtitle, body, pager, pending] = [h("span", "Loading…"), h("tbody"), h("footer"), h(".card.pending.row")];
  const rows = new Map();
  let listing;
  let offset = 0;
  let chosenNumber = null;
  guard.isDirty = () => edits.size > 0;

  async function load() {
    listing = await get(`${route}/messages`, { search: search.value, offset, limit: PAGE_SIZE });
    edits.sawRevision(listing.revision);
    draw();
  }

  function draw() {
    const shown = [...edits.added(), ...listing.messages];
    rows.clear();
    fill(body, shown.map(messageRow));
    subtitle.textContent = `${chosen.name} · ${count(listing.total, "message")} · revision ${listing.revision} · ${usage}`;
    const last = offset + listing.messages.length;
    const turn = (text, step, possible) => Object.assign(button(text, () => ((offset += step), load())), { disabled: !possible });
    fill(
      pager,
      h("span.muted.small.grow", listing.matching ? `${offset + 1} to ${last} of ${listing.matching.toLocaleString("en")}` : "No message matches."),
      listing.matching > PAGE_SIZE && [turn("Previous", -PAGE_SIZE, offset > 0), turn("Next", PAGE_SIZE, last < listing.matching)],
    );
    choose(shown.find((message) => message.number === chosenNumber) ?? shown[0]);
    showPending();
  }

  function messageRow(message) {
    const remove = () => (edits.toggleRemoved(message), draw());
    const row = h(
      "tr",
      h("td", message.number),
      Object.keys(COLUMNS).map((column) => h("td", cellInput(edits, message, column, panel.refresh))),
      h("td.actions", may("admin") && button(edits.isRemoved(message) ? "Keep" : "Remove", remove, ".quiet")),
    );
    for (const type of ["focusin", "click"]) row.addEventListener(type, () => message.number !== chosenNumber && choose(message));
    row.classList.toggle("removed", edits.isRemoved(message));
    rows.set(message.number, row);
    return row;
  }

  function choose(message) {
    chosenNumber = message?.number;
    for (const [number, row] of rows) row.classList.toggle("chosen", number === chosenNumber);
    panel.show(message, listing.columns);
  }

  function showPending() {
    for (const [number, row] of rows) row.classList.toggle("edited", edits.has(number));
    pending.hidden = edits.size === 0;
    pending.firstChild.textContent = `${count(edits.size, "message")} changed, not yet published`;
  }

  async function add() {
    let next = listing.next_number;
    while (edits.has(next)) next += 1;
    const done = await dialog({
      title: "Add a message",
      content: field("Number", h("input", { name: "number", type: "number", min: 1, max: 65535, required: true, value: next })),
      verb: "Add",
      async action(form) {
        const number = Number(form.number);
        const [first] = (await get(`${route}/messages`, { search: number, limit: 1 })).messages;
        if (first?.number === number || edits.has(number)) {
          throw new Refusal(409, [{ cause: `there is a message ${number} already`, fix: "choose another number" }]);
        }
        edits.add((chosenNumber = number));
      },
    });
    if (!done) return;
    draw();
    rows.get(chosenNumber).querySelector("textarea").focus();
  }

  async function upload(file) {
    if (edits.size) return toast("Publish or discard your changes first", "bad");
    if (await uploadLibrary(route, chosen.name, file, uploadKind.value === "merge")) reload();
  }

  async function publish() {
    const attempt = ({ dry_run, comment }) => send("PATCH", `${route}/messages`, { ...edits.request(), dry_run, comment });
    if (await review(`Publish changes to ${chosen.name}`, attempt)) await discard();
  }

  async function discard() {
    edits.clear();
    await load();
  }

  const askToDiscard = () =>
    dialog({ title: "Discard your changes?", content: h("p", "They have not been published."), verb: "Discard", action: discard });
  const history = async () => (await showHistory(route, chosen.name, { mayRollBack: may("admin") && !edits.size })) && reload();
  const search = h("input.grow", { type: "search", placeholder: "Search by number or words", "aria-label": "Search", maxLength: 200 });
  const uploadKind = select([["replace", "Upload replaces all"], ["merge", "Upload adds and updates"]], { "aria-label": "What an upload does" });
  search.oninput = following(() => ((offset = 0), load()));
  fill(pending, h("b.grow"), button("Discard", askToDiscard), button("Review and publish", publish, ".primary")).hidden = true;
  const head = h("tr", ["Number", ...Object.values(COLUMNS), ""].map((title) => h("th", title)));
  fill(
    root,
    heading(
      "Messages",
      subtitle,
      chooser,
      button("History", history),
      download("Download XLSX", url(`${route}/export`, { format: "xlsx" })),
      download("CSV", url(`${route}/export`, { format: "csv" })),
      may("admin") && [uploadKind, fileButton("Upload…", "", upload)],
    ),
    h(
      ".split.sheet-first",
      h("section.card", h("header", search, may("admin") && button("Add message", add)), h(".scroll", h("table.sheet", h("thead", head), body)), pager),
      panel.element,
    ),
    pending,
  );
  await load();
}
