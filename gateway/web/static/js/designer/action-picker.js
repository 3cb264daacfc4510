// Chooses what a button does. Actions can be combined, each kind once.
import { fill, h } from "../dom.js";
import { button, field, select } from "../widgets.js";
import { choice, isBit, isNumber, isWhole, numberIn, numberInput, tagPicker } from "./pickers.js";

const ACTIONS = {
  momentary: ["Hold a bit on while pressed", isBit],
  set: ["Switch a bit on", isBit],
  reset: ["Switch a bit off", isBit],
  toggle: ["Switch a bit over", isBit],
  count: ["Count presses", isWhole],
  write: ["Write a value", () => true],
  step: ["Step a value up or down", isNumber],
  goto: ["Go to a page"],
  back: ["Go back"],
};

export const pageTitle = ({ number, name }) => `Page ${number}${name ? `: ${name}` : ""}`;

/** Its value has the keys of the actions, with null for one that was taken away. */
export function actionPicker(settings, tags, pages) {
  const rows = [];
  const list = h(".stack.close");

  function addRow(first) {
    const kind = select([["", "Only report the press"], ...Object.entries(ACTIONS).map(([key, [words]]) => [key, words])], { value: first });
    const name = rows.length ? `Action ${rows.length + 1}` : "Action";
    kind.setAttribute("aria-label", name);
    const row = { kind, element: h(".action") };
    const details = h(".joined");
    kind.onchange = () => {
      const tag = row.details?.picker?.value;
      const kept = tags.some((each) => each.name === tag && ACTIONS[kind.value]?.[1]?.(each)) ? tag : undefined;
      row.details = detailsOf(kind.value, settings[kind.value], kept, tags, pages);
      fill(details, row.details.elements);
      limitChoices();
    };
    rows.push(row);
    list.append(fill(row.element, field(name, kind), details));
    kind.onchange();
    return kind;
  }

  function limitChoices() {
    for (const { kind } of rows) {
      for (const option of kind.options) option.disabled = Boolean(option.value) && rows.some((row) => row.kind !== kind && row.kind.value === option.value);
      kind.options[0].text = rows.length > 1 ? "Nothing more" : "Only report the press";
    }
  }

  const present = Object.keys(settings).filter((key) => key in ACTIONS && settings[key] !== null && settings[key] !== false);
  for (const key of present.length ? present : [""]) addRow(key);
  return {
    element: h(".stack.close", list, h("div", button("Add another action", () => addRow("").focus(), ".quiet"))),
    get value() {
      const chosen = rows.filter((row) => row.kind.value).map((row) => [row.kind.value, row.details.read()]);
      return Object.fromEntries([...present.map((key) => [key, null]), ...chosen]);
    },
  };
}

function detailsOf(kind, written, keptTag, tags, pages) {
  if (!kind || kind === "back") return { elements: [], read: () => true };
  if (kind === "goto") {
    const reference = (page) => (String(page.number) === String(written) ? page.number : page.name || page.number);
    const page = choice([["", "Choose a page…"], ...pages.map((each) => [reference(each), pageTitle(each)])], written, { required: true, "aria-label": "Page to go to" }, " (no such page)");
    return { elements: field("Page to go to", page), read: () => pages.map(reference).find((each) => String(each) === page.value) ?? written };
  }
  const hasAmount = kind === "write" || kind === "step";
  const picker = tagPicker(tags, keptTag ?? (hasAmount ? written?.tag : written), { suits: ACTIONS[kind][1], onChange: () => showAmount() });
  const holder = h("div", { hidden: !hasAmount });
  let amount;
  function showAmount() {
    if (!hasAmount) return;
    const before = amount?.value ?? (kind === "step" ? (written?.by ?? 1) : written?.value);
    const { tag } = picker;
    if (tag && isBit(tag)) amount = choice([["true", "On"], ["false", "Off"]], String(!["0", "false"].includes(String(before))));
    else if (tag?.type === "string") amount = h("input", { value: before ?? "" });
    else amount = numberInput(before, { min: "", max: "", step: "any", required: true });
    fill(holder, field(kind === "step" ? "Step, negative for down" : "Value to write", amount));
  }
  showAmount();
  function read() {
    if (!hasAmount) return picker.value;
    const value = amount.type === "number" ? numberIn(amount) : amount.tagName === "SELECT" ? amount.value === "true" : amount.value;
    return { ...written, tag: picker.value, [kind === "step" ? "by" : "value"]: value };
  }
  return { elements: [picker.element, holder], picker, read };
}
