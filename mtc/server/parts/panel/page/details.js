// @ts-check
/** @import { View } from "../view.ts" */
import { button, byId, copy, element, setText } from "./dom.js";
import { formatValue, show } from "./readings.js";
import { trendChart } from "./trends.js";

const dialog = /** @type {HTMLDialogElement} */ (byId("details"));
/** @type {((view: View) => void)[]} */
let updates = [];
/** @type {View} */
let latest;

dialog.addEventListener("click", ({ target }) => target === dialog && dialog.close());

/**
 * Opens the sheet that gives values with their meaning, status and NodeId.
 * @param {string} title
 * @param {string[]} names
 * @param {boolean} withTrend
 */
export function openDetails(title, names, withTrend = false) {
  const entries = [...withTrend ? [chartEntry(names[0])] : [], ...names.map(valueEntry)];
  setText(byId("details-title"), title);
  byId("details-body").replaceChildren(...entries.map(({ node }) => node));
  updates = entries.map(({ update }) => update);
  dialog.showModal();
  updateDetails(latest);
}

/** @param {View} view */
export function updateDetails(view) {
  latest = view;
  if (dialog.open) updates.forEach((update) => update(view));
}

/** @param {string} name */
function valueEntry(name) {
  const { nodeId, meaning } = show(latest, name);
  const [value, problem] = [element("p", "value"), element("p", "problem")];
  const copyButton = button("copy", () => copy(nodeId), nodeId);
  copyButton.title = "Copy the NodeId";
  const update = (/** @type {View} */ view) => {
    const shown = show(view, name);
    setText(value, `${shown.text} ${shown.unit}`);
    setText(problem, `${shown.status}: ${shown.problem}`);
    problem.hidden = shown.quality === "good";
  };
  return { node: element("div", "entry", value, copyButton, element("p", "note", meaning), problem), update };
}

/** @param {string} name */
function chartEntry(name) {
  const chart = trendChart(name);
  const caption = element("figcaption", "note");
  const update = (/** @type {View} */ view) => {
    const [covered, { unit }] = [chart.draw(view), show(view, name)];
    const range = covered && `${formatValue(covered.least, unit)} to ${formatValue(covered.most, unit)} ${unit}`;
    setText(caption, covered ? `${range} since ${new Date(covered.sinceMs).toLocaleString()}` : "No values yet");
  };
  return { node: element("figure", "", chart.node, caption), update };
}
