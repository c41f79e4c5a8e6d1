import { join } from "node:path";
import { DeviceError } from "./device_error.ts";
import { checkAccess } from "./device_file.ts";
import { classFolder, findInClass, listNames, Located, peekAttribute, readNumber, writeAttribute } from "./sysfs.ts";

/** The kinds of backlight, best first. */
const BACKLIGHT_TYPES = ["firmware", "platform", "raw"];

/** The names of the backlights, best first. */
export async function listBacklights(root: string): Promise<string[]> {
  const folder = classFolder(root, "backlight");
  const ranked: [name: string, rank: number][] = [];
  for (const name of await listNames(folder)) {
    const rank = BACKLIGHT_TYPES.indexOf(await peekAttribute(join(folder, name, "type")) ?? "");
    ranked.push([name, rank < 0 ? BACKLIGHT_TYPES.length : rank]);
  }
  return ranked.sort(([, a], [, b]) => a - b).map(([name]) => name);
}

/** The names of the LEDs, each with what drives it at present: "none" when nothing does. */
export async function listLeds(root: string): Promise<{ name: string; trigger: string }[]> {
  const folder = classFolder(root, "leds");
  const leds = [];
  for (const name of await listNames(folder)) leds.push({ name, trigger: await triggerOf(join(folder, name)) });
  return leds;
}

/** A backlight or an LED. Its calls must not overlap. */
export class Light {
  readonly #folder: Located<string>;
  /** Which device was there at the last look. */
  #inode: number | null | undefined;

  /** `pattern` is the device's name, and may hold `*`. */
  constructor(root: string, kind: "backlight" | "leds", pattern: string) {
    this.#folder = new Located(() => findInClass(root, kind, pattern));
  }

  /** Throws unless it is there and may be set. */
  checkWritable(): Promise<void> {
    return this.#folder.use((folder) => checkAccess(join(folder, "brightness"), "write"));
  }

  /** Throws unless it is there, and once if it has gone and come back unseen, since it has then lost its setting. */
  async checkPresent(): Promise<void> {
    const before = this.#inode;
    this.#inode = undefined;
    const [folder, inode] = await this.#folder.use(async (folder) => {
      await readNumber(join(folder, "max_brightness"));
      return [folder, (await Deno.stat(folder).catch(() => undefined))?.ino] as const;
    });
    this.#inode = inode;
    if (before !== undefined && before !== inode) throw new DeviceError("gone", `${folder} was replaced`);
  }

  isLit(): Promise<boolean> {
    return this.#folder.use(async (folder) => await readNumber(join(folder, "brightness")) > 0);
  }

  percent(): Promise<number> {
    return this.#folder.use(async (folder) => {
      const most = await readNumber(join(folder, "max_brightness"));
      return Math.round(100 * await readNumber(join(folder, "brightness")) / Math.max(most, 1));
    });
  }

  /** Anything above 0 gives some light, however few steps there are. */
  setPercent(percent: number): Promise<void> {
    return this.#folder.use((folder) => dim(folder, percent));
  }

  /** Turns an LED steadily on or off, and takes it from whatever drove it. */
  setSteady(lit: boolean): Promise<void> {
    return this.#folder.use(async (folder) => {
      // Only 0 cancels a trigger; any other value becomes the brightness that it blinks with.
      if (!lit || await triggerOf(folder) !== "none") await dim(folder, 0);
      if (lit) await dim(folder, 100);
    });
  }

  /** Lets the kernel blink an LED, on and off for `halfPeriodMs` each. */
  blink(halfPeriodMs: number): Promise<void> {
    return this.#folder.use(async (folder) => {
      await writeAttribute(join(folder, "trigger"), "timer").catch((error: DeviceError) => {
        if (error.trouble !== "failed") throw error;
        throw new DeviceError("failed", `${error.message}; blinking needs the kernel module ledtrig-timer`);
      });
      await writeAttribute(join(folder, "delay_on"), halfPeriodMs);
      await writeAttribute(join(folder, "delay_off"), halfPeriodMs);
    });
  }
}

async function dim(folder: string, percent: number): Promise<void> {
  const most = await readNumber(join(folder, "max_brightness"));
  const level = percent > 0 ? Math.max(1, Math.round(most * percent / 100)) : 0;
  await writeAttribute(join(folder, "brightness"), level);
}

async function triggerOf(folder: string): Promise<string> {
  const text = await peekAttribute(join(folder, "trigger")) ?? "none";
  return /\[(.*)\]/.exec(text)?.[1] ?? text;
}
