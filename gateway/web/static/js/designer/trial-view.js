// Walks the unpublished pages as an operator would. The gateway plays the steps on copies of the tags.
import { Refusal, send } from "../api.js";
import { keyOf } from "../controls.js";
import { fill, h, refill } from "../dom.js";
import { Screen } from "../screen.js";
import { following } from "../timing.js";
import { button, faultList, field } from "../widgets.js";
import { fitTo } from "./parts.js";
import { choice } from "./pickers.js";
import { screenChoice } from "./screen-choice.js";

const ENTRY_KEYS = [..."1234567890.-", "BACKSPACE", "TAB", "UP", "DOWN", "ESC", "CLEAR", "ENTER"];
const SHORTEST_WAIT_SECONDS = 0.5;

export function trialView(draft, models) {
  const screen = new Screen();
  const glass = h(".glass.trial", { tabIndex: 0, role: "group", "aria-label": "Screen on trial" }, screen.element);
  const [faults, keys, hint, values, happened] = [h("div"), h(".stack.close.padded.trial-keys"), h("p.note.muted"), h(".stack.close.padded"), h("ol.happened")];
  let trial = null; // {began, steps, values, state}, while this view is open
  let timer;

  const seconds = () => (performance.now() - trial.began) / 1000;
  const play = following(async () => {
    const own = trial;
    if (!own) return;
    try {
      const state = await send("POST", `${draft.route}/trial`, { ...draft.onScreen, values: own.values, steps: own.steps, now: seconds() });
      if (own !== trial) return;
      Object.assign(own, { state, values: state.values });
      show(state);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (own !== trial) return;
      const advice = own.state ? "The trial cannot go on. Start it again." : "Mend these faults, and then try the pages.";
      fill(faults, h(".stack.close", h("p.note.muted", advice), faultList(error.faults, ({ line }) => line && h("b", `Line ${line}: `))));
    }
  }, 10);

  function step(action) {
    if (!trial?.state) return;
    trial.steps.push({ ...action, at: seconds() });
    play();
  }

  function restart() {
    trial = { began: performance.now(), steps: [], values: null };
    for (const each of [glass, keys, hint]) each.hidden = true;
    for (const each of [values, happened]) refill(each, null, () => []);
    screens.show();
    return play();
  }

  function show(state) {
    const isFirst = glass.hidden;
    for (const each of [glass, keys, hint]) each.hidden = false;
    fill(faults);
    screen.show(state.frame);
    fitTo(glass, state.frame);
    glass.classList.toggle("touchable", state.touch);
    const how = state.touch ? "Touch the screen, or use its keys." : `A ${state.title} has no touch, so use its keys.`;
    hint.textContent = `${how} Nothing here reaches a terminal or a PLC. Every PIN is ${state.pin}.`;
    refill(keys, [state.keys, state.bound_keys, state.takes_lines], () => keyRows(state));
    refill(values, state.tags.map((tag) => tag.name), () => (state.tags.length ? state.tags.map(tagField) : h("p.muted", "This page uses no tag.")));
    values.querySelectorAll("input, select").forEach((input, index) => {
      if (input !== document.activeElement) input.value = state.tags[index].shown;
    });
    refill(happened, state.happened, () => (state.happened.length ? state.happened.map((line) => h("li", line)) : h("li.muted", "Nothing yet.")));
    if (isFirst && document.activeElement !== screens.element) glass.focus({ preventScroll: true });
    clearTimeout(timer);
    if (state.changes_in !== null) timer = setTimeout(play, 1000 * Math.min(3600, Math.max(SHORTEST_WAIT_SECONDS, state.changes_in)));
  }

  function keyRows({ keys: has, bound_keys: bound, takes_lines: takesLines }) {
    const key = (name) => h("button", { type: "button", "aria-label": `Key ${name}`, onclick: (event) => (step({ do: "key", key: name }), event.detail && glass.focus({ preventScroll: true })) }, name);
    const line = h("input.grow", { maxLength: 255, placeholder: "Type a line, as on the terminal", "aria-label": "Line to enter" });
    const onsubmit = (event) => {
      event.preventDefault();
      step({ do: "line", text: line.value });
      line.value = "";
    };
    return [
      h(".row", bound.map(key)),
      h(".row", ENTRY_KEYS.filter((name) => has.includes(name) && !bound.includes(name)).map(key)),
      takesLines && h("form.row", { onsubmit }, line, h("button", "Enter")),
    ];
  }

  function tagField({ name, shown, units, states, settable }) {
    const input = Object.keys(states).length ? choice(Object.entries(states), shown) : h("input", { maxLength: 255 });
    Object.assign(input, { disabled: !settable, onchange: () => step({ do: "set", tag: name, text: input.value }) });
    return field(units ? `${name} (${units})` : name, input);
  }

  let isTouching = false;
  screen.canvas.onpointerdown = (event) => {
    if (event.button !== 0 || !trial?.state?.touch) return;
    isTouching = true;
    screen.canvas.setPointerCapture(event.pointerId);
    step({ do: "touch", ...screen.cellAt(event) });
  };
  screen.canvas.onlostpointercapture = () => {
    if (isTouching) step({ do: "lift" });
    isTouching = false;
  };
  glass.onkeydown = (event) => {
    if (event.metaKey || (event.ctrlKey && !event.altKey)) return; // both together are AltGr
    const key = keyOf(event, (each) => trial?.state?.keys.includes(each));
    if (!key) return;
    event.preventDefault();
    if (!event.repeat) step({ do: "key", key });
  };

  const screens = screenChoice(draft, models, (chosen) => draft.draw({ screen: chosen }).then(() => trial && restart()));
  return {
    element: h(
      ".split.designer",
      h(".stack", faults, h("section.card", h("header", h("h2.grow", "Trial"), screens.element, button("Start again", restart)), glass, keys), hint),
      h(".stack", h("section.card", h("header", h("h2", "What happened")), happened), h("section.card", h("header", h("h2", "Values to try")), values)),
    ),
    async open(signal) {
      glass.hidden = true;
      signal.addEventListener("abort", () => (trial = null));
      await draft.draw();
      if (!signal.aborted) await restart();
    },
  };
}
