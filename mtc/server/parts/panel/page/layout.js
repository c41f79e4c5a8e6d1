// @ts-check
// Which tiles and lists this PC gets, from the columns of its variables. What it lacks gets no room.
/** @import { VariableFacts, View } from "../view.ts" */
import { elementsOf, isFitted, show } from "./readings.js";

/**
 * @typedef {object} Tile
 * @property {string} name The variable that it stands for.
 * @property {string} lead The one whose value it shows: the same, or the alarm bit of a board that cannot measure.
 * @property {string} label
 * @property {string} [kind] What kind of component the label names.
 * @property {string} [detail] What the value is, where the label names a component.
 * @property {string} [bit] The alarm bit that marks it.
 * @property {string[]} names All that its sheet lists, and whose alarms mark it.
 */
/** @typedef {{ titles: string[], tiles: Tile[] }} TileSection */
/** @typedef {{ title: string, rows: { label: string, name: string }[] }} List */

const TILES_IN_A_ROW = 6;
/** With more sections than this, the PC's own tiles no longer fit on the overview of a small screen. */
const OVERVIEW_SECTIONS = 2;
const GAUGE_GROUPS = ["Temperatures", "Fans", "Voltages"];
/** Where a board has both, the first is the second under another name. */
const SAME_AS = { CpuTemperatureSocket: "CpuTemperature" };
/** The MTC's controls, each with the variables that belong to it. */
const CONTROLS = {
  "Watchdog": ["WatchdogTime", "Watchdog"],
  "Brightness": ["FpdBrightness"],
  "Contrast": ["FpdContrast"],
  "Key level": ["MkeyLevel", "MkeyLevelMode"],
  "Key switch": ["KeySwitches"],
  "User LED": ["UserLed"],
};
const BY_LABEL = new Intl.Collator("en", { numeric: true });

/** @param {View} view */
export function layOut(view) {
  const namesWhere = (/** @type {(facts: VariableFacts) => unknown} */ test) =>
    Object.keys(view.about.variables).filter((name) => test(view.about.variables[name]));
  const inGroup = (/** @type {string} */ group) => namesWhere((facts) => facts.group === group && !facts.component);
  const fitted = (/** @type {string[]} */ names) => names.filter((name) => isFitted(view, name));
  const controls = Object.entries(CONTROLS).filter(([, [name]]) => isFitted(view, name))
    .map(([label, names]) => ({ name: names[0], lead: names[0], label, names: fitted(names) }));
  const custom = fitted(inGroup("Custom")).flatMap((name) => elementsOf(view, name))
    .map((name) => ({ name, lead: name, label: show(view, name).label, names: [name] }));
  const sections = [
    ...GAUGE_GROUPS.map((group) => ({ titles: [group], tiles: gauges(view, inGroup(group)) })),
    { titles: ["Own variables"], tiles: custom },
    { titles: ["Controls"], tiles: controls },
  ];
  const ofDevice = fitted(["Identification", "Statistics", "Program"].flatMap(inGroup)).filter((name) => {
    const { facts, value } = show(view, name);
    // A part's id number says nothing to a person, and the program's own flags are seen as alarms.
    return (facts.type === "String" && value !== view.nameplate.Model) ||
      (facts.group === "Statistics" && value !== null);
  });
  const { pcTiles, lists } = ofComponents(view, namesWhere((facts) => facts.component));
  const filled = sections.filter(({ tiles }) => tiles.length > 0);
  const all = joinShort([...filled, ...pcTiles.length > 0 ? [{ titles: ["PC"], tiles: pcTiles }] : []]);
  const allFit = all.length <= OVERVIEW_SECTIONS;
  return {
    overview: allFit ? all : joinShort(filled),
    pcTiles: allFit ? [] : pcTiles,
    lists,
    listsView: filled.length === 0 ? "overview" : "pc",
    device: ofDevice.map((name) => ({ name, label: show(view, name).label })),
  };
}

/**
 * @param {View} view
 * @param {string[]} names
 * @returns {Tile[]}
 */
