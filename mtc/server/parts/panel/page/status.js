// @ts-check
/** @import { Client, Nameplate, Pool, View } from "../view.ts" */
import { byId, copy, element, setText } from "./dom.js";
import { formatTime } from "./format.js";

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

/** @type {[keyof Nameplate, string][]} */
const NAMEPLATE = [
  ["ComponentName", "Name"],
  ["Location", "Location"],
  ["AssetId", "Asset id"],
  ["Manufacturer", "Manufacturer"],
  ["Model", "Model"],
  ["SerialNumber", "Serial number"],
];

byId("endpoint").addEventListener("click", () => copy(byId("endpoint").textContent ?? ""));

/**
 * @param {View} view
 * @param {Partial<View>} changes
 */
export function updateStatus({ about, health }, { nameplate, clients, pools }) {
  document.body.classList.remove("lost");
  byId("lost").hidden = true;
  if (nameplate) {
    setText(byId("host"), nameplate.ComponentName || about.hostName);
    setText(byId("board"), nameplate.Location || `mtcua ${about.version} · ${about.board}`);
    setText(byId("endpoint"), about.endpoint);
    byId("endpoint").hidden = false;
    const facts = [...NAMEPLATE.map(([key, label]) => [label, nameplate[key]]), ["Host name", about.hostName], [
      "Board",
      about.board,
    ]];
    const rows = facts.filter(([label, text]) => text && !(label === "Model" && text === about.board))
      .map(([label, text]) => element("div", "fact", element("span", "label", label), element("bdi", "value", text)));
    byId("nameplate").replaceChildren(...rows);
  }
  showHealth(health);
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
  setText(byId("lost"), `${reason}. ${lastMs ? `These values are from ${formatTime(lastMs)}. ` : ""}Trying again…`);
  byId("lost").hidden = false;
  showHealth("UNKNOWN");
}

/** @param {string} health */
function showHealth(health) {
  if (byId("health").dataset.health !== health) byId("health").dataset.health = health;
  setText(byId("health"), HEALTH[health]);
  setText(/** @type {Element} */ (document.querySelector("title")), `${HEALTH[health]} · ${byId("host").textContent}`);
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
