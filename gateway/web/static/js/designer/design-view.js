// The designer proper: pages, tools, the grid, and the faults that are marked on it.
import { Refusal, may } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { poll } from "../timing.js";
import { button, faultList } from "../widgets.js";
import { capital } from "../words.js";
import { pageTitle } from "./action-picker.js";
import { Grid } from "./grid.js";
import { senseInput } from "./grid-input.js";
import { pageDialog, removePageDialog } from "./page-dialogs.js";
import { partDialog } from "./part-dialog.js";
import { KINDS, clamp, nameOf } from "./parts.js";
import { screenChoice } from "./screen-choice.js";
import { otherScreens, partList } from "./side-lists.js";

const LIVE_MILLISECONDS = 2000;
const REST_FACTOR = 10; // a large page set is drawn less often, so that edits seldom wait for it
const NEW_SIZES = { value: {}, entry: {}, button: {}, box: { width: 12, height: 3 }, bar: { width: 10, height: 1 } };
const KEYS = [
  ["Arrows", "move the cursor"],
  ["Insert", "go to the tools"],
  ["Enter", "change a part"],
  ["Delete", "remove it"],
  ["Shift + arrows", "move it"],
  ["Ctrl + Shift + arrows", "resize it"],
];

/** `showLine(number)` opens the text view there. */
export function designView(draft, models, showLine) {
  const mayEdit = may("admin");
  const [status, said, faults] = [h("span.grow"), h("p.note.warn.said", { role: "status", hidden: true }), h("div")];
  const grid = new Grid(draft, showChosen);
  let inputs = Promise.resolve();
  let dialogsOpened = 0;

  function say(words) {
    said.hidden = !words;
    said.textContent = words;
  }

  function inTurn(work, { quietly = false } = {}) {
    const result = inputs.then(async () => {
      if (!quietly) say("");
      try {
        await work();
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        say(`${capital(error.faults[0].cause)}; ${error.faults[0].fix}.`);
        grid.moveTo(grid.cursor);
      }
    });
    inputs = result.catch(reportError);
    return inputs;
  }

  /** What was typed while a part's dialog was on its way was meant for that, and must not reach the page after it. */
  function inputInTurn(work, options) {
    const before = dialogsOpened;
    return inTurn(() => before === dialogsOpened && work(), options);
  }

  function follow(board) {
    if (board?.chosen) grid.pick(board.chosen);
    if (board?.notes.length) say(board.notes.join(" "));
    grid.focus();
  }

  const apply = async (edit) => follow(await draft.edit(() => edit));

  async function change() {
    await draft.settled();
    if (grid.chosen) follow(await partDialog(draft, grid.chosen, () => (dialogsOpened += 1)));
  }

  async function remove() {
    await draft.settled();
    if (!grid.chosen) return;
    await apply({ do: "remove", id: grid.chosen.id });
    grid.moveTo(grid.cursor);
  }

  /** At the cursor, or over the cells that the mouse has swept. */
  async function add(kind) {
    await draft.settled();
    const [{ rows, columns }, swept] = [grid.size, grid.outline];
    const wanted = { width: 1, height: 1, ...NEW_SIZES[kind], ...grid.cursor, ...swept };
    const least = kind === "box" ? 2 : 1;
    const [row, column] = [Math.min(wanted.row, rows - least + 1), Math.min(wanted.column, columns - least + 1)];
    const size = { width: clamp(wanted.width, least, columns - column + 1), height: clamp(wanted.height, least, rows - row + 1) };
    if (kind === "box") return apply({ do: "put", kind, row, column, settings: size });
    // A name that was typed in brackets becomes the button.
    const [, label] = (kind === "button" && !swept && grid.chosen?.kind === "text" && grid.chosen.title.match(/^\[([^[\]]+)\]$/)) || [];
    const settings = { label, ...(swept && kind === "button" && size) };
    const board = await partDialog(draft, { kind, place: label ? grid.chosen.place : { row, column, ...size }, settings });
    follow(board);
    // Typing goes on after it, as it would after a word.
    const place = board && grid.chosen?.place;
    if (place) grid.moveTo({ row: place.row, column: place.column + place.width }, 1);
  }

  const goTo = (where) => inTurn(() => draft.draw(where).then(() => draft.board.screens.length && grid.moveTo(where.screen ? grid.cursor : { row: 1, column: 1 })));
  const onPages = (ask) => () =>
    inTurn(async () => {
      await draft.settled();
      if (!(await ask())) return;
      grid.moveTo({ row: 1, column: 1 });
      follow(draft.board);
    });

  const page = h("select.grow", { "aria-label": "Page", onchange: () => goTo({ page: Number(page.value) }) });
  const screen = screenChoice(draft, models, (chosen) => goTo({ screen: chosen }));
  const removePage = tool("Remove page", onPages(() => removePageDialog(draft)), ".quiet");
  const pageTools = [
    tool("Add page", onPages(() => pageDialog(draft, { isNew: true }))),
    tool("Page settings", onPages(() => pageDialog(draft, { isNew: false })), ".quiet"),
    removePage,
  ];
  const adders = Object.keys(NEW_SIZES).map((kind) => tool([h(`i.swatch.is-${kind}`), KINDS[kind].name], () => inTurn(() => add(kind))));
  adders.forEach((each, index) => {
    each.onkeydown = ({ key }) => void (key === "Escape" ? grid.focus() : adders[index + { ArrowLeft: -1, ArrowRight: 1 }[key]]?.focus());
  });
  const partTools = [tool("Change", () => inTurn(change)), tool("Remove", () => inTurn(remove))];
  const [others, parts] = [otherScreens(draft, (chosen) => goTo({ screen: chosen })), partList(draft, grid)];
  const board = h(
    ".split.designer",
    h(
      ".stack",
      h(
        "section.card",
        h("header", page, mayEdit && pageTools),
        h(".row.tools", mayEdit && [h("span.muted.small", "Add"), adders], h("span.grow"), screen.element),
        grid.element,
        h("footer.small", status, mayEdit && partTools),
      ),
      said,
      faults,
      mayEdit && h("p.muted.small.shortcuts", "Click and type. Drag a part to move it. ", KEYS.map(([key, words]) => h("span", h("kbd", key), ` ${words}`))),
    ),
    h(".stack", others.element, parts.element),
  );
  const unreadable = h(".stack");

  function showChosen() {
    const { chosen, cursor } = grid;
    fill(status, h("span.muted", `Row ${cursor.row}, column ${Math.min(cursor.column, grid.size.columns)}`), chosen && [" · ", h("b", nameOf(chosen))]);
    for (const each of partTools) each.disabled = !chosen;
    parts.show();
  }

  function where(fault) {
    const jump = (text, work) => button(text, () => inTurn(work).then(() => grid.focus()));
    const part = draft.board.parts.find((each) => each.id === fault.part);
    const needsText = fault.cause.startsWith("unknown key");
    if (needsText) return button(`Line ${fault.line}`, () => showLine(fault.line));
    if (part) return jump(nameOf(part), () => grid.pick(part.id));
    if (fault.area) return jump(`Row ${fault.area.row}`, () => grid.moveTo(fault.area));
    if (fault.page !== null && fault.page !== draft.page) return button(pageTitle(draft.board.pages[fault.page]), () => goTo({ page: fault.page }));
    return fault.line && fault.place === draft.name ? button(`Line ${fault.line}`, () => showLine(fault.line)) : fault.place && h("b", `${fault.place}: `);
  }

  function show() {
    if (!draft.board) return;
    const { pages, screens, faults: found } = draft.board;
    [board.hidden, unreadable.hidden] = [!screens.length, screens.length > 0];
    if (!screens.length) {
      refill(unreadable, found, () => [h("p.note.muted", "The pages cannot be drawn until this is mended in the text view. Nothing is lost."), faultList(found, where)]);
      return;
    }
    const titles = pages.map((each, index) => `${pageTitle(each)}${each.home ? " (home)" : ""}${found.some((fault) => fault.page === index && !fault.warning) ? " · has a fault" : ""}`);
    refill(page, titles, () => (pages.length ? titles : ["Page 1 (empty)"]).map((title, index) => h("option", { value: index }, title)));
    if (page.shownPage !== `${draft.page} ${page.shownState}`) page.value = draft.page;
    page.shownPage = `${draft.page} ${page.shownState}`;
    removePage.disabled = !pages.length;
    refill(faults, [found, draft.page], () => faultList(found, where));
    for (const each of [grid, screen, others]) each.show();
  }

  grid.keyboard.hidden = !mayEdit;
  if (mayEdit) senseInput(draft, grid, { inTurn: inputInTurn, say, apply, change, remove, add: () => adders[0].focus() });
  draft.addEventListener("change", show);
  return {
    element: h("div", unreadable, board),
    settled: () => inputs.then(() => draft.settled()),
    /** "undo" or "redo", after the keys that came before it and ahead of those that follow. */
    travel: (way) => inTurn(() => draft[way]()),
    async open(signal) {
      board.hidden = true;
      await draft.draw();
      let restUntil = performance.now() + LIVE_MILLISECONDS / 2;
      async function drawLiveValues() {
        const began = performance.now();
        if (began < restUntil) return;
        await draft.draw();
        restUntil = began + REST_FACTOR * (performance.now() - began);
      }
      poll(signal, LIVE_MILLISECONDS, drawLiveValues, ({ faults: [first] }) => say(`${capital(first.cause)}; ${first.fix}.`));
    },
  };
}

/** Unlike `button`, it is not disabled while it works, since that would cost it the focus. */
function tool(text, action, style = "") {
  let isWorking = false;
  async function onclick() {
    if (isWorking) return;
    isWorking = true;
    await action();
    isWorking = false;
  }
  return h(`button${style}`, { type: "button", onclick }, text);
}
