// What the keyboard, the mouse and a finger do on the grid.
import { partAt, placing, shifted } from "./parts.js";
import { Typist } from "./typist.js";

const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/**
 * `actions` has `inTurn(work)`, which keeps inputs in order while one waits for the gateway, and `say`, `apply`,
 * `change`, `remove` and `add`, which puts the focus on the tools.
 */
export function senseInput(draft, grid, actions) {
  senseKeys(draft, grid, actions);
  sensePointer(draft, grid, actions);
}

async function drop(grid, part, place, actions) {
  const edit = placing(part, place);
  if (edit) await actions.apply(edit);
  grid.outline = null;
  grid.show();
}

function senseKeys(draft, grid, actions) {
  const { keyboard } = grid;
  const typist = new Typist(draft, grid, actions.say);
  let carried = null; // the part whose outline the arrows move, until Shift comes up

  async function carry([down, across], isResize) {
    if (!carried) await draft.settled();
    const part = carried ?? grid.chosen;
    if (!part?.place) return actions.say("Nothing stands here to move.");
    grid.outline = shifted({ ...part, place: carried ? grid.outline : part.place }, down, across, isResize, grid.size);
    carried = part;
    grid.show();
  }

  async function putDown() {
    const part = carried;
    carried = null;
    if (part && grid.outline) await drop(grid, part, grid.outline, actions);
  }

  async function enter() {
    const { margin } = typist;
    if (margin === null) await draft.settled();
    if (margin === null && grid.chosen) await actions.change();
    else grid.moveTo({ row: grid.cursor.row + 1, column: margin ?? 1 });
  }

  function erase() {
    const part = grid.chosen;
    return part && (part.kind !== "text" || grid.pickedId) ? actions.remove() : typist.erase({ backwards: false });
  }

  const go = (row, column) => grid.moveTo({ row, column });
  const keys = {
    Enter: enter,
    F2: actions.change,
    Delete: () => draft.settled().then(erase),
    Backspace: () => (grid.pickedId ? actions.remove() : typist.erase({ backwards: true })),
    Home: () => go(grid.cursor.row, 1),
    End: () => go(grid.cursor.row, grid.size.columns),
    Escape: () => go(grid.cursor.row, grid.cursor.column),
  };

  keyboard.onkeydown = (event) => {
    const arrow = ARROWS[event.key];
    if (event.isComposing || event.altKey || !(arrow || keys[event.key] || event.key === "Insert")) return;
    if (event.key === "Insert" && (event.shiftKey || event.ctrlKey)) return; // paste and copy
    event.preventDefault();
    if (event.key === "Insert") return actions.add();
    actions.inTurn(async () => {
      if (arrow && event.shiftKey) return carry(arrow, event.ctrlKey || event.metaKey);
      carried = null;
      await (arrow ? go(grid.cursor.row + arrow[0], Math.min(grid.cursor.column, grid.size.columns + 1) + arrow[1]) : keys[event.key]());
      keyboard.scrollIntoView({ block: "nearest", inline: "nearest" });
    });
  };
  keyboard.onkeyup = (event) => void (event.key === "Shift" && actions.inTurn(putDown, { quietly: true }));
  keyboard.onblur = () => actions.inTurn(putDown, { quietly: true });

  function takeText(event) {
    const text = keyboard.value;
    if (event.isComposing || !text) return;
    keyboard.value = "";
    actions.inTurn(() => typist.type(text));
  }
  keyboard.addEventListener("input", takeText);
  keyboard.addEventListener("compositionend", takeText);
}

function sensePointer(draft, grid, actions) {
  const { cells } = grid;
  let drag = null;

  /** Follows the pointer with an outline: of the part, or of the cells swept if it began on none. */
  function follow({ start, part, isResize }, { row, column }) {
    const [down, across] = [row - start.row, column - start.column];
    const swept = { row: Math.min(row, start.row), column: Math.min(column, start.column), width: Math.abs(across) + 1, height: Math.abs(down) + 1 };
    grid.outline = !down && !across ? null : part ? shifted(part, down, across, isResize, grid.size) : swept;
    grid.show();
  }

  cells.onmousedown = (event) => event.preventDefault(); // it would take the focus from the typing
  cells.onpointerdown = (event) => {
    if (event.button !== 0) return;
    const own = (drag = { start: grid.screen.cellAt(event), isResize: event.target.matches(".handle") });
    cells.setPointerCapture(event.pointerId);
    grid.focus();
    actions.inTurn(async () => {
      if (grid.typed.length) await draft.settled();
      if (!own.isResize) grid.moveTo(own.start);
      own.part = own.isResize ? grid.chosen : partAt(draft.board.parts, own.start);
      own.hasBegun = true;
    });
  };
  cells.onpointermove = (event) => drag?.hasBegun && follow(drag, grid.screen.cellAt(event));
  cells.onpointerup = (event) => {
    const [own, cell] = [drag, grid.screen.cellAt(event)];
    drag = null;
    if (!own) return;
    actions.inTurn(() => {
      follow(own, cell);
      return own.part && grid.outline && drop(grid, own.part, grid.outline, actions);
    });
  };
  cells.onpointercancel = () => {
    drag = grid.outline = null;
    grid.show();
  };
  cells.ondblclick = () => actions.inTurn(actions.change);
}
