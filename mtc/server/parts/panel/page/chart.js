// @ts-check
// Trends as pictures. A band runs from the least to the most of each slice, so no peak is averaged away.
/** @import { View } from "../view.ts" */
/** @import { Slice } from "./trends.js" */
/** @typedef {{ x: (ms: number) => number, y: (value: number) => number }} Scale Both run from 0 to 100. */
import { element, setText } from "./dom.js";
import { formatRange, formatTime } from "./format.js";
import { show } from "./readings.js";
import { timeTicks } from "./time_axis.js";
import { trendOf } from "./trends.js";

const SVG = "http://www.w3.org/2000/svg";
/**
 * The least height of a chart, so that noise does not look like a storm.
 * @type {Record<string, number>}
 */
const LEAST_RANGE = { "°C": 6, "V": 0.3, "1/min": 400, "%": 10 };

/**
 * The small chart in a tile.
 * @param {string} name
 */
export function sparkline(name) {
  const { node, paths: [band] } = picture("band");
  const draw = (/** @type {View} */ view) => {
    const trend = trendOf(view, name);
    band.setAttribute("d", bandOf(trend.slices, scaleFor(trend, show(view, name).facts.unit, [])));
  };
  return { node, draw };
}

/**
 * The large chart, with a time axis, the limits, the extremes in words, and a readout under the finger or pointer.
 * @param {string} name
 */
export function trendChart(name) {
  const { node: svg, paths: [grid, band, limitLines, cursor] } = picture("grid", "band", "limit", "cursor");
  const [marks, axis, readout] = [element("div", "marks"), element("div", "axis"), element("p", "readout")];
  const [plot, caption] = [element("div", "plot", svg, marks), element("figcaption", "note")];
  /** @type {number | undefined} */
  let pointedAt;
  /** @type {View} */
  let latest;

  const draw = (/** @type {View} */ view) => {
    latest = view;
    const trend = trendOf(view, name), { startMs, endMs, slices } = trend, { facts } = show(view, name);
    const limits = view.about.limits[name] ?? [], scale = scaleFor(trend, facts.unit, limits);
    const words = (/** @type {number} */ least, most = least) => formatRange(least, most, facts);
    const ticks = timeTicks(startMs, endMs).map(({ timeMs, label }) => ({ x: scale.x(timeMs), label }));
    grid.setAttribute("d", ticks.map(({ x }) => `M${x.toFixed(2)} 0v100`).join(""));
    band.setAttribute("d", bandOf(slices, scale));
    limitLines.setAttribute("d", limits.map((limit) => `M0 ${scale.y(limit).toFixed(2)}h100`).join(""));
    axis.replaceChildren(...ticks.filter(({ x }) => x > 5 && x < 95).map(({ x, label }) => placed(label, "left", x)));
    marks.replaceChildren(...limits.map((limit) => placed(`Limit ${words(limit)}`, "top", scale.y(limit))));

    const [lowest, highest] = [
      extreme(slices, (a, b) => a.least < b.least),
      extreme(slices, (a, b) => a.most > b.most),
    ];
    const when = lowest && highest && lowest.least < highest.most
      ? `. Lowest at ${formatTime(lowest.leastMs)}, highest at ${formatTime(highest.mostMs)}`
      : "";
    const range = lowest && highest ? words(lowest.least, highest.most) + when : "No values in this span";
    const doubt = trend.past === "unreadable" ? ". The history cannot be read now, so values may be missing" : "";
    setText(caption, trend.past ? range + doubt : "Reading the history…");

    cursor.setAttribute("d", pointedAt === undefined ? "" : `M${(100 * pointedAt).toFixed(2)} 0v100`);
    const timeMs = startMs + (endMs - startMs) * (pointedAt ?? NaN);
    const slice = slices.find(({ fromMs, toMs }) => fromMs <= timeMs && timeMs < toMs);
    const reading = slice ? words(slice.least, slice.most) : "no value";
    setText(readout, pointedAt === undefined ? "" : `${formatTime(timeMs)}: ${reading}`);
  };

  const point = (/** @type {number | undefined} */ fraction) => {
    pointedAt = fraction && Math.min(Math.max(fraction, 0), 1);
    draw(latest);
  };
  for (const type of /** @type {const} */ (["pointerdown", "pointermove"])) {
    plot.addEventListener(
      type,
      ({ clientX }) => point((clientX - plot.getBoundingClientRect().left) / plot.clientWidth),
    );
  }
  // A finger hides what it points at, so its readout stays.
  plot.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && point(undefined));
  plot.addEventListener("keydown", ({ key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (step) point(pointedAt === undefined ? 1 : pointedAt + step / 120);
  });
  Object.assign(plot, { tabIndex: 0, role: "img", ariaLabel: "Trend; the arrow keys read its values" });
  readout.ariaLive = "polite";
  return { node: element("figure", "", plot, axis, caption), readout, draw };
}

