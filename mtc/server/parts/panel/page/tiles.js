// @ts-check
/** @import { View } from "../view.ts" */
/** @import { List, Tile } from "./layout.js" */
/** @typedef {{ text: string, unit: string, fraction?: number }} Figure */
/** @typedef {{ node: HTMLElement, update: (view: View) => void }} Widget */
import { sparkline } from "./chart.js";
import { openDetails } from "./details.js";
import { button, byId, element, setText } from "./dom.js";
import { layOut } from "./layout.js";
import { shortProblem, show } from "./readings.js";

/** A small chart moves by less than a pixel in this time, and a panel PC has little power to spare for painting. */
const REDRAW_MS = 2500;
const TITLES = new Intl.ListFormat("en-GB");

/**
 * The controls whose figure is not simply their value.
 * @type {Record<string, (view: View) => Figure>}
 */
const FIGURES = {
  WatchdogTime({ watchdog: { armed, remainingMs, timeoutMs } }) {
    if (!armed) return { text: "off", unit: "" };
    const seconds = (/** @type {number} */ ms) => (ms / 1000).toFixed(ms < 100_000 ? 1 : 0);
    return { text: seconds(remainingMs), unit: `of ${seconds(timeoutMs)} s`, fraction: remainingMs / timeoutMs };
  },
  MkeyLevel: (view) => ({ text: show(view, "MkeyLevel").text, unit: show(view, "MkeyLevelMode").text }),
  KeySwitches: (view) => ({
    text: `0x${Number(show(view, "KeySwitches").value).toString(16).toUpperCase().padStart(2, "0")}`,
    unit: "",
  }),
};

const spans = byId("span");
/** @type {Widget[]} */
let widgets = [];
/** @type {((view: View) => void)[]} */
let charts = [];
let [shownLayout, shownParts, drawnMs] = ["", "", -Infinity];

/**
 * Builds the tiles anew only when the PC's parts have changed, so that the focus stays where it is.
 * @param {View} view
 * @param {Partial<View>} changes
 */
export function updateTiles(view, changes) {
  const parts = Object.values(view.readings).map(({ status, value }) => status ?? value === "").join();
  if (changes.nameplate || parts !== shownParts) {
    const layout = layOut(view), text = JSON.stringify(layout);
    if (text !== shownLayout) build(view, layout);
    [shownLayout, shownParts] = [text, parts];
  }
  for (const { update } of widgets) update(view);
  if (Math.abs(view.nowMs - drawnMs) >= REDRAW_MS) drawSparklines(view);
}

/** @param {View} view */
export function drawSparklines(view) {
  drawnMs = view.nowMs;
  for (const draw of charts) draw(view);
}

/**
 * @param {View} view
 * @param {ReturnType<typeof layOut>} layout
 */
function build(view, { overview, pcTiles, lists, listsView, device }) {
  [widgets, charts, drawnMs] = [[], [], -Infinity];
  const keep = (/** @type {Widget} */ widget) => (widgets.push(widget), widget.node);
  const section = (/** @type {string} */ title, /** @type {Tile[]} */ tiles, /** @type {string} */ inView) => {
    const grid = element("div", "tiles", ...tiles.map((each) => keep(tile(view, each))));
    const node = element("section", "", element("div", "heading", element("h2", "", title)), grid);
    node.ariaLabel = title;
    node.dataset.view = inView;
    return node;
  };
  const sections = overview.map(({ titles, tiles }) => section(TITLES.format(titles), tiles, "overview"));
  if (pcTiles.length > 0) sections.push(section("PC", pcTiles, "pc"));
  byId("tiles").style.setProperty(
    "--count",
    `${Math.max(pcTiles.length, ...overview.map(({ tiles }) => tiles.length))}`,
  );
  byId("tiles").replaceChildren(...sections);
  sections[0]?.firstElementChild?.append(spans);

  const card = (/** @type {List} */ { title, rows }) =>
    element(
      "div",
      "list",
      element("h2", "", title),
      element("div", "card facts", ...rows.map((row) => keep(fact(row)))),
    );
  byId("lists").replaceChildren(...lists.map(card));
  byId("lists-section").hidden = lists.length === 0;
  byId("lists-section").dataset.view = listsView;
  byId("device").replaceChildren(...device.map((row) => keep(fact(row))));
}

/**
 * @param {View} view
 * @param {Tile} tile
 * @returns {Widget}
 */
function tile(view, { name, lead, label, kind, detail, bit, names }) {
  const [value, unit, note] = [element("span", "value"), element("span", "unit"), element("span", "problem")];
  const title = element("span", "label", ...kind ? [element("small", "", kind)] : [], element("bdi", "", label));
  const node = button(
    "tile",
    () => openDetails(label, names),
    title,
    element("span", "figure", value, " ", unit),
    note,
  );
  node.dataset.name = name;
  const chart = show(view, lead).facts.measured ? sparkline(lead) : undefined;
  if (chart) {
    node.append(chart.node);
    charts.push(chart.draw);
  }
  const update = (/** @type {View} */ view) => {
    const shown = show(view, lead);
    /** @type {Figure} */
    const figure = shown.value !== null && Object.hasOwn(FIGURES, lead) ? FIGURES[lead](view) : shown;
    const fraction = figure.fraction ?? (shown.unit === "%" ? Number(shown.value) / 100 : 0);
    const alarm = shown.quality === "good" ? alarmWord(view, { lead, bit, names }) : undefined;
    setText(value, figure.text);
    setText(unit, [figure.unit, typeof shown.value === "number" && detail?.toLowerCase()].filter(Boolean).join(" "));
    setText(note, alarm ?? shortProblem(shown));
    mark(node, alarm ? "alarm" : shown.quality, shown.problem);
    node.classList.toggle("wordy", figure.text.length > 6);
    node.style.setProperty("--fraction", `${shown.quality === "good" ? Math.min(fraction, 1) : 0}`);
  };
  return { node, update };
}

/**
 * A word for what is wrong, if an alarm is active on any of these variables.
 * @param {View} view
 * @param {Pick<Tile, "lead" | "bit" | "names">} tile
 */
function alarmWord(view, { lead, bit, names }) {
  if (bit && show(view, bit).value === true) return lead === bit ? "alarm" : show(view, bit).text;
  const variable = view.alarms.find(({ active, variable = "" }) => active && names.includes(variable))?.variable;
  if (variable === undefined) return undefined;
  const { value, label, quality } = show(view, variable), limits = view.about.limits[variable];
  if (variable !== lead) return label.toLowerCase() + (quality === "good" ? "" : " failed");
  return limits && typeof value === "number" ? "past its limit" : "alarm";
}

/**
 * One line of a list.
 * @param {List["rows"][number]} row
 * @returns {Widget}
 */
function fact({ name, label }) {
  const value = element("bdi", "value");
  const node = button("fact", () => openDetails(label, [name]), element("bdi", "label", label), value);
  node.dataset.name = name;
  const update = (/** @type {View} */ view) => {
    const shown = show(view, name),
      isAlarm = shown.quality === "good" && alarmWord(view, { lead: name, names: [name] });
    setText(value, shown.value === null ? shortProblem(shown) : `${shown.text} ${shown.unit}`.trim());
    mark(node, isAlarm ? "alarm" : shown.quality, shown.problem);
  };
  return { node, update };
}

/**
 * @param {HTMLElement} node
 * @param {string} quality
 * @param {string} problem
 */
function mark(node, quality, problem) {
  if (node.dataset.quality !== quality) node.dataset.quality = quality;
  if (node.title !== problem) node.title = problem;
}
