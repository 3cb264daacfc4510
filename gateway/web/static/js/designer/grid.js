// The terminal's own screen, with a cursor and an outline round each part.
import { h, refill } from "../dom.js";
import { Screen } from "../screen.js";
import { KINDS, clamp, fitTo, nameOf, partAt, sizeOf } from "./parts.js";

export class Grid {
  cursor = { row: 1, column: 1 };
  pickedId = null; // chosen by name, which holds until the cursor moves
  outline = null; // of a part on its way, or of the cells that the mouse has swept
  typed = []; // runs of text that the gateway has not drawn yet

  constructor(draft, onShow) {
    Object.assign(this, { draft, onShow, screen: new Screen() });
    this.keyboard = h("textarea", { spellcheck: false, autocapitalize: "off", autocomplete: "off", "aria-label": "Type on the screen" });
    [this.fixed, this.moving] = [h("div"), h("div")];
    this.cells = h(".cells", this.fixed, this.moving, this.keyboard);
    this.screen.element.append(this.cells);
    this.element = h(".glass", this.screen.element);
  }

  get frame() {
    return this.draft.board.screens[this.draft.board.grid].frame;
  }

  get size() {
    return sizeOf(this.frame);
  }

  get chosen() {
    const { parts } = this.draft.board;
    return parts.find((part) => part.id === this.pickedId) ?? partAt(parts, this.cursor);
  }

  /** The cursor may rest one past the last column, as after typing there. */
  moveTo({ row, column }, beyond = 0) {
    const { rows, columns } = this.size;
    this.cursor = { row: clamp(row, 1, rows), column: clamp(column, 1, columns + beyond) };
    this.pickedId = this.outline = null;
    this.show();
  }

  pick(id) {
    const part = this.draft.board.parts.find((each) => each.id === id);
    if (part?.place) this.moveTo(part.place);
    this.pickedId = id;
    this.show();
  }

  focus() {
    // A dialog that closes hands the focus back with no caret, and the next letter would be lost.
    this.keyboard.blur();
    this.keyboard.focus({ preventScroll: true });
  }

  show() {
    const { parts, faults, screens, message_area } = this.draft.board;
    if (!screens.length) return;
    const { chosen, size } = this;
    this.cursor = { row: Math.min(this.cursor.row, size.rows), column: Math.min(this.cursor.column, size.columns + 1) };
    this.screen.show(this.frame);
    fitTo(this.element, this.frame);
    const others = screens.map((each) => sizeOf(each.frame)).filter((each) => each.rows < size.rows || each.columns < size.columns);
    refill(this.fixed, [parts, faults, size, others, message_area], () => [
      this.#over(".messages", message_area, "Messages show here"),
      others.map(({ rows, columns }) => this.#over(".edge", { row: 1, column: 1, width: columns, height: rows })),
      parts.filter((part) => part.place).map((part) => this.#outlineOf(part)),
      faults.filter((fault) => fault.area).map((fault) => this.#over(fault.warning ? ".fault.warn" : ".fault", fault.area)),
    ]);
    const isWhole = chosen?.place && (chosen.kind !== "text" || this.pickedId);
    refill(this.moving, [chosen, isWhole, size, this.cursor, this.outline, this.typed], () => [
      this.typed.flatMap(({ row, column, text }) => [...text].map((each, at) => this.#over(".typed", { row, column: column + at }, each))),
      isWhole && this.#over(".chosen", chosen.place, KINDS[chosen.kind].least && h(".handle", { title: "Drag to resize" })),
      this.outline && this.#over(".ghost", this.outline),
      this.#over(".caret", this.cursor),
    ]);
    this.#place(this.keyboard, this.cursor);
    this.onShow();
  }

  #outlineOf(part) {
    const element = this.#over(`.part.is-${part.kind}`, part.place, part.kind === "item" && this.#isHidden(part) && part.title);
    const causes = this.draft.board.faults.filter((fault) => fault.part === part.id).map((fault) => fault.cause);
    element.title = [nameOf(part), ...causes].join("\n");
    return element;
  }

  #isHidden({ place }) {
    return ![...(this.frame.rows[place.row - 1] ?? "")].slice(place.column - 1, place.column - 1 + place.width).join("").trim();
  }

  #over(style, place, content) {
    return this.#place(h(style, [content]), place);
  }

  /** What lies off the screen shows at its edge. */
  #place(element, { row, column, width = 1, height = 1 }) {
    const { rows, columns } = this.size;
    const [top, left] = [clamp(row, 1, rows) - 1, clamp(column, 1, columns) - 1];
    const share = (part, whole) => `${(100 * part) / whole}%`;
    Object.assign(element.style, {
      top: share(top, rows),
      left: share(left, columns),
      width: share(Math.min(width, columns - left), columns),
      height: share(Math.min(height, rows - top), rows),
    });
    return element;
  }
}
