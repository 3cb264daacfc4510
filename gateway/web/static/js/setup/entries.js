// The forms of a link, a PLC, a terminal and a tag. Each adds one if it is given no name.
import { fill, h } from "../dom.js";
import { select } from "../widgets.js";
import { grid, labelled, more, settingsForm } from "./form.js";
import { TYPES, protocolTitle } from "./labels.js";
import { linkForm } from "./port.js";
import { formDialog } from "./review.js";

const named = (names) => names.map((name) => [name, name]);
const nameInput = () => h("input", { required: true, maxLength: 64, autocomplete: "off", spellcheck: false });
const edit = (section, name, input, values) => ({ action: name ? "change" : "add", section, name: name ?? input.value.trim(), values });
export const plcOf = (terminal) => terminal.plc?.name ?? terminal.plc;

export function freeName(wanted, taken) {
  let name = wanted;
  for (let number = 2; Object.hasOwn(taken, name); number++) name = `${wanted}-${number}`;
  return name;
}

/** The keys that depend on a model or a protocol. Those of the one that it had before are removed. */
function chosenForm(kinds, picker, values, options) {
  const [usual, rest] = [h(".contents"), h(".contents")];
  const fieldsOf = (kind) => kinds[kind]?.fields ?? [];
  const original = picker.value;
  let form;
  function build() {
    const typed = form?.patch() ?? {};
    form = settingsForm(fieldsOf(picker.value), values, options);
    form.set(Object.fromEntries(Object.entries(typed).filter(([, value]) => typeof value !== "object")));
    fill(usual, form.usual);
    fill(rest, form.more);
  }
  picker.addEventListener("change", build);
  build();
  const isGone = ({ key }) => key in values && !fieldsOf(picker.value).some((field) => field.key === key);
  const patch = () => ({ ...Object.fromEntries(fieldsOf(original).filter(isGone).map(({ key }) => [key, null])), ...form.patch() });
  return { usual, more: rest, patch, set: (found) => form.set(found) };
}

function kindPicker(options, value) {
  const known = value === undefined || options.some(([each]) => each === value);
  return select(known ? options : [...options, [value, value]], value === undefined ? {} : { value });
}

export function editLink(plant, name) {
  const [input, form] = [nameInput(), linkForm(plant, plant.links[name] ?? {})];
  return formDialog(plant, {
    title: name ? `Link ${name}` : "Add a link",
    content: [grid(!name && labelled("Name", input), form.usual), more(grid(form.more))],
    change: () => ({ edits: [edit("links", name, input, form.patch())] }),
  });
}

export function plcForm(plant, name) {
  const [input, values] = [nameInput(), plant.plcs[name] ?? {}];
  const protocol = kindPicker(Object.keys(plant.forms.protocols).map((each) => [each, protocolTitle(each)]), values.protocol);
  const form = chosenForm(plant.forms.protocols, protocol, values, {
    usual: ["host", "url", "link", "unit", "rack", "slot", "user", "password"],
    without: ["protocol"],
    looks: { link: { options: named(Object.keys(plant.links)), whenEmpty: "Choose…" } },
  });
  return {
    content: [grid(!name && labelled("PLC name", input), labelled("Protocol", protocol), form.usual), more(grid(form.more))],
    edit: () => edit("plcs", name, input, { protocol: protocol.value, ...form.patch() }),
  };
}

export function editPlc(plant, name) {
  const form = plcForm(plant, name);
  return formDialog(plant, { title: name ? `PLC ${name}` : "Add a PLC", content: form.content, change: () => ({ edits: [form.edit()] }) });
}

/** `plc: line1` is short for `plc: {name: line1}`. */
function terminalPlcForm(plant, terminal) {
  const values = typeof terminal.plc === "object" ? (terminal.plc ?? {}) : { name: terminal.plc };
  const looks = {
    name: { label: "PLC", options: named(Object.keys(plant.plcs)), whenEmpty: "None", hint: "That the gateway polls for it" },
    offset: { label: "Offset in the PLC" },
    prefix: { label: "Prefix in the PLC" },
  };
  const form = settingsForm(plant.forms.terminal.find(({ key }) => key === "plc").fields, values, { looks });
  function patch() {
    const changes = form.patch();
    if (!form.controls.name.input.value) return values.name ? { plc: null } : {};
    const isShort = typeof terminal.plc !== "object" && String(Object.keys(changes)) === "name";
    return Object.keys(changes).length ? { plc: isShort ? changes.name : changes } : {};
  }
  return { ...form, patch };
}

