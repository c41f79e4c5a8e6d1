// @ts-check
/** @import { View } from "../view.ts" */
import { act } from "./connection.js";
import { openDetails } from "./details.js";
import { byId, choice, element, setText } from "./dom.js";
import { show } from "./readings.js";

const KEY_COUNT = 128;
/** Off, on, blinking, fast blinking. */
const NEXT_LED_STATE = [3, 2, 0, 1];

const matrix = byId("keys");
const keys = Array.from({ length: KEY_COUNT }, (_, number) => makeKey(number));
/** @type {Set<number>} */
const held = new Set();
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
addEventListener("blur", releaseAll);
addEventListener("pagehide", releaseAll);

/**
 * @param {View} view
 * @param {Partial<View>} changes
 */
export function updateKeys(view, { readings = {} }) {
  if (!matrix.hasChildNodes()) matrix.append(...keys);
  simulated = view.simulator !== null;
  byId("tool").hidden = !simulated;
  setText(byId("level"), `Level ${show(view, "MkeyLevel").text}`);
  if (!readings.Mkeys && !readings.MkeyLeds) return;

  const problems = [["Keys", view.readings.Mkeys.problem], ["LEDs", view.readings.MkeyLeds.problem]].filter(([, why]) =>
    why
  );
  setText(byId("keys-problem"), problems.map((problem) => problem.join(": ")).join(" · "));
  byId("keys-problem").hidden = problems.length === 0;
  matrix.dataset.quality = show(view, "Mkeys[0]").quality;
  keys.forEach((node, number) => {
    const [key, led] = [show(view, `Mkeys[${number}]`), show(view, `MkeyLeds[${number}]`)];
    node.ariaPressed = `${key.value === false}`;
    node.ariaLabel = `Key ${number}, LED ${led.text}`;
    node.dataset.led = `${led.value ?? 0}`;
  });
  // LEDs blink in step, as they do on a panel.
  for (const animation of matrix.getAnimations({ subtree: true })) animation.startTime = 0;
}

function tool() {
  return simulated ? chosenTool : "inspect";
}

/** @param {number} number */
function makeKey(number) {
  const node = element("button", "key", element("span", "led"), `${number}`);
  node.tabIndex = number === 0 ? 0 : -1;
  node.addEventListener("pointerdown", (event) => event.button === 0 && hold(number, true));
  node.addEventListener("keydown", (event) => {
    if (event.key === " " || event.key === "Enter") hold(number, true);
    else if (moveFocus(number, event.key)) event.preventDefault();
  });
  for (const type of ["pointerup", "pointerleave", "pointercancel", "keyup", "blur"]) {
    node.addEventListener(type, () => hold(number, false));
  }
  node.addEventListener("focus", () => keys.forEach((key) => key.tabIndex = key === node ? 0 : -1));
  node.addEventListener("contextmenu", (event) => held.has(number) && event.preventDefault());
  node.addEventListener("click", () => {
    if (tool() === "led") act({ do: "led", led: number, state: NEXT_LED_STATE[Number(node.dataset.led)] });
    if (tool() === "inspect") openDetails(`Key and LED ${number}`, [`Mkeys[${number}]`, `MkeyLeds[${number}]`]);
  });
  return node;
}

/**
 * @param {number} key
 * @param {boolean} down
 */
function hold(key, down) {
  if (down === held.has(key) || (down && tool() !== "press")) return;
  held[down ? "add" : "delete"](key);
  act({ do: "key", key, down });
}

function releaseAll() {
  for (const key of held) hold(key, false);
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