/** @param {string[]} classNames One for each path. */
function picture(...classNames) {
  const node = document.createElementNS(SVG, "svg");
  const paths = classNames.map((className) => {
    const path = node.appendChild(document.createElementNS(SVG, "path"));
    path.classList.add(className);
    return path;
  });
  node.setAttribute("viewBox", "0 0 100 100");
  node.setAttribute("preserveAspectRatio", "none");
  node.ariaHidden = "true";
  return { node, paths };
}

/**
 * @param {ReturnType<typeof trendOf>} trend
 * @param {string | undefined} unit
 * @param {readonly number[]} limits
 * @returns {Scale}
 */
function scaleFor({ startMs, endMs, slices }, unit = "", limits) {
  const least = Math.min(...slices.map(({ least }) => least), ...limits);
  const most = Math.max(...slices.map(({ most }) => most), ...limits);
  const range = Math.max(most - least, Number(LEAST_RANGE[unit]) || Math.abs(most) / 20 || 1);
  return {
    x: (ms) => Math.min(Math.max(100 * (ms - startMs) / (endMs - startMs), 0), 100),
    y: (value) => 50 - 80 * (value - (least + most) / 2) / range,
  };
}

/**
 * One closed shape for each run of slices with no gap in it.
 * @param {Slice[]} slices
 * @param {Scale} scale
 */
function bandOf(slices, { x, y }) {
  /** @type {Slice[][]} */
  const runs = [];
  slices.forEach((slice, at) => {
    const follows = (/** @type {number} */ at) => slices[at - 1]?.toMs === slices[at]?.fromMs;
    // A gap in the first slice of a run is the one before the run.
    if (at > 0 && follows(at) && !(slices[at - 1].hasGap && at > 1 && follows(at - 1))) {
      runs[runs.length - 1].push(slice);
    } else runs.push([slice]);
  });
  return runs.map((run) => {
    const spots = run.flatMap((slice) =>
      (run.length === 1 ? [0.3, 0.7] : [0.5]).map((part) => ({
        ...slice,
        left: x(slice.fromMs + part * (slice.toMs - slice.fromMs)).toFixed(2),
      }))
    );
    const top = spots.map(({ left, most }) => `${left} ${y(most).toFixed(1)}`);
    const bottom = spots.map(({ left, least }) => `${left} ${y(least).toFixed(1)}`).reverse();
    return `M${[...top, ...bottom].join("L")}Z`;
  }).join("");
}

/**
 * The first slice that no other beats.
 * @param {Slice[]} slices
 * @param {(a: Slice, b: Slice) => boolean} beats
 */
function extreme(slices, beats) {
  return slices.length === 0 ? undefined : slices.reduce((best, slice) => beats(slice, best) ? slice : best);
}

/**
 * @param {string} text
 * @param {"left" | "top"} side
 * @param {number} percent
 */
function placed(text, side, percent) {
  const node = element("span", "", text);
  node.style[side] = `${percent}%`;
  return node;
}
