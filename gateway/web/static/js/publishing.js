// Reviews a change before it is published, and shows the history.
import { Refusal, get, may, path, send, url } from "./api.js";
import { h } from "./dom.js";
import { badge, button, dialog, download, faultList, field, select, table, toast, waiting } from "./widgets.js";
import { capital, dateTime, label, some } from "./words.js";

const MAX_UPLOAD_BYTES = 32 * 1024 * 1024;

/** `attempt({dry_run, comment, force, base})` makes the request. Says whether it was published. */
export async function review(title, attempt, { mayForce = false } = {}) {
  let trial;
  let force = false;
  try {
    trial = await waiting("Checking…", () =>
      attempt({ dry_run: true }).catch((error) => {
        if (!mayForce || error.status !== 409) throw error;
        force = true;
        return attempt({ dry_run: true, force });
      }),
    );
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const content = [h("p", "Nothing was changed."), faultList(error.faults)];
    return dialog({ title: "This cannot be published", content, wide: true });
  }
  if (!trial.changes.count) return dialog({ title, content: h("p", "It is the same as the revision in use.") });
  return dialog({
    title,
    wide: true,
    content: [
      changeList(trial.changes),
      faultList(trial.warnings),
      field("Comment for the history", h("input", { name: "comment", maxLength: 400, autofocus: true })),
    ],
    verb: force ? "Overwrite and publish" : "Publish",
    async action({ comment }) {
      // With this base, what is published is the difference that was shown, or nothing.
      const outcome = await attempt({ comment, base: trial.revision });
      toast(`Published revision ${outcome.revision}`);
    },
  });
}

/** Reviews a file that replaces the library or page set at `route`. Says whether it was published. */
export async function reviewUpload(route, name, file) {
  if (file.size > MAX_UPLOAD_BYTES) return toast(`${file.name} is larger than 32 MiB; split or shorten it`, "bad");
  const data = await file.arrayBuffer(); // once, so that what is published is what was reviewed
  const attempt = (options) => send("POST", `${route}/import`, data, { file: file.name, ...options });
  return review(`Replace ${name} with ${file.name}`, attempt, { mayForce: true });
}

function changeList({ summary, count, rows, lines, images }) {
  const listed = rows.length + lines.length + images.length;
  const line = (text) => h(`pre${{ "+": ".new", "-": ".gone", "@": ".muted" }[text[0]] ?? ""}`, text);
  const columns = [
    ["Message", (row) => row.number],
    ["Change", (row) => (row.before ? (row.after ? "Changed" : "Removed") : "Added")],
    ["Before", (row) => differing(row.before, row.after, ".gone"), ".wrap"],
    ["After", (row) => differing(row.after, row.before, ".new"), ".wrap"],
  ];
  return [
    h("p", capital(summary), listed < count && h("span.muted", ` (the first ${listed} are shown)`)),
    h(".difference.scroll", rows.length > 0 && table(columns, rows), lines.map(line), images.map((name) => line(`Image ${name}`))),
  ];
}

function differing(own, other, style) {
  return Object.entries(own ?? {})
    .filter(([column, value]) => column !== "number" && other?.[column] !== value)
    .sort(([a], [b]) => (b === "text") - (a === "text"))
    .map(([column, value]) =>
      h(`pre${style}`, column !== "text" && h("span.muted", `${label(column)}: `), value === true ? "yes" : String(value)),
    );
}

/** `route` is that of a library or page set. Says whether it was rolled back. */
export async function showHistory(route, name, { mayRollBack, format }) {
  const revisions = await get(`${route}/revisions`);
  let rolledBack = false;

  async function showChanges({ number }) {
    const changes = await waiting("Comparing…", () => get(`${route}/revisions/${number}/changes`));
    await dialog({ title: `Revision ${number}`, content: changeList(changes), wide: true });
  }
  async function rollBack({ number }) {
    rolledBack = await review(`Roll back to revision ${number}`, ({ dry_run, comment, base }) =>
      send("POST", `${route}/rollback`, { revision: number, dry_run, comment, base }),
    );
    if (rolledBack) list.closest("dialog").close();
  }
  const actions = (revision) => [
    button("Changes", () => showChanges(revision), ".quiet"),
    download("Download", url(`${route}/export`, { revision: revision.number, format }), ".quiet"),
    mayRollBack && revision !== revisions[0] && button("Roll back", () => rollBack(revision), ".quiet"),
  ];
  const columns = [
    ["Revision", (each) => [each.number, " ", each === revisions[0] && badge("In use")], ".tight"],
    ["Time", (each) => dateTime(each.time), ".tight"],
    ["By", (each) => each.author],
    ["Comment", (each) => each.comment || (each.source && `Imported from ${each.source}`), ".wrap"],
    ["", actions, ".actions"],
  ];
  const list = h(".difference.scroll", table(columns, revisions, "Nothing has been published yet."));
  const hint = may("admin") && !mayRollBack && h("p.muted", "Publish or discard your changes before you roll back.");
  await dialog({ title: `History of ${name}`, content: [list, hint], wide: true });
  return rolledBack;
}

/** The library or page set that the address names, or the first if it names none, and a way to choose another. */
export function chooseContent(all, name, section) {
  const chosen = name ? all.find((each) => each.name === name) : all[0];
  if (name && !chosen) {
    const cause = `there is no ${section === "pages" ? "page set" : "library"} '${name}'`;
    const fix = all.length ? `use ${some(all.map((each) => each.name))}` : "give a terminal one first";
    throw new Refusal(404, [{ place: "", line: null, cause, fix, warning: false }]);
  }
  const chooser = select(all.map((each) => [each.name, each.name]), { "aria-label": "Name", value: chosen?.name });
  chooser.onchange = () => {
    location.hash = path`#/${section}/${chooser.value}`;
    chooser.value = chosen.name; // in case the user stays
  };
  const usage = chosen?.terminals.length ? `used by ${some(chosen.terminals)}` : "used by no terminal";
  return { chosen, chooser: all.length > 1 && chooser, usage };
}
