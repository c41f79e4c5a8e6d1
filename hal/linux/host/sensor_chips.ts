// Every channel of hwmon, whatever it measures. See Documentation/hwmon/sysfs-interface.rst in the kernel's source.
import { basename, join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { listChips } from "../hwmon.ts";
import { listNames, peekAttribute, peekNumber, readNumber } from "../sysfs.ts";
import { readDriveSerial } from "./drives.ts";
import { resolveLink } from "./kernel_file.ts";

/** For each kind of channel, how many of the kernel's units make one °C, V, 1/min, A, W, J, % or MHz. */
const DIVISORS = { temp: 1e3, in: 1e3, fan: 1, curr: 1e3, power: 1e6, energy: 1e6, humidity: 1e3, freq: 1e6 } as const;

/** What a channel measures, by the start of its files' names. */
export type ChannelKind = keyof typeof DIVISORS;

/** One measurement of a chip. */
export interface SensorChannel {
  /** Such as "temp1". */
  readonly name: string;
  readonly kind: ChannelKind;
  readonly label: string | undefined;
  readonly inputFile: string;
  readonly faultFile: string | undefined;
}

/** A hardware monitoring chip. */
export interface SensorChip {
  /** The driver's name for it, such as "coretemp". */
  readonly name: string;
  /** What usually tells it from others of its name, at every boot: a bus address, or a drive's serial number. */
  readonly address: string | undefined;
  /** The folder of the device that it sits on. */
  readonly deviceFolder: string | undefined;
  readonly channels: readonly SensorChannel[];
}

const INPUT_FILE = new RegExp(`^((${Object.keys(DIVISORS).join("|")})\\d+)_(input|average)$`);
const DRIVE_CHIPS = ["nvme", "drivetemp"];

/** Every chip with its channels. It takes no reading. */
export async function listSensorChips(root: string): Promise<SensorChip[]> {
  const chips: SensorChip[] = [];
  for (const { chip: name, base } of await listChips(root)) {
    let channels = await listChannelsIn(base);
    // Older drivers keep their files under device/.
    if (channels.length === 0) channels = await listChannelsIn(join(base, "device"));
    const deviceFolder = await resolveLink(join(base, "device"));
    chips.push({ name, address: deviceFolder && await addressOf(name, deviceFolder), deviceFolder, channels });
  }
  return chips;
}

/** A channel's value, with its sign and all its digits. */
export async function readChannel({ name, kind, inputFile, faultFile }: SensorChannel): Promise<number> {
  if (faultFile && await peekNumber(faultFile)) throw new DeviceError("failed", `The chip reports a fault of ${name}`);
  return await readNumber(inputFile) / DIVISORS[kind];
}

async function listChannelsIn(folder: string): Promise<SensorChannel[]> {
  const files = await listNames(folder);
  const channels: SensorChannel[] = [];
  for (const [file, name, kind, suffix] of files.map((file) => INPUT_FILE.exec(file)).filter((match) => !!match)) {
    if (suffix === "average" && files.includes(`${name}_input`)) continue;
    const pathOf = (item: string): string | undefined =>
      files.includes(`${name}_${item}`) ? join(folder, `${name}_${item}`) : undefined;
    const [labelFile, enableFile, faultFile] = ["label", "enable", "fault"].map(pathOf);
    if (enableFile && await peekNumber(enableFile) === 0) continue;
    const label = labelFile && await peekAttribute(labelFile);
    channels.push({ name, kind: kind as ChannelKind, label, inputFile: join(folder, file), faultFile });
  }
  return channels;
}

async function addressOf(chip: string, deviceFolder: string): Promise<string | undefined> {
  if (DRIVE_CHIPS.includes(chip)) return await readDriveSerial(deviceFolder);
  // An I²C device is named after its bus and address, as in "3-0048". The bus may get another number at the next boot.
  const device = basename(deviceFolder);
  return /^\d+-00([\da-f]{2})$/.exec(device)?.[1] ?? /^coretemp\.([1-9]\d*)$/.exec(device)?.[1];
}
