// A page set that is being edited. Its YAML is all there is: the gateway edits that, and says what it shows.
import { path, send } from "../api.js";

const UNDO_STEPS = 200;

export class Draft extends EventTarget {
  images = new Map(); // those added here, as base64
  page = 0; // its place in the list
  screen = {}; // {terminal} or {model}
  board = null;
  past = [];
  future = [];
  #queue = Promise.resolve();
  #editsWaiting = 0;
  #group = null;

  constructor(name, text) {
    super();
    Object.assign(this, { name, text, original: text, route: path`/page-sets/${name}` });
  }

  get isDirty() {
    return this.text !== this.original || this.images.size > 0 || this.#editsWaiting > 0;
  }

  get content() {
    return { text: this.text, images: Object.fromEntries(this.images) };
  }

  get onScreen() {
    return { ...this.content, page: this.page, ...this.screen };
  }

  /** When all that has been asked for is done. */
  settled() {
    return this.#queue;
  }

  /** `make()` gives the edit when its turn comes, and `after()` runs before the next. A `group` is undone as one. */
  edit(make, group = null, after = () => {}) {
    this.#editsWaiting += 1;
    return this.#inTurn(async () => {
      try {
        const board = await send("POST", `${this.route}/design`, { ...this.onScreen, edits: [make()] });
        this.#remember(board.text, group, board.page);
        Object.assign(this, { board, page: board.page });
        after();
        return board;
      } finally {
        this.#editsWaiting -= 1;
        this.changed();
      }
    });
  }

  /** Draws it again, on another `page` or `screen` if one is given. */
  draw(where = {}) {
    return this.#inTurn(() => this.#draw(where));
  }

  /** From the text view. */
  replaceText(text, group = null) {
    this.#remember(text, group);
    this.changed();
  }

  undo() {
    return this.#travel(this.past, this.future);
  }

  redo() {
    return this.#travel(this.future, this.past);
  }

  changed() {
    this.dispatchEvent(new Event("change"));
  }

  #travel(from, to) {
    return this.#inTurn(async () => {
      if (!from.length) return;
      const { text, page, pageAfter } = from.pop();
      to.push({ text: this.text, page: pageAfter, pageAfter: page });
      this.#group = null;
      Object.assign(this, { text, page });
      this.changed();
      await this.#draw();
    });
  }

  async #draw({ page = this.page, screen = this.screen } = {}) {
    const board = await send("POST", `${this.route}/design`, { ...this.content, page, ...screen });
    Object.assign(this, { board, screen, page: board.page });
    this.changed();
  }

  #remember(text, group, pageAfter = this.page) {
    if (text === this.text) return;
    if (!group || group !== this.#group) this.past.push({ text: this.text, page: this.page, pageAfter });
    this.past.splice(0, this.past.length - UNDO_STEPS);
    this.future.length = 0;
    this.#group = group;
    this.text = text;
  }

  #inTurn(work) {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }
}
