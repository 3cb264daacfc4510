// Makes controls from the gateway's description of some settings, and reads back only what was changed.
import { h } from "../dom.js";
import { select } from "../widgets.js";
import { capital } from "../words.js";
import { hintOf, labelOf } from "./labels.js";

const NUMBER = /^-?(\d+\.?\d*|\.\d+)$/;
const isObject = (value) => value?.constructor === Object;
const shown = (value) => (typeof value === "object" && value ? JSON.stringify(value) : String(value ?? ""));
const lines = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);
let hints = 0;

/** A number, true, false or JSON if it reads back the same, so that 007 stays text. */
function typed(text) {
  try {
    const value = JSON.parse(text);
    return typeof value === "number" && String(value) !== text ? text : value;
  } catch {
    return text;
  }
}

export function labelled(name, control, hint) {
  const note = hint && h("span.hint", { id: `hint-${++hints}` }, hint);
  control.setAttribute("aria-label", name);
  if (note) control.setAttribute("aria-describedby", note.id);
  return h("label.field", name, control, note);
}

export const grid = (...fields) => h(".settings", fields);
export const more = (...content) => h("details.more", h("summary", "More"), h(".stack", content));

function picker(options, value, whenEmpty) {
  const all = [...(whenEmpty === null ? [] : [["", whenEmpty]]), ...options];
  if (value !== undefined && !all.some(([each]) => each === value)) all.push([value, shown(value)]);
  const input = select(all.map(([each, text]) => [shown(each), text]), value === undefined ? {} : { value: shown(value) });
  return [input, (text) => all.find(([each]) => shown(each) === text)[0]];
}

/** Gives the element to type in, and how to read its text. */
function inputFor(field, value, { options, whenEmpty, placeholder = field.default }) {
  const usual = field.required ? null : field.default ? `${capital(field.default)} (usual)` : "Automatic";
  const choices = options ?? (field.kind === "switch" ? [[true, "Yes"], [false, "No"]] : field.choices.map((each) => [each, shown(each)]));
  if (options || choices.length) return picker(choices, value, whenEmpty === undefined ? usual : whenEmpty);
  if (field.kind === "list") {
    return [h("textarea", { rows: 2, value: [value ?? []].flat().map(shown).join("\n") }), (text) => lines(text).map(typed)];
  }
  if (field.kind === "pairs") {
    const old = isObject(value) ? value : {};
    const pair = (line) => [line.split("=")[0].trim(), typed(line.split("=").slice(1).join("=").trim())];
    const gone = Object.keys(old).map((key) => [key, null]);
    const text = Object.entries(old).map(([key, item]) => `${key} = ${shown(item)}`).join("\n");
    return [h("textarea", { rows: 2, value: text }), (edited) => Object.fromEntries([...gone, ...lines(edited).map(pair)])];
  }
  const input = h("input", { value: shown(value), placeholder, required: field.required, autocomplete: "off", spellcheck: false });
  if (field.kind === "secret") {
    Object.assign(input, { type: "password", autocomplete: "new-password", onfocus: () => input.select() });
    return [input, (text) => text];
  }
  const number = (text) => (NUMBER.test(text) ? Number(text) : text);
  return [input, (text) => ({ number, value: typed })[field.kind]?.(text.trim()) ?? text.trim()];
}

/** `patch()` gives undefined if it is as it was, and null if it was emptied. */
function control(field, value, look = {}) {
  if (field.kind === "group") return group(field, value);
  const [input, parse] = inputFor(field, value, look);
  const atFirst = value === undefined ? "" : input.value;
  return {
    input,
    element: labelled(look.label ?? labelOf(field.key), input, "hint" in look ? look.hint : hintOf(field)),
    patch: () => (input.value === atFirst ? undefined : input.value.trim() === "" ? null : parse(input.value)),
  };
}

function group(field, value) {
  const inner = settingsForm(field.fields, isObject(value) ? value : {});
  const input = h("input", { type: "checkbox", checked: Boolean(value) });
  const body = h("fieldset.settings", inner.all);
  input.onchange = () => (body.hidden = body.disabled = !input.checked);
  input.onchange();
  function patch() {
    if (!input.checked) return value ? null : undefined;
    const changes = inner.patch();
    return value && !Object.keys(changes).length ? undefined : changes;
  }
  return { input, inner, patch, element: h(".whole", h("label.check", input, labelOf(field.key)), body) };
}

/** `usual` lists the keys that come first, besides those that are required. `looks` changes single controls. */
export function settingsForm(fields, values, { usual = [], without = [], looks = {} } = {}) {
  const wanted = fields.filter(({ key }) => !without.includes(key));
  const controls = Object.fromEntries(wanted.map((field) => [field.key, control(field, values[field.key] ?? undefined, looks[field.key])]));
  const first = new Set([...usual, ...wanted.filter((field) => field.required).map(({ key }) => key)].filter((key) => key in controls));
  const elements = (keys) => [...keys].map((key) => controls[key].element);
  return {
    controls,
    all: elements(Object.keys(controls)),
    usual: elements(first),
    more: elements(Object.keys(controls).filter((key) => !first.has(key))),
    patch: () => Object.fromEntries(Object.entries(controls).map(([key, each]) => [key, each.patch()]).filter(([, value]) => value !== undefined)),
    /** Types values in, as a user would. */
    set(found) {
      for (const [key, value] of Object.entries(found)) {
        const { input, inner } = controls[key] ?? {};
        if (inner) inner.set(value);
        if (input) Object.assign(input, inner ? { checked: true } : { value: shown(value) }).dispatchEvent(new Event("change"));
      }
    },
  };
}
