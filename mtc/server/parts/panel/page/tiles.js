// @ts-check
/** @import { View } from "../view.ts" */
/** @typedef {(view: View, name: string) => { text: string, unit: string, fraction?: number }} Describe */
import { openDetails } from "./details.js";
import { button, byId, element, setText } from "./dom.js";
import { isFitted, shortProblem, show } from "./readings.js";
import { trendChart } from "./trends.js";

/** @type {Describe} */
function describeWatchdog({ watchdog: { armed, remainingMs, timeoutMs } }) {
  if (!armed) return { text: "off", unit: "" };
  const seconds = (/** @type {number} */ ms) => (ms / 1000).toFixed(ms < 100_000 ? 1 : 0);
  return { text: seconds(remainingMs), unit: `of ${seconds(timeoutMs)} s`, fraction: remainingMs / timeoutMs };
}

/** @type {Describe} */
function describeKeySwitch(view) {
  const { value, text } = show(view, "KeySwitches");
  return {
    text: typeof value === "number" ? `0x${value.toString(16).toUpperCase().padStart(2, "0")}` : text,
    unit: "",
  };
}

/**
 * A measured value with its trend, marked while its alarm is set. A board that has only the alarm shows that instead.
 * @param {string} label
 * @param {string} name
 * @param {string[]} alarms The first that the board has counts.
 */
function gauge(label, name, ...alarms) {
  const { node, note, update } = tile(label, [name, ...alarms], show, true);
  const chart = trendChart(name);
  node.append(chart.node);
  return {
    node,
    update(/** @type {View} */ view) {
      const alarm = alarms.find((each) => isFitted(view, each));
      const lead = isFitted(view, name) ? name : alarm ?? name;
      update(view, lead);
      chart.draw(view);
      if (!alarm || show(view, lead).quality !== "good" || show(view, alarm).value !== true) return;
      node.dataset.quality = "alarm";
      setText(note, lead === alarm ? "alarm" : show(view, alarm).text);
    },
  };
}

/**
 * @param {string} label
 * @param {string[]} names The first decides whether the tile looks Good.
 * @param {Describe} describe
 */
function tile(label, names, describe = show, withTrend = false) {
  const [value, unit, note] = [element("span", "value"), element("span", "unit"), element("span", "problem")];
  const children = [element("span", "label", label), element("span", "figure", value, " ", unit), note];
  const node = button("tile", () => openDetails(label, names, withTrend), ...children);
  node.dataset.name = names[0];
  const update = (/** @type {View} */ view, lead = names[0]) => {
    const [shown, described] = [show(view, lead), describe(view, lead)];
    setText(value, shown.value === null ? shown.text : described.text);
    setText(unit, shown.value === null ? "" : described.unit);
    setText(note, shortProblem(shown));
    node.dataset.quality = shown.quality;
    node.title = shown.problem;
    node.style.setProperty("--fraction", `${shown.quality === "good" && described.fraction || 0}`);
  };
  return { node, note, update };
}

/**
 * @param {string} label
 * @param {string} name
 */
function percentage(label, name) {
  return tile(label, [name], (view) => ({ ...show(view, name), fraction: Number(show(view, name).value) / 100 }));
}

const GROUPS = {
  climate: [
    // CpuAlarm comes last, as on some boards a stopped fan sets it too.
    gauge("CPU", "CpuTemperature", "CpuAlarmSocket", "CpuAlarmIntern", "CpuAlarm"),
    gauge("CPU die", "CpuTemperatureIntern", "CpuAlarmIntern"),
    gauge("I/O area", "IoTemperature", "IoAlarm"),
    gauge("Display", "FpdTemperature", "FpdAlarm"),
    gauge("Fan 1", "IpcFanRpm[0]", "CpuAlarmFan"),
    gauge("Fan 2", "IpcFanRpm[1]"),
  ],
  voltages: [
    gauge("Core", "IpcVoltageCore"),
    gauge("2.5 V", "IpcVoltage2_5"),
    gauge("3.3 V", "IpcVoltage3_3"),
    gauge("5 V", "IpcVoltage5"),
    gauge("12 V", "IpcVoltage12"),
    gauge("Battery", "IpcVoltageBattery", "BatteryState"),
  ],
  controls: [
    tile("Watchdog", ["WatchdogTime", "Watchdog"], describeWatchdog),
    percentage("Brightness", "FpdBrightness"),
    percentage("Contrast", "FpdContrast"),
    tile("Key level", ["MkeyLevel", "MkeyLevelMode"], (view) => ({
      text: show(view, "MkeyLevel").text,
      unit: show(view, "MkeyLevelMode").text,
    })),
    tile("Key switch", ["KeySwitches"], describeKeySwitch),
    tile("User LED", ["UserLed"]),
  ],
  device: [
    tile("Firmware", ["DriverVersion"]),
    tile("PC", ["IpcVersion"]),
    tile("Controller", ["MtcVersion"]),
    tile("Display", ["FpdName"]),
    tile("Operating time", ["IpcOperatingHours", "IpcOverTempHours", "IpcFanHours"]),
    tile("Power-ons", ["IpcPowerOnCycles"]),
  ],
};

/** @param {View} view */
export function updateTiles(view) {
  for (const [id, tiles] of Object.entries(GROUPS)) {
    if (!byId(id).hasChildNodes()) byId(id).append(...tiles.map(({ node }) => node));
    for (const { update } of tiles) update(view);
  }
}
