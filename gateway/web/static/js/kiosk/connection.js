// One connection to a stand-in. A press is sent at once or not at all. After any doubt the connection ends.
import { path } from "../api.js";

const SILENT_MILLISECONDS = 1500;
const OPENING_MILLISECONDS = 5000;
const DRIFT_PER_TICK = 0.1; // milliseconds; more than two clocks can differ by
const TICKS_KEPT = 50;

export class Connection {
  /** `ended` is a promise. */
  constructor(name, onTick) {
    Object.assign(this, { held: new Map(), ticks: [], quickest: Infinity, leave: new AbortController() });
    const { signal } = this.leave;
    this.ended = new Promise((resolve) => signal.addEventListener("abort", resolve));
    this.socket = new WebSocket(`${location.origin.replace("http", "ws")}${path`/api/kiosk/terminals/${name}`}`);
    this.socket.onclose = () => this.close();
    this.socket.onmessage = ({ data }) => {
      const [tick, now] = [JSON.parse(data), performance.now()];
      const delay = now - tick.time * 1000;
      this.quickest = Math.min(this.quickest + DRIFT_PER_TICK, delay);
      if (delay - this.quickest > SILENT_MILLISECONDS) return this.close(); // an old screen must not pass for live
      this.ticks = [{ time: tick.time, came: now }, ...this.ticks.slice(0, TICKS_KEPT)];
      this.expectTickWithin(SILENT_MILLISECONDS);
      onTick(tick);
      this.say("alive", now);
    };
    this.expectTickWithin(OPENING_MILLISECONDS);
    addEventListener("blur", () => this.releaseAll(), { signal });
    addEventListener("pagehide", () => this.close(), { signal });
    document.addEventListener("visibilitychange", () => document.hidden && this.close(), { signal });
  }

  get isOpen() {
    return this.ticks.length > 0 && this.socket.readyState === WebSocket.OPEN;
  }

  /** `source` names the finger or key, for `release`. `at` is the `timeStamp` of its event. */
  press(source, control, at, onRelease = () => {}) {
    if (!this.isOpen || this.held.has(source)) return false;
    this.held.set(source, { control, onRelease });
    this.say("down", at, { control });
    return true;
  }

  release(source) {
    const hold = this.held.get(source);
    if (!this.held.delete(source)) return;
    this.say("up", performance.now(), { control: hold.control });
    hold.onRelease();
  }

  releaseAll() {
    for (const source of [...this.held.keys()]) this.release(source);
  }

  /** With the tick that was on the screen at that moment, so that a stall of this page counts in its age. */
  say(type, at, rest = {}) {
    if (!this.isOpen) return;
    const seen = this.ticks.find(({ came }) => came <= at)?.time ?? 0;
    this.socket.send(JSON.stringify({ type, seen, ...rest }));
  }

  expectTickWithin(milliseconds) {
    clearTimeout(this.watchdog);
    this.watchdog = setTimeout(() => this.close(), milliseconds);
  }

  close() {
    this.releaseAll();
    clearTimeout(this.watchdog);
    this.socket.onmessage = this.socket.onclose = null;
    this.socket.close();
    this.leave.abort();
  }
}
