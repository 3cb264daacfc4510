// The chosen message: its preview, and the columns that the table has no room for.
import { may, send } from "../api.js";
import { fill, h } from "../dom.js";
import { modelChoice, showPreviews } from "../previews.js";
import { following } from "../timing.js";
import { button, dialog, faultList, field } from "../widgets.js";
import { label } from "../words.js";
import { cellInput, isText } from "./message-edits.js";
import { scheduleField } from "./message-schedule.js";

const IN_TABLE = ["number", "text", "priority", "beep", "blink", "acknowledge"];
const SHORT = {
  trigger: ["Trigger", "speed > 100"],
  display_time: ["Display time", "10s"],
  resident: ["Number in the terminal", ""],
};

export function messagePanel(route, models, edits) {
  const [title, previews, faults, fields] = [h("h2.grow"), h(".previews.stack"), h("div"), h(".pairs")];
  const addedLanguages = new Set();
  let message;
  let known = [];
  let previewed = "text";

  const preview = following(async () => {
    if (!message) return;
    const cells = edits.current(message);
    const trial = { text: cells[previewed] || cells.text || "", blink: Boolean(cells.blink), model: model.value || null };
    const result = await send("POST", `${route}/preview`, trial);
    showPreviews(previews, result);
    fill(faults, faultList(result.faults));
  });
  const model = modelChoice(models, preview);
  const element = h("section.card.beside", { hidden: true }, h("header", title, model), h(".padded.stack", previews, faults, fields));

  function refresh(column) {
    if (isText(column)) previewed = column;
    preview();
  }

  function columnField(column) {
    if (column === "schedule") {
      const own = message;
      return scheduleField(edits.current(own).schedule ?? "", edits.isRemoved(own), (line) => edits.set(own, column, line));
    }
    const [name, example] = SHORT[column] ?? [isText(column) ? `Text in ${column.slice(5)}` : label(column), ""];
    const input = Object.assign(cellInput(edits, message, column, refresh), { placeholder: example && `e.g. ${example}` });
    const made = field(name, input);
    made.classList.toggle("whole", !(column in SHORT));
    return made;
  }

  async function addLanguage() {
    await dialog({
      title: "Add a language",
      content: field("Its short code, such as de for German, as the terminals have it", h("input", { name: "code", required: true, pattern: "[A-Za-z0-9_\\-]{1,20}", placeholder: "de" })),
      verb: "Add",
      action: ({ code }) => addedLanguages.add(`text_${code.toLowerCase().replaceAll("-", "_")}`),
    });
    show(message, known);
  }

  function show(chosen, columns) {
    [message, known, previewed] = [chosen, columns, "text"];
    element.hidden = !message;
    if (!message) return;
    title.textContent = `Message ${message.number}`;
    const all = [...new Set([...columns, ...addedLanguages])].filter((column) => !IN_TABLE.includes(column));
    const ordered = [...new Set([...all.filter(isText), ...Object.keys(SHORT), "schedule", ...all])];
    fill(fields, ordered.map(columnField), may("admin") && h(".whole", button("Add a language", addLanguage, ".quiet")));
    preview();
  }

  return { element, show, refresh };
}
