// Imports a tag list: asks where its values come from, and which column is which if the gateway does not know.
import { send } from "../api.js";
import { fill, h } from "../dom.js";
import { select, toast, waiting } from "../widgets.js";
import { plcForm, plcOf } from "./entries.js";
import { grid, labelled } from "./form.js";
import { labelOf } from "./labels.js";
import { formDialog } from "./review.js";

const MAX_UPLOAD_BYTES = 8 * 1024 * 1024;
const ROWS_SHOWN = 5;
const SOURCES = [
  ["master", "A Modbus master writes them to the gateway", "A PLC, SCADA or mbpoll. Each tag gets an address in the gateway"],
  ["plc", "The gateway polls them from a PLC", "The list's addresses are places in that PLC"],
  ["as_listed", "Take the list as it is", "For a list that this gateway exported"],
];

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

/** Says whether it was applied. */
export async function importTags(plant, terminal, seen, file) {
  if (file.size > MAX_UPLOAD_BYTES) return toast(`${file.name} is larger than 8 MiB; split or shorten it`, "bad");
  const sheet = { file: file.name, data: await inBase64(file) };
  const outline = await waiting("Reading…", () => send("POST", "/setup/outline", sheet));
  const columns = outline.known ? null : columnChooser(outline);

  const present = plcOf(plant.terminals[terminal]);
  const plc = select([...Object.keys(plant.plcs).map((name) => [name, name]), ["", "A new PLC"]], present ? { value: present } : {});
  const newPlc = plcForm(plant);
  const newPlcPart = h("fieldset.stack", newPlc.content);
  const plcPart = h("fieldset.stack.boxed", grid(labelled("PLC", plc)), newPlcPart);
  const radios = SOURCES.map(([value]) => h("input", { type: "radio", name: "source", value, checked: value === (present ? "plc" : "master") }));
  const source = () => radios.find((radio) => radio.checked).value;
  function follow() {
    plcPart.hidden = plcPart.disabled = source() !== "plc";
    newPlcPart.hidden = newPlcPart.disabled = plc.value !== "";
  }
  for (const each of [plc, ...radios]) each.onchange = follow;
  follow();
  const merge = select([["merge", "Keep them, and update those in the list"], ["replace", "Replace them all"]]);

  function plcEdits() {
    const added = plc.value ? [] : [newPlc.edit()];
    const name = plc.value || added[0].name;
    const values = { plc: typeof plant.terminals[terminal].plc === "object" ? { name } : name };
    return name === present ? added : [...added, { action: "change", section: "terminals", name: terminal, values }];
  }
  const choice = ([, text, hint], index) => h("label.choice", radios[index], h("span", text, h("span.hint", hint)));
  return formDialog(seen, {
    title: `Import ${file.name} into ${terminal}`,
    content: [
      columns?.content,
      h("fieldset.stack.close", h("legend", "Where do the values come from?"), SOURCES.map(choice)),
      plcPart,
      labelled("The tags that it has now", merge),
    ],
    change: () => ({
      edits: source() === "plc" ? plcEdits() : [],
      upload: { ...sheet, terminal, source: source(), merge: merge.value === "merge", ...columns?.chosen() },
    }),
  });
}

function columnChooser({ rows, header_row, choices }) {
  const width = Math.max(...rows.map((row) => row.cells.length));
  const words = { plc: "Address", table: "Modbus table", modbus: "Address in the gateway" };
  const options = [["", "Leave out"], ...choices.map((key) => [key, words[key] ?? labelOf(key)])];
  const pickers = Array.from({ length: width }, (_, index) => select(options, { "aria-label": `Column ${index + 1}` }));
  for (const picker of pickers) {
    picker.onchange = () => pickers.forEach((other) => other !== picker && other.value === picker.value && (other.value = ""));
  }
  const headings = select([[0, "None"], ...rows.map(({ number }) => [number, `Row ${number}`])], { value: header_row });
  const table = select([["", "Modicon numbers, like 40001"], ["HR", "Holding registers"], ["IR", "Input registers"], ["CO", "Coils"], ["DI", "Discrete inputs"]]);
  const first = select([["", "Not said"], [0, "0"], [1, "1"]]);
  const sample = h("tbody");
  headings.onchange = () => {
    const header = Number(headings.value);
    const line = ({ number, cells }) => h("tr", pickers.map((_, index) => h("td", number === header ? h("b", cells[index]) : cells[index])));
    fill(sample, rows.filter(({ number }) => number >= header).slice(0, ROWS_SHOWN + 1).map(line));
  };
  headings.onchange();
  return {
    content: [
      h("p", "Choose what each column holds. Name and Type are needed."),
      h(".difference.scroll.columns", h("table", h("thead", h("tr", pickers.map((picker) => h("th", picker)))), sample)),
      grid(labelled("Headings", headings), labelled("Plain numbers are", table), labelled("They count from", first)),
    ],
    chosen: () => ({
      columns: pickers.flatMap((picker, index) => (picker.value ? [`${picker.value}=#${index + 1}`] : [])),
      header_row: Number(headings.value),
      table: table.value || null,
      first: first.value === "" ? null : Number(first.value),
    }),
  };
}
