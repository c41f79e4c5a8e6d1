// @ts-check
/** @import { View } from "../view.ts" */
import { act } from "./connection.js";
import { openDetails } from "./details.js";
import { byId, choice, element, setText } from "./dom.js";
import { isFitted, show } from "./readings.js";

const KEY_COUNT = 128, PER_REGISTER = 8;
/** The server lets a key go unless the page says this often that it still holds it. */
const RENEW_MS = 700, HOLD_MS = 2500;

const [matrix, named] = [byId("keys"), byId("named-keys")];
const keys = Array.from({ length: KEY_COUNT }, (_, number) => makeKey(number));
/** @type {HTMLElement[]} */
let namedKeys = [];
/** @type {Map<number, ReturnType<typeof setInterval>>} */
const held = new Map();
let chosenTool = "press";
let simulated = false;

const markTool = choice(
  byId("tool"),
  [["Press keys", "press"], ["Set LEDs", "led"], ["NodeIds", "inspect"]],
  (tool) => {
    markTool(chosenTool = tool);
  },
);
markTool(chosenTool);
matrix.append(...keys);
addEventListener("blur", releaseKeys);
addEventListener("pagehide", releaseKeys);

/**
 * @param {View} view
 * @param {Partial<View>} changes
 */
export function updateKeys(view, { about, readings = {} }) {
  const parts = [["Keys", "Mkeys"], ["LEDs", "MkeyLeds"]].filter(([, name]) => isFitted(view, name));
  simulated = view.simulator !== null;
  byId("keys-section").hidden = parts.length === 0;
  byId("tool").hidden = !simulated;
  setText(byId("level"), isFitted(view, "MkeyLevel") ? `Level ${show(view, "MkeyLevel").text}` : "");
  if (about) showNames(view);
  if (!Object.keys(readings).some((name) => name.includes("Mkey"))) return;

  const problems = parts.filter(([, name]) => show(view, name).problem);
  setText(byId("keys-problem"), problems.map(([label, name]) => `${label}: ${show(view, name).problem}`).join(" · "));
  byId("keys-section").dataset.quality = problems.length > 0 ? "bad" : "good";
  const count = keyCount(view);
  for (const node of [...keys, ...namedKeys]) {
    const number = Number(node.dataset.key), name = nameOf(view, number);
    const [key, led] = [show(view, `Mkeys[${number}]`), show(view, `MkeyLeds[${number}]`)];
    node.ariaPressed = `${key.value === false}`;
    node.ariaLabel = `Key ${number}${name && ` (${name})`}, LED ${led.text}`;
    node.title = name;
    node.dataset.led = `${led.value ?? 0}`;
    node.hidden = number >= count && key.value !== false && !led.value && !name;
  }
  // LEDs blink in step, as they do on a panel.
  for (const animation of byId("keys-section").getAnimations({ subtree: true })) animation.startTime = 0;
}

export function releaseKeys() {
  for (const key of held.keys()) hold(key, false);
}

/**
 * How many keys or LEDs the board says that it has. If it does not say, all are shown.
 * @param {View} view
 */
function keyCount(view) {
  const registers = (/** @type {string} */ kind) =>
    ["Ipc", "Fpd"].reduce((sum, part) => sum + Number(show(view, `${part}${kind}Registers`).value), 0);
  return PER_REGISTER * Math.max(registers("Mkey"), registers("MkeyLed")) || KEY_COUNT;
}

/**
 * @param {View} view
 * @param {number} number
 */
function nameOf(view, number) {
  const names = ["Mkeys", "MkeyLeds"].map((name) => view.about.variables[name]?.elementLabels?.[number]);
  return [...new Set(names.filter(Boolean))].join(" / ");
}

/**
 * A name does not fit into the matrix, so each key that has one is shown again above it.
 * @param {View} view
 */
function showNames(view) {
  const names = keys.map((_, number) => ({ number, name: nameOf(view, number) })).filter(({ name }) => name);
  if (JSON.stringify(names) === named.dataset.names) return;
  named.dataset.names = JSON.stringify(names);
  namedKeys = names.map(({ number, name }) => makeKey(number, name));
  named.replaceChildren(...namedKeys);
  named.hidden = names.length === 0;
}

function tool() {
  return simulated ? chosenTool : "inspect";
}

/**
 * @param {number} number
 * @param {string} [name]
 */
function makeKey(number, name) {
  const node = element("button", name ? "named-key" : "key", element("span", "led"), `${number}`);
  node.dataset.key = `${number}`;
  if (name) node.firstElementChild?.after(element("bdi", "", name));
  else {
    node.tabIndex = number === 0 ? 0 : -1;
    node.addEventListener("focus", () => keys.forEach((key) => key.tabIndex = key === node ? 0 : -1));
  }
  node.addEventListener("pointerdown", (event) => event.button === 0 && hold(number, true));
  node.addEventListener("keydown", (event) => {
    if (event.key === " " || event.key === "Enter") hold(number, true);
    else if (!name && moveFocus(number, event.key)) event.preventDefault();
  });
  for (const type of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) {
    node.addEventListener(type, () => hold(number, false));
  }
  node.addEventListener("contextmenu", (event) => held.has(number) && event.preventDefault());
  node.addEventListener("click", () => {
    if (tool() === "led") act({ do: "stepLed", led: number });
    if (tool() === "inspect") {
      openDetails(node.title || `Key and LED ${number}`, [`Mkeys[${number}]`, `MkeyLeds[${number}]`]);
    }
  });
  return node;
}

/**
 * @param {number} key
 * @param {boolean} down
 */
function hold(key, down) {
  if (down === held.has(key) || (down && tool() !== "press")) return;
  const send = () => act({ do: "key", key, down, holdMs: HOLD_MS });
  clearInterval(held.get(key));
  if (down) held.set(key, setInterval(send, RENEW_MS));
  else held.delete(key);
  send();
}

/**
 * @param {number} from
 * @param {string} arrow
 */
function moveFocus(from, arrow) {
  const row = getComputedStyle(matrix).gridTemplateColumns.split(" ").length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -row, ArrowDown: row }[arrow];
  if (step !== undefined) keys[from + step]?.focus();
  return step !== undefined;
}
