// @ts-check
/** @import { View } from "../view.ts" */

/**
 * A variable or one element of it, as it is shown.
 * @typedef {object} Shown
 * @property {unknown} value
 * @property {string} text
 * @property {string} unit
 * @property {"good" | "uncertain" | "bad" | "absent"} quality
 * @property {string} problem
 * @property {string} status
 * @property {string} nodeId
 * @property {string} meaning
 */

/** @type {Record<string, string>} */
const SHORT_PROBLEMS = {
  BadNotSupported: "Not fitted",
  BadNotConnected: "No display",
  BadConfigurationError: "Not defined",
  BadWaitingForInitialData: "Waiting",
  BadSensorFailure: "Sensor failed",
  BadDeviceFailure: "Refused",
};
/** These say what the board lacks, not that something is wrong. */
const ABSENT = ["BadNotSupported", "BadNotConnected", "BadConfigurationError", "BadWaitingForInitialData"];

/**
 * @param {View} view
 * @param {string} name Such as `CpuTemperature` or `IpcFanRpm[0]`.
 * @returns {Shown}
 */
export function show(view, name) {
  const [variable, index] = name.split(/[[\]]/);
  const { nodeId, meaning, unit = "", states } = view.about.variables[variable];
  const { value: whole, problem = "", status = "Good" } = view.readings[variable];
  const value = index !== undefined && Array.isArray(whole) ? whole[Number(index)] : whole;
  const quality = !problem ? "good" : value !== null ? "uncertain" : ABSENT.includes(status) ? "absent" : "bad";
  const text = value === null ? "—" : states?.[Number(value)] ?? formatValue(value, unit);
  return { value, text, unit, quality, problem, status, meaning, nodeId: nodeId + name.slice(variable.length) };
}

/**
 * Whether the board has a variable at all.
 * @param {View} view
 * @param {string} name
 */
export function isFitted(view, name) {
  return show(view, name).status !== "BadNotSupported";
}

/**
 * @param {unknown} value
 * @param {string} unit
 */
export function formatValue(value, unit) {
  return typeof value === "number" ? value.toFixed(unit === "V" ? 2 : 0) : `${value}`;
}

/**
 * Why a value is not Good, in a word or two.
 * @param {Shown} shown
 */
export function shortProblem({ quality, status }) {
  if (quality === "good") return "";
  return quality === "uncertain" ? "Out of date" : SHORT_PROBLEMS[status] ?? "No contact";
}
