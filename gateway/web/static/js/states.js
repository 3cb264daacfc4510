// How a terminal's state is shown.
import { h } from "./dom.js";
import { capital } from "./words.js";

const FLAGS = {
  unknown_page: "The page that was asked for does not exist",
  unknown_message: "The message that was asked for does not exist",
  plc_data_stale: "Data from the PLC is stale",
  database_down: "The database is down, so the journal is behind",
  queue_overflow: "Its queue is full, so the oldest events are dropped",
  record_lost: "The gateway restarted with no record of its last events",
};

export const isDead = ({ state }) => state === "offline" || state === "disabled";
export const stateBadge = ({ state }) => h(`span.badge.state${state === "offline" ? ".bad" : ""}`, capital(state));

/** What needs attention, as [tone, words]. */
export function troubles(terminal) {
  const found = terminal.flags.filter((flag) => flag in FLAGS).map((flag) => ["warn", FLAGS[flag]]);
  if (terminal.state === "offline") found.unshift(["bad", capital(terminal.reason || "it does not answer")]);
  if (terminal.stand_in && !isDead(terminal)) found.unshift(["muted", "A tablet stands in for it"]);
  if (terminal.state === "disabled") found.unshift(["muted", `Out of service${terminal.reason && `: ${terminal.reason}`}`]);
  return found;
}
