// A page set's YAML beside its live preview.
import { Refusal, may, send } from "../api.js";
import { codeEditor } from "../code-editor.js";
import { fill, h, refill } from "../dom.js";
import { modelChoice, showPreviews } from "../previews.js";
import { following } from "../timing.js";
import { button, faultList, fileButton, toast } from "../widgets.js";
import { pageTitle } from "./action-picker.js";

const MAX_FILE_BYTES = 2 * 1024 * 1024;

/** `openArchive(file)` takes a ZIP file, which replaces the page set. */
export function textView(draft, models, storedImages, openArchive) {
  const [previews, faults, imageNames] = [h(".previews.stack.padded"), h("div"), h("span.muted.small.grow")];
  // A text area knows only one kind of line end.
  const asInFile = (text) => (draft.text.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text);
  let shownText = draft.text;
  let wantedPage = null;
  let visit = null;

  const isHere = (fault) => fault.place === draft.name && fault.line;
  const where = (fault) =>
    isHere(fault) ? button(`Line ${fault.line}`, () => editor.goTo(fault.line)) : fault.place && h("b", `${fault.place}: `);
  const preview = following(async () => {
    const trial = { ...draft.content, page: wantedPage, model: model.value || null };
    const result = await send("POST", `${draft.route}/preview`, trial).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
      return { screens: [], pages: [], faults: error.faults };
    });
    if (result.pages.length) {
      refill(page, [result.pages, result.page], () =>
        result.pages.map((each) => h("option", { value: each.number, selected: each.number === result.page }, pageTitle(each))),
      );
    }
    showPreviews(previews, result);
    editor.mark(result.faults.filter(isHere));
    fill(faults, faultList(result.faults, where));
  });

  function show() {
    if (shownText !== draft.text) editor.text = shownText = draft.text;
    const names = [...new Set([...storedImages, ...draft.images.keys()])];
    imageNames.textContent = names.length ? `Images: ${names.join(", ")}` : "YAML";
    preview();
  }

  const takeFile = (take) => (file) =>
    file.size > MAX_FILE_BYTES ? toast(`${file.name} is larger than 2 MiB; use a smaller one`, "bad") : take(file);
  const openYaml = takeFile(async (file) => draft.replaceText(await textOf(file)));
  const openFile = (file) => (/\.zip$/i.test(file.name) ? openArchive(file) : openYaml(file));
  function addImage(file) {
    const reader = new FileReader();
    reader.onload = () => {
      draft.images.set(file.name, reader.result.split(",")[1]);
      draft.changed();
    };
    reader.readAsDataURL(file);
  }
  function choosePage() {
    [wantedPage, draft.page] = [Number(page.value), page.selectedIndex];
    preview();
  }

  const onChange = () => draft.replaceText((shownText = asInFile(editor.text)), visit);
  const editor = codeEditor(draft.text, { name: "Page set", readOnly: !may("admin"), onChange });
  const page = h("select", { "aria-label": "Page", onchange: choosePage });
  const model = modelChoice(models, preview);
  const fileTools = may("admin") && [fileButton("Add image…", "image/*", takeFile(addImage)), fileButton("Open file…", ".yaml,.yml,.zip", openFile)];
  return {
    element: h(
      ".split",
      h("section.card.beside", h("header", imageNames, fileTools), editor.element),
      h(".stack", faults, h("section.card", h("header", h("h2.grow", "Preview"), page, model), previews)),
    ),
    goTo: editor.goTo,
    open(signal) {
      [visit, wantedPage] = [signal, draft.board?.pages[draft.page]?.number ?? null];
      draft.addEventListener("change", show, { signal });
      show();
    },
  };
}

/** As the gateway would read it: what is not Unicode is taken for Windows-1252. */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    toast(`${file.name} was read as Windows-1252; check its accented letters`);
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
