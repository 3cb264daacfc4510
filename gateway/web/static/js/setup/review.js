// Shows what a change would do, and applies it.
import { Refusal, get, send } from "../api.js";
import { h } from "../dom.js";
import { dialog, faultList, table, toast } from "../widgets.js";
import { capital, count, some } from "../words.js";
import { labelOf } from "./labels.js";

const value = (text, tone) => (text === null ? h("span.muted", "–") : h(`span.${tone}`, text));
const keyOf = ({ subject, key }) => (key === "plc" && subject.startsWith("terminal") ? "PLC" : labelOf(key));
const COLUMNS = [
  ["What", (row) => [h("b", capital(row.subject)), row.key && ` · ${keyOf(row)}`, row.subject !== "file" && h(".small.muted", row.file)]],
  ["Now", (row) => value(row.before, "gone"), ".wrap"],
  ["After", (row) => value(row.after, "new"), ".wrap"],
];

/** Says whether it was applied. Throws the faults of a change that cannot be. `seen` holds the version on screen. */
export async function reviewChange(seen, change) {
  const proposal = { base: seen.version, ...change };
  async function catchUp(error) {
    // The next review shows the other change under "Now".
    if (error instanceof Refusal && error.status === 409) seen.version = (await get("/setup")).version;
    throw error;
  }
  const review = await send("POST", "/setup/review", proposal).catch(catchUp);
  const { rows, rows_left_out, interrupted, warnings } = review;
  const applied = await dialog({
    title: review.summary,
    wide: true,
    content: [
      h(".difference.scroll.settings-difference", table(COLUMNS, rows, "This changes nothing.")),
      rows_left_out > 0 && h("p.muted", `And ${count(rows_left_out, "more change")}.`),
      rows.length > 0 && interrupted.length > 0 && h("p.note.muted", `A button that is being held on ${some(interrupted)} will be released.`),
      faultList(warnings),
    ],
    verb: rows.length > 0 && "Apply",
    action: () => send("POST", "/setup/apply", proposal).catch(catchUp),
  });
  if (applied) toast("Applied");
  return applied;
}

/** A form whose `change()` goes to the review. Cancelling the review comes back to it. */
export function formDialog(seen, { title, content, change }) {
  return dialog({
    title,
    content,
    wide: true,
    verb: "Review",
    async action() {
      if (!(await reviewChange(seen, await change()))) throw Object.assign(new Refusal(0, [{}]), { faults: [] });
    },
  });
}
