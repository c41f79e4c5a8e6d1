// @ts-check
/** @import { Alarm, LogEntry, View } from "../view.ts" */
import { acknowledge, fetchJson } from "./connection.js";
import { button, byId, element, setText } from "./dom.js";
import { formatTime } from "./format.js";

const LOG_PAUSE_MS = 1000;
/** @type {Record<LogEntry["kind"], string>} */
const LOG_WORDS = {
  raised: "▲ Raised",
  ended: "Ended",
  acknowledged: "✓ Acknowledged",
  commented: "Comment",
  shelved: "Shelved",
  unshelved: "Unshelved",
  disabled: "Disabled",
  event: "Event",
};

const comment = /** @type {HTMLInputElement} */ (byId("comment"));
/** @type {string[]} */
let unacknowledged = [];
let [isLogStale, isLogLoading] = [false, false];

byId("acknowledge-all").addEventListener("click", () => send(unacknowledged));

/**
 * @param {View} view
 * @param {Partial<View>} changes
 */
export function updateAlarms({ alarms, about: { mayAcknowledge } }, changes) {
  if (changes.logVersion !== undefined) loadLog();
  if (!changes.alarms) return;
  unacknowledged = alarms.filter(({ acknowledged }) => !acknowledged).map(({ name }) => name);
  showBar(alarms);
  const list = byId("alarm-list"), focused = /** @type {HTMLElement | null} */ (list.querySelector("li:focus-within"));
  const rows = alarms.map((alarm) => alarmRow(alarm, mayAcknowledge));
  list.replaceChildren(...rows.length > 0 ? rows : [element("li", "note", "No alarm is active or unacknowledged.")]);
  // The keyboard goes on with the same alarm, or else with the next that waits.
  const own = rows.find(({ dataset }) => dataset.alarm === focused?.dataset.alarm)?.querySelector("button");
  if (focused) (own ?? list.querySelector("button") ?? byId("alarms")).focus();
  byId("acknowledging").hidden = !mayAcknowledge || unacknowledged.length === 0;
  byId("acknowledge-elsewhere").hidden = mayAcknowledge || unacknowledged.length === 0;
}

/**
 * The bar always takes one line, so that nothing moves under a finger.
 * @param {readonly Alarm[]} alarms
 */
function showBar([first, ...others]) {
  const bar = byId("alarms");
  bar.dataset.state = !first ? "none" : first.active ? "active" : "ended";
  if (!first) return bar.replaceChildren(element("span", "note", "No active alarms"));
  const timeMs = first.endedMs ?? first.sinceMs, word = first.active ? "since" : first.endedMs ? "ended" : "at";
  const when = [timeMs && `${word} ${formatTime(timeMs)}`, !first.acknowledged && "not acknowledged"];
  bar.replaceChildren(
    element("strong", "", titleOf(first)),
    element("span", "when", when.filter(Boolean).join(", ")),
    element("span", "more", others.length > 0 ? `${others.length} more` : ""),
  );
}

/**
 * @param {Alarm} alarm
 * @param {boolean} mayAcknowledge
 */
function alarmRow(alarm, mayAcknowledge) {
  const { name, active, acknowledged, shelved, sinceMs, endedMs } = alarm;
  const facts = [
    sinceMs && `${active ? "Active since" : endedMs ? "Raised" : "At"} ${formatTime(sinceMs)}`,
    endedMs && `ended ${formatTime(endedMs)}`,
    acknowledged ? "acknowledged" : "not acknowledged",
    shelved && "shelved",
  ];
  const words = element(
    "div",
    "",
    element("strong", "", titleOf(alarm)),
    element("p", "note", facts.filter(Boolean).join(" · ")),
  );
  const row = element("li", "", words);
  if (mayAcknowledge && !acknowledged) row.append(button("", () => send([name]), "Acknowledge"));
  Object.assign(row.dataset, { alarm: name, state: active ? "active" : "ended" });
  return row;
}

/** @param {Alarm} alarm */
function titleOf({ active, text }) {
  return `${active ? "▲" : "△"} ${text}`;
}

/** @param {string[]} names Only what the page has shown, so that nothing is acknowledged unseen. */
function send(names) {
  acknowledge({ names, comment: comment.value.trim() || undefined });
  comment.value = "";
}

/** A burst of events makes one request at a time, with a pause after each. */
async function loadLog() {
  isLogStale = true;
  if (isLogLoading) return;
  for (isLogLoading = true; isLogStale; await new Promise((resolve) => setTimeout(resolve, LOG_PAUSE_MS))) {
    isLogStale = false;
    /** @type {LogEntry[] | undefined} */
    const entries = await fetchJson("/log");
    setText(
      byId("log-note"),
      !entries ? "It cannot be read now" : entries.length === 0 ? "Nothing has happened yet" : "",
    );
    if (entries) byId("log").replaceChildren(...entries.map(logRow));
  }
  isLogLoading = false;
}

/** @param {LogEntry} entry */
function logRow({ timeMs, kind, text, user, comment }) {
  const remark = [
    ...user ? ["· by ", element("bdi", "", user)] : [],
    ...comment ? [user ? ": " : "", element("q", "", element("bdi", "", comment))] : [],
  ];
  const row = element(
    "li",
    "",
    element("span", "note", element("time", "", formatTime(timeMs)), " ", element("span", "kind", LOG_WORDS[kind])),
    element("span", "", element("bdi", "", text), " ", element("span", "note", ...remark)),
  );
  row.dataset.kind = kind;
  return row;
}
