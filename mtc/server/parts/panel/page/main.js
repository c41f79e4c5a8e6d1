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
import { updateTiles } from "./tiles.js";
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

/** @param {View} view */
function showValues(view) {
  updateTiles(view);
  updateDetails(view);
}

offerSpans(byId("span"));
offerThemes();
onTrendsChanged(() => latest && showValues(latest));
byId("alarms").addEventListener("click", () => {
  if (byId("views").checkVisibility()) showView("alarms");
  else byId("alarm-list").scrollIntoView({ block: "nearest" });
});
follow((view, changes, isFirst) => {
  if (view.about.board !== latest?.about.board) clearTrends();
  latest = view;
  recordTrends(view, isFirst);
  if (isFirst) loadTrends();
  updateStatus(view, changes);
  updateAlarms(view, changes);
  updateKeys(view, changes);
  updateSimulator(view);
  showValues(view);
  offerViews();
}, (reason) => {
  releaseKeys();
  showLost(reason, latest?.nowMs);
});