function gauges(view, names) {
  const twins = Object.entries(SAME_AS).filter(([, shown]) => isFitted(view, shown));
  return names.filter((name) => !twins.some(([hidden]) => hidden === name)).flatMap((variable) => {
    const bits = view.about.variables[variable].alarmBits?.filter((bit) => isFitted(view, bit)) ?? [];
    const same = twins.filter(([hidden, shown]) => shown === variable && isFitted(view, hidden)).map(([name]) => name);
    return elementsOf(view, variable).flatMap((name, index) => {
      // The first alarm bit is the most exact, and an array's is about its first element.
      const bit = index === 0 ? bits[0] : undefined, { label, status } = show(view, name);
      const lead = isFitted(view, name) ? name : status === "BadNotSupported" ? bit : undefined;
      return lead ? [{ name, lead, label, bit, names: [...new Set([lead, ...same, ...bit ? [bit] : []])] }] : [];
    });
  }).sort((a, b) => BY_LABEL.compare(a.label, b.label));
}

/**
 * Sections that fit in one row together share it.
 * @param {TileSection[]} sections
 */
function joinShort(sections) {
  /** @type {TileSection[]} */
  const joined = [];
  for (const { titles, tiles } of sections) {
    const last = joined.at(-1);
    if (!last || last.tiles.length + tiles.length > TILES_IN_A_ROW) joined.push({ titles: [...titles], tiles });
    else Object.assign(last, { titles: [...last.titles, ...titles], tiles: [...last.tiles, ...tiles] });
  }
  return joined;
}

/**
 * A component with one value that sums it up gets a tile. The others are listed in full.
 * @param {View} view
 * @param {string[]} all
 */
function ofComponents(view, all) {
  const pathOf = (/** @type {string} */ name) => view.about.variables[name].component ?? [];
  /** @type {Tile[]} */
  const pcTiles = [];
  /** @type {List[]} */
  const lists = [];
  /** @type {List} */
  const system = { title: "System", rows: [] };
  for (const names of Map.groupBy(all, (name) => pathOf(name).at(-1)?.name).values()) {
    const path = pathOf(names[0]), { label } = path[path.length - 1];
    const fitted = names.filter((name) => isFitted(view, name)), lead = leadOf(view, fitted);
    // A verdict that cannot be had, such as a drive's, must not pass for a good one.
    const rows = names.filter((name) => fitted.includes(name) || view.about.variables[name].hasAlarm)
      .map((name) => ({ name, label: show(view, name).label }));
    if (lead) {
      pcTiles.push({
        name: lead,
        lead,
        label,
        kind: path.length > 2 ? path[1].label : system.title,
        detail: show(view, lead).label,
        names: [...new Set([lead, ...names])],
      });
    } else if (path.length > 2) lists.push({ title: `${path[1].label}: ${label}`, rows });
    else {system.rows.push(...rows.map((row) =>
        path.length > 1
          ? { ...row, label: show(view, row.name).facts.states ? label : `${label}: ${row.label.toLowerCase()}` }
          : row
      ));}
  }
  const rank = (/** @type {Tile} */ { name }) => `${pathOf(name).length} ${pathOf(name)[1]?.label}`;
  // A serial number takes two more lines of a tile, so it stays only where it tells two parts apart.
  const shortLabels = pcTiles.map((tile) => withoutSerialNumber(view, tile));
  for (const [at, label] of shortLabels.entries()) {
    if (shortLabels.indexOf(label) === shortLabels.lastIndexOf(label)) pcTiles[at].label = label;
  }
  pcTiles.sort((a, b) => BY_LABEL.compare(rank(a), rank(b)) || BY_LABEL.compare(a.label, b.label));
  lists.sort((a, b) => BY_LABEL.compare(a.title, b.title));
  return { pcTiles, lists: [system, ...lists].filter(({ rows }) => rows.length > 0) };
}

/**
 * @param {View} view
 * @param {Tile} tile
 */
function withoutSerialNumber(view, { label, names }) {
  const name = names.find((name) => view.about.variables[name].nameplate === "SerialNumber");
  const ending = name && ` ${show(view, name).value}`;
  return ending && label.endsWith(ending) ? label.slice(0, -ending.length) : label;
}

/**
 * @param {View} view
 * @param {string[]} names
 */
function leadOf(view, names) {
  const first = (/** @type {(facts: VariableFacts) => unknown} */ test) =>
    names.find((name) => test(view.about.variables[name]));
  // A sensor chip's channels are equals, whatever their units.
  if (names.length > 2 && names.every((name) => view.about.variables[name].measured)) return undefined;
  return first(({ watched }) => watched) ?? first(({ measured, unit }) => measured && unit === "%") ??
    first(({ hasAlarm, type }) => hasAlarm && type === "Boolean");
}
