// Set-up: the terminals, links and PLCs in the files, one terminal's tags, and the changes made here.
import { Refusal, get, path } from "../api.js";
import { fill, h } from "../dom.js";
import { askToReload } from "../reload.js";
import { editLink, editPlc, editTag, editTerminal, plcOf } from "../setup/entries.js";
import { protocolTitle } from "../setup/labels.js";
import { reviewChange } from "../setup/review.js";
import { importTags } from "../setup/tag-import.js";
import { button, card, dialog, faultList, fileButton, heading, table } from "../widgets.js";
import { count, dateTime, some } from "../words.js";

const PROPOSAL = "setup.proposal";
const TAGS_SHOWN = 200;

export async function setup({ root, name, signal, reload }) {
  fill(root, heading("Set-up", "Reading the files…"));
  // One after the other, since they queue for one helper process.
  const plant = { ...(await get("/setup")), forms: await get("/setup/forms"), ports: name ? [] : await get("/setup/ports") };

  /** Runs a dialog, and shows the outcome. */
  async function run(work) {
    const version = plant.version;
    let changed = false;
    try {
      changed = await work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      changed = error.status === 409;
      await dialog({ title: "Nothing was changed", content: faultList(error.faults) });
    }
    if ((changed || plant.version !== version) && !signal.aborted) reload();
  }
  if (name) return showTags(root, plant, name, run);
  showPlant(root, plant, run);
  if (!signal.aborted) takeProposal(plant, run);
}

/** A row's button, whose name for a screen reader says which row. */
function rowButton(verb, subject, action) {
  const element = button(verb, action, ".quiet");
  element.setAttribute("aria-label", `${verb} ${subject}`);
  return element;
}

function showPlant(root, plant, run) {
  const { terminals, links, plcs, forms } = plant;
  const having = (entries, test) => Object.keys(entries).filter((name) => test(entries[name]));
  const usersOf = (link) => [...having(terminals, (each) => each.link === link), ...having(plcs, (each) => each.link === link)];
  const removal = (section, name) => ({ action: "remove", section, name });
  const actions = (noun, name, editor, edits) => [
    rowButton("Change", `${noun} ${name}`, () => run(() => editor(plant, name))),
    rowButton("Remove", `${noun} ${name}`, () => run(() => reviewChange(plant, { edits }))),
  ];
  const bold = ([name]) => h("b", name);
  const link = (text, href, name) => h("a.button.quiet", { href, "aria-label": `${text} of ${name}` }, text);

  const terminalActions = ([name, terminal]) => {
    const isAlone = terminal.link in links && usersOf(terminal.link).length === 1;
    return [
      link("Tags", path`#/setup/${name}`, name),
      terminal.page_set && link("Pages", path`#/pages/${terminal.page_set}`, name),
      link("Test", path`#/commission/${name}`, name),
      actions("terminal", name, editTerminal, [removal("terminals", name), ...(isAlone ? [removal("links", terminal.link)] : [])]),
    ];
  };
  const terminalColumns = [
    ["Terminal", ([name]) => h("a", { href: path`#/terminals/${name}` }, h("b", name))],
    ["Model", ([, { model }]) => forms.models[model]?.title ?? model],
    ["Link", ([, each]) => each.link],
    ["Modbus unit", ([, { unit }]) => unit, ".minor"],
    ["PLC", ([, each]) => plcOf(each), ".minor"],
    ["", terminalActions, ".actions"],
  ];
  const linkColumns = [
    ["Link", bold],
    ["Port", ([, { port }]) => port, ".mono.wrap"],
    ["Line", ([, { baud = 9600, format = "8N1", network }]) => `${baud} ${format}${network ? ", shared" : ""}`, ".tight"],
    ["Used by", ([name]) => some(usersOf(name)), ".minor"],
    ["", ([name]) => actions("link", name, editLink, [removal("links", name)]), ".actions"],
  ];
  const plcColumns = [
    ["PLC", bold],
    ["Protocol", ([, { protocol }]) => protocolTitle(protocol)],
    ["Address", ([, each]) => each.host ?? each.url ?? each.link, ".mono.wrap"],
    ["Used by", ([name]) => some(having(terminals, (each) => plcOf(each) === name)), ".minor"],
    ["", ([name]) => actions("PLC", name, editPlc, [removal("plcs", name)]), ".actions"],
  ];
  const historyColumns = [
    ["When", ({ time }) => dateTime(time), ".tight"],
    ["Who", ({ author }) => author],
    ["Change", ({ number, summary }) => `${number}. ${summary}`, ".wrap"],
    ["", ({ number }) => rowButton("Undo", `change ${number}`, () => run(() => reviewChange(plant, { undo: number }))), ".actions"],
  ];
  const add = (text, editor, style) => button(text, () => run(() => editor(plant)), style);
  fill(
    root,
    heading("Set-up", "You see every change before it is applied, and can undo it", button("Reload the files…", () => run(askToReload))),
    faultList(plant.faults),
    h(
      ".stack.setup",
      card("Terminals", "", add("Add a terminal", editTerminal, ".primary"), table(terminalColumns, Object.entries(terminals), "No terminals yet.")),
      card("Links", "Serial ports and device servers", add("Add a link", editLink), table(linkColumns, Object.entries(links), "No links yet.")),
      card("PLCs", "Those that the gateway polls", add("Add a PLC", editPlc), table(plcColumns, Object.entries(plcs), "None. A PLC that writes to the gateway needs no entry here.")),
      card("Changes", "", null, table(historyColumns, plant.history, "Nothing has been changed here yet.")),
    ),
  );
}

