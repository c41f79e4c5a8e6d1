// @ts-check
/** @import { Trends, View } from "../view.ts" */
import { show } from "./readings.js";

const SVG = "http://www.w3.org/2000/svg";
/** How many points the page itself adds over one span. */
const LIVE_POINTS = 600;
const SHORTEST_AXIS_MS = 30_000;
/**
 * The least height of a chart, so that noise does not look like a storm.
 * @type {Record<string, number>}
 */
const LEAST_RANGE = { "°C": 6, "V": 0.3, "1/min": 400 };

/** @type {Trends} */
const series = {};
let spanMinutes = 10;

/**
 * Takes the past from the server's history. Without one, the trends begin when the page is opened.
 * @param {number} minutes
 */
export async function loadTrends(minutes = spanMinutes) {
  spanMinutes = minutes;
  /** @type {Trends} */
  const past = await fetch(`/trends?minutes=${minutes}`).then((response) => response.json()).catch(() => ({}));
  if (minutes !== spanMinutes) return;
  for (const [name, points] of Object.entries(past)) {
    const lastMs = points.findLast(([, value]) => value !== null)?.[0] ?? -Infinity;
    const since = (series[name] ?? []).filter(([timeMs]) => timeMs > lastMs);
    series[name] = [...points.filter(([timeMs]) => timeMs <= lastMs), ...since];
  }
}

/** Marks a gap in every trend. */
export function breakTrends() {
  for (const points of Object.values(series)) {
    const [timeMs, value] = points.at(-1) ?? [0, null];
    if (value !== null) points.push([timeMs + 1, null]);
  }
}

/**
 * A chart of one value over time. `draw` brings it up to date, and returns what it covers.
 * @param {string} name
 */
export function trendChart(name) {
  const node = document.createElementNS(SVG, "svg");
  const path = node.appendChild(document.createElementNS(SVG, "path"));
  node.setAttribute("viewBox", "0 0 100 100");
  node.setAttribute("preserveAspectRatio", "none");
  node.ariaHidden = "true";
  const draw = (/** @type {View} */ view) => {
    const points = pointsOf(view, name);
    const values = points.flatMap(([, value]) => value ?? []);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const range = Math.max(most - least, LEAST_RANGE[show(view, name).unit] ?? 1);
    const lengthMs = Math.max(view.nowMs - points[0][0], SHORTEST_AXIS_MS);
    const steps = points.map(([timeMs, value], i) => {
      if (value === null) return "";
      const [x, y] = [100 - 100 * (view.nowMs - timeMs) / lengthMs, 50 - 90 * (value - (least + most) / 2) / range];
      return `${(points[i - 1]?.[1] ?? null) === null ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(1)}`;
    });
    path.setAttribute("d", steps.join(""));
    return values.length === 0 ? undefined : { least, most, sinceMs: points[0][0] };
  };
  return { node, draw };
}

/**
 * The points within the span, from the first that has a value up to now.
 * @param {View} view
 * @param {string} name
 */
function pointsOf(view, name) {
  const spanMs = spanMinutes * 60_000;
  const { value, quality } = show(view, name);
  /** @type {Trends[string][number]} */
  const now = [view.nowMs, quality === "good" ? Number(value) : null];
  const within = (series[name] ?? []).filter(([timeMs]) => timeMs >= view.nowMs - spanMs && timeMs <= view.nowMs);
  const points = series[name] = within.slice(Math.max(0, within.findIndex(([, value]) => value !== null)));
  if (view.nowMs - (points.at(-1)?.[0] ?? -Infinity) >= spanMs / LIVE_POINTS) points.push(now);
  return [...points, now];
}
