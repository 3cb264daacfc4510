// Beside the grid: the page on the other terminals, and the list of its parts.
import { h, refill } from "../dom.js";
import { Screen } from "../screen.js";
import { badge } from "../widgets.js";
import { some } from "../words.js";
import { KINDS, titleOf } from "./parts.js";
import { screenOf } from "./screen-choice.js";

export function otherScreens(draft, onChoose) {
  const list = h(".previews.stack.padded");
  const element = h("section.card.others", h("header", h("h2", "On the other terminals")), list);
  let screens = [];
  function show() {
    const others = draft.board.screens.filter((_, index) => index !== draft.board.grid);
    element.hidden = !others.length;
    refill(list, others.map((each) => [each.title, each.terminals, each.fits]), () => {
      screens = others.map(() => new Screen(640));
      return others.map((each, index) =>
        h(
          "figure",
          h("figcaption.small", h("b", each.title), h("span.muted", ` · ${some(each.terminals)} `), !each.fits && badge("Has a fault", "bad")),
          h("button.bare", { type: "button", "aria-label": `Draw on the ${each.title}`, onclick: () => onChoose(screenOf(each, draft)) }, screens[index].element),
        ),
      );
    });
    others.forEach((each, index) => screens[index].show(each.frame));
  }
  return { element, show };
}

export function partList(draft, grid) {
  const list = h(".part-list");
  const order = ({ place }) => (place ? place.row * 256 + place.column : 1e6);
  function row(part) {
    const faults = draft.board.faults.filter((fault) => fault.part === part.id);
    const mark = faults.length > 0 && (faults.every((fault) => fault.warning) ? badge("Warning", "warn") : badge("Fault", "bad"));
    const onclick = () => (grid.pick(part.id), grid.focus());
    return h("button", { type: "button", value: part.id, onclick }, h(`span.kind.is-${part.kind}`, KINDS[part.kind].name), " ", h("span.grow", titleOf(part)), mark);
  }
  function show() {
    const { parts, faults } = draft.board;
    refill(list, [parts, faults], () =>
      parts.length ? parts.toSorted((a, b) => order(a) - order(b)).map(row) : h("p.empty", "Nothing yet. Click on the screen and type."),
    );
    const chosen = grid.chosen?.id;
    for (const each of list.querySelectorAll("button")) each.setAttribute("aria-current", each.value === chosen);
  }
  return { element: h("section.card", h("header", h("h2", "On this page")), list), show };
}
