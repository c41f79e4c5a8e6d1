// @ts-check
/** @import { Action, View } from "../view.ts" */
import { act } from "./connection.js";
import { byId, choice, element, setText } from "./dom.js";
import { isFitted, show } from "./readings.js";

/** Above every simulated alarm threshold. */
const OVERHEATED_C = 100;

/**
 * @template T
 * @param {string} label
 * @param {[label: string, value: T][]} options
 * @param {(value: T) => Action} actionFor
 * @param {(view: View) => unknown} chosenIn
 * @param {string} [name] The variable that a board must have for it.
 */
function lever(label, options, actionFor, chosenIn, name) {
  const group = element("div", "choice");
  group.role = "group";
  group.ariaLabel = label;
  const mark = choice(group, options, (value) => act(actionFor(value)));
  const row = byId("levers").appendChild(element("div", "lever", element("span", "label", label), group));
  return (/** @type {View} */ view) => {
    row.hidden = name !== undefined && !isFitted(view, name);
    mark(chosenIn(view));
  };
}

/**
 * @param {string} label
 * @param {string} name
 * @param {[label: string, value: number]} trouble
 */
function sensorLever(label, name, [troubleLabel, value]) {
  return lever(
    label,
    [["Normal", false], [troubleLabel, true]],
    (hold) => ({ do: "sensor", name, value: hold ? value : undefined }),
    (view) => view.simulator?.held.some((held) => held.startsWith(name)),
    name,
  );
}

const LEVERS = [
  sensorLever("CPU", "CpuTemperature", ["Overheat", OVERHEATED_C]),
  sensorLever("CPU fan", "IpcFanRpm[0]", ["Stop", 0]),
  sensorLever("Battery", "IpcVoltageBattery", ["Drain", 1.5]),
  lever(
    "User LED",
    [["Off", false], ["Lit", true]],
    (lit) => ({ do: "userLed", lit }),
    (view) => show(view, "UserLed").value,
    "UserLed",
  ),
  lever(
    "Fault",
    [["None", ""], ["Timeout", "timeout"], ["Checksum", "checksum"], ["Unplugged", "unplugged"]],
    (fault) => ({ do: "fault", fault }),
    (view) => view.simulator?.fault,
  ),
];

/** @param {View} view */
export function updateSimulator(view) {
  byId("simulator").hidden = !view.simulator;
  if (!view.simulator) return;
  setText(byId("resets"), `Watchdog resets: ${view.simulator.resets}`);
  for (const update of LEVERS) update(view);
}
