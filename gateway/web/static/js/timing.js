// Work that repeats, or that follows typing.
import { Refusal } from "./api.js";

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Until `signal` aborts. A round starts only after the last has ended, so a slow gateway gets fewer. */
export async function poll(signal, milliseconds, work, onRefusal = () => {}) {
  const banner = document.getElementById("unreachable");
  while (!signal.aborted) {
    try {
      if (!document.hidden) {
        await work();
        banner.hidden = true;
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.status === 0) banner.hidden = false;
      else onRefusal(error);
    }
    await sleep(milliseconds);
  }
}

/** Gives a function to call at each change. `work` never runs twice at once, and always sees the last one. */
export function following(work, milliseconds = 120) {
  let wanted = false;
  let running = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        await sleep(milliseconds);
        wanted = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}
