import { basename, join } from "node:path";
import { DeviceError } from "./device_error.ts";
import { classFolder, listNames, matches, notFound, peekAttribute, peekNumber, readNumber } from "./sysfs.ts";

/** What a channel measures, by the start of its files' names: temperature, voltage or fan speed. */
export type Quantity = "temp" | "in" | "fan";

/** One measurement of the kernel's. */
export interface Gauge {
  /** In °C, V or 1/min. */
  value(): Promise<number>;
  /** Whether it is too hot or, if it is a fan, stands still. */
  alarm(): Promise<boolean>;
}

/** A channel of a hardware monitoring chip. */
export interface Channel {
  readonly chip: string;
  /** What the chip sits on, such as "0-0048". It tells chips of one name apart. */
  readonly device: string | undefined;
  /** "temp1", say. */
  readonly name: string;
  readonly label: string | undefined;
  readonly quantity: Quantity;
  readonly folder: string;
  readonly nameFile: string;
}

/** Picks a channel by what stays the same from boot to boot. Each text may hold `*`. */
export interface ChannelChoice {
  readonly chip: string;
  readonly device?: string;
  readonly label?: string;
  readonly channel?: string;
}

const UNITS: Record<Quantity, number> = { temp: 1000, in: 1000, fan: 1 };
const ALARM_FILES = ["alarm", "max_alarm", "crit_alarm", "emergency_alarm"];
const LIMIT_FILES = ["max", "crit", "emergency"];

/** Every channel of the chips whose names fit `chipPattern`. It takes no reading. */
export async function listChannels(root: string, chipPattern: string = "*"): Promise<Channel[]> {
  const channels: Channel[] = [];
  for (const { chip, base, nameFile } of await listChips(root)) {
    if (!matches(chipPattern, chip)) continue;
    const device = await Deno.readLink(join(base, "device")).then(basename, () => undefined);
    // Older drivers keep their files under device/.
    for (const folder of [base, join(base, "device")]) {
      const inputs = (await listNames(folder)).flatMap((file) => [...file.matchAll(/^((temp|in|fan)\d+)_input$/g)]);
      for (const [, name, quantity] of inputs) {
        const label = await peekAttribute(join(folder, `${name}_label`));
        channels.push({ chip, device, name, label, quantity: quantity as Quantity, folder, nameFile });
      }
      if (inputs.length > 0) break;
    }
  }
  return channels;
}

/** The one channel that fits. With neither label nor channel, that is the chip's first for the quantity. */
export async function findChannel(root: string, choice: ChannelChoice, quantity: Quantity): Promise<Channel> {
  const folder = classFolder(root, "hwmon");
  const all = await listChannels(root, choice.chip);
  const wanted = `the chip ${JSON.stringify(choice.chip)}`;
  if (all.length === 0) throw notFound(wanted, folder, (await listChips(root)).map(({ chip }) => chip));
  const fits = (pattern: string | undefined, text: string = ""): boolean => matches(pattern ?? "*", text);
  const ofQuantity = all.filter((channel) => channel.quantity === quantity);
  const found = ofQuantity.filter(({ device, label, name }) =>
    fits(choice.device, device) && fits(choice.label, label) && fits(choice.channel, name)
  );
  if (found.length === 0) {
    const asked = [choice.device, choice.channel, choice.label].filter(Boolean).join(" ") || `${quantity}*`;
    throw notFound(JSON.stringify(asked), wanted, ofQuantity.map(describe));
  }
  const devices = new Set(found.map(({ device }) => device));
  if (devices.size === 1) return found[0];
  throw new DeviceError("failed", `${folder} has ${wanted} more than once; give device: ${[...devices].join(" or ")}`);
}

/** The readings of a channel. They fail as gone once another chip has taken its place. */
export function channelGauge(channel: Channel): Gauge {
  const { folder, name, quantity } = channel;
  const peek = (suffix: string): Promise<number | undefined> => peekNumber(join(folder, `${name}_${suffix}`));
  const peekAll = async (suffixes: readonly string[]): Promise<number[]> => {
    const numbers: (number | undefined)[] = [];
    for (const suffix of suffixes) numbers.push(await peek(suffix));
    return numbers.filter((number) => number !== undefined);
  };
  const value = async (): Promise<number> => {
    const isSameChip = await peekAttribute(channel.nameFile) === channel.chip;
    if (!isSameChip) throw new DeviceError("gone", `${channel.chip} has gone from ${folder}`);
    if (await peek("fault")) throw new DeviceError("failed", `${channel.chip} reports a fault of its sensor ${name}`);
    return await readNumber(join(folder, `${name}_input`)) / UNITS[quantity];
  };
  const alarm = async (): Promise<boolean> => {
    const now = await value();
    if (quantity === "fan") return now === 0 || Boolean(await peek("alarm"));
    const [flags, limits] = [await peekAll(ALARM_FILES), await peekAll(LIMIT_FILES)];
    // Firmware leaves unused limits at 0, and the chip then raises its alarm for ever.
    const set = limits.filter((limit) => limit > 0);
    if (set.length === 0 && (limits.length > 0 || flags.length === 0)) throw noLimit(`${name} of ${channel.chip}`);
    // A chip with one flag for the channel also raises it when that is too cold.
    const isCold = (await peekAll(["min"])).some((limit) => now <= limit / UNITS.temp);
    const trusted = set.length === limits.length && !isCold ? flags : [];
    return trusted.some(Boolean) || set.some((limit) => now >= limit / UNITS.temp);
  };
  return { value, alarm };
}

/** The error for an alarm whose sensor has nothing to compare with. */
export function noLimit(sensor: string): DeviceError {
  return new DeviceError("failed", `No temperature limit is set for ${sensor}; give one with "above" in a board file`);
}

function describe({ device, name, label }: Channel): string {
  return [device, name, label && JSON.stringify(label)].filter(Boolean).join(" ");
}

/** Every hardware monitoring chip: its name, its folder, and the file that holds the name. */
export async function listChips(root: string): Promise<{ chip: string; base: string; nameFile: string }[]> {
  const folder = classFolder(root, "hwmon");
  const chips = [];
  for (const entry of await listNames(folder)) {
    // The real path names the device, so it cannot lead to another chip that gets this number later.
    const base = await Deno.realPath(join(folder, entry)).catch(() => join(folder, entry));
    for (const nameFile of [join(base, "name"), join(base, "device/name")]) {
      const chip = await peekAttribute(nameFile);
      if (chip === undefined) continue;
      chips.push({ chip, base, nameFile });
      break;
    }
  }
  return chips;
}
