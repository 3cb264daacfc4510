// A message's schedule in words, and the dialog that picks its days and times.
import { Refusal, get, may } from "../api.js";
import { fill, h } from "../dom.js";
import { following } from "../timing.js";
import { button, dialog, faultList, field, select } from "../widgets.js";

const DAYS = { mon: "Mon", tue: "Tue", wed: "Wed", thu: "Thu", fri: "Fri", sat: "Sat", sun: "Sun" };
const MAX_TIMES = 24;
const INTERVALS = [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720];
const FIRST = { days: ["mon", "tue", "wed", "thu", "fri"], times: ["06:00"], every: null };

/** The answer, or `{faults}`. */
const explain = (question) =>
  get("/schedule", question).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
    return { faults: error.faults };
  });

/** `onChange(line)` gets "" for no schedule. */
export function scheduleField(first, isLocked, onChange) {
  const [words, tools] = [h(".schedule"), h(".row")];
  let line = first;

  function set(next) {
    if (next === null || next === line) return;
    onChange((line = next));
    show();
  }
  const pick = button("", async () => set(await pickSchedule(line)));
  const clear = button("Remove schedule", () => set(""), ".quiet");
  async function show() {
    const asked = line;
    [pick.textContent, clear.hidden] = [line ? "Change schedule…" : "Add a schedule…", !line];
    fill(words, line && "…");
    if (!line) return;
    const answer = await explain({ line });
    if (asked !== line) return;
    fill(words, answer.faults ? [line, faultList(answer.faults)] : [answer.words, h("p.muted.small", `Next: ${answer.next_runs[0]}, ${answer.zone}`)]);
  }
  show();
  return h(".field.whole", "Schedule", words, may("admin") && !isLocked ? fill(tools, pick, clear) : !line && h(".schedule", "None"));
}

/** The new schedule, or null. Until a day or a time is changed, it stays as it was written. */
async function pickSchedule(present) {
  const start = present ? await explain({ line: present }) : { picked: FIRST };
  const days = Object.entries(DAYS).map(([value, text]) => h("label.check", h("input", { type: "checkbox", value }), text));
  const interval = (minutes) => `Every ${minutes === 1 ? "minute" : minutes < 60 ? `${minutes} minutes` : minutes === 60 ? "hour" : `${minutes / 60} hours`}`;
  const every = select([["", "At set times"], ...INTERVALS.map((each) => [each, interval(each)])], { "aria-label": "How often" });
  const [times, runs] = [h(".row"), h(".runs", { role: "status" })];
  const written = h("input.mono", { value: present, maxLength: 2000, spellcheck: false });
  let isPicking = !present;

  const chosenTimes = () => [...times.querySelectorAll("input")].map((input) => input.value).filter(Boolean);
  const question = () =>
    isPicking ? { days: days.map((day) => day.firstChild).filter((box) => box.checked).map((box) => box.value), times: chosenTimes(), every: every.value } : { line: written.value || " " };
  const refresh = following(async () => {
    const wasPicking = isPicking;
    const answer = await explain(question());
    if (wasPicking !== isPicking) return;
    if (answer.faults) return fill(runs, faultList(answer.faults));
    if (isPicking) written.value = answer.line;
    else showPicked(answer.picked);
    fill(runs, h("h3", "Next times"), h("ol", answer.next_runs.map((run) => h("li", run))), h("p.muted.small", `In the plant's time zone, ${answer.zone}.`));
  });
  function picked() {
    isPicking = true;
    times.hidden = Boolean(every.value);
    addTime.hidden = chosenTimes().length >= MAX_TIMES;
    refresh();
  }

  function timeChip(value) {
    const remove = Object.assign(button("×", () => (chip.remove(), picked(), addTime.focus()), ".quiet"), { ariaLabel: "Remove this time" });
    const chip = h("span.time", h("input", { type: "time", value, "aria-label": "Time" }), remove);
    return chip;
  }
  const addTime = button("Add a time", () => {
    addTime.before(timeChip(""));
    addTime.previousSibling.firstChild.focus();
  });
  function showPicked(choice) {
    [picker.hidden, beyond.hidden] = [!choice, Boolean(choice)];
    if (!choice) return;
    for (const { firstChild: box } of days) box.checked = choice.days.includes(box.value);
    every.value = choice.every ?? "";
    fill(times, (choice.every ? FIRST : choice).times.map(timeChip), addTime).hidden = Boolean(choice.every);
  }

  const picker = h(".stack", { oninput: picked }, h(".field", "Days", h(".row.ticks", days)), field("How often", every), times);
  const replace = button("Choose days and times instead", () => (showPicked(FIRST), picked()));
  const beyond = h(".stack.close", h("p.note.muted", "Days of the week and times cannot say this schedule, so it is kept as it is."), h("div", replace));
  written.oninput = () => ((isPicking = false), refresh());
  showPicked(start.picked);
  refresh();
  let line = null;
  await dialog({
    title: "When does it show?",
    content: [picker, beyond, runs, h("details", { open: !start.picked }, h("summary.muted.small", "As a spreadsheet has it"), field("Minute, hour, day, month and weekday", written))],
    verb: "Use this schedule",
    action: async () => ({ line } = await get("/schedule", question())),
  });
  return line;
}