async function showTags(root, plant, terminal, run) {
  const seen = await get(path`/setup/terminals/${terminal}/tags`);
  const remove = (name) => reviewChange(seen, { edits: [{ action: "remove", section: "tags", terminal, name }] });
  const columns = [
    ["Tag", ([name]) => h("b", name), ".wrap"],
    ["Type", ([, { type }]) => type],
    ["Modbus address", ([, { modbus }]) => modbus, ".mono"],
    ["In the PLC", ([, { plc }]) => plc, ".mono.wrap"],
    ["Description", ([, { description, units }]) => [description, units].filter(Boolean).join(" · "), ".wrap.minor"],
    ["", ([name]) => [
      rowButton("Change", `tag ${name}`, () => run(() => editTag(plant, terminal, seen, name))),
      rowButton("Remove", `tag ${name}`, () => run(() => remove(name))),
    ], ".actions"],
  ];
  const all = Object.entries(seen.tags);
  const list = h("div");
  const search = h("input", { type: "search", placeholder: "Find a tag", "aria-label": "Find a tag", oninput: show });
  function show() {
    const found = all.filter(([name, tag]) => [name, ...Object.values(tag)].join(" ").toLowerCase().includes(search.value.toLowerCase()));
    fill(
      list,
      table(columns, found.slice(0, TAGS_SHOWN), all.length ? "No tag matches." : "No tags yet. Add one, or import a list from Kepware, CLICK, TIA, Logix or Excel."),
      found.length > TAGS_SHOWN && h("p.empty", `Search to see the other ${count(found.length - TAGS_SHOWN, "tag")}.`),
    );
  }
  show();
  const others = seen.terminals.filter((name) => name !== terminal);
  const { unit } = plant.terminals[terminal];
  fill(
    root,
    heading(
      `Tags of ${terminal}`,
      [h("a", { href: "#/setup" }, "Set-up"), unit !== undefined && ` · Modbus unit ${unit}`, others.length > 0 && ` · They are also the tags of ${some(others)}`],
      fileButton("Import a list…", ".csv,.xlsx,.txt,.tsv", (file) => run(() => importTags(plant, terminal, seen, file))),
      button("Add a tag", () => run(() => editTag(plant, terminal, seen)), ".primary"),
    ),
    h(".setup", card(count(all.length, "tag"), "", search, list)),
  );
}

/** The findings of the commissioning test. */
function takeProposal(plant, run) {
  const proposal = JSON.parse(sessionStorage.getItem(PROPOSAL));
  sessionStorage.removeItem(PROPOSAL);
  if (!proposal) return;
  const edits = [
    { action: "change", section: "terminals", name: proposal.terminal, values: proposal.settings ?? {} },
    { action: "change", section: "links", name: plant.terminals[proposal.terminal]?.link ?? "", values: proposal.link ?? {} },
  ];
  run(() => reviewChange(plant, { edits: edits.filter(({ values }) => Object.keys(values).length) }));
}
