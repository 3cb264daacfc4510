// How a terminal's state is shown.
import { h } from "./dom.js";
import { capital } from "./words.js";

const FLAGS = {
  unknown_page: "The page that was asked for does not exist",
  unknown_message: "The message that was asked for does not exist",
  plc_data_stale: "Values from the PLC are out of date",
  database_down: "The database is down, so the journal is behind",
  queue_overflow: "Events are not being collected, so the oldest are dropped",
  record_lost: "The gateway restarted with no record of its last events",
};

export const isDead = ({ state }) => state === "offline" || state === "disabled";
export const stateName = ({ state }) => (state === "unverified" ? "Assumed online" : capital(state));

export function stateBadge({ state }) {
  const title = state === "unverified" ? "This terminal never answers, so the gateway cannot tell whether it is switched on" : undefined;
  return h(`span.badge.state${state === "offline" ? ".bad" : ""}`, { title }, stateName({ state }));
}

/** What needs attention, as [tone, words]. */
export function troubles(terminal) {
  const found = terminal.flags.filter((flag) => flag in FLAGS).map((flag) => ["warn", FLAGS[flag]]);
  if (terminal.state === "offline") found.unshift(["bad", capital(terminal.reason || "it does not answer")]);
  if (terminal.stand_in && !isDead(terminal)) found.unshift(["muted", "A tablet stands in for it"]);
  if (terminal.state === "disabled") found.unshift(["muted", `Out of service${terminal.reason && `: ${terminal.reason}`}`]);
  return found;
}