export function editTerminal(plant, name) {
  const { forms, terminals, links } = plant;
  const [input, values] = [nameInput(), terminals[name] ?? {}];
  const model = kindPicker(Object.entries(forms.models).map(([each, { title }]) => [each, title]), values.model);
  const own = chosenForm(forms.models, model, values, { usual: ["address", "rows", "columns"] });
  const plc = terminalPlcForm(plant, values);
  const whenEmpty = name ? "None" : "New, of its own";
  const owners = Object.entries(terminals).filter(([, { mapping }]) => mapping).reverse();
  const mappings = [...new Map(owners.map(([owner, { mapping }]) => [mapping, `Those of ${owner}`]))].reverse();
  const common = settingsForm(forms.terminal, values, {
    usual: ["unit", "mapping", "page_set", "library"],
    without: ["model", "link", "plc"],
    looks: {
      unit: { placeholder: name ? "" : "The next free one" },
      offset: { label: "Offset of its Modbus addresses" },
      mapping: { options: mappings, whenEmpty },
      page_set: { options: named(plant.page_sets), whenEmpty },
      library: { options: named(plant.libraries), whenEmpty },
    },
  });

  const link = kindPicker([["", "A new link"], ...Object.entries(links).map(([each, { port }]) => [each, `${each} · ${port}`])], values.link);
  const line = linkForm(plant, {}, (found) => {
    model.value = found.model;
    model.dispatchEvent(new Event("change"));
    if (found.address !== null) own.set({ address: found.address });
  });
  const lineParts = [h("fieldset.settings.boxed", line.usual), h("fieldset.settings.boxed", h("legend", "Its link"), line.more)];
  link.onchange = () => lineParts.forEach((part) => (part.hidden = part.disabled = link.value !== ""));
  link.onchange();

  function change() {
    const linkName = link.value || freeName(name ?? input.value.trim(), links);
    const newLink = link.value ? [] : [{ action: "add", section: "links", name: linkName, values: line.patch() }];
    const patch = { model: model.value, link: linkName, ...own.patch(), ...common.patch(), ...plc.patch() };
    return { edits: [...newLink, edit("terminals", name, input, patch)] };
  }
  return formDialog(plant, {
    title: name ? `Terminal ${name}` : "Add a terminal",
    content: [
      grid(!name && labelled("Name", input), labelled("Link", link)),
      lineParts[0],
      grid(labelled("Model", model), own.usual, common.usual, plc.usual),
      more(grid(own.more, plc.more, common.more), lineParts[1]),
    ],
    change,
  });
}

const ACCESS = [["write", "Write and read it"], ["read", "Only read it"], ["none", "Not see it"]];

export function editTag(plant, terminal, table, name) {
  const [input, values] = [nameInput(), table.tags[name] ?? {}];
  const types = plant.forms.tag.find(({ key }) => key === "type").choices;
  const form = settingsForm(plant.forms.tag, values, {
    usual: ["type", "length", "units", "modbus", "plc", "description"],
    looks: {
      type: { options: types.map((type) => [type, TYPES[type] ?? type]) },
      modbus: { placeholder: name ? "" : "The next free one" },
      offset: { hint: "Added to what the operator sees" },
    },
  });
  const { type, length, plc } = form.controls;
  type.input.onchange = () => {
    length.element.hidden = type.input.value !== "string";
    if (length.element.hidden) length.input.value = "";
    else length.input.value ||= 12;
  };
  form.set({ type: values.type ?? "uint16" });
  const access = select(ACCESS, { onchange: () => (plc.input.oninput = null) });
  plc.input.oninput = () => (access.value = plc.input.value ? "none" : "write");

  function change() {
    const patch = form.patch();
    if ("initial" in patch && patch.initial !== null && type.input.value === "string") patch.initial = form.controls.initial.input.value;
    return { edits: [{ ...edit("tags", name, input, patch), terminal, access: access.value }] };
  }
  return formDialog(table, {
    title: name ? `Tag ${name}` : `Add a tag to ${terminal}`,
    content: [grid(!name && labelled("Name", input), form.usual, !name && labelled("Modbus clients may", access)), more(grid(form.more))],
    change,
  });
}
