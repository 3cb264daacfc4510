// Reloads the configuration, and asks before a file replaces what was published here.
import { get, send } from "./api.js";
import { h } from "./dom.js";
import { dialog, faultList, select, waiting } from "./widgets.js";
import { capital } from "./words.js";

/** Says whether it was reloaded. It asks first, since a new mapping may fit only the file. */
export async function askToReload() {
  const held = await waiting("Reading the files…", () => get("/reload/held-back"));
  const pickers = held.map(({ revision }) => select([["keep", `Keep revision ${revision}`], ["supersede", "Use the file"]]));
  const chosen = (choice) => held.filter((_, index) => pickers[index].value === choice);
  let outcome;
  const done = await dialog({
    title: "Reload the configuration?",
    content: [
      h("p", "The gateway reads its files again. If they have any fault, nothing changes."),
      held.length > 0 && h("p.note.warn", "These files have changed, but lack what was published meanwhile. If you use a file, the published revision stays in the history."),
      held.map(({ kind, name }, index) => h("label.field", `The ${kind} “${name}”`, pickers[index])),
    ],
    verb: "Reload",
    action: async () => (outcome = await send("POST", "/reload", { keep: chosen("keep"), supersede: chosen("supersede") })),
  });
  if (done) await dialog({ title: "Reloaded", content: [h("p", capital(outcome.summary)), faultList(outcome.warnings)] });
  return done;
}
