// One terminal's screen and deck, which fill the window. Unless they are live, they are covered.
import { send } from "../api.js";
import { h, icon, refill } from "../dom.js";
import { Screen } from "../screen.js";
import { button, dialog } from "../widgets.js";
import { capital } from "../words.js";
import { Connection } from "./connection.js";
import { Deck } from "./deck.js";
import { pressable, senseScreen } from "./fingers.js";
import { senseKeyboard } from "./keyboard.js";
import { beep, watchSound } from "./sound.js";

const NOTICE_MILLISECONDS = 6000;
const DECK_PIXELS = { across: 312, down: 262 }; // the least that holds the number pad, or six letters in a row
const MARGIN_PIXELS = 8;
const MOST_STRETCH = 1.4;
const EDITING_KEYS = ["ENTER", "ESC", "BACKSPACE", "DELETE", "SPACE"];
const COVERS = {
  joining: ["Connecting…", "Presses do not count yet."],
  disabled: ["Out of service", "An admin has disabled this terminal."],
};

export function logOut() {
  return dialog({
    title: "Log out?",
    content: h("p", "The terminal is then offline until someone logs in here again, with a new code or a password."),
    verb: "Log out",
    async action() {
      await send("DELETE", "/session");
      location.reload();
    },
  });
}

export class Station {
  constructor(name, hasOthers) {
    Object.assign(this, { name, hasOthers, keys: [], boundKeys: [], isLive: false, leave: new AbortController() });
    this.screen = new Screen(1600);
    this.deck = new Deck(this);
    this.veil = h(".veil", { role: "status" });
    this.leds = h(".leds");
    this.alert = h("p.note.notice", { hidden: true, role: "alert", onclick: () => (this.alert.hidden = true) });
    this.acknowledge = pressable(h("button.acknowledge", { type: "button", hidden: true }, "Acknowledge"), this, "message");
    this.work = h(".work", this.screen.element, this.deck.element, this.veil);
    const silent = h("button", { type: "button", "aria-label": "Turn the sound on", title: "Turn the sound on" }, icon("M4 9v6h4l5 4V5L8 9zM17 9l5 6M22 9l-5 6"));
    const menu = h("button", { type: "button", "aria-label": "Menu", onclick: () => this.menu() }, icon("M4 6h16M4 12h16M4 18h16"));
    this.element = h(".station", h("header", h("i.lamp"), h("h1", name), this.leds, silent, this.acknowledge, menu, this.alert), this.work);
    document.title = `${name} · Stand-in`;
    watchSound((isOn) => (silent.hidden = isOn));
    senseScreen(this.screen, this);
    senseKeyboard(this, this.leave.signal);
    new ResizeObserver(() => this.fit()).observe(this.work);
    this.cover(...COVERS.joining);
  }

  /** Ends when the connection does. */
  async attend() {
    this.beeps = null;
    this.connection = new Connection(this.name, (tick) => this.take(tick));
    const awake = navigator.wakeLock?.request("screen").catch(() => null);
    await this.connection.ended;
    this.coverLost();
    awake?.then((lock) => lock?.release());
  }

  close() {
    this.connection?.close();
    this.leave.abort();
  }

  /** Whether that key can be pressed now. */
  takes(key) {
    return this.keys.includes(key) || Boolean(this.controls?.typing && (/^[!-~]$/.test(key) || EDITING_KEYS.includes(key)));
  }

  take(tick) {
    if (tick.keys) Object.assign(this, { keys: tick.keys, boundKeys: tick.bound_keys, ledCount: tick.led_count });
    if (tick.frame) {
      this.screen.show(tick.frame);
      this.fit();
    }
    if (tick.controls) {
      this.controls = tick.controls;
      this.deck.update();
    }
    if (tick.state === "live") this.setLive(true);
    else this.cover(...COVERS[tick.state]);
    this.acknowledge.hidden = !(this.isLive && this.controls.choices.some(({ kind }) => kind === "message"));
    const lit = Array.from({ length: this.isLive ? this.ledCount : 0 }, (_, bit) => (tick.leds >> bit) & 1);
    refill(this.leds, lit, () => lit.map((isOn, bit) => h(isOn ? "i.lit" : "i", { role: "img", "aria-label": `LED ${bit + 1} is ${isOn ? "on" : "off"}` })));
    if (tick.beeps > (this.beeps ?? Infinity)) beep();
    this.beeps = tick.beeps;
    if (tick.notice) this.notice(tick.notice);
  }

  cover(title, text) {
    refill(this.veil, title, () => [h("strong", title), h("p.muted", text)]);
    this.setLive(false);
  }

  coverLost() {
    this.cover("No connection", "Presses do not count. Trying again…");
  }

  setLive(isLive) {
    if (!isLive) {
      this.connection?.releaseAll();
      this.acknowledge.hidden = true;
      refill(this.leds, [], () => []);
    }
    this.isLive = this.veil.hidden = isLive;
    this.deck.element.inert = !isLive;
    this.element.classList.toggle("live", isLive);
  }

  notice(text) {
    Object.assign(this.alert, { hidden: false, textContent: `${capital(text)}.` });
    beep();
    clearTimeout(this.noticeTimer);
    this.noticeTimer = setTimeout(() => (this.alert.hidden = true), NOTICE_MILLISECONDS);
  }

  /** Puts the deck below the screen or beside it, whichever leaves the screen larger. */
  fit() {
    const { canvas, element, frame } = this.screen;
    if (!frame) return;
    const [across, down, shape] = [this.work.clientWidth, this.work.clientHeight, canvas.width / canvas.height];
    const isBeside = Math.min((across - DECK_PIXELS.across) / shape, down) > Math.min(across / shape, down - DECK_PIXELS.down);
    const [roomAcross, roomDown] = (isBeside ? [across - DECK_PIXELS.across, down] : [across, down - DECK_PIXELS.down]).map((size) => size - 2 * MARGIN_PIXELS);
    const width = Math.min(roomAcross, roomDown * shape * MOST_STRETCH);
    const height = Math.min(roomDown, (width / shape) * MOST_STRETCH);
    this.work.classList.toggle("beside", isBeside);
    Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    const [outerWidth, outerHeight] = [width, height].map((size) => `${size + 2 * MARGIN_PIXELS}px`);
    Object.assign(element.style, isBeside ? { width: outerWidth, height: "" } : { width: "", height: outerHeight });
  }

  menu() {
    const item = (text, action) =>
      button(text, () => {
        document.querySelector("dialog").close();
        return action();
      });
    const fullScreen = () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
    this.connection?.releaseAll();
    dialog({
      title: this.name,
      content: [
        document.fullscreenEnabled && item(document.fullscreenElement ? "Leave full screen" : "Full screen", fullScreen),
        this.hasOthers && item("Another terminal", () => (location.hash = "")),
        item("Log out", logOut),
      ],
    });
  }
}
