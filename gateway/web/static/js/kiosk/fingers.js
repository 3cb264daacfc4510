// Turns fingers into presses. A finger that slides off what it pressed lets go of it.
import { h } from "../dom.js";

export const TARGET_PIXELS = 44;
const SLIDE_PIXELS = 16;

const within = (box, { clientX, clientY }, margin = 0) =>
  clientX >= box.left - margin && clientX < box.right + margin && clientY >= box.top - margin && clientY < box.bottom + margin;

/** `find(event)` gives `{control, box, mark}` or nothing. `mark()` shows the press, and gives what ends that. */
function sense(element, station, find) {
  const boxes = new Map();
  const lift = ({ pointerId }) => boxes.delete(pointerId) && station.connection?.release(`pointer ${pointerId}`);
  element.onpointerdown = (event) => {
    const found = event.button === 0 && find(event);
    if (!found) return;
    element.setPointerCapture(event.pointerId);
    const unmark = found.mark();
    if (station.connection?.press(`pointer ${event.pointerId}`, found.control, event.timeStamp, unmark)) boxes.set(event.pointerId, found.box);
    else unmark();
  };
  element.onpointermove = (event) => {
    const box = boxes.get(event.pointerId);
    if (box && !within(box, event, SLIDE_PIXELS)) lift(event);
  };
  for (const type of ["pointerup", "pointercancel", "lostpointercapture"]) element.addEventListener(type, lift);
  element.oncontextmenu = (event) => event.preventDefault(); // a long press is a hold
}

export function pressable(element, station, control) {
  const mark = () => {
    element.classList.add("held");
    return () => element.classList.remove("held");
  };
  sense(element, station, () => !element.disabled && { control, box: element.getBoundingClientRect(), mark });
  element.onmousedown = (event) => event.preventDefault(); // with the focus, Enter would press it again
  // A click that no pointer made comes from a screen reader.
  element.onclick = (event) => {
    if (event.detail === 0 && !event.pointerType && station.connection?.press("click", control, event.timeStamp)) station.connection.release("click");
  };
  return element;
}

/** A small button reaches as far as a finger is wide, unless that would leave a doubt between two. */
export function senseScreen(screen, station) {
  sense(screen.element, station, (event) => {
    if (!screen.frame || !station.controls) return null;
    const glass = screen.canvas.getBoundingClientRect();
    const [across, down] = [glass.width / [...screen.frame.rows[0]].length, glass.height / screen.frame.rows.length];
    const places = station.controls.choices.filter(({ area }) => area).map(({ name, area: [row, column, width, height] }) => {
      const exact = new DOMRect(glass.left + (column - 1) * across, glass.top + (row - 1) * down, width * across, height * down);
      const [wider, taller] = [exact.width, exact.height].map((size) => Math.max(0, TARGET_PIXELS - size));
      const box = new DOMRect(exact.x - wider / 2, exact.y - taller / 2, exact.width + wider, exact.height + taller);
      return { control: name, exact, box };
    });
    const near = places.filter(({ box }) => within(box, event));
    const anywhere = station.controls.touch && within(glass, event) && { control: screen.cellAt(event), box: glass };
    const found = near.find(({ exact }) => within(exact, event)) ?? (near.length === 1 ? near[0] : anywhere);
    return found && { ...found, mark: () => markFinger(screen, event) };
  });
}

function markFinger(screen, { clientX, clientY }) {
  const finger = h(".finger");
  Object.assign(finger.style, { left: `${clientX}px`, top: `${clientY}px` });
  screen.element.append(finger);
  return () => finger.remove();
}
