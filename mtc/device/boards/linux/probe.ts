import { inputCodeNamed, nameOfInputCode } from "../../../../hal/linux/input_codes.ts";
import { type InputDevice, listInputDevices } from "../../../../hal/linux/input_devices.ts";
import { listBacklights, listLeds } from "../../../../hal/linux/lights.ts";
import { describeMachine } from "../../../../hal/linux/machine.ts";
import { listWatchdogs, readWatchdogFacts } from "../../../../hal/linux/watchdog_device.ts";
import { BOARD_FILE_VERSION } from "../file/board_file.ts";
import { probeSensors } from "./probe_sensors.ts";
import { comment, inlineTable, quote } from "./toml_text.ts";

const MAX_KEYS = 128;
const MAX_INPUTS = 8;
const SUGGESTED_KEYS = 4;

/** A commented board file for the machine whose sys, dev and proc are under `root`. It opens no device. */
export async function probe(root: string): Promise<string> {
  const heading = [
    comment(`Guesses for ${await describeMachine(root) ?? "this machine"}. Look them over, then try the file:`),
    comment("  mtcua check --board FILE"),
    `version = ${BOARD_FILE_VERSION}`,
    'name = "linux"',
  ];
  const bus = ["[bus]", 'kind = "linux"'];
  if (root !== "/") bus.push(`root = ${quote(root)} ${comment("leave this out on the machine itself")}`);
  const tables = [probeSensors, probeBacklight, probeLeds, probeKeypad, probeWatchdog];
  const sections = [heading, bus, ...await Promise.all(tables.map((table) => table(root)))];
  return `${sections.map((lines) => lines.join("\n")).join("\n\n")}\n`;
}

async function probeBacklight(root: string): Promise<string[]> {
  const [best, ...others] = await listBacklights(root);
  if (best === undefined) return [comment("No backlight was found.")];
  return ["[backlight]", `name = ${quote(best)}`, ...others.map((name) => comment(`name = ${quote(name)}`))];
}

async function probeLeds(root: string): Promise<string[]> {
  const leds = await listLeds(root);
  if (leds.length === 0) return [comment("No LED was found.")];
  const free = leds.filter(({ trigger }) => trigger === "none");
  const user = free.find(({ name }) => /user|usr/i.test(name)) ?? free.find(({ name }) => /status/i.test(name));
  // Input devices are numbered anew at each boot.
  const stable = (name: string): string => quote(name.replace(/^input\d+::/, "input*::"));
  const others = leds.filter((led) => led !== user).map(({ name, trigger }, number) =>
    comment(`keys.${number} = ${stable(name)}${trigger === "none" ? "" : ` # now shows ${trigger}`}`)
  );
  const userLine = user ? `user = ${stable(user.name)}` : comment(`user = ${stable(leds[0].name)}`);
  return ["[leds]", userLine, ...others];
}

async function probeKeypad(root: string): Promise<string[]> {
  const devices = (await listInputDevices(root)).filter(({ codes }) => codes.length > 0);
  if (devices.length === 0) return [comment("No keys were found.")];
  const lines = [comment("Every client can watch the keys listed here, so a keyboard's are left off.")];
  let [nextKey, enabled] = [0, 0];
  for (const device of devices.sort((a, b) => Number(isPanelKeypad(b)) - Number(isPanelKeypad(a)))) {
    const { name, phys, codes } = device;
    const isOn = isPanelKeypad(device) && nextKey + codes.length <= MAX_KEYS && enabled++ < MAX_INPUTS;
    const keys = (isOn ? codes : suggestedCodes(codes)).map((code) => [nextKey++, nameOfInputCode(code)] as const);
    const hasTwin = devices.some((other) => other !== device && other.name === name);
    const table = ["[[keypad.inputs]]", `name = ${quote(name)}`, ...hasTwin ? [`phys = ${quote(phys)}`] : []];
    table.push(`keys = ${inlineTable(keys)}`);
    lines.push(...isOn ? table : table.map(comment));
  }
  return lines;
}

/** Keys wired to the board itself, with none that could type a password or a PIN. */
function isPanelKeypad({ name, phys, codes }: InputDevice): boolean {
  const isWired = /gpio[-_ ]?keys|matrix[-_ ]?keypad|adc[-_ ]?keys/i.test(`${name} ${phys}`);
  // The kernel's KEY_NUMERIC_0 to 9, which telephone-style keypads send.
  const types = (code: number): boolean =>
    /^KEY_(KP)?\w$/.test(`${nameOfInputCode(code)}`) || (code >= 0x200 && code <= 0x209);
  return isWired && !codes.some(types);
}

/** A keyboard's function keys, or else a device's first few. */
function suggestedCodes(codes: readonly number[]): number[] {
  const start = Math.max(0, codes.indexOf(inputCodeNamed("KEY_F1")!));
  return codes.slice(start, start + SUGGESTED_KEYS);
}

async function probeWatchdog(root: string): Promise<string[]> {
  const lines: string[] = [];
  for (const name of await listWatchdogs(root)) {
    const { identity = name, noWayOut, runningTimeoutMs } = await readWatchdogFacts(root, `${root}/dev/${name}`);
    const remarks = [identity, noWayOut && "cannot be disarmed", runningTimeoutMs && "in use"].filter(Boolean);
    lines.push(`device = ${quote(`/dev/${name}`)} # ${remarks.join("; ")}`);
  }
  if (lines.length === 0) return [comment("No watchdog was found.")];
  const warning = "Once a client arms the watchdog, it resets this PC, with no shutdown, unless it is fed in time.";
  return [warning, "[watchdog]", ...lines].map(comment);
}
