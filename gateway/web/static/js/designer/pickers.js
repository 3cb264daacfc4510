// Choosers for a tag, a format, keys and a PIN. Each gives `{element, value}`, and keeps a choice it does not know.
import { fill, h } from "../dom.js";
import { button, field, select } from "../widgets.js";

const SEARCH_FROM = 15;
const NEW_PIN = "+";
export const CLOCKS = [["@time", "The time of day"], ["@date", "The date"]];
const CLOCK_FORMS = {
  "@time": [["", "14:30:59"], ["%H:%M", "14:30"], ["%I:%M", "02:30"]],
  "@date": [["", "2030-12-31"], ["%d.%m.%Y", "31.12.2030"], ["%d/%m/%Y", "31/12/2030"], ["%m/%d/%Y", "12/31/2030"], ["%d.%m.", "31.12."]],
};

export const isBit = (tag) => tag.type === "bool";
export const isNumber = (tag) => !isBit(tag) && tag.type !== "string";
export const isWhole = (tag) => isNumber(tag) && !tag.type.startsWith("float");

/** A select that has `value` among its options, even if the file has one that is not offered. */
export function choice(options, value, properties = {}, note = "") {
  const wanted = String(value ?? "");
  const known = options.some(([each]) => String(each) === wanted);
  return select(known || !wanted ? options : [[wanted, `${wanted}${note}`], ...options], { ...properties, ...((known || wanted) && { value: wanted }) });
}

export const numberInput = (value, properties = {}) => h("input", { type: "number", min: 1, max: 255, value: value ?? "", ...properties });
export const numberIn = (input) => (input.value === "" ? null : Number(input.value));
export const tick = (text, checked) => {
  const input = h("input", { type: "checkbox", checked: Boolean(checked) });
  return Object.assign(h("label.check", input, text), { input });
};

/** `suits(tag)` says which are offered. */
export function tagPicker(tags, value, { suits = () => true, extra = [], onChange = () => {}, name = "Tag" } = {}) {
  const kindOf = (tag) => tag.units || (isBit(tag) ? "on or off" : isNumber(tag) ? "number" : "text");
  const offered = tags.filter(suits).map((tag) => [tag.name, `${tag.name} (${kindOf(tag)})${tag.description && ` · ${tag.description.slice(0, 60)}`}`]);
  const none = offered.length ? "Choose a tag…" : "No terminal that uses these pages has a suitable tag";
  const list = choice([["", none], ...offered, ...extra], value, { required: true, "aria-label": name, onchange: onChange }, " (not a suitable tag)");
  const all = [...list.options];
  const search = offered.length >= SEARCH_FROM && h("input", { type: "search", placeholder: "Search", "aria-label": "Search the list" });
  if (search) {
    search.onkeydown = (event) => event.key !== "Enter" || (list.focus(), false);
    search.oninput = () => {
      const [before, words] = [list.value, search.value.toLowerCase()];
      const found = all.filter((option) => option.value && option.text.toLowerCase().includes(words));
      fill(list, all.find((option) => !option.value), found);
      list.value = found.some((option) => option.value === before) ? before : (found[0]?.value ?? "");
      onChange();
    };
  }
  return {
    element: h(".field", name, h(".joined", search, list)),
    get value() {
      return list.value;
    },
    get tag() {
      return tags.find((tag) => tag.name === list.value);
    },
  };
}

function formsFor(name, tag) {
  if (CLOCK_FORMS[name]) return CLOCK_FORMS[name];
  if (tag?.type === "string") return [["", "Text"]];
  const decimals = [1, 2, 3, 4].map((places) => [`.${places}f`, `${places} decimal${places > 1 ? "s" : ""}: ${(12.3456).toFixed(places)}`]);
  return [
    ["", tag?.has_states ? "The name of its state" : "As suits the tag"],
    ["d", "Whole number: 12"],
    ...(tag && isBit(tag) ? [] : decimals),
    ...(!tag || isWhole(tag) ? [["X", "Hexadecimal: 1F"], ["b", "Binary: 1011"]] : []),
  ];
}

