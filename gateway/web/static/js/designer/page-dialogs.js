// Adding, naming and removing pages. Each says whether it was done.
import { h } from "../dom.js";
import { dialog, field } from "../widgets.js";
import { pageTitle } from "./action-picker.js";
import { knownPins } from "./part-dialog.js";
import { numberIn, numberInput, pinPicker, tick } from "./pickers.js";

export async function pageDialog(draft, { isNew }) {
  const { pages } = draft.board;
  let free = 1;
  while (pages.some((page) => page.number === free)) free += 1;
  const page = (!isNew && pages[draft.page]) || { number: free, name: "", pin: "", home: !pages.length };
  const name = h("input", { value: page.name, maxLength: 64 });
  const number = numberInput(page.number, { max: 65535, required: true });
  const [pin, home] = [pinPicker(await knownPins(draft), page.pin, "PIN that opens it"), tick("Home page: it shows first", page.home)];
  home.input.disabled = page.home;
  const edit = () => ({ do: isNew ? "add_page" : "change_page", number: numberIn(number), name: name.value, pin: pin.value, home: home.input.checked });
  return dialog({
    title: isNew ? "Add a page" : "Page settings",
    content: [h(".pairs", field("Name", name), field("Number, for the PLC", number)), pin.element, home],
    verb: isNew ? "Add" : "Change",
    action: () => draft.edit(edit),
  });
}

export const removePageDialog = (draft) =>
  dialog({
    title: `Remove ${pageTitle(draft.board.pages[draft.page]).replace("Page", "page")}?`,
    content: h("p", "Undo brings it back."),
    verb: "Remove",
    action: () => draft.edit(() => ({ do: "remove_page" })),
  });
