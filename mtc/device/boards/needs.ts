import type { Files } from "../../../hal/files/files.ts";
import { simBoard } from "../simulator/sim_board.ts";
import type { RegisterBus } from "./file/bus.ts";
import type { LinuxParts } from "./file/linux.ts";
import { resolveBoardName } from "./names.ts";
import { readBoardFile } from "./real_board.ts";

/** What a service must be allowed in order to drive a board, in systemd's terms. */
export interface BoardNeeds {
  /** Paths under /dev, and groups such as char-input for nodes that come and go. */
  readonly devices: readonly string[];
  /** The nodes under /dev that the board names, which the service waits for. */
  readonly nodes: readonly string[];
  /** The kernel modules that register those groups. */
  readonly modules: readonly string[];
  readonly capabilities: readonly string[];
  readonly writablePaths: readonly string[];
}

const NOTHING: BoardNeeds = { devices: [], nodes: [], modules: [], capabilities: [], writablePaths: [] };

/** Devices that may come back under another number, with their groups in /proc/devices. */
const GROUPS: readonly (readonly [RegExp, ...string[]])[] = [
  [/^\/dev\/(ttyUSB|ttyACM|serial\/)/, "char-ttyUSB", "char-ttyACM"],
  [/^\/dev\/i2c-/, "char-i2c"],
];

const MODULE_OF_GROUP: Readonly<Record<string, string>> = {
  "char-ttyUSB": "usbserial",
  "char-ttyACM": "cdc_acm",
  "char-i2c": "i2c_dev",
  "char-input": "evdev",
};

/** What a built-in board or a board file needs. No device is opened. */
export async function boardNeeds(files: Files, nameOrPath: string): Promise<BoardNeeds> {
  const name = await resolveBoardName(nameOrPath, files);
  if (simBoard(name)) return NOTHING;
  const file = await readBoardFile(name, files);
  const needs = "layout" in file ? needsOfBus(file.bus) : needsOfParts(file.parts);
  return { ...needs, modules: needs.devices.flatMap((group) => MODULE_OF_GROUP[group] ?? []) };
}

function needsOfBus({ kind, device }: RegisterBus): BoardNeeds {
  const [, ...groups] = GROUPS.find(([pattern]) => pattern.test(device)) ?? [];
  const devices = groups.length > 0 ? groups : [device];
  return { ...NOTHING, devices, nodes: [device], capabilities: kind === "port" ? ["CAP_SYS_RAWIO"] : [] };
}

function needsOfParts({ backlight, leds, keypad, watchdog, custom }: LinuxParts): BoardNeeds {
  const hasLights = backlight ?? leds.user ?? leds.pcTemperature ?? leds.displayTemperature ?? leds.keys.size > 0;
  const devices = [...keypad.inputs.length > 0 ? ["char-input"] : [], ...watchdog ? [watchdog.device] : []];
  const written = custom.filter(({ definition }) => definition.access !== "R").map(({ place }) => {
    const path = "file" in place && !place.file.chip ? place.file.path : "/sys";
    // The links in sysfs lead all over it.
    return path.startsWith("/sys/") ? "/sys" : path;
  });
  const writablePaths = [...new Set([...hasLights ? ["/sys"] : [], ...written])];
  return { ...NOTHING, devices, nodes: watchdog ? [watchdog.device] : [], writablePaths };
}
