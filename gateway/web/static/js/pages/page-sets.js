// A page set's YAML beside its live preview.
import { Refusal, get, may, path, send, url } from "../api.js";
import { codeEditor } from "../code-editor.js";
import { fill, h, refill } from "../dom.js";
import { modelChoice, showPreviews } from "../previews.js";
import { chooseContent, review, reviewUpload, showHistory } from "../publishing.js";
import { following } from "../timing.js";
import { button, dialog, download, faultList, fileButton, heading, toast } from "../widgets.js";

const MAX_FILE_BYTES = 2 * 1024 * 1024;
const FIRST_PAGES = "pages:\n  - number: 1\n    text: |\n      READY\n";

export async function pageSets({ root, name, guard, reload }) {
  const [sets, models] = await Promise.all([get("/page-sets"), get("/models")]);
  const { chosen, chooser, usage } = chooseContent(sets, name, "pages");
  if (!chosen) {
    fill(root, heading("Pages"), h("p.card.empty", "There is no page set. Name one under page_sets in gateway.yaml."));
    return;
  }
  const route = path`/page-sets/${chosen.name}`;
  const stored = await get(route);
  const original = stored.text || FIRST_PAGES;
  const images = new Map(); // those added here, as base64
  const [previews, faults, imageNames] = [h(".previews.stack.padded"), h("div"), h("span.muted.small.grow")];
  const pending = h(".card.pending.row", { hidden: true });
  const draft = () => ({ text: editor.text, images: Object.fromEntries(images) });
  guard.isDirty = () => editor.text !== original || images.size > 0;

  const isHere = (fault) => fault.place === chosen.name && fault.line;
  const where = (fault) =>
    isHere(fault) ? button(`Line ${fault.line}`, () => editor.goTo(fault.line)) : fault.place && h("b", `${fault.place}: `);
  const preview = following(async () => {
    const trial = { ...draft(), page: Number(page.value) || null, model: model.value || null };
    const result = await send("POST", `${route}/preview`, trial).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
      return { screens: [], pages: [], faults: error.faults };
    });
    if (result.pages.length) {
      refill(page, result.pages, () =>
        result.pages.map((each) => h("option", { value: each.number, selected: each.number === result.page }, `Page ${each.number}${each.name ? `: ${each.name}` : ""}`)),
      );
    }
    showPreviews(previews, result);
    editor.mark(result.faults.filter(isHere));
    fill(faults, faultList(result.faults, where));
  });

  function changed() {
    pending.hidden = !guard.isDirty();
    const names = [...new Set([...stored.images, ...images.keys()])];
    imageNames.textContent = names.length ? `Images: ${names.join(", ")}` : "YAML";
    preview();
  }

  const takeFile = (take) => (file) =>
    file.size > MAX_FILE_BYTES ? toast(`${file.name} is larger than 2 MiB; use a smaller one`, "bad") : take(file);
  const openYaml = takeFile(async (file) => (editor.text = await file.text()));
  async function openFile(file) {
    if (!/\.zip$/i.test(file.name)) return openYaml(file);
    if (guard.isDirty()) return toast("Publish or discard your changes first", "bad");
    if (await reviewUpload(route, chosen.name, file)) reload();
  }
  function addImage(file) {
    const reader = new FileReader();
    reader.onload = () => {
      images.set(file.name, reader.result.split(",")[1]);
      changed();
    };
    reader.readAsDataURL(file);
  }

  async function publish() {
    const attempt = (options) => send("PUT", route, { ...draft(), base: stored.revision, ...options });
    if (await review(`Publish changes to ${chosen.name}`, attempt, { mayForce: true })) reload();
  }
  const discard = async () =>
    (await dialog({ title: "Discard your changes?", content: h("p", "They have not been published."), verb: "Discard" })) && reload();
  const history = async () => (await showHistory(route, chosen.name, { mayRollBack: may("admin") && !guard.isDirty(), format: "auto" })) && reload();

  const editor = codeEditor(original, { name: "Page set", readOnly: !may("admin"), onChange: changed });
  const page = h("select", { "aria-label": "Page", onchange: preview });
  const model = modelChoice(models, preview);
  const fileTools = may("admin") && [fileButton("Add image…", "image/*", takeFile(addImage)), fileButton("Open file…", ".yaml,.yml,.zip", openFile)];
  fill(pending, h("b.grow", "Changed, not yet published"), button("Discard", discard), button("Review and publish", publish, ".primary"));
  fill(
    root,
    heading("Pages", `${chosen.name} · revision ${stored.revision} · ${usage}`, chooser, button("History", history), download("Download", url(`${route}/export`, { format: "auto" }))),
    h(
      ".split",
      h("section.card.beside", h("header", imageNames, fileTools), editor.element),
      h(".stack", faults, h("section.card", h("header", h("h2.grow", "Preview"), page, model), previews)),
    ),
    pending,
  );
  changed();
}
