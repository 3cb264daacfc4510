// A page set in three views of one draft: the designer, its YAML, and a trial.
import { get, may, path, send, url } from "../api.js";
import { designView } from "../designer/design-view.js";
import { Draft } from "../designer/draft.js";
import { textView } from "../designer/text-view.js";
import { trialView } from "../designer/trial-view.js";
import { fill, h } from "../dom.js";
import { chooseContent, review, reviewUpload, showHistory } from "../publishing.js";
import { button, dialog, download, heading, toast } from "../widgets.js";

const FIRST_PAGES = "pages:\n  - number: 1\n";

let lastOpen = {}; // so that publishing, which loads it all again, leaves the user where they were

export async function pageSets({ root, name, signal, guard, reload }) {
  const [sets, models] = await Promise.all([get("/page-sets"), get("/models")]);
  const { chosen, chooser, usage } = chooseContent(sets, name, "pages");
  if (!chosen) {
    fill(root, heading("Pages"), h("p.card.empty", "There are no pages yet. Give a terminal a page set first."));
    return;
  }
  const route = path`/page-sets/${chosen.name}`;
  const stored = await get(route);
  const draft = new Draft(chosen.name, stored.text || FIRST_PAGES);
  guard.isDirty = () => draft.isDirty;

  async function openArchive(file) {
    if (draft.isDirty) return toast("Publish or discard your changes first", "bad");
    if (await reviewUpload(route, chosen.name, file)) reload();
  }
  async function publish() {
    await views.Design.settled();
    const attempt = (options) => send("PUT", route, { ...draft.content, base: stored.revision, ...options });
    if (await review(`Publish changes to ${chosen.name}`, attempt, { mayForce: true })) reload();
  }
  const discard = async () =>
    (await dialog({ title: "Discard your changes?", content: h("p", "They have not been published."), verb: "Discard" })) && reload();
  const history = async () => (await showHistory(route, chosen.name, { mayRollBack: may("admin") && !draft.isDirty, format: "auto" })) && reload();

  const views = {
    Design: designView(draft, models, (line) => open("Text").then(() => views.Text.goTo(line))),
    Text: textView(draft, models, stored.images, openArchive),
    Try: trialView(draft, models),
  };
  const tabs = Object.keys(views).map((title) => h("button", { role: "tab", onclick: () => open(title) }, title));
  const panel = h("div", { role: "tabpanel" });
  let shown = { leave: new AbortController() };

  async function open(title) {
    shown.leave.abort();
    const { leave } = (shown = { title, leave: new AbortController() });
    await views.Design.settled();
    if (leave.signal.aborted || signal.aborted) return;
    for (const tab of tabs) tab.setAttribute("aria-selected", tab.textContent === title);
    fill(panel, views[title].element);
    showState();
    await views[title].open(leave.signal);
  }

  const { travel } = views.Design;
  const [undo, redo] = [["Undo", "Ctrl+Z"], ["Redo", "Ctrl+Y"]].map(([text, title]) =>
    h("button.quiet", { type: "button", title, hidden: !may("admin"), onclick: () => travel(text.toLowerCase()) }, text),
  );
  function onKey(event) {
    const way = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key?.toLowerCase()];
    if (!way || !(event.ctrlKey || event.metaKey) || event.altKey || shown.title !== "Design" || document.querySelector("dialog")) return;
    event.preventDefault();
    travel(way);
  }

  const pending = h(".card.pending.row", h("b.grow", "Changed, not yet published"), button("Discard", discard), button("Review and publish", publish, ".primary"));
  function showState() {
    pending.hidden = !draft.isDirty;
    [undo.disabled, redo.disabled] = [draft.past, draft.future].map((steps) => !steps.length || shown.title === "Try");
  }
  draft.addEventListener("change", showState);
  addEventListener("keydown", onKey, { signal });
  signal.addEventListener("abort", () => {
    shown.leave.abort();
    lastOpen = { name: chosen.name, title: shown.title, page: draft.page, screen: draft.screen };
  });
  showState();
  fill(
    root,
    heading("Pages", `${chosen.name} · revision ${stored.revision} · ${usage}`, chooser, button("History", history), download("Download", url(`${route}/export`, { format: "auto" }))),
    h(".row.views", h(".tabs.grow", { role: "tablist" }, tabs), undo, redo),
    panel,
    pending,
  );
  const last = lastOpen.name === chosen.name ? lastOpen : { page: 0, screen: {} };
  Object.assign(draft, { page: last.page, screen: last.screen });
  await open(last.title === "Text" ? "Text" : "Design");
}
