// A text area with line numbers, and marks at the lines that have faults.
import { fill, h } from "./dom.js";

const LINE_PIXELS = 20; // as in editors.css

export function codeEditor(text, { name, readOnly, onChange }) {
  const area = h("textarea", { value: text, readOnly, spellcheck: false, wrap: "off", autocapitalize: "off", "aria-label": name });
  const numbers = h("pre");
  const gutter = h(".gutter", { "aria-hidden": true }, numbers);
  let faults = [];

  function number() {
    const marks = faults.map(({ line, cause, warning }) => {
      const mark = h(warning ? "i.warn" : "i.bad", { title: cause });
      mark.style.top = `${(line - 1) * LINE_PIXELS}px`;
      return mark;
    });
    fill(numbers, area.value.split("\n").map((_, index) => index + 1).join("\n"), marks);
  }

  area.onscroll = () => (gutter.scrollTop = area.scrollTop);
  area.oninput = () => (number(), onChange());
  area.onkeydown = (event) => {
    if (event.key !== "Enter" || event.isComposing || readOnly) return;
    const [indent] = area.value.slice(0, area.selectionStart).split("\n").at(-1).match(/^ */);
    // The only way to insert text that Undo can take back.
    if (document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  };
  number();

  return {
    element: h(".code", gutter, area),
    get text() {
      return area.value;
    },
    set text(value) {
      area.value = value;
      number();
    },
    mark(found) {
      faults = found;
      number();
    },
    goTo(line) {
      const lines = area.value.split("\n");
      const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
      area.focus();
      area.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
      area.scrollTop = (line - 5) * LINE_PIXELS;
    },
  };
}
