// Large buttons beside the screen. What does not fit goes behind More: a finger that scrolled would press.
import { CAPTIONS, caption } from "../controls.js";
import { fill, h, refill } from "../dom.js";
import { TARGET_PIXELS, pressable } from "./fingers.js";

const GAP_PIXELS = 6;
const SETTLE_MILLISECONDS = 300;
const NUMBERS = ["7", "8", "9", "BACKSPACE", "4", "5", "6", "ESC", "1", "2", "3", "-", "0", ".", "ENTER"];
const WIDE_LETTERS = "1234567890QWERTYUIOPASDFGHJKL-ZXCVBNM./:";
const NARROW_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ1234567890-./:";
const SIGNS = ",_+#*()!?@&%=;'\"<>[]{}$\\^`|~";

const keyItem = (key) => ({ text: caption(key), name: `Key ${key}`, control: { key }, style: caption(key) !== key ? ".named" : "" });
const choiceItem = ({ name, kind, label, page }) =>
  kind === "field" ? { text: `${label}…`, name: `Type ${label}`, control: name, style: ".field", page } : { text: label, control: name, page };
const rank = (key) => (/^F\d/.test(key) ? 0 : key in CAPTIONS ? 1 : 2);

export class Deck {
  constructor(station) {
    Object.assign(this, { station, chosen: "Buttons", whileTyping: null, sheet: 0, lowerCase: false });
    this.tabs = h("div", { role: "tablist" });
    this.pad = h(".pad");
    this.element = h(".deck", this.tabs, this.pad);
    new ResizeObserver(() => this.show()).observe(this.pad);
  }

  /** For the station's controls as they are now. */
  update() {
    const { typing } = this.station.controls;
    if (typing !== this.typing) this.whileTyping = { number: "123", text: "ABC" }[typing];
    this.typing = typing;
    if (!this.show()) return;
    // A second tap that was meant for what stood here must not land on what has taken its place.
    const buttons = [...this.pad.querySelectorAll("button")];
    for (const each of buttons) each.disabled = true;
    setTimeout(() => buttons.forEach((each) => (each.disabled = false)), SETTLE_MILLISECONDS);
  }

  pads() {
    const { station } = this;
    const keys = (names) => names.filter((name) => station.takes(name)).map(keyItem);
    const choices = station.controls.choices.filter(({ kind }) => kind !== "message").map(choiceItem);
    const isElsewhere = (key) => key.length === 1 && (station.keys.includes("A") || (station.keys.includes("1") && NUMBERS.includes(key)));
    const named = station.keys.filter((key) => !isElsewhere(key)).sort((one, other) => rank(one) - rank(other));
    const isWide = this.pad.clientWidth + GAP_PIXELS >= 10 * (TARGET_PIXELS + GAP_PIXELS);
    const letters = (isWide ? WIDE_LETTERS : NARROW_LETTERS) + SIGNS;
    const lower = this.lowerCase && station.takes("a");
    const shift = { text: lower ? "ABC" : "abc", name: lower ? "Upper case" : "Lower case", style: ".named", action: () => (this.lowerCase = !lower) };
    const numbers = keys(NUMBERS);
    if (numbers.length === NUMBERS.length) numbers.at(-1).style += ".wide";
    return {
      Buttons: { items: [...choices, ...station.boundKeys.map(keyItem)], width: 120, tallest: 200, stretch: true },
      Keys: { items: named.map(keyItem), width: 72, tallest: 90 },
      123: { items: station.takes("1") ? numbers : [], columns: 4, tallest: 110 },
      ABC: {
        items: station.takes("A") ? keys([...(lower ? letters.toLowerCase() : letters)]) : [],
        onEverySheet: [...(station.takes("a") ? [shift] : []), ...keys(["SPACE", "BACKSPACE", "ESC", "ENTER"])],
        ...(isWide ? { columns: 10, mostRows: 5 } : { width: TARGET_PIXELS, mostRows: 7 }),
        tallest: 80,
      },
    };
  }

  /** Says whether the pad has changed. */
  show() {
    if (!this.station.controls || !this.pad.clientWidth) return false;
    const pads = this.pads();
    const titles = ["Buttons", "Keys", "123", "ABC"].filter((title) => title === "Buttons" || pads[title].items.length);
    const title = [this.whileTyping, this.chosen, "Buttons"].find((each) => titles.includes(each));
    refill(this.tabs, [titles, title], () => titles.map((each) => this.tab(each, each === title)));
    const subject = JSON.stringify([title, title === "Buttons" && pads[title]]);
    if (subject !== this.subject) Object.assign(this, { subject, sheet: 0 });

    const { items, columns, height } = this.arrange(pads[title]);
    Object.assign(this.pad.style, { gridTemplateColumns: `repeat(${columns}, minmax(0, 1fr))`, gridAutoRows: `${height}px` });
    const state = JSON.stringify([items, columns]);
    if (state === this.state) return false;
    this.state = state;
    if (this.pad.querySelector(".held")) this.station.connection?.releaseAll();
    fill(this.pad, items.length ? items.map((item) => this.button(item)) : h("p.empty", "This page has no buttons."));
    return true;
  }

  arrange({ items, onEverySheet = [], width, columns, mostRows = Infinity, tallest, stretch }) {
    const fits = (room, size) => Math.max(1, Math.floor((room + GAP_PIXELS) / (size + GAP_PIXELS)));
    const rows = Math.min(mostRows, fits(this.pad.clientHeight, TARGET_PIXELS));
    columns ??= fits(this.pad.clientWidth, width);
    if (stretch) columns = Math.min(columns, Math.max(Math.ceil(Math.sqrt(items.length)), Math.ceil(items.length / rows), 1));
    let cells = items.length + onEverySheet.length;
    if (cells > rows * columns) {
      const room = Math.max(1, rows * columns - onEverySheet.length - 1);
      const sheets = Math.ceil(items.length / room);
      const sheet = this.sheet % sheets;
      const more = { text: `More ${sheet + 1}/${sheets}`, name: "More", style: ".named", action: () => (this.sheet = sheet + 1) };
      items = [...Array.from({ length: room }, (_, index) => items[sheet * room + index] ?? {}), more];
      cells = rows * columns;
    }
    const used = Math.max(1, Math.ceil(cells / columns));
    const height = Math.max(TARGET_PIXELS, Math.min(tallest, Math.floor((this.pad.clientHeight + GAP_PIXELS) / used) - GAP_PIXELS));
    return { items: items.length ? [...items, ...onEverySheet] : [], columns, height };
  }

  tab(title, isShown) {
    const choose = () => (this[this.typing ? "whileTyping" : "chosen"] = title);
    return this.local(h("button", { role: "tab", "aria-selected": isShown }, title), choose);
  }

  button({ text, name, control, action, style = "" }) {
    if (!control && !action) return h("span");
    const element = h(`button${style}`, { type: "button", "aria-label": name }, text);
    return action ? this.local(element, action) : pressable(element, this.station, control);
  }

  /** A button that only changes the deck. */
  local(element, action) {
    element.onmousedown = (event) => event.preventDefault();
    element.onclick = () => {
      action();
      this.show();
    };
    return element;
  }
}
