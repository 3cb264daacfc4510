// Chooses the kind of terminal to draw or try on: one in use, or any other model.
import { h, refill } from "../dom.js";
import { some } from "../words.js";

export const screenOf = ({ terminals }, draft) => (terminals.length ? { terminal: terminals[0] } : draft.screen);

/** `onChoose(screen)` is to set the draft's. */
export function screenChoice(draft, models, onChoose) {
  const element = h("select.model", { "aria-label": "Screen", onchange: () => onChoose(JSON.parse(element.value)) });
  const option = (screen, text) => h("option", { value: JSON.stringify(screen) }, text);
  function show() {
    const { screens, grid } = draft.board;
    const inUse = screens.filter((each) => each.terminals.length);
    refill(element, inUse.map((each) => each.terminals), () => [
      inUse.length > 0 && h("optgroup", { label: "In use" }, inUse.map((each) => option(screenOf(each), `${some(each.terminals)} · ${each.title}`))),
      h("optgroup", { label: "Other models" }, models.map((model) => option({ model: model.name }, model.title))),
    ]);
    if (document.activeElement === element || !screens.length) return;
    element.value = JSON.stringify(screens[grid].terminals.length ? screenOf(screens[grid]) : { model: draft.screen.model ?? models[0].name });
  }
  return { element, show };
}
