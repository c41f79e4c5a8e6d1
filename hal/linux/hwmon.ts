import { basename, join } from "node:path";
import { DeviceError } from "./device_error.ts";
import { hasFanFailed, isTooHot } from "./hwmon_alarms.ts";
import { classFolder, listNames, matches, notFound, peekAttribute, peekNumber, readNumber } from "./sysfs.ts";

/** What a channel measures, by the start of its files' names. */
export type Quantity = "temp" | "in" | "fan" | "curr" | "power" | "energy" | "humidity";

/** The unit that each quantity is given in here, and how many of the kernel's own make one. */
export const QUANTITIES: Readonly<Record<Quantity, { readonly unit: string; readonly divisor: number }>> = {
  temp: { unit: "°C", divisor: 1000 },
  in: { unit: "V", divisor: 1000 },
  fan: { unit: "1/min", divisor: 1 },
  curr: { unit: "A", divisor: 1000 },
  power: { unit: "W", divisor: 1e6 },
  energy: { unit: "J", divisor: 1e6 },
  humidity: { unit: "%", divisor: 1000 },
};

/** One measurement of the kernel's. */
export interface Gauge {
  /** In its quantity's unit. */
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

const INPUT_FILE = new RegExp(`^((${Object.keys(QUANTITIES).join("|")})\\d+)_input$`, "g");

/** Every channel of the chips whose names fit `chipPattern`. It takes no reading. */
export async function listChannels(root: string, chipPattern: string = "*"): Promise<Channel[]> {
  const channels: Channel[] = [];
  for (const { chip, base, nameFile } of await listChips(root)) {
    if (!matches(chipPattern, chip)) continue;
    const device = await deviceOf(base);
    // Older drivers keep their files under device/.
    for (const folder of [base, join(base, "device")]) {
      const inputs = (await listNames(folder)).flatMap((file) => [...file.matchAll(INPUT_FILE)]);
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
  const value = async (): Promise<number> => {
    const isSameChip = await peekAttribute(channel.nameFile) === channel.chip;
    if (!isSameChip) throw new DeviceError("gone", `${channel.chip} has gone from ${folder}`);
    if (await peek("fault")) throw new DeviceError("failed", `${channel.chip} reports a fault of its sensor ${name}`);
    return await readNumber(join(folder, `${name}_input`)) / QUANTITIES[quantity].divisor;
  };
  const alarm = async (): Promise<boolean> => {
    const now = await value();
    if (quantity !== "fan") return await isTooHot(channel.chip, name, now, peek);
    return await hasFanFailed(now, await peekNumber(join(folder, name.replace("fan", "pwm"))), peek);
  };
  return { value, alarm };
}

/** The path of a file in the folder of the one chip that fits. */
export async function findChipFile(
  root: string,
  { name, device }: { name: string; device?: string },
  file: string,
): Promise<string> {
  const chips = await listChips(root);
  const found: string[] = [];
  for (const { chip, base } of chips) {
    if (matches(name, chip) && matches(device ?? "*", await deviceOf(base) ?? "")) found.push(base);
  }
  const wanted = `the chip ${JSON.stringify(name)}`, folder = classFolder(root, "hwmon");
  if (found.length === 0) throw notFound(wanted, folder, chips.map(({ chip }) => chip));
  if (found.length > 1) throw new DeviceError("failed", `${folder} has ${wanted} more than once; give device`);
  const isOlderDriver = (await listNames(join(found[0], "device"))).includes(file) &&
    !(await listNames(found[0])).includes(file);
  return join(found[0], isOlderDriver ? "device" : "", file);
}

function deviceOf(base: string): Promise<string | undefined> {
  return Deno.readLink(join(base, "device")).then(basename, () => undefined);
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
