// @ts-check
/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
/** @import { View } from "../view.ts" */
import { updateAlarms } from "./alarms.js";
import { follow } from "./connection.js";
import { updateDetails } from "./details.js";
import { byId, choice } from "./dom.js";
import { releaseKeys, updateKeys } from "./keys.js";
import { updateSimulator } from "./simulator.js";
import { showLost, updateStatus } from "./status.js";
import { drawSparklines, updateTiles } from "./tiles.js";
import { clearTrends, loadTrends, offerSpans, onTrendsChanged, recordTrends } from "./trends.js";

/** @type {[label: string, view: string][]} */
const VIEWS = [
  ["Overview", "overview"],
  ["Alarms", "alarms"],
  ["PC", "pc"],
  ["Keys and LEDs", "keys"],
  ["Server", "server"],
  ["Simulator", "simulator"],
];

/** @type {View | undefined} */
let latest;
/** @type {Partial<View> | undefined} */
let undrawn;
let offered = "";
let markView = (/** @type {string} */ _view) => {};

/** @param {string} view */
function showView(view) {
  markView(document.body.dataset.view = view);
  document.querySelector("main")?.scrollTo(0, 0);
}

/** Offers the views that have something in them. */
function offerViews() {
  const views = VIEWS.filter(([, view]) => document.querySelector(`section[data-view="${view}"]:not([hidden])`));
  if (`${views}` === offered) return;
  offered = `${views}`;
  markView = choice(byId("views"), views, showView);
  showView((views.find(([, view]) => view === document.body.dataset.view) ?? views[0])[1]);
}

function offerThemes() {
  const { style } = document.documentElement;
  byId("theme").addEventListener("click", () => {
    const isDark = style.colorScheme
      ? style.colorScheme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    localStorage.theme = style.colorScheme = isDark ? "light" : "dark";
  });
  try {
    style.colorScheme = localStorage.theme ?? "";
  } catch { /* A kiosk may forbid storage. */ }
}

/** Draws what has come in, at most once for each frame, and not at all while the tab is hidden. */
function draw() {
  if (!latest || !undrawn) return;
  const changes = undrawn;
  undrawn = undefined;
  updateStatus(latest, changes);
  updateAlarms(latest, changes);
  updateKeys(latest, changes);
  updateSimulator(latest);
  updateTiles(latest, changes);
  updateDetails(latest);
  offerViews();
}

offerSpans(byId("span"));
offerThemes();
onTrendsChanged(() => {
  if (!latest) return;
  drawSparklines(latest);
  updateDetails(latest);
});
byId("alarms").addEventListener("click", () => {
  if (byId("views").checkVisibility()) showView("alarms");
  else byId("alarm-list").scrollIntoView({ block: "nearest" });
});
follow((view, changes, isFirst) => {
  // A kiosk keeps the page open through an update, and the new server may need the new page.
  if (latest && view.about.version !== latest.about.version) return location.reload();
  if (view.about.board !== latest?.about.board) clearTrends();
  latest = view;
  recordTrends(view, isFirst);
  if (isFirst) loadTrends();
  if (!undrawn) requestAnimationFrame(draw);
  undrawn = { ...undrawn, ...changes, readings: { ...undrawn?.readings, ...changes.readings } };
  // The title is all that is seen of a hidden tab.
  if (document.hidden) updateStatus(view, changes);
}, (reason) => {
  draw();
  releaseKeys();
  showLost(reason, latest?.nowMs);
  // An update may be rolled back to version 0.1.0, which has neither the socket nor this script.
  fetch("/alarms.js").then(({ status }) => status === 404 && location.reload(), () => {});
});
