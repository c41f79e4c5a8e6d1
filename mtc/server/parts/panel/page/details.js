// @ts-check
/** @import { View } from "../view.ts" */
import { trendChart } from "./chart.js";
import { button, byId, copy, element, setText } from "./dom.js";
import { show } from "./readings.js";
import { loadTrends, offerSpans } from "./trends.js";

const dialog = /** @type {HTMLDialogElement} */ (byId("details"));
/** @type {{ node: HTMLElement, update: (view: View) => void, close?: () => void }[]} */
let entries = [];
/** @type {View} */
let latest;

dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());
dialog.addEventListener("close", () => dialog.open || fill([]));

/**
 * Opens the sheet that gives values with their meaning, status and NodeId, and the trend of the first.
 * @param {string} title
 * @param {string[]} names
 */
export function openDetails(title, names) {
  setText(byId("details-title"), title);
  const chart = show(latest, names[0]).facts.measured ? [chartEntry(names[0])] : [];
  fill([...chart, ...names.map((name) => valueEntry(name, names.length > 1))]);
  dialog.showModal();
  updateDetails(latest);
}

/** @param {View} view */
export function updateDetails(view) {
  latest = view;
  for (const { update } of entries) update(view);
}

/** @param {typeof entries} next */
function fill(next) {
  for (const { close } of entries) close?.();
  entries = next;
  byId("details-body").replaceChildren(...entries.map(({ node }) => node));
}

/**
 * @param {string} name
 * @param {boolean} isLabelled
 */
function valueEntry(name, isLabelled) {
  const { nodeId, label, facts } = show(latest, name);
  const [value, problem, alarms] = [element("bdi", "value"), element("p", "problem"), element("p", "problem alarm")];
  const copyButton = button("copy", () => copy(nodeId), nodeId);
  copyButton.title = "Copy the NodeId";
  const update = (/** @type {View} */ view) => {
    const shown = show(view, name);
    const active = view.alarms.filter((alarm) => alarm.active && alarm.name === name);
    setText(value, `${shown.text} ${shown.unit}`);
    setText(problem, shown.quality === "good" ? "" : `${shown.status}: ${shown.problem}`);
    setText(alarms, active.map(({ text }) => `▲ ${text}`).join(" "));
    problem.classList.toggle("note", shown.quality === "absent");
  };
  const figure = element("p", "", ...isLabelled ? [element("bdi", "label", label), " "] : [], value);
  return {
    node: element("div", "entry", figure, copyButton, element("p", "note", facts.meaning), problem, alarms),
    update,
  };
}

/** @param {string} name */
function chartEntry(name) {
  const chart = trendChart(name), spans = element("div", "choice");
  Object.assign(spans, { role: "group", ariaLabel: "Span of this trend" });
  loadTrends();
  const node = element("div", "", element("div", "heading", chart.readout, spans), chart.node);
  return { node, update: chart.draw, close: offerSpans(spans) };
}
