// Reloads the configuration, and asks before a file replaces what was published here.
import { send } from "./api.js";
import { h } from "./dom.js";
import { dialog, faultList } from "./widgets.js";
import { capital } from "./words.js";

/** Says whether it was reloaded. */
export async function askToReload() {
  let outcome;
  const done = await dialog({
    title: "Reload the configuration?",
    content: h("p", "The gateway reads its files again. If they have any fault, nothing changes."),
    verb: "Reload",
    action: async () => (outcome = await send("POST", "/reload")),
  });
  if (!done) return false;
  for (const held of outcome.held_back) {
    await dialog({
      title: `Use the file of ${held.kind === "pages" ? "the pages" : "the messages"} “${held.name}”?`,
      content: [
        h("p", `The file has changed, but it lacks revision ${held.revision}, which was published meanwhile and is still in use.`),
        h("p", "Cancel to keep that revision. If you use the file, the revision stays in the history."),
      ],
      verb: "Use the file",
      action: async () => (outcome = await send("POST", "/reload", { supersede: [held] })),
    });
  }
  await dialog({ title: "Reloaded", content: [h("p", capital(outcome.summary)), faultList(outcome.warnings)] });
  return true;
}
