// Typing on the grid. It shows at once, and goes to the gateway in runs.
import { Refusal } from "../api.js";
import { toast } from "../widgets.js";
import { covers, nameOf } from "./parts.js";

const NOT_TYPED_OVER = ["value", "entry", "button", "bar"];
const length = (text) => [...text].length;

export class Typist {
  #line = null; // what has been typed since the cursor was last put somewhere

  constructor(draft, grid, say) {
    Object.assign(this, { draft, grid, say });
  }

  /** The column at which this line was begun, if the cursor is still at its end. */
  get margin() {
    return this.#isOnLine ? this.#line.margin : null;
  }

  get #isOnLine() {
    const { row, column } = this.grid.cursor;
    return this.#line?.row === row && this.#line.end === column && !this.grid.pickedId && this.#line.page === this.draft.page;
  }

  /** A line break, as in pasted text, goes on below where the text began. */
  type(text) {
    const { row, column } = this.grid.cursor;
    for (const [down, line] of text.normalize().replace(/[\r\n]+$/, "").split(/\r\n?|\n/).entries()) {
      if (row + down > this.grid.size.rows) return this.say("The rest does not fit: the screen ends here.");
      if (down) this.grid.moveTo({ row: row + down, column });
      for (const character of line.replace(/\p{Cc}/gu, " ")) if (!this.#put(character)) return;
    }
  }

  erase({ backwards }) {
    const { row, column } = this.grid.cursor;
    const cell = { row, column: backwards ? column - 1 : column };
    if (cell.column < 1 || !this.#isFree(cell)) return;
    if (!this.#isOnLine) this.#begin(cell);
    this.#goBackTo(cell);
    this.#put(" ");
    this.#goBackTo(cell);
  }

  #begin({ row, column }) {
    this.#line = { row, end: column, margin: column, page: this.draft.page, runs: [] };
  }

  #goBackTo(cell) {
    const line = this.#line;
    Object.assign(line, { end: cell.column, margin: Math.min(line.margin, cell.column) });
    for (const run of line.runs) run.isClosed = true;
    this.grid.moveTo(cell);
  }

  #isFree(cell) {
    const obstacle = this.draft.board.parts.find(({ kind, place }) => NOT_TYPED_OVER.includes(kind) && covers(place, cell));
    if (obstacle) this.say(`${nameOf(obstacle)} stands here. Move it, or remove it with Delete.`);
    else if (cell.column > this.grid.size.columns) this.say("The row is full.");
    return !obstacle && cell.column <= this.grid.size.columns;
  }

  #put(character) {
    const { grid } = this;
    if (!this.#isFree(grid.cursor)) return false;
    if (!this.#isOnLine) this.#begin(grid.cursor);
    const line = this.#line;
    let run = line.runs.at(-1);
    if (!run || run.isClosed) {
      run = { ...grid.cursor, text: "" };
      line.runs.push(run);
      grid.typed.push(run);
      this.#send(line, run);
    }
    run.text += character;
    grid.moveTo({ row: line.row, column: (line.end += 1) }, 1);
    return true;
  }

  async #send(line, run) {
    const make = () => {
      run.isClosed = true;
      return { do: "type", row: run.row, column: run.column, text: run.text };
    };
    // A terminal may spell one character as several, such as ° as deg. What follows must move on by as many.
    const follow = () => {
      const drift = this.draft.board.next_column - run.column - length(run.text);
      const cursorFollows = line === this.#line && this.#isOnLine;
      for (const later of line.runs) later.column += drift;
      line.end += drift;
      if (cursorFollows) this.grid.cursor.column = line.end;
    };
    try {
      await this.draft.edit(make, line, follow);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // The next key would wipe what `say` says, and a quick typist has pressed it already.
      toast(`“${run.text}” was not typed: ${error.faults[0].cause}; ${error.faults[0].fix}.`, "bad");
    } finally {
      line.runs.shift();
      this.grid.typed = this.grid.typed.filter((each) => each !== run);
      this.grid.show();
    }
  }
}