/** Its value is a whole placeholder, such as `{speed:5.1f}`. Call `follow` with the tag, and at each change of it. */
export function formatPicker({ placeholder = "", format = {} }) {
  const written = CLOCK_FORMS[format.tag] ? placeholder.slice(format.tag.length + 2, -1) : `${format.precision == null ? "" : `.${format.precision}`}${format.form ?? ""}`;
  const width = numberInput(format.width, { max: 240, placeholder: "Automatic" });
  const align = choice([["", "Automatic"], ["<", "Left"], ["^", "Centre"], [">", "Right"]], format.align);
  const ticks = [tick("Units", format.with_units), tick("Leading zeros", format.zeros), tick("Plus sign", format.plus)];
  const element = h(".pairs");
  let [name, form, shownTicks] = ["", null, []];
  return {
    element,
    follow(chosen, tag) {
      const [forms, before] = [formsFor(chosen, tag), form?.value];
      form = choice(forms, form ? (forms.some(([each]) => each === before) ? before : "") : written, { "aria-label": "Format" }, " (as written)");
      name = chosen;
      shownTicks = tag && !isNumber(tag) ? [] : ticks.filter((each) => each !== ticks[0] || !tag || tag.units);
      const sizing = !CLOCK_FORMS[name] && [field("Width", width), field("Alignment", align), h(".row.whole.ticks", shownTicks)];
      fill(element, h(".whole", field("Format", form)), sizing);
    },
    get value() {
      const [units, zeros, plus] = ticks.map((each) => shownTicks.includes(each) && each.input.checked);
      const spec = CLOCK_FORMS[name] ? form.value : [align.value, plus && "+", zeros && "0", numberIn(width), form.value, units && "u"].filter(Boolean).join("");
      return `{${name}${spec && `:${spec}`}}`;
    },
  };
}

/** `taken` maps a key to the button that has it. Its value is null, a key or a list. */
export function keyPicker(keys, value, taken) {
  const chosen = [value ?? []].flat();
  const [chips, list] = [h(".row"), select([], { "aria-label": "Key" })];
  const isChosen = (name) => chosen.map(String).includes(name);
  const option = ({ name, lacking }) => {
    const note = taken.has(name) ? `presses ${taken.get(name)}` : lacking.length && `not on ${lacking.join(", ")}`;
    return h("option", { value: name, disabled: taken.has(name) || isChosen(name) }, note ? `${name} (${note})` : name);
  };
  function show() {
    const chip = (key, index) => Object.assign(button(`${key} ×`, () => (chosen.splice(index, 1), show(), list.focus())), { ariaLabel: `Remove key ${key}` });
    fill(list, h("option", { value: "" }, chosen.length ? "No other key" : "None: by touch only"), keys.map(option));
    fill(chips, chosen.map(chip), list, more);
    more.hidden = true;
  }
  // A key is taken only when asked, since the arrows change a select at every step.
  const more = button("Add another key", () => (chosen.push(list.value), show(), list.focus()), ".quiet");
  list.onchange = () => (more.hidden = !list.value);
  show();
  return {
    element: h(".field", "Key that presses it", chips),
    get value() {
      const all = [...chosen, ...(list.value ? [list.value] : [])];
      return all.length > 1 || (all.length && Array.isArray(value)) ? all : (all[0] ?? null);
    },
  };
}

/** `pins` are those that are set or asked for. Its value is a name, or "". */
export function pinPicker(pins, value, title) {
  const options = [["", "No PIN"], ...pins.map((pin) => [pin.name, pin.is_set ? pin.name : `${pin.name} (no digits yet)`]), [NEW_PIN, "A new PIN…"]];
  const list = choice(options, value, { "aria-label": title }, " (no digits yet)");
  const name = h("input", { maxLength: 64, placeholder: "Its name, such as supervisor", "aria-label": "Name of the new PIN" });
  const hint = h("span", "Set its digits under Access. Until then, nobody can get past it.");
  list.onchange = () => {
    name.hidden = name.disabled = !(name.required = list.value === NEW_PIN);
    hint.hidden = !list.value || pins.some((pin) => pin.name === list.value && pin.is_set);
  };
  list.onchange();
  return {
    element: h(".field", title, h(".joined", list, name), hint),
    get value() {
      return list.value === NEW_PIN ? name.value.trim() : list.value;
    },
  };
}
