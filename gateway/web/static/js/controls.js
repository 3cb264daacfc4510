// Turns fingers, the mouse and the keyboard into presses on an emulated terminal.
import { h } from "./dom.js";

export const CAPTIONS = {
  ESC: "Esc", TAB: "Tab", UP: "↑", DOWN: "↓", LEFT: "←", RIGHT: "→",
  SPACE: "Space", CLEAR: "Clear", DELETE: "Del", BACKSPACE: "Back", ENTER: "Enter",
};
const BROWSER_KEYS = {
  Enter: "ENTER", Escape: "ESC", Backspace: "BACKSPACE", Delete: "DELETE", " ": "SPACE",
  ArrowUp: "UP", ArrowDown: "DOWN", ArrowLeft: "LEFT", ArrowRight: "RIGHT",
};
const DIGITS = [..."1234567890.-"];
const FEW_FUNCTION_KEYS = 5;
const LETTERS = ["QWERTYUIOP", "ASDFGHJKL", "ZXCVBNM"].map((line) => [...line]);

export const caption = (key) => CAPTIONS[key] ?? key.replace("SHIFT+", "Shift ").replace("CTRL+", "Ctrl ");

/** The terminal's key for a keyboard's event, if `has(key)` for any. */
export function keyOf({ key, shiftKey }, has) {
  const name = shiftKey && /^F\d/.test(key) ? `SHIFT+${key}` : (BROWSER_KEYS[key] ?? key);
  return [name, name.length === 1 && name.toUpperCase()].find((each) => each && has(each));
}

/** `press(event, source)` is called when a pointer lands. However it leaves, the press is released. */
function holdable(element, live, press) {
  element.onpointerdown = (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    press(event, `pointer ${event.pointerId}`);
  };
  for (const type of ["pointerup", "pointercancel", "lostpointercapture"]) {
    element.addEventListener(type, (event) => live.release(`pointer ${event.pointerId}`));
  }
  element.oncontextmenu = (event) => event.preventDefault(); // a long press is a hold
}

export function senseTouch(screen, live) {
  screen.element.classList.add("touchable");
  holdable(screen.canvas, live, (event, source) => {
    if (!screen.frame) return;
    const [finger, box] = [h(".finger"), screen.element.getBoundingClientRect()];
    finger.style.left = `${event.clientX - box.left}px`;
    finger.style.top = `${event.clientY - box.top}px`;
    if (live.press(source, screen.cellAt(event), () => finger.remove())) screen.element.append(finger);
  });
}

export function senseKeyboard(element, keys, live) {
  const sources = new Set();
  element.tabIndex = 0;
  element.onkeydown = (event) => {
    if (event.metaKey || (event.ctrlKey && !event.altKey)) return; // both together are AltGr
    const key = keyOf(event, (each) => keys.includes(each));
    if (!key) return;
    event.preventDefault();
    sources.add(event.code);
    if (!event.repeat) live.press(event.code, { key });
  };
  element.onkeyup = (event) => {
    // macOS reports no release for a key that comes up under Command.
    for (const source of event.key === "Meta" ? sources : [event.code]) live.release(source);
  };
  element.onblur = () => sources.forEach((source) => live.release(source));
}

/** A button that kept the focus would take the typing, and Enter would press it again. */
export function keepFocus(element, area) {
  const focus = () => element.focus({ preventScroll: true });
  for (const type of ["pointerdown", "click"]) area.addEventListener(type, focus);
  area.addEventListener("mousedown", (event) => event.preventDefault());
}

export function keypad({ keys, touch }, live) {
  const has = (key) => keys.includes(key);

  function keyButton(name) {
    const element = h("button", { type: "button", value: name, "aria-label": `Key ${name}` }, caption(name));
    const press = (source) =>
      live.press(source, { key: element.value }, () => element.classList.remove("held")) && element.classList.add("held");
    holdable(element, live, (event, source) => press(source));
    // A click that no pointer made comes from a keyboard or a screen reader.
    element.onclick = (event) => {
      if (event.detail !== 0 || event.pointerType) return;
      press("click");
      live.release("click");
    };
    element.onkeydown = (event) => !event.repeat;
    return element;
  }
  const group = (style, names) => names.some(has) && h(style, names.filter(has).map(keyButton));

  const letters = LETTERS.map((line) => group(".line", line));
  const letterButtons = letters.flatMap((line) => [...(line.children ?? [])]);
  if (has("a") && letters[2]) {
    const shift = h("button", { type: "button", "aria-label": "Lower case", "aria-pressed": false }, "abc");
    shift.onclick = () => {
      const lower = shift.getAttribute("aria-pressed") === "false";
      shift.setAttribute("aria-pressed", lower);
      for (const each of letterButtons) each.textContent = each.value = each.value[lower ? "toLowerCase" : "toUpperCase"]();
    };
    letters[2].prepend(shift);
  }
  const functions = keys.filter((key) => /^F\d/.test(key));
  const shifted = group(".keys.named.long", keys.filter((key) => /^SHIFT\+F\d/.test(key)));
  const signs = group(".keys", keys.filter((key) => key.length === 1 && !/[a-z0-9.-]/i.test(key)));
  const lettersMatter = !touch && functions.length <= FEW_FUNCTION_KEYS; // pages then bind them
  const more = [!lettersMatter && letters, signs, shifted].flat().filter(Boolean);
  return h(
    ".keypad",
    group(".keys.named", functions),
    h(".block", group(".line", DIGITS), lettersMatter && letters, group(".line.named", Object.keys(CAPTIONS))),
    more.length > 0 && h("details", h("summary", "More keys"), h(".block", more)),
  );
}
