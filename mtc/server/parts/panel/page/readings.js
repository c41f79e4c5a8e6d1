// @ts-check
/** @import { VariableFacts, View } from "../view.ts" */
import { formatNumber } from "./format.js";

/**
 * A variable or one element of it, as it is shown.
 * @typedef {object} Shown
 * @property {unknown} value
 * @property {string} text
 * @property {string} unit
 * @property {"good" | "uncertain" | "bad" | "waiting" | "absent"} quality
 * @property {string} problem
 * @property {string} status
 * @property {string} nodeId
 * @property {string} label
 * @property {VariableFacts} facts
 */

/** @type {Record<string, string>} */
const SHORT_PROBLEMS = {
  BadWaitingForInitialData: "Waiting",
  BadSensorFailure: "Sensor failed",
  BadDeviceFailure: "Refused",
};
/** @type {VariableFacts} */
const GONE_FACTS = { nodeId: "", label: "", meaning: "", type: "String", group: "Host" };
const GONE = { value: null, problem: "It is no longer there", status: "BadNodeIdUnknown", quality: "notFitted" };

/**
 * @param {View} view
 * @param {string} name Such as `CpuTemperature` or `IpcFanRpm[0]`.
 * @returns {Shown}
 */
export function show(view, name) {
  const [variable, index] = name.split(/[[\]]/);
  const facts = view.about.variables[variable] ?? GONE_FACTS;
  const { value: whole, problem = "", status = "Good", quality: known } = view.readings[variable] ?? GONE;
  const value = index !== undefined && Array.isArray(whole) ? whole[Number(index)] : whole;
  const lacking = known === "notFitted" ? "absent" : known === "pending" ? "waiting" : "bad";
  const quality = !problem ? "good" : value !== null ? "uncertain" : lacking;
  const label = index === undefined
    ? facts.label
    : facts.elementLabels?.[Number(index)] ?? `${facts.label} ${Number(index) + Number(facts.measured ?? false)}`;
  const nodeId = facts.nodeId + name.slice(variable.length);
  return { value, ...wordsFor(value, facts), quality, problem, status, nodeId, label, facts };
}

/**
 * Whether the PC has a variable. One that is not read yet counts only if it is sure to matter.
 * @param {View} view
 * @param {string} name
 */
export function isFitted(view, name) {
  const { quality, facts, value } = show(view, name);
  return quality === "waiting" ? facts.watched === true : quality !== "absent" && value !== "";
}

/**
 * The variable itself, or each of its elements.
 * @param {View} view
 * @param {string} name
 */
export function elementsOf(view, name) {
  const { length } = view.about.variables[name];
  return length === undefined ? [name] : Array.from({ length }, (_, index) => `${name}[${index}]`);
}

/**
 * Why a value is not Good, in a word or two.
 * @param {Shown} shown
 */
export function shortProblem({ quality, status }) {
  if (quality === "good") return "";
  if (quality === "absent") return "No reading";
  return quality === "uncertain" ? "Out of date" : SHORT_PROBLEMS[status] ?? "No contact";
}

/**
 * @param {unknown} value
 * @param {VariableFacts} facts
 */
function wordsFor(value, facts) {
  const state = typeof value === "number" || typeof value === "boolean" ? facts.states?.[Number(value)] : undefined;
  if (typeof value === "number" && state === undefined) return formatNumber(value, facts);
  return { text: value === null ? "—" : state ?? `${value}`, unit: "" };
}
