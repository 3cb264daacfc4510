// A keyboard or a scanner that is joined to the tablet. What comes faster than a person types fires no button.
import { keyOf } from "../controls.js";

const GAP_MILLISECONDS = 30;
const BURST_KEYS = 4;
const MOST_KEYS = 100;
const AS_TEXT = { ENTER: "\r", TAB: "\t", SPACE: " " };

export function senseKeyboard(station, signal) {
  let waiting = [];
  let timer;

  function flush() {
    const [keys, { connection }] = [waiting, station];
    waiting = [];
    if (keys.length > MOST_KEYS) return station.notice(`that was over ${MOST_KEYS} characters at once, and did not count`);
    // Without its other characters, a scan would be another value, or short enough to fire a button.
    if (keys.length >= BURST_KEYS && keys.some(({ key }) => !key)) return station.notice("that scan has a character that this terminal has no key for, and did not count");
    const text = keys.map(({ key = "" }) => AS_TEXT[key] ?? (key.length === 1 ? key : "\x7f")).join("");
    keys.forEach(({ key, code, at, isUp, via }, index) => {
      if (!key || via !== connection) return;
      if (keys.length >= BURST_KEYS) return connection.say("down", at, { control: { key }, burst: text.slice(0, Math.max(BURST_KEYS, index + 1)) });
      connection.press(code, { key }, at);
      if (isUp) connection.release(code);
    });
  }

  function down(event) {
    if (event.metaKey || (event.ctrlKey && !event.altKey) || !station.isLive || document.querySelector("dialog")) return;
    const key = keyOf(event.key === "Tab" ? { key: "TAB" } : event, (each) => station.takes(each));
    if (!key && event.key.length > 1) return;
    event.preventDefault();
    if (event.repeat) return;
    waiting.push({ key, code: event.code, at: event.timeStamp, via: station.connection });
    clearTimeout(timer);
    timer = setTimeout(flush, GAP_MILLISECONDS);
  }

  function up({ key, code }) {
    // macOS reports no release for a key that comes up under Command.
    const all = key === "Meta" || code === undefined;
    for (const each of waiting) each.isUp ||= all || each.code === code;
    if (all) station.connection?.releaseAll();
    else station.connection?.release(code);
  }

  addEventListener("keydown", down, { signal });
  for (const type of ["keyup", "blur"]) addEventListener(type, up, { signal });
}
