// @ts-check

const MINUTE_MS = 60_000, DAY_MS = 86_400_000;
const MOST_TICKS = 7;
const STEPS_IN_MINUTES = [2, 10, 240, 1440];

/**
 * Round local times between two others, with their labels.
 * @param {number} startMs
 * @param {number} endMs
 */
export function timeTicks(startMs, endMs) {
  const minutes = STEPS_IN_MINUTES.find((step) => endMs - startMs <= MOST_TICKS * step * MINUTE_MS);
  /** @type {Intl.DateTimeFormatOptions} */
  const style = !minutes
    ? { month: "short", year: "numeric" }
    : minutes * MINUTE_MS >= DAY_MS
    ? { month: "short", day: "numeric" }
    : { hour: "numeric", minute: "2-digit" };
  const start = new Date(startMs), [year, month, day] = [start.getFullYear(), start.getMonth(), start.getDate()];
  const ticks = [];
  // Counting in local minutes from midnight keeps the ticks round when summer time begins or ends.
  for (let count = 0;; count++) {
    const time = minutes ? new Date(year, month, day, 0, count * minutes) : new Date(year, 2 * count);
    if (time.getTime() > endMs) return ticks;
    if (time.getTime() >= startMs) ticks.push({ timeMs: time.getTime(), label: time.toLocaleString([], style) });
  }
}
