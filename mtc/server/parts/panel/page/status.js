// @ts-check
/** @import { Alarm, Client, Pool, View } from "../view.ts" */
import { byId, copy, element, setText } from "./dom.js";

/**
 * DI's DeviceHealth, each state with a shape of its own.
 * @type {Record<string, string>}
 */
const HEALTH = {
  NORMAL: "✓ Normal",
  FAILURE: "✕ Failure",
  CHECK_FUNCTION: "▼ Function check",
  OFF_SPEC: "▲ Out of specification",
  MAINTENANCE_REQUIRED: "◆ Maintenance required",
  UNKNOWN: "? Unknown",
};
const NEARLY_FULL = 0.9;
const COMPACT = new Intl.NumberFormat("en", { notation: "compact" });

const timeOf = (/** @type {number} */ ms) => new Date(ms).toLocaleTimeString();

byId("endpoint").addEventListener("click", () => copy(byId("endpoint").textContent ?? ""));

/** @param {Partial<View>} changes */
export function updateStatus({ about, health, alarms, clients, pools }) {
  document.body.classList.remove("lost");
  byId("lost").hidden = true;
  if (about) {
    setText(byId("host"), about.hostName);
    setText(byId("board"), `mtcua ${about.version} · ${about.board}`);
    setText(byId("endpoint"), about.endpoint);
    byId("endpoint").hidden = false;
  }
  if (health) showHealth(health);
  if (alarms) showAlarms(alarms);
  if (clients?.length === 0) byId("clients").replaceChildren(element("li", "note", "No client is connected."));
  else if (clients) byId("clients").replaceChildren(...clients.map(clientRow));
  if (pools) byId("pools").replaceChildren(...pools.map(poolRow));
}

/**
 * @param {string} reason
 * @param {number | undefined} lastMs When the server was last heard.
 */
export function showLost(reason, lastMs) {
  document.body.classList.add("lost");
  setText(byId("lost"), `${reason}. ${lastMs ? `These values are from ${timeOf(lastMs)}. ` : ""}Trying again…`);
  byId("lost").hidden = false;
  showHealth("UNKNOWN");
}

/** @param {string} health */
function showHealth(health) {
  byId("health").dataset.health = health;
  setText(byId("health"), HEALTH[health]);
  document.title = `${HEALTH[health]} · ${byId("host").textContent}`;
}

/**
 * The worst alarm takes one line and the others unfold below it, so that nothing moves under a finger.
 * @param {readonly Alarm[]} alarms
 */
function showAlarms([worst, ...others]) {
  const more = others.length > 0 ? [element("span", "more", `${others.length} more`)] : [];
  byId("worst-alarm").replaceChildren(worst ? alarmLine(worst) : element("span", "note", "No active alarms"), ...more);
  byId("worst-alarm").tabIndex = others.length > 0 ? 0 : -1;
  byId("other-alarms").replaceChildren(...others.map((alarm) => element("li", "", alarmLine(alarm))));
}

/** @param {Alarm} alarm */
function alarmLine({ text, sinceMs, acknowledged }) {
  const since = new Date(sinceMs);
  const when = since.toDateString() === new Date().toDateString() ? timeOf(sinceMs) : since.toLocaleString();
  return element(
    "span",
    "",
    element("strong", "", `▲ ${text}`),
    ` since ${when}${acknowledged ? "" : ", not acknowledged"}`,
  );
}

/** @param {Client} client */
function clientRow({ name, address, user, security, subscriptions }) {
  const facts = [address, user, security, `${subscriptions} subscription${subscriptions === 1 ? "" : "s"}`];
  // Each text is isolated, so that one written right to left cannot reorder its neighbours.
  const note = facts.flatMap((fact, i) => [i > 0 ? " · " : "", element("bdi", "", fact)]);
  return element("li", "", element("bdi", "name", name || "Unnamed"), element("span", "note", ...note));
}

/** @param {Pool} pool */
function poolRow({ name, used, capacity }) {
  const isNearlyFull = capacity > 0 && used >= NEARLY_FULL * capacity;
  const figure = element(
    "span",
    "",
    `${isNearlyFull ? "▲ " : ""}${COMPACT.format(used)} / ${COMPACT.format(capacity)}`,
  );
  const row = element("div", isNearlyFull ? "pool full" : "pool", element("span", "label", name), figure);
  row.title = `${name}: ${used} of ${capacity}`;
  row.style.setProperty("--fraction", `${used / capacity || 0}`);
  return row;
}
