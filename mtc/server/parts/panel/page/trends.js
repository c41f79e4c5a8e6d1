// @ts-check
// The least and the most of every measurement in each slice of time, from the history and from live values.
/** @import { Trends, View } from "../view.ts" */
/** @typedef {{ least: number, most: number, leastMs: number, mostMs: number, hasGap: boolean }} Extremes */
/** @typedef {Extremes & { fromMs: number, toMs: number }} Slice */
import { fetchJson } from "./connection.js";
import { choice } from "./dom.js";
import { elementsOf, show } from "./readings.js";

/** @type {[label: string, minutes: number][]} */
const SPANS = [["10 min", 10], ["1 h", 60], ["24 h", 1440], ["7 d", 7 * 1440], ["1 year", 365 * 1440]];
/** As many as the server cuts a span into. */
const SLICES = 120;

/**
 * For each span, by name and then by the number of the slice since 1970. Every span takes the live values, so that a
 * peak is still there when the span is changed, even with no history.
 * @type {Map<number, Map<string, Map<number, Extremes>>>}
 */
const stores = new Map(SPANS.map(([, minutes]) => [minutes, new Map()]));
/** @type {Set<(minutes: number) => void>} */
const markers = new Set();
/**
 * The spans whose past has been asked for, and whether it came. Live values alone may miss the least and the most.
 * @type {Map<number, "known" | "unreadable">}
 */
const pasts = new Map();
let spanMinutes = SPANS[0][1];
let onLoaded = () => {};

const sliceMsOf = (/** @type {number} */ minutes) => minutes * 60_000 / SLICES;

/** @param {() => void} listener Called when the span has changed, or more of the past is known. */
export function onTrendsChanged(listener) {
  onLoaded = listener;
}

/**
 * Fills a group with the buttons that choose the span, and returns a function that ends their upkeep.
 * @param {HTMLElement} group
 */
export function offerSpans(group) {
  const mark = choice(group, SPANS, (minutes) => {
    spanMinutes = minutes;
    for (const each of markers) each(minutes);
    onLoaded();
    loadTrends();
  });
  markers.add(mark);
  mark(spanMinutes);
  return () => void markers.delete(mark);
}

/** Takes the chosen span's past from the server's history. */
export async function loadTrends() {
  const minutes = spanMinutes;
  /** @type {Trends | undefined} */
  const past = await fetchJson(`/trends?minutes=${minutes}`);
  if (pasts.get(minutes) !== "known") pasts.set(minutes, past ? "known" : "unreadable");
  for (const [name, slices] of Object.entries(past ?? {})) {
    for (const [timeMs, , least, most, leastMs, mostMs, hasGap] of slices) {
      if (least === null || most === null) continue;
      const extremes = { least, most, leastMs: leastMs ?? timeMs, mostMs: mostMs ?? timeMs, hasGap };
      add(minutes, name, Math.round(timeMs / sliceMsOf(minutes)), extremes);
    }
  }
  onLoaded();
}

/** Forgets all, as another board may answer after a restart. */
export function clearTrends() {
  for (const store of stores.values()) store.clear();
}

/**
 * Adds the present values.
 * @param {View} view
 * @param {boolean} isAfterLoss Whether the page has missed some time before this.
 */
export function recordTrends(view, isAfterLoss) {
  const { nowMs } = view;
  if (isAfterLoss) pasts.clear();
  const names = Object.keys(view.about.variables).filter((name) => view.about.variables[name].measured)
    .flatMap((name) => elementsOf(view, name));
  const values = names.map((name) => ({ name, ...show(view, name) }));
  for (const [minutes, store] of stores) {
    const number = Math.floor(nowMs / sliceMsOf(minutes));
    for (const name of store.keys()) if (!view.about.variables[name.split("[")[0]]) store.delete(name);
    for (const { name, value, quality } of values) {
      const open = store.get(name)?.get(number);
      if (open && (quality !== "good" || isAfterLoss)) open.hasGap = true;
      if (quality !== "good" || typeof value !== "number") continue;
      add(minutes, name, number, { least: value, most: value, leastMs: nowMs, mostMs: nowMs, hasGap: false });
    }
  }
}

/**
 * The chosen span up to now, those of its slices that have a value, in order, and what has come of its past.
 * @param {View} view
 * @param {string} name
 */
export function trendOf({ nowMs }, name) {
  const sliceMs = sliceMsOf(spanMinutes), startMs = nowMs - spanMinutes * 60_000;
  const store = stores.get(spanMinutes)?.get(name), last = Math.floor(nowMs / sliceMs);
  /** @type {Slice[]} */
  const slices = [];
  for (let number = last - SLICES; number <= last; number++) {
    const extremes = store?.get(number);
    if (extremes) slices.push({ ...extremes, fromMs: number * sliceMs, toMs: (number + 1) * sliceMs });
  }
  return { startMs, endMs: nowMs, slices, past: pasts.get(spanMinutes) };
}

/**
 * @param {number} minutes
 * @param {string} name
 * @param {number} number
 * @param {Extremes} extremes
 */
function add(minutes, name, number, extremes) {
  const store = /** @type {Map<string, Map<number, Extremes>>} */ (stores.get(minutes));
  const slices = store.get(name) ?? new Map(), known = slices.get(number);
  store.set(name, slices);
  if (!known) {
    for (const old of slices.keys()) if (Math.abs(old - number) > SLICES + 1) slices.delete(old);
    return void slices.set(number, extremes);
  }
  const { least, most, leastMs, mostMs, hasGap } = extremes;
  if (least < known.least || (least === known.least && leastMs < known.leastMs)) {
    Object.assign(known, { least, leastMs });
  }
  if (most > known.most || (most === known.most && mostMs < known.mostMs)) Object.assign(known, { most, mostMs });
  known.hasGap ||= hasGap;
}
