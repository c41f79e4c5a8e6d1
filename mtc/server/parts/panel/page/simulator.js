// @ts-check
/** @import { Action, View } from "../view.ts" */
import { act } from "./connection.js";
import { byId, choice, element, setText } from "./dom.js";
import { isFitted, show } from "./readings.js";

/** Above every simulated alarm threshold. */
const OVERHEATED_C = 100;

/** @type {View} */
let latest;

/**
 * @template T
 * @param {string} label
 * @param {[label: string, value: T][]} options
 * @param {(value: T) => Action[]} actionsFor
 * @param {() => unknown} chosen
 * @param {() => boolean} isOffered
 */
function lever(label, options, actionsFor, chosen, isOffered = () => true) {
  const group = element("div", "choice");
  group.role = "group";
  group.ariaLabel = label;
  const mark = choice(group, options, (value) => actionsFor(value).forEach(act));
  const row = byId("levers").appendChild(element("div", "lever", element("span", "label", label), group));
  return () => {
    row.hidden = !isOffered();
    mark(chosen());
  };
}

/**
 * @param {string} label
 * @param {RegExp} own Matches the sensor that it holds.
 * @param {[label: string, value: number]} trouble
 * @param {RegExp} related Matches all that can cause the same trouble. Whoever holds those, Normal lets them go.
 */
function sensorLever(label, own, [troubleLabel, value], related = own) {
  const sensor = () =>
    Object.keys(latest.about.variables).flatMap((name) => own.test(`${name}[0]`) ? `${name}[0]` : name)
      .find((name) => own.test(name) && isFitted(latest, name));
  const held = () => latest.simulator?.held.filter((name) => related.test(name)) ?? [];
  return lever(
    label,
    [["Normal", false], [troubleLabel, true]],
    (hold) =>
      [...new Set([sensor() ?? "", ...hold ? [] : held()])]
        .map((name) => ({ do: "sensor", name, value: hold ? value : undefined })),
    () => held().length > 0,
    () => sensor() !== undefined,
  );
}

const LEVERS = [
  sensorLever("CPU", /^CpuTemperature$/, ["Overheat", OVERHEATED_C], /^Cpu(Temperature|Alarm(?!Fan))/),
  sensorLever("CPU fan", /^IpcFanRpm\[0]$/, ["Stop", 0], /^(IpcFanRpm\[0]|CpuAlarmFan)$/),
  sensorLever("Battery", /^IpcVoltageBattery$/, ["Drain", 1.5], /^(IpcVoltageBattery|BatteryState)$/),
  sensorLever("Disk", /^Host\.FileSystems\..*\.Used$/, ["Fill", 99]),
  lever(
    "User LED",
    [["Off", false], ["Lit", true]],
    (lit) => [{ do: "userLed", lit }],
    () => show(latest, "UserLed").value,
    () => isFitted(latest, "UserLed"),
  ),
  lever(
    "Fault",
    [["None", ""], ["Timeout", "timeout"], ["Checksum", "checksum"], ["Unplugged", "unplugged"]],
    (fault) => [{ do: "fault", fault }],
    () => latest.simulator?.fault,
  ),
];

/** @param {View} view */
export function updateSimulator(view) {
  latest = view;
  byId("simulator").hidden = !view.simulator;
  if (!view.simulator) return;
  setText(byId("resets"), `Watchdog resets: ${view.simulator.resets}`);
  for (const update of LEVERS) update();
}
