// The dialog that adds or changes a part. Only what the user changes in it is sent, so the rest stays as written.
import { get } from "../api.js";
import { h } from "../dom.js";
import { dialog, field } from "../widgets.js";
import { capital } from "../words.js";
import { actionPicker } from "./action-picker.js";
import { KINDS } from "./parts.js";
import { CLOCKS, choice, formatPicker, isNumber, keyPicker, numberIn, numberInput, pinPicker, tagPicker, tick } from "./pickers.js";

const COLOURS = ["red", "green", "yellow", "blue", "magenta", "cyan", "white", "black"];
const ANY_NUMBER = { min: "", max: "", step: "any" };

// Each takes the part and what can be chosen, and gives `[content, read]`.
const FORMS = { text: textForm, value: valueForm, entry: valueForm, button: buttonForm, box: styleForm, bar: barForm, item: itemForm, image: imageForm, style: styleForm };

/** A new part has no `id`. Gives the board that follows, or null. */
export async function partDialog(draft, part, onOpen = () => {}) {
  const [choices, pins] = await Promise.all([get(`${draft.route}/choices`), part.kind === "button" ? knownPins(draft) : []]);
  const [content, readForm] = FORMS[part.kind](part, { ...choices, pins, board: draft.board });
  const [placeFields, readPlace] = placeForm(part);
  const read = () => ({ ...readForm(), ...readPlace().size });
  const before = read();
  // A placeholder with a fault is written anew, even if the dialog is only confirmed.
  if (!part.place || draft.board.faults.some((fault) => fault.part === part.id && !fault.warning)) delete before.placeholder;
  let board = null;
  onOpen();
  await dialog({
    title: `${part.id ? "Change the" : part.kind === "entry" ? "Add an" : "Add a"} ${KINDS[part.kind].name.toLowerCase()}`,
    content: h(".stack.part-form", content, placeFields),
    verb: part.id ? "Change" : "Add",
    async action() {
      const settings = part.id ? changes(before, read()) : read();
      board = await draft.edit(() => ({ do: "put", kind: part.kind, id: part.id, ...readPlace().corner, settings }));
    },
  });
  return board;
}

/** Those that are set or published, and those that only this draft asks for. */
export async function knownPins({ board }) {
  const pins = await get("/pins");
  const asked = new Set([...board.pages, ...board.parts.map((part) => part.settings)].map((each) => each.pin).filter(Boolean));
  return [...pins, ...[...asked].filter((name) => !pins.some((pin) => pin.name === name)).map((name) => ({ name, is_set: false }))];
}

function changes(before, after) {
  const differs = (key) => JSON.stringify(before[key] ?? null) !== JSON.stringify(after[key] ?? null);
  return Object.fromEntries(Object.keys({ ...before, ...after }).filter(differs).map((key) => [key, after[key] ?? null]));
}

function placeForm({ kind, place, settings }) {
  if (kind === "style" && !place) return [null, () => ({})];
  const isButton = kind === "button";
  const [row, column] = ["row", "column"].map((key) => numberInput(place?.[key], { required: Boolean(place) || !isButton }));
  const isOptional = isButton || kind === "style";
  const sizes = Object.entries(KINDS[kind].least ?? {}).map(([key, min]) => [
    key,
    numberInput(isOptional ? settings[key] : place?.[key], { min, required: !isOptional, placeholder: isOptional ? "Fit" : "" }),
  ]);
  return [
    h(".fours", field("Row", row), field("Column", column), sizes.map(([key, input]) => field(capital(key), input))),
    () => ({ corner: { row: numberIn(row), column: numberIn(column) }, size: Object.fromEntries(sizes.map(([key, input]) => [key, numberIn(input)])) }),
  ];
}

function textForm({ settings }) {
  const text = h("input", { value: settings.text, required: true, maxLength: 255 });
  return [field("Words", text), () => ({ text: text.value })];
}

function valueForm({ kind, settings }, { tags }) {
  const entry = settings.entry ?? {};
  const format = formatPicker(settings);
  const follow = () => format.follow(tag.value, tag.tag);
  const tag = tagPicker(tags, settings.format?.tag, { extra: CLOCKS, onChange: follow });
  const [typed, masked] = [tick("The operator can type into it", kind === "entry"), tick("Show it as ****", entry.masked)];
  const label = h("input", { value: entry.label ?? "", maxLength: 40, placeholder: "The tag's name" });
  const entryFields = h(".pairs", { hidden: kind !== "entry" }, field("Title of its keypad", label), h(".low", masked));
  typed.onchange = () => (entryFields.hidden = !typed.input.checked);
  follow();
  const readEntry = () => ({ label: label.value || null, masked: masked.input.checked || null });
  const first = readEntry();
  return [
    [tag.element, format.element, typed, entryFields],
    () => ({ placeholder: format.value, entry: typed.input.checked ? changes(first, readEntry()) : null }),
  ];
}

function buttonForm({ id, settings }, { tags, keys, pins, board }) {
  const others = board.parts.filter((part) => part.kind === "button" && part.id !== id);
  const taken = new Map(others.flatMap((part) => [part.settings.key ?? []].flat().map((key) => [String(key), part.title])));
  const label = h("input", { value: settings.label ?? "", required: true, maxLength: 100, placeholder: "START" });
  const [action, key, pin] = [actionPicker(settings, tags, board.pages), keyPicker(keys, settings.key, taken), pinPicker(pins, settings.pin, "PIN to ask for")];
  return [
    [field("Name", label), action.element, key.element, pin.element],
    () => ({ label: label.value, ...action.value, key: key.value, pin: pin.value || null }),
  ];
}

const colourChoice = (value) => choice([["", "Plain"], ...COLOURS.map((each) => [each, capital(each)])], value);

function barForm({ settings }, { tags }) {
  const [min, max] = [numberInput(settings.min, ANY_NUMBER), numberInput(settings.max, ANY_NUMBER)];
  function follow() {
    [min.placeholder, max.placeholder] = [tag.tag?.min ?? 0, tag.tag?.max ?? ""];
    max.required = tag.tag?.max === null;
  }
  const tag = tagPicker(tags, settings.tag, { suits: isNumber, onChange: follow });
  const colour = colourChoice(settings.colour);
  follow();
  return [
    [tag.element, h(".pairs", field("Empty at", min), field("Full at", max)), field("Colour", colour)],
    () => ({ tag: tag.value, min: numberIn(min), max: numberIn(max), colour: colour.value || null }),
  ];
}

function styleForm({ settings }) {
  const ticks = ["blink", "reverse", "dim"].map((key) => [key, tick(capital(key), settings[key])]);
  const colour = colourChoice(settings.colour);
  const condition = settings.when && h("p.note.muted", "It shows only while ", h("code", String(settings.when)), ". Change that in the text view.");
  return [
    [field("Colour", colour), h(".row.ticks", ticks.map(([, each]) => each)), condition],
    () => ({ colour: colour.value || null, ...Object.fromEntries(ticks.map(([key, each]) => [key, each.input.checked || null])) }),
  ];
}

function itemForm(part) {
  const [[words, readWords], [style, readStyle]] = [textForm(part), styleForm(part)];
  return [[words, style], () => ({ ...readWords(), ...readStyle() })];
}

function imageForm({ settings }) {
  const invert = tick("Swap light and dark", settings.invert);
  return [[h("p", String(settings.file ?? "")), invert], () => ({ invert: invert.input.checked || null })];
}
