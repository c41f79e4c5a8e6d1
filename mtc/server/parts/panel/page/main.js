// @ts-check
/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
import { follow } from "./connection.js";
import { updateDetails } from "./details.js";
import { byId, choice } from "./dom.js";
import { updateKeys } from "./keys.js";
import { updateSimulator } from "./simulator.js";
import { showLost, updateStatus } from "./status.js";
import { updateTiles } from "./tiles.js";
import { breakTrends, loadTrends } from "./trends.js";

/** @type {[label: string, view: string][]} */
const VIEWS = [["Overview", "overview"], ["Keys and LEDs", "keys"], ["Server", "server"], ["Simulator", "simulator"]];

/** @param {boolean} simulated */
function offerViews(simulated) {
  const views = simulated ? VIEWS : VIEWS.slice(0, -1);
  const mark = choice(byId("views"), views, (view) => mark(document.body.dataset.view = view));
  if (!views.some(([, view]) => view === document.body.dataset.view)) document.body.dataset.view = "overview";
  mark(document.body.dataset.view);
}

function offerSpans() {
  const mark = choice(byId("span"), [["10 min", 10], ["1 h", 60], ["24 h", 1440]], (minutes) => {
    mark(minutes);
    loadTrends(minutes);
  });
  mark(10);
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

/** @type {number | undefined} */
let lastMs;

offerSpans();
offerThemes();
follow((view, changes) => {
  lastMs = view.nowMs;
  if (changes.about) {
    offerViews(view.simulator !== null);
    loadTrends();
  }
  updateStatus(changes);
  updateTiles(view);
  updateKeys(view, changes);
  updateSimulator(view);
  updateDetails(view);
}, (reason) => {
  breakTrends();
  showLost(reason, lastMs);
});
